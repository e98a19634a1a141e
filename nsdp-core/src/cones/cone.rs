//! The interface of a cone.
//!
//! Each function gets the cone's own part of a vector. X(x) and its slack S come *by rows*, one
//! value for each scalar function. Z has a layout of its own, which `gather` turns into row weights.

use super::scaling::{Derivatives, Scaling, Spoilt};
use super::shape::Shape;
use super::workspace::{Workspace, sized};
use crate::linalg::dense::Threads;
use crate::linalg::vector::{largest, max_norm, norm, step};

/// Theory: a lesser relative violation is within the rounding of a factorisation.
const LEAST_TESTED: f64 = 1e-10;
/// Tuning: one that no eigenvalue shows is found to within this factor.
const TEST_GROWTH: f64 = 10.0;

/// Tuning: S and Z of a linear problem start at least this far inside, as in SDPT3.
const LEAST_FAR_START: f64 = 10.0;
/// Tuning: an affine cone whose least eigenvalue is below this share of its entries gets a slack,
/// since a barrier path that starts so near the boundary takes long to leave it.
pub const WELL_INSIDE: f64 = 1e-8;
/// Tuning: a first slack lies inside by the violation, plus this share of the largest entry or of one.
pub const SLACK_MARGIN: f64 = 0.1;
/// Theory: a least eigenvalue below this share of the entries may be rounding alone.
const ROUNDING: f64 = 1e-13;

/// Cones of one kind, at every size.
pub trait Family: Cone {
    /// Whether a model sees its value and its dual as symmetric matrices, and not as columns.
    const IS_MATRIX: bool;
    /// Whether each row is a cone by itself, so that rows may be dropped, merged and scaled one by one.
    const IS_SEPARABLE: bool;

    fn new(shape: Shape) -> Self;
}

/// Where the identity e has a one: among the rows, and in the layout of Z.
#[derive(Clone, Copy)]
pub struct One {
    pub row: usize,
    pub dual: usize,
}

/// An interior point with its factor, and a direction from it.
#[derive(Clone, Copy)]
pub struct Ray<'a> {
    pub origin: &'a [f64],
    pub factor: &'a [f64],
    pub change: &'a [f64],
    /// No longer step is of interest.
    pub most: f64,
    /// The relative error that the step length may have.
    pub accuracy: f64,
}

/// How far rows lie outside their cone, or zero or less.
pub struct Violation {
    /// The row at fault, if it is one alone.
    pub row: Option<usize>,
    pub amount: f64,
    /// What the amount is to be measured against.
    pub size: f64,
}

/// A variable t ≥ 0 of the problem of least violation, or a margin in place of one.
pub enum Relaxation<'a> {
    /// These rows gain `sign` t, and hold from t = `violation` on.
    Elastic { rows: &'a [usize], sign: f64, violation: f64 },
    /// These rows need no t: they could lose `depth` and still hold.
    Inside { rows: &'a [usize], depth: f64 },
}

/// One variable's part in a cone of a linear problem.
#[derive(Clone, Copy)]
pub struct Column {
    pub norm: f64,
    pub cost: f64,
}

/// What decides whether a barrier path starts without a slack, and so stays inside.
#[derive(Clone, Copy)]
pub struct Entering<'a> {
    /// Whether all that holds at the start must go on holding.
    pub strict: bool,
    pub is_affine: bool,
    /// For each row: whether it is a bound on one variable.
    pub is_bound: &'a [bool],
}

/// A self-scaled cone. The provided functions treat it as a whole, through its least eigenvalue and
/// its identity. A separable cone replaces them with rules for each row.
pub trait Cone: Send + Sync {
    fn shape(&self) -> &Shape;

    fn rows(&self) -> usize {
        self.shape().size
    }

    /// The length of Z, and of a factor.
    fn duals(&self) -> usize {
        self.rows()
    }

    /// The centre e, for which S Z = μ e on the central path. Its length is the cone's share of p.
    fn identity(&self) -> &[One];

    /// The weights λ for which λ's = <S, Z>.
    fn gather(&self, z: &[f64], lambda: &mut [f64]) {
        lambda.copy_from_slice(z);
    }

    /// The most that each of those weights could be, for the Z that have this one's diagonal.
    fn bound_weights(&self, z: &[f64], bounds: &mut [f64]) {
        for (bound, z) in bounds.iter_mut().zip(z) {
            *bound = z.abs();
        }
    }

