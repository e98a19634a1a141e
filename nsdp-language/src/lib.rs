//! The parser and checker of nsdp's models. Use it through the `nsdp` crate: it may change in any release.
//!
//! [`parse()`] reads the tokens, and [`Parsed::check`] resolves names and shapes into a [`Plan`]. Both go on
//! after an error, so that one run reports every independent mistake.
//!
//! ```
//! let tokens = "struct Model { vars { x: Vector<3> } minimize x[3]; }".parse().unwrap();
//! let parsed = nsdp_language::parse(tokens)?.unwrap();
//! let plan = parsed.check();
//! assert_eq!(plan.outline.vars[0].name, "x");
//! assert!(plan.errors[0].to_string().contains("out of range"));
//! # Ok::<(), syn::Error>(())
//! ```

mod ast;
mod check;
mod display;
#[cfg(test)]
mod hint_tests;
mod message;
#[cfg(test)]
mod mistake_tests;
mod nesting;
mod outline;
mod parse;
mod plan;
pub mod tokens;

pub use ast::{Annotation, Storage};
use bumpalo::Bump;
pub use nesting::check_groups;
pub use outline::{Field, FieldType, Outline};
pub use plan::{Plan, UserFunction};
use proc_macro2::TokenStream;
use syn::Error;

/// A model that has been read, but not checked.
pub struct Parsed {
    model: ast::Model,
    errors: Vec<Error>,
    /// Owns the parts of the checked tree.
    arena: Bump,
}

/// Reads `struct Name { .. }`. Each `cfg` must have been decided, as `cfg(true)` or `cfg(false)`, and the
/// result is `None` if one removes the whole model.
///
/// # Errors
///
/// If the brackets nest too deep, or not even the model's name can be read. The [`Plan`] has the others.
pub fn parse(tokens: TokenStream) -> syn::Result<Option<Parsed>> {
    check_groups(&tokens)?;
    let mut errors = Vec::new();
    let model = parse::model(tokens, &mut errors)?;
    Ok(model.map(|model| Parsed { model, errors, arena: Bump::new() }))
}

impl Parsed {
    /// Checks the names, the shapes, and where each nonsmooth function stands.
    pub fn check(&self) -> Plan<'_> {
        check::model(&self.model, &self.arena, self.errors.clone())
    }
}

/// Those of a model's text, in the order in which they are reported.
#[cfg(test)]
fn errors_in(text: &str) -> Vec<Error> {
    let errors = match text.parse().map_err(Error::from).and_then(parse) {
        Ok(parsed) => parsed.unwrap().check().errors,
        Err(error) => vec![error],
    };
    errors.into_iter().flatten().collect()
}
