//! Removes a variable that costs nothing and only adds a multiple of a a' to one block.
//!
//! Its equation is a'Z a = 0, as `sum(X) == 0` gives, so Z has no interior, and a a' fills the block.
//! With a sparse basis V of the complement of a, the block becomes V'S V, and Z = V Z̃ V'. Each column
//! of V joins an index to its parent in a binary tree, which keeps V far better conditioned than a chain.
//! `bisection` needs it.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use nalgebra::DMatrix;

use super::affine::Affine;
use super::cost;
use super::stage::{Postsolve, Stage, Unit};
use crate::cones::line_roots;
use crate::linalg::dense::{self, Threads};
use crate::linalg::rank_one::RankOne;
use crate::linalg::sparse::Lists;
use crate::linalg::vector::{dot, largest};
use crate::problem::{Constraint, Point};

/// Tuning: no finite value of the variable need make the block semidefinite. It leaves an eigenvalue of
/// at most the first of these shares that it can, and grows as their reciprocal.
const SHORTFALLS: [f64; 4] = [1e-9, 1e-6, 1e-3, 1.0];
/// Theory: twice what keeps a matrix semidefinite keeps it so through any rounding.
const SAFETY: f64 = 2.0;

/// The columns e_i - ratio e_parent, and e_i where a is zero.
struct Basis {
    /// The one index with no column of its own.
    root: usize,
    /// Each (index, parent, ratio), with parents before their children.
    links: Vec<(usize, usize, f64)>,
}

impl Basis {
    /// A parent is the larger in natural units, so that no ratio magnifies anything.
    fn new(a: &[f64], roots: &[f64]) -> Self {
        let mut support: Vec<_> = (0..a.len()).filter(|&i| a[i] != 0.0).collect();
        support.sort_by(|&i, &j| (a[j] / roots[j]).abs().total_cmp(&(a[i] / roots[i]).abs()));
        let link = |k: usize| (support[k], support[(k - 1) / 2], a[support[k]] / a[support[(k - 1) / 2]]);
        Self { root: support[0], links: (1..support.len()).map(link).collect() }
    }

    /// The rows of V, which has no column for the root.
    fn rows(&self, order: usize) -> Lists<(usize, f64)> {
        let column = |i: usize| i - usize::from(i > self.root);
        let own = (0..order).filter(|&i| i != self.root).map(|i| (i, (column(i), 1.0)));
        Lists::group(
            order,
            own.chain(self.links.iter().map(|&(i, parent, ratio)| (parent, (column(i), -ratio)))),
        )
    }

