//! Checks sizes and indices.

use nsdp_syntax::{self as syntax, Term};

use super::scope::{Scope, Typed};
use super::size::Size;
use super::types::{Array, Type};
use crate::ast::{Expr, Index, Kind};

impl<'a> Scope<'a> {
    fn in_whole_numbers<T>(&mut self, place: &'static str, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer_place = self.constant_place.replace(place);
        let was_in_index = std::mem::replace(&mut self.in_index, true);
        let result = work(self);
        self.constant_place = outer_place;
        self.in_index = was_in_index;
        result
    }

    pub fn whole(&mut self, expr: &Expr, place: &'static str) -> Option<(Term<'a>, Size)> {
        let typed = self.in_whole_numbers(place, |scope| scope.array(expr));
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

    /// One size, several in brackets, or a list of them.
    pub fn sizes(&mut self, expr: &Expr) -> Option<(Term<'a>, Option<Vec<Size>>)> {
        if let Kind::Brackets(items) = &expr.kind {
            let sizes: Vec<_> = items.iter().map(|item| self.size(item)).collect();
            let (terms, sizes): (Vec<_>, Vec<_>) =
                sizes.into_iter().collect::<Option<Vec<_>>>()?.into_iter().unzip();
            return Some((Term::List(self.list(terms)), Some(sizes)));
        }
        if let Typed { term, shape: Type::List(list) } =
            self.in_whole_numbers("a size", |scope| scope.any(expr))?
            && matches!(&*list.item, Type::Array(item) if item.whole.is_some())
        {
            return Some((term, None));
        }
        self.size(expr).map(|(term, size)| (term, Some(vec![size])))
    }

    pub fn field_of(&self, tuple: Term<'a>, number: usize) -> Term<'a> {
        Term::Index("", self.keep(tuple), self.list([syntax::Index::At(Term::Number(number as f64))]))
    }

    pub fn field(&mut self, whole: &Expr, tuple: &Expr, number: usize) -> Option<Typed<'a, Type>> {
        match self.any(tuple)? {
            Typed { term, shape: Type::Tuple(mut fields) } if number < fields.len() => {
                Some(Typed { term: self.field_of(term, number), shape: fields.swap_remove(number) })
            }
            Typed { shape, .. } => {
                self.fail(whole.extent, format!("`{}` is {shape}, and has no field {number}", tuple.brief()))
            }
        }
    }

    pub fn index(&mut self, whole: &Expr, base: &Expr, indices: &[Index]) -> Option<Typed<'a, Type>> {
        let Typed { term, shape } = self.any(base)?;
        let text = base.brief();
        let (checked, result) = match (&shape, indices) {
            (Type::List(list), [index]) => {
                let (checked, first, count) = self.select(index, &list.length, &text, &shape)?;
                let result = match index {
                    Index::At(_) => list.at(&first),
                    Index::Range(..) => Type::List(list.slice(&first, count)),
                };
                (vec![checked], result)
            }
            (Type::Array(array) | Type::System(array), [index]) if array.is_flat() => {
                let is_column = array.columns.is_one();
                let length = if is_column { &array.rows } else { &array.columns };
                let (checked, _, count) = self.select(index, length, &text, &shape)?;
                let result =
                    if is_column { Array::vector(count) } else { Array::new(Size::number(1), count) };
                (vec![checked], Type::Array(result.complex_if(array.is_complex)))
            }
            (Type::Array(array) | Type::System(array), [i, j]) => {
                let down = self.select(i, &array.rows, &text, &shape);
                let across = self.select(j, &array.columns, &text, &shape);
                let (i, _, rows) = down?;
                let (j, _, columns) = across?;
                let part = Array::new(rows, columns).complex_if(array.is_complex);
                (vec![i, j], Type::Array(part.mirrored_if(i == j && array.is_hermitian())))
            }
            (Type::Array(array) | Type::System(array), _) if !array.is_flat() => {
                return self.fail(
                    whole.extent,
                    format!(
                        "`{text}` is {shape} and takes two indices, as in `{text}[i, j]` or `{text}[i, ..]`"
                    ),
                );
            }
            (Type::Tuple(_), _) => {
                return self
                    .fail(whole.extent, format!("`{text}` is {shape}; its first field is `{text}.0`"));
            }
            _ => return self.fail(whole.extent, format!("`{text}` is {shape} and takes one index")),
        };
        let term = Term::Index(self.text(text), self.keep(term), self.list(checked));
        // An error should name the list that a bad index came from.
        let is_looked_up = |index: &Index| index.to_string().replace("..", "").contains(['[', '.']);
        let term = if indices.iter().any(is_looked_up) { self.quoted(whole, term) } else { term };
        let is_slice = indices.iter().any(|index| matches!(index, Index::Range(..)));
        let result = match (&shape, result) {
            (Type::System(_), Type::Array(part)) => part.as_system().into(),
            (_, result) => result,
        };
        let term = match (&shape, &result) {
            (Type::Array(_), Type::Array(slice)) if is_slice => self.of_arrays(term, slice.clone()).term,
            _ => term,
        };
        Some(Typed { term, shape: result })
    }

    /// One index, the first entry that it selects, and how many there are.
    fn select(
        &mut self,
        index: &Index,
        length: &Size,
        text: &str,
        shape: &Type,
    ) -> Option<(syntax::Index<'a>, Size, Size)> {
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
            Index::At(at) => {
                end(at, 1).map(|(term, first)| (syntax::Index::At(term), first, Size::number(1)))
            }
            Index::Range(from, to) => {
                let (first_term, first) = match from {
                    Some(from) => Some(end(from, 0)?).unzip(),
                    None => (None, None),
                };
                let (last_term, last) = match to {
                    Some(to) => Some(end(to, 0)?).unzip(),
                    None => (None, None),
                };
                let first = first.unwrap_or(Size::number(0));
                let count = last.as_ref().unwrap_or(length).minus(&first);
                if let (Some(from), Some(to)) = (from, to)
                    && count.constant().is_some_and(|count| count < 0)
                {
                    return self.fail(from.extent.to(to.extent), "this range ends before it starts");
                }
                Some((syntax::Index::Range(first_term, last_term), first, count))
            }
        }
    }
}
