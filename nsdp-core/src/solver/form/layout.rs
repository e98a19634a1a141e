//! Where each cone stands among the rows and the multipliers, and what else is fixed in a form.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::completion::{Completion, completions};
use super::roles::{Role, roles};
use crate::cones::{Cone, Derivatives, Kind, Shape};
use crate::linalg::sparse::Lists;
use crate::problem::Sample;
use crate::solver::functions::Functions;
use crate::solver::passes::Unit;
use crate::solver::rules::{AFFINE_BLOCKS, NONLINEAR_BLOCKS, Rules, SCALAR_ROWS, WALLS};

/// Tuning: blocks with fewer entries in all take less time than the waking of a thread.
const LEAST_SHARED_ENTRIES: usize = 20_000;
/// Tuning: a block with more than one in so many of them had better have all the threads itself.
const LEAST_SHARED_PARTS: usize = 3;

/// Functions whose rows are in the order of a layout.
pub trait Form: Functions {
    fn layout(&self) -> &Layout;

    /// Whether it is the dual of the model, whose variables are then its multipliers.
    fn is_dual(&self) -> bool {
        false
    }

    /// The objective and the rows.
    fn evaluate(&self, x: &[f64]) -> (f64, Vec<f64>) {
        let mut rows = vec![0.0; self.layout().rows()];
        (self.values(x, &mut rows), rows)
    }

    /// Where a row has a variable of its own, moves that so as to put the row on its target. Returns the
    /// change in the objective.
    fn absorb(&self, _x: &mut [f64], _rows: &mut [f64], _targets: &[f64]) -> f64 {
        0.0
    }

    /// Whether the values and the first derivatives are finite, and no wall has been passed.
    fn is_defined(&self, x: &[f64]) -> bool {
        let (objective, rows) = self.evaluate(x);
        let mut gradient = vec![0.0; x.len()];
        let mut jacobian = vec![0.0; self.layout().jacobian_length()];
        self.derivatives(x, &mut gradient, &mut jacobian);
        let is_within_walls =
            rows.iter().zip(&self.layout().row_units).all(|(&row, unit)| row > 0.0 || !unit.is_wall);
        is_within_walls && Sample { objective, rows, gradient, jacobian }.is_finite()
    }
}

/// One cone of a layout.
pub struct Place {
    pub kind: Kind,
    pub cone: Arc<dyn Cone>,
    rows: Range<usize>,
    duals: Range<usize>,
    pub is_affine: bool,
}

impl Place {
    pub fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    pub fn duals(&self) -> Range<usize> {
        self.duals.clone()
    }

    /// See `Shape::weight`.
    pub fn weight(&self) -> f64 {
        self.cone.shape().weight
    }

    /// <S, Z> where S Z is the weight times the identity.
    pub fn total_weight(&self) -> f64 {
        self.weight() * self.cone.identity().len() as f64
    }
}

/// What a layout is made from.
#[derive(Clone)]
pub struct Outline {
    pub variables: usize,
    /// The separable ones first, from the equalities on. Neighbours of one such kind are merged.
    pub cones: Vec<(Kind, Arc<dyn Cone>)>,
    /// The variables of each row.
    pub jacobian: Lists<u32>,
    /// How many entries of Kronecker factors follow the Jacobian's values.
    pub factors: usize,
    pub hessian: Arc<[(u32, u32)]>,
    pub affine_rows: Vec<bool>,
    pub affine_objective: bool,
    pub objective_unit: Unit,
    pub row_units: Vec<Unit>,
    pub variable_units: Vec<Unit>,
    /// As in `Structure`, as is the next.
    pub has_dimacs_errors: bool,
    pub has_systems: bool,
}

/// An outline, with what follows from it.
pub struct Layout {
    outline: Outline,
    /// The first so many rows and multipliers are the paper's g and y.
    pub equalities: usize,
    /// The first so many rows are those of separable cones. The cones after them are *blocks*.
    pub separable_rows: usize,
    pub places: Vec<Place>,
    /// The order of X(x), with the scalar inequalities on its diagonal: the paper's p.
    pub degree: f64,
    pub has_affine_constraints: bool,
    pub is_linear: bool,
    pub has_walls: bool,
    /// For each row: whether it is a bound on one variable.
    pub is_bound: Vec<bool>,
    /// Whether threads should each take whole cones, since there are many and none is far the largest.
    pub shares_cones: bool,
    pub rules: &'static Rules,
    pub roles: Vec<Role>,
    /// Only a nonlinear problem with no equalities has any. The dual of a linear one does without such variables.
    pub completions: Vec<Completion>,
}

impl Deref for Layout {
    type Target = Outline;

    fn deref(&self) -> &Outline {
        &self.outline
    }
}

