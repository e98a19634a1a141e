//! Replaces a linear problem by its dual, where that has the smaller Newton matrix.
//!
//! The dual has A'λ = c with λ in the cones. A variable that is alone in some entry of a cone, its
//! *pivot*, needs no equality: its own gives that entry of λ. The other entries of λ are the new
//! variables. So a matrix X ⪰ 0 under m equalities leaves m unknowns, not one for each entry.
//!
//! The dual of an embedded Hermitian matrix may be taken to be an embedding too, so twin entries count as one.
//! `max-cut` and `completion` need this pass.

use std::ops::Range;
use std::rc::Rc;

use nalgebra::DMatrix;

use super::affine::Affine;
use super::cost;
use super::stage::{Postsolve, Stage, Unit};
use crate::cones::{Kind, Workspace, line_roots};
use crate::linalg::dense::Threads;
use crate::linalg::hermitian::{is_unknown, twin};
use crate::linalg::sparse::Lists;
use crate::problem::{Constraint, Point, Structure};

/// Theory: twice the violation brings a point inside its cone through any rounding.
const SAFETY: f64 = 2.0;

/// An entry of one of the old duals.
#[derive(Clone, Copy)]
struct Entry {
    constraint: usize,
    position: (usize, usize),
    /// A zero of a sparse matrix has none.
    row: Option<usize>,
    /// How often it stands in its dual.
    multiplicity: f64,
    twin: Option<((usize, usize), f64)>,
    unit: f64,
}

impl Entry {
    /// Its mean with any twin.
    fn of(&self, matrices: &[DMatrix<f64>]) -> f64 {
        let matrix = &matrices[self.constraint];
        self.twin
            .map_or(matrix[self.position], |(twin, sign)| matrix[self.position].midpoint(sign * matrix[twin]))
    }
}

/// For each constraint: the order of the Hermitian matrix that it embeds, if any.
type Orders = [Option<usize>];

fn counts(order: Option<usize>, position: (usize, usize)) -> bool {
    order.is_none_or(|order| is_unknown(order, position))
}

struct Dualize {
    old: Rc<Structure>,
    primal: Affine,
    new: Rc<Structure>,
    dual: Rc<Affine>,
    row_units: Vec<f64>,
    /// The entry that each new variable is.
    unknowns: Vec<Entry>,
    /// For each old variable. Those with none get the equalities that are the last new constraint.
    pivots: Vec<Option<Entry>>,
}

/// The pivot of each variable, by its row. A block's entries come first, since they save the most.
fn pivot_rows(stage: &Stage, orders: &Orders) -> Vec<Option<usize>> {
    let structure = stage.structure();
    let mut pivots = vec![None; structure.variables];
    for is_separable in [false, true] {
        let is_due = |each: &Constraint| each.kind != Kind::Zero && each.kind.is_separable() == is_separable;
        for ((each, rows), &order) in structure.ranges().zip(orders).filter(|((each, _), _)| is_due(each)) {
            for (row, _) in rows.zip(each.positions()).filter(|&(_, position)| counts(order, position)) {
                if let [(i, _)] = stage.expansion().slopes[row] {
                    pivots[i as usize].get_or_insert(row);
                }
            }
        }
    }
    pivots
}

/// It compares the most that the dual could cost with the least that the problem does.
fn is_cheaper(stage: &Stage, orders: &Orders, pivots: &[Option<usize>]) -> bool {
    let structure = stage.structure();
    let count = |(each, order): (&Constraint, &Option<usize>)| {
        order.map_or(each.whole().rows(), |order| order * order)
    };
    let entries: usize = structure.constraints.iter().zip(orders).map(count).sum();
    let order = entries + structure.variables - 2 * pivots.iter().flatten().count();
    let clique = |rows: Range<usize>| {
        let order = stage.variables_in(rows);
        cost::front(order, order)
    };
    let equalities =
        structure.constraints.iter().filter(|each| each.kind == Kind::Zero).map(Constraint::rows);
    let dense = cost::dense(structure.variables + equalities.sum::<usize>());
    let blocks = structure.ranges().filter(|(each, _)| !each.kind.is_separable());
    cost::is_worthwhile(cost::dense(order), dense)
        && cost::is_worthwhile(cost::dense(order), blocks.map(|(_, rows)| clique(rows)).sum())
}

