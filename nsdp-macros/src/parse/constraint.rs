//! Reads the statements of `subject_to`.

use proc_macro2::{TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token};

use super::expression;
use super::input::{attributes, name, parse_all, skip_rest};
use crate::ast::{Annotation, Comparison, Constraint, Extent};
use crate::nesting::deeper;
use crate::tokens::is_punct;

pub fn list(
    tokens: TokenStream,
    annotations: &mut Vec<Annotation>,
    errors: &mut Vec<Error>,
) -> Vec<Constraint> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let statements = tokens.split(|token| is_punct(token, ';')).filter(|statement| !statement.is_empty());
    let mut constraints: Vec<_> = statements.filter_map(|statement| one(statement, errors)).collect();
    for unnamed in constraints.iter_mut().filter(|constraint| constraint.name.is_none()) {
        let attributes = std::mem::take(&mut unnamed.attributes);
        annotations.push(Annotation { subject: format!("`{}`", unnamed.brief()), attributes });
    }
    constraints
}

/// `None` if a `cfg` removes it.
fn one(tokens: &[TokenTree], errors: &mut Vec<Error>) -> Option<Constraint> {
    let first = tokens[0].span();
    let mut constraint = Constraint {
        attributes: Vec::new(),
        name: None,
        loops: Vec::new(),
        sides: Vec::new(),
        comparison: Comparison::Equal,
        operator: first.into(),
    };
    let mut is_removed = false;
    let result = parse_all(tokens, first, |input| {
        let Some(attributes) = attributes(input)? else {
            is_removed = true;
            skip_rest(input);
            return Ok(());
        };
        constraint.attributes = attributes;
        fill(input, &mut constraint)
    });
    if let Err(error) = result {
        errors.push(error);
        constraint.sides.clear();
    }
    if is_removed { None } else { Some(constraint) }
}

fn fill(input: ParseStream, constraint: &mut Constraint) -> Result<()> {
    if input.peek(Ident) && input.peek2(Token![:]) {
        constraint.name = Some(name(input)?);
        input.parse::<Token![:]>()?;
    }
    while input.parse::<Option<Token![for]>>()?.is_some() {
        constraint.loops.push(expression::range(input, deeper(input, constraint.loops.len())?)?);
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
    constraint.comparison = comparison;
    constraint.operator = operator;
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
        return Err(input.error(strict('>')));
    } else if input.peek(Token![<]) {
        return Err(input.error(strict('<')));
    } else if input.peek(Token![!=]) {
        return Err(input.error("`!=` cannot be enforced; use an inequality"));
    } else {
        return Ok(None);
    };
    let next_span = || input.parse::<TokenTree>().map(|token| token.span());
    Ok(Some((comparison, Extent(next_span()?, next_span()?))))
}

fn strict(symbol: char) -> String {
    let remedy = format!("write `{symbol}=`, or `{symbol}{symbol}` for matrices");
    format!("a strict `{symbol}` cannot be enforced; {remedy}, with a margin if you need one")
}
