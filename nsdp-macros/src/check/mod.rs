//! Resolves names, and does the shape algebra on symbolic sizes.

mod blocks;
mod constraint;
mod declaration;
mod direction;
mod expression;
mod function;
mod index;
mod scope;
mod shape_rule;
mod size;
mod types;

use std::mem::take;

use bumpalo::Bump;
use nsdp_syntax::{Definition, Let, Term};
use proc_macro2::Ident;
use syn::Error;

use crate::ast::{Constraint, Expr, Model};
use crate::plan::Plan;
use scope::{Role, Scope};

/// The plan is complete only if `errors` is empty afterwards.
pub fn model<'a>(model: &'a Model, arena: &'a Bump, errors: &mut Vec<Error>) -> Plan<'a> {
    let mut scope = Scope::new(arena, &model.functions, take(errors));
    scope.later = model.lets.iter().map(|(name, _)| name.to_string()).collect();
    scope.check_user_functions();
    let mut declared = scope.declare(model);
    let lets: Vec<_> =
        model.lets.iter().filter_map(|(name, value)| binding(&mut scope, name, value)).collect();
    let objective = model.objective.as_ref().and_then(|objective| {
        scope.scalar(objective, "the objective", "; reduce it with `trace`, `sum`, `sum_squares` or `dot`")
    });
    if let Some(expr) = model.objective.as_ref().filter(|_| objective.is_some()) {
        scope.check_objective(expr, model.maximize);
    }
    let mut statements = Vec::new();
    let mut duals = Vec::new();
    for (k, constraint) in model.constraints.iter().enumerate() {
        check_name_is_new(&mut scope, constraint, &model.constraints[..k]);
        let (statement, dual) = scope.constraint(constraint, &mut declared.params).unzip();
        if statement.is_some() {
            scope.check_sides(constraint);
        }
        statements.extend(statement);
        duals.push(dual);
    }
    let definition = Definition {
        slots: scope.roles.len(),
        sizes: scope.list(declared.sizes),
        params: scope.list(declared.params),
        vars: scope.list(declared.vars),
        functions: scope.list(&scope.called),
        lets: scope.list(lets),
        objective: objective.map_or(Term::Number(0.0), |typed| typed.term),
        maximize: model.maximize,
        constraints: scope.list(statements),
    };
    *errors = scope.errors;
    Plan { definition, duals }
}

fn binding<'a>(scope: &mut Scope<'a>, name: &Ident, value: &Expr) -> Option<Let<'a>> {
    scope.reads.clear();
    let (term, shape) = scope.any(value).map(|typed| (typed.term, typed.shape)).unzip();
    if term.is_some() {
        scope.note_let(name.to_string(), value);
    }
    let slot = scope.bind(name, Role::Let, |_| shape);
    if let Some(binding) = scope.bindings.last_mut() {
        binding.reads = take(&mut scope.reads);
    }
    Some(Let { name: scope.text(name), slot, value: term? })
}

fn check_name_is_new(scope: &mut Scope, constraint: &Constraint, earlier: &[Constraint]) {
    let Some(name) = &constraint.name else { return };
    if earlier.iter().any(|other| other.name == constraint.name) {
        scope.report(name.span(), format!("`{name}` is already the name of a constraint; choose another"));
    }
}
