//! A problem between two passes, with the way back through those that it has had.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use crate::linalg::hermitian::is_embedding;
use crate::linalg::sparse::{Lists, distinct};
use crate::problem::{Constraint, Gauge, NaturalUnits, Point, Problem, Sample, Structure};
use crate::solver::functions::{AsWritten, Functions};

/// Tuning: a smaller block gains nothing from being known as an embedding, and may look like one by chance.
const LEAST_EMBEDDING: usize = 6;

/// Turns a problem into a smaller or better one, its start included, and records the way back.
/// Returns what it did, for the log, or `None` if there was nothing to do.
pub type Pass = fn(&mut Stage) -> Option<String>;

/// Maps points across one change of a problem.
pub trait Postsolve {
    /// The way back: a KKT point, a certificate of infeasibility or a ray of the new problem gives
    /// one of the old.
    fn backward(&self, point: Point) -> Point;

    /// The way forward, for a warm start.
    fn forward(&self, point: Point) -> Point;
}

/// How the objective, a row or a variable stands to the model's own, which the certificate will judge.
#[derive(Clone, Copy)]
pub struct Unit {
    /// It is the model's times this.
    pub scale: f64,
    /// Its natural unit.
    pub natural: f64,
    /// The size below which its errors count as absolute. That is never above the model's own unit,
    /// so that a run goes on for as long as it can even if the natural one is too large.
    pub floor: f64,
    /// As in `Gauge`, as is the next.
    pub most_terms: f64,
    pub is_wall: bool,
}

impl Unit {
    pub const ONE: Self =
        Self { scale: 1.0, natural: 1.0, floor: 1.0, most_terms: f64::INFINITY, is_wall: false };

    pub fn as_written(natural: f64) -> Self {
        Self { natural, floor: natural.min(1.0), ..Self::ONE }
    }

    fn of_row(&Gauge { unit, floor, most_terms, is_wall }: &Gauge) -> Self {
        Self { scale: 1.0, natural: unit, floor: floor.min(1.0), most_terms, is_wall }
    }

    pub fn multiply(&mut self, factor: f64) {
        for size in [&mut self.scale, &mut self.natural, &mut self.floor, &mut self.most_terms] {
            *size *= factor;
        }
    }
}

/// The rows at the start, with their derivatives.
pub struct Expansion {
    pub values: Vec<f64>,
    /// For each row: the variables whose derivative is not zero, with that derivative.
    pub slopes: Lists<(u32, f64)>,
}

#[derive(Clone)]
pub struct Stage<'a> {
    functions: Rc<dyn Functions + 'a>,
    structure: Rc<Structure>,
    pub start: Vec<f64>,
    pub objective_unit: Unit,
    pub row_units: Vec<Unit>,
    pub variable_units: Vec<Unit>,
    /// Whether the engine is to work in the natural units, and whether those are not the model's own.
    pub wants_natural_units: bool,
    pub has_awkward_units: bool,
    /// Whether the passes that change the variables or the cones may run, and whether one has.
    pub may_reformulate: bool,
    pub is_reformulated: bool,
    /// Whether a step must stay on its side of every pole.
    pub keeps_sides: bool,
    /// Whether this is the dual of the model.
    pub is_dual: bool,
    expansion: Rc<OnceCell<Expansion>>,
    /// What each pass did.
    pub summaries: Vec<String>,
    changes: Vec<Rc<dyn Postsolve>>,
    /// The problem with its forced zeros as equalities, and no other change.
    faces: Option<Rc<Self>>,
}

impl<'a> Stage<'a> {
    /// The model as written.
    pub fn new(
        problem: &'a dyn Problem,
        structure: Rc<Structure>,
        units: &NaturalUnits,
        start: Vec<f64>,
    ) -> Self {
        let mut stage = Self {
            functions: Rc::new(AsWritten { problem, structure: Rc::clone(&structure) }),
            structure,
            start,
            objective_unit: Unit::as_written(units.objective),
            row_units: units.rows.iter().map(Unit::of_row).collect(),
            variable_units: units.variables.iter().copied().map(Unit::as_written).collect(),
            wants_natural_units: true,
            has_awkward_units: false,
            may_reformulate: false,
            is_reformulated: false,
            keeps_sides: true,
            is_dual: false,
            expansion: Rc::default(),
            summaries: Vec::new(),
            changes: Vec::new(),
            faces: None,
        };
        stage.keep_faces();
        stage
    }

