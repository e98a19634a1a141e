//! Which solve comes next, and which result is the best.
//!
//! [`schedule`] gives the next plan from those that have been tried, [`run`] is the one loop that follows
//! them, and [`ranking`] keeps the best outcome. [`restarts`] shares several such runs among the threads.
//! Sums of squares add three steps around a run: [`verify`], [`bracket`] and [`widen`].

mod attempt;
mod bracket;
mod incumbent;
mod lowest;
mod ranking;
mod restarts;
mod restate;
mod run;
mod scatter;
mod schedule;
mod stabilise;
#[cfg(test)]
mod tests;
mod timing;
mod verify;
mod widen;

pub use attempt::Attempt;
pub use lowest::minimizers;
pub use restarts::{Results, solve};
pub use run::Subject;
pub use timing::Timing;
pub use widen::{solve_model, widened};
