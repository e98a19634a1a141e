//! What to say to the syntax of Python, MATLAB and Julia. Each spelling here is compiled by `hint_tests`.
//!
//! Rust's lexer refuses a lone quote and a backslash before any macro sees them.

use syn::parse::ParseStream;
use syn::{Ident, Lit, Token};

use crate::message::AXES;

/// For a `.` that no name follows.
pub fn after_dot(input: ParseStream) -> &'static str {
    if input.peek(Token![/]) {
        "the entrywise quotient is `hadamard(A, B.powi(-1))`"
    } else if input.peek(Token![^]) {
        "the entrywise power is `a.powf(p)`"
    } else {
        "expected a method, such as `.t()`; the entrywise product is `hadamard(A, B)`"
    }
}

/// For a name after a `.`, with no parentheses.
pub fn attribute(name: &Ident) -> String {
    match name.to_string().as_str() {
        "T" => "the transpose is written `.t()`".into(),
        "H" => "the conjugate transpose is written `.h()`".into(),
        "I" => "the inverse is written `inv(A)`".into(),
        "re" | "im" => "the parts of a complex value are `real(z)` and `imag(z)`".into(),
        "shape" | "size" => "name the size in the shape of a param, and use that name".into(),
        _ => format!("a method needs parentheses: `.{name}()`"),
    }
}

/// For what follows an item in brackets, in place of a comma.
pub fn after_item(input: ParseStream) -> Option<&'static str> {
    if input.peek(Token![;]) {
        Some("rows are written `[[1, 2], [3, 4]]`")
    } else if input.peek(Token![:]) {
        Some("a slice is written `x[0..k]`; it counts from 0, and leaves out its end")
    } else if input.peek(Token![for]) {
        Some("the loop comes first, as in `sum(i in 0..n, x[i])` or `vector(i in 0..n, x[i])`")
    } else if input.peek(Ident) || input.peek(Lit) {
        Some("expected `,` or an operator; rows of blocks are written `[[A, B], [K, M]]`")
    } else {
        None
    }
}

/// For `name = value` in a list.
pub fn named_argument(input: ParseStream) -> Option<&'static str> {
    let (name, _) = input.cursor().ident().filter(|_| input.peek2(Token![=]) && !input.peek2(Token![==]))?;
    Some(if name == "axis" || name == "dims" {
        AXES
    } else {
        "an argument has no name; give its value alone"
    })
}

pub fn no_expression(input: ParseStream) -> &'static str {
    if input.peek(Token![|]) {
        "a model has no closures, and no bars; name a function with `let` and pass that to `map`, or write `abs(a)`"
    } else if input.peek(Token![:]) {
        "all the entries as a column are `vec(A)`, and a whole column is `A[.., 0]`"
    } else {
        "expected an expression"
    }
}
