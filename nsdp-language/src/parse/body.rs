//! Splits a model's body into its parts, and reads those that are one statement.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::{Error, Path, Result, Token};

use super::binding::expression_or_invalid;
use super::input::{attributes, parse_all};
use super::keyword::{Keyword, Section};
use super::{binding, constraint, declaration};
use crate::ast::{Annotation, Let, Model, Target};
use crate::tokens::{as_group, is_punct, is_word};

/// The words that Rust allows for no field, even as raw identifiers.
const NO_FIELDS: [&str; 5] = ["_", "crate", "self", "Self", "super"];

/// What follows a keyword.
#[derive(Clone, Copy)]
enum Content<'t> {
    Block(&'t Group),
    Statement(&'t [TokenTree]),
}

/// A keyword with its attributes and its content.
struct Part<'t> {
    attributes: &'t [TokenTree],
    /// Any `pub` before the keyword, with any `(crate)`.
    visibility: &'t [TokenTree],
    /// `None` if the attributes stand before nothing.
    head: Option<(&'t TokenTree, Content<'t>)>,
}

pub fn read(tokens: TokenStream, model: &mut Model, errors: &mut Vec<Error>) {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let errors_before = errors.len();
    let mut seen = Vec::new();
    let mut rest = &tokens[..];
    while !rest.is_empty() {
        let part = next_part(&mut rest);
        let attributes = match parse_all(part.attributes, model.name.span(), attributes) {
            Ok(Some(attributes)) => attributes,
            Ok(None) => continue,
            Err(error) => {
                errors.push(error);
                Vec::new()
            }
        };
        let Some((word, content)) = part.head else {
            model.annotations.push(Annotation { subject: "the model".into(), attributes });
            continue;
        };
        let Some((spelling, keyword)) = Keyword::expect(word, errors) else { continue };
        if let Some(problem) = misplaced(keyword.section(), spelling, &seen) {
            errors.push(Error::new(word.span(), problem));
        }
        seen.push(keyword.section());
        let lets = model.lets.len();
        if let Err(error) = add(keyword, spelling, word.span(), content, model, errors) {
            errors.push(error);
        }
        match (part.visibility, model.lets.get_mut(lets)) {
            ([], _) => model
                .annotations
                .push(Annotation { subject: subject(keyword, spelling, content), attributes }),
            ([_, restriction @ ..], Some(Let { target: Target::Value(pattern), public, .. })) => {
                match pattern.names().find(|&name| NO_FIELDS.iter().any(|word| name == word)) {
                    Some(name) => errors.push(Error::new(
                        name.span(),
                        format!("`{name}` cannot name a field; choose another"),
                    )),
                    None => *public = Some(attributes),
                }
                let message = "write `pub let`; its value is as visible as the model";
                errors.extend(restriction.first().map(|token| Error::new(token.span(), message)));
            }
            ([word, ..], _) => errors.push(Error::new(word.span(), "only the `let` of a value can be `pub`")),
        }
    }
    // A proof has unknowns of its own.
    if !seen.contains(&Section::Vars)
        && !seen.contains(&Section::Indeterminates)
        && errors.len() == errors_before
    {
        errors.push(Error::new(model.name.span(), "a model needs variables, as in `vars { x: Scalar }`"));
    }
}

fn next_part<'t>(rest: &mut &'t [TokenTree]) -> Part<'t> {
    // Each attribute is a `#` and a group.
    let count = rest.chunks_exact(2).take_while(|pair| is_punct(&pair[0], '#')).count();
    let (attributes, tokens) = rest.split_at(2 * count);
    let (visibility, tokens) = tokens.split_at(match tokens {
        [word, group, _, ..] if is_word(word, "pub") && as_group(group, Delimiter::Parenthesis).is_some() => {
            2
        }
        [word, _, ..] if is_word(word, "pub") => 1,
        _ => 0,
    });
    let Some((word, after)) = tokens.split_first() else {
        *rest = &[];
        return Part { attributes, visibility, head: None };
    };
    if is_punct(word, ';') || is_punct(word, ',') {
        *rest = after;
        return Part { attributes, visibility, head: None };
    }
    if let Some(block) = block_at(after, 0) {
        *rest = &after[1..];
        return Part { attributes, visibility, head: Some((word, Content::Block(block))) };
    }
    let end = (0..after.len()).find(|&k| ends_statement(after, k)).unwrap_or(after.len());
    *rest = &after[end..];
    Part { attributes, visibility, head: Some((word, Content::Statement(&after[..end]))) }
}

