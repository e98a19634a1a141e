//! Writes the generated structs, and the model's definition as constant data.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error};

use crate::ast::{self, Model, Shape};
use crate::plan::{Block, Declaration, Index, Loop, Plan, SizeRule, Statement, Storage, Term};

struct Field<'a> {
    attributes: &'a [Attribute],
    name: &'a Ident,
    rust_type: TokenStream,
    default_doc: String,
}

/// With errors, the items are still written, so that the code that uses them adds no more errors.
pub fn model(model: &Model, plan: &Plan, errors: &[Error]) -> TokenStream {
    let name = &model.name;
    let (vars_name, duals_name) = (format_ident!("{name}Vars"), format_ident!("{name}Duals"));
    // The compiler says nothing more about a type that holds an error, so the first error becomes
    // one, and stands for every type that is not known.
    let unknown = format_ident!("__{name}Unknown");
    let report = errors.split_first().map(|(first, rest)| {
        let (first, rest) = (
            first.clone().into_iter().next().map(Error::into_compile_error),
            rest.iter().map(Error::to_compile_error),
        );
        quote!(#[allow(dead_code, non_camel_case_types)] type #unknown = <[(); #first] as ::core::ops::Deref>::Target; #(#rest)*)
    });
    let (params, vars) = (declared_fields(&model.params, &unknown), declared_fields(&model.vars, &unknown));
    let duals = dual_fields(model, plan, &unknown);
    let structs = [
        structure(model, name, &model.attributes, "An optimisation problem, with its data.", &params),
        structure(model, &vars_name, &[], &format!("The variables of `{name}`."), &vars),
        structure(
            model,
            &duals_name,
            &[],
            &format!("The multipliers of the named constraints of `{name}`."),
            &duals,
        ),
    ];
    let definition = if errors.is_empty() { definition(model, plan) } else { quote!(::core::unreachable!()) };
    let (param_names, var_names) =
        (params.iter().map(|field| field.name), vars.iter().map(|field| field.name).collect::<Vec<_>>());
    let dual_names = duals.iter().map(|field| field.name);
    let named = model
        .constraints
        .iter()
        .enumerate()
        .filter(|(_, constraint)| constraint.name.is_some())
        .map(|(k, _)| k);
    let methods = methods(model, &vars_name, &duals_name);
    quote! {
        #report
        #(#structs)*
        #methods
        const _: () = {
            use ::nsdp::__private as __nsdp;
            use ::std::vec::Vec as __Vec;
            #[automatically_derived]
            #[allow(unused, clippy::all, clippy::pedantic)]
            impl __nsdp::Model for #name {
                type Vars = #vars_name;
                type Duals = #duals_name;
                const NAMED: &'static [usize] = &[#(#named),*];
                fn definition() -> &'static __nsdp::Definition {
                    #definition
                }
                fn params(&self) -> __Vec<__nsdp::Data> {
                    ::std::vec![#(__nsdp::Field::to_data(&self.#param_names)),*]
                }
                fn write_vars(__vars: &#vars_name) -> __Vec<__nsdp::Data> {
                    ::std::vec![#(__nsdp::Field::to_data(&__vars.#var_names)),*]
                }
                fn read_vars(__fields: &mut ::std::vec::IntoIter<__nsdp::Data>) -> #vars_name {
                    #vars_name { #(#var_names: __nsdp::next_field(__fields)),* }
                }
                fn read_duals(__fields: &mut ::std::vec::IntoIter<__nsdp::Data>) -> #duals_name {
                    #duals_name { #(#dual_names: __nsdp::next_field(__fields)),* }
                }
            }
        };
    }
}

fn methods(model: &Model, vars: &Ident, duals: &Ident) -> TokenStream {
    let Model { name, visibility, .. } = model;
    quote! {
        #[allow(dead_code, unreachable_pub, clippy::all, clippy::pedantic)]
        impl #name {
            /// Solves the problem with the default settings.
            /// The result is `Ok` only if the status is `Optimal` or `AlmostOptimal`.
            #visibility fn solve(&self) -> ::core::result::Result<::nsdp::Solution<#vars, #duals>, ::nsdp::Error> {
                self.solver().solve()
            }
            /// A solver for this problem, whose settings can be changed before it runs.
            #visibility fn solver(&self) -> ::nsdp::Solver<'_, #vars, #duals> {
                ::nsdp::__private::solver(self)
            }
            /// Tests whether a solution is a strict and regular local minimum.
            #visibility fn diagnose(&self, solution: &::nsdp::Solution<#vars, #duals>) -> ::core::result::Result<::nsdp::Diagnosis, ::nsdp::Error> {
                self.solver().diagnose(solution)
            }
            /// The derivative of a solution, when each real param changes at the rate in `change`.
            #visibility fn sensitivity(
                &self,
                solution: &::nsdp::Solution<#vars, #duals>,
                change: &Self,
            ) -> ::core::result::Result<::nsdp::Sensitivity<#vars, #duals>, ::nsdp::Error> {
                ::nsdp::__private::sensitivity(self, solution, change)
            }
        }
    }
}

