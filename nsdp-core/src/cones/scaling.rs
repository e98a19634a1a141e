//! What a cone does for the Newton system: the paper's scaling T, ΔZ of (12), and H of (13).
//!
//! With Ψ(P) = T' L⁻¹(sym(T P T⁻¹)) T, where L(M) = S̃ ∘ M and S̃ = T S T', equation (12) reads
//! ΔZ = μ S⁻¹ - Z - Ψ(ΔS Z). Mehrotra's corrector adds the predictor's ΔS ΔZ to the argument.

use std::ops::Range;

use super::workspace::{LANES, Workspace};
use crate::linalg::sparse::Lists;

/// The choice of T.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Symmetrization {
    Aho,
    Hkm,
    Nt,
}

/// Rounding has left a point at which a decomposition fails.
#[derive(Debug)]
pub struct Spoilt;

/// One cone's part of an iterate. All but `s` are in the layout of Z.
#[derive(Clone, Copy)]
pub struct Local<'a> {
    pub s: &'a [f64],
    pub z: &'a [f64],
    pub slack_factor: &'a [f64],
    pub dual_factor: &'a [f64],
    /// S⁻¹.
    pub inverse: &'a [f64],
}

/// The products D M whose sum is Ψ's argument: each D by rows, and each M in the layout of Z.
/// The first M is Z itself.
pub type Argument<'a> = [Option<(&'a [f64], &'a [f64])>; 2];

/// The A_i of one cone, within the Jacobian of all the rows.
#[derive(Clone)]
pub struct Derivatives<'a> {
    pub pattern: &'a Lists<u32>,
    /// The Jacobian's values, then the Kronecker factors.
    pub values: &'a [f64],
    pub rows: Range<usize>,
    pub is_affine: bool,
}

/// A lower triangle to add to, and the index in it of each of a cone's variables.
pub struct Triangle<'a> {
    pub lower: &'a mut [f64],
    pub order: usize,
    pub indices: &'a [u32],
}

impl Triangle<'_> {
    /// Adds to column `b`, from row `first` on.
    #[inline(always)]
    pub fn add_column(&mut self, first: usize, b: usize, values: impl Iterator<Item = f64>) {
        let j = self.indices[b] as usize;
        let (before, column) = self.lower.split_at_mut(j * self.order);
        for (&i, value) in self.indices[first..].iter().zip(values) {
            let i = i as usize;
            if i >= j {
                column[i] += value;
            } else {
                before[j + i * self.order] += value;
            }
        }
    }

    /// Adds to several columns, each from its diagonal on. `rows` begin at the first diagonal.
    pub fn add_columns(&mut self, columns: Range<usize>, rows: &[[f64; LANES]]) {
        let own = &self.indices[columns.clone()];
        let last = own.iter().copied().max().unwrap_or(0);
        let starts: [usize; LANES] =
            std::array::from_fn(|lane| own.get(lane).map_or(0, |&j| j as usize * self.order));
        for (k, (&i, values)) in self.indices[columns.start..].iter().zip(rows).enumerate() {
            if i > last && k >= LANES && own.len() == LANES {
                for (start, value) in starts.iter().zip(values) {
                    self.lower[start + i as usize] += value;
                }
            } else {
                for (&j, value) in own.iter().zip(values).take(k + 1) {
                    self.lower[i.max(j) as usize + i.min(j) as usize * self.order] += value;
                }
            }
        }
    }
}

/// Takes the parts of the Newton matrix, and decides how to store them.
pub trait Assembly {
    /// The gradient of this row borders the matrix.
    fn add_equality(&mut self, row: usize);

    /// H gains z / s times the outer product of this row's gradient.
    fn add_outer_product(&mut self, row: usize, z: f64, s: f64);

    /// H gains a dense matrix on these variables. `fill` is called only if its values are wanted.
    fn add_clique(&mut self, variables: &[u32], fill: &mut dyn FnMut(&mut Triangle));

    /// Whether a cone with so many variables may give an estimate of its diagonal instead.
    fn takes_diagonal_alone(&self, variables: usize) -> bool;

    fn add_diagonal(&mut self, variable: usize, value: f64);
}

/// What a cone keeps from one factorisation of the Newton matrix to the next.
pub trait Scaling: Send {
    /// Finds T at a new point.
    fn update(&mut self, _choice: Symmetrization, _point: Local) -> Result<(), Spoilt> {
        Ok(())
    }

    /// z -= Ψ(argument), in the layout of Z. `inverse` is S⁻¹.
    fn subtract(&mut self, argument: Argument, inverse: &[f64], z: &mut [f64], work: &mut Workspace);

    /// As `subtract`, for row weights as `Cone::gather` gives them. It may skip the rows that are constant.
    fn subtract_gathered(
        &mut self,
        argument: Argument,
        inverse: &[f64],
        lambda: &mut [f64],
        work: &mut Workspace,
    ) {
        self.subtract(argument, inverse, lambda, work);
    }

    /// Adds its part of H, with the same calls at every point.
    fn add_to(
        &mut self,
        matrix: &mut dyn Assembly,
        point: Local,
        derivatives: &Derivatives,
        work: &mut Workspace,
    );

    /// Writes B D, for the D with these rows and the B with B'B = H, as far as its length, which it
    /// returns. A block has such a B only for NT.
    fn root(&self, point: Local, rows: &[f64], out: &mut [f64]) -> usize;

    /// The T⁻¹ of a block whose B D is T D T'.
    fn inverse_root(&self) -> Option<&nalgebra::DMatrix<f64>> {
        None
    }

    /// The matrix U, if its part of H maps ΔS to U ΔS U.
    fn congruence(&self) -> Option<&[f64]> {
        None
    }
}
