//! Builds a model from its definition and its data.

use super::algebra::Grid;
use super::compiled::{Compiled, Packing};
use super::constraints;
use super::data::Data;
use super::declarations::{Declared, read_sizes};
use super::domain::{Places, require_domains};
use super::evaluate::Scope;
use super::graph::{Graph, Node, Scalar, evaluate};
use super::hidden::{Draft, Regime, attach};
use super::lazy::Lazy;
use super::matrix_function::MatrixFunction;
use super::outputs::Outputs;
use super::products::Form;
use super::requirement::Requirement;
use super::symmetry::{Dropped, Symmetry};
use super::syntax::{Definition, Element};
use crate::budget::Budget;
use crate::cones::KroneckerPattern;
use crate::error::Error;
use crate::problem::Structure;

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub definition: &'static Definition,
    pub params: &'a [Data],
    /// With these, each real param is param + t * rate, and t is one more variable, the last.
    pub rates: Option<&'a [Data]>,
    /// For the analysis: one for each hidden bound.
    pub regimes: &'a [Regime],
}

impl<'a> Inputs<'a> {
    pub fn new(definition: &'static Definition, params: &'a [Data]) -> Self {
        Self { definition, params, rates: None, regimes: &[] }
    }
}

/// Tuning: each unknown costs a node here, and vectors in the solver worth three more.
const NODES_PER_UNKNOWN: f64 = 4.0;

/// The model's own start, for which no objective or constraint is built.
pub fn start_alone(inputs: &Inputs, budget: &Budget) -> Result<Vec<Data>, Error> {
    let mut scope = Scope::new(inputs.definition, budget);
    let vars = declare(inputs, &mut scope)?;
    let x = start(&vars, &mut scope)?;
    Ok(Packing { vars, duals: Vec::new() }.unpack_vars(&x))
}

/// The model as written.
pub fn build(inputs: &Inputs, budget: &Budget) -> Result<Compiled, Error> {
    compile(inputs, budget, false)
}

/// The model, and after its own constraints those that keep its functions defined.
pub fn build_with_domains(inputs: &Inputs, budget: &Budget) -> Result<Compiled, Error> {
    compile(inputs, budget, true)
}

fn compile(inputs: &Inputs, budget: &Budget, keeps_domains: bool) -> Result<Compiled, Error> {
    let definition = inputs.definition;
    let mut scope = Scope::new(definition, budget);
    let vars = declare(inputs, &mut scope)?;
    let mut start = start(&vars, &mut scope)?;
    let mut places = Places::new();
    for binding in definition.lets {
        let place = format!("`let {}`", binding.name);
        scope.slots[binding.slot] = scope.lazily(&binding.value).map_err(|fault| fault.within(&place))?;
        places.push((scope.graph.nodes.len(), place));
    }
    let objective = scope.evaluate(&definition.objective).and_then(|value| value.scalar());
    let mut objective = objective.map_err(|fault| fault.within("the objective"))?;
    if definition.maximize {
        objective.coefficient *= -1.0;
    }
    places.push((scope.graph.nodes.len(), "the objective".into()));
    let mut requirements = Vec::new();
    let mut duals = Vec::new();
    for statement in definition.constraints {
        duals.push(constraints::collect(statement, &mut Vec::new(), &mut scope, &mut requirements)?);
        places.push((scope.graph.nodes.len(), statement.label.into()));
    }

    let Scope { mut graph, bounds, .. } = scope;
    let draft = Draft {
        graph: &mut graph,
        objective: &mut objective,
        requirements: &mut requirements,
        places: &mut places,
    };
    let hidden = attach(draft, bounds.all, inputs.regimes)?;
    start.resize(graph.variables, 0.0);
    if keeps_domains {
        require_domains(&mut graph, objective, &places, &mut requirements)?;
    }
    let mut symmetry = Symmetry::new(&graph, &start);
    check_logdets(&graph, &mut symmetry)?;
    let mut rows = Vec::new();
    let lower = |requirement: &Requirement| requirement.lower(&mut symmetry, &mut rows);
    let mut structure =
        Structure::new(graph.variables, requirements.iter().map(lower).collect::<Result<_, _>>()?);
    structure.maximize = definition.maximize;
    structure.domain_rows = keeps_domains.then(|| {
        let pairs = structure.constraints.iter().zip(&requirements);
        pairs.flat_map(|(constraint, requirement)| vec![requirement.is_domain; constraint.rows()]).collect()
    });
    let dropped = symmetry.dropped;
    graph.account.charge(dropped.iter().map(Dropped::bytes).sum());
    let factors = product_factors(&requirements, &mut structure);
    let compiled = Compiled::new(
        graph,
        structure,
        Outputs { objective: vec![objective], rows, factors },
        dropped,
        start,
        Packing { vars, duals },
        hidden,
    )?;
    match compiled.first_infinite_constant() {
        Some(place) => Err(infinite_constant(&place, inputs)),
        None => Ok(compiled),
    }
}

