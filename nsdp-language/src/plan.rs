//! What the checker makes of a model.

use nsdp_syntax::Definition;
use syn::{Error, Path};

use crate::outline::Outline;

/// A checked model.
pub struct Plan<'a> {
    /// The tree that the core interprets. An expression with a wrong name or shape is left out of it.
    pub definition: Definition<'a, UserFunction<'a>>,
    /// What goes in and what comes out, as far as the errors leave that known.
    pub outline: Outline<'a>,
    /// Those of the parser, then those of the checker. The model can be solved only if there is none.
    pub errors: Vec<Error>,
}

/// A `use fn`.
#[derive(Clone, Copy)]
pub struct UserFunction<'a> {
    /// As it was written.
    pub path: &'a Path,
    /// The number of arguments that a call gives it.
    pub arity: usize,
}
