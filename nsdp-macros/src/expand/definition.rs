//! Writes the checked tree as the Rust constant that equals it.
//!
//! Every struct is taken apart whole and every enum matched in full, so nothing can be left out.

#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

use nsdp_syntax::{
    Block, Declaration, Definition, Division, Element, Elementary, Factor, Index, Let, Loop, Nonsmooth,
    Operation, Relation, Sign, SizeRule, Statement, Term,
};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use crate::plan::UserFunction;

/// The body of `Model::definition`. `__nsdp` must name the crate's hidden module.
pub fn body(definition: &Definition<UserFunction>) -> TokenStream {
    let definition = definition.emit();
    quote! {
        static __DEFINITION: __nsdp::Definition<'static, __nsdp::UserFunction> = #definition;
        &__DEFINITION
    }
}

/// As `ToTokens`, which cannot be implemented here for another crate's types.
trait Emit {
    fn emit(&self) -> TokenStream;
}

macro_rules! emit_literals {
    ($($type:ty),*) => {$(
        impl Emit for $type {
            fn emit(&self) -> TokenStream {
                self.to_token_stream()
            }
        }
    )*};
}

/// For enums without fields, whose `Debug` is the variant's name.
macro_rules! emit_names {
    ($($enum:ident),*) => {$(
        impl Emit for $enum {
            fn emit(&self) -> TokenStream {
                let variant = format_ident!("{}", format!("{self:?}"));
                quote!(__nsdp::$enum::#variant)
            }
        }
    )*};
}

macro_rules! emit_structs {
    ($($struct:ident $(<$parameter:ty>)? { $($field:ident),* })*) => {$(
        impl Emit for $struct<'_ $(, $parameter)?> {
            fn emit(&self) -> TokenStream {
                let Self { $($field),* } = self;
                $(let $field = $field.emit();)*
                quote!(__nsdp::$struct { $($field: #$field),* })
            }
        }
    )*};
}

/// The variant `$enum::$variant` of these fields.
macro_rules! variant {
    ($enum:ident::$variant:ident($($field:expr),*)) => {{
        let fields = [$(Emit::emit($field)),*];
        quote!(__nsdp::$enum::$variant(#(#fields),*))
    }};
}

emit_literals!(bool, usize, &str);
emit_names!(Division, Element, Elementary, Factor, Nonsmooth, Operation, Sign);
emit_structs! {
    Definition<UserFunction<'_>> { slots, sizes, params, vars, functions, lets, objective, maximize, constraints }
    SizeRule { name, slot, param, axis }
    Declaration { name, slot, shape, element, axes, is_scalar, is_bound, start }
    Let { name, slot, value }
    Statement { label, loops, relation }
    Loop { name, slot, from, to }
}

impl Emit for f64 {
    fn emit(&self) -> TokenStream {
        if self.fract() == 0.0 {
            return self.to_token_stream();
        }
        // Clippy's `approx_constant` refuses a literal such as that of `pi`, even from a macro.
        let bits = self.to_bits();
        quote!(::core::primitive::f64::from_bits(#bits))
    }
}

impl<T: Emit> Emit for &T {
    fn emit(&self) -> TokenStream {
        let target = T::emit(self);
        quote!(&#target)
    }
}

impl<T: Emit> Emit for &[T] {
    fn emit(&self) -> TokenStream {
        let items = self.iter().map(T::emit);
        quote!(&[#(#items),*])
    }
}

impl<A: Emit, B: Emit> Emit for (A, B) {
    fn emit(&self) -> TokenStream {
        let parts = [self.0.emit(), self.1.emit()];
        quote!((#(#parts),*))
    }
}

impl<T: Emit> Emit for Option<T> {
    fn emit(&self) -> TokenStream {
        match self.as_ref().map(T::emit) {
            Some(value) => quote!(::core::option::Option::Some(#value)),
            None => quote!(::core::option::Option::None),
        }
    }
}

impl Emit for Relation<'_> {
    fn emit(&self) -> TokenStream {
        match self {
            Self::Equal(left, right) => variant!(Relation::Equal(left, right)),
            Self::AtLeast(larger, smaller) => variant!(Relation::AtLeast(larger, smaller)),
            Self::Between(lower, middle, upper) => variant!(Relation::Between(lower, middle, upper)),
            Self::Semidefinite(larger, smaller) => variant!(Relation::Semidefinite(larger, smaller)),
        }
    }
}

impl Emit for Term<'_> {
    fn emit(&self) -> TokenStream {
        match self {
            Self::Number(value) => variant!(Term::Number(value)),
            Self::Slot(slot) => variant!(Term::Slot(slot)),
            Self::Sum(terms) => variant!(Term::Sum(terms)),
            Self::Product(factors) => variant!(Term::Product(factors)),
            Self::Division(division, dividend, divisor) => {
                variant!(Term::Division(division, dividend, divisor))
            }
            Self::Each(function, argument) => variant!(Term::Each(function, argument)),
            Self::Call(operation, arguments) => variant!(Term::Call(operation, arguments)),
            Self::Nonsmooth(function, arguments) => variant!(Term::Nonsmooth(function, arguments)),
            Self::User(function, arguments) => variant!(Term::User(function, arguments)),
            Self::Index(text, base, indices) => variant!(Term::Index(text, base, indices)),
            Self::Blocks(rows) => variant!(Term::Blocks(rows)),
            Self::Series(range, body) => variant!(Term::Series(range, body)),
            Self::Scalar(array) => variant!(Term::Scalar(array)),
            Self::Square(matrix) => variant!(Term::Square(matrix)),
        }
    }
}

impl Emit for Index<'_> {
    fn emit(&self) -> TokenStream {
        match self {
            Self::At(index) => variant!(Index::At(index)),
            Self::Range(from, to) => variant!(Index::Range(from, to)),
        }
    }
}

impl Emit for Block<'_> {
    fn emit(&self) -> TokenStream {
        match self {
            Self::Zero => quote!(__nsdp::Block::Zero),
            Self::Mirror => quote!(__nsdp::Block::Mirror),
            Self::Value(term) => variant!(Block::Value(term)),
        }
    }
}

impl Emit for UserFunction<'_> {
    fn emit(&self) -> TokenStream {
        let Self { path, arity } = *self;
        let name = path.segments.last().map_or_else(String::new, |last| last.ident.unraw().to_string());
        let indices = 0..arity;
        // A wrong signature is then shown at the `use fn`.
        let span = Span::call_site().located_at(path.span());
        let call = quote_spanned!(span=> |__x| #path(#(__x[#indices]),*));
        quote!(__nsdp::UserFunction { name: #name, real: #call, dual: #call })
    }
}
