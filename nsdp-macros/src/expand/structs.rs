//! Writes a generated struct, and finds its fields.

use nsdp_language::{FieldType, Storage};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Visibility;
use syn::ext::IdentExt;

use super::attributes::documented;

pub struct Field {
    pub name: Ident,
    attributes: TokenStream,
    rust_type: TokenStream,
    is_real: bool,
}

/// Spells the types of fields.
pub struct Types<'a> {
    /// The path of the `nsdp` crate.
    pub root: &'a TokenStream,
    /// Stands for a type that an error has left unknown.
    pub unknown: Ident,
}

impl Types<'_> {
    /// A repeated name has been reported already, and is left out.
    pub fn fields<'f>(&self, all: impl IntoIterator<Item = &'f nsdp_language::Field<'f>>) -> Vec<Field> {
        let mut fields = Vec::<Field>::new();
        for nsdp_language::Field { name, attributes, summary, field_type } in all {
            let name = generated(name);
            if fields.iter().all(|earlier| earlier.name != name) {
                fields.push(Field {
                    name,
                    attributes: documented(attributes, summary),
                    rust_type: self.spell(field_type),
                    is_real: !is_whole(field_type),
                });
            }
        }
        fields
    }

    fn spell(&self, field_type: &FieldType) -> TokenStream {
        let Self { root, unknown } = self;
        match field_type {
            FieldType::Count => quote!(::core::primitive::usize),
            &FieldType::Array(storage, is_complex) => self.of_storage(storage, is_complex),
            FieldType::Sparse => quote!(#root::nalgebra_sparse::CscMatrix<::core::primitive::f64>),
            FieldType::Polynomial => quote!(#root::Polynomial),
            FieldType::System => quote!(#root::System),
            FieldType::Proof => quote!(#root::SosProof),
            FieldType::List(item) => {
                let item = self.spell(item);
                quote!(::std::vec::Vec<#item>)
            }
            FieldType::Tuple(fields) => {
                let fields = fields.iter().map(|field| self.spell(field));
                quote!((#(#fields),*))
            }
            FieldType::Unknown => quote!(#unknown),
        }
    }

    fn of_storage(&self, storage: Storage, is_complex: bool) -> TokenStream {
        let root = self.root;
        let real = quote!(::core::primitive::f64);
        let number = if is_complex { quote!(#root::nalgebra::Complex<#real>) } else { real };
        match storage {
            Storage::Scalar => number,
            Storage::Vector => quote!(#root::nalgebra::DVector<#number>),
            Storage::Matrix => quote!(#root::nalgebra::DMatrix<#number>),
        }
    }
}

fn is_whole(field_type: &FieldType) -> bool {
    match field_type {
        FieldType::List(item) => is_whole(item),
        FieldType::Tuple(fields) => fields.iter().all(is_whole),
        other => matches!(other, FieldType::Count),
    }
}

pub fn item(visibility: &Visibility, name: &Ident, fields: &[Field]) -> TokenStream {
    let visibility = generated_visibility(visibility);
    // This lint of `clippy::nursery` looks into macros, and to derive `Eq` would be a promise.
    let could_be_eq = fields.iter().all(|field| !field.is_real);
    let allowance = could_be_eq.then(|| quote!(#[allow(clippy::derive_partial_eq_without_eq)]));
    let fields = fields
        .iter()
        .map(|Field { name, attributes, rust_type, .. }| quote!(#attributes pub #name: #rust_type));
    quote!(#allowance #visibility struct #name { #(#fields),* })
}

/// The same place, but from the macro, so that lints pass over it.
fn generated_span(span: Span) -> Span {
    Span::call_site().located_at(span)
}

/// A user's name, from the macro. It is raw, since it now has the macro's edition, where it may be a keyword.
pub fn generated(name: &Ident) -> Ident {
    Ident::new_raw(&name.unraw().to_string(), generated_span(name.span()))
}

pub fn generated_visibility(visibility: &Visibility) -> Visibility {
    let mut visibility = visibility.clone();
    match &mut visibility {
        Visibility::Public(token) => token.span = generated_span(token.span),
        Visibility::Restricted(restricted) => {
            restricted.pub_token.span = generated_span(restricted.pub_token.span)
        }
        Visibility::Inherited => {}
    }
    visibility
}
