//! The trend of a product, a power or a call, from those of its operands and the table of functions.

use nsdp_syntax::{Curvature, Domain, Nonsmooth, Operation, ShapeClass, Slope, Traits, ValueSign};
use syn::Error;

use super::remedy::{in_any_place, in_opposite_place};
use super::trend::{Signs, Site, Trend};
use crate::ast::Extent;
use crate::check::built_in::BuiltIn;

/// Reports each nonsmooth function that a rule cannot let through.
#[derive(Default)]
pub struct Rules {
    pub errors: Vec<Error>,
}

/// That of a function's value.
fn sign_of(traits: Traits, arguments: &[Trend]) -> Signs {
    let signs = || arguments.iter().map(|argument| argument.signs);
    match traits.sign {
        ValueSign::Nonnegative => Signs::Nonnegative,
        ValueSign::OfAll => signs().reduce(Signs::plus).unwrap_or(Signs::Nonnegative),
        ValueSign::OfProduct => signs().fold(Signs::Nonnegative, Signs::times),
        // A bound may lie any way beyond its function, so only the near side's sign is kept.
        ValueSign::OfExtreme => {
            let has_zero = arguments.iter().any(|argument| argument.value == Some(0.0));
            let is_met = |wanted: &Signs| has_zero || signs().any(|signs| signs == *wanted);
            [near_side(traits), Signs::ByData].into_iter().find(is_met).unwrap_or(Signs::Any)
        }
        ValueSign::Unknown => Signs::Any,
    }
}

/// The side of a nonsmooth function on which its bound lies.
fn near_side(traits: Traits) -> Signs {
    if traits.curvature == Curvature::Concave { Signs::Nonpositive } else { Signs::Nonnegative }
}

impl Rules {
    pub fn report(&mut self, Site { function, extent, .. }: &Site, place: &str, remedy: &str) {
        let (shape, way) = match function.traits().curvature {
            Curvature::Concave => ("is concave with", "larger"),
            Curvature::Convex => ("is convex with", "smaller"),
            Curvature::Affine | Curvature::Unknown => ("has", "smaller"),
        };
        self.errors.push(extent.error(format!(
            "`{}` {shape} kinks, so it can stand only where a {way} value is never worse, and not {place}; {remedy}",
            function.name()
        )));
    }

    /// Reports the sites for which `is_wrong` holds, and forgets them.
    pub fn refuse(&mut self, mut trend: Trend, place: &str, is_wrong: impl Fn(&Site) -> bool) -> Trend {
        if let Some(site) = trend.sites.iter().find(|site| is_wrong(site)) {
            self.report(site, place, &in_any_place(site.function));
        }
        trend.sites.retain(|site| !is_wrong(site));
        trend
    }

    /// For a place where a rise of the whole is as bad as this says.
    pub fn require(&mut self, trend: Trend, harm: Signs, place: &str) -> Trend {
        self.refuse(trend, place, |site| site.is_misplaced(harm))
    }

    /// As `require`, for the objective or a side of a constraint. Only there is it known what the model gains from.
    pub fn conclude(&mut self, trend: Trend, harm: Signs, place: &str) {
        let Some(site) = trend.sites.iter().find(|site| site.is_misplaced(harm)) else { return };
        let remedy = if site.slope.times(harm) == Signs::Any { in_any_place } else { in_opposite_place };
        self.report(site, place, &remedy(site.function));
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
        Trend::of_all(parts.collect(), without(signs.len())).rearranged()
    }

    /// One argument, as the function sees it.
    fn argument(&mut self, traits: Traits, argument: Trend, place: &str) -> Trend {
        let slope = match traits.slope_for_kinks() {
            Slope::Rising => Signs::Nonnegative,
            Slope::Magnitude => argument.signs,
            Slope::Falling | Slope::Bilinear | Slope::Unknown => Signs::Any,
        };
        // The domain is a constraint too, which a rise helps.
        let may_leave = traits.domain == Domain::Nonnegative && argument.signs.may_be_negative();
        let argument = self.through(argument, slope, place);
        if may_leave || traits.curvature == Curvature::Concave {
            return self.require(argument, Signs::Nonpositive, place);
        }
        argument
    }

    pub fn power(&mut self, base: Trend, exponent: Trend) -> Trend {
        const OF_NEGATIVE: &str = "in a power of what can be negative";
        const OTHER: &str = "under this power";
        let exponent = self.through(exponent, Signs::Any, "in an exponent");
        let Some(power) = exponent.value else {
            let signs = if base.signs.may_be_negative() { Signs::Any } else { base.signs };
            let base = if exponent.is_constant && exponent.signs != Signs::Nonpositive {
                self.through(base, signs, OF_NEGATIVE)
            } else {
                self.through(base, Signs::Any, OTHER)
            };
            return Trend::of_all(vec![base, exponent], signs);
        };
        let place = match power {
            ..0.0 => OTHER,
            0.0..1.0 => "under a power below 1",
            _ => OF_NEGATIVE,
        };
        let mut traits = Traits::of_power(power);
        let signs = sign_of(traits, std::slice::from_ref(&base));
        if traits.curvature == Curvature::Unknown && !base.signs.may_be_negative() {
            traits = Traits::of_power_of_nonnegative(power);
        }
        let value = base.value.map(|base| base.powf(power));
        Trend::of_all(vec![self.argument(traits, base, place)], signs).with_value(value)
    }

    /// `None` is a function of the user's.
    pub fn smooth(&mut self, function: Option<BuiltIn>, place: &str, arguments: Vec<Trend>) -> Trend {
        let traits = function.map_or(Traits::UNKNOWN, BuiltIn::traits);
        let signs = sign_of(traits, &arguments);
        let parts = match traits.slope_for_kinks() {
            Slope::Bilinear => vec![self.product(arguments)],
            _ => arguments.into_iter().map(|argument| self.argument(traits, argument, place)).collect(),
        };
        // Past any other function, the core alone tells what is off the diagonal.
        let keeps_diagonal = matches!(function, Some(BuiltIn::Call(Operation::Blkdiag)))
            || matches!(traits.shape, ShapeClass::Entrywise | ShapeClass::Transposed)
                && matches!(traits.curvature, Curvature::Affine | Curvature::Concave);
        let trend = Trend::of_all(parts, signs);
        if keeps_diagonal { trend } else { trend.rearranged() }
    }

    /// `is_matrix` says that the call gives a whole matrix.
    pub fn nonsmooth(
        &mut self,
        function: Nonsmooth,
        extent: Extent,
        is_matrix: bool,
        place: &str,
        arguments: Vec<Trend>,
    ) -> Trend {
        let traits = function.traits();
        let signs = sign_of(traits, &arguments);
        let inner = |argument: Trend| {
            let argument = self.refuse(argument, "off the diagonal of its argument", |site| {
                traits.shape.needs_hermitian() && site.is_off_diagonal
            });
            let argument = self.argument(traits, argument, place);
            self.require(argument, near_side(traits), place)
        };
        let mut trend = Trend::of_all(arguments.into_iter().map(inner).collect(), signs);
        if !trend.is_constant {
            // Those inside it are right wherever it is.
            trend.sites =
                vec![Site { function, extent, slope: Signs::Nonnegative, is_off_diagonal: is_matrix }];
        }
        trend
    }
}
