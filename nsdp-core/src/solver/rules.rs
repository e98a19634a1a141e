//! The choices that depend on what the cones of a problem are like. A layout picks one set, once.
//!
//! All of them are tuning. `cargo bench --bench robustness` shows the effect of a change.

/// How strongly the proximal term holds each group of variables. See `method::proximal`.
#[derive(Clone, Copy)]
pub struct ProximalWeights {
    /// For the variables with no weight below: they can move about this many times their size.
    pub radius: f64,
    /// The weight of the complicating variables' distance from the start, over the order of X(x).
    pub complicating: f64,
    /// The weight of the linear variables' size, likewise.
    pub linear: f64,
}

pub struct Rules {
    /// Whether the iterates first get inside the blocks and then stay there, since no slack can
    /// make up for their curvature. The variables are then split into complicating and linear ones.
    pub stays_inside: bool,
    /// The first μ, from Σ |x_i ∂f/∂x_i| and the order p of X(x).
    pub first_mu: fn(f64, f64) -> f64,
    /// How far to the boundary a step may go, given μ and whether the latest step was regular.
    pub boundary_fraction: fn(f64, bool) -> f64,
    /// A step is regular only if both its lengths reach this.
    pub least_regular_step: f64,
    /// The Newton decrement, over μ √p, of a central point whose Newton matrix was shifted.
    pub shifted_centrality: f64,
    /// The proximal term while the objective is minimised.
    pub proximal: Option<ProximalWeights>,
    /// The share of its distance from the boundary that an affine block keeps in a search for a
    /// feasible point. A Lyapunov matrix that is let become singular hides the unstable modes.
    pub margin: f64,
}

/// Tuning: the Newton decrement of a central point, over μ √p.
pub const CENTRALITY: f64 = 0.5;
/// Tuning: the share of the way to the boundary after a regular step.
pub const BOLD_FRACTION: f64 = 0.99;
/// Tuning: the same after any other step, for blocks, near whose boundary the next step is short.
pub const CAUTIOUS_FRACTION: f64 = 0.9;
/// Theory: any nearer to the boundary, a slack would lose half its digits.
const BOLDEST_FRACTION: f64 = 1.0 - 1e-8;
/// Tuning: for each μ of a proximal method, a variable can move about this share of its size.
pub const PROXIMAL_RADIUS: f64 = 1.0;
/// Tuning: a step of this length counts as long.
pub const LONG_STEP: f64 = 0.4;
/// Tuning: a path that is to stay near its start has this share of the usual μ, and of the usual distance from
/// the boundary. `tightened` needs it.
pub const NEAR_SHARE: f64 = 1e-6;
/// Tuning: scalar inequalities need far less centring than blocks, so their first μ is this share.
const SCALAR_MU_SHARE: f64 = 0.01;

/// Tuning: for equalities and scalar inequalities alone. It is close to what Ipopt does.
pub const SCALAR_ROWS: Rules = Rules {
    first_mu: |variation, degree| SCALAR_MU_SHARE * (variation / degree.max(1.0)).max(1.0),
    boundary_fraction: |mu, _| (1.0 - mu).clamp(BOLD_FRACTION, BOLDEST_FRACTION),
    shifted_centrality: CENTRALITY,
    ..AFFINE_BLOCKS
};

/// Tuning: for blocks that are all affine in x.
pub const AFFINE_BLOCKS: Rules = Rules {
    stays_inside: false,
    // The barrier's gap is then about what the objective could still gain.
    first_mu: |variation, degree| variation.max(1.0) / degree,
    boundary_fraction: |_, is_regular| if is_regular { BOLD_FRACTION } else { CAUTIOUS_FRACTION },
    least_regular_step: 0.0,
    // A shift shrinks the decrement too. If μ falls too soon, the steps jam against the boundary, as in `gram`.
    shifted_centrality: 0.015,
    proximal: None,
    margin: 0.0,
};

/// Tuning: for nonlinear matrix inequalities. Chosen on `lq-output`, `h-infinity` and the plants of COMPleib.
pub const NONLINEAR_BLOCKS: Rules = Rules {
    stays_inside: true,
    least_regular_step: 0.5,
    // Their shifts are larger still.
    shifted_centrality: 1e-3,
    proximal: Some(ProximalWeights { radius: 1e3, complicating: 0.5, linear: 2.0 }),
    margin: 0.5,
    ..AFFINE_BLOCKS
};

/// Tuning: for the walls of systems, beside affine blocks. Chosen on `static-gain` and the plants of COMPleib.
pub const WALLS: Rules = Rules {
    shifted_centrality: 0.1,
    proximal: Some(ProximalWeights { radius: 1e3, complicating: 0.5, linear: 0.0 }),
    ..NONLINEAR_BLOCKS
};
