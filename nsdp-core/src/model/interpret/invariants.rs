//! Remembers the terms inside a loop that do not read its index, so that each is built once.

use std::collections::HashMap;

use crate::model::syntax::Term;
use crate::model::values::quantity::Item;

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
    /// How many loops are open.
    open: usize,
    /// For each name: those that its value depends on.
    slots: Vec<Loops>,
    /// By the depth of the loops that they read.
    known: Vec<HashMap<*const Term, (Item, Loops)>>,
    /// Those whose indices the current term has read.
    read: Loops,
}

impl Invariants {
    pub fn new(slots: usize) -> Self {
        Self { slots: vec![Loops::default(); slots], ..Self::default() }
    }

    /// The slots are those of its pattern.
    pub fn open<'a>(&mut self, slots: impl Iterator<Item = &'a usize>) {
        for &slot in slots {
            self.slots[slot] = Loops(1u64.unbounded_shl(self.open as u32));
        }
        self.open += 1;
        self.known.resize_with(self.open, HashMap::new);
    }

    /// The innermost index has a new value.
    pub fn advance(&mut self) {
        self.known.truncate(self.open);
    }

    pub fn close(&mut self) {
        self.open -= 1;
        self.known.truncate(if self.open == 0 { 0 } else { self.open + 1 });
        self.read.0 &= !u64::MAX.unbounded_shl(self.open as u32);
    }

    pub fn note(&mut self, slot: usize) {
        self.read.0 |= self.slots[slot].0;
    }

    /// Call `begin` before the value of a name is built, and give the result to this.
    pub fn bind(&mut self, before: Loops, slot: usize) {
        self.slots[slot] = self.read;
        self.read.0 |= before.0;
    }

    pub fn find(&mut self, term: &Term) -> Option<Item> {
        let (value, read) = self.known.iter().find_map(|known| known.get(&std::ptr::from_ref(term)))?;
        self.read.0 |= read.0;
        Some(value.clone())
    }

    /// Call this before a term is built, and give the result to `end`.
    pub fn begin(&mut self) -> Loops {
        std::mem::take(&mut self.read)
    }

    pub fn end(&mut self, before: Loops, term: &Term, value: &Item) {
        let depth = self.read.depth();
        // Deeper loops have no bit.
        if depth < self.open && self.open <= u64::BITS as usize {
            self.known[depth].insert(term, (value.clone(), self.read));
        }
        self.read.0 |= before.0;
    }
}
