//! The methods: each is a rule for μ, joined to a way of accepting steps.

mod adaptive;
mod filter;
mod homogeneous;
mod interface;
mod joined;
mod line_search;
mod pace;
mod predictor_corrector;
mod proximal;
mod recentring;
mod saddle;
mod sdpip;
mod superlinear;
mod watchdog;

pub use adaptive::{Adaptive, SHORT_STEP};
pub use homogeneous::{Homogeneous, Proof};
pub use interface::{MOST_CENTRING_STEPS, Method, REDUCTION, centre, least_mu};
pub use joined::Joined;
pub use line_search::{CORRECTIONS, LineSearch, Residual};
pub use predictor_corrector::PredictorCorrector;
pub use saddle::{ESCAPE_LENGTHS, Escape, GAIN_SHARE};
pub use sdpip::Sdpip;
pub use superlinear::Superlinear;
