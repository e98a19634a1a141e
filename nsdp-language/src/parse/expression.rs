//! Reads expressions, with the precedence of mathematics.

use nsdp_syntax::{Division, Sign};
use proc_macro2::{Span, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Ident, Lit, LitInt, Result, Token, bracketed, parenthesized, token};

use super::foreign;
use super::input::name;
use crate::ast::{Condition, Expr, Extent, Index, Kind, Loop, Operator, Pattern, Source};
use crate::nesting::deeper;

const SIGNS: [(char, Sign); 2] = [('+', Sign::Plus), ('-', Sign::Minus)];
const PRODUCTS: [(char, Operator); 3] = [
    ('*', Operator::Times),
    ('/', Operator::Divide(Division::Quotient)),
    ('%', Operator::Divide(Division::Remainder)),
];

/// Takes the next token if it is one of `operators`.
fn operator<T: Copy>(input: ParseStream, operators: &[(char, T)]) -> Result<Option<(T, Span)>> {
    let Some((punct, _)) = input.cursor().punct() else { return Ok(None) };
    let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| *symbol == punct.as_char()) else {
        return Ok(None);
    };
    input.parse::<TokenTree>()?;
    Ok(Some((operator, punct.span())))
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
    let first = product(input, depth)?;
    let mut rest = Vec::new();
    while let Some((sign, _)) = operator(input, &SIGNS)? {
        rest.push((sign, product(input, depth)?));
    }
    Ok(chain(first, rest, Sign::Plus, Kind::Sum))
}

fn product(input: ParseStream, depth: usize) -> Result<Expr> {
    let first = signed(input, depth)?;
    let mut rest = Vec::new();
    while let Some((operator, span)) = operator(input, &PRODUCTS)? {
        if matches!(operator, Operator::Times) && input.peek(Token![*]) {
            return Err(Extent(span, input.span()).error("a power is written `^`"));
        }
        rest.push((operator, signed(input, depth)?));
    }
    if input.peek(Token![@]) {
        return Err(input.error("the matrix product is written `*`"));
    }
    Ok(chain(first, rest, Operator::Times, Kind::Product))
}

