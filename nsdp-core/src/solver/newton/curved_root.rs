//! The Newton matrix of a problem with curved blocks and no equalities, by way of the B with H = B'B.
//!
//! Along a narrow valley ∇²L and H cancel, and what is left is far below the rounding of H. With
//! L L' = H plus the shift, the matrix is L (I + L⁻¹ ∇²L L⁻ᵀ) L', whose middle keeps those digits.

use super::assembly::Ingredients;
use super::square_root::{form_root, height};
use crate::budget::bytes_of_reals;
use crate::linalg::dense::{self, Threads, solve_lower, solve_lower_transposed};
use crate::linalg::symmetric::Inertia;
use crate::linalg::triangular::Tall;
use crate::solver::form::Layout;

pub struct CurvedRoot {
    order: usize,
    /// B, and then L.
    root: Tall,
    /// The shift that is part of L: the first since the assembly. What later ones add joins ∇²L.
    first_shift: Option<Vec<f64>>,
    /// ∇²L, whole.
    curvature: Vec<f64>,
    /// Cholesky's factor of the middle matrix.
    middle: Vec<f64>,
    is_finite: bool,
}

impl CurvedRoot {
    pub fn bytes(layout: &Layout) -> f64 {
        let n = layout.variables;
        bytes_of_reals(Tall::reals(height(layout), n) + 2.0 * (n as f64).powi(2))
    }

    pub fn new(layout: &Layout) -> Self {
        let n = layout.variables;
        Self {
            order: n,
            root: Tall::new(height(layout), n),
            first_shift: None,
            curvature: vec![0.0; n * n],
            middle: vec![0.0; n * n],
            is_finite: false,
        }
    }

    /// Also writes the diagonal of ∇²L + H.
    pub fn assemble(&mut self, ingredients: Ingredients, diagonal: &mut [f64]) {
        let n = self.order;
        self.curvature.fill(0.0);
        for (&(i, j), value) in ingredients.at.layout.hessian.iter().zip(ingredients.hessian) {
            let (i, j) = (i as usize, j as usize);
            self.curvature[i + j * n] += value;
            self.curvature[j + i * n] = self.curvature[i + j * n];
        }
        form_root(ingredients, &mut self.root, diagonal);
        for (j, entry) in diagonal.iter_mut().enumerate() {
            *entry += self.curvature[j * (n + 1)];
        }
        self.first_shift = None;
    }

    pub fn factorize(&mut self, shift: &[f64], threads: Threads) -> Inertia {
        let n = self.order;
        let first_shift = self.first_shift.get_or_insert_with(|| {
            self.is_finite = self.root.factorize(|i| shift[i], threads);
            shift.to_vec()
        });
        if !self.is_finite {
            return Inertia::Indefinite;
        }
        self.middle.copy_from_slice(&self.curvature);
        for (i, entry) in self.middle.iter_mut().step_by(n + 1).enumerate() {
            *entry += shift[i] - first_shift[i];
        }
        dense::divide_both_sides(&self.root.factor, &mut self.middle, n, threads);
        for entry in self.middle.iter_mut().step_by(n + 1) {
            *entry += 1.0;
        }
        if dense::cholesky(&mut self.middle, n, threads) { Inertia::Right } else { Inertia::Indefinite }
    }

    pub fn solve(&self, x: &mut [f64]) {
        solve_lower(&self.root.factor, x);
        solve_lower(&self.middle, x);
        solve_lower_transposed(&self.middle, x);
        solve_lower_transposed(&self.root.factor, x);
    }
}
