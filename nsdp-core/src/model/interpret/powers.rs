//! Powers of a square matrix.

use crate::model::graph::spectral::Spectral;
use crate::model::graph::{Fault, Graph};
use crate::model::lower::spectral_calls::Claims;
use crate::model::values::complex::Complex;
use crate::model::values::operations;
use crate::model::values::quantity::Quantity;
use crate::model::values::value::Value;

pub fn inverse(a: &Complex, graph: &mut Graph) -> Result<Complex, Fault> {
    let identity = operations::eye(operations::square_shape(a.shape())?, graph)?;
    a.solve(&identity.into(), graph)
}

/// A whole power is a product, and any other a function of the eigenvalues.
pub fn matrix_power(
    base: &Quantity,
    exponent: Value,
    claims: &mut Claims,
    graph: &mut Graph,
) -> Result<Quantity, Fault> {
    let constant = exponent.scalar()?.as_constant();
    match constant {
        Some(p) if !p.is_finite() => return Err(Fault::Invalid(format!("an exponent is {p}"))),
        Some(p) if p.fract() == 0.0 => return whole_power(base, p, graph),
        _ => {}
    }
    let name = format!("the base of {}, whose exponent is not a constant whole number,", claims.call);
    let base = claims.named(name.clone(), &base.value, graph)?;
    if let Some(p) = constant {
        return base.apply(Spectral::Power(p), graph).map(Quantity::from);
    }
    let logarithm = Complex::from(exponent).multiply(&base.apply(Spectral::Log, graph)?, graph)?;
    claims.named(name, &logarithm, graph)?.apply(Spectral::Exp, graph).map(Quantity::from)
}

/// By repeated squaring. The exponent stays a real, since it may be beyond any integer.
fn whole_power(base: &Quantity, exponent: f64, graph: &mut Graph) -> Result<Quantity, Fault> {
    if exponent == 0.0 {
        return operations::eye(base.value.shape().0, graph).map(Quantity::from);
    }
    if exponent < 0.0 {
        return whole_power(&inverse(&base.value, graph)?.into(), -exponent, graph);
    }
    let mut is_odd = Vec::new();
    let mut rest = exponent;
    while rest > 1.0 {
        is_odd.push(rest % 2.0 == 1.0);
        rest = (rest / 2.0).floor();
    }
    is_odd.into_iter().rev().try_fold(base.clone(), |power, is_odd| {
        let square = power.multiply(&power, graph)?;
        if is_odd { square.multiply(base, graph) } else { Ok(square) }
    })
}
