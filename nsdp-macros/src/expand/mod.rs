//! Writes the generated structs, their methods, and the model's definition as constant data.
//!
//! An `#[allow]` would clash with a user's `#![forbid]`. So the expansion relies on the rule that
//! lints pass over tokens that come from another crate's macro.

mod attributes;
mod definition;
mod structs;
mod values;

use nsdp_language::{Outline, Plan};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Error;
use syn::ext::IdentExt;

use structs::{Field, Types};

/// The names of the generated structs, and the fields of each.
struct Structs {
    vars_name: Ident,
    duals_name: Ident,
    params: Vec<Field>,
    vars: Vec<Field>,
    duals: Vec<Field>,
}

/// With errors, the items are still written, so that the code that uses them adds no more errors.
pub fn model(root: &TokenStream, plan: &Plan) -> TokenStream {
    let Plan { outline: model, errors, .. } = plan;
    let name = model.name.unraw().to_string();
    let types = Types { root, unknown: format_ident!("__{name}Unknown") };
    let structs = Structs {
        vars_name: format_ident!("{name}Vars"),
        duals_name: format_ident!("{name}Duals"),
        params: types.fields(&model.params),
        vars: types.fields(&model.vars),
        duals: types.fields(model.duals.iter().flatten()),
    };
    let definition =
        if errors.is_empty() { definition::body(&plan.definition) } else { quote!(::core::unreachable!()) };
    let report = report(errors, &types.unknown);
    let items = items(model, &structs);
    let values = values::items(&types, plan, &structs.vars_name);
    let methods = methods(root, model, &structs);
    let implementation = implementation(model, &structs, &definition);
    let lints = attributes::shared_lints(model.attributes);
    let warnings = attributes::warnings(model.annotations);
    quote! {
        #report
        #items
        #values
        #lints
        #methods
        #lints
        const _: () = {
            use #root::__private as __nsdp;
            #warnings
            #implementation
        };
    }
}

/// The compiler says nothing more about a type that holds an error, so the first error becomes one,
/// and stands for every type that is not known.
fn report(errors: &[Error], unknown: &Ident) -> TokenStream {
    let mut errors = errors.iter().flatten().map(Error::into_compile_error);
    let Some(first) = errors.next() else { return TokenStream::new() };
    quote! {
        type #unknown = <[(); #first] as ::core::ops::Deref>::Target;
        #(#errors)*
    }
}

fn items(model: &Outline, structs: &Structs) -> TokenStream {
    let Outline { name, visibility, .. } = model;
    let own = attributes::documented(model.attributes, "An optimisation problem, with its data.");
    let notes = attributes::notes(model.annotations);
    let derives = attributes::missing_derives(model.attributes);
    let problem = structs::item(visibility, name, &structs.params);

    let lints = attributes::shared_lints(model.attributes);
    let all_derives = attributes::missing_derives(&[]);
    let vars_doc = format!("The variables of `{}`.", name.unraw());
    let vars = structs::item(visibility, &structs.vars_name, &structs.vars);
    let duals_doc = format!("The multipliers of the named constraints of `{}`.", name.unraw());
    let duals = structs::item(visibility, &structs.duals_name, &structs.duals);
    quote! {
        #derives #own #notes #problem
        #all_derives #[doc = #vars_doc] #lints #vars
        #all_derives #[doc = #duals_doc] #lints #duals
    }
}

fn methods(root: &TokenStream, model: &Outline, structs: &Structs) -> TokenStream {
    let Structs { vars_name: vars, duals_name: duals, .. } = structs;
    let name = structs::generated(model.name);
    let visibility = structs::generated_visibility(model.visibility);
    let solution = quote!(#root::Solution<#vars, #duals>);
    quote! {
        impl #name {
            /// Solves the problem with the default settings.
            /// The result is `Ok` only if the status is `Optimal` or `AlmostOptimal`.
            #visibility fn solve(&self) -> ::core::result::Result<#solution, #root::Error> {
                self.solver().solve()
            }
            /// A solver for this problem, whose settings can be changed before it runs.
            #visibility fn solver(&self) -> #root::Solver<'_, #vars, #duals> {
                #root::__private::solver(self)
            }
            /// Tests whether a solution is a strict and regular local minimum.
            #visibility fn diagnose(&self, solution: &#solution) -> ::core::result::Result<#root::Diagnosis, #root::Error> {
                self.solver().diagnose(solution)
            }
            /// The derivative of a solution, when each real param changes at the rate in `change`.
            #visibility fn sensitivity(
                &self,
                solution: &#solution,
                change: &Self,
            ) -> ::core::result::Result<#root::Sensitivity<#vars, #duals>, #root::Error> {
                self.solver().sensitivity(solution, change)
            }
        }
    }
}

fn implementation(model: &Outline, structs: &Structs, definition: &TokenStream) -> TokenStream {
    let Structs { vars_name, duals_name, .. } = structs;
    let name = structs::generated(model.name);
    let params = structs.params.iter().map(|field| &field.name);
    let vars: Vec<_> = structs.vars.iter().map(|field| &field.name).collect();
    let duals = structs.duals.iter().map(|field| &field.name);
    let named = (0..model.duals.len()).filter(|&k| model.duals[k].is_some());
    let allowances = attributes::allowances(model.annotations);
    quote! {
        #[automatically_derived]
        impl __nsdp::Model for #name {
            type Vars = #vars_name;
            type Duals = #duals_name;
            const NAMED: &'static [::core::primitive::usize] = &[#(#named),*];
            #allowances
            fn definition() -> &'static __nsdp::Definition<'static, __nsdp::UserFunction> {
                #definition
            }
            fn params(&self) -> ::std::vec::Vec<__nsdp::Data> {
                ::std::vec![#(__nsdp::Field::to_data(&self.#params)),*]
            }
            fn write_vars(__vars: &#vars_name) -> ::std::vec::Vec<__nsdp::Data> {
                ::std::vec![#(__nsdp::Field::to_data(&__vars.#vars)),*]
            }
            fn read_vars(__fields: &mut ::std::vec::IntoIter<__nsdp::Data>) -> #vars_name {
                #vars_name { #(#vars: __nsdp::next_field(__fields)),* }
            }
            fn read_duals(__fields: &mut ::std::vec::IntoIter<__nsdp::Data>) -> #duals_name {
                #duals_name { #(#duals: __nsdp::next_field(__fields)),* }
            }
        }
    }
}
