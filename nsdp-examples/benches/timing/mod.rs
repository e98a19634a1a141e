//! Times a whole solve, with the building of its model.

use std::error::Error;

use nsdp::Solver;

pub struct Run {
    pub objective: f64,
    pub iterations: usize,
    pub seconds: f64,
}

/// On one thread, with the least time of so many runs.
pub fn time<'a, V, D>(runs: usize, solver: impl Fn() -> Solver<'a, V, D>) -> Result<Run, Box<dyn Error>> {
    let mut best = Run { objective: f64::NAN, iterations: 0, seconds: f64::INFINITY };
    for _ in 0..runs {
        let solution = solver().threads(1).solve()?;
        let seconds = solution.timing.total.as_secs_f64().min(best.seconds);
        best = Run { objective: solution.objective, iterations: solution.iterations, seconds };
    }
    Ok(best)
}
