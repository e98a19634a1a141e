//! The outcomes of a run, their file, and the comparison of two runs.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use crate::trial::{Outcome, Verdict};

/// What follows a count of iterations in the file.
const MARKS: [(Verdict, &str); 3] = [(Verdict::Missed, "m"), (Verdict::False, "f"), (Verdict::Reached, "")];
const HEADER: &str =
    "# A family, then seed:iterations for each run, with m if it missed and f if its status was false.";
const RUNS_ON_A_LINE: usize = 10;
/// Rounding alone moves borderline runs both ways. So a net loss counts only beyond this many
/// standard deviations of a fair coin tossed for each run that changed: the sign test.
const DEVIATIONS: f64 = 2.0;

/// The outcome of each seed of each family.
#[derive(Default)]
pub struct Record(BTreeMap<String, BTreeMap<u64, Outcome>>);

fn parse(word: &str) -> Option<(u64, Outcome)> {
    let (seed, result) = word.split_once(':')?;
    let (verdict, count) =
        MARKS.iter().find_map(|&(verdict, mark)| Some((verdict, result.strip_suffix(mark)?)))?;
    Some((seed.parse().ok()?, Outcome { verdict, iterations: count.parse().ok()? }))
}

impl Record {
    pub fn insert(&mut self, family: &str, seed: u64, outcome: Outcome) {
        self.0.entry(family.into()).or_default().insert(seed, outcome);
    }

    pub fn update(&mut self, newer: Self) {
        for (family, outcomes) in newer.0 {
            self.0.entry(family).or_default().extend(outcomes);
        }
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let text = std::fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let mut record = Self::default();
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let mut words = line.split_whitespace();
            let Some(family) = words.next() else { continue };
            for word in words {
                let (seed, outcome) =
                    parse(word).ok_or_else(|| format!("{}: `{word}` is not a result", path.display()))?;
                record.insert(family, seed, outcome);
            }
        }
        Ok(record)
    }

    pub fn write(&self, path: &Path) -> Result<(), Box<dyn std::error::Error>> {
        let mut text = String::from(HEADER);
        for (family, outcomes) in &self.0 {
            for (k, (seed, outcome)) in outcomes.iter().enumerate() {
                if k % RUNS_ON_A_LINE == 0 {
                    write!(text, "\n{family}")?;
                }
                let mark = MARKS.iter().find(|(verdict, _)| *verdict == outcome.verdict);
                write!(text, " {seed}:{}{}", outcome.iterations, mark.map_or("", |(_, mark)| mark))?;
            }
        }
        Ok(std::fs::write(path, text + "\n").map_err(|error| format!("{}: {error}", path.display()))?)
    }

    /// Prints both runs by family, and each verdict that changed. False if this run is worse.
    pub fn compare(&self, saved: &Self, families: &[&str]) -> bool {
        println!("{:32}{:>17}{:>17}{:>17}", "", "reached", "false", "median iter.");
        println!(
            "{:14}{:>6}{:>12}{}",
            "family",
            "runs",
            "unchanged",
            format!("{:>10}{:>7}", "now", "saved").repeat(3)
        );
        let mut all = Vec::new();
        for &family in families {
            let Some(outcomes) = self.0.get(family) else { continue };
            let before = |seed| saved.0.get(family)?.get(seed).copied();
            let runs: Vec<_> = outcomes
                .iter()
                .map(|(seed, &now)| Run { family, seed: *seed, now, saved: before(seed) })
                .collect();
            print_row(family, &runs);
            all.extend(runs);
        }
        print_row("all", &all);
        print_effort(&all);
        judge_changes(&all)
    }
}

struct Run<'a> {
    family: &'a str,
    seed: u64,
    now: Outcome,
    saved: Option<Outcome>,
}

/// Reached, false, and the median of the iterations.
fn summary(outcomes: &[Outcome]) -> [usize; 3] {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count();
    let mut iterations: Vec<_> = outcomes.iter().map(|outcome| outcome.iterations).collect();
    iterations.sort_unstable();
    [count(Verdict::Reached), count(Verdict::False), iterations.get(outcomes.len() / 2).copied().unwrap_or(0)]
}

fn print_row(name: &str, runs: &[Run]) {
    let unchanged = runs.iter().filter(|run| Some(run.now) == run.saved).count();
    let now = summary(&runs.iter().map(|run| run.now).collect::<Vec<_>>());
    let saved = runs.iter().map(|run| run.saved).collect::<Option<Vec<_>>>().map(|saved| summary(&saved));
    print!("{name:14}{:6}{unchanged:12}", runs.len());
    for (k, now) in now.iter().enumerate() {
        print!("{now:10}{:>7}", saved.map_or("-".into(), |saved| saved[k].to_string()));
    }
    println!();
}

/// A median hides the long runs, which this mean does not.
fn print_effort(runs: &[Run]) {
    let logarithm = |outcome: Outcome| (outcome.iterations as f64).ln_1p();
    let changes: Vec<_> =
        runs.iter().filter_map(|run| Some(logarithm(run.now) - logarithm(run.saved?))).collect();
    if !changes.is_empty() {
        let ratio = (changes.iter().sum::<f64>() / changes.len() as f64).exp();
        println!("iterations: {ratio:.3} times the saved run's (geometric mean)");
    }
}

fn judge_changes(runs: &[Run]) -> bool {
    let (mut gained, mut lost, mut newly_false) = (0, 0, 0);
    for Run { family, seed, now, saved } in runs {
        let Some(before) = saved.map(|saved| saved.verdict).filter(|&before| before != now.verdict) else {
            continue;
        };
        println!("{family} {seed}: {before:?} is now {:?}", now.verdict);
        gained += i32::from(now.verdict == Verdict::Reached);
        lost += i32::from(before == Verdict::Reached);
        newly_false += i32::from(now.verdict == Verdict::False);
    }
    let holds = newly_false == 0 && f64::from(lost - gained) <= DEVIATIONS * f64::from(lost + gained).sqrt();
    let result = if holds { "no worse than" } else { "WORSE than" };
    println!("{gained} gained, {lost} lost, {newly_false} newly false: {result} the saved run");
    holds
}
