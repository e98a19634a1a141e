//! What every part of the parser reads in the same way.

use proc_macro2::{Delimiter, Ident, Span, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, LitBool, Result, braced};

use crate::tokens::group;

/// Parses all of `tokens`. An error at their end is shown at the last of them.
pub fn parse_all<T>(
    tokens: &[TokenTree],
    after: Span,
    parser: impl FnOnce(ParseStream) -> Result<T>,
) -> Result<T> {
    let end = tokens.last().map_or(after, TokenTree::span);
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
    whole.parse2(group(Delimiter::Brace, tokens.iter().cloned().collect(), end).into())
}

/// `r#x` and `x` are one name.
pub fn name(input: ParseStream) -> Result<Ident> {
    Ok(input.parse::<Ident>()?.unraw())
}

/// The attributes of what follows, or `None` if a `cfg` among them removes it.
pub fn attributes(input: ParseStream) -> Result<Option<Vec<Attribute>>> {
    let mut attributes = input.call(Attribute::parse_outer)?;
    if attributes.iter().any(|attribute| verdict(attribute) == Some(false)) {
        return Ok(None);
    }
    attributes.retain(|attribute| verdict(attribute).is_none());
    Ok(Some(attributes))
}

/// What `prepare` has decided, if this is a `cfg`.
fn verdict(attribute: &Attribute) -> Option<bool> {
    if !attribute.path().is_ident("cfg") {
        return None;
    }
    attribute.parse_args::<LitBool>().ok().map(|verdict| verdict.value)
}

pub fn skip_rest(input: ParseStream) {
    while input.parse::<TokenTree>().is_ok() {}
}
