//! Linear algebra that knows nothing of optimisation. `faer` appears only here.

pub mod cliques;
pub mod decompose;
pub mod dense;
pub mod echelon;
mod front;
pub mod general;
pub mod lanczos;
mod multifrontal;
pub mod sparse;
pub mod symmetric;
pub mod triangle;
pub mod triangular;
pub mod vector;
