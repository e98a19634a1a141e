//! Checks calls of the built-in functions and of the user's own.

use nsdp_syntax::{Argument, Elementary, Nonsmooth, Operation, Parameter, Term};
use proc_macro2::Ident;
use syn::Path;
use syn::ext::IdentExt;

use super::scope::{Scope, Typed};
use super::shape_rule;
use super::types::Array;
use crate::ast::Expr;
use crate::message::suggestion;
use crate::plan::UserFunction;

#[derive(Clone, Copy)]
pub enum BuiltIn {
    Each(Elementary),
    Call(Operation),
    Nonsmooth(Nonsmooth),
}

impl BuiltIn {
    fn all() -> impl Iterator<Item = Self> {
        let elementary = Elementary::ALL.iter().copied().map(Self::Each);
        let nonsmooth = Nonsmooth::ALL.iter().copied().map(Self::Nonsmooth);
        elementary.chain(Operation::ALL.iter().copied().map(Self::Call)).chain(nonsmooth)
    }

    fn name<'n>(self) -> &'n str {
        match self {
            Self::Each(function) => function.name(),
            Self::Call(operation) => operation.name(),
            Self::Nonsmooth(function) => function.name(),
        }
    }

    fn parameters(self) -> &'static [Parameter] {
        match self {
            Self::Each(function) => function.parameters(),
            Self::Call(operation) => operation.parameters(),
            Self::Nonsmooth(function) => function.parameters(),
        }
    }

    fn usage(self) -> String {
        let form = |function: Self| {
            let names: Vec<_> = function.parameters().iter().map(|parameter| parameter.name).collect();
            let count = match names.len() {
                1 => "one argument".into(),
                2 => "two arguments".into(),
                count => format!("{count} arguments"),
            };
            format!("{count}: `{}({})`", self.name(), names.join(", "))
        };
        let forms: Vec<_> = Self::all().filter(|other| other.name() == self.name()).map(form).collect();
        format!("`{}` takes {}", self.name(), forms.join(", or "))
    }
}

/// Advice for names that other modelling tools have.
fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "log" => "the natural logarithm is `ln`",
        "transpose" => "the transpose is `.t()`",
        "tr" => "did you mean `trace`?",
        "eig" | "eigmax" | "eigmin" => "the extreme eigenvalues are `lambda_max` and `lambda_min`",
        "norm2" | "norm_fro" => "`norm` is Euclid's and Frobenius's, and `sigma_max` the spectral norm",
        "normNuc" => "did you mean `nuclear_norm`?",
        "maximum" | "pos" => "write `max(a, b)` for each entry, or `max(a)` for all",
        "minimum" => "write `min(a, b)` for each entry, or `min(a)` for all",
        _ => return None,
    })
}

impl<'a> Scope<'a> {
    fn user_names(&self) -> impl Iterator<Item = Ident> {
        self.functions.iter().filter_map(|path| Some(path.segments.last()?.ident.unraw()))
    }

    pub fn check_user_functions(&mut self) {
        let names: Vec<_> = self.user_names().collect();
        for (k, name) in names.iter().enumerate() {
            if names[..k].contains(name) {
                self.report(name.span(), format!("`{name}` is already the name of a function"));
            }
        }
    }