    /// Adds multiples of columns to others, as (to, from, multiple), and does the same to the rows.
    fn congruence(
        mut m: DMatrix<f64>,
        steps: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> DMatrix<f64> {
        for _ in 0..2 {
            for (to, from, multiple) in steps.clone() {
                let (mut to, from) = m.columns_range_pair_mut(to, from);
                to.axpy(multiple, &from, 1.0);
            }
            m.transpose_mut();
        }
        m.fill_upper_triangle_with_lower_triangle();
        m
    }

    /// T'S T, where T is V with e_root among its columns.
    fn project(&self, s: DMatrix<f64>) -> DMatrix<f64> {
        Self::congruence(s, self.links.iter().rev().map(|&(i, parent, ratio)| (i, parent, -ratio)))
    }

    /// V Z̃ V'.
    fn expand(&self, z: DMatrix<f64>) -> DMatrix<f64> {
        let z = z.insert_row(self.root, 0.0).insert_column(self.root, 0.0);
        Self::congruence(z, self.links.iter().map(|&(i, parent, ratio)| (parent, i, -ratio)))
    }

    /// The inverse of that.
    fn contract(&self, z: DMatrix<f64>) -> DMatrix<f64> {
        let z = Self::congruence(z, self.links.iter().rev().map(|&(i, parent, ratio)| (parent, i, ratio)));
        z.remove_row(self.root).remove_column(self.root)
    }
}

struct Deflate {
    variable: usize,
    index: usize,
    block: Constraint,
    rows: Range<usize>,
    affine: Affine,
    /// The variable's slope at the root's diagonal entry.
    slope: f64,
    basis: Basis,
    /// The root of the floor of each diagonal entry.
    floors: Vec<f64>,
}

/// Whether a block gains enough by having so many slopes in place of the `old`.
fn pays(block: &Constraint, new: usize, old: usize) -> bool {
    let with = |slopes: usize| cost::block(block.size) + cost::slopes(slopes);
    cost::is_worthwhile(with(new), with(old))
}

/// The first variable that costs nothing and stands only in one block, as a term of rank one that fills much
/// of it. With the index of that block.
fn find(stage: &Stage) -> Option<(usize, usize, RankOne)> {
    let (structure, slopes) = (stage.structure(), &stage.expansion().slopes);
    let mut uses = vec![0; structure.variables];
    for &(i, _) in slopes.items() {
        uses[i as usize] += 1;
    }
    let gradient = LazyCell::new(|| stage.functions().sample(structure, &stage.start).gradient);
    let blocks = structure.ranges().enumerate().filter(|(_, (block, _))| block.is_plain_matrix());
    for (index, (block, rows)) in blocks {
        // The other variables' terms only grow.
        let all = slopes.span(rows.clone()).len();
        let fills = |count: usize| count <= rows.len() && pays(block, all.saturating_sub(count), all);
        if !fills(rows.len()) {
            continue;
        }
        let mut terms: BTreeMap<usize, Vec<_>> = BTreeMap::new();
        for (at, row) in block.positions().zip(rows.clone()) {
            for (i, slope) in slopes[row].iter().map(|&(i, slope)| (i as usize, slope)) {
                if fills(uses[i]) && gradient[i] == 0.0 {
                    terms.entry(i).or_default().push((at, slope));
                }
            }
        }
        for (i, entries) in terms.into_iter().filter(|(i, entries)| entries.len() == uses[*i]) {
            if let Some(rank_one) = RankOne::of(block.size, entries.iter().copied()) {
                return Some((i, index, rank_one));
            }
        }
    }
    None
}

/// The terms of V'S V as (position, variable, value), in order. The constant has no variable.
type Terms = Vec<((usize, usize), Option<u32>, f64)>;

impl Deflate {
    /// `None` unless there are so few that it pays.
    fn terms(&self) -> Option<Terms> {
        let v = self.basis.rows(self.block.size);
        let own = |row: usize| {
            let slopes = self.affine.slopes(row).filter(|&(k, _)| k != self.variable);
            let slopes = slopes.map(|(k, slope)| (Some(self.number(k) as u32), slope));
            slopes.chain([(None, self.affine.constants[row])]).filter(|&(_, value)| value != 0.0)
        };
        let entries = || self.block.positions().zip(self.rows.clone());
        let count: usize = entries().map(|((i, j), row)| v[i].len() * v[j].len() * own(row).count()).sum();
        if !pays(&self.block, count / 2, self.affine.pattern.span(self.rows.clone()).len()) {
            return None;
        }
        let mut terms = Terms::with_capacity(count);
        for ((i, j), row) in entries() {
            for (k, value) in own(row) {
                for (&(p, first), &(q, second)) in v[i].iter().flat_map(|a| v[j].iter().map(move |b| (a, b)))
                {
                    // An entry off the diagonal stands for its mirror image too, in S as in V'S V.
                    let times = if i == j { f64::from(p >= q) } else { 1.0 + f64::from(p == q) };
                    terms.push(((p.max(q), p.min(q)), k, times * first * second * value));
                }
            }
        }
        terms.sort_by_key(|&((p, q), k, _)| (q, p, k));
        let sum = |like: &[((usize, usize), Option<u32>, f64)]| {
            (like[0].0, like[0].1, like.iter().map(|term| term.2).sum())
        };
        Some(terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(sum).filter(|term| term.2 != 0.0).collect())
    }

    /// The new number of an old variable.
    fn number(&self, i: usize) -> usize {
        i - usize::from(i > self.variable)
    }

