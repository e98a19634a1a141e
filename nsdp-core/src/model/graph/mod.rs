//! The scalar expression graph, the functions at its nodes, and what can be told of a node without a point.

pub mod account;
pub mod algebra;
mod builder;
mod divided;
pub mod dynamics;
mod eigenbasis;
mod fault;
pub mod fingerprint;
pub mod function;
pub mod interval;
pub mod matrix_function;
mod nodes;
pub mod residue;
mod roots;
pub mod spectral;

pub use builder::{Graph, NODE_BYTES, SCALAR_BYTES, Tracked};
pub use fault::Fault;
pub use nodes::{MatrixCall, Monomial, Node, ONE, Scalar, evaluate};
