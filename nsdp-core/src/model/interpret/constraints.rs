//! Turns the statements of `subject_to` into requirements.

use super::evaluate::Scope;
use crate::cones::Kind;
use crate::error::Error;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::lower::domain::Places;
use crate::model::lower::duals::DualLayout;
use crate::model::lower::polynomials::{self, Lowering, identity};
use crate::model::lower::requirement::Requirement;
use crate::model::syntax::{Region, Relation, Statement, Term};
use crate::model::values::operations;
use crate::model::values::quantity::Quantity;
use crate::model::values::value::{Value, common_shape, misfit};

pub struct Collector<'a> {
    pub requirements: Vec<Requirement>,
    pub places: &'a mut Places,
}

fn count_constraints(statements: &[Statement]) -> usize {
    let count = |statement: &Statement| match statement {
        Statement::Let(_) => 0,
        Statement::Constraint(..) => 1,
        Statement::Family(.., members) => count_constraints(members),
    };
    statements.iter().map(count).sum()
}

impl Collector<'_> {
    /// Returns the layout of each constraint's dual, in the order written.
    pub fn collect(
        &mut self,
        statements: &'static [Statement],
        scope: &mut Scope,
    ) -> Result<Vec<DualLayout>, Error> {
        let mut duals = Vec::new();
        for statement in statements {
            match statement {
                Statement::Let(binding) => {
                    let place = format!("`let {}`", binding.name);
                    scope.bind(binding).map_err(|fault| fault.within(&scope.loops.locate(&place)))?;
                    self.end(&place, &scope.graph);
                }
                Statement::Constraint(label, relation) => {
                    let name = scope.loops.locate(label);
                    duals.push(self.relate(relation, &name, scope).map_err(|fault| fault.within(&name))?);
                    self.end(label, &scope.graph);
                }
                Statement::Family(label, loops, members) => {
                    let name = scope.loops.locate(label);
                    let mut families = vec![Vec::new(); count_constraints(members)];
                    let visit = &mut |scope: &mut Scope| {
                        let duals = self.collect(members, scope).map_err(Fault::Fatal)?;
                        families.iter_mut().zip(duals).for_each(|(family, dual)| family.push(dual));
                        Ok(())
                    };
                    scope.for_each(loops, visit).map_err(|fault| fault.within(&name))?;
                    duals.extend(families.into_iter().map(DualLayout::Family));
                }
            }
        }
        Ok(duals)
    }

    /// Notes that the latest nodes belong to this place.
    fn end(&mut self, place: &str, graph: &Graph) {
        match self.places.last_mut() {
            Some((end, latest)) if latest == place => *end = graph.nodes.len(),
            _ => self.places.push((graph.nodes.len(), place.into())),
        }
    }

    fn require(&mut self, requirement: Requirement, graph: &mut Graph) -> Result<(), Fault> {
        graph.account.charge(requirement.bytes());
        self.requirements.push(requirement);
        graph.reserve(0.0)
    }

    fn relate(
        &mut self,
        relation: &'static Relation,
        name: &str,
        scope: &mut Scope,
    ) -> Result<DualLayout, Fault> {
        let first = self.requirements.len();
        let side_names =
            || ["lower", "upper"].map(|side| format!("the {side} side of {name}")).into_iter().enumerate();
        let shape = match relation {
            Relation::Sos(polynomial, regions, degree) => {
                return self.sos(polynomial, regions, degree.as_ref(), name, scope);
            }
            Relation::Identity(difference, is_scalar) => {
                let (rows, layout) = identity(
                    &scope.real(difference)?,
                    &mut scope.symbols,
                    &mut scope.proofs,
                    &mut scope.graph,
                )?;
                self.require(Requirement::new(name.into(), Kind::Zero, rows), &mut scope.graph)?;
                return Ok(DualLayout::Identity {
                    requirement: first,
                    layout: Box::new(layout),
                    is_scalar: *is_scalar,
                });
            }
            Relation::Between(lower, middle, upper) => {
                let sides = [scope.real(lower)?, scope.real(middle)?, scope.real(upper)?];
                let shape = common_shape(&sides)?;
                for (k, name) in side_names() {
                    let margin = margin(&sides[k + 1], &sides[k], shape, &mut scope.graph)?;
                    self.require(Requirement::new(name, Kind::Nonnegative, margin), &mut scope.graph)?;
                }
                return Ok(DualLayout::TwoSided { lower: first, shape });
            }
            Relation::BetweenMatrices(lower, middle, upper) => {
                let sides = [scope.array(lower)?, scope.array(middle)?, scope.array(upper)?];
                let mut shapes = Vec::new();
                for (k, name) in side_names() {
                    shapes.push(self.above(name, &sides[k + 1], &sides[k], &mut scope.graph)?);
                }
                if shapes[0] != shapes[1] {
                    return Err(misfit("the bounds must have one order", shapes[0], shapes[1]));
                }
                return Ok(DualLayout::TwoSided { lower: first, shape: shapes[0] });
            }
            Relation::AtLeast(larger, smaller) => {
                let sides = [scope.real(larger)?, scope.real(smaller)?];
                let shape = common_shape(&sides)?;
                let margin = margin(&sides[0], &sides[1], shape, &mut scope.graph)?;
                self.require(Requirement::new(name.into(), Kind::Nonnegative, margin), &mut scope.graph)?;
                shape
            }
            Relation::Equal(left, right) => {
                let sides = [(1.0, scope.array(left)?), (-1.0, scope.array(right)?)];
                let graph = &mut scope.graph;
                let difference = Quantity::add(&sides, graph)?.value;
                self.require(Requirement::zero(name.into(), &difference, graph)?, graph)?;
                difference.shape()
            }
            Relation::Semidefinite(larger, smaller) => {
                self.above(name.into(), &scope.array(larger)?, &scope.array(smaller)?, &mut scope.graph)?
            }
        };
        Ok(DualLayout::One { requirement: first, shape })
    }

    fn sos(
        &mut self,
        polynomial: &'static Term,
        written: &'static [Region],
        degree: Option<&'static Term>,
        name: &str,
        scope: &mut Scope,
    ) -> Result<DualLayout, Fault> {
        let matrix = scope.real(polynomial)?.matrix(&scope.graph);
        operations::order(&matrix)?;
        let mut regions = Vec::new();
        for region in written {
            let (term, kind) = match region {
                Region::Nonnegative(term) => (term, Kind::Nonnegative),
                Region::Zero(term) => (term, Kind::Zero),
                Region::Semidefinite(term) => (term, Kind::Semidefinite),
            };
            let value = scope.real(term)?.matrix(&scope.graph);
            if kind == Kind::Semidefinite && operations::order(&value)? > 1 {
                regions.push(polynomials::Region::Matrix((*value).clone()));
            } else {
                let entry = |&polynomial| polynomials::Region::Entry(polynomial, kind == Kind::Zero);
                regions.extend(value.entries().iter().map(entry));
            }
        }
        let degree = degree.map(|degree| scope.size(degree)).transpose()?;
        let (Scope { graph, symbols, claims, proofs, .. }, position) = (scope, self.requirements.len());
        Lowering { name, position, graph, symbols, claims, proofs }
            .prove(&matrix, &regions, degree)
            .map(DualLayout::Proof)
    }

    /// Requires a matrix inequality, and returns its shape.
    fn above(
        &mut self,
        name: String,
        larger: &Quantity,
        smaller: &Quantity,
        graph: &mut Graph,
    ) -> Result<(usize, usize), Fault> {
        let difference = Quantity::add(&[(1.0, larger.clone()), (-1.0, smaller.clone())], graph)?;
        let shape = difference.value.shape();
        if shape.0 != shape.1 {
            return Err(misfit("the sides must be square", larger.value.shape(), smaller.value.shape()));
        }
        self.require(Requirement::semidefinite(name, &difference, graph)?, graph)?;
        Ok(shape)
    }
}

/// larger - smaller. An infinite bound leaves the constant 1, which the solver drops.
fn margin(
    larger: &Value,
    smaller: &Value,
    (rows, columns): (usize, usize),
    graph: &mut Graph,
) -> Result<Grid, Fault> {
    graph.reserve((rows * columns) as f64)?;
    let entry = |k| match (larger.entry(k).as_constant(), smaller.entry(k).as_constant()) {
        (Some(f64::INFINITY), _) | (_, Some(f64::NEG_INFINITY)) => Ok(Scalar::constant(1.0)),
        (Some(f64::NEG_INFINITY), _) | (_, Some(f64::INFINITY)) => Err(Fault::Invalid(format!(
            "entry {k} has an infinite bound on the wrong side, which nothing can meet"
        ))),
        _ => Ok(graph.difference(larger.entry(k), smaller.entry(k))),
    };
    Ok(Grid::new(rows, columns, (0..rows * columns).map(entry).collect::<Result<_, _>>()?))
}
