//! Checks that each convex function stands where a smaller value is never worse, and each concave one
//! where a larger is. What the sign of a param decides is left to the solver.

use nsdp_syntax::{Elementary, Nonsmooth, Operation, Sign};

use super::function::BuiltIn;
use super::scope::{Binding, Role, Scope};
use crate::ast::{Comparison, Constraint, Expr, Extent, Kind, Let, Loop, Operator, Source};

/// What is known of the sign of a value, or of a slope.
#[derive(Clone, Copy, PartialEq)]
enum Signs {
    Nonnegative,
    Nonpositive,
    ByData,
    Any,
}

impl Signs {
    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Any, _) | (_, Self::Any) => Self::Any,
            (Self::ByData, _) | (_, Self::ByData) => Self::ByData,
            (a, b) if a == b => Self::Nonnegative,
            _ => Self::Nonpositive,
        }
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (a, b) if a == b => a,
            (Self::ByData, other) | (other, Self::ByData) if other != Self::Any => Self::ByData,
            _ => Self::Any,
        }
    }
}

/// A nonsmooth function of the variables, inside some expression.
#[derive(Clone, Copy)]
struct Site {
    function: Nonsmooth,
    extent: Extent,
    /// How that expression moves as the function rises.
    slope: Signs,
    is_off_diagonal: bool,
}

#[derive(Clone)]
pub struct Trend {
    is_constant: bool,
    signs: Signs,
    sites: Vec<Site>,
}

impl Trend {
    fn new(is_constant: bool, signs: Signs) -> Self {
        let signs = if is_constant && signs == Signs::Any { Signs::ByData } else { signs };
        Self { is_constant, signs, sites: Vec::new() }
    }

    fn of_all(parts: Vec<Self>, signs: Signs) -> Self {
        let mut all = Self::new(parts.iter().all(|part| part.is_constant), signs);
        all.sites = parts.into_iter().flat_map(|part| part.sites).collect();
        all
    }

    fn sum(parts: Vec<Self>) -> Self {
        let signs = parts.iter().map(|part| part.signs).reduce(Signs::plus);
        Self::of_all(parts, signs.unwrap_or(Signs::Nonnegative))
    }

    fn scaled(mut self, signs: Signs) -> Self {
        self.signs = self.signs.times(signs);
        for site in &mut self.sites {
            site.slope = site.slope.times(signs);
        }
        self
    }

    /// For a name or a call that stands for it.
    fn seen_at(mut self, extent: Extent) -> Self {
        for site in &mut self.sites {
            site.extent = extent;
        }
        self
    }

    /// Where its entries stand in a matrix is no longer known.
    fn rearranged(mut self) -> Self {
        for site in &mut self.sites {
            site.is_off_diagonal = false;
        }
        self
    }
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

impl Scope<'_> {
    /// Reports the sites for which `is_wrong` holds, and forgets them.
    fn refuse(&mut self, mut trend: Trend, place: &str, is_wrong: impl Fn(&Site) -> bool) -> Trend {
        if let Some(Site { function, extent, .. }) = trend.sites.iter().find(|site| is_wrong(site)) {
            let (shape, way) =
                if function.is_convex() { ("convex", "smaller") } else { ("concave", "larger") };
            self.report(
                *extent,
                format!(
                    "`{}` is {shape} with kinks, so it can stand only where a {way} value is never worse, and not {place}; {}",
                    function.name(),
                    smooth_form(*function)
                ),
            );
        }
        trend.sites.retain(|site| !is_wrong(site));
        trend
    }