/// Gives every size, param and variable its value.
fn declare(inputs: &Inputs, scope: &mut Scope) -> Result<Vec<Declared>, Error> {
    let definition = inputs.definition;
    let origins: Vec<_> =
        read_sizes(definition, inputs.params, scope)?.into_iter().map(|(_, origin)| origin).collect();
    let sizes = if origins.is_empty() { String::new() } else { format!(" ({})", origins.join(", ")) };
    let mut params = Vec::new();
    for (declaration, data) in definition.params.iter().zip(inputs.params) {
        let param = Declared::new(declaration, scope)?;
        param.check(data, "the param", &sizes)?;
        params.push(param);
    }
    let vars = definition
        .vars
        .iter()
        .map(|declaration| Declared::new(declaration, scope))
        .collect::<Result<Vec<_>, _>>()?;
    let unknowns: f64 = vars.iter().map(Declared::entries).sum();
    scope.graph.reserve(NODES_PER_UNKNOWN * unknowns).map_err(|fault| fault.within("`vars`"))?;
    for var in &vars {
        scope.slots[var.declaration.slot] = Lazy::Ready(var.variable(0, &mut scope.graph));
    }
    let t = inputs.rates.map(|_| scope.graph.time());
    for (k, (param, data)) in params.iter().zip(inputs.params).enumerate() {
        let rate =
            inputs.rates.filter(|_| param.declaration.element != Element::Count).map(|rates| &rates[k]);
        if let Some(rate) = rate {
            param.check(rate, "the rate of change of", &sizes)?;
        }
        scope.slots[param.declaration.slot] = Lazy::Ready(param.param(data, rate.zip(t), &mut scope.graph));
    }
    Ok(vars)
}

fn start(vars: &[Declared], scope: &mut Scope) -> Result<Vec<f64>, Error> {
    let mut starts = Vec::new();
    for var in vars {
        let start = scope.evaluate(&var.declaration.start);
        starts
            .push(start.map_err(|fault| fault.within(&format!("the start of `{}`", var.declaration.name)))?);
    }
    let values = evaluate(&scope.graph.nodes, &vec![0.0; scope.graph.variables]);
    let mut x = Vec::with_capacity(scope.graph.variables);
    for (var, start) in vars.iter().zip(&starts) {
        let data = var.start(0, start, &values);
        var.check(&data, "the start of", "")?;
        var.pack(&data, &mut x);
    }
    x.resize(scope.graph.variables, 0.0);
    Ok(x)
}

fn check_logdets(graph: &Graph, symmetry: &mut Symmetry) -> Result<(), Error> {
    for node in &graph.nodes {
        let Node::Matrix(call) = node else { continue };
        if call.function == MatrixFunction::Logdet {
            symmetry.require("the argument of logdet", &Grid::of_call(call))?;
        }
    }
    Ok(())
}

/// Describes the Kronecker structure of each block, and returns the entries of its factors.
fn product_factors(requirements: &[Requirement], structure: &mut Structure) -> Vec<Scalar> {
    let mut factors = Vec::new();
    for (constraint, Requirement { products, .. }) in structure.constraints.iter_mut().zip(requirements) {
        let Some(first) = products.first() else { continue };
        let start = factors.len();
        for factor in products.iter().flat_map(|product| [&product.left, &product.right]) {
            factors.extend(factor.entries().iter());
        }
        constraint.kronecker = Some(KroneckerPattern {
            first_variable: first.first_variable,
            shape: (first.left.columns, first.right.columns),
            is_symmetric: first.form == Form::Symmetric,
            terms: products.len(),
            factors: start..factors.len(),
        });
    }
    structure.factors = factors.len();
    factors
}

fn infinite_constant(place: &str, inputs: &Inputs) -> Error {
    fn is_finite(data: &Data) -> bool {
        match data {
            Data::Matrix(matrix) => matrix.iter().all(|entry| entry.is_finite()),
            Data::List(items) => items.iter().all(is_finite),
        }
    }
    let params = inputs.definition.params.iter().zip(inputs.params);
    let names: Vec<_> =
        params.filter(|(_, data)| !is_finite(data)).map(|(param, _)| format!("`{}`", param.name)).collect();
    Error::Data(if names.is_empty() {
        format!("a constant in {place} overflows")
    } else {
        format!(
            "{place} uses an infinite entry of the param {}, which is allowed only as a bound",
            names.join(" or ")
        )
    })
}
