//! Bounds the depth of a model, since every stage recurses on it.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Result};

/// Deeper than any formula, and well within the compiler's stack.
const DEEPEST: usize = 128;

/// Well above `DEEPEST`, so that the parser, which knows the place better, reports the usual case.
const DEEPEST_GROUP: usize = 4 * DEEPEST;

fn too_deep(span: Span) -> Error {
    Error::new(span, format!("this is nested more than {DEEPEST} deep; name a part of it with `let`"))
}

pub fn deeper(input: ParseStream, depth: usize) -> Result<usize> {
    if depth < DEEPEST { Ok(depth + 1) } else { Err(too_deep(input.span())) }
}

/// Refuses brackets so deep that reading them could overflow the stack.
pub fn check_groups(tokens: &TokenStream) -> Result<()> {
    let mut open = vec![tokens.clone().into_iter()];
    while let Some(innermost) = open.last_mut() {
        match innermost.next() {
            Some(TokenTree::Group(group)) if open.len() > DEEPEST_GROUP => {
                return Err(too_deep(group.span_open()));
            }
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
            None => drop(open.pop()),
        }
    }
    Ok(())
}