fn signed(input: ParseStream, depth: usize) -> Result<Expr> {
    if let Some((sign, span)) = operator(input, &SIGNS)? {
        let operand = signed(input, deeper(input, depth)?)?;
        return Ok(Expr { extent: Extent(span, operand.extent.1), kind: Kind::Sum(vec![(sign, operand)]) });
    }
    let base = postfix(input, depth)?;
    if input.parse::<Option<Token![^]>>()?.is_none() {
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
        let first = base.extent.0;
        let content;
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
            if let Some(number) = input.parse::<Option<LitInt>>()? {
                base = Expr {
                    kind: Kind::Field(Box::new(base), number.base10_parse()?),
                    extent: Extent(first, number.span()),
                };
                continue;
            }
            let name = name(input).map_err(|error| Error::new(error.span(), foreign::after_dot(input)))?;
            if !input.peek(token::Paren) {
                return Err(Error::new(name.span(), foreign::attribute(&name)));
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

pub fn commas<T>(input: ParseStream, item: impl Fn(ParseStream) -> Result<T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    while !input.is_empty() {
        if let Some(hint) = foreign::named_argument(input) {
            return Err(input.error(hint));
        }
        items.push(item(input)?);
        if let Some(hint) = foreign::after_item(input) {
            return Err(input.error(hint));
        }
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(items)
}

fn atom(input: ParseStream, depth: usize) -> Result<Expr> {
    let span = input.span();
    let content;
    let (kind, last) = if input.peek(token::Paren) {
        let depth = deeper(input, depth)?;
        let last = parenthesized!(content in input).span.close();
        let inner = sum(&content, depth)?;
        if content.peek(Token![,]) {
            return Err(
                content.error("several values go in brackets, as in `[m, n]`; only a param holds tuples")
            );
        }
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
        let name = name(input)?;
        let last = parenthesized!(content in input).span.close();
        if name == "sum" && content.peek2(Token![in]) {
            (series(&content, depth)?, last)
        } else if content.peek2(Token![in]) {
            (table(name, &content, depth)?, last)
        } else if name == "integral" && has_comparison(&content) {
            (integral(&content, depth)?, last)
        } else {
            let arguments = commas(&content, |input| sum(input, depth)).map_err(|error| {
                if name == "sos" {
                    Error::new(error.span(), "`sos` is a whole constraint, and no expression")
                } else {
                    error
                }
            })?;
            (Kind::Call { name, arguments, is_method: false }, last)
        }
    } else if input.peek(Ident) {
        (Kind::Name(name(input)?), span)
    } else {
        return Err(input.error(foreign::no_expression(input)));
    };
    Ok(Expr { kind, extent: Extent(span, last) })
}

fn number(literal: &Lit) -> Result<Kind> {
    let (value, is_whole) = match literal {
        Lit::Int(integer) => (integer.base10_parse::<f64>()?, true),
        Lit::Float(real) => (real.base10_parse()?, false),
        Lit::Str(text) => return Ok(Kind::Text(text.value())),
        _ => return Err(Error::new(literal.span(), "expected a number")),
    };
    match literal.suffix() {
        _ if !value.is_finite() => Err(Error::new(literal.span(), "this number is too large")),
        "" | "f64" | "usize" => Ok(Kind::Number(value, is_whole)),
        suffix @ ("i" | "j") => {
            let message = format!(
                "a product needs `*`: write `{value} * {suffix}`, or `{value} * im` for an imaginary number"
            );
            Err(Error::new(literal.span(), message))
        }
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

/// Outside any parentheses. No function of the user's can have one there.
fn has_comparison(input: ParseStream) -> bool {
    let tokens = input.cursor().token_stream();
    tokens.into_iter().any(|token| matches!(token, TokenTree::Punct(punct) if "<>".contains(punct.as_char())))
}

/// `p, lo <= x <= hi`, where more ranges may follow.
fn integral(input: ParseStream, depth: usize) -> Result<Kind> {
    let misread =
        |error: Error| Error::new(error.span(), "write `integral(q, lo <= y <= hi)`, with both bounds");
    let (p, mut ranges) = (sum(input, depth)?, Vec::new());
    while !input.is_empty() {
        input.parse::<Token![,]>().map_err(misread)?;
        if !input.is_empty() {
            let next = || input.parse::<Token![<=]>().map_err(misread).and_then(|_| sum(input, depth));
            ranges.push([sum(input, depth)?, next()?, next()?]);
        }
    }
    Ok(Kind::Integral(Box::new(p), ranges))
}

/// The loops of `vector`, `matrix` or `prod`, and then the entry.
fn table(name: Ident, input: ParseStream, mut depth: usize) -> Result<Kind> {
    if name == "blkdiag" {
        return Err(Error::new(name.span(), "`blkdiag` takes no loop; give it the list itself"));
    }
    if name != "vector" && name != "matrix" && name != "prod" {
        let message = format!("`{name}` takes no loop; collect the values with `vector(i in 0..n, x[i])`");
        return Err(Error::new(name.span(), message));
    }
    let mut loops = Vec::new();
    while input.peek2(Token![in]) {
        depth = deeper(input, depth)?;
        loops.push(range(input, depth)?);
        input.parse::<Token![,]>()?;
    }
    let entry = sum(input, depth)?;
    input.parse::<Option<Token![,]>>()?;
    Ok(Kind::Table(name, loops, Box::new(entry)))
}

/// `i`, `_` or `(i, _, w)`.
pub fn pattern(input: ParseStream) -> Result<Pattern> {
    let optional = |input: ParseStream| match input.parse::<Option<Token![_]>>()? {
        Some(_) => Ok(None),
        None => name(input).map(Some),
    };
    let span = input.span();
    let parts = if input.peek(token::Paren) {
        let content;
        parenthesized!(content in input);
        commas(&content, optional)?
    } else {
        vec![optional(input)?]
    };
    Ok(Pattern { parts, span })
}

/// `i in 0..n` or `(i, j) in edges`, and any `if` after that.
pub fn range(input: ParseStream, depth: usize) -> Result<Loop> {
    let pattern = pattern(input)?;
    input.parse::<Token![in]>()?;
    let span = input.span();
    let source = match index(input, depth)? {
        Index::Range(Some(from), Some(to)) => Source::Range(from, to),
        Index::At(list) => Source::Items(list),
        Index::Range(..) => return Err(Error::new(span, "expected a range with both ends, such as `0..n`")),
    };
    let condition = input.parse::<Option<Token![if]>>()?.map(|_| condition(input, depth)).transpose()?;
    Ok(Loop { pattern, source, condition })
}

/// With the precedence of Rust.
fn condition(input: ParseStream, depth: usize) -> Result<Condition> {
    let mut any = Vec::new();
    while any.is_empty() || input.parse::<Option<Token![||]>>()?.is_some() {
        let mut all = vec![test(input, depth)?];
        while input.parse::<Option<Token![&&]>>()?.is_some() {
            all.push(test(input, depth)?);
        }
        any.push(Condition::All(all));
    }
    Ok(if any.len() == 1 { any.remove(0) } else { Condition::Any(any) })
}

fn test(input: ParseStream, depth: usize) -> Result<Condition> {
    if input.parse::<Option<Token![!]>>()?.is_some() {
        return Ok(Condition::Not(Box::new(test(input, deeper(input, depth)?)?)));
    }
    // Parentheses hold a condition unless they begin an expression.
    if input.peek(token::Paren) && sum(&input.fork(), depth).is_err() {
        let depth = deeper(input, depth)?;
        let content;
        parenthesized!(content in input);
        return condition(&content, depth);
    }
    let left = sum(input, depth)?;
    let symbols = [
        ("==", input.peek(Token![==])),
        ("!=", input.peek(Token![!=])),
        ("<=", input.peek(Token![<=])),
        (">=", input.peek(Token![>=])),
        ("<", input.peek(Token![<])),
        (">", input.peek(Token![>])),
    ];
    let Some((symbol, _)) = symbols.into_iter().find(|(_, is_next)| *is_next) else {
        return Err(left.extent.error("a condition compares whole numbers, as in `if i != j`"));
    };
    for _ in symbol.chars() {
        input.parse::<TokenTree>()?;
    }
    Ok(Condition::Compare(left, symbol, sum(input, depth)?))
}

fn index(input: ParseStream, depth: usize) -> Result<Index> {
    if input.peek(Token![:]) {
        return Err(input.error("a whole row or column is written `..`"));
    }
    let from = if input.peek(Token![..]) { None } else { Some(sum(input, depth)?) };
    if input.parse::<Option<Token![..=]>>()?.is_some() {
        let last = sum(input, depth)?;
        let extent = last.extent;
        let terms = vec![(Sign::Plus, last), (Sign::Plus, Expr { kind: Kind::Number(1.0, true), extent })];
        return Ok(Index::Range(from, Some(Expr { kind: Kind::Sum(terms), extent })));
    }
    match (input.parse::<Option<Token![..]>>()?, from) {
        (None, Some(at)) => Ok(Index::At(at)),
        (_, from) if input.is_empty() || input.peek(Token![,]) => Ok(Index::Range(from, None)),
        (_, from) => Ok(Index::Range(from, Some(sum(input, depth)?))),
    }
}