fn entries(stage: &Stage, orders: &Orders) -> Vec<Entry> {
    let mut entries = Vec::new();
    for (index, (constraint, rows)) in stage.structure().ranges().enumerate() {
        let (height, width) = constraint.shape();
        let mut row_at = DMatrix::from_element(height, width, None);
        for (position, row) in constraint.positions().zip(rows.clone()) {
            row_at[position] = Some(row);
        }
        let units: Vec<_> =
            constraint.positions().zip(stage.row_units[rows].iter().map(|u| u.natural)).collect();
        let is_matrix = constraint.kind.is_matrix();
        let roots = if is_matrix { line_roots(height, units.iter().copied()) } else { Vec::new() };
        let order = orders[index];
        entries.extend(constraint.whole().positions().filter(|&at| counts(order, at)).map(
            |position @ (i, j)| Entry {
                constraint: index,
                position,
                row: row_at[position],
                multiplicity: if is_matrix && i != j { 2.0 } else { 1.0 }
                    * if order.is_some() { 2.0 } else { 1.0 },
                twin: order.map(|order| twin(order, position)),
                unit: stage.objective_unit.natural / if is_matrix { roots[i] * roots[j] } else { units[i].1 },
            },
        ));
    }
    entries
}

/// Builds the dual, a row at a time.
struct Writer<'a> {
    primal: &'a Affine,
    /// For each old variable: its terms in c - A'λ, less that of its pivot.
    columns: Lists<(u32, f64)>,
    dual: Affine,
    row_units: Vec<f64>,
}

impl Writer<'_> {
    fn push(&mut self, constant: f64, slopes: &[(u32, f64)], entry: Entry) {
        self.dual.push(constant, slopes);
        self.row_units.push(entry.unit);
        if let Some((_, sign)) = entry.twin {
            self.dual
                .push(sign * constant, &Vec::from_iter(slopes.iter().map(|&(k, slope)| (k, sign * slope))));
            self.row_units.push(entry.unit);
        }
    }

    /// Writes the entry of λ that is the pivot of variable `i`.
    fn push_pivot(&mut self, entry: Entry, row: usize, i: usize) {
        let divisor = self.primal.values[self.primal.pattern.range(row).start] * entry.multiplicity;
        let constant = self.primal.gradient[i] / divisor;
        let slopes: Vec<_> = self.columns[i].iter().map(|&(k, value)| (k, value / divisor)).collect();
        let cost = self.primal.constants[row] * entry.multiplicity;
        self.dual.objective += cost * constant;
        for &(k, slope) in &slopes {
            self.dual.gradient[k as usize] += cost * slope;
        }
        self.push(constant, &slopes, entry);
    }
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let old = Rc::clone(stage.structure());
    if !old.is_linear() || old.has_weights() {
        return None;
    }
    let orders: Vec<_> = old.ranges().map(|(each, rows)| stage.hermitian_order(each, rows)).collect();
    let pivot_rows = Some(pivot_rows(stage, &orders)).filter(|pivots| is_cheaper(stage, &orders, pivots))?;
    let primal = Affine::of(stage);
    let pivoted = |entry: &Entry| {
        let (i, _) = primal.slopes(entry.row?).next()?;
        (pivot_rows[i] == entry.row).then_some(i)
    };
    let entries = entries(stage, &orders);
    let unknowns: Vec<_> = entries.iter().copied().filter(|entry| pivoted(entry).is_none()).collect();
    let terms = (0..).zip(&unknowns).flat_map(|(k, entry)| {
        let slopes = entry.row.into_iter().flat_map(|row| primal.slopes(row));
        slopes.map(move |(i, slope)| (i, (k, -slope * entry.multiplicity)))
    });
    let cost = |entry: &Entry| entry.row.map_or(0.0, |row| primal.constants[row] * entry.multiplicity);
    let mut writer = Writer {
        primal: &primal,
        columns: Lists::group(old.variables, terms),
        dual: Affine::new(-primal.objective, unknowns.iter().map(cost).collect()),
        row_units: Vec::new(),
    };
    let mut pivots = vec![None; old.variables];
    let mut positions = vec![Vec::new(); old.constraints.len()];
    let mut next = 0;
    for &entry in &entries {
        let kind = old.constraints[entry.constraint].kind;
        if let Some((i, row)) = pivoted(&entry).zip(entry.row) {
            pivots[i] = Some(entry);
            if kind.is_matrix() && primal.gradient[i] == 0.0 && writer.columns[i].is_empty() {
                continue;
            }
            writer.push_pivot(entry, row, i);
        } else {
            if kind != Kind::Zero {
                writer.push(0.0, &[(next, 1.0)], entry);
            }
            next += 1;
        }
        positions[entry.constraint].push(entry.position);
        positions[entry.constraint].extend(entry.twin.map(|(twin, _)| twin));
    }
    // The multipliers of equalities are free, which leaves their constraints empty.
    let cone = |(old, positions): (&Constraint, Vec<_>)| match old.kind {
        Kind::Zero => Constraint::equalities("", 0),
        Kind::Semidefinite => Constraint::sparse_matrix("", old.size, positions),
        Kind::Nonnegative | Kind::SecondOrder => old.whole(),
    };
    let mut constraints: Vec<_> = old.constraints.iter().zip(positions).map(cone).collect();
    let free: Vec<_> = (0..old.variables).filter(|&i| pivots[i].is_none()).collect();
    for &i in &free {
        writer.dual.push(primal.gradient[i], &writer.columns[i]);
        writer.row_units.push(stage.objective_unit.natural / stage.variable_units[i].natural);
    }
    constraints.push(Constraint::equalities("", free.len()));
    let Writer { dual, row_units, .. } = writer;
    // Any point inside would then end the run, with no multipliers to give x.
    if dual.gradient.iter().all(|&slope| slope == 0.0) {
        return None;
    }

    let dual = Rc::new(dual);
    Rc::clone(&dual).install(stage, constraints, |_| f64::NAN);
    stage.is_dual = true;
    stage.start = vec![0.0; unknowns.len()];
    stage.variable_units = unknowns.iter().map(|entry| Unit::as_written(entry.unit)).collect();
    stage.row_units = row_units.iter().copied().map(Unit::as_written).collect();
    let summary = format!("dualised: {} unknowns in place of {}", unknowns.len(), pivots.len());
    stage.record(Dualize {
        old,
        primal,
        new: Rc::clone(stage.structure()),
        dual,
        row_units,
        unknowns,
        pivots,
    });
    Some(summary)
}

