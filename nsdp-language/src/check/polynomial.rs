//! Keeps the indeterminates to polynomials. An expression is a polynomial in those that it reads.

use std::collections::{BTreeMap, BTreeSet};

use nsdp_syntax::{self as syntax, Coefficients, Symbolic, Term};

use super::scope::{Role, Scope, Typed};
use super::size::Size;
use super::types::Array;
use crate::ast::{Expr, Kind, PolynomialShape};

/// A call whose arguments have been checked.
pub struct SymbolicCall<'a, 'c> {
    pub function: Symbolic,
    pub arguments: &'c [Expr],
    pub terms: Vec<Term<'a>>,
    pub shapes: &'c [Array],
    /// The slots that each argument reads.
    pub reads: &'c [BTreeSet<usize>],
}

/// Whether it only picks and stacks names.
fn is_selection(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Name(_) => true,
        Kind::Index(inner, _) | Kind::Parentheses(inner) => is_selection(inner),
        Kind::Brackets(items) => items.iter().all(is_selection),
        _ => false,
    }
}

impl<'a> Scope<'a> {
    pub fn indeterminates_in(&self, reads: &BTreeSet<usize>) -> Vec<usize> {
        reads.iter().copied().filter(|slot| self.indeterminates.contains_key(slot)).collect()
    }

    /// The name of one among these slots.
    pub fn first_indeterminate(&self, reads: &BTreeSet<usize>) -> Option<String> {
        reads.iter().find_map(|slot| self.indeterminates.get(slot)).map(|(name, _)| name.clone())
    }

    /// How many entries the indeterminates in these slots have.
    pub fn count_of(&self, slots: &[usize]) -> Size {
        slots.iter().fold(Size::number(0), |count, slot| count.plus(&self.indeterminates[slot].1))
    }

    /// Checks an expression in a place where a polynomial would not stay one.
    pub fn numeric<T>(
        &mut self,
        expr: &Expr,
        what: &str,
        check: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let (checked, reads) = self.reading(check);
        let checked = checked?;
        let Some(name) = self.first_indeterminate(&reads) else { return Some(checked) };
        let message = format!(
            "{what} cannot depend on the indeterminate `{name}`, which enters only polynomials; `at` and `coefficients` give the numbers of one"
        );
        self.fail(expr.extent, message)
    }

    /// For a base that reads these slots.
    pub fn check_exponent(&mut self, base: &BTreeSet<usize>, exponent: &Expr, shape: &Array) -> Option<()> {
        let is_natural = match (&exponent.kind, &shape.whole) {
            (Kind::Number(value, _), _) => value.fract() == 0.0,
            (_, Some(value)) => value.constant().is_none_or(|value| value >= 0),
            (_, None) => false,
        };
        let Some(name) = self.first_indeterminate(base).filter(|_| !is_natural) else { return Some(()) };
        let message = format!(
            "a polynomial in `{name}` has only whole powers from 0 up, made of literals, sizes, loop indices and `usize` params"
        );
        self.fail(exponent.extent, message)
    }

    /// With the slots of its indeterminates.
    pub fn polynomial_shape(
        &mut self,
        shape: &PolynomialShape,
        is_param: bool,
    ) -> Option<(syntax::Shape<'a>, Vec<usize>)> {
        let PolynomialShape { name: word, indeterminates, degrees } = shape;
        let mut slots = Vec::new();
        for name in indeterminates {
            let Some(binding) = self.find(name).filter(|binding| binding.role == Role::Indeterminate) else {
                let message = format!(
                    "`{name}` is no indeterminate; begin the model with `indeterminates {{ {name}: Vector<n> }}`"
                );
                return self.fail_once(name, message);
            };
            let slot = self.indeterminates.contains_key(&binding.slot).then_some(binding.slot)?;
            if slots.last().is_some_and(|&earlier| earlier >= slot) {
                return self
                    .fail(name.span(), "list each indeterminate once, in the order of their declarations");
            }
            slots.push(slot);
        }
        let coefficients = match (is_param, word == "Sos") {
            (true, true) => {
                return self.fail(word.span(), "`Sos` is for variables; a param is a `Polynomial`");
            }
            (true, false) => Coefficients::Given,
            (false, false) => Coefficients::Free,
            (false, true) => Coefficients::Squares,
        };
        let degrees = match degrees {
            Some((least, most)) => {
                let [least, most] = [least, most].map(|degree| self.whole(degree, "a degree"));
                Some((least?.0, most?.0))
            }
            None if is_param => None,
            None => {
                let name = &indeterminates[0];
                return self.fail(
                    word.span(),
                    format!("a variable needs its degrees, as in `{word}<{name}, 2..=4>`"),
                );
            }
        };
        Some((syntax::Shape::Polynomial(coefficients, self.list(&slots), degrees), slots))
    }

