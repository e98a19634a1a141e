//! For the passes that only drop and regroup rows: makes the new problem, and maps the multipliers.

use std::ops::Range;
use std::rc::Rc;

use nalgebra::DMatrix;

use super::stage::{Postsolve, Stage, Unit};
use crate::cones::Kind;
use crate::problem::{Constraint, Point, Structure};
use crate::solver::functions::Selected;

/// One of the old rows, and the entry of its constraint's dual that goes with it.
#[derive(Clone, Copy)]
pub struct OldRow {
    pub row: usize,
    pub constraint: usize,
    pub position: (usize, usize),
}

/// Where the dual of a new constraint stands among the old duals.
enum DualSource {
    Whole(usize),
    Entries(Vec<OldRow>),
    Submatrix { constraint: usize, indices: Vec<usize> },
}

/// The new constraints, as they are collected.
#[derive(Default)]
pub struct Selector {
    constraints: Vec<Constraint>,
    sources: Vec<DualSource>,
    rows: Vec<usize>,
    pub drops_objective: bool,
}

impl Selector {
    pub fn keep_whole(&mut self, index: usize, constraint: &Constraint, rows: Range<usize>) {
        self.constraints.push(constraint.clone());
        self.sources.push(DualSource::Whole(index));
        self.rows.extend(rows);
    }

    /// Makes one constraint of a separable kind from these rows, if there are any.
    pub fn keep_entries(&mut self, kind: Kind, rows: Vec<OldRow>) {
        if !rows.is_empty() {
            self.constraints.push(Constraint::new("", kind, rows.len()));
            self.rows.extend(rows.iter().map(|old| old.row));
            self.sources.push(DualSource::Entries(rows));
        }
    }

    /// `part` is the old `constraint` on the rows and columns `indices`, and has these old rows.
    pub fn keep_submatrix(
        &mut self,
        constraint: usize,
        indices: Vec<usize>,
        part: Constraint,
        rows: &[usize],
    ) {
        self.constraints.push(part);
        self.sources.push(DualSource::Submatrix { constraint, indices });
        self.rows.extend(rows);
    }

    /// Keeps each part of the cone, as `Kind::parts` gives them, that passes the test.
    pub fn keep_parts_of(
        &mut self,
        index: usize,
        constraint: &Constraint,
        rows: Range<usize>,
        is_kept: impl Fn(Range<usize>) -> bool,
    ) {
        if constraint.kind.parts(rows.clone()).all(&is_kept) {
            self.keep_whole(index, constraint, rows);
        } else if constraint.kind.is_separable() {
            let kept = old_rows(index, constraint, rows).filter(|old| is_kept(old.row..old.row + 1));
            self.keep_entries(constraint.kind, kept.collect());
        }
    }

    /// The same for every cone.
    pub fn keep_parts(structure: &Structure, is_kept: impl Fn(Range<usize>) -> bool) -> Self {
        let mut selector = Self::default();
        for (index, (constraint, rows)) in structure.ranges().enumerate() {
            selector.keep_parts_of(index, constraint, rows, &is_kept);
        }
        selector
    }

    /// Makes these constraints the stage's own.
    pub fn apply(self, stage: &mut Stage) {
        let old = stage.structure();
        let shapes = old.constraints.iter().map(Constraint::shape).collect();
        let affine_rows = self.rows.iter().map(|&row| old.affine_rows[row]).collect();
        let row_units = self.rows.iter().map(|&row| stage.row_units[row]).collect();
        let (mut functions, pattern) = Selected::new(stage.functions(), old, self.rows);
        let mut structure = old.with_constraints(self.constraints, &pattern, affine_rows);
        if self.drops_objective {
            (functions.has_objective, structure.affine_objective) = (false, true);
            if structure.is_linear() {
                structure.hessian.clear();
            }
            stage.objective_unit = Unit { scale: stage.objective_unit.scale, ..Unit::ONE };
        }
        stage.row_units = row_units;
        stage.replace(functions, Rc::new(structure));
        stage.record(Selection { shapes, sources: self.sources });
    }
}

pub fn old_rows(index: usize, constraint: &Constraint, rows: Range<usize>) -> impl Iterator<Item = OldRow> {
    rows.zip(constraint.positions()).map(move |(row, position)| OldRow { row, constraint: index, position })
}

/// The affine rows of the constraints of one kind.
pub fn affine_rows(structure: &Structure, kind: Kind) -> impl Iterator<Item = OldRow> {
    (structure.ranges().enumerate())
        .filter(move |(_, (constraint, _))| constraint.kind == kind)
        .flat_map(|(index, (constraint, rows))| old_rows(index, constraint, rows))
        .filter(|old| structure.affine_rows[old.row])
}

struct Selection {
    /// Those of the old duals.
    shapes: Vec<(usize, usize)>,
    sources: Vec<DualSource>,
}

impl Postsolve for Selection {
    /// What was dropped gets a zero multiplier.
    fn backward(&self, point: Point) -> Point {
        let mut duals: Vec<_> =
            self.shapes.iter().map(|&(rows, columns)| DMatrix::zeros(rows, columns)).collect();
        for (source, dual) in self.sources.iter().zip(point.duals) {
            match source {
                DualSource::Whole(constraint) => duals[*constraint] = dual,
                DualSource::Entries(rows) => {
                    for (old, &value) in rows.iter().zip(&dual) {
                        duals[old.constraint][old.position] = value;
                    }
                }
                DualSource::Submatrix { constraint, indices } => {
                    for (&j, column) in indices.iter().zip(dual.column_iter()) {
                        for (&i, &value) in indices.iter().zip(column) {
                            duals[*constraint][(i, j)] = value;
                        }
                    }
                }
            }
        }
        Point { x: point.x, duals }
    }

    fn forward(&self, Point { x, duals }: Point) -> Point {
        let select = |source: &DualSource| match source {
            DualSource::Whole(constraint) => duals[*constraint].clone(),
            DualSource::Entries(rows) => {
                DMatrix::from_fn(rows.len(), 1, |k, _| duals[rows[k].constraint][rows[k].position])
            }
            DualSource::Submatrix { constraint, indices } => {
                DMatrix::from_fn(indices.len(), indices.len(), |i, j| {
                    duals[*constraint][(indices[i], indices[j])]
                })
            }
        };
        Point { x, duals: self.sources.iter().map(select).collect() }
    }
}
