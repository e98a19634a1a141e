//! Reads `name: Shape = start` in `indeterminates`, `params` and `vars`.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Result, Token, bracketed, parenthesized, token};

use super::expression;
use super::input::{attributes, name, parse_all, skip_rest};
use crate::ast::{Declaration, Expr, FORMS, Form, Kind, PolynomialShape, Shape};
use crate::message::suggestion;
use crate::nesting::deeper;
use crate::tokens::is_punct;

/// The core reads tuples of up to so many fields.
const MOST_FIELDS: usize = 6;
/// The shapes that take indeterminates and degrees, and no sizes.
const POLYNOMIALS: [&str; 2] = ["Polynomial", "Sos"];

pub fn list(tokens: TokenStream, errors: &mut Vec<Error>) -> Vec<Declaration> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    // Sizes hold commas too, so a declaration is known by the `name:` or the comment that opens it.
    let is_name = |k: usize| {
        matches!(tokens[k], TokenTree::Ident(_)) && tokens.get(k + 1).is_some_and(|next| is_punct(next, ':'))
    };
    let follows_attribute = |k: usize| k >= 2 && is_punct(&tokens[k - 2], '#');
    let opens = |&k: &usize| k == 0 || ((is_name(k) || is_punct(&tokens[k], '#')) && !follows_attribute(k));
    let starts: Vec<_> = (0..tokens.len()).filter(opens).chain([tokens.len()]).collect();
    starts.windows(2).filter_map(|range| one(&tokens[range[0]..range[1]], errors)).collect()
}

/// `None` if a `cfg` removes it, or not even its name can be read.
fn one(tokens: &[TokenTree], errors: &mut Vec<Error>) -> Option<Declaration> {
    let mut declaration = None;
    let result = parse_all(tokens, tokens[0].span(), |input| {
        let Some(attributes) = attributes(input)? else {
            skip_rest(input);
            return Ok(());
        };
        let declaration = declaration.insert(Declaration {
            attributes,
            name: name(input)?,
            shape: Shape::Invalid,
            start: None,
        });
        input
            .parse::<Token![:]>()
            .map_err(|error| Error::new(error.span(), "a shape is needed, as in `x: Vector<n>`"))?;
        declaration.shape = shape(input, 0)?;
        if input.parse::<Option<Token![=]>>()?.is_some() {
            declaration.start = Some(expression::sum(input, 0)?);
        }
        if input.peek(Token![;]) {
            return Err(input.error("declarations are separated by `,`"));
        }
        input.parse::<Option<Token![,]>>()?;
        Ok(())
    });
    errors.extend(result.err());
    declaration
}

fn shape(input: ParseStream, depth: usize) -> Result<Shape> {
    if input.peek(token::Bracket) {
        let content;
        bracketed!(content in input);
        let item = shape(&content, deeper(input, depth)?)?;
        content
            .parse::<Token![;]>()
            .map_err(|error| Error::new(error.span(), "a list is written `[Shape; length]`"))?;
        if content.peek2(Token![in]) {
            return Ok(Shape::Ragged(Box::new(item), Box::new(expression::range(&content, depth)?)));
        }
        return Ok(Shape::List(Box::new(item), expression::sum(&content, depth)?));
    }
    if input.peek(token::Paren) {
        let (span, depth) = (input.span(), deeper(input, depth)?);
        let content;
        parenthesized!(content in input);
        let fields = expression::commas(&content, |input| shape(input, depth))?;
        if !(2..=MOST_FIELDS).contains(&fields.len()) {
            return Err(Error::new(span, format!("a tuple has from 2 to {MOST_FIELDS} fields")));
        }
        return Ok(Shape::Tuple(fields));
    }
    let name = name(input)?;
    if POLYNOMIALS.iter().any(|own| name == own) {
        return polynomial(name, input, depth).map(|shape| Shape::Polynomial(Box::new(shape)));
    }
    let mut sizes = Vec::new();
    if input.parse::<Option<Token![<]>>()?.is_some() {
        sizes.push(expression::sum(input, depth)?);
        while input.parse::<Option<Token![,]>>()?.is_some() {
            sizes.push(expression::sum(input, depth)?);
        }
        input.parse::<Token![>]>()?;
    }
    let hint = match FORMS.iter().find(|form| name == form.name) {
        Some(form) if form.sizes.len() == sizes.len() => return Ok(Shape::Array(form, name.span(), sizes)),
        Some(Form { sizes: [], .. }) => format!("`{name}` takes no size"),
        Some(form @ Form { sizes: [_], .. }) => {
            format!("`{name}` takes one size, as in `{}`", form.spell(form.sizes))
        }
        Some(form) => format!("`{name}` takes two sizes, as in `{}`", form.spell(form.sizes)),
        None => format!("unknown shape `{name}`; {}", unknown_shape_hint(&name.to_string())),
    };
    Err(Error::new(name.span(), hint))
}

/// What follows the word: `<x>`, `<x, hi>` or `<(x, w), lo..=hi>`.
fn polynomial(word: Ident, input: ParseStream, depth: usize) -> Result<PolynomialShape> {
    let usage = |span| {
        Error::new(
            span,
            format!("write `{word}<x, 4>`, or `{word}<(x, w), 2..=4>`, with the names of indeterminates"),
        )
    };
    input.parse::<Token![<]>().map_err(|_| usage(word.span()))?;
    let indeterminates = if input.peek(token::Paren) {
        let content;
        parenthesized!(content in input);
        expression::commas(&content, name)
    } else {
        name(input).map(|name| vec![name])
    };
    let indeterminates = indeterminates.map_err(|error| usage(error.span()))?;
    let mut degrees = None;
    if input.parse::<Option<Token![,]>>()?.is_some() {
        let first = expression::sum(input, depth).map_err(|error| usage(error.span()))?;
        degrees = Some(match input.parse::<Option<Token![..=]>>()? {
            Some(_) => (first, expression::sum(input, depth)?),
            None => (Expr { kind: Kind::Number(0.0, true), extent: first.extent }, first),
        });
    }
    input.parse::<Token![>]>().map_err(|error| usage(error.span()))?;
    if indeterminates.is_empty() {
        return Err(usage(word.span()));
    }
    Ok(PolynomialShape { name: word, indeterminates, degrees })
}

fn unknown_shape_hint(name: &str) -> String {
    suggestion(name, FORMS.iter().map(|form| form.name).chain(POLYNOMIALS)).unwrap_or_else(|| {
        let all: Vec<_> = FORMS.iter().map(|form| format!("`{}`", form.spell(form.sizes))).collect();
        format!("the shapes are {}, `Polynomial<x, d>`, `Sos<x, d>` and `[Shape; k]`", all.join(", "))
    })
}
