//! Times whole processes on SDPA files: this program, and whichever peers are installed.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::Failure;
use crate::input::{Encoding, read_text};

#[derive(clap::Args)]
pub struct Options {
    /// A folder of .dat-s files
    folder: PathBuf,
    /// The threads that each solver may use
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: u16,
    /// Keep the least time of this many runs
    #[arg(long, default_value_t = 2, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Stop a run after this many seconds
    #[arg(long, default_value = "120", value_name = "SECONDS", value_parser = crate::options::seconds)]
    time_limit: Duration,
    #[command(flatten)]
    encoding: Encoding,
}

/// Each peer's program and arguments.
const PEERS: [(&str, &str); 3] =
    [("csdp", "FILE"), ("sdpa", "-ds FILE -o result -numThreads THREADS"), ("dsdp5", "FILE")];
/// A shorter run mostly measures the start of the process.
const LEAST_SECONDS: f64 = 0.05;

struct Contender {
    name: &'static str,
    program: PathBuf,
    arguments: &'static str,
}

fn contenders() -> std::io::Result<Vec<Contender>> {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let find = |name: &str| {
        folders.iter().find_map(|folder| {
            folder.join(name).with_extension(std::env::consts::EXE_EXTENSION).canonicalize().ok()
        })
    };
    let peers = PEERS
        .into_iter()
        .filter_map(|(name, arguments)| Some(Contender { name, program: find(name)?, arguments }));
    let own = Contender {
        name: "nsdp",
        program: std::env::current_exe()?,
        arguments: "sdpa FILE --quiet --threads THREADS --encoding ENCODING",
    };
    Ok([own].into_iter().chain(peers).collect())
}

impl Contender {
    /// The seconds and the exit code of one run. Peers write files where they run, so that is `scratch`.
    fn time(&self, file: &Path, scratch: &Path, options: &Options) -> std::io::Result<(f64, Option<i32>)> {
        let threads = options.threads.to_string();
        let arguments = self.arguments.split(' ').map(|word| match word {
            "FILE" => file.into(),
            "THREADS" => OsString::from(&threads),
            "ENCODING" => options.encoding.name().into(),
            _ => word.into(),
        });
        let mut command = Command::new(&self.program);
        command
            .args(arguments)
            .envs(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"].map(|name| (name, &threads)))
            .current_dir(scratch);
        let started = Instant::now();
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok((started.elapsed().as_secs_f64(), status.code()));
            }
            if started.elapsed() > options.time_limit {
                child.kill()?;
            }
            std::thread::sleep(started.elapsed() / 200);
        }
    }
}

pub fn run(options: &Options) -> Result<(), Failure> {
    measure(options).map_err(|error| Failure::file(&options.folder, error))
}

fn measure(options: &Options) -> std::io::Result<()> {
    let mut files = std::fs::read_dir(options.folder.canonicalize()?)?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "dat-s"));
    files.sort();
    if files.is_empty() {
        return Err(std::io::Error::other("there is no .dat-s file here"));
    }
    let (contenders, scratch) = (contenders()?, tempfile::tempdir()?);
    say!(
        "{:16}{}  nsdp's result",
        "seconds",
        contenders.iter().map(|contender| format!("{:>9}", contender.name)).collect::<String>()
    );
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let (progress, mut table) = (ProgressBar::new(files.len() as u64).with_style(style), Vec::new());
    for file in &files {
        let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        progress.set_message(name.clone());
        // The timed runs print nothing, so they cannot say this.
        if let Err(failure) = read_text(file, &options.encoding) {
            progress.suspend(|| eprintln!("note: {failure}"));
        }
        let mut best = vec![(f64::INFINITY, None); contenders.len()];
        for k in (0..options.runs).flat_map(|_| 0..contenders.len()) {
            let (seconds, code) = contenders[k].time(file, scratch.path(), options)?;
            best[k] = (seconds.min(best[k].0), code);
        }
        let results = ["solved", "not solved", "bad input", "infeasible", "unbounded"];
        let result = best[0].1.and_then(|code| results.get(code as usize)).unwrap_or(&"stopped");
        progress.suspend(|| {
            say!(
                "{name:16}{}  {result}",
                best.iter().map(|(seconds, _)| format!("{seconds:9.3}")).collect::<String>()
            )
        });
        progress.inc(1);
        table.push(best.into_iter().map(|(seconds, _)| seconds).collect::<Vec<_>>());
    }
    progress.finish_and_clear();
    for (k, peer) in contenders.iter().enumerate().skip(1) {
        summarise(peer.name, table.iter().map(|row| (row[0], row[k])));
    }
    match contenders.len() {
        1 => say!("None of csdp, sdpa and dsdp5 is on the PATH."),
        _ => summarise(
            "the fastest peer",
            table.iter().map(|row| (row[0], row[1..].iter().copied().fold(f64::INFINITY, f64::min))),
        ),
    }
    Ok(())
}

fn summarise(peer: &str, times: impl Iterator<Item = (f64, f64)>) {
    let ratios: Vec<_> =
        times.filter(|&(_, theirs)| theirs >= LEAST_SECONDS).map(|(ours, theirs)| ours / theirs).collect();
    let Some(worst) = ratios.iter().copied().reduce(f64::max) else {
        return say!("against {peer}: no file took it {LEAST_SECONDS} s");
    };
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    say!(
        "against {peer}: {mean:.2} times (geometric mean; worst {worst:.2}) on the {} files that take it {LEAST_SECONDS} s or more",
        ratios.len()
    );
}
