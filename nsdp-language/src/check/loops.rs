//! Checks loops, and the sums, vectors and matrices that they build.

use nsdp_syntax::{self as syntax, Operation, Sign, Term};
use proc_macro2::Ident;

use super::scope::{Role, Scope, Typed};
use super::size::Size;
use super::types::{Array, List, Symmetry, Type};
use crate::ast::{Condition, Expr, Kind, Loop, Pattern, Source};

/// The values that a loop runs through, before any condition.
pub struct Values {
    /// That of a range.
    pub first: Option<Size>,
    pub count: Size,
}

impl<'a> Scope<'a> {
    /// Binds the loop's names, which the caller forgets when the loop ends.
    pub fn open_loop(&mut self, range: &Loop) -> Option<(syntax::Loop<'a>, Values)> {
        let pattern = self.text(&range.pattern);
        let (source, reads) = self.reading(|scope| scope.source(&range.source));
        let mut is_list = false;
        if let (Source::Items(list), Some(_)) = (&range.source, &source) {
            is_list = true;
            self.findings.sound.insert(list);
        }
        let slot = self.roles.len();
        let item = source.as_ref().map(|(_, _, item)| match item {
            Some(item) => item.clone(),
            None => Type::Array(Array::whole(Size::symbol(pattern.into(), slot))),
        });
        let count = range.pattern.parts.len();
        let shapes = self.take_apart(&range.pattern, item, "each item");
        if count != 1 {
            self.roles.push(Role::Index);
        }
        let mut slots = Vec::new();
        for (name, shape) in range.pattern.parts.iter().zip(shapes) {
            slots.push(self.roles.len());
            let Some(name) = name else {
                self.roles.push(Role::Index);
                continue;
            };
            self.bind(name, Role::Index, |_| shape);
            if is_list {
                self.bindings.last_mut()?.reads.clone_from(&reads);
            }
        }
        let condition = match &range.condition {
            Some(condition) => Some(self.condition(condition).map(|condition| self.keep(condition))?),
            None => None,
        };
        let (source, values, _) = source?;
        let fields = self.list(if count == 1 { &[] } else { &slots[..] });
        Some((syntax::Loop { pattern, slot, fields, source, condition }, values))
    }

    /// One that the user has not written.
    pub fn unnamed_loop(&mut self, source: syntax::Source<'a>) -> syntax::Loop<'a> {
        let slot = self.unnamed_slot(Role::Index);
        syntax::Loop { pattern: "an item", slot, fields: &[], source, condition: None }
    }

    /// The type of each part of a pattern. `what` is the value, for a message.
    pub fn take_apart(&mut self, pattern: &Pattern, whole: Option<Type>, what: &str) -> Vec<Option<Type>> {
        let count = pattern.parts.len();
        match whole {
            whole if count == 1 => vec![whole],
            Some(Type::Tuple(fields)) if fields.len() == count => fields.into_iter().map(Some).collect(),
            Some(whole) => {
                self.report(
                    pattern.span,
                    format!("`{pattern}` needs a tuple of {count}, but {what} is {whole}"),
                );
                vec![None; count]
            }
            None => vec![None; count],
        }
    }

    /// With the type of an item, if it is a list.
    fn source(&mut self, source: &Source) -> Option<(syntax::Source<'a>, Values, Option<Type>)> {
        match source {
            Source::Range(from, to) => {
                let [from, to] = [from, to].map(|end| self.whole(end, "a range"));
                let ((from, first), (to, last)) = (from?, to?);
                let count = last.minus(&first);
                let count =
                    if count.constant().is_some_and(|count| count < 0) { Size::number(0) } else { count };
                Some((syntax::Source::Range(from, to), Values { first: Some(first), count }, None))
            }
            Source::Items(expr) => {
                let (term, list) = self.items(expr)?;
                let values = Values { first: None, count: list.length.clone() };
                Some((
                    syntax::Source::Items(self.text(expr.brief()), term),
                    values,
                    Some(list.at(&Size::UNKNOWN)),
                ))
            }
        }
    }

    /// A list, which here may be written out in brackets.
    fn items(&mut self, expr: &Expr) -> Option<(Term<'a>, List)> {
        if let Kind::Brackets(items) = &expr.kind
            && !items.is_empty()
        {
            let typed = self.operands(items)?;
            let mut item = typed[0].shape.clone();
            for (expr, Typed { shape, .. }) in items.iter().zip(&typed).skip(1) {
                let Some(both) =
                    item.meet(shape).filter(|_| item.fits(shape) && item.is_system == shape.is_system)
                else {
                    return self.fail(
                        expr.extent,
                        format!("the items of a list must have one shape, but {item} is followed by {shape}"),
                    );
                };
                item = Array {
                    whole: item.whole.and(shape.whole.as_ref()).map(|_| Size::UNKNOWN),
                    is_system: item.is_system,
                    ..both
                };
            }
            let terms = self.list(Vec::from_iter(typed.iter().map(|typed| typed.term)));
            return Some((Term::List(terms), List::of(item.into(), Size::number(items.len() as i64))));
        }
        match self.any(expr)? {
            Typed { term, shape: Type::List(list) } => Some((term, list)),
            Typed { shape, .. } => self.fail(
                expr.extent,
                format!("a loop runs through a list, or a range such as `0..n`, but this is {shape}"),
            ),
        }
    }

    fn condition(&mut self, condition: &Condition) -> Option<syntax::Condition<'a>> {
        use syntax::Condition::{All, Any, Equal, Less, Not};
        let mut each = |parts: &[Condition]| {
            let parts: Vec<_> = parts.iter().map(|part| self.condition(part)).collect();
            Some(self.list(parts.into_iter().collect::<Option<Vec<_>>>()?))
        };
        Some(match condition {
            Condition::All(parts) => All(each(parts)?),
            Condition::Any(parts) => Any(each(parts)?),
            Condition::Not(inner) => Not(each(std::slice::from_ref(inner))?.first()?),
            Condition::Compare(left, symbol, right) => {
                let [left, right] = [left, right].map(|side| self.whole(side, "each side of a condition"));
                let (left, right) = (left?.0, right?.0);
                match *symbol {
                    "==" => Equal(left, right),
                    "!=" => Not(self.keep(Equal(left, right))),
                    "<" => Less(left, right),
                    ">" => Less(right, left),
                    ">=" => Not(self.keep(Less(left, right))),
                    _ => Not(self.keep(Less(right, left))),
                }
            }
        })
    }