fn block_at(tokens: &[TokenTree], k: usize) -> Option<&Group> {
    as_group(tokens.get(k)?, Delimiter::Brace)
}

/// A keyword ends a statement too, unless it is a name, as in `use fn params::cost`.
fn ends_statement(tokens: &[TokenTree], k: usize) -> bool {
    let Some((_, keyword)) = Keyword::of(&tokens[k]) else {
        return is_punct(&tokens[k], ';') || is_word(&tokens[k], "pub");
    };
    let name_is_due = k == 0 || matches!(tokens[k - 1], TokenTree::Punct(_)) || is_word(&tokens[k - 1], "fn");
    matches!(keyword, Keyword::Let | Keyword::Use) || block_at(tokens, k + 1).is_some() || !name_is_due
}

fn misplaced(section: Section, spelling: &str, seen: &[Section]) -> Option<String> {
    if seen.iter().any(|&earlier| earlier > section) {
        if section == Section::Indeterminates {
            return Some("`indeterminates` is the first section".into());
        }
        return Some("the order is `params`, `vars`, the `let`s, the objective, `subject_to`".into());
    }
    if !seen.contains(&section) {
        return None;
    }
    match section {
        Section::Definitions => None,
        Section::Objective => Some("a model has only one objective".into()),
        Section::Indeterminates | Section::Params | Section::Vars | Section::Constraints => {
            Some(format!("a model has only one `{spelling}` section"))
        }
    }
}

fn subject(keyword: Keyword, spelling: &str, content: Content) -> String {
    match (keyword, content) {
        (Keyword::Let, Content::Statement([name, ..])) => format!("`let {name}`"),
        (Keyword::Use, Content::Statement([.., name])) => format!("`use fn {name}`"),
        _ => format!("`{spelling}`"),
    }
}

fn add(
    keyword: Keyword,
    spelling: &str,
    span: Span,
    content: Content,
    model: &mut Model,
    errors: &mut Vec<Error>,
) -> Result<()> {
    let block = || match content {
        Content::Block(block) => Ok(block.stream()),
        Content::Statement(_) => Err(Error::new(span, format!("write `{spelling} {{ ... }}`"))),
    };
    let statement = || match content {
        Content::Statement(tokens) => Ok(tokens),
        Content::Block(block) => {
            Err(Error::new(block.span(), format!("`{spelling}` takes no braces, and ends with `;`")))
        }
    };
    match keyword {
        Keyword::Indeterminates => model.indeterminates.extend(declaration::list(block()?, errors)),
        Keyword::Params => model.params.extend(declaration::list(block()?, errors)),
        Keyword::Vars => model.vars.extend(declaration::list(block()?, errors)),
        Keyword::Let => model.lets.extend(binding::read(statement()?, span, errors)),
        Keyword::Use => model.functions.push(function(statement()?, span)?),
        Keyword::Minimize | Keyword::Maximize => {
            model.objective = Some(expression_or_invalid(statement()?, span, errors));
            model.maximize = keyword == Keyword::Maximize;
        }
        Keyword::SubjectTo => {
            model.statements.extend(constraint::list(block()?, &mut model.annotations, errors))
        }
    }
    Ok(())
}

fn function(tokens: &[TokenTree], keyword: Span) -> Result<Path> {
    parse_all(tokens, keyword, |input| {
        input
            .parse::<Token![fn]>()
            .map_err(|error| Error::new(error.span(), "write `use fn path::to::name;`"))?;
        input.call(Path::parse_mod_style)
    })
}
