//! The Newton matrix, factorised by way of the B with H = B'B.
//!
//! Where an optimum is not attained or not strictly complementary, the condition of H passes 1e16
//! while the gap is still large. That of B is its square root, so the steps stay accurate for some
//! digits more, at several times the cost. The equalities A go by their Schur complement. `ill-posed` needs it.
//!
//! Where the feasible set of a nonlinear problem is narrow, ∇²L and H cancel to far below the rounding of H.
//! With L L' = H plus the shift, the matrix is L (I + L⁻¹ ∇²L L⁻ᵀ) L', whose middle keeps those digits.

use super::assembly::Ingredients;
use super::moments::{self, Moments};
use crate::budget::bytes_of_reals;
use crate::linalg::congruence::Congruence;
use crate::linalg::dense::{self, Threads, solve_lower, solve_lower_transposed};
use crate::linalg::sparse::Lists;
use crate::linalg::symmetric::Inertia;
use crate::linalg::triangular::Tall;
use crate::linalg::vector::{add_scaled, dot};
use crate::solver::form::{Completion, Layout};
use crate::solver::passes::cost;

/// Tuning: the weight of the equilibrated A'A, which joins H so that it is definite.
const AUGMENTATION: f64 = 1e-12;
/// Tuning: so many multiplications for a step go unnoticed.
const NO_WORK: f64 = 1e7;
/// Tuning: so many take a moment.
const LITTLE_WORK: f64 = 2e9;
/// Tuning: beyond that, a step may cost so many times as much as with a dense matrix.
const MOST_SLOWDOWN: f64 = 50.0;

/// What more accurate steps would gain.
#[derive(Clone, Copy)]
pub enum Need {
    /// The run will be almost optimal without them.
    Digits,
    Solution,
}

pub struct SquareRoot<'a> {
    layout: &'a Layout,
    /// The blocks that do without their completions, and the variables that are left.
    moments: Vec<Moments<'a>>,
    kept: Vec<usize>,
    is_finite: bool,
    /// The weighted A above B, and the factor L of their product.
    root: Tall,
    /// L⁻¹ A', column by column.
    border: Vec<f64>,
    complement: Tall,
    /// A' W, column by column, for the diagonal W that weighs A'A.
    weighted: Vec<f64>,
    /// The shift that is part of L, which is the first since the assembly, and L⁻¹ ∇²L L⁻ᵀ. What later ones add joins that.
    first: Option<(Vec<f64>, Congruence)>,
    /// For a nonlinear problem, which must have no equalities: ∇²L, and Cholesky's factor of the middle matrix.
    curvature: Vec<f64>,
    middle: Vec<f64>,
}

fn orders(layout: &Layout) -> impl Iterator<Item = usize> {
    layout.blocks().iter().filter(|block| block.kind.is_matrix()).map(|block| block.cone.shape().size)
}

/// NT's B has a row for each entry of a vector, and of a matrix's triangle.
fn height(layout: &Layout) -> usize {
    let vectors =
        layout.places.iter().filter(|place| !place.kind.is_matrix()).map(|place| place.rows().len());
    vectors.chain(orders(layout).map(|order| order * (order + 1) / 2)).sum()
}

/// The rows and the columns of B, without the variables of these completions.
fn shape(layout: &Layout, completions: &[Completion]) -> (usize, usize) {
    let eliminated: usize = completions.iter().map(|completion| completion.pivots.len()).sum();
    (height(layout) - eliminated, layout.variables - eliminated)
}

/// Those of a step.
fn multiplications(layout: &Layout, completions: &[Completion]) -> f64 {
    let (height, n) = shape(layout, completions);
    let [n, m, height] = [n, layout.equalities, height].map(|size| size as f64);
    let cubes: f64 = orders(layout).map(|order| (order as f64).powi(3)).sum();
    let change = |completion| {
        let [order, entries, count] = moments::sizes(layout, completion).map(|size| size as f64);
        count * count * (entries + count + n) + (count - 2.0 * n) * order.powi(3)
    };
    n * n * (height + n + m) + m * m * (n + m) + 2.0 * n * cubes + completions.iter().map(change).sum::<f64>()
}

