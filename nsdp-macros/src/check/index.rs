//! Checks sizes, indices and loops.

use super::scope::{Role, Scope, Typed};
use super::size::Size;
use super::types::{Array, Type};
use crate::ast::{Expr, Index, Loop};
use crate::plan::{self, Term};

impl Scope<'_> {
    fn whole(&mut self, expr: &Expr, place: &'static str) -> Option<(Term, Size)> {
        let outer = (self.constant_place.replace(place), std::mem::replace(&mut self.in_index, true));
        let typed = self.array(expr);
        (self.constant_place, self.in_index) = outer;
        let Typed { term, shape } = typed?;
        match shape.whole {
            Some(value) => Some((term, value)),
            None => self.fail(
                expr.extent,
                format!(
                    "{place} must be a whole number, made of literals, sizes, loop indices and `usize` params"
                ),
            ),
        }
    }

    pub fn size(&mut self, expr: &Expr) -> Option<(Term, Size)> {
        let (term, size) = self.whole(expr, "a size")?;
        if size.constant().is_some_and(|size| size < 0) {
            self.fail(expr.extent, format!("a size cannot be {size}"))
        } else {
            Some((term, size))
        }
    }

    /// Binds the loop's index, which the caller pops when the loop ends.
    pub fn open_loop(&mut self, range: &Loop) -> Option<plan::Loop> {
        let (from, to) = (self.whole(&range.from, "a range"), self.whole(&range.to, "a range"));
        let name = range.name.to_string();
        let slot = self.bind(&range.name, Role::Index, |slot| {
            Some(Type::Array(Array::whole(Size::symbol(name.clone(), slot))))
        });
        Some(plan::Loop { name, slot, from: from?.0, to: to?.0 })
    }

    pub fn index(&mut self, whole: &Expr, base: &Expr, indices: &[Index]) -> Option<Typed<Type>> {
        let Typed { term, shape } = self.any(base)?;
        let text = base.brief();
        let (checked, result) = match (&shape, indices) {
            (Type::List(item, length), [index]) => {
                let (checked, count) = self.select(index, length, &text, &shape)?;
                (
                    vec![checked],
                    if matches!(index, Index::At(_)) {
                        (**item).clone()
                    } else {
                        Type::List(item.clone(), count)
                    },
                )
            }
            (Type::Array(array), [index]) if array.is_flat() => {
                let is_column = array.columns.is_one();
                let (checked, count) =
                    self.select(index, if is_column { &array.rows } else { &array.columns }, &text, &shape)?;
                (
                    vec![checked],
                    Type::Array(if is_column {
                        Array::vector(count)
                    } else {
                        Array::new(Size::number(1), count)
                    }),
                )
            }
            (Type::Array(array), [i, j]) => {
                let selected = (
                    self.select(i, &array.rows, &text, &shape),
                    self.select(j, &array.columns, &text, &shape),
                );
                let ((i, rows), (j, columns)) = (selected.0?, selected.1?);
                (vec![i, j], Type::Array(Array::new(rows, columns)))
            }
            (Type::Array(array), _) if !array.is_flat() => {
                return self.fail(
                    whole.extent,
                    format!(
                        "`{text}` is {shape} and takes two indices, as in `{text}[i, j]` or `{text}[i, ..]`"
                    ),
                );
            }
            _ => return self.fail(whole.extent, format!("`{text}` is {shape} and takes one index")),
        };
        Some(Typed { term: Term::Index(text, Box::new(term), checked), shape: result })
    }

    /// One index, and how many entries it selects.
    fn select(
        &mut self,
        index: &Index,
        length: &Size,
        text: &str,
        shape: &Type,
    ) -> Option<(plan::Index, Size)> {
        let mut end = |expr: &Expr, room: i64| {
            let (term, value) = self.whole(expr, "an index")?;
            if value.constant().is_some_and(|value| value < 0)
                || length.minus(&value).constant().is_some_and(|left| left < room)
            {
                return self.fail(expr.extent, format!("the index `{value}` is out of range for `{text}`, which is {shape}; indices count from 0"));
            }
            Some((term, value))
        };
        match index {
            Index::At(at) => Some((plan::Index::At(end(at, 1)?.0), Size::number(1))),
            Index::Range(from, to) => {
                let mut optional = |expr: &Option<Expr>| {
                    expr.as_ref().map_or(Some((None, None)), |expr| Some(Some(end(expr, 0)?).unzip()))
                };
                let ((first_term, first), (last_term, last)) = (optional(from)?, optional(to)?);
                let count = last.as_ref().unwrap_or(length).minus(&first.unwrap_or(Size::number(0)));
                if let Some((from, to)) =
                    from.as_ref().zip(to.as_ref()).filter(|_| count.constant().is_some_and(|count| count < 0))
                {
                    return self.fail(from.extent.to(to.extent), "this range ends before it starts");
                }
                Some((plan::Index::Range(first_term, last_term), count))
            }
        }
    }
}
