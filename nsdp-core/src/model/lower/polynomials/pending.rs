//! The sums of squares of a model, until all its constraints are known.

use super::basis::{Bases, Gram};
use super::expansion::Expansion;
use super::frame::Frame;
use super::scales::Level;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Graph, Scalar};
use crate::polynomial::Exponents;

/// A Gram matrix that has a variable for each entry: that of an `Sos`, or a block of a multiplier's.
pub struct Square {
    pub name: String,
    pub gram: Grid,
}

#[derive(Clone, Default)]
pub struct Multiplier {
    /// For an inequality: the number of the square that each block is, and its basis.
    pub squares: Vec<(usize, Vec<Exponents>)>,
    /// For an equality: each of its variables, with two factors of that one's monomial.
    pub free: Vec<(u32, [Exponents; 2])>,
}

/// One `sos`.
pub struct Pending {
    pub name: String,
    /// How many requirements were written before it.
    pub position: usize,
    /// What its own Gram matrix must make.
    pub rest: Expansion,
    pub bases: Bases,
    pub own: Gram,
    /// Those of its rows, for the sizes that all the proofs share. It has no need of them if it has a frame.
    pub levels: Level,
    pub frame: Option<Frame>,
    pub multipliers: Vec<Multiplier>,
}

#[derive(Default)]
pub struct Proofs {
    pub pending: Vec<Pending>,
    pub squares: Vec<Square>,
    /// The leaves that are to be variables, in order.
    pub hidden: Vec<u32>,
}

impl Proofs {
    pub fn variable(&mut self, graph: &mut Graph) -> Scalar {
        let variable = graph.hidden_variable();
        self.hidden.push(variable.node);
        variable
    }

    /// Returns its number.
    pub fn add(&mut self, pending: Pending) -> usize {
        self.pending.push(pending);
        self.pending.len() - 1
    }

    /// Returns its number.
    pub fn add_square(&mut self, square: Square) -> usize {
        self.squares.push(square);
        self.squares.len() - 1
    }
}
