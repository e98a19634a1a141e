//! The values of a model's `pub let`s at a point.
//!
//! The variables are bound as the params are, to constants. So every expression folds to numbers, no function
//! needs a bound or a derivative, and one that is undefined is a fault in its own `let`.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::build::{Inputs, declare};
use super::graph::Fault;
use super::interpret::declarations::within;
use super::interpret::evaluate::Scope;
use super::lower::polynomials::{Space, Supports};
use super::lower::symmetry::Cancellation;
use super::syntax::{Coefficients, Definition, Output};
use super::values::data::Data;
use super::values::lazy::Lazy;
use super::values::quantity::Item;
use super::values::value::Value;
use crate::budget::Budget;
use crate::error::Error;
use crate::system::System;

/// One for each of the definition's outputs. A tuple is a list, and an array is real unless it has an
/// imaginary part to build.
pub fn outputs_at(inputs: &Inputs, vars: &[Data], budget: &Budget) -> Result<Vec<Data>, Error> {
    let definition = inputs.definition;
    let mut scope = Scope::new(definition, budget);
    for (var, data) in declare(inputs, &mut scope)?.iter().zip(vars) {
        var.check(data, "the variable", "")?;
        let value = var.layout.param(data, None, &mut scope);
        scope.slots[var.declaration.slot] = value.map_err(|fault| within(var.declaration, fault))?;
    }
    scope.claims.at_point = Some(Cancellation::default());
    if !definition.indeterminates.is_empty() {
        scope.symbols.supports = supports(inputs, budget)?;
    }
    bind_needs(definition, &mut scope)?;
    // What is left to an infinite bound is infinite too.
    let may_be_infinite = !inputs.params.iter().all(Data::is_finite);
    let read = |output: &Output| {
        let item = scope.slots[output.slot].clone();
        let data = to_data(&item, output.indeterminates, may_be_infinite, &mut scope);
        data.map_err(|fault| fault.within(&format!("`let {}`", output.name)))
    };
    definition.outputs.iter().map(read).collect()
}

/// What `coefficients` lists in the model itself, where none is lost by being zero at the point.
fn supports(inputs: &Inputs, budget: &Budget) -> Result<Supports, Error> {
    let mut scope = Scope::new(inputs.definition, budget);
    declare(inputs, &mut scope)?;
    scope.symbols.supports = Supports::Recording(Vec::new());
    bind_needs(inputs.definition, &mut scope)?;
    Ok(scope.symbols.supports.replay())
}

/// Gives its value to each `let` that an output needs, once.
fn bind_needs(definition: &'static Definition, scope: &mut Scope) -> Result<(), Error> {
    let lets = definition.lets.iter().chain(definition.output_lets);
    let mut unbound: BTreeMap<_, _> = lets.map(|binding| (binding.slot, binding)).collect();
    for output in definition.outputs {
        for binding in output.needs.iter().filter_map(|slot| unbound.remove(slot)) {
            scope.bind(binding).map_err(|fault| {
                let user = if binding.slot == output.slot {
                    String::new()
                } else {
                    format!(", which `{}` needs", output.name)
                };
                fault.within(&format!("`let {}`{user}", binding.name))
            })?;
        }
    }
    Ok(())
}

fn to_data(
    item: &Item,
    indeterminates: &[usize],
    may_be_infinite: bool,
    scope: &mut Scope,
) -> Result<Data, Fault> {
    if let Item::System(system) = item {
        let matrices =
            [system.whole_a(&mut scope.graph)?, system.b.clone(), system.c.clone(), system.d.clone()];
        let numbers = matrices
            .map(|matrix| to_data(&Item::Array(matrix.into()), &[], false, scope).map(Data::into_matrix));
        let [a, b, c, d] = numbers;
        return Ok(Data::System(Box::new(System {
            matrices: [a?, b?, c?, d?],
            sample_time: system.sample_time,
        })));
    }
    let Item::Array(array) = item else {
        let items = item.items().iter().map(|item| to_data(item, indeterminates, may_be_infinite, scope));
        return items.collect::<Result<_, _>>().map(Data::List);
    };
    let check = |value: f64| match value {
        _ if value.is_finite() || (value.is_infinite() && may_be_infinite) => Ok(()),
        _ if may_be_infinite => Err(Fault::Invalid("an infinite param leaves it undefined".into())),
        _ => Err(Fault::Invalid("the arithmetic overflows".into())),
    };
    let Scope { graph, symbols, .. } = scope;
    let (rows, columns) = array.value.shape();
    graph.reserve_terms(rows as f64 * columns as f64)?;
    if indeterminates.is_empty() {
        let mut numbers = |part: &Lazy| {
            let entries = part.matrix(graph)?;
            let number = |i, j| entries.at(i, j).as_constant().unwrap_or(f64::NAN);
            let numbers = DMatrix::from_fn(rows, columns, number);
            numbers.iter().copied().try_for_each(check).map(|()| numbers)
        };
        let re = numbers(&array.value.re)?;
        return Ok(Data::from_parts(re, array.value.im.as_ref().map(numbers).transpose()?));
    }
    let space = Space::new(Coefficients::Given, symbols.indices(indeterminates), 0..=u64::MAX, graph)?;
    let value = array.value.real(graph)?;
    let mut polynomial = |k: usize| {
        let polynomial = space.start(value.entry(k), symbols, graph)?;
        polynomial.iter().try_for_each(|(_, coefficient)| check(coefficient))?;
        Ok(Data::Polynomial(polynomial))
    };
    match value {
        Value::Scalar(_) => polynomial(0),
        Value::Matrix(_) => (0..rows * columns).map(polynomial).collect::<Result<_, _>>().map(Data::List),
    }
}
