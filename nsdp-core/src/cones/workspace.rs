//! Scratch space that all the cones of a problem share, so that many small ones stay small.

use crate::linalg::dense::Threads;
use crate::linalg::lanczos::Lanczos;

/// Tuning: how many columns of H are formed at once. It fills the widest vector register.
pub const LANES: usize = 8;

/// Nothing in it outlives a call.
pub struct Workspace {
    pub threads: Threads,
    pub(super) lanczos: Lanczos,
    /// These only grow, through [`sized`].
    pub(super) matrices: [Vec<f64>; 3],
    /// These are cleared and refilled.
    pub(super) lists: [Vec<f64>; 2],
    pub(super) panel: Vec<[f64; LANES]>,
}

impl Workspace {
    pub fn new(threads: Threads) -> Self {
        Self {
            threads,
            lanczos: Lanczos::default(),
            matrices: Default::default(),
            lists: Default::default(),
            panel: Vec::new(),
        }
    }
}

/// The first `length` entries, whatever they hold.
pub fn sized(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if buffer.len() < length {
        buffer.resize(length, 0.0);
    }
    &mut buffer[..length]
}
