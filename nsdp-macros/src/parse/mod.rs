//! Reads a model's tokens. After an error it goes on with the next declaration or statement.

mod constraint;
mod declaration;
mod expression;

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, Path, Result, Token, braced};

use crate::ast::{Expr, Kind, Model, suggestion};

/// The keywords of a model's body, each with its place in the order.
const SECTIONS: [(&str, u8); 7] =
    [("params", 0), ("vars", 1), ("let", 2), ("use", 2), ("minimize", 3), ("maximize", 3), ("subject_to", 4)];

/// Fails only if not even the struct's name can be read.
pub fn model(tokens: TokenStream, errors: &mut Vec<Error>) -> Result<Model> {
    check_nesting(&tokens)?;
    let parser = |input: ParseStream| {
        let attributes = input.call(Attribute::parse_outer)?;
        let visibility = input.parse()?;
        input
            .parse::<Token![struct]>()
            .map_err(|error| Error::new(error.span(), "a model starts with `struct Name {`"))?;
        let mut model = Model {
            attributes,
            visibility,
            name: input.parse()?,
            params: Vec::new(),
            vars: Vec::new(),
            functions: Vec::new(),
            lets: Vec::new(),
            objective: None,
            maximize: false,
            constraints: Vec::new(),
        };
        let content;
        braced!(content in input);
        body(content.parse()?, &mut model, errors);
        if !input.is_empty() {
            errors.push(input.error("each model needs its own `nsdp_problem!`"));
            skip_rest(input);
        }
        Ok(model)
    };
    parser.parse2(tokens)
}

/// Refuses brackets so deep that `syn`, which recurses, could overflow the stack.
fn check_nesting(tokens: &TokenStream) -> Result<()> {
    let mut open = vec![tokens.clone().into_iter()];
    while let Some(innermost) = open.last_mut() {
        match innermost.next() {
            Some(TokenTree::Group(group)) if open.len() > 4 * expression::DEEPEST => {
                return Err(expression::too_deep(group.span_open()));
            }
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
            None => drop(open.pop()),
        }
    }
    Ok(())
}

fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

fn skip_rest(input: ParseStream) {
    while input.parse::<TokenTree>().is_ok() {}
}

/// Parses all of `tokens`. An error at their end is shown at the last of them.
fn parse_all<T>(
    tokens: &[TokenTree],
    after: Span,
    parser: impl FnOnce(ParseStream) -> Result<T>,
) -> Result<T> {
    let mut group = proc_macro2::Group::new(Delimiter::Brace, tokens.iter().cloned().collect());
    group.set_span(tokens.last().map_or(after, TokenTree::span));
    let whole = |input: ParseStream| {
        let content;
        braced!(content in input);
        let result = parser(&content)?;
        if content.is_empty() {
            Ok(result)
        } else {
            Err(content.error("expected an operator or the end; is a `*`, `,` or `;` missing before this?"))
        }
    };
    whole.parse2(TokenTree::from(group).into())
}

/// The expression that `tokens` hold, or a placeholder once the error is recorded.
fn expression_or_invalid(tokens: &[TokenTree], after: Span, errors: &mut Vec<Error>) -> Expr {
    parse_all(tokens, after, |input| expression::sum(input, 0)).unwrap_or_else(|error| {
        errors.push(error);
        Expr { kind: Kind::Invalid, extent: after.into() }
    })
}