impl<'a> SquareRoot<'a> {
    pub fn bytes(layout: &Layout, completions: &[Completion]) -> f64 {
        let ((height, n), m) = (shape(layout, completions), layout.equalities);
        let sizes = completions.iter().map(|completion| moments::sizes(layout, completion));
        let moments: f64 = sizes.map(|[_, entries, count]| Tall::reals(entries, count)).sum();
        let curvature = if layout.is_linear { 0.0 } else { (2.0 + Congruence::COPIES) * (n as f64).powi(2) };
        bytes_of_reals(Tall::reals(height, n) + Tall::reals(3 * n, m) + curvature + moments)
    }

    /// Whether it costs less without the completions than any matrix with them, where each is a dense part.
    pub fn is_cheapest(layout: &Layout) -> bool {
        let fronts = layout.completions.iter().map(|it| cost::front(it.pivots.len(), it.pivots.len()));
        !layout.completions.is_empty()
            && cost::MULTIPLICATION * multiplications(layout, &layout.completions) < fronts.sum::<f64>()
    }

    /// `is_dense` tells of the matrix that it would replace.
    pub fn is_worth(layout: &Layout, need: Need, is_dense: bool) -> bool {
        let cost = multiplications(layout, &[]);
        let dense =
            cost::dense(layout.variables + layout.equalities) + orders(layout).map(cost::block).sum::<f64>();
        match need {
            Need::Digits => cost <= NO_WORK,
            Need::Solution => {
                cost <= LITTLE_WORK || (is_dense && cost::MULTIPLICATION * cost <= MOST_SLOWDOWN * dense)
            }
        }
    }

    /// `moments` are those of all the layout's completions, or of none.
    pub fn new(layout: &'a Layout, moments: Vec<Moments<'a>>) -> Self {
        let mut is_kept = vec![true; layout.variables];
        layout.completing().filter(|_| !moments.is_empty()).for_each(|i| is_kept[i] = false);
        let ((height, n), m) = (shape(layout, &layout.completions[..moments.len()]), layout.equalities);
        Self {
            layout,
            moments,
            kept: (0..layout.variables).filter(|&i| is_kept[i]).collect(),
            is_finite: true,
            root: Tall::new(height, n),
            border: vec![0.0; n * m],
            complement: Tall::new(n, m),
            weighted: vec![0.0; n * m],
            first: None,
            curvature: vec![0.0; if layout.is_linear { 0 } else { n * n }],
            middle: Vec::new(),
        }
    }

    /// Those take no shift.
    pub fn eliminated(&self) -> impl Iterator<Item = usize> {
        self.layout.completing().filter(|_| !self.moments.is_empty())
    }

    /// Forms B, and writes the diagonal of ∇²L + H.
    pub fn assemble(
        &mut self,
        Ingredients { at, hessian, scalings, work }: Ingredients,
        diagonal: &mut [f64],
    ) {
        let (layout, n, jacobian) = (self.layout, self.kept.len(), &at.linear.jacobian);
        let mut numbers = vec![None; layout.variables];
        self.kept.iter().enumerate().for_each(|(k, &i)| numbers[i] = Some(k));
        self.first = None;
        self.curvature.fill(0.0);
        for (&(i, j), value) in layout.hessian.iter().zip(hessian).filter(|_| !layout.is_linear) {
            if let (Some(i), Some(j)) = (numbers[i as usize], numbers[j as usize]) {
                self.curvature[i + j * n] += value;
                self.curvature[j + i * n] = self.curvature[i + j * n];
            }
        }
        self.is_finite = self.moments.iter_mut().all(|moments| {
            let frame = scalings.inverse_root(moments.completion.place);
            frame.is_some_and(|frame| moments.update(frame, jacobian, |i| numbers[i].is_some(), work.threads))
        });
        let entries = (0..layout.rows())
            .flat_map(|row| layout.jacobian.row(row, jacobian).map(move |(j, value)| (j, (row, value))));
        let columns = Lists::group(layout.variables, entries.collect::<Vec<_>>().into_iter());
        let mut change = vec![0.0; layout.rows()];
        let mut starts = vec![0; layout.places.len()];
        for (k, &j) in self.kept.iter().enumerate() {
            change.fill(0.0);
            columns[j].iter().for_each(|&(row, value)| change[row] += value);
            let (column, mut start, mut moments) = (self.root.column(k), 0, self.moments.iter().peekable());
            for (number, place) in layout.places.iter().enumerate() {
                let (rows, out) = (&change[place.rows()], &mut column[start..]);
                starts[number] = start;
                start += match moments.next_if(|moments| moments.completion.place == number) {
                    Some(moments) => moments.gather(rows, out),
                    None => scalings.root(number, at.point, rows, out),
                };
            }
        }
        self.moments.iter().for_each(|it| it.divide(&mut self.root, starts[it.completion.place]));
        diagonal.fill(1.0);
        for (k, &j) in self.kept.iter().enumerate() {
            let column = self.root.column(k);
            diagonal[j] = dot(column, column) + self.curvature.get(k * (n + 1)).unwrap_or(&0.0);
        }
    }

