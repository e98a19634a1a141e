//! The trend of a product, a power or a call, from those of its operands.

use nsdp_syntax::{Elementary, Nonsmooth, Operation};
use syn::Error;

use super::trend::{Signs, Site, Trend};
use crate::ast::Extent;
use crate::check::built_in::BuiltIn;

/// Reports each nonsmooth function that a rule cannot let through.
#[derive(Default)]
pub struct Rules {
    pub errors: Vec<Error>,
}

fn smooth_form(function: Nonsmooth) -> &'static str {
    match function {
        Nonsmooth::Abs => {
            "compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`"
        }
        Nonsmooth::Norm => "compare squares, as in `sum_squares(x) >= r^2`",
        Nonsmooth::Max | Nonsmooth::Larger | Nonsmooth::Min | Nonsmooth::Smaller => {
            "choose among the entries by a variable `w`, as in `dot(w, a)` with `w >= 0` and `sum(w) == 1`"
        }
        Nonsmooth::Norm1 => "write `dot(w, a)`, for a variable `w` with `norm_inf(w) <= 1`",
        Nonsmooth::NormInf => "write `dot(w, a)`, for a variable `w` with `norm1(w) <= 1`",
        Nonsmooth::LambdaMax | Nonsmooth::LambdaMin => {
            "write `v.t() * S * v`, for a variable `v` with `sum_squares(v) == 1`"
        }
        Nonsmooth::SigmaMax => "write `dot(W, A)`, for a variable `W` with `nuclear_norm(W) <= 1`",
        Nonsmooth::NuclearNorm => "write `dot(W, A)`, for a variable `W` with `sigma_max(W) <= 1`",
    }
}

impl Rules {
    /// Reports the sites for which `is_wrong` holds, and forgets them.
    pub fn refuse(&mut self, mut trend: Trend, place: &str, is_wrong: impl Fn(&Site) -> bool) -> Trend {
        if let Some(Site { function, extent, .. }) = trend.sites.iter().find(|site| is_wrong(site)) {
            let (shape, way) =
                if function.is_convex() { ("convex", "smaller") } else { ("concave", "larger") };
            self.errors.push(extent.error(
                format!(
                    "`{}` is {shape} with kinks, so it can stand only where a {way} value is never worse, and not {place}; {}",
                    function.name(),
                    smooth_form(*function))));
        }
        trend.sites.retain(|site| !is_wrong(site));
        trend
    }

    /// For a place where a rise of the whole is as bad as this says.
    pub fn require(&mut self, trend: Trend, harm: Signs, place: &str) -> Trend {
        self.refuse(trend, place, |site| match site.slope.times(harm) {
            Signs::Nonnegative => !site.function.is_convex(),
            Signs::Nonpositive => site.function.is_convex(),
            Signs::ByData => false,
            Signs::Any => true,
        })
    }

    /// The trend of a function that has this slope in its argument, but for the sign of its value.
    fn through(&mut self, trend: Trend, slope: Signs, place: &str) -> Trend {
        self.refuse(trend, place, |_| slope == Signs::Any).scaled(slope)
    }

    pub fn product(&mut self, factors: Vec<Trend>) -> Trend {
        let signs: Vec<_> = factors.iter().map(|factor| factor.signs).collect();
        let without = |k: usize| {
            let others = signs.iter().enumerate().filter(|&(other, _)| other != k);
            others.fold(Signs::Nonnegative, |product, (_, &signs)| product.times(signs))
        };
        let parts = factors.into_iter().enumerate().map(|(k, factor)| {
            let slope = if factor.sites.is_empty() { Signs::Nonnegative } else { without(k) };
            self.through(factor, slope, "beside a factor that can have either sign")
        });
        Trend::of_all(parts.collect(), without(signs.len()))
    }

    /// `literal` is the exponent, if that is a number.
    pub fn power(&mut self, trend: Trend, of_exponent: Trend, literal: Option<f64>) -> Trend {
        let of_exponent = self.through(of_exponent, Signs::Any, "in an exponent");
        let is_even = literal.is_some_and(|value| value % 2.0 == 0.0);
        let signs = if is_even { Signs::Nonnegative } else { trend.signs };
        let trend = match literal {
            Some(1.0) => trend,
            Some(..1.0) => self.root(trend, "under a power below 1"),
            _ if of_exponent.is_constant && of_exponent.signs != Signs::Nonpositive => {
                let slope =
                    if trend.signs == Signs::Nonpositive && !is_even { Signs::Any } else { trend.signs };
                self.through(trend, slope, "in a power of what can be negative")
            }
            _ => self.through(trend, Signs::Any, "under this power"),
        };
        Trend::of_all(vec![trend, of_exponent], if signs == Signs::Nonpositive { Signs::Any } else { signs })
    }

