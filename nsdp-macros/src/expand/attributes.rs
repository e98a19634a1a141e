//! Gives each of the user's attributes its effect, or a warning that it has none.

use nsdp_language::Annotation;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Meta, Path, Token};

/// What an attribute does on a part of the model that has no field.
#[derive(PartialEq, Eq)]
enum Effect {
    /// A doc comment joins the model's own.
    Note,
    /// An `allow` covers the model's definition, which is where that part's code is.
    Allowance,
    None,
}

fn effect(attribute: &Attribute) -> Effect {
    match &attribute.meta {
        Meta::NameValue(meta) if meta.path.is_ident("doc") => Effect::Note,
        Meta::List(meta) if meta.path.is_ident("allow") => Effect::Allowance,
        _ => Effect::None,
    }
}

fn having(annotation: &Annotation, wanted: Effect) -> impl Iterator<Item = &Attribute> {
    annotation.attributes.iter().filter(move |attribute| effect(attribute) == wanted)
}

/// The attributes, with a doc comment if they have none.
pub fn documented(attributes: &[Attribute], default: &str) -> TokenStream {
    if attributes.iter().any(|attribute| attribute.path().is_ident("doc")) {
        quote!(#(#attributes)*)
    } else {
        quote!(#[doc = #default] #(#attributes)*)
    }
}

/// The doc comments of the parts, as plain text: in Markdown `x[i]` is a link, and an indented formula a test.
pub fn notes(annotations: &[Annotation]) -> TokenStream {
    let mut notes = TokenStream::new();
    for annotation in annotations {
        let lines: Vec<_> = having(annotation, Effect::Note).collect();
        if !lines.is_empty() {
            // The spaces match those after `///`. The long fence can hold a usual one.
            let opening = format!("\n On {}:\n `````text", annotation.subject);
            notes.extend(quote!(#[doc = ""] #[doc = #opening] #(#lines)* #[doc = " `````"]));
        }
    }
    notes
}

pub fn allowances(annotations: &[Annotation]) -> TokenStream {
    let allowances = annotations.iter().flat_map(|annotation| having(annotation, Effect::Allowance));
    quote!(#(#allowances)*)
}

/// Statements that warn of each attribute without an effect. Deprecation is the only warning that a
/// macro can raise on stable Rust.
pub fn warnings(annotations: &[Annotation]) -> TokenStream {
    let mut warnings = TokenStream::new();
    for annotation in annotations {
        let note = format!("this attribute has no effect on {}; remove it", annotation.subject);
        for attribute in having(annotation, Effect::None) {
            let usage = quote_spanned!(attribute.path().span()=> unused_attribute);
            warnings.extend(quote!({
                #[deprecated(note = #note)]
                const fn unused_attribute() {}
                #usage();
            }));
        }
    }
    warnings
}

/// The model's lint levels, for the items beside its struct.
pub fn shared_lints(attributes: &[Attribute]) -> TokenStream {
    let mut lints = TokenStream::new();
    for attribute in attributes {
        let Meta::List(list) = &attribute.meta else { continue };
        if ["allow", "warn", "deny", "forbid"].iter().any(|level| list.path.is_ident(level)) {
            attribute.to_tokens(&mut lints);
        } else if list.path.is_ident("expect") {
            // It cannot be met on every item.
            let names = &list.tokens;
            lints.extend(quote!(#[allow(#names)]));
        }
    }
    lints
}

/// Derives those of `Clone`, `Debug` and `PartialEq` that the user does not, even as `SmartDebug` or the like.
pub fn missing_derives(attributes: &[Attribute]) -> TokenStream {
    let derived: Vec<_> = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("derive"))
        .filter_map(|attribute| {
            attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated).ok()
        })
        .flatten()
        .collect();
    let is_derived =
        |name: &str| derived.iter().any(|path| path.to_token_stream().to_string().contains(name));
    let standard = [
        ("Clone", quote!(::core::clone::Clone)),
        ("Debug", quote!(::core::fmt::Debug)),
        ("PartialEq", quote!(::core::cmp::PartialEq)),
    ];
    let missing = standard.iter().filter(|(name, _)| !is_derived(name)).map(|(_, path)| path);
    quote!(#[derive(#(#missing),*)])
}