    /// A list of scalars as a vector. Polynomials have no such shape of their own.
    pub fn column_of(&mut self, list: Term<'a>, length: Size) -> Typed<'a> {
        let each = self.unnamed_loop(syntax::Source::Items("the list", list));
        self.of_arrays(
            Term::Vector(self.list([each]), self.keep(Term::Slot(each.slot))),
            Array::vector(length),
        )
    }

    /// `reads_before` are those from before the arguments, whose indeterminates the result may lose.
    pub fn symbolic(
        &mut self,
        call: SymbolicCall<'a, '_>,
        reads_before: BTreeSet<usize>,
    ) -> Option<Typed<'a>> {
        let SymbolicCall { function, arguments, mut terms, shapes, reads } = call;
        let p = &shapes[0];
        let mut kept = reads[0].clone();
        let shape = match function {
            Symbolic::Grad => {
                self.check_selection(&arguments[1], &reads[1], &shapes[1], "`grad` differentiates by")?;
                if !p.columns.is_one() {
                    return self.fail(
                        arguments[0].extent,
                        format!("`grad` needs a scalar or a column, but this is {p}"),
                    );
                }
                Array::new(shapes[1].rows.clone(), p.rows.clone()).complex_if(p.is_complex)
            }
            Symbolic::At => {
                let slots = self.point_slots(&reads[0], &arguments[1], &shapes[1])?;
                terms.extend(slots.into_iter().map(Term::Slot));
                kept.retain(|slot| !self.indeterminates.contains_key(slot));
                kept.extend(&reads[1]);
                p.entrywise()
            }
            Symbolic::Coefficients => {
                kept.retain(|slot| !self.indeterminates.contains_key(slot));
                Array::vector(Size::UNKNOWN).complex_if(p.is_complex)
            }
        };
        self.reads = &reads_before | &kept;
        Some(self.of_arrays(Term::Symbolic(function, self.list(terms)), shape))
    }

    fn check_selection(
        &mut self,
        x: &Expr,
        reads: &BTreeSet<usize>,
        shape: &Array,
        what: &str,
    ) -> Option<()> {
        let is_plain = is_selection(x) && !self.reads_variable(reads);
        if is_plain && self.first_indeterminate(reads).is_some() && shape.columns.is_one() {
            return Some(());
        }
        self.fail(x.extent, format!("{what} indeterminates, and this is not a column of them"))
    }

    /// A vector of indeterminates is gone once the ranges have as many entries of it as it has.
    pub fn integral(&mut self, p: &Expr, ranges: &[[Expr; 3]]) -> Option<Typed<'a>> {
        let reads_before = self.reads.clone();
        let (p, mut kept) = self.reading(|scope| scope.array(p));
        let (mut terms, mut counts) = (Vec::new(), BTreeMap::<usize, Size>::new());
        for [lo, x, hi] in ranges {
            let (selected, reads) = self.reading(|scope| scope.array(x));
            let Typed { term, shape } = selected?;
            self.check_selection(x, &reads, &shape, "`integral` is over")?;
            let slots = self.indeterminates_in(&reads);
            let is_whole = shape.fits(&Array::vector(self.count_of(&slots)));
            for &slot in slots.iter().filter(|_| is_whole || slots.len() == 1) {
                let more = if is_whole { self.count_of(&[slot]) } else { shape.rows.clone() };
                counts.entry(slot).and_modify(|count| *count = count.plus(&more)).or_insert(more);
            }
            let [lo, hi] = [lo, hi].map(|bound| {
                let what = "a bound of `integral`";
                let (typed, reads) =
                    self.reading(|scope| scope.numeric(bound, what, |scope| scope.array(bound)));
                kept.extend(reads);
                let typed = self.real(bound, typed?, what)?;
                if typed.shape.is_scalar() || typed.shape.fits(&shape) {
                    return Some(typed.term);
                }
                self.fail(
                    bound.extent,
                    format!("{what} must be a scalar or {shape}, but this is {}", typed.shape),
                )
            });
            terms.extend([lo?, term, hi?]);
        }
        let is_gone = |slot: &usize, count: &Size| {
            Array::vector(count.clone()).fits(&Array::vector(self.count_of(&[*slot])))
        };
        kept.retain(|slot| !counts.get(slot).is_some_and(|count| is_gone(slot, count)));
        self.reads = &reads_before | &kept;
        let p = p?;
        Some(self.of_arrays(Term::Integral(self.list([vec![p.term], terms].concat())), p.shape.entrywise()))
    }

    /// A point gives values to the indeterminates of its polynomial, or else to all the model's.
    fn point_slots(&mut self, reads: &BTreeSet<usize>, point: &Expr, shape: &Array) -> Option<Vec<usize>> {
        let all: Vec<_> = self.indeterminates.keys().copied().collect();
        let own = Some(self.indeterminates_in(reads)).filter(|own| !own.is_empty()).unwrap_or(all.clone());
        let wanted = Array::vector(self.count_of(&own));
        let names: Vec<_> = own.iter().map(|slot| self.indeterminates[slot].0.clone()).collect();
        let fits = |slots: &Vec<usize>| shape.fits(&Array::vector(self.count_of(slots)));
        // A point that is written out has a length, which only the data can compare with a named size.
        let may_fit = shape.columns.is_one() && shape.rows.may_equal(&wanted.rows);
        match [own.clone(), all].into_iter().find(fits).or(may_fit.then_some(own)) {
            Some(slots) if !shape.is_complex => Some(slots),
            _ => {
                let message = format!(
                    "the point must be {wanted}, with the value of `{}`, but this is {shape}",
                    names.join("` and `")
                );
                self.fail(point.extent, message)
            }
        }
    }
}
