//! Shifts the Newton matrix until it is positive definite on the null space of the equalities.

use crate::linalg::symmetric::Inertia;
use crate::linalg::vector::{add_scaled, largest};
use crate::solver::form::Role;
use crate::solver::stop::Cause;

/// Tuning: a smaller diagonal entry, or row of a constraint, is scaled as if it were this, lest rounding be magnified.
pub const LEAST_ENTRY: f64 = 1e-8;
/// Tuning: the shift of the equilibrated equalities, once they are seen to be dependent.
const DUAL_SHIFT: f64 = 1e-11;
/// Theory: a shift of this much, relative to the diagonal, only undoes rounding.
const ROUNDING: f64 = 1e-13;
/// Theory: a lesser relative shift changes no pivot.
const LEAST_ROUNDING: f64 = 1e-15;
/// Tuning: a convex problem that needs a larger relative shift than this has no usable step.
const MOST_ROUNDING: f64 = 1e-3;
/// Tuning: that shift rises by this factor after a failure, and falls by it after a success.
const ROUNDING_GROWTH: f64 = 10.0;

/// Tuning: the first δ of a run, from Wächter and Biegler's Ipopt.
const FIRST_DELTA: f64 = 1e-4;
/// Tuning: δ rises by this factor after a failure. Ipopt has 8.
pub const SHIFT_GROWTH: f64 = 4.0;
/// Tuning: a search begins at the last δ that worked over this, as in Ipopt.
const DECAY: f64 = 3.0;
/// Tuning: or over this under a trust region, which raises a δ that is too small. `unattained` needs that.
const TRUSTED_DECAY: f64 = 30.0;
/// Theory: the range of δ, in which the search ends soon and no pivot overflows.
const DELTAS: std::ops::Range<f64> = 1e-30..1e200;

/// Tuning: beside complicating variables, the others take only this share of δ. They then take their whole
/// step, and keep to the middle of a narrow feasible set. Among the complicating ones, δ goes by the diagonal
/// down to this share, as in Marquardt's scaling, which `reduction` needs.
const LEAST_SHARE: f64 = 1e-10;
/// Theory: a shift of this many times its diagonal leaves a variable's step below rounding.
const HOLD: f64 = 1e40;

/// How far a factorisation may go to get the inertia right.
#[derive(Clone, Copy, PartialEq)]
pub enum Convexify {
    /// The problem is convex, so only rounding can be at fault.
    Rounding,
    /// Hold the complicating variables, which leaves a convex problem.
    Hold,
    /// Fail on true negative curvature.
    Never,
    /// Add δ D, for a δ of at least this much.
    AtLeast(f64),
}

pub struct InertiaCorrection<'a> {
    roles: &'a [Role],
    /// The δ that was last tried.
    pub delta: f64,
    /// That of the latest search from zero.
    pub last_positive_delta: f64,
    /// The diagonal matrix D, which measures each variable against its size.
    pub metric: Vec<f64>,
    /// The shift against rounding, relative to the diagonal.
    rounding: f64,
    /// Or to the size of the terms in that, where this is known and larger.
    pub terms: Vec<f64>,
    total: Vec<f64>,
    /// For each variable, the curvature that rounding, or the shift against it, may have added.
    pub blur: Vec<f64>,
    /// Whether the equalities have needed a shift. Rounding hides that need at about every other point of `rotation`.
    pub was_dependent: bool,
    /// Whether the matrix is factorised so accurately that a wrong inertia is no rounding.
    pub is_sharp: bool,
}

impl<'a> InertiaCorrection<'a> {
    pub fn new(roles: &'a [Role]) -> Self {
        Self {
            roles,
            delta: 0.0,
            last_positive_delta: 0.0,
            metric: vec![1.0; roles.len()],
            rounding: 0.0,
            terms: Vec::new(),
            total: vec![0.0; roles.len()],
            blur: vec![0.0; roles.len()],
            was_dependent: false,
            is_sharp: false,
        }
    }

    /// For a matrix that is now factorised by way of its square root.
    pub fn trust_pivots(&mut self) {
        *self =
            Self { is_sharp: true, last_positive_delta: self.last_positive_delta, ..Self::new(self.roles) };
    }

    /// The next search for δ begins as the first does, but in proportion to an objective below one.
    pub fn begin_low(&mut self, size: f64) {
        self.last_positive_delta = FIRST_DELTA * size.min(1.0);
    }

