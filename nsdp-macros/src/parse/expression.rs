//! Reads expressions, with the precedence of mathematics.

use proc_macro2::{Span, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Ident, Lit, Result, Token, bracketed, parenthesized, token};

use crate::ast::{Expr, Extent, Index, Kind, Loop};

/// Every stage recurses on the tree, so its depth is bounded.
pub const DEEPEST: usize = 128;

pub fn too_deep(span: Span) -> Error {
    Error::new(span, format!("this is nested more than {DEEPEST} deep; name a part of it with `let`"))
}

pub fn deeper(input: ParseStream, depth: usize) -> Result<usize> {
    if depth < DEEPEST { Ok(depth + 1) } else { Err(too_deep(input.span())) }
}

/// Takes the next token if it is one of `symbols`.
fn operator(input: ParseStream, symbols: &str) -> Result<Option<(char, Span)>> {
    match input.cursor().punct() {
        Some((punct, _)) if symbols.contains(punct.as_char()) => {
            input.parse::<TokenTree>()?;
            Ok(Some((punct.as_char(), punct.span())))
        }
        _ => Ok(None),
    }
}

/// A chain of operands, kept flat. One operand alone stands for itself.
fn chain<T>(first: Expr, rest: Vec<(T, Expr)>, identity: T, kind: fn(Vec<(T, Expr)>) -> Kind) -> Expr {
    match rest.last() {
        None => first,
        Some((_, last)) => Expr {
            extent: first.extent.to(last.extent),
            kind: kind([(identity, first)].into_iter().chain(rest).collect()),
        },
    }
}

pub fn sum(input: ParseStream, depth: usize) -> Result<Expr> {
    let (first, mut rest) = (product(input, depth)?, Vec::new());
    while let Some((sign, _)) = operator(input, "+-")? {
        rest.push((sign == '-', product(input, depth)?));
    }
    Ok(chain(first, rest, false, Kind::Sum))
}

fn product(input: ParseStream, depth: usize) -> Result<Expr> {
    let (first, mut rest) = (signed(input, depth)?, Vec::new());
    while let Some((symbol, span)) = operator(input, "*/%@")? {
        if symbol == '@' {
            return Err(Error::new(span, "the matrix product is written `*`"));
        }
        if symbol == '*' && input.peek(Token![*]) {
            return Err(Extent(span, input.span()).error("a power is written `^`"));
        }
        rest.push((symbol, signed(input, depth)?));
    }
    Ok(chain(first, rest, '*', Kind::Product))
}

fn signed(input: ParseStream, depth: usize) -> Result<Expr> {
    if let Some((sign, span)) = operator(input, "+-")? {
        let operand = signed(input, deeper(input, depth)?)?;
        return Ok(Expr {
            extent: Extent(span, operand.extent.1),
            kind: Kind::Sum(vec![(sign == '-', operand)]),
        });
    }
    let base = postfix(input, depth)?;
    if operator(input, "^")?.is_none() {
        return Ok(base);
    }
    let exponent = signed(input, deeper(input, depth)?)?;
    Ok(Expr {
        extent: base.extent.to(exponent.extent),
        kind: Kind::Power(Box::new(base), Box::new(exponent)),
    })
}

fn postfix(input: ParseStream, mut depth: usize) -> Result<Expr> {
    let mut base = atom(input, depth)?;
    loop {
        let (first, content);
        first = base.extent.0;
        if input.peek(token::Bracket) {
            depth = deeper(input, depth)?;
            let last = bracketed!(content in input).span.close();
            base = Expr {
                kind: Kind::Index(Box::new(base), commas(&content, |input| index(input, depth))?),
                extent: Extent(first, last),
            };
        } else if input.peek(Token![.]) && !input.peek(Token![..]) {
            depth = deeper(input, depth)?;
            input.parse::<Token![.]>()?;
            let name: Ident = input.parse().map_err(|error| {
                Error::new(
                    error.span(),
                    "expected a method, such as `.t()`; the entrywise product is `hadamard(A, B)`",
                )
            })?;
            if !input.peek(token::Paren) {
                let hint = if name == "T" {
                    "the transpose is written `.t()`".into()
                } else {
                    format!("a method needs parentheses: `.{name}()`")
                };
                return Err(Error::new(name.span(), hint));
            }
            let last = parenthesized!(content in input).span.close();
            let arguments = [base].into_iter().chain(commas(&content, |input| sum(input, depth))?).collect();
            base =
                Expr { kind: Kind::Call { name, arguments, is_method: true }, extent: Extent(first, last) };
        } else {
            return Ok(base);
        }
    }
}