fn storage_type(storage: Storage) -> TokenStream {
    match storage {
        Storage::Scalar => quote!(f64),
        Storage::Vector => quote!(::nsdp::nalgebra::DVector<f64>),
        Storage::Matrix => quote!(::nsdp::nalgebra::DMatrix<f64>),
    }
}

fn list_of(item: &TokenStream) -> TokenStream {
    quote!(::std::vec::Vec<#item>)
}

fn shape_type(shape: &Shape, unknown: &Ident) -> TokenStream {
    match shape {
        Shape::Scalar => storage_type(Storage::Scalar),
        Shape::Count(_) => quote!(usize),
        Shape::Vector(_) => storage_type(Storage::Vector),
        Shape::Matrix(..) | Shape::Symmetric(_) => storage_type(Storage::Matrix),
        Shape::List(item, _) => list_of(&shape_type(item, unknown)),
        Shape::Invalid => quote!(#unknown),
    }
}

/// A repeated name has been reported already.
fn distinct<'a>(all: impl Iterator<Item = Field<'a>>) -> Vec<Field<'a>> {
    all.fold(Vec::new(), |mut fields, field| {
        if fields.iter().all(|earlier| earlier.name != field.name) {
            fields.push(field);
        }
        fields
    })
}

fn declared_fields<'a>(declarations: &'a [ast::Declaration], unknown: &Ident) -> Vec<Field<'a>> {
    distinct(declarations.iter().map(|ast::Declaration { attributes, name, shape, .. }| Field {
        attributes,
        name,
        rust_type: shape_type(shape, unknown),
        default_doc: format!("Has the shape `{shape}`."),
    }))
}

