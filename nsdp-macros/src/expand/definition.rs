//! Writes the checked tree as the Rust constant that equals it.
//!
//! Every struct is taken apart whole and every enum matched in full, so nothing can be left out.

#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

use nsdp_language::UserFunction;
use nsdp_syntax::{
    Block, Coefficients, Condition, Control, Declaration, Definition, Division, Element, Elementary, Factor,
    Index, Let, Loop, Nonsmooth, Operation, Output, Region, Relation, Shape, Sign, SizeRule, Source,
    Statement, Symbolic, Term,
};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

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

macro_rules! emit_enums {
    ($($enum:ident { $($variant:ident $(($($field:ident),*))?),* })*) => {$(
        impl Emit for $enum<'_> {
            fn emit(&self) -> TokenStream {
                match self {$(
                    Self::$variant $(($($field),*))? => {
                        $($(let $field = $field.emit();)*)?
                        quote!(__nsdp::$enum::$variant $(($(#$field),*))?)
                    }
                )*}
            }
        }
    )*};
}

emit_literals!(bool, usize, &str);
emit_names!(
    Coefficients,
    Control,
    Division,
    Element,
    Elementary,
    Factor,
    Nonsmooth,
    Operation,
    Sign,
    Symbolic
);
emit_structs! {
    Definition<UserFunction<'_>> {
        slots, sizes, indeterminates, params, vars, functions, lets, output_lets, outputs, objective, maximize,
        constraints
    }
    SizeRule { name, slot, param, path, extent }
    Declaration { name, slot, text, shape, is_bound, start }
    Let { name, slot, value }
    Output { name, slot, needs, indeterminates }
    Loop { pattern, slot, fields, source, condition }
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

emit_enums! {
    Shape {
        Array(element, rows, columns, is_scalar), Polynomial(coefficients, indeterminates, degrees),
        List(item, length), Ragged(item, range), Tuple(fields)
    }
    Statement { Let(binding), Constraint(label, relation), Family(label, loops, members) }
    Relation {
        Equal(left, right), AtLeast(larger, smaller), Between(lower, middle, upper),
        Semidefinite(larger, smaller), BetweenMatrices(lower, middle, upper), Identity(difference, is_scalar),
        Sos(polynomial, region, degree)
    }
    Region { Nonnegative(polynomials), Zero(polynomials), Semidefinite(matrix) }
    Source { Range(from, to), Items(text, list) }
    Condition { Less(a, b), Equal(a, b), Not(inner), All(parts), Any(parts) }
    Term {
        Number(value), Imaginary, Slot(slot), Sum(terms), Product(factors), Division(division, dividend, divisor),
        Each(function, argument), Call(operation, arguments), Nonsmooth(function, arguments),
        Control(function, arguments), Symbolic(function, arguments), Integral(arguments), User(function, arguments), Index(text, base, indices), Blocks(rows),
        Series(range, body), Vector(loops, entry), Matrix(down, across, entry), List(items),
        Items(range, item), Map(array, slot, entry), Bind(arguments, body), Quoted(text, term), Scalar(array),
        Square(matrix)
    }
    Index { At(index), Range(from, to) }
    Block { Zero, Mirror, Value(term) }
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
