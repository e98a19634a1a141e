//! Checks `map`, and keeps a function of each entry from passing for that of a whole matrix.

use std::rc::Rc;

use nsdp_syntax::{Elementary, ShapeClass, Term};
use proc_macro2::Ident;

use super::built_in::{BuiltIn, user_names};
use super::scope::{Binding, Role, Scope, Typed};
use super::types::{Array, Lookalike, Type};
use crate::ast::{Expr, Extent, Kind};

/// What the call is, if a reader could take it for a function of the whole matrix.
pub fn lookalike(call: &Expr, function: Elementary, argument: &Expr, shape: &Array) -> Option<Rc<Lookalike>> {
    let twins = [(Elementary::Ln, "logm"), (Elementary::Exp, "expm"), (Elementary::Sqrt, "sqrtm")];
    let (_, twin) = twins.into_iter().find(|(own, _)| *own == function)?;
    // An unknown size fits any other, but is seldom equal to a known one.
    let is_square =
        shape.is_square() && (shape.rows.is_known() == shape.columns.is_known() || shape.is_hermitian());
    let is_mapped = matches!(&call.kind, Kind::Call { name, .. } if name == "map");
    (is_square && !shape.is_flat() && !is_mapped).then(|| {
        let kind = if shape.is_complex { "Hermitian" } else { "symmetric" };
        let remedy = format!(
            "write `{}.map({})` for each entry, or `{twin}({argument})` for the function of a whole {kind} matrix",
            argument.as_operand(),
            function.name()
        );
        Rc::new(Lookalike { call: call.brief(), remedy })
    })
}

impl<'a> Scope<'a> {
    /// For a place where a reader expects functions of whole matrices.
    pub fn refuse_lookalike(&mut self, extent: Extent, shape: &Array, place: &str) -> Option<()> {
        let Some(Lookalike { call, remedy }) = shape.lookalike.as_deref() else { return Some(()) };
        self.fail(extent, format!("`{call}` is ambiguous {place}; {remedy}"))
    }

    /// `array.map(function)`
    pub fn map(&mut self, call: &Expr, arguments: &[Expr]) -> Option<Typed<'a>> {
        let [array, Expr { kind: Kind::Name(name), extent }] = arguments else {
            return self.fail(call.extent, "`map` takes the name of one function, as in `X.map(ln)`");
        };
        if self.own_function(name, false).is_some() || user_names(self.functions).any(|known| known == *name)
        {
            return self.map_own(call, array, name);
        }
        match BuiltIn::named(name, 1, self.functions) {
            Some(function)
                if function.traits().shape == ShapeClass::Entrywise && function.parameters().len() == 1 =>
            {
                self.built_in(call, function, &arguments[..1])
            }
            None if self.find(name).is_none() => self.unknown_function(name, &["s"]),
            _ => self.fail(*extent, format!("`map` needs a function of one scalar, and `{name}` is not one")),
        }
    }

    /// The function is checked in a call on one entry.
    fn map_own(&mut self, call: &Expr, array: &Expr, function: &Ident) -> Option<Typed<'a>> {
        let (typed, reads) = self.reading(|scope| scope.array(array));
        let Typed { term, shape } = typed?;
        let (slot, name) = (self.unnamed_slot(Role::Parameter), Ident::new("entry", function.span()));
        let entry = Some(Type::Array(Array::scalar().complex_if(shape.is_complex)));
        let binding = Binding { reads, ..Binding::new(&name, Role::Parameter, slot, entry) };
        let arguments = [Expr { kind: Kind::Name(name), extent: array.extent }];
        let own = self.own_function(function, false);
        let value = self.locally(|scope| {
            scope.bindings.push(binding);
            match own {
                Some(own) => scope.expand(call, own, &arguments),
                None => scope.call(call, function, &arguments).map(Typed::into_any),
            }
        })?;
        let is_complex = match &value.shape {
            Type::Array(result) if result.is_scalar() => result.is_complex,
            other => {
                return self.fail(
                    function.span(),
                    format!("`map` needs a scalar for each entry, but `{function}` gives {other}"),
                );
            }
        };
        if !shape.is_flat() {
            self.findings.matrix_calls.insert(call);
        }
        let result = shape.plain().real().complex_if(is_complex);
        let result = result.mirrored_if(shape.is_hermitian() && !shape.is_complex && !is_complex);
        Some(self.of_arrays(Term::Map(self.keep(term), slot, self.keep(value.term)), result))
    }
}
