//! Builds a model from its definition and its data.

use super::compiled::{Compiled, Packing};
use super::coordinates::Coordinates;
use super::derivatives::outputs::Outputs;
use super::graph::{Fault, Scalar, evaluate};
use super::interpret::constraints::Collector;
use super::interpret::declarations::{Declared, Layout, read_sizes, within};
use super::interpret::elements::Array;
use super::interpret::evaluate::Scope;
use super::lower::domain::{Places, require_domains, require_zeros};
use super::lower::duals::DualLayout;
use super::lower::hidden::{Draft, Regime, attach};
use super::lower::polynomials::{Proofs, Scales, Survey, build_grams};
use super::lower::requirement::Requirement;
use super::lower::symmetry::{Dropped, Symmetry};
use super::stabilising::stabilising;
use super::syntax::{Definition, Element};
use super::values::data::Data;
use super::values::products::Form;
use crate::budget::Budget;
use crate::cones::{Kind, KroneckerPattern, Unknowns};
use crate::error::Error;
use crate::problem::{Problem, Structure};
use crate::system::focus::Focus;

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub definition: &'static Definition,
    pub params: &'a [Data],
    /// With these, each real param is param + t * rate, and t is one more variable, the last.
    pub rates: Option<&'a [Data]>,
    /// For the analysis: one for each hidden bound.
    pub regimes: &'a [Regime],
    /// The variables, if they are not the model's own.
    pub coordinates: Option<&'a Coordinates>,
    /// How far the sparse proofs have been widened.
    pub width: usize,
    /// If there are any: the model is the search for a point where the systems with these numbers are stable.
    pub stabilised: &'a [usize],
    /// For the analysis: the peaks that the rows of each H-infinity norm stand for.
    pub focus: &'a [Focus],
}

impl<'a> Inputs<'a> {
    pub fn new(definition: &'static Definition, params: &'a [Data]) -> Self {
        Self {
            definition,
            params,
            rates: None,
            regimes: &[],
            coordinates: None,
            width: 0,
            stabilised: &[],
            focus: &[],
        }
    }
}

/// Tuning: each unknown costs a node here, and vectors in the solver worth three more.
const NODES_PER_UNKNOWN: f64 = 4.0;

/// The model's own start, for which no objective or constraint is built.
pub fn start_alone(inputs: &Inputs, budget: &Budget) -> Result<Vec<Data>, Error> {
    let mut scope = Scope::new(inputs.definition, budget);
    let vars = declare(inputs, &mut scope)?;
    let x = start(&vars, &mut scope)?;
    Ok(Packing { vars, ..Packing::default() }.unpack_vars(&x))
}

/// The model as written.
pub fn build(inputs: &Inputs, budget: &Budget) -> Result<Compiled, Error> {
    compile(inputs, budget, false)
}

/// The model, and after its own constraints those that keep its functions defined.
pub fn build_with_domains(inputs: &Inputs, budget: &Budget) -> Result<Compiled, Error> {
    compile(inputs, budget, true)
}

/// What a walk of the model gives, beside its scope.
struct Walk {
    vars: Vec<Declared>,
    start: Vec<f64>,
    places: Places,
    objective: Scalar,
    requirements: Vec<Requirement>,
    duals: Vec<DualLayout>,
}

fn walk(inputs: &Inputs, scope: &mut Scope) -> Result<Walk, Error> {
    let definition = inputs.definition;
    let vars = declare(inputs, scope)?;
    let start = if scope.proofs.survey.is_some() { Vec::new() } else { start(&vars, scope)? };
    let mut places = Places::new();
    for binding in definition.lets {
        let place = format!("`let {}`", binding.name);
        scope.bind(binding).map_err(|fault| fault.within(&place))?;
        places.push((scope.graph.nodes.len(), place));
    }
    let objective = scope.real(&definition.objective).and_then(|value| value.scalar());
    let mut objective = objective.map_err(|fault| fault.within("the objective"))?;
    if definition.maximize {
        objective.coefficient *= -1.0;
    }
    places.push((scope.graph.nodes.len(), "the objective".into()));
    let mut collector = Collector { requirements: Vec::new(), places: &mut places };
    let duals = collector.collect(definition.constraints, scope)?;
    let requirements = collector.requirements;
    scope.claims.end_waiting(&mut scope.graph).map_err(|fault| fault.within("the model"))?;
    Ok(Walk { vars, start, places, objective, requirements, duals })
}

