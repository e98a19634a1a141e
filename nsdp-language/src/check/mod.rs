//! Resolves names, and does the shape algebra on symbolic sizes. A second pass, [`direction`], then
//! checks where each nonsmooth function stands.

mod blocks;
mod built_in;
mod condition;
mod constraint;
mod declaration;
mod definition;
mod direction;
mod entrywise;
mod expression;
mod findings;
mod foreign;
mod function;
mod hints;
mod index;
mod loops;
mod mirror;
mod outputs;
mod polynomial;
mod power;
mod reduction;
mod scope;
mod shape_rule;
mod size;
mod sos;
mod start;
mod systems;
mod types;

use bumpalo::Bump;
use nsdp_syntax::{Definition, Term};
use syn::Error;

use crate::ast::{Let, Model, constraints};
use crate::outline::Outline;
use crate::plan::Plan;
use constraint::Checked;
use scope::Scope;

/// `errors` are the parser's.
pub fn model<'a>(model: &'a Model, arena: &'a Bump, errors: Vec<Error>) -> Plan<'a> {
    let mut scope = Scope::new(arena, &model.functions, errors);
    scope.later = model.lets.iter().flat_map(Let::names).map(ToString::to_string).collect();
    scope.check_user_functions();
    let mut declared = scope.declare(model);
    for (var, checked) in model.vars.iter().zip(&mut declared.vars) {
        checked.start = scope.start(var, checked.slot).unwrap_or(checked.start);
    }
    let defined = scope.define_all(&model.lets);
    let (outputs, values) = scope.outputs(&defined);
    let objective = model.objective.as_ref().and_then(|objective| {
        let hint = "; reduce it with `trace`, `sum`, `sum_squares` or `dot`";
        let typed = scope
            .numeric(objective, "the objective", |scope| scope.scalar(objective, "the objective", hint))?;
        scope.real(objective, typed, "the objective")
    });
    if let Some(expr) = model.objective.as_ref().filter(|_| objective.is_some()) {
        scope.findings.sound.insert(expr);
    }
    let mut checked = Checked { params: declared.params, duals: Vec::new() };
    let names: Vec<_> =
        constraints(&model.statements).into_iter().filter_map(|(each, _)| each.name.as_ref()).collect();
    for (_, name) in names.iter().enumerate().filter(|&(k, name)| names[..k].contains(name)) {
        scope.report(name.span(), format!("`{name}` is already the name of a constraint; choose another"));
    }
    let statements = scope.statements(&model.statements, &mut checked);
    let [lets, output_lets] = scope.split_lets(&defined);
    let definition = Definition {
        slots: scope.roles.len(),
        sizes: scope.list(declared.sizes),
        indeterminates: scope.list(declared.indeterminates),
        params: scope.list(checked.params),
        vars: scope.list(declared.vars),
        functions: scope.list(&scope.called),
        lets: scope.list(lets),
        output_lets: scope.list(output_lets),
        outputs: scope.list(outputs),
        objective: objective.map_or(Term::Number(0.0), |typed| typed.term),
        maximize: model.maximize,
        constraints: scope.list(statements),
    };
    scope.errors.extend(direction::check(model, &scope.findings));
    Plan { definition, outline: Outline::new(model, checked.duals, values), errors: scope.errors }
}
