//! What building one model has used of the budget.

use std::cell::Cell;

use crate::budget::{Budget, Reservation};
use crate::error::Error;
use crate::linalg::dense::Threads;

/// Tuning: a model of up to so many entries takes milliseconds, and is built whole whatever the time
/// limit, so that its result has an objective and duals.
const FREE_WORK: f64 = 2.5e5;

pub struct Account {
    budget: Budget,
    bytes: f64,
    /// The entries and terms that have been handled, whether or not they were kept.
    work: Cell<f64>,
}

impl Account {
    pub fn new(budget: &Budget) -> Self {
        Self { budget: budget.clone(), bytes: 0.0, work: Cell::new(0.0) }
    }

    pub fn threads(&self) -> Threads {
        self.budget.threads()
    }

    pub fn charge(&mut self, bytes: f64) {
        self.bytes += bytes;
    }

    /// Refuses to go on with so much more work, which needs so many more bytes.
    pub fn allow(&self, work: f64, bytes: f64) -> Result<(), Error> {
        self.budget.check_memory(self.bytes + bytes)?;
        self.work.set(self.work.get() + work);
        if self.work.get() > FREE_WORK { self.budget.check_time("building the model") } else { Ok(()) }
    }

    /// For as long as the model lives.
    pub fn close(self) -> Result<Reservation, Error> {
        self.budget.reserve(self.bytes)
    }
}