/// With the charts of the polynomials. They do not depend on the rates, so that the analysis has the same.
fn surveyed(inputs: &Inputs, budget: &Budget) -> Result<Proofs, Error> {
    let mut proofs = Proofs { width: inputs.width, ..Proofs::default() };
    if !inputs.definition.indeterminates.is_empty() {
        let mut scope = Scope::new(inputs.definition, budget);
        scope.proofs.survey = Some(Survey::default());
        let Walk { requirements, .. } = walk(&Inputs { rates: None, ..*inputs }, &mut scope)?;
        let zeros = requirements.iter().filter(|it| it.kind == Kind::Zero).flat_map(|it| it.value.stored());
        proofs.atlas = scope.proofs.survey.unwrap_or_default().atlas(zeros.map(|zero| zero.node));
    }
    Ok(proofs)
}

fn compile(inputs: &Inputs, budget: &Budget, keeps_domains: bool) -> Result<Compiled, Error> {
    let definition = inputs.definition;
    let mut scope = Scope::new(definition, budget);
    scope.proofs = surveyed(inputs, budget)?;
    let Walk { vars, mut start, mut places, mut objective, mut requirements, duals } =
        walk(inputs, &mut scope)?;
    let Scope { mut graph, mut bounds, mut claims, symbols, proofs, .. } = scope;
    let written = requirements.len();
    let (mut proofs, mut leaves) = build_grams(proofs, &symbols, &mut requirements, &mut graph)?;
    require_zeros(&graph, std::mem::take(&mut claims.vanishing), &mut requirements);
    if !inputs.stabilised.is_empty() {
        let excess = stabilising(inputs.stabilised, &mut requirements, &mut bounds, &mut graph);
        objective = excess.map_err(|fault| fault.within("the search for a stable point"))?;
    }
    let draft = &mut Draft {
        graph: &mut graph,
        objective: &mut objective,
        requirements: &mut requirements,
        places: &mut places,
        claims: &mut claims,
        proofs: &mut proofs,
    };
    let hidden = attach(draft, bounds.all, inputs.regimes, &mut leaves)?;
    if !leaves.is_empty() {
        draft.make_variables(&leaves);
    }
    let unknowns = graph.variables - usize::from(graph.has_time());
    let auxiliary = unknowns - leaves.len()..unknowns;
    start.resize(graph.variables, 0.0);
    if keeps_domains {
        require_domains(&mut graph, objective, &places, &mut requirements)?;
    }
    let mut symmetry = Symmetry::new(&graph, &start);
    claims.mirrored.into_iter().try_for_each(|(subject, grid)| symmetry.require(&subject, &grid))?;
    let mut rows = Vec::new();
    let lower = |requirement: &Requirement| requirement.lower(&mut symmetry, &mut rows);
    let (constraints, readings) = requirements.iter().map(lower).collect::<Result<_, _>>()?;
    let mut structure = Structure::new(graph.variables, constraints);
    structure.auxiliary = auxiliary;
    structure.maximize = definition.maximize && inputs.stabilised.is_empty();
    structure.domain_rows = keeps_domains.then(|| {
        let pairs = structure.constraints.iter().zip(&requirements);
        pairs.flat_map(|(constraint, requirement)| vec![requirement.is_domain; constraint.rows()]).collect()
    });
    let dropped = symmetry.dropped;
    graph.account.charge(dropped.iter().map(Dropped::bytes).sum());
    let factors = product_factors(&requirements, &mut structure);
    let compiled = Compiled::new(
        graph.into_parts(),
        structure,
        Outputs { objective: vec![objective], rows, factors },
        dropped,
        start,
        Packing { vars, duals, readings, written, proofs },
        hidden,
    )?;
    compiled.set_focus(inputs.focus);
    match (compiled.first_infinite_constant(), inputs.coordinates) {
        (Some(place), _) => Err(infinite_constant(&place, inputs)),
        (None, Some(coordinates)) => coordinates.apply(&compiled, budget),
        (None, None) => Ok(compiled),
    }
}

