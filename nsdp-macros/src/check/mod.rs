//! Resolves names, and does the shape algebra on symbolic sizes.

mod blocks;
mod constraint;
mod declaration;
mod expression;
mod function;
mod index;
mod scope;
mod size;
mod types;

use syn::Error;

use crate::ast::Model;
use crate::plan::Plan;
use scope::{Role, Scope};

/// The plan is complete only if no error was added.
pub fn model(model: &Model, errors: &mut Vec<Error>) -> Plan {
    let mut scope = Scope::new(&model.functions, errors);
    let mut plan = Plan::default();
    scope.later = model.lets.iter().map(|(name, _)| name.to_string()).collect();
    scope.check_user_functions();
    scope.declare(model, &mut plan);
    for (name, value) in &model.lets {
        scope.reads.clear();
        let (term, shape) = scope.any(value).map(|typed| (typed.term, typed.shape)).unzip();
        let slot = scope.bind(name, Role::Let, |_| shape);
        if let Some(binding) = scope.bindings.last_mut() {
            binding.reads = std::mem::take(&mut scope.reads);
        }
        plan.lets.extend(term.map(|term| (name.to_string(), slot, term)));
    }
    plan.objective = model.objective.as_ref().and_then(|objective| {
        let hint = "; reduce it with `trace`, `sum`, `sum_squares` or `dot`";
        scope.scalar(objective, "the objective", hint).map(|typed| typed.term)
    });
    for (k, constraint) in model.constraints.iter().enumerate() {
        let repeats = |name| model.constraints[..k].iter().any(|earlier| earlier.name.as_ref() == Some(name));
        if let Some(name) = constraint.name.as_ref().filter(|&name| repeats(name)) {
            scope.fail::<()>(
                name.span(),
                format!("`{name}` is already the name of a constraint; choose another"),
            );
        }
        let statement = scope.constraint(constraint, &mut plan.params);
        plan.constraints.push(statement);
    }
    plan.slots = scope.roles.len();
    plan
}
