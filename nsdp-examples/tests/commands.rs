//! Runs the binary as a user would. A demo exits with 0 only if its own check of the answer holds.

use std::path::Path;
use std::process::Command;

struct Run {
    code: i32,
    text: String,
}

fn run(folder: &Path, arguments: &str) -> Run {
    let output = Command::new(env!("CARGO_BIN_EXE_nsdp-examples"))
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .output()
        .unwrap();
    Run {
        code: output.status.code().unwrap(),
        text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    }
}

impl Run {
    /// The first number on the line that starts with `label`.
    fn number(&self, label: &str) -> f64 {
        let line = self
            .text
            .lines()
            .find_map(|line| line.strip_prefix(label))
            .unwrap_or_else(|| panic!("no {label} in {}", self.text));
        line.split_whitespace().find_map(|word| word.parse().ok()).unwrap()
    }

    #[track_caller]
    fn assert(&self, code: i32, words: &str) {
        assert!(self.code == code && self.text.contains(words), "exit {}: {}", self.code, self.text);
    }
}

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn every_demo_passes_its_check_and_draws() {
    for demo in [
        "feedback",
        "feedback --objective hinf",
        "pid",
        "pid --peak 2",
        "correlation",
        "correlation --condition 10",
        "truss",
        "design",
        "lyapunov",
        "attraction --degree 4",
        "attraction --system duffing --degree 4",
        "key-rate",
        "key-rate --protocol six-state",
        "bell",
        "bell --inequality chsh",
        "convergence",
    ] {
        let folder = folder(&[]);
        run(folder.path(), &format!("{demo} --svg out.svg"))
            .assert(0, if demo == "convergence" { "1.30" } else { "check" });
        let svg = read(folder.path(), "out.svg");
        assert!(svg.starts_with("<svg") && svg.contains("<text") && !svg.contains("NaN"), "{demo}");
    }
    run(Path::new("."), "pid --peak 1").assert(2, "above 1");
    run(Path::new("."), "attraction --degree 3").assert(2, "even");
    run(Path::new("."), "hand-written").assert(0, "wrong derivatives: 0");
    run(Path::new("."), "--help").assert(0, "Exit codes");
}

#[test]
fn published_values_are_reached() {
    // The linear design measures at the two ends, where its information matrix is the identity.
    for (demo, objective, tolerance) in [
        ("bilinear", -0.956_532, 1e-6),
        ("truss", 956.458, 1e-3),
        ("truss --load-factor 0", 144.5, 1e-4),
        ("design --degree 1", 0.0, 1e-7),
    ] {
        let result = run(Path::new("."), demo);
        result.assert(0, "optimal");
        assert!(
            (result.number("objective") - objective).abs() < tolerance && result.number("iterations") < 100.0,
            "{}",
            result.text
        );
    }
}

#[test]
fn a_plant_is_read_and_its_gain_written() {
    let plant = r#"{"name": "oscillator", "A": [[0, 1], [-1, 0]], "B": [[0], [1]], "C": [[0, 1]]}"#;
    let folder = folder(&[("plant.json", plant), ("short.json", &plant.replace("[[0], [1]]", "[[0]]"))]);
    let here = folder.path();
    run(here, "feedback plant.json --output gain.json").assert(0, "3.4641");
    let written: serde_json::Value = serde_json::from_str(&read(here, "gain.json")).unwrap();
    assert!((written["K"][0][0].as_f64().unwrap() + (4.0f64 / 3.0).sqrt()).abs() < 1e-6);
    run(here, "feedback plant.json --objective hinf").assert(2, "\"C1\" is missing");
    run(here, "feedback short.json").assert(2, "`B`");
    run(here, "feedback absent.json").assert(2, "absent.json");
    run(here, "feedback plant.json --max-iterations 1").assert(1, "iteration limit");
    run(here, "feedback plant.json --output ./plant.json").assert(2, "choose another name");
    assert_eq!(read(here, "plant.json"), plant);
}

