//! What the check of names and shapes tells the check of directions.

use std::collections::{HashMap, HashSet};

use crate::ast::Expr;

/// Expressions are known by their addresses in the model.
#[derive(Default)]
pub struct Findings {
    /// The `let`s, the lists of loops, the objective and the sides of constraints that have no error,
    /// and are part of the problem.
    pub sound: HashSet<*const Expr>,
    /// The calls of nonsmooth functions, and of `map`, that give a whole matrix.
    pub matrix_calls: HashSet<*const Expr>,
    /// The calls of `abs` and `norm` that a condition of `sos` does without.
    pub moduli: HashSet<*const Expr>,
    /// For each power: whether its base is a matrix, in every call of any function around it.
    pub matrix_powers: HashMap<*const Expr, bool>,
}
