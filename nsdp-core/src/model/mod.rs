//! From a model's definition and data to a [`Problem`](crate::Problem) with exact derivatives.
//!
//! [`build`] takes the [`syntax`] that the macro wrote through the stages, and [`compiled`] presents the
//! result. Each stage uses only those after it: [`interpret`], [`lower`], [`values`], [`derivatives`], [`graph`].

#[cfg(test)]
mod agreement_tests;
mod build;
mod collinear;
mod compiled;
mod coordinates;
mod definite;
#[cfg(test)]
mod derivative_tests;
mod derivatives;
mod graph;
mod held;
mod interpret;
mod lower;
mod lowest;
mod maxdet;
mod point;
mod poles;
mod proofs;
mod sizes;
#[cfg(test)]
mod spectral_tests;
mod stabilising;
pub mod syntax;
#[cfg(test)]
mod system_tests;
mod systems;
#[cfg(test)]
mod table_tests;
#[cfg(test)]
mod testing;
mod values;

pub(crate) use build::{Inputs, build, build_with_domains, start_alone};
pub(crate) use collinear::orthogonal_coordinates;
pub(crate) use compiled::Compiled;
pub(crate) use coordinates::Coordinates;
pub(crate) use definite::Homogeneous;
pub(crate) use held::{Held, Level};
pub(crate) use lower::hidden::Regime;
pub(crate) use lower::polynomials::{Found, ProofLayout};
pub(crate) use lowest::lowest;
pub(crate) use maxdet::MaxDet;
pub(crate) use point::outputs_at;
pub(crate) use systems::Instability;
pub use values::data;
