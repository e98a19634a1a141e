//! Reads the statements of `subject_to`.

use proc_macro2::{TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::{Attribute, Error, Ident, Result, Token};

use super::{expression, is_punct, parse_all};
use crate::ast::{Comparison, Constraint, Extent};

pub fn list(tokens: TokenStream, errors: &mut Vec<Error>) -> Vec<Constraint> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let statements = tokens.split(|token| is_punct(token, ';')).filter(|statement| !statement.is_empty());
    statements.map(|statement| one(statement, errors)).collect()
}

fn one(tokens: &[TokenTree], errors: &mut Vec<Error>) -> Constraint {
    let first = tokens[0].span();
    let mut constraint = Constraint {
        attributes: Vec::new(),
        name: None,
        loops: Vec::new(),
        sides: Vec::new(),
        comparison: Comparison::Equal,
        operator: first.into(),
    };
    if let Err(error) = parse_all(tokens, first, |input| fill(input, &mut constraint)) {
        errors.push(error);
        constraint.sides.clear();
    }
    constraint
}

fn fill(input: ParseStream, constraint: &mut Constraint) -> Result<()> {
    constraint.attributes = input.call(Attribute::parse_outer)?;
    if input.peek(Ident) && input.peek2(Token![:]) {
        constraint.name = Some(input.parse()?);
        input.parse::<Token![:]>()?;
    }
    while input.parse::<Option<Token![for]>>()?.is_some() {
        constraint.loops.push(expression::range(input, expression::deeper(input, constraint.loops.len())?)?);
        if !input.peek(Token![for]) {
            input.parse::<Token![=>]>().map_err(|error| {
                Error::new(error.span(), "a family is written `for i in 0..k => constraint;`")
            })?;
        }
    }
    let left = expression::sum(input, 0)?;
    let Some((comparison, operator)) = comparison(input)? else {
        let message = "a constraint needs one of `==`, `>=`, `<=`, `>>` and `<<`";
        return Err(if input.is_empty() {
            left.extent.error(message)
        } else {
            input.error(format!("{message} here, or another operator"))
        });
    };
    (constraint.comparison, constraint.operator) = (comparison, operator);
    constraint.sides = vec![left, expression::sum(input, 0)?];
    if let Some((second, extent)) = self::comparison(input)? {
        if second != comparison || !matches!(comparison, Comparison::AtLeast | Comparison::AtMost) {
            return Err(extent
                .error("only `lo <= x <= hi` and `hi >= x >= lo` can be chained; write two constraints"));
        }
        constraint.sides.push(expression::sum(input, 0)?);
    }
    Ok(())
}

fn comparison(input: ParseStream) -> Result<Option<(Comparison, Extent)>> {
    let comparison = if input.peek(Token![==]) {
        Comparison::Equal
    } else if input.peek(Token![>=]) {
        Comparison::AtLeast
    } else if input.peek(Token![<=]) {
        Comparison::AtMost
    } else if input.peek(Token![>>]) {
        Comparison::Above
    } else if input.peek(Token![<<]) {
        Comparison::Below
    } else if input.peek(Token![=]) {
        return Err(input.error("`=` is not a constraint; write `==`"));
    } else if input.peek(Token![>]) {
        return Err(input.error("a strict `>` cannot be enforced; write `>=`, or `>>` for matrices, with a margin if you need one"));
    } else if input.peek(Token![<]) {
        return Err(input.error("a strict `<` cannot be enforced; write `<=`, or `<<` for matrices, with a margin if you need one"));
    } else if input.peek(Token![!=]) {
        return Err(input.error("`!=` cannot be enforced; use an inequality"));
    } else {
        return Ok(None);
    };
    let next_span = || input.parse::<TokenTree>().map(|token| token.span());
    Ok(Some((comparison, Extent(next_span()?, next_span()?))))
}
