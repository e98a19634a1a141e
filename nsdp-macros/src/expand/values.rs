//! Writes the struct of the `pub let`s, and `evaluate`.
//!
//! Both yield to a user's own. The struct arrives by a glob import, which any other item of its name hides,
//! and the method belongs to a trait, which an inherent one hides.

use nsdp_language::Plan;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Token, Visibility};

use super::attributes;
use super::structs::{self, Types};

/// Nothing for a model without a `pub let`.
pub fn items(types: &Types, Plan { outline: model, errors, .. }: &Plan, vars: &Ident) -> TokenStream {
    if model.values.is_empty() {
        return TokenStream::new();
    }
    let (root, name) = (types.root, structs::generated(model.name));
    let values = format_ident!("{}Values", model.name.unraw().to_string());
    let module = format_ident!("__{values}");
    let fields = types.fields(&model.values);
    let names = fields.iter().map(|field| &field.name);
    let (lints, derives) = (attributes::shared_lints(model.attributes), attributes::missing_derives(&[]));
    let doc = format!("The values of the `pub let`s of `{}`.", model.name.unraw());
    let item = |visibility| {
        let item = structs::item(visibility, &values, &fields);
        quote!(#derives #[doc = #doc] #lints #item)
    };
    // A module could not name the type that stands for an error, if the model is inside a function.
    let (definition, path) = if errors.is_empty() {
        let public = Visibility::Public(<Token![pub]>::default());
        let (item, visibility) = (item(&public), structs::generated_visibility(model.visibility));
        (quote!(mod #module { #item } #visibility use #module::*;), quote!(#module::#values))
    } else {
        (item(model.visibility), quote!(#values))
    };
    quote! {
        #definition
        use #root::Evaluate as _;
        #lints
        #[automatically_derived]
        impl #root::Evaluate for #name {
            type Vars = #vars;
            type Values = #path;
            fn evaluate(&self, __vars: &#vars) -> ::core::result::Result<#path, #root::Error> {
                #root::__private::evaluate(self, __vars).map(|mut __fields| #path {
                    #(#names: #root::__private::next_field(&mut __fields)),*
                })
            }
        }
    }
}