fn place(cones: &[(Kind, Arc<dyn Cone>)], affine_rows: &[bool]) -> Vec<Place> {
    let mut places: Vec<Place> = Vec::new();
    for group in cones.chunk_by(|(a, _), (b, _)| a == b && a.is_separable()) {
        let kind = group[0].0;
        let cone = match group {
            [(_, only)] => Arc::clone(only),
            _ => kind.cone(Shape::vector(group.iter().map(|(_, cone)| cone.rows()).sum())),
        };
        let first_row = places.last().map_or(0, |last| last.rows.end);
        let first_dual = places.last().map_or(0, |last| last.duals.end);
        let rows = first_row..first_row + cone.rows();
        let duals = first_dual..first_dual + cone.duals();
        let is_affine = affine_rows[rows.clone()].iter().all(|&affine| affine);
        if !rows.is_empty() {
            places.push(Place { kind, cone, rows, duals, is_affine });
        }
    }
    places
}

impl Layout {
    pub fn new(outline: Outline) -> Self {
        let Outline { variables, ref jacobian, ref hessian, ref affine_rows, .. } = outline;
        let places = place(&outline.cones, affine_rows);
        let (separable, blocks) = places.split_at(places.partition_point(|place| place.kind.is_separable()));
        let has_walls = outline.row_units.iter().any(|unit| unit.is_wall);
        let rules = if has_walls && blocks.iter().all(|block| block.is_affine) {
            &WALLS
        } else if blocks.is_empty() {
            &SCALAR_ROWS
        } else if blocks.iter().all(|block| block.is_affine) {
            &AFFINE_BLOCKS
        } else {
            &NONLINEAR_BLOCKS
        };
        let equalities =
            places.first().filter(|place| place.kind == Kind::Zero).map_or(0, |place| place.rows.end);
        let separable_rows = separable.last().map_or(0, |place| place.rows.end);
        let is_bound = |row: usize| {
            (equalities..separable_rows).contains(&row) && affine_rows[row] && jacobian[row].len() == 1
        };
        let has_affine_constraints = places.iter().all(|place| place.is_affine);
        let entries = blocks.iter().map(|block| block.duals.len());
        let (total, largest) = (entries.clone().sum::<usize>(), entries.max().unwrap_or(0));
        let is_linear = has_affine_constraints && outline.affine_objective;
        Self {
            completions: if is_linear || equalities > 0 {
                Vec::new()
            } else {
                let cones = places
                    .iter()
                    .map(|it| (it.rows(), (it.kind == Kind::Semidefinite).then(|| it.cone.shape())));
                completions(variables, jacobian, hessian, &Vec::from_iter(cones))
            },
            equalities,
            separable_rows,
            degree: places.iter().map(|place| place.cone.identity().len()).sum::<usize>() as f64,
            shares_cones: total >= LEAST_SHARED_ENTRIES && largest * LEAST_SHARED_PARTS <= total,
            places,
            is_bound: (0..jacobian.len()).map(is_bound).collect(),
            has_affine_constraints,
            is_linear,
            has_walls,
            rules,
            roles: if rules.stays_inside { roles(variables, hessian) } else { vec![Role::Plain; variables] },
            outline,
        }
    }

    /// What it was made from, for a problem that is derived from this one.
    pub fn outline(&self) -> Outline {
        Outline { has_dimacs_errors: false, ..self.outline.clone() }
    }

    pub fn rows(&self) -> usize {
        self.jacobian.len()
    }

    pub fn multipliers(&self) -> usize {
        self.places.last().map_or(0, |place| place.duals.end)
    }

    pub fn jacobian_length(&self) -> usize {
        self.jacobian.total() + self.factors
    }

    pub fn has_nonlinear_equalities(&self) -> bool {
        self.affine_rows[..self.equalities].contains(&false)
    }

    /// The cones that are not separable.
    pub fn blocks(&self) -> &[Place] {
        &self.places[self.places.partition_point(|place| place.kind.is_separable())..]
    }

    /// Each cone with its part of a vector, whose `range` is `Place::rows` or `Place::duals`.
    pub fn split<'a>(
        &'a self,
        mut whole: &'a mut [f64],
        range: fn(&Place) -> Range<usize>,
    ) -> impl Iterator<Item = (&'a Place, &'a mut [f64])> + Send {
        self.places.iter().filter_map(move |place| Some((place, whole.split_off_mut(..range(place).len())?)))
    }

    /// The blocks that have a weight.
    pub fn weighted(&self) -> impl Iterator<Item = &Place> {
        self.blocks().iter().filter(|block| block.weight() > 0.0)
    }

    /// The variables with this role.
    pub fn with_role(&self, role: Role) -> impl Iterator<Item = usize> + Clone {
        (0..self.variables).filter(move |&i| self.roles[i] == role)
    }

    /// The variables of the completions.
    pub fn completing(&self) -> impl Iterator<Item = usize> {
        self.completions.iter().flat_map(|completion| &completion.pivots).map(|&(variable, _)| variable)
    }

    /// The weights λ for which λ's = <S, Z>.
    pub fn gather(&self, z: &[f64], lambda: &mut [f64]) {
        for place in &self.places {
            place.cone.gather(&z[place.duals()], &mut lambda[place.rows()]);
        }
    }

    pub fn derivatives<'a>(&'a self, place: &Place, values: &'a [f64]) -> Derivatives<'a> {
        Derivatives { pattern: &self.jacobian, values, rows: place.rows(), is_affine: place.is_affine }
    }
}
