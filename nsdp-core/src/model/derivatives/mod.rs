//! Differentiates the graph: gradients on a [`tape`], and Hessians by [`curvature`].

pub mod curvature;
pub mod outputs;
pub mod tape;
