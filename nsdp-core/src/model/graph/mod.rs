//! The scalar expression graph, the functions at its nodes, and what can be told of a node without a point.

pub mod account;
pub mod algebra;
mod divided;
mod eigenbasis;
pub mod fingerprint;
pub mod function;
pub mod interval;
pub mod matrix_function;
mod nodes;
pub mod residue;
mod roots;
pub mod spectral;

pub use nodes::{
    Fault, Graph, MatrixCall, Monomial, NODE_BYTES, Node, ONE, SCALAR_BYTES, Scalar, Tracked, evaluate,
};
