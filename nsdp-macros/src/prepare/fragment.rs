//! Opens the invisible groups in which `macro_rules!` passes `$e:expr` and its like.
//!
//! A fragment becomes its own tokens, so that it can be a shape, a range, a row of blocks or a whole
//! constraint. Where an operator beside it could split it, it gets parentheses.

use nsdp_language::tokens::{as_group, group, is_punct};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

const ARITHMETIC: [char; 6] = ['+', '-', '*', '/', '%', '^'];

/// What follows a fragment and binds tighter than a sum. A sum itself groups from the left anyway.
const TIGHT: [char; 4] = ['*', '/', '%', '^'];

pub fn flatten(tokens: TokenStream) -> TokenStream {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let mut flat = Vec::new();
    for (k, token) in tokens.iter().enumerate() {
        let is_attribute = k > 0 && is_punct(&tokens[k - 1], '#');
        match token {
            TokenTree::Group(fragment) if fragment.delimiter() == Delimiter::None => {
                let content = flatten(fragment.stream());
                if has_operator(&content) && (binds_from_left(&flat) || binds_from_right(&tokens[k + 1..])) {
                    flat.push(group(Delimiter::Parenthesis, content, fragment.span()));
                } else {
                    flat.extend(content);
                }
            }
            // An attribute is Rust, and passes on as it is. A rebuilt group loses the spans of its ends.
            TokenTree::Group(outer) if !is_attribute && has_fragment(outer.stream()) => {
                flat.push(group(outer.delimiter(), flatten(outer.stream()), outer.span()));
            }
            _ => flat.push(token.clone()),
        }
    }
    flat.into_iter().collect()
}

fn has_fragment(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::None || has_fragment(group.stream()),
        _ => false,
    })
}

/// Whether it is more than an operand with its indices and methods.
fn has_operator(content: &TokenStream) -> bool {
    let tokens: Vec<_> = content.clone().into_iter().collect();
    (0..tokens.len()).any(|k| matches!(tokens[k], TokenTree::Punct(_)) && !starts_method(&tokens[k..]))
}

fn starts_method(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [dot, TokenTree::Ident(_), ..] if is_punct(dot, '.'))
}

fn is_one_of(token: &TokenTree, symbols: &[char]) -> bool {
    symbols.iter().any(|&symbol| is_punct(token, symbol))
}

fn binds_from_left(before: &[TokenTree]) -> bool {
    before.last().is_some_and(|token| is_one_of(token, &ARITHMETIC))
}

fn binds_from_right(after: &[TokenTree]) -> bool {
    let Some(next) = after.first() else { return false };
    // An index may be a fragment too.
    if let Some(fragment) = as_group(next, Delimiter::None) {
        let first = flatten(fragment.stream()).into_iter().next();
        return first.is_some_and(|first| as_group(&first, Delimiter::Bracket).is_some());
    }
    let is_method = is_punct(next, '.') && !after.get(1).is_some_and(|second| is_punct(second, '.'));
    is_one_of(next, &TIGHT) || is_method || as_group(next, Delimiter::Bracket).is_some()
}