    /// Makes zero the weights of these rows, and all that must vanish with them for Z to stay in the cone.
    fn drop_weights(&self, z: &mut [f64], is_dropped: &dyn Fn(usize) -> bool) {
        z.iter_mut().enumerate().filter(|&(row, _)| is_dropped(row)).for_each(|(_, z)| *z = 0.0);
    }

    /// The norm that goes with that inner product.
    fn norm(&self, rows: &[f64]) -> f64 {
        norm(rows)
    }

    /// The most that can be taken off along e without leaving the cone.
    fn least_eigenvalue(&self, rows: &[f64]) -> f64;

    /// Writes what later calls need of S, and returns log det S. `None` unless S is interior.
    fn factorize_slack(&self, s: &[f64], factor: &mut [f64], threads: Threads) -> Option<f64>;

    fn factorize_dual(&self, z: &[f64], factor: &mut [f64], threads: Threads) -> Option<f64> {
        self.factorize_slack(z, factor, threads)
    }

    /// Writes a multiple of the inverse of S from its factor, in the layout of Z.
    fn invert(&self, factor: &[f64], multiple: f64, out: &mut [f64], work: &mut Workspace);

    fn invert_dual(&self, factor: &[f64], multiple: f64, out: &mut [f64], work: &mut Workspace) {
        self.invert(factor, multiple, out, work);
    }

    /// The step to the boundary from S.
    fn slack_limit(&self, ray: Ray, work: &mut Workspace) -> f64;

    fn dual_limit(&self, ray: Ray, work: &mut Workspace) -> f64 {
        self.slack_limit(ray, work)
    }

    /// |S Z - μ e|², the cone's part of the paper's |r|².
    fn centrality(&self, s: &[f64], z: &[f64], mu: f64, work: &mut Workspace) -> f64;

    /// Replaces S and Z by the one pair on the central path with the same S - Z.
    ///
    /// After a full Newton step this moves them by the square of the step only, even if they have
    /// left the cone. A matrix must have all its entries.
    fn project_to_path(&self, s: &mut [f64], z: &mut [f64], mu: f64) -> Result<(), Spoilt>;

    /// Divides S by about these sizes of its rows and multiplies Z, by a map of the cone onto itself
    /// that keeps <S, Z>.
    fn balance(&self, s: &mut [f64], z: &mut [f64], sizes: &[f64]) {
        for ((s, z), size) in s.iter_mut().zip(z).zip(sizes) {
            *s /= size;
            *z *= size;
        }
    }

    /// Its state in a Newton system.
    fn scaling(&self, derivatives: &Derivatives) -> Box<dyn Scaling + '_>;

    fn is_interior(&self, rows: &[f64], work: &mut Workspace) -> bool {
        self.factorize_slack(rows, sized(&mut work.matrices[0], self.duals()), work.threads).is_some()
    }

    /// Whether the rows are interior once each one of e has been raised by its row's allowance.
    fn contains(&self, rows: &[f64], allowance: &dyn Fn(usize) -> f64, work: &mut Workspace) -> bool {
        let mut raised = rows.to_vec();
        for one in self.identity() {
            raised[one.row] += allowance(one.row);
        }
        self.is_interior(&raised, work)
    }

    /// Whether the rows are interior once this multiple of e is added, also where e has no row.
    fn is_within(&self, rows: &[f64], distance: f64, work: &mut Workspace) -> bool {
        self.contains(rows, &|_| distance, work)
    }

    /// The rows over their sizes, as nearly as a map of the cone onto itself can divide them.
    fn equilibrate(&self, rows: &[f64], sizes: &[f64]) -> Vec<f64> {
        let size = max_norm(sizes);
        rows.iter().map(|row| row / size).collect()
    }

    /// The worst violation against the rows' sizes, from X(x) alone.
    fn violation(&self, rows: &[f64], sizes: &[f64], work: &mut Workspace) -> Violation {
        let relative = if self.is_interior(rows, work) {
            0.0
        } else {
            // An eigenvalue is only as accurate as the largest entry, but a factorisation sees each.
            let equilibrated = self.equilibrate(rows, sizes);
            let estimate = -self.least_eigenvalue(&equilibrated);
            let first = (2.0 * estimate).max(LEAST_TESTED);
            let mut shares = std::iter::successors(Some(first), |share| Some(TEST_GROWTH * share));
            match shares.find(|&share| share > 1.0 || self.is_within(&equilibrated, share, work)) {
                Some(share) if share > first && !estimate.is_nan() => share,
                _ => estimate,
            }
        };
        if relative <= 0.0 {
            return Violation { row: None, amount: 0.0, size: max_norm(sizes) };
        }
        // The rounding of large entries can hide the eigenvalue of small ones.
        let least_size = sizes.iter().copied().fold(f64::INFINITY, f64::min);
        let amount = largest([self.least_eigenvalue(rows).min(0.0), relative * least_size]);
        Violation { row: None, amount, size: amount / relative }
    }

