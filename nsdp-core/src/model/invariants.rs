//! Remembers the terms inside a loop that do not read its index, so that each is built once.

use std::collections::HashMap;

use super::lazy::Lazy;
use super::syntax::Term;

/// A set of open loops, with one bit for each from the outside in.
#[derive(Clone, Copy, Default)]
pub struct Loops(u64);

impl Loops {
    /// How many loops lie outside the last of these, and that one.
    fn depth(self) -> usize {
        (u64::BITS - self.0.leading_zeros()) as usize
    }
}

#[derive(Default)]
pub struct Invariants {
    /// The slot of each open loop's index.
    open: Vec<usize>,
    /// By the depth of the loops that they read.
    known: Vec<HashMap<*const Term, (Lazy, Loops)>>,
    /// Those whose indices the current term has read.
    read: Loops,
}

impl Invariants {
    pub fn open(&mut self, slot: usize) {
        self.open.push(slot);
        self.known.resize_with(self.open.len(), HashMap::new);
    }

    /// The innermost index has a new value.
    pub fn advance(&mut self) {
        self.known.truncate(self.open.len());
    }

    pub fn close(&mut self) {
        self.open.pop();
        self.known.truncate(if self.open.is_empty() { 0 } else { self.open.len() + 1 });
        self.read.0 &= !u64::MAX.unbounded_shl(self.open.len() as u32);
    }

    pub fn note(&mut self, slot: usize) {
        if let Some(depth) = self.open.iter().position(|&index| index == slot) {
            self.read.0 |= 1u64.unbounded_shl(depth as u32);
        }
    }

    pub fn find(&mut self, term: &Term) -> Option<Lazy> {
        let (value, read) = self.known.iter().find_map(|known| known.get(&std::ptr::from_ref(term)))?;
        self.read.0 |= read.0;
        Some(value.clone())
    }

    /// Call this before a term is built, and give the result to `end`.
    pub fn begin(&mut self) -> Loops {
        std::mem::take(&mut self.read)
    }

    pub fn end(&mut self, before: Loops, term: &Term, value: &Lazy) {
        let depth = self.read.depth();
        // Deeper loops have no bit.
        if depth < self.open.len() && self.open.len() <= u64::BITS as usize {
            self.known[depth].insert(term, (value.clone(), self.read));
        }
        self.read.0 |= before.0;
    }
}