fn body(tokens: TokenStream, model: &mut Model, errors: &mut Vec<Error>) {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let (mut rest, mut seen) = (&tokens[..], Vec::<u8>::new());
    let errors_before = errors.len();
    while let [first, after @ ..] = rest {
        // Doc comments on a `let` or a section have nowhere to go.
        if is_punct(first, '#') || is_punct(first, ';') || is_punct(first, ',') {
            rest = &after[usize::from(is_punct(first, '#')).min(after.len())..];
            continue;
        }
        let block = match after.first() {
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
            _ => None,
        };
        let starts_section = |token: &TokenTree| matches!(token, TokenTree::Ident(word) if SECTIONS.iter().any(|(name, _)| word == name));
        let end = after
            .iter()
            .position(|token| is_punct(token, ';') || starts_section(token))
            .unwrap_or(after.len());
        let statement = &after[..end];
        rest = &after[if block.is_some() { 1 } else { end }..];
        let Some((keyword, place)) = section(first, errors) else { continue };
        if seen.iter().any(|&earlier| earlier > place) {
            errors.push(Error::new(
                first.span(),
                "the order is `params`, `vars`, the `let`s, the objective, `subject_to`",
            ));
        } else if place != 2 && seen.contains(&place) {
            let what = if place == 3 { "objective".into() } else { format!("`{keyword}` section") };
            errors.push(Error::new(first.span(), format!("a model has only one {what}")));
        }
        seen.push(place);
        match (keyword, block) {
            ("params", Some(block)) => model.params.extend(declaration::list(block, errors)),
            ("vars", Some(block)) => model.vars.extend(declaration::list(block, errors)),
            ("subject_to", Some(block)) => model.constraints.extend(constraint::list(block, errors)),
            ("params" | "vars" | "subject_to", None) => {
                errors.push(Error::new(first.span(), format!("write `{keyword} {{ ... }}`")))
            }
            (_, Some(_)) => errors
                .push(Error::new(after[0].span(), format!("`{keyword}` takes no braces, and ends with `;`"))),
            ("let", None) => model.lets.extend(binding(statement, first.span(), errors)),
            ("use", None) => {
                model.functions.extend(function(statement, first.span()).map_err(|error| errors.push(error)))
            }
            (_, None) => {
                model.objective = Some(expression_or_invalid(statement, first.span(), errors));
                model.maximize = keyword == "maximize";
            }
        }
    }
    if !seen.contains(&1) && errors.len() == errors_before {
        errors.push(Error::new(model.name.span(), "a model needs variables, as in `vars { x: Scalar }`"));
    }
}

/// The section that a word opens. A misspelt one is reported, and then taken as meant.
fn section(token: &TokenTree, errors: &mut Vec<Error>) -> Option<(&'static str, u8)> {
    let word = token.to_string();
    if let Some(&section) = SECTIONS.iter().find(|(name, _)| *name == word) {
        return Some(section);
    }
    let hint = suggestion(&word, SECTIONS.map(|(name, _)| name));
    let expected = "expected `params`, `vars`, `let`, `use fn`, `minimize`, `maximize` or `subject_to`";
    errors.push(Error::new(
        token.span(),
        hint.as_ref().map_or(expected.into(), |hint| format!("unknown keyword `{word}`; {hint}")),
    ));
    SECTIONS
        .into_iter()
        .find(|(name, _)| hint.as_ref().is_some_and(|hint| hint.contains(&format!("`{name}`"))))
}

fn binding(tokens: &[TokenTree], keyword: Span, errors: &mut Vec<Error>) -> Option<(Ident, Expr)> {
    match tokens {
        [TokenTree::Ident(name), equals, value @ ..] if is_punct(equals, '=') => {
            Some((name.clone(), expression_or_invalid(value, equals.span(), errors)))
        }
        _ => {
            errors.push(Error::new(
                tokens.get(1).map_or(keyword, TokenTree::span),
                "write `let name = expression;`",
            ));
            let Some(TokenTree::Ident(name)) = tokens.first() else { return None };
            Some((name.clone(), Expr { kind: Kind::Invalid, extent: keyword.into() }))
        }
    }
}

fn function(tokens: &[TokenTree], keyword: Span) -> Result<Path> {
    parse_all(tokens, keyword, |input| {
        input
            .parse::<Token![fn]>()
            .map_err(|error| Error::new(error.span(), "write `use fn path::to::name;`"))?;
        input.call(Path::parse_mod_style)
    })
}
