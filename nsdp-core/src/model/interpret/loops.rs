//! The loops that are open, for messages.

use crate::model::syntax::{Loop, Source};

/// Each with its index, or the number of its item.
#[derive(Default)]
pub struct OpenLoops(pub Vec<(&'static Loop, i64)>);

/// As `i = 3`, or `(i, j) = edges[3]`.
pub fn describe(range: &Loop, index: i64) -> String {
    match range.source {
        Source::Range(..) => format!("{} = {index}", range.pattern),
        Source::Items(list, _) => format!("{} = {list}[{index}]", range.pattern),
    }
}

impl OpenLoops {
    /// A place, with the values of the loops around it.
    pub fn locate(&self, place: &str) -> String {
        if self.0.is_empty() {
            return place.into();
        }
        let values: Vec<_> = self.0.iter().map(|&(range, index)| describe(range, index)).collect();
        format!("{place} for {}", values.join(", "))
    }
}
