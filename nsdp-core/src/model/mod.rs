//! From a model's definition and data to a [`Problem`](crate::Problem) with exact derivatives.
//!
//! [`build`] interprets the [`syntax`] that the macro wrote. Matrix [`operations`] add scalar nodes
//! to a [`graph`], which [`tape`] and [`curvature`] differentiate, and [`compiled`] presents.

mod account;
mod algebra;
mod blocks;
mod build;
mod compiled;
mod constraints;
mod curvature;
pub mod data;
mod declarations;
#[cfg(test)]
mod derivative_tests;
mod domain;
mod evaluate;
mod fingerprint;
mod function;
mod graph;
mod interval;
mod matrix_function;
mod maxdet;
mod operations;
mod outputs;
mod products;
mod residue;
mod roots;
mod symmetry;
pub mod syntax;
mod tape;
mod value;

pub(crate) use build::{Inputs, build, build_with_domains, start_alone};
pub(crate) use compiled::Compiled;
pub(crate) use maxdet::MaxDet;