    fn install(&self, terms: &Terms, roots: [Vec<f64>; 2], stage: &mut Stage) {
        let Self { variable, affine, .. } = self;
        let mut new = Affine::new(affine.objective, affine.gradient.clone());
        new.gradient.remove(*variable);
        new.factors.clone_from(&affine.factors);
        let keep = |new: &mut Affine, rows: Range<usize>| {
            for row in rows {
                let slopes: Vec<_> =
                    affine.slopes(row).map(|(i, slope)| (self.number(i) as u32, slope)).collect();
                new.push(affine.constants[row], &slopes);
            }
        };
        keep(&mut new, 0..self.rows.start);
        let mut positions = Vec::new();
        for entry in terms.chunk_by(|a, b| a.0 == b.0) {
            let slopes: Vec<_> = entry.iter().filter_map(|&(_, i, slope)| Some((i?, slope))).collect();
            new.push(if entry[0].1.is_none() { entry[0].2 } else { 0.0 }, &slopes);
            positions.push(entry[0].0);
        }
        keep(&mut new, self.rows.end..affine.constants.len());

        let [natural, floor] = roots.map(|mut roots| {
            roots.remove(self.basis.root);
            roots
        });
        let unit = |&(i, j): &(usize, usize)| Unit {
            natural: natural[i] * natural[j],
            floor: floor[i] * floor[j],
            ..Unit::ONE
        };
        stage.row_units.splice(self.rows.clone(), positions.iter().map(unit));
        stage.variable_units.remove(*variable);
        stage.start.remove(*variable);
        let mut constraints = stage.structure().constraints.clone();
        constraints[self.index] = Constraint::sparse_matrix("", self.block.size - 1, positions);
        for constraint in &mut constraints {
            constraint.kronecker.take_if(|pattern| pattern.variables().contains(variable));
            if let Some(pattern) = &mut constraint.kronecker {
                pattern.first_variable = self.number(pattern.first_variable);
            }
        }
        let (model, variable) = (stage.functions(), *variable);
        Rc::new(new).install(stage, constraints, move |x| {
            model.model_objective(&[&x[..variable], &[0.0], &x[variable..]].concat())
        });
    }

    /// A value of the variable that makes the block nearly semidefinite, by the Schur complement at the root.
    fn least_value(&self, x: &[f64]) -> f64 {
        let s =
            self.block.assemble(&self.rows.clone().map(|row| self.affine.value(row, x)).collect::<Vec<_>>());
        let root = self.basis.root;
        let size = largest(self.floors.iter().enumerate().map(|(i, floor)| s[(i, i)] / floor.powi(2)));
        let lack = |share: f64| {
            let mut raised = s.clone();
            for (i, floor) in self.floors.iter().enumerate() {
                raised[(i, i)] += (share + f64::EPSILON * size) * floor.powi(2);
            }
            let projected = self.basis.project(raised);
            let corner = projected[(root, root)];
            let mut beside = projected.column(root).into_owned().remove_row(root);
            let mut factor = projected.remove_row(root).remove_column(root);
            dense::cholesky(factor.as_mut_slice(), beside.len(), Threads::ONE).then(|| {
                dense::solve_lower(factor.as_slice(), beside.as_mut_slice());
                let square = dot(beside.as_slice(), beside.as_slice());
                SAFETY * square - corner
            })
        };
        SHORTFALLS.into_iter().find_map(lack).unwrap_or(0.0) / self.slope
    }
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let structure = Rc::clone(stage.structure());
    if !structure.is_linear() {
        return None;
    }
    let (variable, index, rank_one) = find(stage)?;
    let (block, rows) = structure.ranges().nth(index)?;
    let units: Vec<_> = block.positions().zip(&stage.row_units[rows.clone()]).collect();
    let roots = [|unit: &Unit| unit.natural, |unit: &Unit| unit.floor]
        .map(|size| line_roots(block.size, units.iter().map(|&(at, unit)| (at, size(unit)))));
    let basis = Basis::new(&rank_one.vector, &roots[0]);
    let slope = rank_one.sign * rank_one.vector[basis.root].powi(2);
    let (block, affine, floors) = (block.clone(), Affine::of(stage), roots[1].clone());
    let pass = Deflate { variable, index, block, rows, affine, slope, basis, floors };
    pass.install(&pass.terms()?, roots, stage);
    let order = pass.block.size;
    stage.record(pass);
    Some(format!("a free term of rank one projected out of a block of order {order}"))
}

impl Postsolve for Deflate {
    fn backward(&self, Point { mut x, mut duals }: Point) -> Point {
        x.insert(self.variable, 0.0);
        x[self.variable] = self.least_value(&x);
        duals[self.index] = self.basis.expand(std::mem::take(&mut duals[self.index]));
        Point { x, duals }
    }

    fn forward(&self, Point { mut x, mut duals }: Point) -> Point {
        x.remove(self.variable);
        duals[self.index] = self.basis.contract(std::mem::take(&mut duals[self.index]));
        Point { x, duals }
    }
}
