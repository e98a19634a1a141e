//! The `nsdp_problem!` macro. Use it through the `nsdp` crate.
//!
//! `nsdp-language` parses and checks the model, and `expand` writes the result out.
//!
//! Before that, `prepare` does what the compiler does for ordinary code: it groups the fragments of
//! `macro_rules!`, and decides each `#[cfg]`. That takes the compiler's help, so the model passes
//! through two macros, [`nsdp_problem!`] and then `configured`.

mod expand;
#[cfg(test)]
mod mutation_tests;
mod prepare;

use proc_macro2::TokenStream;

/// Declares an optimisation problem, and generates a struct that holds its data and solves it.
///
/// The `nsdp` crate's documentation has the language reference. A leading `crate = path;` says where
/// that crate is, and the default is `::nsdp`.
#[proc_macro]
pub fn nsdp_problem(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    prepare::ask(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// The second half of [`nsdp_problem!`], which alone calls it.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn configured(input: proc_macro::TokenStream, probe: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let translated =
        prepare::answer(input.into(), probe.into()).and_then(|(root, model)| translate(&root, model));
    translated.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// `root` is the path of the `nsdp` crate.
fn translate(root: &TokenStream, tokens: TokenStream) -> syn::Result<TokenStream> {
    let parsed = nsdp_language::parse(tokens)?;
    Ok(parsed.map_or_else(TokenStream::new, |parsed| expand::model(root, &parsed.check())))
}