#[test]
fn labels_carry_through_as_text() {
    // Higham's example, whose nearest correlation matrix has the entries 0.7607 and 0.1573.
    let folder = folder(&[
        ("in.csv", "Title\r\n;=a;<b>;ç\r\n=a;1,0;1;0\r\n<b>;1;1;1\r\nç;0;1;1\r\n"),
        ("skew.csv", "1,0.5\n0.4,1\n"),
    ]);
    let here = folder.path();
    run(here, "correlation in.csv --output out.csv --svg out.svg").assert(0, "0.7607  0.1573");
    assert!(
        read(here, "out.csv").contains("\"'=a\",\"<b>\",\"ç\"")
            && read(here, "out.svg").contains("&lt;b&gt;")
    );
    assert!(run(here, "correlation out.csv").number("distance") < 1e-3);
    run(here, "correlation skew.csv").assert(2, "not symmetric");
}

#[test]
fn every_reader_asks_for_the_encoding_and_takes_it() {
    let plant = "{\n\"name\": \"café\", \"A\": [[0, 1], [-1, 0]], \"B\": [0, 1], \"C\": [0, 1]}";
    let program = "1\n* café\n1\n2\n1\n0 1 1 2 -3\n1 1 1 1 1\n1 1 2 2 1\n";
    for (command, name, text, refused, result) in [
        ("correlation in.csv", "in.csv", "tea,1,0.5\ncafé,0.5,1\n", 2, "café         0.5000  1.0000"),
        ("feedback in.json", "in.json", plant, 2, "3.4641"),
        ("sdpa in.dat-s", "in.dat-s", program, 2, "objective 3.0000"),
        ("benchmark . --runs 1", "in.dat-s", program, 0, "  solved\n"),
    ] {
        let folder = folder(&[]);
        let with = |bytes: &[u8], flag: &str| {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            run(folder.path(), &format!("{command} {flag}"))
        };
        let wide = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
        let legacy = encoding_rs::WINDOWS_1252.encode(text).0;
        with(&wide, "").assert(0, result);
        for (bytes, encoding, line) in [(&wide[2..], "utf-16le", 1), (&legacy, "windows-1252", 2)] {
            let unnamed = with(bytes, "");
            unnamed.assert(refused, &format!("{name}: line {line} is not text in UTF-8"));
            unnamed.assert(refused, "--encoding");
            with(bytes, &format!("--encoding {encoding}")).assert(0, result);
        }
    }
}

#[test]
fn sdpa_files_give_each_exit_code() {
    let folder = folder(&[
        ("solved.dat-s", "1\n1\n2\n1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 1\n"),
        ("dense.dat", "1\n1\n2\n1\n0 -1 -1 0\n1 0 0 1\n"),
        ("infeasible.dat-s", "1\n1\n2\n1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n"),
        ("unbounded.dat-s", "1\n1\n2\n-1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 1\n"),
        ("broken.dat-s", "1\n1\n2\n1\n1 1 3 1 1\n"),
        ("huge.dat-s", "1\n1\n1000000000\n1\n1 1 1 1 1\n"),
    ]);
    let here = folder.path();
    assert!((run(here, "sdpa dense.dat").number("objective") - 1.0).abs() < 1e-7);
    run(here, "sdpa solved.dat-s").assert(0, "DIMACS errors");
    assert_eq!(run(here, "sdpa solved.dat-s --quiet --threads 1").text, "");
    run(here, "sdpa solved.dat-s --max-iterations 1 --solution last").assert(1, "iteration limit");
    assert!(read(here, "last").lines().count() > 3);
    run(here, "sdpa broken.dat-s").assert(2, "line 5");
    run(here, "sdpa huge.dat-s").assert(2, "MB");
    run(here, "sdpa infeasible.dat-s").assert(3, "infeasible");
    run(here, "sdpa unbounded.dat-s").assert(4, "unbounded");
    std::fs::remove_file(here.join("huge.dat-s")).unwrap();
    std::fs::remove_file(here.join("broken.dat-s")).unwrap();
    run(here, "benchmark . --runs 1").assert(0, "  unbounded\n");
}

#[test]
fn restarts_are_reported_and_show_no_progress_in_a_pipe() {
    let several = run(Path::new("."), "bilinear --restarts 6 --seed 2");
    several.assert(0, "of 7 reached");
    assert!((several.number("objective") + 0.956532).abs() < 1e-5 && !several.text.contains('\r'));
    run(Path::new("."), "bilinear --restarts many").assert(2, "--restarts");
}
