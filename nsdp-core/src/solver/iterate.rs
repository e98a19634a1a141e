//! A primal-dual point, and a step from it.

use super::form::{Layout, Place};
use super::stop::Cause;
use crate::cones::{Ray, Workspace};
use crate::linalg::dense::Threads;
use crate::linalg::vector::{add_scaled, all_finite};

/// The paper's w = (x, y, Z), with a slack S that equals X(x) wherever that is inside its cone.
#[derive(Clone, Default)]
pub struct Iterate {
    pub x: Vec<f64>,
    /// S by rows; zero for the equalities.
    pub s: Vec<f64>,
    /// y, the scalar multipliers, then each Z.
    pub z: Vec<f64>,
    pub objective: f64,
    /// g(x) and X(x) by rows.
    pub rows: Vec<f64>,
    /// The factors of S and Z, in the layout of `z`.
    pub slack_factor: Vec<f64>,
    pub dual_factor: Vec<f64>,
    pub log_det_slack: f64,
    pub log_det_dual: f64,
    /// What the weights of the blocks add to the objective, at S.
    pub weighted_terms: f64,
}

#[derive(Clone)]
pub struct Step {
    pub x: Vec<f64>,
    pub s: Vec<f64>,
    pub z: Vec<f64>,
}

/// How far to go along a step: for x and S, and for y and Z.
#[derive(Clone, Copy, Default)]
pub struct Lengths {
    pub primal: f64,
    pub dual: f64,
}

impl Lengths {
    pub const FULL: Self = Self { primal: 1.0, dual: 1.0 };

    pub fn shorter(self) -> f64 {
        self.primal.min(self.dual)
    }
}

impl Step {
    pub fn new(layout: &Layout) -> Self {
        Self {
            x: vec![0.0; layout.variables],
            s: vec![0.0; layout.rows()],
            z: vec![0.0; layout.multipliers()],
        }
    }

    pub fn is_finite(&self) -> bool {
        all_finite(&self.x) && all_finite(&self.z)
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_scaled(&mut self.x, factor, &other.x);
        add_scaled(&mut self.s, factor, &other.s);
        add_scaled(&mut self.z, factor, &other.z);
    }
}

impl Iterate {
    pub fn new(layout: &Layout) -> Self {
        let Step { x, s, z } = Step::new(layout);
        let (rows, slack_factor, dual_factor) = (s.clone(), vec![0.0; z.len()], vec![0.0; z.len()]);
        Self { x, s, z, rows, slack_factor, dual_factor, ..Self::default() }
    }

    pub fn factorize(&mut self, layout: &Layout, threads: Threads) -> Result<(), Cause> {
        self.factorize_slack(layout, threads)?;
        self.factorize_dual(layout, threads)
    }

    pub fn factorize_slack(&mut self, layout: &Layout, threads: Threads) -> Result<(), Cause> {
        let log_dets = factorize_each(layout, &mut self.slack_factor, threads, |place, factor, threads| {
            place.cone.factorize_slack(&self.s[place.rows()], factor, threads)
        });
        let log_dets = log_dets.ok_or(Cause::Outside)?;
        self.log_det_slack = log_dets.iter().sum();
        self.weighted_terms =
            layout.places.iter().zip(log_dets).map(|(place, log_det)| -place.weight() * log_det).sum();
        Ok(())
    }

    pub fn factorize_dual(&mut self, layout: &Layout, threads: Threads) -> Result<(), Cause> {
        let log_dets = factorize_each(layout, &mut self.dual_factor, threads, |place, factor, threads| {
            place.cone.factorize_dual(&self.z[place.duals()], factor, threads)
        });
        self.log_det_dual = log_dets.ok_or(Cause::Outside)?.iter().sum();
        Ok(())
    }

    /// Sets S = X(x).
    pub fn drop_slack(&mut self, layout: &Layout) {
        self.s[layout.equalities..].copy_from_slice(&self.rows[layout.equalities..]);
    }

    pub fn has_no_slack(&self, layout: &Layout) -> bool {
        self.rows[layout.equalities..] == self.s[layout.equalities..]
    }

    /// Moves S and Z to the central path, as `Cone::project_to_path` does.
    pub fn project_to_path(&mut self, layout: &Layout, mu: f64) -> Result<(), Cause> {
        for place in &layout.places {
            place.cone.project_to_path(&mut self.s[place.rows()], &mut self.z[place.duals()], mu)?;
        }
        Ok(())
    }

    /// The 1-norm of g(x) and X(x) - S.
    pub fn infeasibility(&self) -> f64 {
        self.rows.iter().zip(&self.s).map(|(row, s)| (row - s).abs()).sum()
    }

    /// The largest steps, up to `most`, that keep S and Z in their cones, to the given relative accuracy.
    pub fn limits(
        &self,
        layout: &Layout,
        step: &Step,
        most: f64,
        accuracy: f64,
        work: &mut Workspace,
    ) -> Lengths {
        let primal = least_limit(layout, most, work, |place, most, work| {
            let (origin, change) = (&self.s[place.rows()], &step.s[place.rows()]);
            let factor = &self.slack_factor[place.duals()];
            place.cone.slack_limit(Ray { origin, factor, change, most, accuracy }, work)
        });
        let dual = least_limit(layout, most, work, |place, most, work| {
            let [origin, factor, change] =
                [&self.z, &self.dual_factor, &step.z].map(|all| &all[place.duals()]);
            place.cone.dual_limit(Ray { origin, factor, change, most, accuracy }, work)
        });
        Lengths { primal, dual }
    }
}

/// The logarithms of the determinants, unless some cone has none.
fn factorize_each(
    layout: &Layout,
    factors: &mut [f64],
    threads: Threads,
    factorize: impl Fn(&Place, &mut [f64], Threads) -> Option<f64> + Sync,
) -> Option<Vec<f64>> {
    let parts = layout.split(factors, Place::duals);
    if !layout.shares_cones || threads.0 == 1 {
        return parts.map(|(place, factor)| factorize(place, factor, threads)).collect();
    }
    let mut log_dets = vec![None; layout.places.len()];
    threads.each(parts.zip(&mut log_dets), |((place, factor), log_det)| {
        *log_det = factorize(place, factor, Threads::ONE)
    });
    log_dets.into_iter().collect()
}

/// A cone is asked only about steps that the earlier ones on its thread allow, which is far cheaper.
fn least_limit(
    layout: &Layout,
    most: f64,
    work: &mut Workspace,
    limit: impl Fn(&Place, f64, &mut Workspace) -> f64 + Sync,
) -> f64 {
    let count = if layout.shares_cones { work.threads.0 } else { 1 };
    let mut limits = vec![most; count];
    work.each(layout.shares_cones, limits.iter_mut().enumerate(), |work, (first, least)| {
        let places = layout.places.iter().skip(first).step_by(count);
        *least = places.fold(most, |most, place| limit(place, most, work));
    });
    limits.into_iter().fold(most, f64::min)
}

/// Writes a multiple of S⁻¹, from its factors. The equalities get zeros.
pub fn invert(layout: &Layout, factors: &[f64], multiple: f64, out: &mut [f64], work: &mut Workspace) {
    work.each(layout.shares_cones, layout.split(out, Place::duals), |work, (place, out)| {
        place.cone.invert(&factors[place.duals()], multiple, out, work);
    });
}