    /// `shift` and `scale` are for the variables, and then the equalities.
    pub fn factorize(&mut self, jacobian: &[f64], shift: &[f64], scale: &[f64], threads: Threads) -> Inertia {
        let (n, m) = (self.kept.len(), self.layout.equalities);
        let shift = Vec::from_iter(self.kept.iter().map(|&i| shift[i]));
        self.border.fill(0.0);
        for row in 0..m {
            let weight = AUGMENTATION.sqrt() * scale[n + row];
            for (i, value) in self.layout.jacobian.row(row, jacobian) {
                self.border[i + row * n] = value;
                self.weighted[i + row * n] = weight * weight * value;
                self.root.column(i)[row] = weight * value;
            }
        }
        if !self.is_finite || (self.first.is_none() && !self.root.factorize(|i| shift[i], threads)) {
            return Inertia::Indefinite;
        }
        if !self.layout.is_linear {
            let (first, congruence) = self.first.get_or_insert_with(|| {
                (shift.clone(), Congruence::new(&self.root.factor, self.curvature.clone(), n, threads))
            });
            let added = Vec::from_iter(shift.iter().zip(first).map(|(shift, first)| shift - *first));
            congruence.with_diagonal(&added, &mut self.middle);
            (0..n).for_each(|i| self.middle[i * (n + 1)] += 1.0);
            return if dense::cholesky(&mut self.middle, n, threads) {
                Inertia::Right
            } else {
                Inertia::Indefinite
            };
        }
        for row in 0..m {
            let column = &mut self.border[row * n..][..n];
            solve_lower(&self.root.factor, column);
            self.complement.column(row).copy_from_slice(column);
        }
        if self.complement.factorize(|_| 0.0, threads) { Inertia::Right } else { Inertia::Indefinite }
    }

    pub fn solve(&mut self, right_side: &mut [f64]) {
        let (x, y) = right_side.split_at_mut(self.layout.variables);
        self.moments.iter_mut().for_each(|moments| moments.condense(x));
        let mut kept = Vec::from_iter(self.kept.iter().map(|&i| x[i]));
        self.solve_kept(&mut kept, y);
        self.kept.iter().zip(kept).for_each(|(&i, entry)| x[i] = entry);
        self.moments.iter_mut().for_each(|moments| moments.recover(x));
    }

    fn solve_kept(&self, x: &mut [f64], y: &mut [f64]) {
        let n = x.len();
        for (row, &entry) in y.iter().enumerate() {
            add_scaled(x, entry, &self.weighted[row * n..][..n]);
        }
        solve_lower(&self.root.factor, x);
        if !self.layout.is_linear {
            solve_lower(&self.middle, x);
            solve_lower_transposed(&self.middle, x);
        }
        for (row, entry) in y.iter_mut().enumerate() {
            *entry = dot(&self.border[row * n..][..n], x) - *entry;
        }
        solve_lower(&self.complement.factor, y);
        solve_lower_transposed(&self.complement.factor, y);
        for (row, &entry) in y.iter().enumerate() {
            add_scaled(x, -entry, &self.border[row * n..][..n]);
        }
        solve_lower_transposed(&self.root.factor, x);
    }
}