    fn complicating(&self) -> impl Iterator<Item = usize> + use<'a> {
        let roles = self.roles;
        (0..roles.len()).filter(move |&i| roles[i] == Role::Complicating)
    }

    fn measure(&mut self, x: &[f64], diagonal: &[f64]) {
        // The complicating variables of a product share one size, as the entries of a matrix do.
        let is_bilinear = self.roles.contains(&Role::Linear);
        let shared = is_bilinear.then(|| largest(self.complicating().map(|i| x[i])));
        let least_size = shared.unwrap_or(0.0).max(1.0);
        for ((metric, x), role) in self.metric.iter_mut().zip(x).zip(self.roles) {
            let share = match role {
                Role::Complicating | Role::Plain => 1.0,
                Role::Linear | Role::Uncoupled => LEAST_SHARE,
            };
            *metric = share / x.abs().max(least_size).powi(2);
        }
        let steepest = largest(self.complicating().map(|i| diagonal[i]));
        for i in self.complicating().filter(|_| is_bilinear) {
            self.metric[i] *= (diagonal[i].abs() / steepest).max(LEAST_SHARE);
        }
    }

    /// Adds to `shift` what the matrix needs, beyond what only undoes rounding, and returns δ. `diagonal` is
    /// that of ∇²L + H. `factorize` takes a shift for the variables, and one for the equalities.
    pub fn factorize(
        &mut self,
        diagonal: &[f64],
        x: &[f64],
        shift: &mut [f64],
        convexify: Convexify,
        mut factorize: impl FnMut(&[f64], f64) -> Inertia,
    ) -> Result<f64, Cause> {
        self.measure(x, diagonal);
        if convexify == Convexify::Hold {
            for i in self.complicating() {
                shift[i] += HOLD * (1.0 + diagonal[i].abs());
            }
        }
        // Otherwise, to suspect rounding would only waste a factorisation.
        let was_convex = self.delta == 0.0 && !self.is_sharp;
        self.delta = if let Convexify::AtLeast(least) = convexify { least } else { 0.0 };
        self.rounding =
            if self.rounding > ROUNDING / ROUNDING_GROWTH { self.rounding / ROUNDING_GROWTH } else { 0.0 };
        let is_dependent = self.was_dependent && convexify != Convexify::Rounding;
        let mut dual_shift = if is_dependent { DUAL_SHIFT } else { 0.0 };
        loop {
            // A pivot that is taken for zero needs a shift that shows in the scaled matrix.
            let least = if dual_shift > 0.0 { LEAST_ENTRY } else { 0.0 };
            for (i, (total, &diagonal)) in self.total.iter_mut().zip(diagonal).enumerate() {
                // A variable that nothing curves or bounds gets a pivot of its own.
                let size = if diagonal == 0.0 { self.metric[i] } else { diagonal.abs().max(least) };
                let size = self.terms.get(i).map_or(size, |terms| size.max(*terms));
                *total = shift[i] + self.delta * self.metric[i] + self.rounding * size;
            }
            match factorize(&self.total, dual_shift) {
                Inertia::Right => break,
                Inertia::Singular if dual_shift == 0.0 => dual_shift = DUAL_SHIFT,
                Inertia::Singular | Inertia::Indefinite => self.raise(convexify, was_convex)?,
            }
        }
        self.was_dependent = dual_shift > 0.0;
        self.blur
            .iter_mut()
            .zip(diagonal)
            .for_each(|(blur, entry)| *blur = (self.rounding + LEAST_ROUNDING) * entry.abs());
        if self.delta > 0.0 {
            if convexify == Convexify::AtLeast(0.0) {
                self.last_positive_delta = self.delta;
            }
            add_scaled(shift, self.delta, &self.metric);
        }
        Ok(self.delta)
    }

    /// Chooses the next shift to try.
    fn raise(&mut self, convexify: Convexify, was_convex: bool) -> Result<(), Cause> {
        match convexify {
            Convexify::Rounding | Convexify::Hold if self.rounding < MOST_ROUNDING => {
                self.rounding = (ROUNDING_GROWTH * self.rounding).max(LEAST_ROUNDING);
            }
            Convexify::Never | Convexify::AtLeast(_) if was_convex && self.rounding < ROUNDING => {
                self.rounding = ROUNDING;
            }
            Convexify::AtLeast(_) if self.delta < DELTAS.end => self.delta = self.larger_delta(),
            Convexify::Never => return Err(Cause::NotMinimum),
            Convexify::Rounding | Convexify::Hold | Convexify::AtLeast(_) => return Err(Cause::Singular),
        }
        Ok(())
    }

    fn larger_delta(&self) -> f64 {
        let decay = if self.roles.contains(&Role::Linear) { TRUSTED_DECAY } else { DECAY };
        if self.delta > 0.0 {
            SHIFT_GROWTH * self.delta
        } else if self.last_positive_delta > 0.0 {
            (self.last_positive_delta / decay).max(DELTAS.start)
        } else {
            FIRST_DELTA
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, dmatrix};

    use super::*;
    use crate::linalg::dense::Threads;
    use crate::linalg::symmetric::Dense;

    /// A saddle-point matrix whose first rows are those of the variables.
    struct Saddle {
        matrix: Dense,
        diagonal: Vec<f64>,
        attempts: usize,
    }

    impl Saddle {
        fn new(variables: usize, whole: DMatrix<f64>) -> Self {
            let mut matrix = Dense::new(whole.nrows(), whole.nrows() - variables, Threads::ONE);
            matrix.lower.copy_from_slice(whole.as_slice());
            Self { matrix, diagonal: whole.diagonal().as_slice()[..variables].to_vec(), attempts: 0 }
        }

        fn correct(
            &mut self,
            correction: &mut InertiaCorrection,
            convexify: Convexify,
        ) -> Result<f64, Cause> {
            let zeros = vec![0.0; self.diagonal.len()];
            self.attempts = 0;
            correction.factorize(
                &self.diagonal.clone(),
                &zeros,
                &mut zeros.clone(),
                convexify,
                |shift, dual| self.factorize(shift, dual),
            )
        }

        fn factorize(&mut self, shift: &[f64], dual_shift: f64) -> Inertia {
            let order = self.matrix.order;
            let mut shifts = shift.to_vec();
            shifts.resize(order, -dual_shift);
            self.attempts += 1;
            self.matrix.factorize(&shifts, &vec![1.0; order], None, Threads::ONE)
        }
    }

    fn plain() -> InertiaCorrection<'static> {
        InertiaCorrection::new(&[Role::Plain; 2])
    }

    #[test]
    fn only_curvature_along_the_equalities_counts() {
        let mut across = Saddle::new(2, dmatrix![1.0, 0.0, 0.0; 0.0, -5.0, 1.0; 0.0, 1.0, 0.0]);
        assert_eq!(across.correct(&mut plain(), Convexify::Never), Ok(0.0));
        let mut along = Saddle::new(2, dmatrix![1.0, 0.0, 1.0; 0.0, -5.0, 0.0; 1.0, 0.0, 0.0]);
        assert_eq!(along.correct(&mut plain(), Convexify::Never), Err(Cause::NotMinimum));
        assert_eq!(along.correct(&mut plain(), Convexify::Rounding), Err(Cause::Singular));
    }

    #[test]
    fn the_shift_is_near_the_least_that_works_and_is_found_sooner_next_time() {
        let mut correction = plain();
        let mut saddle = Saddle::new(2, dmatrix![1.0, 6.0; 6.0, 1.0]);
        let first = saddle.correct(&mut correction, Convexify::AtLeast(0.0)).unwrap();
        assert!(first > 5.0 && first <= 5.0 * SHIFT_GROWTH && saddle.attempts > 5, "{first}");
        let second = saddle.correct(&mut correction, Convexify::AtLeast(0.0)).unwrap();
        assert!(second > 5.0 && second <= 5.0 * SHIFT_GROWTH && saddle.attempts <= 3, "{second}");
        assert_eq!(saddle.correct(&mut correction, Convexify::AtLeast(99.0)), Ok(99.0));
    }

    #[test]
    fn a_repeated_equality_and_a_flat_direction_need_no_delta() {
        let whole = dmatrix![1.0, 0.0, 1.0, 1.0; 0.0, 1.0, 0.0, 0.0; 1.0, 0.0, 0.0, 0.0; 1.0, 0.0, 0.0, 0.0];
        assert_eq!(Saddle::new(2, whole).correct(&mut plain(), Convexify::AtLeast(0.0)), Ok(0.0));
        let mut flat = Saddle::new(2, dmatrix![1.0, 1.0; 1.0, 1.0]);
        assert_eq!(flat.correct(&mut plain(), Convexify::AtLeast(0.0)), Ok(0.0));
    }

    #[test]
    fn a_variable_that_is_all_but_free_gets_a_pivot() {
        let mut free = Saddle::new(2, dmatrix![1.0, 0.0, 1.0; 0.0, 1e-24, 0.0; 1.0, 0.0, 0.0]);
        assert_eq!(free.correct(&mut plain(), Convexify::Rounding), Ok(0.0));
    }

    #[test]
    fn complicating_variables_take_the_shift_and_holding_them_leaves_a_convex_problem() {
        let mut correction = InertiaCorrection::new(&[Role::Complicating, Role::Linear]);
        let mut saddle = Saddle::new(2, dmatrix![1.0, 6.0; 6.0, 1.0]);
        assert_eq!(saddle.correct(&mut correction, Convexify::Hold), Ok(0.0));
        // The first alone must make up for the Schur complement 1 - 36.
        assert!(saddle.correct(&mut correction, Convexify::AtLeast(0.0)).unwrap() > 35.0);
    }
}
