//! The sums of squares of a model, until all its constraints are known.

use std::collections::BTreeMap;

use super::atlas::Atlas;
use super::basis::{Bases, Gram};
use super::conditions::{Condition, Interval};
use super::expansion::Expansion;
use super::frame::Frame;
use super::scales::{Level, Scales};
use super::survey::Survey;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Graph, Scalar};
use crate::polynomial::{Exponents, Window};

/// A Gram matrix that has a variable for each entry: that of an `Sos`, or a block of a multiplier's.
pub struct Square {
    pub name: String,
    pub gram: Grid,
}

#[derive(Clone)]
pub struct Multiplier {
    /// For an inequality: the number of the square that each block is, and its basis.
    pub squares: Vec<(usize, Vec<Exponents>)>,
    /// For an equality: each of its variables, with two factors of that one's monomial.
    pub free: Vec<(u32, [Exponents; 2])>,
    /// It multiplies its condition over this, and so is about as large as the polynomial.
    pub condition_size: f64,
}

/// What one `sos` states, in its chart.
#[derive(Clone)]
pub struct Stated {
    pub name: String,
    /// How many requirements were written before it.
    pub position: usize,
    /// y'My, with the indeterminates y after the model's own.
    pub form: Expansion,
    pub conditions: Vec<Condition>,
    /// Their multipliers follow those of the conditions.
    pub intervals: Vec<Interval>,
    pub degree: u64,
    /// As in `Sheet`.
    pub bounds: BTreeMap<u32, Window>,
}

/// One `sos`.
pub struct Pending {
    pub stated: Stated,
    /// What is taken to be positive: the levels of its sets.
    pub positive: Vec<Scalar>,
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
    /// That of a first walk, which only fills this in. A later walk has its atlas.
    pub survey: Option<Survey>,
    pub atlas: Atlas,
    /// As in `Sparsity`.
    pub width: usize,
    pub scales: Scales,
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
