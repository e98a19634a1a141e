//! Checks `sum` and `prod` of one argument, which may be a list.

use nsdp_syntax::{Operation, Source, Term};

use super::scope::{Scope, Typed};
use super::shape_rule::{self, Given};
use super::size::Size;
use super::types::{Array, List, Type};
use crate::ast::Expr;

impl<'a> Scope<'a> {
    pub fn reduce(&mut self, operation: Operation, argument: &Expr) -> Option<Typed<'a>> {
        match self.any(argument)? {
            Typed { term, shape: Type::List(list) } => self.reduce_list(operation, argument, term, &list),
            other => {
                let array = self.require_array(argument, other)?;
                self.reduce_entries(operation, array)
            }
        }
    }

    fn reduce_entries(&self, operation: Operation, Typed { term, shape }: Typed<'a>) -> Option<Typed<'a>> {
        let was_complex = shape.is_complex;
        let shape = shape_rule::result(operation, &[Given { array: shape, sizes: None }], false).ok()?;
        let term = Term::Call(operation, self.list([term]));
        Some(
            self.of_arrays(if was_complex && !shape.is_complex { self.real_part(term) } else { term }, shape),
        )
    }

    /// A sum adds the items, whatever their shape.
    fn reduce_list(
        &mut self,
        operation: Operation,
        expr: &Expr,
        term: Term<'a>,
        list: &List,
    ) -> Option<Typed<'a>> {
        match list.at(&Size::UNKNOWN) {
            Type::Array(item) if item.is_scalar() => {
                let column = self.column_of(term, list.length.clone());
                let column = Typed { shape: column.shape.complex_if(item.is_complex), ..column };
                let Typed { term, shape } = self.reduce_entries(operation, column)?;
                Some(Typed { term, shape: Array { whole: item.whole.map(|_| Size::UNKNOWN), ..shape } })
            }
            Type::Array(shape) | Type::System(shape) if operation == Operation::Sum => {
                let each = self.unnamed_loop(Source::Items(self.text(expr.brief()), term));
                Some(self.add_up(each, Typed { term: Term::Slot(each.slot), shape }))
            }
            item => {
                let (name, text) = (operation.name(), expr.brief());
                let kind = if operation == Operation::Sum { "arrays" } else { "scalars" };
                self.fail(
                    expr.extent,
                    format!("`{name}` takes a list of {kind}, but each item of `{text}` is {item}"),
                )
            }
        }
    }
}
