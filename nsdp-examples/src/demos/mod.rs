//! One file a demo: a model worth copying, and a check of its answer that does not trust the solver.

pub mod attraction;
pub mod bell;
pub mod bilinear;
pub mod convergence;
pub mod correlation;
pub mod design;
pub mod feedback;
pub mod hand_written;
pub mod key_rate;
pub mod lyapunov;
pub mod pid;
pub mod truss;
