//! Checks each `let`. The body of a function is checked again at each call, with the shapes of its arguments.

use nsdp_syntax::{self as syntax, Term};
use proc_macro2::Ident;

use super::built_in::{BuiltIn, user_names};
use super::scope::{Binding, Role, Scope, Typed};
use super::types::Type;
use crate::ast::{Expr, Let, Target};

/// Calls can double at each level. So many still compile in seconds.
const MOST_EXPANSIONS: usize = 10_000;
/// A call within more expressions than this is refused, since its body may be as deep again.
const DEEPEST_CALL: usize = 128;

impl<'a> Scope<'a> {
    /// Nothing for a function, of which only the calls remain. A tuple comes before its fields.
    pub fn define(&mut self, definition: &'a Let) -> Vec<syntax::Let<'a>> {
        let Let { target, value, .. } = definition;
        let pattern = match target {
            Target::Value(pattern) => pattern,
            Target::Function(name, parameters) => {
                self.define_function(definition, name, parameters);
                return Vec::new();
            }
        };
        let (typed, reads) = self.reading(|scope| scope.any(value));
        let (mut term, shape) = typed.map(|typed| (typed.term, typed.shape)).unzip();
        let shapes = self.take_apart(pattern, shape, &format!("`{}`", value.brief()));
        if shapes.iter().all(Option::is_some) && term.is_some() {
            self.findings.sound.insert(value);
        }
        let is_tuple = shapes.len() != 1;
        let mut lets = Vec::new();
        if let Some(value) = term.filter(|_| is_tuple) {
            let slot = self.unnamed_slot(Role::Let);
            lets.push(syntax::Let { name: self.text(pattern), slot, value });
            term = Some(Term::Slot(slot));
        }
        for (k, (name, shape)) in pattern.parts.iter().zip(shapes).enumerate() {
            let Some(name) = name else { continue };
            let value = term
                .filter(|_| shape.is_some())
                .map(|term| if is_tuple { self.field_of(term, k) } else { term });
            let slot = self.bind(name, Role::Let, |_| shape);
            if let Some(binding) = self.bindings.last_mut() {
                binding.reads.clone_from(&reads);
            }
            lets.extend(value.map(|value| syntax::Let { name: self.text(name), slot, value }));
        }
        lets
    }

    /// Finds what is wrong whatever the arguments are.
    fn define_function(&mut self, definition: &'a Let, name: &Ident, parameters: &[Ident]) {
        let errors = self.errors.len();
        for (_, name) in parameters.iter().enumerate().filter(|&(k, name)| parameters[..k].contains(name)) {
            self.report(name.span(), format!("`{name}` is already the name of a parameter; choose another"));
        }
        if user_names(self.functions).any(|known| known == *name) {
            self.report(name.span(), format!("`{name}` is already the name of a function"));
        }
        // Only a call uses what the body names.
        let uses = std::mem::take(&mut self.uses);
        self.locally(|scope| {
            scope.bindings.extend(parameters.iter().map(|name| Binding::new(name, Role::Parameter, 0, None)));
            scope.any(&definition.value);
        });
        self.uses = uses;
        self.bind(name, Role::Function, |_| None);
        let is_sound = self.errors.len() == errors;
        if let Some(binding) = self.bindings.last_mut().filter(|_| is_sound) {
            binding.definition = Some(definition);
        }
    }

    /// Where the function of this name stands among the bindings.
    pub fn own_function(&self, name: &Ident, is_method: bool) -> Option<usize> {
        let index =
            self.bindings.iter().rposition(|binding| name == &binding.name && binding.role == Role::Function);
        index.filter(|_| !BuiltIn::prevails(name, is_method, self.functions))
    }

    /// Does the work with the names that a function's body sees: those before it, and its parameters.
    fn inside<T>(
        &mut self,
        function: usize,
        parameters: Vec<Binding<'a>>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let hidden = self.bindings.split_off(function);
        let result = self.locally(|scope| {
            scope.bindings.extend(parameters);
            work(scope)
        });
        self.bindings.extend(hidden);
        result
    }

    pub fn expand(&mut self, call: &Expr, function: usize, arguments: &[Expr]) -> Option<Typed<'a, Type>> {
        let checked: Vec<_> =
            arguments.iter().map(|argument| self.reading(|scope| scope.any(argument))).collect();
        let Let { target: Target::Function(name, parameters), value, .. } =
            self.bindings[function].definition?
        else {
            return None;
        };
        if parameters.len() != arguments.len() {
            let names: Vec<_> = parameters.iter().map(Ident::to_string).collect();
            return self.fail(call.extent, format!("`{name}` is defined as `{name}({})`", names.join(", ")));
        }
        let (mut bindings, mut lets) = (Vec::new(), Vec::new());
        for (parameter, (typed, reads)) in parameters.iter().zip(checked) {
            let (Typed { term, shape }, slot) = (typed?, self.unnamed_slot(Role::Parameter));
            bindings.push(Binding { reads, ..Binding::new(parameter, Role::Parameter, slot, Some(shape)) });
            lets.push(syntax::Let { name: self.text(parameter), slot, value: term });
        }
        self.expansions += 1;
        if self.expansions > MOST_EXPANSIONS || self.depth > DEEPEST_CALL {
            return self
                .fail_once(name, "there are too many calls within calls; name a repeated one with `let`");
        }
        let before = self.errors.len();
        let typed = self.inside(function, bindings, |scope| scope.any(value));
        if let Some(error) = self.errors.split_off(before).first() {
            return self.fail(call.extent, format!("in `{}`: {error}", call.brief()));
        }
        let Typed { term, shape } = typed?;
        let body = self.keep(Term::Quoted(self.text(call.brief()), self.keep(term)));
        Some(Typed { term: Term::Bind(self.list(lets), body), shape })
    }
}