    pub fn series(&mut self, range: &Loop, body: &Expr) -> Option<Typed<'a>> {
        let (range, typed) = self.locally(|scope| (scope.open_loop(range), scope.operand(body)));
        let (range, _) = range?;
        let Typed { term, shape } = typed?;
        if [&shape.rows, &shape.columns].iter().any(|size| size.slots().contains(&range.slot)) {
            return self.fail(
                body.extent,
                format!(
                    "the terms of a sum must have one shape, but {shape} changes with `{}`",
                    range.pattern
                ),
            );
        }
        Some(self.add_up(range, Typed { term, shape }))
    }

    /// The sum of a term over a loop.
    pub fn add_up(&self, range: syntax::Loop<'a>, Typed { term, shape }: Typed<'a>) -> Typed<'a> {
        let mut term = Term::Series(self.keep(range), self.keep(term));
        // An empty sum must still have its shape.
        if !shape.is_scalar()
            && let Some(rows) = shape.rows.term(self.arena)
            && let Some(columns) = shape.columns.term(self.arena)
        {
            let zeros = Term::Call(Operation::Zeros, self.list([rows, columns]));
            term = Term::Sum(self.list([(Sign::Plus, term), (Sign::Plus, zeros)]));
        }
        let symmetry = if shape.symmetry == Symmetry::No { Symmetry::Unknown } else { shape.symmetry };
        let plain = Array { is_system: shape.is_system, ..shape.plain() };
        Typed { term, shape: Array { symmetry, is_pair: shape.is_pair, lookalike: shape.lookalike, ..plain } }
    }

    /// `vector`, `matrix` or `prod`.
    pub fn table(&mut self, name: &Ident, loops: &[Loop], entry: &Expr) -> Option<Typed<'a>> {
        let mut opened = Vec::new();
        let typed = self.locally(|scope| {
            opened.extend(loops.iter().map(|range| scope.open_loop(range)));
            let part = if name == "prod" { "factor" } else { "entry" };
            scope.scalar(entry, &format!("each {part} of `{name}`"), "")
        });
        let (checked, values): (Vec<_>, Vec<_>) =
            opened.into_iter().collect::<Option<Vec<_>>>()?.into_iter().unzip();
        let Typed { term, shape: entry } = typed?;
        let (first_slot, is_whole) = (checked[0].slot, checked.iter().all(|range| range.condition.is_none()));
        let is_fixed =
            is_whole && values.iter().all(|each| each.count.slots().iter().all(|&slot| slot < first_slot));
        let (term, shape) = match (&checked[..], &values[..]) {
            _ if name == "prod" => {
                let factors = Term::Vector(self.list(checked), self.keep(term));
                (Term::Call(Operation::Prod, self.list([factors])), Array::scalar())
            }
            _ if name == "vector" => {
                let length = values.iter().fold(Size::number(1), |length, each| length.times(&each.count));
                let shape = Array::vector(if is_fixed { length } else { Size::UNKNOWN });
                (Term::Vector(self.list(checked), self.keep(term)), shape)
            }
            (&[down, across], [rows, columns]) if is_fixed => (
                Term::Matrix(self.keep(down), self.keep(across), self.keep(term)),
                Array::new(rows.count.clone(), columns.count.clone()),
            ),
            _ => {
                let message = "`matrix` takes two loops, with no `if`, and each row must be as long as the others, as in `matrix(i in 0..m, j in 0..n, x[i] * x[j])`";
                return self.fail(name.span(), message);
            }
        };
        Some(self.of_arrays(term, shape.complex_if(entry.is_complex)))
    }
}
