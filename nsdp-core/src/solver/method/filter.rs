//! The filter of Wächter and Biegler: a step must improve the violation or the barrier function, and
//! must not return to where both were worse. The symbols are those of their paper on Ipopt.

use super::line_search::ARMIJO;
use crate::solver::barrier::Barrier;
use crate::solver::engine::Engine;
use crate::solver::iterate::Iterate;
use crate::solver::linearization::At;

/// Tuning: γ, the share of the violation by which that or the barrier function must fall. This and the next
/// four are Ipopt's.
const MARGIN: f64 = 1e-5;
/// Tuning: θ_min over the first violation. Below it, a step that promises descent must keep its word.
const SMALL_VIOLATION: f64 = 1e-4;
/// Tuning: θ_max over the first violation. Above it nothing is accepted.
const LARGE_VIOLATION: f64 = 1e4;
/// Theory: s_φ of the switching condition. Fast local convergence needs s_φ > 2 s_θ.
const SLOPE_POWER: f64 = 2.3;
/// Theory: s_θ > 1.
const VIOLATION_POWER: f64 = 1.1;
/// Theory: a lesser violation is rounding alone.
const NO_VIOLATION: f64 = 1e-13;
/// Tuning: a shifted step may add this share of their terms to the violation of the nonlinear equalities. Its
/// length is arbitrary, and far from them it is easy to lower the objective, as in `steering`.
const MOST_RISE: f64 = 0.01;

/// What the filter knows of a point. The barrier function is kept in parts, so that μ may change.
#[derive(Clone, Copy)]
struct Measures {
    violation: f64,
    objective: f64,
    mu_factor: f64,
}

impl Measures {
    fn new(barrier: Barrier, point: &Iterate) -> Self {
        let (violation, mu_factor) = (point.infeasibility(), barrier.mu_factor(point));
        Self { violation, objective: point.objective, mu_factor }
    }

    fn value(&self, mu: f64) -> f64 {
        self.objective + mu * self.mu_factor
    }
}

/// The step that led to a trial point.
#[derive(Clone, Copy)]
struct Promise {
    mu: f64,
    /// That of the barrier function.
    slope: f64,
    alpha: f64,
    /// The change in the barrier function that rounding alone can cause.
    rounding: f64,
}

pub struct Filter {
    entries: Vec<Measures>,
    first_violation: f64,
}

impl Filter {
    pub fn new(violation: f64) -> Self {
        Self { entries: Vec::new(), first_violation: violation.max(1.0) }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// Judges the engine's trial point, `alpha` along a step on which the barrier function has this slope.
    pub fn accepts_trial(&mut self, engine: &Engine, barrier: Barrier, slope: f64, alpha: f64) -> bool {
        let (At { layout, point, linear }, trial) = (engine.at(), engine.trial());
        let rise = |row: usize| {
            trial.rows[row].abs() - point.rows[row].abs() - MOST_RISE * linear.row_terms[row].max(1.0)
        };
        let rises = (0..layout.equalities).filter(|&row| !layout.affine_rows[row]).map(rise);
        let overshoots = engine.latest_shift() > 0.0 && rises.sum::<f64>() > 0.0;
        let [point, trial] = [point, trial].map(|point| Measures::new(barrier, point));
        let promise = Promise { mu: barrier.mu, slope, alpha, rounding: engine.rounding() };
        !overshoots && self.accepts(point, trial, promise)
    }

    fn accepts(&mut self, point: Measures, trial: Measures, promise: Promise) -> bool {
        let Promise { mu, slope, alpha, rounding } = promise;
        let trial_value = trial.value(mu) - rounding;
        let improves = |other: &Measures| {
            trial.violation < (1.0 - MARGIN) * other.violation
                || trial_value <= other.value(mu) - MARGIN * other.violation
        };
        if trial.violation > LARGE_VIOLATION * self.first_violation || !self.entries.iter().all(improves) {
            return false;
        }
        let outweighs_violation = point.violation < NO_VIOLATION
            || alpha * (-slope).powf(SLOPE_POWER) > point.violation.powf(VIOLATION_POWER);
        let promises_descent = slope < 0.0 && outweighs_violation;
        let descends = promises_descent && trial_value <= point.value(mu) + ARMIJO * alpha * slope;
        let must_descend = promises_descent && point.violation <= SMALL_VIOLATION * self.first_violation;
        let is_accepted = if must_descend { descends } else { improves(&point) };
        if is_accepted && !descends && point.violation > NO_VIOLATION {
            self.entries.push(point);
        }
        is_accepted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UPHILL: Promise = Promise { mu: 1.0, slope: 1.0, alpha: 1.0, rounding: 0.0 };
    const DOWNHILL: Promise = Promise { slope: -1.0, ..UPHILL };

    fn at(violation: f64, objective: f64) -> Measures {
        Measures { violation, objective, mu_factor: 0.0 }
    }

    #[test]
    fn either_measure_may_improve_but_the_violation_has_a_ceiling() {
        let accepts = |trial| Filter::new(1.0).accepts(at(1.0, 0.0), trial, UPHILL);
        assert!(accepts(at(0.5, 9.0)) && accepts(at(9.0, -1.0)));
        assert!(!accepts(at(1.0, 0.0)) && !accepts(at(1e5, -1e9)) && !accepts(at(f64::NAN, f64::NAN)));
    }

    #[test]
    fn it_forbids_a_cycle_until_it_is_cleared() {
        let mut filter = Filter::new(1.0);
        assert!(filter.accepts(at(1.0, 0.0), at(0.5, 1.0), UPHILL));
        assert!(!filter.accepts(at(0.5, 1.0), at(1.0, 0.0), UPHILL));
        filter.clear();
        assert!(filter.accepts(at(0.5, 1.0), at(1.0, 0.0), UPHILL));
    }

    #[test]
    fn near_feasibility_a_descent_step_must_meet_armijos_rule_and_leaves_no_entry() {
        let mut filter = Filter::new(1.0);
        assert!(!filter.accepts(at(1e-6, 0.0), at(0.0, -0.5 * ARMIJO), DOWNHILL));
        assert!(filter.accepts(
            at(1e-6, 0.0),
            at(0.0, -0.5 * ARMIJO),
            Promise { rounding: ARMIJO, ..DOWNHILL }
        ));
        assert!(filter.accepts(at(1e-6, 0.0), at(1e-3, -2.0 * ARMIJO), DOWNHILL));
        assert!(filter.entries.is_empty());
    }

    #[test]
    fn entries_are_judged_at_the_present_mu() {
        let accepts = |mu| {
            let entry = Measures { violation: 1.0, objective: 0.0, mu_factor: 10.0 };
            let mut filter = Filter { entries: vec![entry], first_violation: 1.0 };
            filter.accepts(at(3.0, 2.0), at(2.0, 1.0), Promise { mu, ..UPHILL })
        };
        assert!(accepts(1.0) && !accepts(0.01));
    }
}
