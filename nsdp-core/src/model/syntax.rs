//! The tree of `nsdp-syntax` as a program holds it: constant data, with the user's functions compiled.

#![allow(missing_docs)]

pub use nsdp_syntax::{
    Coefficients, Control, Curvature, Division, Domain, Element, Elementary, Factor, Nonsmooth, Operation,
    Slope, Symbolic, Traits, ValueSign,
};
use num_dual::HyperDual64;

/// A user's generic function, at the two number types that the tape needs.
pub struct UserFunction {
    pub name: &'static str,
    pub real: fn(&[f64]) -> f64,
    pub dual: fn(&[HyperDual64]) -> HyperDual64,
}

pub type Block = nsdp_syntax::Block<'static>;
pub type Condition = nsdp_syntax::Condition<'static>;
pub type Declaration = nsdp_syntax::Declaration<'static>;
pub type Definition = nsdp_syntax::Definition<'static, UserFunction>;
pub type Index = nsdp_syntax::Index<'static>;
pub type Let = nsdp_syntax::Let<'static>;
pub type Loop = nsdp_syntax::Loop<'static>;
pub type Output = nsdp_syntax::Output<'static>;
pub type Region = nsdp_syntax::Region<'static>;
pub type Relation = nsdp_syntax::Relation<'static>;
pub type Shape = nsdp_syntax::Shape<'static>;
pub type Source = nsdp_syntax::Source<'static>;
pub type Statement = nsdp_syntax::Statement<'static>;
pub type Term = nsdp_syntax::Term<'static>;