    /// For a place where a rise of the whole is as bad as this says.
    fn require(&mut self, trend: Trend, harm: Signs, place: &str) -> Trend {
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

    /// For a value that is given a name.
    pub fn named_trend(&mut self, value: &Expr) -> Trend {
        let mut trend = self.trend(value);
        // One of each kind is enough, and a chain of `let`s would else double them.
        let mut kinds = Vec::new();
        trend.sites.retain(|site| {
            let kind = (site.function, site.slope, site.is_off_diagonal);
            !kinds.contains(&kind) && {
                kinds.push(kind);
                true
            }
        });
        trend
    }

    pub fn check_objective(&mut self, objective: &Expr, maximize: bool) {
        let trend = self.trend(objective);
        let harm = if maximize { Signs::Nonpositive } else { Signs::Nonnegative };
        self.require(trend, harm, "where the objective gains from the opposite");
    }

    pub fn check_sides(&mut self, Constraint { sides, comparison, sos, .. }: &Constraint) {
        if let Some(sos) = sos {
            for side in sides.iter().chain(sos.conditions.iter().flat_map(|condition| &condition.sides)) {
                let trend = self.trend(side);
                self.require(trend, Signs::Any, "in `sos`");
            }
            return;
        }
        let first = match comparison {
            Comparison::Equal => Signs::Any,
            Comparison::AtLeast | Comparison::Above => Signs::Nonpositive,
            Comparison::AtMost | Comparison::Below => Signs::Nonnegative,
        };
        for (k, side) in sides.iter().enumerate() {
            let mut trend = self.trend(side);
            if matches!(comparison, Comparison::Above | Comparison::Below) {
                trend = self
                    .refuse(trend, "off the diagonal of a matrix inequality", |site| site.is_off_diagonal);
            }
            let (harm, place) = match k {
                _ if first == Signs::Any => (first, "in an equality"),
                0 => (first, "on this side of the inequality"),
                _ if k + 1 < sides.len() => (Signs::Any, "between two bounds"),
                _ => (first.times(Signs::Nonpositive), "on this side of the inequality"),
            };
            self.require(trend, harm, place);
        }
    }

    fn trend(&mut self, expr: &Expr) -> Trend {
        match &expr.kind {
            Kind::Number(..) => Trend::new(true, Signs::Nonnegative),
            Kind::Mirror | Kind::Invalid => Trend::new(true, Signs::ByData),
            Kind::Name(name) => {
                let binding = self.find(name);
                let is_variable = binding.is_some_and(|binding| binding.role == Role::Variable);
                let known = binding.and_then(|binding| binding.trend.clone());
                known.unwrap_or(Trend::new(!is_variable, Signs::Any)).seen_at(expr.extent)
            }
            Kind::Parentheses(inner) => self.trend(inner),
            Kind::Series(range, body) => self.loop_trend(std::slice::from_ref(range), body),
            Kind::Table(_, loops, entry) => self.loop_trend(loops, entry),
            Kind::Index(base, _) | Kind::Field(base, _) => self.trend(base).rearranged(),
            Kind::Sum(terms) => {
                let signs =
                    |sign: &Sign| if *sign == Sign::Plus { Signs::Nonnegative } else { Signs::Nonpositive };
                Trend::sum(terms.iter().map(|(sign, term)| self.trend(term).scaled(signs(sign))).collect())
            }
            Kind::Product(factors) => {
                let factors = factors.iter().map(|(operator, factor)| {
                    let trend = self.trend(factor);
                    self.refuse(trend, "in a divisor", |_| !matches!(operator, Operator::Times))
                });
                let factors = factors.collect();
                self.product_trend(factors).rearranged()
            }
            Kind::Power(base, exponent) => self.power_trend(base, exponent),
            Kind::Brackets(rows) => self.blocks_trend(rows),
            Kind::Call { name, arguments, is_method } if self.own_function(name, *is_method).is_some() => {
                let trend = self
                    .own_function(name, *is_method)
                    .and_then(|function| self.expanded_trend(function, arguments));
                trend.unwrap_or(Trend::new(true, Signs::ByData)).seen_at(expr.extent)
            }
            Kind::Call { name, arguments, .. } => match self.built_in_named(name, arguments.len()) {
                Some(BuiltIn::Call(Operation::Powi | Operation::Powf)) => {
                    self.power_trend(&arguments[0], &arguments[1])
                }
                function => {
                    // The largest of a list is at least each item, whatever the signs of the others.
                    let items = match (function, &arguments[..]) {
                        (
                            Some(BuiltIn::Nonsmooth(Nonsmooth::Max | Nonsmooth::Min)),
                            [Expr { kind: Kind::Brackets(items), .. }],
                        ) => items,
                        _ => arguments,
                    };
                    let parts = items.iter().map(|item| self.trend(item)).collect();
                    self.call_trend(expr, function, &format!("inside `{name}`"), parts)
                }
            },
        }
    }

    fn loop_trend(&mut self, loops: &[Loop], body: &Expr) -> Trend {
        self.locally(|scope| {
            for Loop { names, source, .. } in loops {
                let trend =
                    if let Source::Items(list) = source { Some(scope.named_trend(list)) } else { None };
                let bind =
                    |name| Binding { trend: trend.clone(), ..Binding::new(name, Role::Index, 0, None) };
                scope.bindings.extend(names.iter().flatten().map(bind));
            }
            scope.trend(body)
        })
    }

    /// That of a call of one of the model's own functions.
    fn expanded_trend(&mut self, function: usize, arguments: &[Expr]) -> Option<Trend> {
        let Let { parameters, value, .. } = self.bindings[function].definition?;
        let bind = |(name, argument)| Binding {
            trend: Some(self.named_trend(argument)),
            ..Binding::new(name, Role::Parameter, 0, None)
        };
        let parameters = parameters.iter().flatten().zip(arguments).map(bind).collect();
        Some(self.inside(function, parameters, |scope| scope.named_trend(value)))
    }

    fn product_trend(&mut self, factors: Vec<Trend>) -> Trend {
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

    fn power_trend(&mut self, base: &Expr, exponent: &Expr) -> Trend {
        let [trend, of_exponent] = [base, exponent].map(|part| self.trend(part));
        let of_exponent = self.through(of_exponent, Signs::Any, "in an exponent");
        let literal = if let Kind::Number(value, _) = exponent.kind { Some(value) } else { None };
        let is_even = literal.is_some_and(|value| value % 2.0 == 0.0);
        let signs = if is_even { Signs::Nonnegative } else { trend.signs };
        let trend = match literal {
            Some(1.0) => trend,
            Some(..1.0) => self.root_trend(trend, "under a power below 1"),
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
    fn root_trend(&mut self, trend: Trend, place: &str) -> Trend {
        self.require(trend, Signs::Nonpositive, place)
    }

    fn blocks_trend(&mut self, rows: &[Expr]) -> Trend {
        let mut parts = Vec::new();
        for (i, row) in rows.iter().enumerate() {
            let blocks =
                if let Kind::Brackets(blocks) = &row.kind { blocks } else { std::slice::from_ref(row) };
            for (j, block) in blocks.iter().enumerate() {
                let mut trend = self.trend(block);
                for site in &mut trend.sites {
                    site.is_off_diagonal |= i != j && blocks.len() == rows.len();
                }
                parts.push(trend);
            }
        }
        Trend::sum(parts)
    }

    /// `None` is a function of the user's.
    fn call_trend(
        &mut self,
        call: &Expr,
        function: Option<BuiltIn>,
        place: &str,
        mut parts: Vec<Trend>,
    ) -> Trend {
        use Operation::{
            Adjoint, Blkdiag, Conj, Diag, Dot, Eye, Hadamard, Imag, Kron, Ones, PartialTrace,
            PartialTranspose, Real, Reshape, Sum, SumSquares, Trace, Transpose, Vec, Zeros,
        };
        let (slope, signs) = match function {
            Some(BuiltIn::Nonsmooth(function)) => return self.nonsmooth_trend(call, function, place, parts),
            Some(BuiltIn::Call(Transpose | Adjoint | Real | Imag | Conj)) => return parts.remove(0),
            Some(BuiltIn::Call(Blkdiag)) => return Trend::sum(parts),
            Some(BuiltIn::Call(Trace | Diag | Vec | Sum | Reshape | PartialTrace | PartialTranspose)) => {
                return parts.remove(0).rearranged();
            }
            Some(BuiltIn::Call(Dot | Hadamard | Kron)) => return self.product_trend(parts).rearranged(),
            Some(BuiltIn::Call(Eye | Zeros | Ones)) => return Trend::new(true, Signs::Nonnegative),
            Some(BuiltIn::Each(function @ (Elementary::Ln | Elementary::Sqrt))) => {
                let signs = if function == Elementary::Sqrt { Signs::Nonnegative } else { Signs::Any };
                return Trend::of_all(vec![self.root_trend(parts.remove(0), place)], signs);
            }
            Some(BuiltIn::Call(SumSquares)) => (parts[0].signs, Signs::Nonnegative),
            Some(BuiltIn::Each(Elementary::Exp)) => (Signs::Nonnegative, Signs::Nonnegative),
            Some(BuiltIn::Each(_) | BuiltIn::Call(_) | BuiltIn::Symbolic(_)) | None => {
                (Signs::Any, Signs::Any)
            }
        };
        Trend::of_all(parts.into_iter().map(|part| self.through(part, slope, place)).collect(), signs)
            .rearranged()
    }

    fn nonsmooth_trend(&mut self, call: &Expr, function: Nonsmooth, place: &str, parts: Vec<Trend>) -> Trend {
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
            let is_off_diagonal = self.matrix_calls.contains(&std::ptr::from_ref(call));
            // Those inside it are right wherever it is.
            trend.sites =
                vec![Site { function, extent: call.extent, slope: Signs::Nonnegative, is_off_diagonal }];
        }
        trend
    }
}