fn dual_fields<'a>(model: &'a Model, plan: &Plan, unknown: &Ident) -> Vec<Field<'a>> {
    distinct(model.constraints.iter().zip(&plan.constraints).filter_map(|(constraint, statement)| {
        let nested = |storage| constraint.loops.iter().fold(storage_type(storage), |item, _| list_of(&item));
        Some(Field {
            attributes: &constraint.attributes,
            name: constraint.name.as_ref()?,
            rust_type: statement.dual.map_or_else(|| quote!(#unknown), nested),
            default_doc: format!("The multiplier of {}.", statement.label),
        })
    }))
}

fn documented(attributes: &[Attribute], default: &str) -> TokenStream {
    let default = (!attributes.iter().any(|attribute| attribute.path().is_ident("doc")))
        .then(|| quote!(#[doc = #default]));
    quote!(#default #(#attributes)*)
}

fn structure(
    model: &Model,
    name: &Ident,
    attributes: &[Attribute],
    default_doc: &str,
    fields: &[Field],
) -> TokenStream {
    let derived: String = attributes
        .iter()
        .filter(|a| a.path().is_ident("derive"))
        .map(|a| a.to_token_stream().to_string())
        .collect();
    let derives =
        ["Clone", "Debug", "PartialEq"].into_iter().filter(|name| !derived.contains(name)).map(variant);
    let (attributes, visibility) = (documented(attributes, default_doc), &model.visibility);
    let fields = fields.iter().map(|Field { attributes, name, rust_type, default_doc }| {
        let attributes = documented(attributes, default_doc);
        quote!(#attributes pub #name: #rust_type)
    });
    quote! {
        #[derive(#(#derives),*)]
        #attributes
        #[allow(dead_code, non_snake_case, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery)]
        #visibility struct #name { #(#fields),* }
    }
}

fn variant(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

fn definition(model: &Model, plan: &Plan) -> TokenStream {
    let Plan { slots, constraints, .. } = plan;
    let sizes = plan.sizes.iter().map(|SizeRule { name, slot, param, axis }| quote!(__nsdp::SizeRule { name: #name, slot: #slot, param: #param, axis: #axis }));
    let declaration = |(written, checked): (&ast::Declaration, &Declaration)| {
        let Declaration { slot, axes, is_bound, start, .. } = checked;
        let (name, shape, element) =
            (written.name.to_string(), written.shape.to_string(), variant(checked.element));
        quote!(__nsdp::Declaration {
            name: #name, slot: #slot, shape: #shape, element: __nsdp::Element::#element, axes: &[#(#axes),*], is_bound: #is_bound, start: #start,
        })
    };
    let (params, vars) = (
        model.params.iter().zip(&plan.params).map(declaration),
        model.vars.iter().zip(&plan.vars).map(declaration),
    );
    let lets = plan
        .lets
        .iter()
        .map(|(name, slot, value)| quote!(__nsdp::Let { name: #name, slot: #slot, value: #value }));
    let (objective, maximize) = (plan.objective.as_ref().unwrap_or(&Term::Number(0.0)), model.maximize);
    quote! {
        static __DEFINITION: __nsdp::Definition = __nsdp::Definition {
            slots: #slots,
            sizes: &[#(#sizes),*],
            params: &[#(#params),*],
            vars: &[#(#vars),*],
            lets: &[#(#lets),*],
            objective: #objective,
            maximize: #maximize,
            constraints: &[#(#constraints),*],
        };
        &__DEFINITION
    }
}

impl ToTokens for Statement {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (Self { label, loops, sides, .. }, relation) = (self, variant(self.relation));
        tokens.extend(quote!(__nsdp::Statement { label: #label, loops: &[#(#loops),*], relation: __nsdp::Relation::#relation(#(#sides),*) }));
    }
}

impl ToTokens for Loop {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { name, slot, from, to } = self;
        tokens.extend(quote!(__nsdp::Loop { name: #name, slot: #slot, from: #from, to: #to }));
    }
}

impl ToTokens for Term {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(quote!(__nsdp::Term::));
        tokens.extend(match self {
            Self::Number(value) => {
                let value = Literal::f64_suffixed(*value);
                quote!(Number(#value))
            }
            Self::Slot(slot) => quote!(Slot(#slot)),
            Self::Sum(terms) => {
                let terms = terms.iter().map(|(minus, term)| if *minus { quote!((-1f64, #term)) } else { quote!((1f64, #term)) });
                quote!(Sum(&[#(#terms),*]))
            }
            Self::Product(factors) => {
                let factors = factors.iter().map(|(divides, factor)| quote!((#divides, #factor)));
                quote!(Product(&[#(#factors),*]))
            }
            Self::Each(function, argument) => {
                let function = variant(function);
                quote!(Each(__nsdp::Elementary::#function, &#argument))
            }
            Self::Call(operation, arguments) => {
                let operation = variant(operation);
                quote!(Call(__nsdp::Operation::#operation, &[#(#arguments),*]))
            }
            Self::User(path, arguments) => {
                let name = path.segments.last().map_or_else(String::new, |segment| segment.ident.to_string());
                let indices = 0..arguments.len();
                let call = quote_spanned!(path.span()=> |__x| #path(#(__x[#indices]),*));
                quote!(User(&__nsdp::UserFunction { name: #name, real: #call, dual: #call }, &[#(#arguments),*]))
            }
            Self::Index(text, base, indices) => quote!(Index(#text, &#base, &[#(#indices),*])),
            Self::Blocks(rows) => quote!(Blocks(&[#(&[#(#rows),*]),*])),
            Self::Series(range, body) => quote!(Series(&#range, &#body)),
        });
    }
}

impl ToTokens for Index {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let end = |end: &Option<Term>| {
            end.as_ref().map_or(
                quote!(::core::option::Option::None),
                |end| quote!(::core::option::Option::Some(#end)),
            )
        };
        tokens.extend(match self {
            Self::At(index) => quote!(__nsdp::Index::At(#index)),
            Self::Range(from, to) => {
                let (from, to) = (end(from), end(to));
                quote!(__nsdp::Index::Range(#from, #to))
            }
        });
    }
}

impl ToTokens for Block {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Zero => quote!(__nsdp::Block::Zero),
            Self::Mirror => quote!(__nsdp::Block::Mirror),
            Self::Value(term) => quote!(__nsdp::Block::Value(#term)),
        });
    }
}
