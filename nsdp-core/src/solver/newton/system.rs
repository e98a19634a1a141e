//! Factorises the Newton matrix at a point, and solves with it.

use super::assembly::{Ingredients, Uncancelled};
use super::inertia::{Convexify, InertiaCorrection};
use super::matrix::NewtonMatrix;
use super::scalings::Scalings;
use super::square_root::Need;
use crate::budget::Budget;
use crate::cones::{Symmetrization, Workspace};
use crate::error::Error;
use crate::linalg::dense::Threads;
use crate::linalg::vector::{add_scaled, scale};
use crate::solver::barrier::Barrier;
use crate::solver::form::{Form, Layout, Place};
use crate::solver::iterate::{Iterate, Step};
use crate::solver::linearization::{At, Linearization};
use crate::solver::settings::Settings;
use crate::solver::stop::Cause;

/// Theory: some hundred times the relative rounding of a term of ∇ₓL.
const NOISE: f64 = 300.0 * f64::EPSILON;

/// The shares that a whole step removes: of g(x), X(x) - S and ∇ₓL, and of S Z.
#[derive(Clone, Copy)]
pub struct Rates {
    pub residual: f64,
    pub products: f64,
}

impl Rates {
    pub const NEWTON: Self = Self { residual: 1.0, products: 1.0 };
}

pub struct NewtonSystem<'a> {
    form: &'a dyn Form,
    layout: &'a Layout,
    /// HKM or NT.
    symmetrization: Symmetrization,
    pub scalings: Scalings<'a>,
    pub matrix: NewtonMatrix<'a>,
    pub inertia: InertiaCorrection<'a>,
    /// ∇²L.
    hessian: Vec<f64>,
    /// What the proximal term and the inertia correction add to the diagonal of ∇²L.
    pub(super) shift: Vec<f64>,
    /// -Ψ((X(x) - S) Z) as row weights, which every right side needs.
    residual_term: Vec<f64>,
    /// After a solve: Δx, then -Δy.
    right_side: Vec<f64>,
    /// After a solve: A Δx plus the errors of the rows, which is ΔS on the cones.
    change: Vec<f64>,
    /// Scratch space for weights of the rows.
    weights: Vec<f64>,
}

impl<'a> NewtonSystem<'a> {
    /// Only the Jacobian's values are read at the point, to find structure in them.
    pub fn new(
        form: &'a dyn Form,
        at: At,
        settings: &Settings,
        budget: &'a Budget,
        work: &mut Workspace,
    ) -> Result<Self, Error> {
        let layout = form.layout();
        let mut scalings = Scalings::new(layout, &at.linear.jacobian);
        let hessian = vec![0.0; layout.hessian.len()];
        let ingredients = Ingredients { at, hessian: &hessian, scalings: &mut scalings, work };
        let matrix = NewtonMatrix::new(layout, ingredients, settings, budget)?;
        let mut inertia = InertiaCorrection::new(&layout.roles);
        inertia.is_sharp = matrix.is_sharp();
        let needs_nt = matrix.is_spectral() || matrix.is_sharp();
        Ok(Self {
            form,
            layout,
            symmetrization: if needs_nt { Symmetrization::Nt } else { settings.symmetrization() },
            scalings,
            matrix,
            inertia,
            hessian,
            shift: vec![0.0; layout.variables],
            residual_term: vec![0.0; layout.rows()],
            right_side: vec![0.0; layout.variables + layout.equalities],
            change: vec![0.0; layout.rows()],
            weights: vec![0.0; layout.rows()],
        })
    }

