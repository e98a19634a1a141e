//! Checks calls of the built-in functions and of the user's own.

use proc_macro2::Ident;

use super::scope::{Scope, Typed};
use super::types::{Array, Symmetry};
use crate::ast::{Expr, suggestion};
use crate::plan::Term;

/// Each name with the variant that stands for it in `nsdp-core`.
const ELEMENTARY: [(&str, &str); 12] = [
    ("exp", "Exp"),
    ("ln", "Ln"),
    ("sqrt", "Sqrt"),
    ("sin", "Sin"),
    ("cos", "Cos"),
    ("tan", "Tan"),
    ("asin", "Asin"),
    ("acos", "Acos"),
    ("atan", "Atan"),
    ("sinh", "Sinh"),
    ("cosh", "Cosh"),
    ("tanh", "Tanh"),
];

/// Each name with its variant and its arguments.
const OPERATIONS: [(&str, &str, &[&str]); 18] = [
    ("t", "Transpose", &["A"]),
    ("powi", "Power", &["x", "k"]),
    ("powf", "Power", &["x", "p"]),
    ("trace", "Trace", &["A"]),
    ("diag", "Diag", &["A"]),
    ("vec", "Vec", &["A"]),
    ("dot", "Dot", &["A", "B"]),
    ("sum", "Sum", &["A"]),
    ("sum_squares", "SumSquares", &["A"]),
    ("hadamard", "Hadamard", &["A", "B"]),
    ("kron", "Kron", &["A", "B"]),
    ("eye", "Eye", &["n"]),
    ("zeros", "Fill", &["rows", "columns"]),
    ("ones", "Fill", &["rows", "columns"]),
    ("inv", "Inv", &["A"]),
    ("solve", "Solve", &["A", "B"]),
    ("det", "Det", &["A"]),
    ("logdet", "Logdet", &["S"]),
];

fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    ELEMENTARY.iter().map(|entry| entry.0).chain(OPERATIONS.iter().map(|entry| entry.0))
}

/// Advice for names that other modelling tools have.
fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "log" => "the natural logarithm is `ln`",
        "transpose" => "the transpose is `.t()`",
        "tr" => "did you mean `trace`?",
        "abs" | "max" | "min" => {
            "it is not smooth, so bound its argument by a new variable, as in `-t <= x <= t`"
        }
        "norm" => "use `sum_squares`, or `sqrt(sum_squares(..))` away from zero",
        "lambda_max" | "lambda_min" | "eig" => {
            "bound the eigenvalues by a new variable, as in `A << t * eye(n)`"
        }
        _ => return None,
    })
}

