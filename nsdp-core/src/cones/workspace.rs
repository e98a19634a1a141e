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
    /// One for each thread that has formed a part of H.
    pub(super) benches: Vec<Bench>,
    /// One for each thread that has worked on cones by itself.
    helpers: Vec<Workspace>,
}

/// What one thread needs for a few columns of H. It shares no line of the cache with the next.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Bench {
    pub factors: [Vec<f64>; 2],
    pub matrix: Vec<f64>,
    /// Both factors of several products, side by side.
    pub thin: Vec<[[f64; LANES]; 2]>,
    pub panel: Vec<[f64; LANES]>,
    /// The columns, side by side.
    pub sums: Vec<[f64; LANES]>,
}

impl Workspace {
    pub fn new(threads: Threads) -> Self {
        Self {
            threads,
            lanczos: Lanczos::default(),
            matrices: Default::default(),
            lists: Default::default(),
            benches: Vec::new(),
            helpers: Vec::new(),
        }
    }

    /// Works on the items side by side, each on one thread, if `is_shared`. Else each has all the threads.
    pub fn each<T: Send>(
        &mut self,
        is_shared: bool,
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut Self, T) + Sync,
    ) {
        if !is_shared || self.threads.0 == 1 {
            return items.for_each(|item| work(self, item));
        }
        self.helpers.resize_with(self.threads.0, || Self::new(Threads::ONE));
        self.threads.each_with(&mut self.helpers, items, work);
    }
}

/// The first `length` entries, whatever they hold.
pub fn sized(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if buffer.len() < length {
        buffer.resize(length, 0.0);
    }
    &mut buffer[..length]
}
