//! Checks calls of the built-in functions and of the user's own.

use std::collections::BTreeSet;

use nsdp_syntax::{Argument, Elementary, Operation, Parameter, Term};
use proc_macro2::Ident;
use syn::Path;

use super::built_in::{BuiltIn, user_names};
use super::entrywise::lookalike;
use super::hints::advice;
use super::mirror::is_form;
use super::polynomial::SymbolicCall;
use super::scope::{Role, Scope, Typed};
use super::shape_rule::{self, Given};
use super::size::Size;
use super::systems;
use super::types::{Array, Type};
use crate::ast::{Expr, Kind};
use crate::message::suggestion;
use crate::plan::UserFunction;

impl<'a> Scope<'a> {
    pub fn check_user_functions(&mut self) {
        let names: Vec<_> = user_names(self.functions).collect();
        for (k, name) in names.iter().enumerate() {
            if names[..k].contains(name) {
                self.report(name.span(), format!("`{name}` is already the name of a function"));
            }
        }
    }

    /// The user's own functions come first, so that a new built-in one never changes a model.
    pub fn call(&mut self, call: &Expr, name: &Ident, arguments: &[Expr]) -> Option<Typed<'a>> {
        let user = user_names(self.functions).position(|known| known == *name);
        if let Some(k) = user {
            return self.user_call(&self.functions[k], name, arguments);
        }
        match BuiltIn::named(name, arguments.len(), self.functions) {
            Some(function) => self.built_in(call, function, arguments),
            None if name == "map" => self.map(call, arguments),
            None if name == "cond" && arguments.len() == 1 && self.find(name).is_none() => {
                let hint = self.condition_number(call, &arguments[0])?;
                self.fail(name.span(), format!("unknown function `cond`; {hint}"))
            }
            // Its arguments follow the rules of another tool.
            None if advice(&name.to_string()).is_some() => self.unknown_function(name, &[]),
            None => {
                let checked: Vec<_> = arguments.iter().map(|argument| self.any(argument)).collect();
                let is_array = |typed: &Typed<Type>| !matches!(&typed.shape, Type::Array(array) if array.is_scalar() && !array.is_complex);
                let has_arrays = checked.iter().flatten().any(is_array);
                let letters = if has_arrays { ["M", "N", "P", "Q", "R"] } else { ["s", "t", "u", "v", "w"] };
                self.unknown_function(name, &letters[..arguments.len().min(letters.len())])
            }
        }
    }

    fn user_call(&mut self, path: &'a Path, name: &Ident, arguments: &[Expr]) -> Option<Typed<'a>> {
        let what = format!("an argument of `{name}`");
        let hint = &format!(
            "; for each entry write `a.map({name})`, and define a function of whole arrays with `let`"
        );
        let check = |argument| {
            let typed = self.numeric(argument, &what, |scope| scope.scalar(argument, &what, hint))?;
            Some(self.real(argument, typed, &what)?.term)
        };
        let terms: Vec<_> = arguments.iter().map(check).collect();
        let terms: Vec<_> = terms.into_iter().collect::<Option<_>>()?;
        let arity = terms.len();
        let known =
            self.called.iter().position(|known| std::ptr::eq(known.path, path) && known.arity == arity);
        let index = known.unwrap_or(self.called.len());
        if known.is_none() {
            self.called.push(UserFunction { path, arity });
        }
        Some(Typed { term: Term::User(index, self.list(terms)), shape: Array::scalar() })
    }

    pub fn built_in(&mut self, call: &Expr, function: BuiltIn, arguments: &[Expr]) -> Option<Typed<'a>> {
        match (function, arguments) {
            (BuiltIn::Call(Operation::MatrixPower), [base, exponent]) => {
                return self.power(call, base, exponent);
            }
            (BuiltIn::Call(operation @ (Operation::Sum | Operation::Prod)), [argument]) => {
                return self.reduce(operation, argument);
            }
            _ => {}
        }
        let parameters = function.parameters();
        if matches!(parameters, [Parameter { kind: Argument::Arrays, .. }]) && !arguments.is_empty() {
            return self.block_diagonal(call, arguments);
        }
        if arguments.len() != parameters.len() {
            let hint =
                self.other_arity(function, arguments).map_or_else(String::new, |hint| format!("; {hint}"));
            return self.fail(call.extent, function.usage() + &hint);
        }
        let reads_before = self.reads.clone();
        let check = |(k, expr): (usize, &Expr)| {
            let Parameter { kind, .. } = parameters[k];
            if function.takes_polynomial(k) {
                return self.reading(|scope| scope.argument(kind, expr));
            }
            let what = format!("this argument of `{}`", function.name());
            (self.numeric(expr, &what, |scope| scope.argument(kind, expr)), BTreeSet::new())
        };
        let (checked, reads): (Vec<_>, Vec<_>) = arguments.iter().enumerate().map(check).unzip();
        let checked: Vec<_> = checked.into_iter().collect::<Option<_>>()?;
        let (mut terms, given): (Vec<_>, Vec<_>) = checked.into_iter().unzip();
        let shapes: Vec<_> = given.iter().map(|given| given.array.clone()).collect();
        // Else a matrix that happens to have one column would pass for a vector.
        if matches!(function, BuiltIn::Call(Operation::Diag)) && !shapes[0].columns.is_one() {
            terms[0] = Term::Square(self.keep(terms[0]));
        }
        let is_form = matches!(&terms[..], [a, b] if is_form(a, b, shapes[1].is_image) || is_form(b, a, shapes[0].is_image));
        let (term, shape) = match function {
            BuiltIn::Each(function) => {
                let lookalike = lookalike(call, function, &arguments[0], &shapes[0]);
                let shape =
                    shape_rule::of_each(function, &shapes[0]).map(|shape| Array { lookalike, ..shape });
                if let (Elementary::Exp, Kind::Call { is_method: true, .. }, Ok(shape)) =
                    (function, &call.kind, &shape)
                {
                    self.refuse_lookalike(
                        call.extent,
                        shape,
                        "since nalgebra defines it as the matrix exponential",
                    )?;
                }
                (Term::Each(function, self.keep(terms[0])), shape)
            }
            BuiltIn::Symbolic(function) => {
                let call = SymbolicCall { function, arguments, terms, shapes: &shapes, reads: &reads };
                return self.symbolic(call, reads_before);
            }
            BuiltIn::Call(operation) => {
                if matches!(operation, Operation::Powi | Operation::Powf) {
                    self.check_exponent(&reads[0], &arguments[1], &shapes[1])?;
                }
                if matches!(operation, Operation::Trace | Operation::PartialTrace) {
                    self.refuse_lookalike(
                        arguments[0].extent,
                        &shapes[0],
                        &format!("under `{}`", operation.name()),
                    )?;
                }
                let term = Term::Call(operation, self.list(terms));
                let term = if shape_rule::checks_data(operation) { self.quoted(call, term) } else { term };
                (term, shape_rule::result(operation, &given, is_form))
            }
            BuiltIn::Control(function) => {
                let is_zero = arguments.get(3).is_some_and(Expr::is_zero);
                let term = Term::Control(function, self.list(terms));
                (self.quoted(call, term), systems::of_control(function, &shapes, is_zero))
            }
            BuiltIn::Nonsmooth(function) if function.is_of_system() => {
                let term = Term::Nonsmooth(function, self.list(terms));
                (self.quoted(call, term), systems::of_bound(function, &shapes))
            }
            BuiltIn::Nonsmooth(function) => {
                let shape = shape_rule::of_nonsmooth(function, &shapes);
                if shape.as_ref().is_ok_and(|shape| !shape.is_flat()) {
                    self.findings.matrix_calls.insert(call);
                }
                (Term::Nonsmooth(function, self.list(terms)), shape)
            }
        };
        match shape {
            Ok(shape) if matches!(function, BuiltIn::Each(_)) => Some(Typed { term, shape }),
            Ok(shape) => {
                let is_made_real = !shape.is_complex && shapes.iter().any(|shape| shape.is_complex);
                Some(self.of_arrays(if is_made_real { self.real_part(term) } else { term }, shape))
            }
            Err((need, remedy)) => {
                let arrays = parameters
                    .iter()
                    .zip(&shapes)
                    .filter(|(parameter, _)| matches!(parameter.kind, Argument::Array | Argument::System));
                let given = arrays.map(|(_, shape)| shape.to_string()).collect::<Vec<_>>().join(" and ");
                self.fail(
                    call.extent,
                    format!("`{}` needs {need}, but was given {given}{remedy}", function.name()),
                )
            }
        }
    }

    fn argument(&mut self, kind: Argument, expr: &Expr) -> Option<(Term<'a>, Given)> {
        match kind {
            Argument::Array | Argument::Arrays => {
                self.array(expr).map(|typed| (typed.term, Given { array: typed.shape, sizes: None }))
            }
            Argument::System => {
                self.operand(expr).map(|typed| (typed.term, Given { array: typed.shape, sizes: None }))
            }
            Argument::Size => {
                self.size(expr).map(|(term, size)| (term, Given { array: Array::whole(size), sizes: None }))
            }
            Argument::Sizes => {
                self.sizes(expr).map(|(term, sizes)| (term, Given { array: Array::scalar(), sizes }))
            }
        }
    }

    /// A list stands for all its items.
    fn block_diagonal(&mut self, call: &Expr, arguments: &[Expr]) -> Option<Typed<'a>> {
        let checked: Vec<_> = arguments.iter().map(|argument| self.any(argument)).collect();
        let (mut terms, mut blocks) = (Vec::new(), Vec::new());
        for (expr, typed) in arguments.iter().zip(checked) {
            let Typed { term, mut shape } = typed?;
            let mut count = Size::number(1);
            while let Type::List(list) = &shape {
                count = count.times(&list.length);
                shape = list.at(&Size::UNKNOWN);
            }
            let (Type::Array(block) | Type::System(block)) = shape else {
                return self.fail(
                    expr.extent,
                    format!("`blkdiag` needs arrays or lists of them, but this holds {shape}"),
                );
            };
            terms.push(term);
            blocks.push((count, block));
        }
        let term = Term::Call(Operation::Blkdiag, self.list([Term::List(self.list(terms))]));
        let shape =
            self.joined(call, shape_rule::of_block_diagonal(&blocks), blocks.iter().map(|(_, block)| block))?;
        Some(self.of_arrays(term, shape))
    }

    /// The `parameters` are for a definition to offer, in capitals unless all the arguments are real scalars.
    pub fn unknown_function(&mut self, name: &Ident, parameters: &[&str]) -> Option<Typed<'a>> {
        let text = name.to_string();
        let own = self
            .bindings
            .iter()
            .filter(|binding| binding.role == Role::Function)
            .map(|binding| binding.name.clone());
        let users: Vec<_> = user_names(self.functions).map(|user| user.to_string()).chain(own).collect();
        let known = users.iter().map(String::as_str).chain(BuiltIn::all().map(BuiltIn::name)).chain(["map"]);
        let is_entrywise = |stem: &str| Elementary::ALL.iter().any(|function| function.name() == stem);
        let hint = if self.find(name).is_some_and(|binding| {
            binding.role != Role::Indeterminate && self.first_indeterminate(&binding.reads).is_some()
        }) {
            format!("its value at a point is `at({name}, ..)`, and to multiply write `{name} * (..)`")
        } else if self.find(name).is_some() {
            format!("to index it write `{name}[..]`, and to multiply write `{name} * (..)`")
        } else if self.later.contains(&text) {
            "a `let` can be used only below itself, and not in a start or a size".into()
        } else if let Some(advice) = advice(&text) {
            advice.into()
        } else if text.strip_suffix('m').is_some_and(is_entrywise) {
            "the functions of a whole matrix are `expm(S)`, `logm(S)` and `sqrtm(S)`".into()
        } else if let Some(suggestion) = suggestion(&text, known) {
            suggestion
        } else if parameters.first() == Some(&"M") {
            format!("define it above the objective, with `let {name}({}) = ..;`", parameters.join(", "))
        } else {
            format!(
                "define it with `let {name}({}) = ..;`, or in Rust with `use fn {name};`",
                parameters.join(", ")
            )
        };
        self.fail_once(name, format!("unknown function `{name}`; {hint}"))
    }
}
