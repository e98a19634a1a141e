//! The arrays that expressions evaluate to, and their arithmetic.
//!
//! A [`complex`] value is two real ones, whose [`operations`] add scalar nodes to the graph.

pub mod blocks;
pub mod complex;
pub mod data;
pub mod factoring;
pub mod lazy;
pub mod operations;
pub mod products;
pub mod quantity;
pub mod state_space;
pub mod tensor;
pub mod value;
