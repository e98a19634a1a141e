//! Linear algebra that knows nothing of optimisation. `faer` appears only here.

pub mod balanced;
pub mod cliques;
pub mod components;
pub mod congruence;
pub mod decompose;
#[cfg(test)]
mod decompose_tests;
mod deflation;
pub mod dense;
pub mod echelon;
mod francis;
mod front;
pub mod general;
pub mod hermitian;
mod hessenberg;
pub mod lanczos;
pub mod least_squares;
pub mod lyapunov;
mod multifrontal;
mod panels;
pub mod rank_one;
pub mod schur;
#[cfg(test)]
mod schur_tests;
pub mod sparse;
pub mod sparse_factor;
pub mod symmetric;
mod threads;
pub mod triangle;
pub mod triangular;
pub mod vector;
pub mod wide;
