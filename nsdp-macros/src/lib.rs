//! The `nsdp_problem!` macro. Use it through the `nsdp` crate.
//!
//! It works in three stages: `parse` reads the tokens into an `ast`, `check` resolves names and
//! shapes into a `plan`, and `expand` writes that out. Only the first two report errors.

mod ast;
mod check;
mod expand;
#[cfg(test)]
mod mutation_tests;
mod parse;
mod plan;

use proc_macro2::TokenStream;

/// Declares an optimisation problem, and generates a struct that holds its data and solves it.
///
/// The `nsdp` crate's documentation has the language reference.
#[proc_macro]
pub fn nsdp_problem(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    translate(input.into()).into()
}

fn translate(input: TokenStream) -> TokenStream {
    let mut errors = Vec::new();
    match parse::model(input, &mut errors) {
        Ok(model) => {
            let plan = check::model(&model, &mut errors);
            expand::model(&model, &plan, &errors)
        }
        Err(error) => error.into_compile_error(),
    }
}
