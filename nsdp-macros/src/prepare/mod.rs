//! Makes a model's tokens plain: no invisible groups, no `cfg_attr`, and each `cfg` decided.
//!
//! Only the compiler can decide a predicate. So [`ask`] writes an item with one `cfg_attr` for each,
//! and the model as the argument of an attribute macro, in which [`answer`] sees which are left:
//!
//! ```text
//! #[cfg_attr(unix, doc = "0")]
//! #[cfg_attr(test, doc = "1")]
//! #[nsdp::__private::configured((nsdp) struct Model { .. })]
//! struct Probe;
//! ```

mod cfg;
mod fragment;

use std::collections::HashSet;

use nsdp_language::tokens::{is_punct, is_word};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::{DeriveInput, Result, parenthesized};

pub fn ask(input: TokenStream) -> Result<TokenStream> {
    nsdp_language::check_groups(&input)?;
    let (root, model) = split_root(input);
    let model = fragment::flatten(model);
    let mut questions = Vec::new();
    cfg::decide(model.clone(), &mut |predicate| {
        let number = questions.len().to_string();
        questions.push(quote!(#[cfg_attr(#predicate, doc = #number)]));
        true
    });
    // The generated code takes its hygiene from the attribute's brackets. With the user's own, it
    // shares their scope even though a `macro_rules!` stands between, as their derives may need.
    let call = quote!(#root::__private::configured((#root) #model));
    let call = quote_spanned!(user_span(&model)=> #[#call]);
    Ok(quote!(#(#questions)* #call struct Probe;))
}

/// The path of the `nsdp` crate, and the model.
pub fn answer(input: TokenStream, probe: TokenStream) -> Result<(TokenStream, TokenStream)> {
    let arguments = |input: ParseStream| {
        let root;
        parenthesized!(root in input);
        Ok((root.parse()?, input.parse()?))
    };
    let (root, model) = arguments.parse2(input)?;
    let mut holding = HashSet::new();
    for attribute in syn::parse2::<DeriveInput>(probe)?.attrs {
        if let Ok(doc) = attribute.meta.require_name_value() {
            holding.insert(syn::parse2::<syn::LitStr>(doc.value.to_token_stream())?.value());
        }
    }
    let mut asked = 0usize;
    let model = cfg::decide(model, &mut |_| {
        let holds = holding.contains(&asked.to_string());
        asked += 1;
        holds
    });
    Ok((root, model))
}

/// Takes `crate = path;` from the front.
fn split_root(input: TokenStream) -> (TokenStream, TokenStream) {
    let tokens: Vec<_> = input.clone().into_iter().collect();
    if let [keyword, equals, rest @ ..] = &tokens[..]
        && is_word(keyword, "crate")
        && is_punct(equals, '=')
        && let Some(end) = rest.iter().position(|token| is_punct(token, ';'))
    {
        return (rest[..end].iter().cloned().collect(), rest[end + 1..].iter().cloned().collect());
    }
    (quote!(::nsdp), input)
}

/// The span of `struct`, or failing that of the last token.
fn user_span(model: &TokenStream) -> Span {
    let tokens: Vec<_> = model.clone().into_iter().collect();
    let keyword = tokens.iter().find(|token| is_word(token, "struct"));
    keyword.or(tokens.last()).map_or_else(Span::call_site, TokenTree::span)
}