    /// ∇²L at the latest factorisation.
    pub fn hessian_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.layout.hessian.iter().zip(&self.hessian).map(|(&(i, j), &value)| (i as usize, j as usize, value))
    }

    /// Makes the later steps more accurate and more costly, if it can.
    pub fn sharpen(&mut self, need: Need) -> bool {
        let is_sharpened = self.matrix.sharpen(need);
        if is_sharpened {
            self.symmetrization = Symmetrization::Nt;
            self.inertia.trust_pivots();
        }
        is_sharpened
    }

    /// Finds ∇²L and the scalings at a new point.
    fn update(&mut self, at: At, choice: Symmetrization, work: &mut Workspace) -> Result<(), Cause> {
        if !self.hessian.is_empty() {
            self.weights.copy_from_slice(&at.linear.lambda);
            scale(&mut self.weights, -1.0);
            self.form.hessian(&at.point.x, 1.0, &self.weights, &mut self.hessian);
        }
        // A power such as x^1.5 has a gradient at zero but no curvature. The correction copes.
        self.hessian.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        self.scalings.update(choice, at.point, work)?;
        self.residual_term.fill(0.0);
        let argument = [Some((&at.linear.residual[..], &at.point.z[..])), None];
        self.scalings.subtract_gathered(argument, &mut self.residual_term, work);
        Ok(())
    }

    pub fn factorize(
        &mut self,
        at: At,
        barrier: Barrier,
        convexify: Convexify,
        work: &mut Workspace,
    ) -> Result<f64, Cause> {
        self.update(at, self.symmetrization, work)?;
        let Self { matrix, hessian, scalings, .. } = self;
        matrix.assemble(Ingredients { at, hessian, scalings, work })?;
        self.inertia.terms.clear();
        if convexify == Convexify::Rounding && !self.inertia.is_sharp {
            let mut terms = Uncancelled(vec![0.0; self.layout.variables]);
            self.scalings.add_to(&mut terms, at, work);
            self.inertia.terms = terms.0;
        }
        self.refactorize(at, barrier, convexify)
    }

    /// Factorises the matrix that was last assembled.
    pub fn refactorize(&mut self, at: At, barrier: Barrier, convexify: Convexify) -> Result<f64, Cause> {
        for (i, shift) in self.shift.iter_mut().enumerate() {
            // Where the solution set is unbounded, the rounding of ∇ₓL must not send x far along it.
            let noise = NOISE * at.linear.multiplied[i] / at.point.x[i].abs().max(1.0);
            *shift = barrier.mu * barrier.proximal_weight(i) + noise;
        }
        self.matrix.factorize_shifted(&mut self.inertia, at, &mut self.shift, convexify)
    }

    /// The Δy that leaves the least ∇ₓL, in the metric that H and the sizes of x give. It spoils the factors.
    pub fn least_squares_multipliers(&mut self, at: At, work: &mut Workspace) -> Result<Vec<f64>, Cause> {
        self.scalings.update(self.symmetrization, at.point, work)?;
        let hessian = &vec![0.0; self.hessian.len()];
        self.matrix.assemble(Ingredients { at, hessian, scalings: &mut self.scalings, work })?;
        for (shift, x) in self.shift.iter_mut().zip(&at.point.x) {
            *shift = x.abs().max(1.0).powi(-2);
        }
        let inertia = &mut InertiaCorrection::new(&self.layout.roles);
        inertia.was_dependent = self.inertia.was_dependent;
        self.matrix.factorize_shifted(inertia, at, &mut self.shift, Convexify::AtLeast(0.0))?;
        let (dual, primal) = self.right_side.split_at_mut(self.layout.variables);
        dual.copy_from_slice(&at.linear.stationarity);
        primal.fill(0.0);
        self.solve_in_place(at, work);
        Ok(self.right_side[self.layout.variables..].to_vec())
    }

    /// This matrix has no inertia, and gets no shift.
    pub fn factorize_aho(&mut self, at: At, work: &mut Workspace) -> Result<(), Cause> {
        self.update(at, Symmetrization::Aho, work)?;
        self.shift.fill(0.0);
        let ingredients = Ingredients { at, hessian: &self.hessian, scalings: &mut self.scalings, work };
        self.matrix.factorize_unsymmetric(ingredients);
        Ok(())
    }

    fn solve_in_place(&mut self, At { layout, point, linear }: At, work: &mut Workspace) {
        let Self { matrix, scalings, right_side, weights, .. } = self;
        let mut change = Vec::new();
        // Only a linear problem needs this product, so it has no ∇²L.
        matrix.solve(right_side, |unknowns, image| {
            let (dx, minus_dy) = unknowns.split_at(layout.variables);
            let (dual, primal) = image.split_at_mut(layout.variables);
            change.clear();
            change.resize(layout.rows(), 0.0);
            layout.jacobian.add_product(&linear.jacobian, dx, &mut change);
            primal.copy_from_slice(&change[..layout.equalities]);
            weights.fill(0.0);
            add_scaled(weights, -1.0, minus_dy);
            scalings.subtract_gathered([Some((&change, &point.z)), None], weights, work);
            dual.fill(0.0);
            layout.jacobian.add_transposed_product(&linear.jacobian, -1.0, weights, dual);
        });
    }

    fn add_weighted_rows(&mut self, at: At, work: &Workspace) {
        let (pattern, values) = (&at.layout.jacobian, &at.linear.jacobian);
        pattern.add_shared_transposed_product(values, 1.0, &self.weights, &mut self.right_side, work.threads);
    }

    /// Solves for the variables' part of `right_side`, with the errors of the rows in `change`.
    fn solve(&mut self, at: At, work: &mut Workspace) {
        let n = self.layout.variables;
        for (entry, error) in self.right_side[n..].iter_mut().zip(&self.change) {
            *entry = -error;
        }
        self.solve_in_place(at, work);
        let (jacobian, dx) = (&self.layout.jacobian, &self.right_side[..n]);
        jacobian.add_shared_product(&at.linear.jacobian, dx, &mut self.change, work.threads);
    }

    /// Writes the latest solution into a step, all but the cones' multipliers.
    fn write_solution(&self, step: &mut Step) {
        let m = self.layout.equalities;
        let (dx, minus_dy) = self.right_side.split_at(self.layout.variables);
        step.x.copy_from_slice(dx);
        step.z[..m].copy_from_slice(minus_dy);
        scale(&mut step.z[..m], -1.0);
        step.s[..m].fill(0.0);
        step.s[m..].copy_from_slice(&self.change[m..]);
    }

    /// The Δx, Δy and ΔS for which the left sides of (7) and (8) are `dual` and `primal`.
    pub(super) fn solve_for(
        &mut self,
        at: At,
        dual: &[f64],
        primal: &[f64],
        step: &mut Step,
        work: &mut Workspace,
    ) {
        self.right_side[..dual.len()].copy_from_slice(dual);
        self.change.fill(0.0);
        add_scaled(&mut self.change, -1.0, primal);
        self.solve(at, work);
        self.write_solution(step);
    }

    /// Completes such a step with the ΔZ that keeps (9) as it is.
    pub(super) fn complete(&mut self, point: &Iterate, step: &mut Step, work: &mut Workspace) {
        step.z[self.layout.equalities..].fill(0.0);
        self.scalings.subtract([Some((&step.s, &point.z)), None], &mut step.z, work);
    }

    /// Adds the left sides of (7) and (8) for a step to `dual` and `primal`.
    pub(super) fn add_effect(
        &mut self,
        linear: &Linearization,
        step: &Step,
        dual: &mut [f64],
        primal: &mut [f64],
        threads: Threads,
    ) {
        for ((out, shift), dx) in dual.iter_mut().zip(&self.shift).zip(&step.x) {
            *out += shift * dx;
        }
        for (i, j, value) in self.hessian_entries() {
            dual[i] += value * step.x[j];
            if i != j {
                dual[j] += value * step.x[i];
            }
        }
        self.layout.gather(&step.z, &mut self.weights);
        let (pattern, values) = (&self.layout.jacobian, &linear.jacobian);
        pattern.add_shared_transposed_product(values, -1.0, &self.weights, dual, threads);
        pattern.add_product(values, &step.x, primal);
    }

    /// The Newton step toward the KKT point of a barrier problem, with Mehrotra's term if a
    /// predictor is given. A block aims at its weight, if that is above μ.
    pub fn direction(
        &mut self,
        at @ At { layout, point, linear }: At,
        rates: Rates,
        barrier: Barrier,
        predictor: Option<&Step>,
        step: &mut Step,
        work: &mut Workspace,
    ) {
        let m = layout.equalities;
        let second_order = predictor.map(|predictor| (&predictor.s[..], &predictor.z[..]));
        layout.gather(&self.scalings.inverse, &mut self.weights);
        let target = |place: &Place| barrier.mu.max(place.weight());
        for place in &layout.places {
            scale(&mut self.weights[place.rows()], target(place));
        }
        add_scaled(&mut self.weights, rates.residual, &self.residual_term);
        add_scaled(&mut self.weights[..m], rates.residual, &linear.lambda[..m]);
        add_scaled(&mut self.weights[m..], rates.residual - rates.products, &linear.lambda[m..]);
        self.scalings.subtract_gathered([None, second_order], &mut self.weights, work);
        let gradients = linear.gradient.iter().zip(barrier.proximal_gradient(&point.x));
        for (entry, (gradient, proximal)) in self.right_side.iter_mut().zip(gradients) {
            *entry = -rates.residual * gradient - barrier.mu * proximal;
        }
        self.add_weighted_rows(at, work);
        self.change.copy_from_slice(&linear.residual);
        scale(&mut self.change, rates.residual);
        self.solve(at, work);

        self.write_solution(step);
        for place in layout.places.iter().filter(|place| place.rows().start >= m) {
            let [inverse, z] = [&self.scalings.inverse, &point.z].map(|all| &all[place.duals()]);
            let mu = target(place);
            for ((dz, inverse), z) in step.z[place.duals()].iter_mut().zip(inverse).zip(z) {
                *dz = mu * inverse - rates.products * z;
            }
        }
        self.scalings.subtract([Some((&step.s, &point.z)), second_order], &mut step.z, work);
    }

    /// A second-order correction: moves `x` so as to undo `errors` in the rows, as far as the
    /// matrix finds that worth its cost, and adds what is left of them to `predicted`.
    pub fn correct(
        &mut self,
        at: At,
        errors: &[f64],
        x: &mut [f64],
        predicted: &mut [f64],
        work: &mut Workspace,
    ) {
        let m = self.layout.equalities;
        self.weights.fill(0.0);
        self.scalings.subtract_gathered([Some((errors, &at.point.z)), None], &mut self.weights, work);
        self.right_side.fill(0.0);
        self.add_weighted_rows(at, work);
        self.change.copy_from_slice(errors);
        self.solve(at, work);
        add_scaled(x, 1.0, &self.right_side);
        add_scaled(&mut predicted[m..], 1.0, &self.change[m..]);
    }
}