/// Gives every size, indeterminate, param and variable its value.
pub(super) fn declare(inputs: &Inputs, scope: &mut Scope) -> Result<Vec<Declared>, Error> {
    let definition = inputs.definition;
    let origins: Vec<_> =
        read_sizes(definition, inputs.params, scope)?.into_iter().map(|(_, origin)| origin).collect();
    let sizes = if origins.is_empty() { String::new() } else { format!(" ({})", origins.join(", ")) };
    for declaration in definition.indeterminates {
        if let Layout::Array(Array { rows, is_scalar, .. }) = Declared::new(declaration, scope)?.layout {
            scope
                .graph
                .reserve(NODES_PER_UNKNOWN * rows as f64)
                .map_err(|fault| within(declaration, fault))?;
            scope.symbols.declare(declaration, rows, is_scalar);
        }
    }
    let mut params = Vec::new();
    for (declaration, data) in definition.params.iter().zip(inputs.params) {
        let param = Declared::new(declaration, scope)?;
        param.check(data, "the param", &sizes)?;
        params.push(param);
    }
    let mut vars = definition
        .vars
        .iter()
        .map(|declaration| Declared::new(declaration, scope))
        .collect::<Result<Vec<_>, _>>()?;
    let unknowns: f64 = vars.iter().map(|var| var.layout.size()).sum();
    scope.graph.reserve(NODES_PER_UNKNOWN * unknowns).map_err(|fault| fault.within("`vars`"))?;
    scope.proofs.scales = Scales::new(scope.symbols.count());
    for var in &mut vars {
        var.layout.enlist(&mut scope.proofs);
        scope.slots[var.declaration.slot] = var.layout.variable(&mut scope.graph);
    }
    let t = inputs.rates.map(|_| scope.graph.time());
    scope.symbols.bind(&mut scope.slots, &mut scope.graph);
    for Declared { declaration, layout } in vars.iter().filter(|_| !definition.indeterminates.is_empty()) {
        let unknowns = scope.slots[declaration.slot].clone();
        let value = layout.complete(declaration.name, &unknowns, scope);
        scope.slots[declaration.slot] = value.map_err(|fault| within(declaration, fault))?;
    }
    for (k, (param, data)) in params.iter().zip(inputs.params).enumerate() {
        let has_reals = param.declaration.shape.holds(|element| element != Element::Count);
        let rate = inputs.rates.filter(|_| has_reals).map(|rates| &rates[k]);
        if let Some(rate) = rate {
            param.check(rate, "the rate of change of", &sizes)?;
        }
        let value = param.layout.param(data, rate.zip(t), scope);
        scope.slots[param.declaration.slot] = value.map_err(|fault| within(param.declaration, fault))?;
    }
    Ok(vars)
}

fn start(vars: &[Declared], scope: &mut Scope) -> Result<Vec<f64>, Error> {
    let within =
        |var: &Declared, fault: Fault| fault.within(&format!("the start of `{}`", var.declaration.name));
    let mut starts = Vec::new();
    for var in vars {
        let start = scope.item(&var.declaration.start).map_err(|fault| within(var, fault))?;
        for part in start.arrays().into_iter().flat_map(|array| array.value.parts()) {
            part.force(&mut scope.graph).map_err(|fault| within(var, fault))?;
        }
        starts.push(start);
    }
    let values = evaluate(&scope.graph.nodes, &vec![0.0; scope.graph.variables]);
    let mut x = Vec::with_capacity(scope.graph.variables);
    for (var, start) in vars.iter().zip(&starts) {
        let data = var.layout.start(start, &values, scope).map_err(|fault| within(var, fault))?;
        var.check(&data, "the start of", "")?;
        var.layout.pack(&data, &mut x);
    }
    x.resize(scope.graph.variables, 0.0);
    Ok(x)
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
            unknowns: match first.form {
                Form::Plain | Form::Transposed => Unknowns::All,
                Form::Symmetric => Unknowns::Symmetric,
                Form::Hermitian => Unknowns::Hermitian,
            },
            terms: products.len(),
            factors: start..factors.len(),
        });
    }
    structure.factors = factors.len();
    factors
}

fn infinite_constant(place: &str, inputs: &Inputs) -> Error {
    let params = inputs.definition.params.iter().zip(inputs.params);
    let names: Vec<_> =
        params.filter(|(_, data)| !data.is_finite()).map(|(param, _)| format!("`{}`", param.name)).collect();
    Error::Data(if names.is_empty() {
        format!("a constant in {place} overflows")
    } else {
        format!(
            "{place} uses an infinite entry of the param {}, which is allowed only as a bound",
            names.join(" or ")
        )
    })
}
