//! Checks the start of a variable.

use nsdp_syntax::{self as syntax, Element, Term};

use super::scope::Scope;
use super::size::Size;
use super::types::Type;
use crate::ast::{Declaration, Expr, Shape};

/// A shape, its item if it is a list, and so on.
fn levels(shape: &Shape) -> Vec<&Shape> {
    let levels = std::iter::successors(Some(shape), |shape| match shape {
        Shape::List(item, _) | Shape::Ragged(item, _) => Some(item),
        _ => None,
    });
    levels.collect()
}

impl<'a> Scope<'a> {
    /// A start that uses the index of a list is that of each item of that list. Any other is for the whole,
    /// and may have a loop of its own with the same name.
    pub fn start(&mut self, var: &Declaration, slot: usize) -> Option<Term<'a>> {
        let (start, levels) = (var.start.as_ref()?, levels(&var.shape));
        let (errors, unknown) = (self.errors.len(), self.unknown.clone());
        let mut depth = 0;
        loop {
            self.constant_place = Some("a start");
            let term = self.locally(|scope| scope.start_within(var, start, slot, &levels[..=depth]));
            self.constant_place = None;
            let is_missed = |level: &&Shape| match level {
                Shape::Ragged(_, range) => {
                    range.pattern.names().any(|name| self.unknown.contains(&name.to_string()))
                }
                _ => false,
            };
            let Some(skipped) = levels[depth..].iter().rposition(is_missed) else { return term };
            depth += skipped + 1;
            self.errors.truncate(errors);
            self.unknown.clone_from(&unknown);
            // A shape that has an error would repeat it.
            self.bindings[slot].shape.as_ref()?;
        }
    }

    /// The start is for the last of the `levels`.
    fn start_within(
        &mut self,
        var: &Declaration,
        start: &Expr,
        slot: usize,
        levels: &[&Shape],
    ) -> Option<Term<'a>> {
        let (item, lists) = levels.split_last()?;
        let mut loops = Vec::new();
        for list in lists {
            if let Shape::Ragged(_, range) = list {
                loops.push(self.open_loop(range)?.0);
            } else if let Shape::List(_, length) = list {
                let source = syntax::Source::Range(Term::Number(0.0), self.size(length)?.0);
                loops.push(self.unnamed_loop(source));
            }
        }
        let (typed, reads) = self.reading(|scope| scope.any(start));
        let typed = typed?;
        if let Some(foreign) = self.first_indeterminate(&(&reads - &self.bindings[slot].reads)) {
            let message = format!("`{}` is no polynomial in `{foreign}`, so its start cannot be", var.name);
            return self.fail(start.extent, message);
        }
        let (subject, declared) = match lists {
            [] => (format!("`{}`", var.name), self.bindings[slot].shape.clone()?),
            _ => (format!("an item of `{}`", var.name), self.type_of(item)?),
        };
        if let Some(problem) = misfit(&subject, &declared, start, &typed.shape) {
            return self.fail(start.extent, problem);
        }
        Some(
            loops.into_iter().rfold(typed.term, |item, range| Term::Items(self.keep(range), self.keep(item))),
        )
    }
}

/// Why a start of this type does not suit what was declared.
fn misfit(subject: &str, declared: &Type, start: &Expr, typed: &Type) -> Option<String> {
    let (mut wanted, mut given) = (declared.clone(), typed.clone());
    loop {
        match (&wanted, &given) {
            (Type::List(list), Type::List(other)) if list.length.fits(&other.length) => {
                (wanted, given) = (list.at(&Size::UNKNOWN), other.at(&Size::UNKNOWN));
            }
            (Type::List(list), Type::Array(_)) => wanted = list.at(&Size::UNKNOWN),
            (Type::Array(array), Type::Array(value))
                if (array.is_complex || !value.is_complex) && (array.fits(value) || value.is_scalar()) =>
            {
                let kind = match array.declared {
                    _ if array.fits(value) || start.is_zero() => return None,
                    Some(Element::Symmetric) => "symmetric",
                    Some(Element::Hermitian) => "Hermitian",
                    _ => return None,
                };
                let (scalar, n) = (start.brief(), &array.rows);
                return Some(format!(
                    "a scalar is ambiguous as the start of a {kind} matrix; write `{scalar} * eye({n})` or `{scalar} * ones({n}, {n})`"
                ));
            }
            _ => return Some(format!("{subject} is {declared}, but its start is {typed}")),
        }
    }
}