fn commas<T>(input: ParseStream, item: impl Fn(ParseStream) -> Result<T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    while !input.is_empty() {
        items.push(item(input)?);
        if input.peek(Token![;]) {
            return Err(input.error("rows are written `[[a, b], [c, d]]`"));
        }
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(items)
}

fn atom(input: ParseStream, depth: usize) -> Result<Expr> {
    let (span, content);
    span = input.span();
    let (kind, last) = if input.peek(token::Paren) {
        let depth = deeper(input, depth)?;
        let last = parenthesized!(content in input).span.close();
        let inner = sum(&content, depth)?;
        if !content.is_empty() {
            return Err(content.error("expected an operator or `)`"));
        }
        (Kind::Parentheses(Box::new(inner)), last)
    } else if input.peek(token::Bracket) {
        let depth = deeper(input, depth)?;
        let last = bracketed!(content in input).span.close();
        (Kind::Brackets(commas(&content, |input| sum(input, depth))?), last)
    } else if input.peek(Token![_]) {
        input.parse::<Token![_]>()?;
        (Kind::Mirror, span)
    } else if input.peek(Lit) {
        (number(&input.parse()?)?, span)
    } else if input.peek(Ident) && input.peek2(token::Paren) {
        let depth = deeper(input, depth)?;
        let name: Ident = input.parse()?;
        let last = parenthesized!(content in input).span.close();
        if name == "sum" && content.peek2(Token![in]) {
            (series(&content, depth)?, last)
        } else {
            (
                Kind::Call {
                    name,
                    arguments: commas(&content, |input| sum(input, depth))?,
                    is_method: false,
                },
                last,
            )
        }
    } else if input.peek(Ident) {
        (Kind::Name(input.parse()?), span)
    } else {
        return Err(input.error("expected an expression"));
    };
    Ok(Expr { kind, extent: Extent(span, last) })
}

fn number(literal: &Lit) -> Result<Kind> {
    let (value, is_whole) = match literal {
        Lit::Int(integer) => (integer.base10_parse::<f64>()?, true),
        Lit::Float(real) => (real.base10_parse()?, false),
        _ => return Err(Error::new(literal.span(), "expected a number")),
    };
    match literal.suffix() {
        _ if !value.is_finite() => Err(Error::new(literal.span(), "this number is too large")),
        "" | "f64" | "usize" => Ok(Kind::Number(value, is_whole)),
        suffix => Err(Error::new(literal.span(), format!("a product needs `*`: write `{value} * {suffix}`"))),
    }
}

/// `i in 0..n, expression`, where more loops may come before the expression.
fn series(input: ParseStream, depth: usize) -> Result<Kind> {
    let range = range(input, depth)?;
    input.parse::<Token![,]>()?;
    let body = if input.peek2(Token![in]) {
        Expr { extent: input.span().into(), kind: series(input, deeper(input, depth)?)? }
    } else {
        sum(input, depth)?
    };
    input.parse::<Option<Token![,]>>()?;
    Ok(Kind::Series(Box::new(range), Box::new(body)))
}

pub fn range(input: ParseStream, depth: usize) -> Result<Loop> {
    let name: Ident = input.parse()?;
    input.parse::<Token![in]>()?;
    let span = input.span();
    match index(input, depth)? {
        Index::Range(Some(from), Some(to)) => Ok(Loop { name, from, to }),
        _ => Err(Error::new(span, "expected a range with both ends, such as `0..n`")),
    }
}

fn index(input: ParseStream, depth: usize) -> Result<Index> {
    if input.peek(Token![:]) {
        return Err(input.error("a whole row or column is written `..`"));
    }
    let from = if input.peek(Token![..]) { None } else { Some(sum(input, depth)?) };
    if input.parse::<Option<Token![..=]>>()?.is_some() {
        let last = sum(input, depth)?;
        let extent = last.extent;
        let terms = vec![(false, last), (false, Expr { kind: Kind::Number(1.0, true), extent })];
        return Ok(Index::Range(from, Some(Expr { kind: Kind::Sum(terms), extent })));
    }
    match (input.parse::<Option<Token![..]>>()?, from) {
        (None, Some(at)) => Ok(Index::At(at)),
        (_, from) if input.is_empty() || input.peek(Token![,]) => Ok(Index::Range(from, None)),
        (_, from) => Ok(Index::Range(from, Some(sum(input, depth)?))),
    }
}