    /// A cheap bound on the relative violation, given X(x) - S for an interior S.
    fn violation_bound(&self, _rows: &[f64], residual: &[f64], sizes: &[f64]) -> f64 {
        if max_norm(residual) == 0.0 { 0.0 } else { self.norm(&self.equilibrate(residual, sizes)) }
    }

    /// Says how the problem of least violation makes these rows hold.
    fn relax(&self, rows: &[f64], relax: &mut dyn FnMut(Relaxation)) {
        let least = self.least_eigenvalue(rows);
        let ones: Vec<_> = self.identity().iter().map(|one| one.row).collect();
        relax(if least <= ROUNDING * max_norm(rows) {
            Relaxation::Elastic { rows: &ones, sign: 1.0, violation: -least }
        } else {
            Relaxation::Inside { rows: &ones, depth: least }
        });
    }

    /// For a linear problem: sets S and Z, which arrive as zeros, to large multiples of e.
    fn start_far(&self, rows: &[f64], columns: &[Column], s: &mut [f64], z: &mut [f64]) {
        let (slack, dual) = far_start(self.identity().len(), rows, columns);
        for one in self.identity() {
            s[one.row] = slack;
            z[one.dual] = dual;
        }
    }

    /// For a barrier path: moves S, which arrives as X(x), inside. Marks the rows that stay X(x).
    fn start_slack(&self, entering: Entering, s: &mut [f64], inside: &mut [bool], work: &mut Workspace) {
        let is_well_inside = || self.least_eigenvalue(s) > WELL_INSIDE * max_norm(s);
        let stays = self.is_interior(s, work) && (entering.strict || !entering.is_affine || is_well_inside());
        inside.fill(stays);
        if !stays {
            let shift = 2.0 * self.least_eigenvalue(s).abs() + SLACK_MARGIN * max_norm(s).max(1.0);
            for one in self.identity() {
                s[one.row] += shift;
            }
        }
    }

    /// In a line search: may move the trial S to the trial X(x), and says whether it is above `least`.
    fn follow(
        &self,
        _rows: &[f64],
        least: &[f64],
        is_affine: bool,
        s: &mut [f64],
        work: &mut Workspace,
    ) -> bool {
        if is_affine {
            return true;
        }
        let mut excess = std::mem::take(&mut work.lists[0]);
        excess.resize(s.len(), 0.0);
        step(&mut excess, s, -1.0, least);
        let is_above = self.is_interior(&excess, work);
        work.lists[0] = excess;
        is_above
    }
}

/// The multiples of e for S and Z, by the rule of Toh, Todd and Tütüncü's SDPT3.
pub fn far_start(order: usize, constants: &[f64], columns: &[Column]) -> (f64, f64) {
    let order = order as f64;
    let least = order.sqrt().max(LEAST_FAR_START);
    let slack = largest(columns.iter().map(|column| column.norm)).max(norm(constants));
    let dual = largest(columns.iter().map(|column| order * (1.0 + column.cost.abs()) / (1.0 + column.norm)));
    (slack.max(least), dual.max(least))
}

/// The s > 0 with s - μ / s = difference, without cancellation: one eigenvalue's projection onto the path.
pub fn positive_part(difference: f64, mu: f64) -> f64 {
    let larger = f64::midpoint(difference.abs(), difference.hypot(2.0 * mu.sqrt()));
    if difference >= 0.0 { larger } else { mu / larger }
}

/// For a separable cone: the row whose amount is largest against its size. NaN is the worst.
pub fn worst_row(sizes: &[f64], amount: impl Fn(usize) -> f64) -> Violation {
    let relative = |row: usize| amount(row) / sizes[row];
    match (0..sizes.len()).max_by(|&a, &b| relative(a).total_cmp(&relative(b))) {
        Some(row) => Violation { row: Some(row), amount: amount(row), size: sizes[row] },
        None => Violation { row: None, amount: 0.0, size: 1.0 },
    }
}
