//! Respells the calls and comparisons of other tools, with the user's own expressions.

use nsdp_syntax::{Nonsmooth, Operation};

use super::built_in::BuiltIn;
use super::scope::Scope;
use super::size::Size;
use super::types::{Array, Symmetry};
use crate::ast::{Comparison, Constraint, Expr, Kind};
use crate::message::AXES;

/// A size that only the data can tell has no text of its own.
fn spell(size: &Size, otherwise: &str) -> String {
    if size.is_known() { size.to_string() } else { otherwise.into() }
}

/// What `norm(a, order)` is here.
fn norm(a: &Expr, shape: &Array, order: &Expr) -> Option<String> {
    let word = match (&order.kind, order.literal()) {
        (Kind::Text(text), _) => text.to_lowercase(),
        (_, Some(value)) => value.to_string(),
        _ => order.to_string().to_lowercase(),
    };
    let (rows, columns) = (spell(&shape.rows, "m"), spell(&shape.columns, "n"));
    Some(match (word.as_str(), shape.is_flat()) {
        ("fro", _) | ("2", true) => format!("write `norm({a})`"),
        ("nuc" | "nuclear" | "*", _) => format!("write `nuclear_norm({a})`"),
        ("1", true) => format!("write `norm1({a})`"),
        ("inf", true) => format!("write `norm_inf({a})`"),
        ("2", false) => {
            format!("write `sigma_max({a})` for the spectral norm, or `norm({a})` for Frobenius's")
        }
        ("1", false) => format!(
            "write `max(ones(1, {rows}) * abs({a}))` for the largest sum of a column, or `norm1({a})` for the sum of all entries"
        ),
        ("inf", false) => format!(
            "write `max(abs({a}) * ones({columns}, 1))` for the largest sum of a row, or `norm_inf({a})` for the largest entry"
        ),
        (_, true) if order.literal()? > 1.0 => {
            format!("this norm to the power {word} is `sum(abs({a}).powf({word}))`")
        }
        _ => return None,
    })
}

/// For `>=` or `<=` between matrices, of which this is one.
pub fn matrix_comparison(constraint: &Constraint, shapes: &[Array], matrix: &Array) -> String {
    let symbol = constraint.comparison.symbol();
    let definite = if constraint.comparison == Comparison::AtLeast { ">>" } else { "<<" };
    let spelling = |symbol: &str, side: &dyn Fn(&Expr, bool) -> String| {
        let sides = constraint.sides.iter().zip(shapes).map(|(expr, shape)| side(expr, shape.is_scalar()));
        sides.collect::<Vec<_>>().join(&format!(" {symbol} "))
    };
    let entrywise = spelling(symbol, &|side, is_scalar| {
        if is_scalar { side.to_string() } else { format!("vec({})", side.bare()) }
    });
    if !matrix.is_square() || matrix.symmetry == Symmetry::No {
        return format!(
            "`{symbol}` takes scalars and vectors, and `{definite}` symmetric matrices, but this is {matrix}; write `{entrywise}` for each entry"
        );
    }
    let order = spell(&matrix.rows, "n");
    let whole = spelling(definite, &|side, is_scalar| {
        if is_scalar && !side.is_zero() {
            format!("{} * eye({order})", side.as_factor())
        } else {
            side.to_string()
        }
    });
    format!(
        "`{symbol}` is ambiguous for {matrix}; write `{whole}` for a matrix inequality, or `{entrywise}` for each entry"
    )
}

impl Scope<'_> {
    /// For a built-in function that is given the wrong number of arguments.
    pub fn other_arity(&mut self, function: BuiltIn, arguments: &[Expr]) -> Option<String> {
        match (function, arguments) {
            (BuiltIn::Nonsmooth(Nonsmooth::Norm), _) => {
                let own = if let [a, order] = arguments {
                    self.array(a).and_then(|typed| norm(a, &typed.shape, order))
                } else {
                    None
                };
                own.or(Some("the others are `norm1`, `norm_inf`, `sigma_max` and `nuclear_norm`".into()))
            }
            (BuiltIn::Call(Operation::Sum | Operation::Prod), [_, Expr { kind: Kind::Number(..), .. }]) => {
                Some(AXES.into())
            }
            (BuiltIn::Call(Operation::Ones | Operation::Zeros), [n]) => Some(format!(
                "write `{0}({n}, 1)` for a column, or `{0}({n}, {n})` for a square matrix",
                function.name()
            )),
            _ => None,
        }
    }

    /// For `cond(a)`, which is neither convex nor smooth, but whose bound is a constraint of the language.
    pub fn condition_number(&mut self, call: &Expr, a: &Expr) -> Option<String> {
        let shape = self.array(a)?.shape;
        let is_constant = |limit: &Expr| match &limit.kind {
            Kind::Name(name) => self.find(name).is_some_and(|binding| !self.reads_variable(&binding.reads)),
            _ => limit.literal().is_some(),
        };
        let bound = self.bounds.iter().find(|bound| std::ptr::eq(bound.value, call) && bound.is_upper);
        let (limit, meaning) = match bound.map(|bound| bound.limit).filter(|limit| is_constant(limit)) {
            Some(limit) => (limit.as_operand(), ""),
            None => (
                "r".into(),
                "; r is a number, or to minimize it, minimize `exp(t)` of a variable and put that for r",
            ),
        };
        if shape.is_hermitian() {
            return Some(format!(
                "to bound that of a positive definite matrix write `lambda_max({a}) <= {limit} * lambda_min({a})`{meaning}"
            ));
        }
        let gram = format!("{0}.{1}() * {0}", a.as_operand(), if shape.is_complex { 'h' } else { 't' });
        Some(format!("to bound it write `lambda_max({gram}) <= {limit}^2 * lambda_min({gram})`{meaning}"))
    }
}
