//! Which solve comes next, and which result is the best.
//!
//! [`schedule`] gives the next plan from those that have been tried, [`run`] is the one loop that follows
//! them, and [`ranking`] keeps the best outcome. [`restarts`] shares several such runs among the threads.

mod attempt;
mod ranking;
mod restarts;
mod restate;
mod run;
mod scatter;
mod schedule;
#[cfg(test)]
mod tests;
mod timing;

pub use attempt::Attempt;
pub use restarts::{Results, solve};
pub use run::Subject;
pub use timing::Timing;
