//! A checked model, as `nsdp-language` writes it and `nsdp-core` reads it. It may change in any release.
//!
//! Both crates match on these enums without a wildcard, so a case that either forgets does not compile.

mod function;
mod traits;
mod tree;

pub use function::{Argument, Control, Division, Elementary, Nonsmooth, Operation, Parameter, Symbolic};
pub use traits::{Curvature, Domain, ShapeClass, Slope, Traits, ValueSign};
pub use tree::{
    Block, Coefficients, Condition, Declaration, Definition, Element, Factor, Index, Let, Loop, Output,
    Region, Relation, Shape, Sign, SizeRule, Source, Statement, Term,
};
