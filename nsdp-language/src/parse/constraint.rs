//! Reads the statements of `subject_to`.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token, parenthesized, token};

use super::input::{attributes, name, parse_all, skip_rest};
use super::{binding, expression};
use crate::ast::{Annotation, Comparison, Constraint, Extent, Loop, Sos, Statement};
use crate::nesting::deeper;
use crate::tokens::{as_group, is_punct};

pub fn list(
    tokens: TokenStream,
    annotations: &mut Vec<Annotation>,
    errors: &mut Vec<Error>,
) -> Vec<Statement> {
    Reader { annotations, errors }.list(tokens, 0)
}

struct Reader<'a> {
    annotations: &'a mut Vec<Annotation>,
    errors: &'a mut Vec<Error>,
}

/// What one statement has been found to hold so far.
struct Draft {
    /// Those of each `for`, from the outside in.
    families: Vec<Vec<Loop>>,
    constraint: Constraint,
    /// What it has in place of a constraint.
    others: Option<Vec<Statement>>,
}

impl Reader<'_> {
    fn list(&mut self, tokens: TokenStream, depth: usize) -> Vec<Statement> {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let statements = tokens.split(|token| is_punct(token, ';'));
        let statements = statements
            .flat_map(|tokens| tokens.split_inclusive(|token| as_group(token, Delimiter::Brace).is_some()));
        statements.flat_map(|statement| self.one(statement, depth)).collect()
    }

    /// Empty if a `cfg` removes it.
    fn one(&mut self, tokens: &[TokenTree], depth: usize) -> Vec<Statement> {
        let first = tokens[0].span();
        let mut draft = Draft { families: Vec::new(), constraint: Constraint::empty(first), others: None };
        if let Err(error) = parse_all(tokens, first, |input| self.fill(input, &mut draft, depth)) {
            self.errors.push(error);
            draft.constraint.sides.clear();
        }
        let Draft { families, mut constraint, others } = draft;
        if constraint.name.is_none() {
            let subject = match &others {
                None => format!("`{}`", constraint.brief()),
                Some(others) => match &others[..] {
                    [Statement::Let(binding)] if families.is_empty() => binding.title(),
                    _ => "a family".into(),
                },
            };
            self.annotations
                .push(Annotation { subject, attributes: std::mem::take(&mut constraint.attributes) });
        }
        let members = others.unwrap_or_else(|| vec![Statement::Constraint(constraint)]);
        families.into_iter().rev().fold(members, |members, loops| vec![Statement::Family(loops, members)])
    }

    fn fill(&mut self, input: ParseStream, draft: &mut Draft, mut depth: usize) -> Result<()> {
        let Some(attributes) = attributes(input)? else {
            draft.others = Some(Vec::new());
            skip_rest(input);
            return Ok(());
        };
        draft.constraint.attributes = attributes;
        if let Some(word) = input.parse::<Option<Token![pub]>>()? {
            self.errors.push(Error::new(
                word.span,
                "a `pub let` stands above the objective, and nothing here can be `pub`",
            ));
        }
        if let Some(keyword) = input.parse::<Option<Token![let]>>()? {
            let tokens: Vec<_> = input.parse::<TokenStream>()?.into_iter().collect();
            draft.others =
                Some(Vec::from_iter(binding::read(&tokens, keyword.span, self.errors).map(Statement::Let)));
            return Ok(());
        }
        loop {
            if draft.constraint.name.is_none() && input.peek(Ident) && input.peek2(Token![:]) {
                draft.constraint.name = Some(name(input)?);
                input.parse::<Token![:]>()?;
            }
            if input.parse::<Option<Token![for]>>()?.is_none() {
                break;
            }
            let mut loops = Vec::new();
            while loops.is_empty() || input.parse::<Option<Token![,]>>()?.is_some() {
                depth = deeper(input, depth)?;
                loops.push(expression::range(input, depth)?);
            }
            draft.families.push(loops);
            if !input.peek(Token![for]) {
                input.parse::<Token![=>]>().map_err(|error| {
                    Error::new(error.span(), "a family is written `for i in 0..k => constraint;`")
                })?;
            }
        }
        if draft.families.is_empty() || !input.peek(token::Brace) {
            return if is_sos(input) { sos } else { relation }(input, &mut draft.constraint);
        }
        if let Some(name) = &draft.constraint.name {
            let message =
                format!("braces can hold several constraints, so `{name}:` goes before one of those");
            return Err(Error::new(name.span(), message));
        }
        draft.others = Some(self.list(input.parse::<proc_macro2::Group>()?.stream(), depth));
        Ok(())
    }
}

/// A call that is the whole statement. Any other `sos` is a function of the user's.
fn is_sos(input: ParseStream) -> bool {
    let after_name = input.cursor().ident().filter(|(name, _)| name == "sos");
    after_name.and_then(|(_, rest)| rest.group(Delimiter::Parenthesis)).is_some_and(|(.., rest)| rest.eof())
}

fn sos(input: ParseStream, constraint: &mut Constraint) -> Result<()> {
    constraint.operator = name(input)?.span().into();
    let content;
    parenthesized!(content in input);
    let sos = constraint.sos.insert(Sos::default());
    constraint.sides = vec![expression::sum(&content, 0)?];
    while !content.is_empty() {
        if content.parse::<Option<Token![,]>>()?.is_none() {
            return Err(content.error("write `sos(q)`, or with conditions `sos(q, y >= 0, degree = 4)`"));
        }
        if content.peek2(Token![=])
            && !content.peek2(Token![==])
            && content.cursor().ident().is_some_and(|(name, _)| name == "degree")
        {
            let word = name(&content)?;
            content.parse::<Token![=]>()?;
            if sos.degree.replace(expression::sum(&content, 0)?).is_some() {
                return Err(Error::new(word.span(), "`sos` has only one degree"));
            }
        } else if content.peek(Token![for]) {
            return Err(content
                .error("a condition takes no loop; write a vector, as in `vector(i in 0..n, y[i]^2) == 1`"));
        } else if !content.is_empty() {
            let mut condition = Constraint::empty(content.span());
            relation(&content, &mut condition)?;
            sos.conditions.push(condition);
        }
    }
    Ok(())
}

fn relation(input: ParseStream, constraint: &mut Constraint) -> Result<()> {
    let left = expression::sum(input, 0)?;
    let Some((comparison, operator)) = comparison(input)? else {
        let message = "a constraint needs one of `==`, `>=`, `<=`, `>>` and `<<`";
        return Err(if input.is_empty() || input.peek(Token![,]) {
            left.extent.error(message)
        } else {
            input.error(format!("{message} here, or another operator"))
        });
    };
    constraint.comparison = comparison;
    constraint.operator = operator;
    constraint.sides = vec![left, expression::sum(input, 0)?];
    if let Some((second, extent)) = self::comparison(input)? {
        if second != comparison || comparison == Comparison::Equal {
            return Err(extent
                .error("only two inequalities of one kind can be chained, as in `lo <= x <= hi`; write two constraints"));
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
