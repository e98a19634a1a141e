//! The methods: each is a rule for μ, joined to a way of accepting steps.

mod adaptive;
mod duals_alone;
mod filter;
mod homogeneous;
mod interface;
mod joined;
mod landing;
mod line_search;
mod predictor_corrector;
mod projection;
mod proximal;
mod saddle;
mod sdpip;
mod superlinear;
mod valley;

pub use adaptive::Adaptive;
pub use duals_alone::DualsAlone;
pub use homogeneous::{Homogeneous, Proof};
pub use interface::{Halt, Method};
pub use joined::Joined;
pub use predictor_corrector::PredictorCorrector;
pub use saddle::is_saddle;
pub use sdpip::Sdpip;
pub use superlinear::Superlinear;