impl Postsolve for Dualize {
    fn backward(&self, Point { x: unknowns, duals: slacks }: Point) -> Point {
        let mut free = slacks.last().into_iter().flatten();
        let variable = |pivot: &Option<Entry>| match pivot.and_then(|entry| Some((entry, entry.row?))) {
            Some((entry, row)) => {
                let slope = self.primal.values[self.primal.pattern.range(row).start];
                (entry.of(&slacks) - self.primal.constants[row]) / slope
            }
            None => free.next().copied().unwrap_or(0.0),
        };
        let x = self.pivots.iter().map(variable).collect();
        let dual = |(old, (new, rows)): (&Constraint, (&Constraint, Range<usize>))| match old.kind {
            Kind::Zero => DMatrix::zeros(old.size, 1),
            _ => self.inside(new, rows, &unknowns),
        };
        let mut duals: Vec<_> = self.old.constraints.iter().zip(self.new.ranges()).map(dual).collect();
        for (entry, &value) in self.unknowns.iter().zip(&unknowns) {
            if self.old.constraints[entry.constraint].kind == Kind::Zero {
                duals[entry.constraint][entry.position] = value;
            }
        }
        Point { x, duals }
    }

    fn forward(&self, Point { x, duals }: Point) -> Point {
        let slack = |(constraint, rows): (&Constraint, Range<usize>)| match constraint.kind {
            Kind::Zero => DMatrix::zeros(0, 1),
            _ => constraint.assemble(&rows.map(|row| self.primal.value(row, &x)).collect::<Vec<_>>()),
        };
        let mut slacks: Vec<_> = self.old.ranges().map(slack).collect();
        let free: Vec<_> =
            x.iter().zip(&self.pivots).filter(|(_, pivot)| pivot.is_none()).map(|(&x, _)| x).collect();
        slacks.push(DMatrix::from_vec(free.len(), 1, free));
        Point { x: self.unknowns.iter().map(|entry| entry.of(&duals)).collect(), duals: slacks }
    }
}

impl Dualize {
    /// A new constraint's value, moved into its cone. A multiplier has no allowance to lie outside.
    fn inside(&self, constraint: &Constraint, rows: Range<usize>, unknowns: &[f64]) -> DMatrix<f64> {
        let mut values: Vec<_> = rows.clone().map(|row| self.dual.value(row, unknowns)).collect();
        let sizes = &self.row_units[rows];
        if constraint.kind.is_separable() {
            return constraint.assemble(&values).map(|value| value.max(0.0));
        }
        let cone = constraint.cone();
        let violation = cone.violation(&values, sizes, &mut Workspace::new(Threads::ONE));
        if violation.amount > 0.0 {
            for one in cone.identity() {
                values[one.row] += SAFETY * violation.amount / violation.size * sizes[one.row];
            }
        }
        constraint.assemble(&values)
    }
}
