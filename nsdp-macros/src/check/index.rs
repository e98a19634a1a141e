//! Checks sizes, indices and loops.

use nsdp_syntax::{self as syntax, Term};

use super::scope::{Role, Scope, Typed};
use super::size::Size;
use super::types::{Array, Type};
use crate::ast::{Expr, Index, Loop};

impl<'a> Scope<'a> {
    fn whole(&mut self, expr: &Expr, place: &'static str) -> Option<(Term<'a>, Size)> {
        let outer_place = self.constant_place.replace(place);
        let was_in_index = std::mem::replace(&mut self.in_index, true);
        let typed = self.array(expr);
        self.constant_place = outer_place;
        self.in_index = was_in_index;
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

    pub fn size(&mut self, expr: &Expr) -> Option<(Term<'a>, Size)> {
        let (term, size) = self.whole(expr, "a size")?;
        if size.constant().is_some_and(|size| size < 0) {
            self.fail(expr.extent, format!("a size cannot be {size}"))
        } else {
            Some((term, size))
        }
    }

    /// Binds the loop's index, which the caller pops when the loop ends.
    pub fn open_loop(&mut self, range: &Loop) -> Option<syntax::Loop<'a>> {
        let from = self.whole(&range.from, "a range");
        let to = self.whole(&range.to, "a range");
        let name = self.text(&range.name);
        let slot = self.bind(&range.name, Role::Index, |slot| {
            Some(Type::Array(Array::whole(Size::symbol(name.into(), slot))))
        });
        Some(syntax::Loop { name, slot, from: from?.0, to: to?.0 })
    }

    pub fn index(&mut self, whole: &Expr, base: &Expr, indices: &[Index]) -> Option<Typed<'a, Type>> {
        let Typed { term, shape } = self.any(base)?;
        let text = base.brief();
        let (checked, result) = match (&shape, indices) {
            (Type::List(item, length), [index]) => {
                let (checked, count) = self.select(index, length, &text, &shape)?;
                let result = match index {
                    Index::At(_) => (**item).clone(),
                    Index::Range(..) => Type::List(item.clone(), count),
                };
                (vec![checked], result)
            }
            (Type::Array(array), [index]) if array.is_flat() => {
                let is_column = array.columns.is_one();
                let length = if is_column { &array.rows } else { &array.columns };
                let (checked, count) = self.select(index, length, &text, &shape)?;
                let result =
                    if is_column { Array::vector(count) } else { Array::new(Size::number(1), count) };
                (vec![checked], Type::Array(result))
            }
            (Type::Array(array), [i, j]) => {
                let down = self.select(i, &array.rows, &text, &shape);
                let across = self.select(j, &array.columns, &text, &shape);
                let (i, rows) = down?;
                let (j, columns) = across?;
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
        let term = Term::Index(self.text(text), self.keep(term), self.list(checked));
        let is_slice = indices.iter().any(|index| matches!(index, Index::Range(..)));
        let term = match (&shape, &result) {
            (Type::Array(_), Type::Array(slice)) if is_slice => self.of_arrays(term, slice.clone()).term,
            _ => term,
        };
        Some(Typed { term, shape: result })
    }

    /// One index, and how many entries it selects.
    fn select(
        &mut self,
        index: &Index,
        length: &Size,
        text: &str,
        shape: &Type,
    ) -> Option<(syntax::Index<'a>, Size)> {
        // `room` is how many entries must lie at or after the position.
        let mut end = |expr: &Expr, room: i64| {
            let (term, value) = self.whole(expr, "an index")?;
            if value.constant().is_some_and(|value| value < 0)
                || length.minus(&value).constant().is_some_and(|left| left < room)
            {
                let problem = format!("the index `{value}` is out of range for `{text}`, which is {shape}");
                return self.fail(expr.extent, format!("{problem}; indices count from 0"));
            }
            Some((term, value))
        };
        match index {
            Index::At(at) => Some((syntax::Index::At(end(at, 1)?.0), Size::number(1))),
            Index::Range(from, to) => {
                let (first_term, first) = match from {
                    Some(from) => Some(end(from, 0)?).unzip(),
                    None => (None, None),
                };
                let (last_term, last) = match to {
                    Some(to) => Some(end(to, 0)?).unzip(),
                    None => (None, None),
                };
                let count = last.as_ref().unwrap_or(length).minus(&first.unwrap_or(Size::number(0)));
                if let (Some(from), Some(to)) = (from, to)
                    && count.constant().is_some_and(|count| count < 0)
                {
                    return self.fail(from.extent.to(to.extent), "this range ends before it starts");
                }
                Some((syntax::Index::Range(first_term, last_term), count))
            }
        }
    }
}
