//! Reads what follows `let`.

use proc_macro2::{Delimiter, Span, TokenTree};
use syn::ext::IdentExt;
use syn::{Error, Token};

use super::expression;
use super::input::{name, parse_all};
use crate::ast::{Expr, Kind, Let, Pattern, Target};
use crate::tokens::{as_group, is_punct};

/// The expression that `tokens` hold, or a placeholder once the error is recorded.
pub fn expression_or_invalid(tokens: &[TokenTree], after: Span, errors: &mut Vec<Error>) -> Expr {
    parse_all(tokens, after, |input| expression::sum(input, 0)).unwrap_or_else(|error| {
        errors.push(error);
        Expr { kind: Kind::Invalid, extent: after.into() }
    })
}

/// `None` if not even its name can be read.
pub fn read(tokens: &[TokenTree], keyword: Span, errors: &mut Vec<Error>) -> Option<Let> {
    let first = tokens.first();
    let list = tokens.get(1).and_then(|token| as_group(token, Delimiter::Parenthesis));
    let parameters = list.map(|list| {
        let tokens: Vec<_> = list.stream().into_iter().collect();
        parse_all(&tokens, list.span(), |input| input.parse_terminated(name, Token![,]))
    });
    let is_sound = parameters.as_ref().is_none_or(Result::is_ok);
    let target = match (first, parameters) {
        (Some(TokenTree::Ident(name)), Some(names)) => {
            Some(Target::Function(name.unraw(), names.into_iter().flatten().collect()))
        }
        (Some(TokenTree::Ident(name)), None) => {
            Some(Target::Value(Pattern { parts: vec![Some(name.unraw())], span: name.span() }))
        }
        (Some(_), None) => parse_all(&tokens[..1], keyword, expression::pattern).ok().map(Target::Value),
        _ => None,
    };
    let value = match tokens.get(1 + usize::from(list.is_some())..).unwrap_or_default() {
        [equals, value @ ..] if is_punct(equals, '=') && is_sound && target.is_some() => {
            expression_or_invalid(value, equals.span(), errors)
        }
        _ => {
            let span = tokens.get(1).map_or(keyword, TokenTree::span);
            errors.push(Error::new(
                span,
                "write `let name = A;`, or for a function `let name(M) = M + M.t();`",
            ));
            Expr { kind: Kind::Invalid, extent: keyword.into() }
        }
    };
    Some(Let { target: target?, value, public: None })
}