    /// The user's own functions come first, so that a new built-in one never changes a model.
    pub fn call(&mut self, call: &Expr, name: &Ident, arguments: &[Expr]) -> Option<Typed<'a>> {
        let user = self.user_names().position(|known| known == *name);
        if let Some(k) = user {
            return self.user_call(&self.functions[k], name, arguments);
        }
        match self.built_in_named(name, arguments.len()) {
            Some(function) => self.built_in(call, function, arguments),
            None => {
                self.arrays(arguments);
                self.unknown_function(name)
            }
        }
    }

    /// Unless the user has that name. Of two that share it, the one that takes so many arguments.
    pub fn built_in_named(&self, name: &Ident, arguments: usize) -> Option<BuiltIn> {
        let named = BuiltIn::all().filter(|function| name == function.name());
        let function = named.min_by_key(|function| function.parameters().len() != arguments);
        function.filter(|_| !self.user_names().any(|known| known == *name))
    }

    fn user_call(&mut self, path: &'a Path, name: &Ident, arguments: &[Expr]) -> Option<Typed<'a>> {
        let what = format!("an argument of `{name}`");
        let terms: Vec<_> =
            arguments.iter().map(|argument| Some(self.scalar(argument, &what, "")?.term)).collect();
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

    fn built_in(&mut self, call: &Expr, function: BuiltIn, arguments: &[Expr]) -> Option<Typed<'a>> {
        let parameters = function.parameters();
        if arguments.len() != parameters.len() {
            let is_norm = matches!(function, BuiltIn::Nonsmooth(Nonsmooth::Norm));
            let hint = if is_norm {
                "; the others are `norm1`, `norm_inf`, `sigma_max` and `nuclear_norm`"
            } else {
                ""
            };
            return self.fail(call.extent, function.usage() + hint);
        }
        let checked: Vec<_> = parameters
            .iter()
            .zip(arguments)
            .map(|(parameter, expr)| self.argument(parameter.kind, expr))
            .collect();
        let checked: Vec<_> = checked.into_iter().collect::<Option<_>>()?;
        let (mut terms, shapes): (Vec<_>, Vec<_>) =
            checked.into_iter().map(|typed| (typed.term, typed.shape)).unzip();
        // Else a matrix that happens to have one column would pass for a vector.
        if matches!(function, BuiltIn::Call(Operation::Diag)) && !shapes[0].columns.is_one() {
            terms[0] = Term::Square(self.keep(terms[0]));
        }
        let (term, shape) = match function {
            BuiltIn::Each(function) => {
                return Some(Typed {
                    term: Term::Each(function, self.keep(terms[0])),
                    shape: shapes[0].entrywise(),
                });
            }
            BuiltIn::Call(operation) => {
                (Term::Call(operation, self.list(terms)), shape_rule::result(operation, &shapes))
            }
            BuiltIn::Nonsmooth(function) => {
                let shape = shape_rule::of_nonsmooth(function, &shapes);
                if shape.as_ref().is_ok_and(|shape| !shape.is_flat()) {
                    self.trends.matrix_calls.push(call);
                }
                (Term::Nonsmooth(function, self.list(terms)), shape)
            }
        };
        match shape {
            Ok(shape) => Some(self.of_arrays(term, shape)),
            Err(need) => {
                let given = shapes.iter().map(Array::to_string).collect::<Vec<_>>().join(" and ");
                self.fail(call.extent, format!("`{}` needs {need}, but was given {given}", function.name()))
            }
        }
    }

    fn argument(&mut self, kind: Argument, expr: &Expr) -> Option<Typed<'a>> {
        match kind {
            Argument::Array => self.array(expr),
            Argument::Size => self.size(expr).map(|(term, size)| Typed { term, shape: Array::whole(size) }),
        }
    }

    fn unknown_function(&mut self, name: &Ident) -> Option<Typed<'a>> {
        let text = name.to_string();
        let users: Vec<_> = self.user_names().map(|user| user.to_string()).collect();
        let known = users.iter().map(String::as_str).chain(BuiltIn::all().map(BuiltIn::name));
        let hint = if self.find(name).is_some() {
            format!("to index it write `{name}[..]`, and to multiply write `{name} * (..)`")
        } else if let Some(advice) = advice(&text) {
            advice.into()
        } else {
            suggestion(&text, known).unwrap_or_else(|| format!("declare your own with `use fn {name};`"))
        };
        self.fail_once(name, format!("unknown function `{name}`; {hint}"))
    }
}

#[cfg(test)]
mod tests {
    use super::{BuiltIn, advice};

    #[test]
    fn each_name_has_one_meaning() {
        let call = |function: BuiltIn| (function.name(), function.parameters().len());
        for own @ (name, _) in BuiltIn::all().map(call) {
            assert_eq!(BuiltIn::all().filter(|&function| call(function) == own).count(), 1, "{name}");
            assert_eq!(advice(name), None, "{name}");
        }
    }
}
