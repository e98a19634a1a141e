//! What goes wrong while the graph is built.

use crate::error::Error;

/// Why a model cannot be built, before the place is known.
pub enum Fault {
    Invalid(String),
    TooLarge { needed: f64, limit: f64, part: String },
    Fatal(Error),
}

impl Fault {
    /// Adds to the end of its cause.
    pub fn adding(self, detail: impl FnOnce() -> String) -> Self {
        match self {
            Self::Invalid(cause) => Self::Invalid(format!("{cause}, {}", detail())),
            other => other,
        }
    }

    pub fn within(self, place: &str) -> Error {
        match self {
            Self::TooLarge { needed, limit, part } => {
                Error::TooLarge { needed, limit, part: Some(format!("in {place}: {part}")) }
            }
            Self::Invalid(cause) => Error::Data(format!("in {place}: {cause}")),
            Self::Fatal(error) => error,
        }
    }
}