impl Scope<'_> {
    fn user_names(&self) -> impl Iterator<Item = &Ident> {
        self.functions.iter().filter_map(|path| Some(&path.segments.last()?.ident))
    }

    pub fn check_user_functions(&mut self) {
        let names: Vec<_> = self.user_names().cloned().collect();
        for (_, name) in names.iter().enumerate().filter(|&(k, name)| names[..k].contains(name)) {
            self.fail::<()>(name.span(), format!("`{name}` is already the name of a function"));
        }
    }

    /// The user's own functions come first, so that a new built-in one never changes a model.
    pub fn call(&mut self, call: &Expr, name: &Ident, arguments: &[Expr]) -> Option<Typed> {
        let text = name.to_string();
        let user = self.user_names().position(|known| known == name);
        if let Some(k) = user {
            let what = format!("an argument of `{name}`");
            let typed: Vec<_> =
                arguments.iter().map(|argument| Some(self.scalar(argument, &what, "")?.term)).collect();
            let term = Term::User(self.functions[k].clone(), typed.into_iter().collect::<Option<_>>()?);
            return Some(Typed { term, shape: Array::scalar() });
        }
        let elementary =
            ELEMENTARY.iter().find(|entry| entry.0 == text).map(|&(_, variant)| (variant, &["x"][..]));
        let operation = OPERATIONS
            .iter()
            .find(|entry| entry.0 == text)
            .map(|&(_, variant, expected)| (variant, expected));
        let Some((variant, expected)) = elementary.or(operation) else {
            self.arrays(arguments);
            return self.unknown_function(name);
        };
        if arguments.len() != expected.len() {
            let count = if expected.len() == 1 { "one argument" } else { "two arguments" };
            return self
                .fail(call.extent, format!("`{name}` takes {count}: `{name}({})`", expected.join(", ")));
        }
        if matches!(variant, "Eye" | "Fill") {
            return self.constant_matrix(&text, variant, arguments);
        }
        let (mut terms, shapes): (Vec<_>, Vec<_>) =
            self.arrays(arguments)?.into_iter().map(|typed| (typed.term, typed.shape)).unzip();
        if elementary.is_some() {
            return Some(Typed {
                term: Term::Each(variant, Box::new(terms.remove(0))),
                shape: entrywise(&shapes[0]),
            });
        }
        match result_shape(&text, &shapes[0], &shapes[shapes.len() - 1]) {
            Ok(shape) => Some(Typed { term: Term::Call(variant, terms), shape }),
            Err(need) => {
                let given: Vec<_> = shapes.iter().map(Array::to_string).collect();
                self.fail(
                    call.extent,
                    format!("`{name}` needs {need}, but was given {}", given.join(" and ")),
                )
            }
        }
    }

    fn unknown_function(&mut self, name: &Ident) -> Option<Typed> {
        let (text, users) = (name.to_string(), self.user_names().map(Ident::to_string).collect::<Vec<_>>());
        let hint = if self.find(name).is_some() {
            format!("to index it write `{name}[..]`, and to multiply write `{name} * (..)`")
        } else {
            let nearest = || suggestion(&text, users.iter().map(String::as_str).chain(built_in_names()));
            advice(&text)
                .map(String::from)
                .or_else(nearest)
                .unwrap_or_else(|| format!("declare your own with `use fn {name};`"))
        };
        self.fail_once(name, format!("unknown function `{name}`; {hint}"))
    }

    fn constant_matrix(&mut self, name: &str, variant: &'static str, arguments: &[Expr]) -> Option<Typed> {
        let sizes: Vec<_> = arguments.iter().map(|argument| self.size(argument)).collect();
        let (mut terms, sizes): (Vec<_>, Vec<_>) =
            sizes.into_iter().collect::<Option<Vec<_>>>()?.into_iter().unzip();
        if variant == "Fill" {
            terms.push(Term::Number(f64::from(name == "ones")));
        }
        let shape = Array::new(sizes[0].clone(), sizes[sizes.len() - 1].clone());
        Some(Typed { term: Term::Call(variant, terms), shape: Array { symmetry: Symmetry::Yes, ..shape } })
    }
}

fn entrywise(a: &Array) -> Array {
    Array { symmetry: a.symmetry, ..a.plain() }
}

/// The shape of an operation's result from its first and last argument, or what it needs.
fn result_shape(name: &str, a: &Array, b: &Array) -> Result<Array, &'static str> {
    match name {
        "t" => Ok(a.transpose()),
        "powi" if b.whole.is_none() => Err("a whole number as its exponent (`powf` takes any scalar)"),
        "powi" | "powf" if b.is_scalar() => Ok(entrywise(a)),
        "powi" | "powf" => Err("a scalar exponent"),
        "sum" | "sum_squares" => Ok(Array::scalar()),
        "vec" => Ok(Array::vector(a.rows.times(&a.columns))),
        "kron" => Ok(Array::new(a.rows.times(&b.rows), a.columns.times(&b.columns))),
        "dot" | "hadamard" if !a.fits(b) => Err("two arguments of one shape"),
        "dot" => Ok(Array::scalar()),
        "hadamard" => Ok(a.plain()),
        "solve" if a.is_square() && a.rows.fits(&b.rows) => Ok(b.plain()),
        "solve" => Err("a square matrix, and a right side with as many rows"),
        "diag" if a.columns.is_one() => Ok(Array::symmetric(a.rows.clone())),
        "diag" if a.is_square() => Ok(Array::vector(a.rows.clone())),
        "diag" => Err("a vector or a square matrix"),
        _ if !a.is_square() => Err("a square matrix"),
        "logdet" if a.symmetry == Symmetry::No => Err("a symmetric matrix, such as a `Symmetric` variable"),
        "inv" => Ok(entrywise(a)),
        _ => Ok(Array::scalar()),
    }
}
