//! Checks the functions of systems, and what may stand beside a system.

#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

use nsdp_syntax::{Control, Nonsmooth};

use super::scope::{Scope, Typed};
use super::shape_rule::{Need, require};
use super::size::Size;
use super::types::{Array, Symmetry, Type};
use crate::ast::Expr;

impl<'a> Scope<'a> {
    /// An array or a system.
    pub fn operand(&mut self, expr: &Expr) -> Option<Typed<'a>> {
        match self.any(expr)? {
            Typed { term, shape: Type::System(shape) } => Some(Typed { term, shape }),
            typed => self.require_array(expr, typed),
        }
    }

    /// The result of an operation on these, which is a system if one of them is.
    pub fn joined<'s>(
        &mut self,
        whole: &Expr,
        result: Array,
        mut operands: impl Iterator<Item = &'s Array>,
    ) -> Option<Array> {
        if !operands.any(|operand| operand.is_system) {
            return Some(result);
        }
        if result.is_complex {
            return self.fail(
                whole.extent,
                "a system is real; its complex matrix at the frequency r is `response(G, r)`",
            );
        }
        Some(result.as_system())
    }
}

fn require_real(arguments: &[Array]) -> Result<(), Need> {
    require(arguments.iter().all(|argument| !argument.is_complex), "real arguments")
}

/// `is_zero` says that the D of `ss` is written as 0.
pub fn of_control(function: Control, arguments: &[Array], is_zero: bool) -> Result<Array, Need> {
    require_real(arguments)?;
    let (a, last) = (&arguments[0], &arguments[arguments.len() - 1]);
    if matches!(function, Control::SampledSs | Control::SampledTf) {
        require(last.is_scalar(), "a scalar as its sample time")?;
    }
    match function {
        Control::Ss | Control::SampledSs => {
            let [b, c, d] = [1, 2, 3].map(|k| &arguments[k]);
            let system = Array::new(c.rows.clone(), b.columns.clone());
            require(a.is_square() && a.rows.fits(&b.rows), "a square A, and a B with as many rows")?;
            require(a.rows.fits(&c.columns), "a C with as many columns as A; a row is written `[[1, 0]]`")?;
            require(is_zero || system.fits(d), "a D with the rows of C and the columns of B, or `0`")?;
            Ok(system.as_system())
        }
        Control::Tf | Control::SampledTf => {
            require(a.is_flat() && arguments[1].is_flat(), "two vectors of coefficients")?;
            Ok(Array::scalar().as_system())
        }
        Control::Delay => {
            require(a.is_scalar(), "a scalar as its seconds").map(|()| Array::scalar().as_system())
        }
        Control::Feedback => {
            let is_identity =
                |gain: &Array, other: &Array| gain.is_scalar() && !gain.is_system && other.is_square();
            let is_loop = a.fits(&last.transpose()) || is_identity(a, last) || is_identity(last, a);
            require(is_loop, "an H with an input for each output of G, and an output for each input")?;
            Ok(if is_identity(a, last) { last } else { a }.as_system())
        }
        Control::Lft => {
            let (rows, columns) = (a.rows.minus(&last.columns), a.columns.minus(&last.rows));
            let is_left = |size: &Size| size.constant().is_none_or(|size| size >= 0);
            require(
                is_left(&rows) && is_left(&columns),
                "a P with an output for each input of K, and an input for each output",
            )?;
            Ok(Array::new(rows, columns).as_system())
        }
        Control::Response => {
            require(last.is_scalar(), "a scalar as its frequency")?;
            Ok(Array::new(a.rows.clone(), a.columns.clone()).complex_if(true))
        }
        Control::H2Norm => Ok(Array::scalar()),
        Control::Lyap | Control::Dlyap => {
            require(a.is_square() && a.fits(last), "two square matrices of one order")?;
            require(last.symmetry != Symmetry::No, "a symmetric Q")?;
            Ok(a.plain().mirrored_if(true))
        }
    }
}

/// For `hinf_norm`, `abscissa` and `spectral_radius`.
pub fn of_bound(function: Nonsmooth, arguments: &[Array]) -> Result<Array, Need> {
    if function == Nonsmooth::HinfNorm {
        require_real(arguments)?;
    } else {
        require(arguments[0].is_system || arguments[0].is_square(), "a square matrix or a system")?;
    }
    Ok(Array::scalar())
}