    pub(super) fn keep_faces(&mut self) {
        self.faces = Some(Rc::new(Self { faces: None, expansion: Rc::default(), ..self.clone() }));
    }

    /// The way back as far as the problem with its forced zeros as equalities.
    pub fn back_to_faces(&self, point: Point) -> (&Self, Point) {
        let faces = self.faces.as_deref().unwrap_or(self);
        let later = self.changes[faces.changes.len()..].iter().rev();
        (faces, later.fold(point, |point, change| change.backward(point)))
    }

    /// As if this were the model as written.
    pub fn without_past(&self) -> Self {
        Self { changes: Vec::new(), faces: None, ..self.clone() }
    }

    pub fn presolved(mut self, passes: &[Pass]) -> Self {
        for pass in passes {
            let summary = pass(&mut self);
            self.summaries.extend(summary);
        }
        self
    }

    /// Applies a pass that changes the variables or the cones, which a plan can do without.
    pub fn reformulate(&mut self, pass: Pass) -> Option<String> {
        self.may_reformulate.then(|| pass(self))?.inspect(|_| self.is_reformulated = true)
    }

    pub fn record(&mut self, change: impl Postsolve + 'static) {
        self.changes.push(Rc::new(change));
    }

    /// To the model as written.
    pub fn backward(&self, point: Point) -> Point {
        self.changes.iter().rev().fold(point, |point, change| change.backward(point))
    }

    /// From the model as written.
    pub fn forward(&self, point: Point) -> Point {
        self.changes.iter().fold(point, |point, change| change.forward(point))
    }

    pub fn functions(&self) -> Rc<dyn Functions + 'a> {
        Rc::clone(&self.functions)
    }

    pub fn structure(&self) -> &Rc<Structure> {
        &self.structure
    }

    pub fn replace(&mut self, functions: impl Functions + 'a, structure: Rc<Structure>) {
        self.functions = Rc::new(functions);
        self.structure = structure;
        self.expansion = Rc::default();
    }

    pub fn expansion(&self) -> &Expansion {
        self.expansion.get_or_init(|| {
            let Sample { rows: values, jacobian, .. } = self.functions.sample(&self.structure, &self.start);
            let nonzeros = self.structure.jacobian.iter().zip(&jacobian).filter(|&(_, &slope)| slope != 0.0);
            let slopes =
                Lists::group(values.len(), nonzeros.map(|(&(row, i), &slope)| (row, (i as u32, slope))));
            Expansion { values, slopes }
        })
    }

    /// How many variables have a slope in these rows.
    pub fn variables_in(&self, rows: Range<usize>) -> usize {
        let slopes = &self.expansion().slopes;
        distinct(&slopes.items()[slopes.span(rows)].iter().map(|&(i, _)| i).collect::<Vec<_>>()).len()
    }

    /// For a block that embeds a Hermitian matrix, as far as the start shows: the order of that.
    pub fn hermitian_order(&self, constraint: &Constraint, rows: Range<usize>) -> Option<usize> {
        let is_multiple = |a: usize, sign: f64, b: usize| {
            let (Expansion { values, slopes }, a, b) = (self.expansion(), rows.start + a, rows.start + b);
            values[a] == sign * values[b]
                && slopes[a].iter().copied().eq(slopes[b].iter().map(|&(i, slope)| (i, sign * slope)))
        };
        let may_be = constraint.kind.is_matrix() && constraint.size >= LEAST_EMBEDDING;
        (may_be && is_embedding(constraint.size, &Vec::from_iter(constraint.positions()), is_multiple))
            .then_some(constraint.size / 2)
    }

    pub fn is_constant(&self, row: usize) -> bool {
        self.structure.affine_rows[row] && self.expansion().slopes[row].is_empty()
    }
}