    /// A rising concave function may hold only what is concave too.
    fn root(&mut self, trend: Trend, place: &str) -> Trend {
        self.require(trend, Signs::Nonpositive, place)
    }

    /// `None` is a function of the user's.
    pub fn smooth(&mut self, function: Option<BuiltIn>, place: &str, mut parts: Vec<Trend>) -> Trend {
        use Operation::{
            Adjoint, Blkdiag, Conj, Diag, Dot, Eye, Hadamard, Imag, Kron, Ones, PartialTrace,
            PartialTranspose, Real, Reshape, Sum, SumSquares, Trace, Transpose, Vec, Zeros,
        };
        let (slope, signs) = match function {
            Some(BuiltIn::Call(Transpose | Adjoint | Real | Imag | Conj)) => return parts.remove(0),
            Some(BuiltIn::Call(Blkdiag)) => return Trend::sum(parts),
            Some(BuiltIn::Call(Trace | Diag | Vec | Sum | Reshape | PartialTrace | PartialTranspose)) => {
                return parts.remove(0).rearranged();
            }
            Some(BuiltIn::Call(Dot | Hadamard | Kron)) => return self.product(parts).rearranged(),
            Some(BuiltIn::Call(Eye | Zeros | Ones)) => return Trend::new(true, Signs::Nonnegative),
            Some(BuiltIn::Each(function @ (Elementary::Ln | Elementary::Sqrt))) => {
                let signs = if function == Elementary::Sqrt { Signs::Nonnegative } else { Signs::Any };
                return Trend::of_all(vec![self.root(parts.remove(0), place)], signs);
            }
            Some(BuiltIn::Call(SumSquares)) => (parts[0].signs, Signs::Nonnegative),
            Some(BuiltIn::Each(Elementary::Exp)) => (Signs::Nonnegative, Signs::Nonnegative),
            Some(_) | None => (Signs::Any, Signs::Any),
        };
        Trend::of_all(parts.into_iter().map(|part| self.through(part, slope, place)).collect(), signs)
            .rearranged()
    }

    /// `is_matrix` says that the call gives a whole matrix.
    pub fn nonsmooth(
        &mut self,
        function: Nonsmooth,
        extent: Extent,
        is_matrix: bool,
        place: &str,
        parts: Vec<Trend>,
    ) -> Trend {
        let has = |signs: Signs| parts.iter().any(|part| part.signs == signs);
        // A bound may lie any way beyond its function, so only the near side's sign is kept.
        let near = if function.is_convex() { Signs::Nonnegative } else { Signs::Nonpositive };
        let extreme = [near, Signs::ByData].into_iter().find(|&signs| has(signs)).unwrap_or(Signs::Any);
        let (slope, signs) = match function {
            Nonsmooth::Max | Nonsmooth::Larger | Nonsmooth::Min | Nonsmooth::Smaller => {
                (Signs::Nonnegative, extreme)
            }
            Nonsmooth::LambdaMax | Nonsmooth::LambdaMin => (Signs::Nonnegative, Signs::Any),
            Nonsmooth::Abs | Nonsmooth::Norm | Nonsmooth::Norm1 | Nonsmooth::NormInf => {
                (parts[0].signs, near)
            }
            Nonsmooth::SigmaMax | Nonsmooth::NuclearNorm => (Signs::Any, near),
        };
        let is_spectral = matches!(function, Nonsmooth::LambdaMax | Nonsmooth::LambdaMin);
        let inner = |part: Trend| {
            let part = self
                .refuse(part, "off the diagonal of its argument", |site| is_spectral && site.is_off_diagonal);
            let part = self.through(part, slope, place);
            self.require(part, near, place)
        };
        let mut trend = Trend::of_all(parts.into_iter().map(inner).collect(), signs).rearranged();
        if !trend.is_constant {
            // Those inside it are right wherever it is.
            trend.sites =
                vec![Site { function, extent, slope: Signs::Nonnegative, is_off_diagonal: is_matrix }];
        }
        trend
    }
}
