//! Reads a model's tokens. After an error it goes on with the next declaration or statement.

mod binding;
mod body;
mod constraint;
mod declaration;
mod expression;
mod foreign;
mod input;
mod keyword;

use proc_macro2::TokenStream;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Result, Token, braced};

use crate::ast::Model;
use input::{attributes, skip_rest};

/// `None` if a `cfg` removes the model. Fails only if not even the struct's name can be read.
pub fn model(tokens: TokenStream, errors: &mut Vec<Error>) -> Result<Option<Model>> {
    let parser = |input: ParseStream| {
        let attributes = attributes(input)?;
        let visibility = input.parse()?;
        input
            .parse::<Token![struct]>()
            .map_err(|error| Error::new(error.span(), "a model starts with `struct Name {`"))?;
        let name = input.parse()?;
        let content;
        braced!(content in input);
        let content = content.parse()?;
        let second_model = || input.error("each model needs its own `nsdp_problem!`");
        let Some(attributes) = attributes else {
            return if input.is_empty() { Ok(None) } else { Err(second_model()) };
        };
        let mut model = Model {
            attributes,
            visibility,
            name,
            indeterminates: Vec::new(),
            params: Vec::new(),
            vars: Vec::new(),
            functions: Vec::new(),
            lets: Vec::new(),
            objective: None,
            maximize: false,
            statements: Vec::new(),
            annotations: Vec::new(),
        };
        body::read(content, &mut model, errors);
        if !input.is_empty() {
            errors.push(second_model());
            skip_rest(input);
        }
        Ok(Some(model))
    };
    parser.parse2(tokens)
}
