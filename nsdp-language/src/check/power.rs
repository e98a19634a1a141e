//! Checks `^`, on scalars and on square matrices.

use nsdp_syntax::{Operation, Term};

use super::scope::{Scope, Typed};
use super::types::{Array, Symmetry};
use crate::ast::Expr;

impl<'a> Scope<'a> {
    pub fn power(&mut self, whole: &Expr, base: &Expr, exponent: &Expr) -> Option<Typed<'a>> {
        let (checked, reads) = self.reading(|scope| scope.base(base, exponent));
        let (power, exponent_reads) = self.reading(|scope| {
            scope.numeric(exponent, "an exponent", |scope| scope.scalar(exponent, "an exponent", ""))
        });
        let (checked, power) = (checked?, power?);
        self.check_exponent(&reads, exponent, &power.shape)?;
        if power.shape.is_complex {
            return self
                .fail(exponent.extent, "an exponent must be real; for a complex one write `exp(z * ln(s))`");
        }
        let is_matrix = !checked.shape.is_scalar();
        *self.findings.matrix_powers.entry(whole).or_insert(true) &= is_matrix;
        let operands = self.list([checked.term, power.term]);
        if is_matrix {
            let is_fraction = self.reads_variable(&exponent_reads)
                || exponent.literal().is_some_and(|value| value.fract() != 0.0);
            let shape = self.matrix_power([base, exponent], &checked.shape, is_fraction)?;
            return Some(Typed {
                term: self.quoted(whole, Term::Call(Operation::MatrixPower, operands)),
                shape,
            });
        }
        if checked.shape.is_complex && power.shape.whole.is_none() {
            return self.fail(exponent.extent, "a complex number has only whole powers");
        }
        let whole = checked.shape.whole.zip(power.shape.whole);
        let shape = whole.map_or(Array::scalar(), |(base, exponent)| Array::whole(base.power(&exponent)));
        Some(Typed {
            term: Term::Call(Operation::Powf, operands),
            shape: shape.complex_if(checked.shape.is_complex),
        })
    }

    fn base(&mut self, base: &Expr, exponent: &Expr) -> Option<Typed<'a>> {
        let typed = self.array(base)?;
        if typed.shape.is_scalar() || (typed.shape.is_square() && !typed.shape.is_flat()) {
            return Some(typed);
        }
        let message = format!(
            "the base of `^` must be a scalar or a square matrix, but this is {}; write `{}.powf({exponent})` for each entry",
            typed.shape,
            base.as_operand()
        );
        self.fail(base.extent, message)
    }

    /// `is_fraction` says that the text shows the exponent not to be whole. Else the data decide.
    fn matrix_power(
        &mut self,
        [base, exponent]: [&Expr; 2],
        shape: &Array,
        is_fraction: bool,
    ) -> Option<Array> {
        self.refuse_lookalike(base.extent, shape, "in a matrix power")?;
        if is_fraction && shape.symmetry == Symmetry::No {
            let kind = if shape.is_complex { "Hermitian" } else { "symmetric" };
            let message = format!(
                "a power that is not a constant whole number needs a {kind} matrix, but this is {shape}; write `{}.powf({exponent})` for each entry",
                base.as_operand()
            );
            return self.fail(base.extent, message);
        }
        Some(shape.plain().mirrored_if(is_fraction || shape.is_hermitian()))
    }
}
