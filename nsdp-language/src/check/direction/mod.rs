//! Checks that each convex function stands where a smaller value is never worse, and each concave one
//! where a larger is. What the sign of a param decides is left to the core.

mod quotient;
mod remedy;
mod rules;
mod trend;

use nsdp_syntax::{Argument, Nonsmooth, Operation};
use proc_macro2::Ident;
use syn::{Error, Path};

use super::built_in::{BuiltIn, user_names};
use super::findings::Findings;
use crate::ast::{
    Bound, Comparison, Constraint, Expr, Kind, Let, Loop, Model, Operator, Source, Statement, Target,
};
use quotient::multiplied_out;
use rules::Rules;
use trend::{Signs, Trend};

/// Passes over each part in which the check of names and shapes has found an error.
pub fn check(model: &Model, findings: &Findings) -> Vec<Error> {
    let variable = || Meaning::Value(Trend::new(false, Signs::Any));
    let names = model.vars.iter().map(|var| (&var.name, variable())).collect();
    let mut pass =
        Pass { functions: &model.functions, findings, names, bounds: Vec::new(), rules: Rules::default() };
    model.lets.iter().for_each(|binding| pass.define(binding));
    if let Some(objective) = &model.objective
        && pass.is_sound(objective)
    {
        let trend = pass.trend(objective);
        let harm = if model.maximize { Signs::Nonpositive } else { Signs::Nonnegative };
        pass.rules.conclude(trend, harm, "where the objective gains from the opposite");
    }
    pass.statements(&model.statements);
    pass.rules.errors
}

enum Meaning<'a> {
    Value(Trend),
    /// Its parameters and its body.
    Function(&'a [Ident], &'a Expr),
}

struct Pass<'a> {
    /// The user's own.
    functions: &'a [Path],
    findings: &'a Findings,
    /// Those in view. Any other is a constant.
    names: Vec<(&'a Ident, Meaning<'a>)>,
    /// Those of the constraint that is being checked.
    bounds: Vec<Bound<'a>>,
    rules: Rules,
}

impl<'a> Pass<'a> {
    fn is_sound(&self, expr: &Expr) -> bool {
        self.findings.sound.contains(&std::ptr::from_ref(expr))
    }

    /// Forgets the names that the work binds.
    fn locally<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.names.len();
        let result = work(self);
        self.names.truncate(count);
        result
    }

    /// That of a `let` or of the list of a loop.
    fn named_trend(&mut self, value: &'a Expr) -> Trend {
        if self.is_sound(value) { self.trend(value).condensed() } else { Trend::new(true, Signs::ByData) }
    }

    fn define(&mut self, binding: &'a Let) {
        match &binding.target {
            Target::Function(name, parameters) => {
                self.names.push((name, Meaning::Function(parameters, &binding.value)))
            }
            Target::Value(pattern) => {
                let trend = self.named_trend(&binding.value);
                self.names.extend(pattern.names().map(|name| (name, Meaning::Value(trend.clone()))));
            }
        }
    }

    fn open(&mut self, loops: &'a [Loop]) {
        for Loop { pattern, source, .. } in loops {
            let trend = match source {
                Source::Items(list) => self.named_trend(list),
                Source::Range(..) => Trend::new(true, Signs::ByData),
            };
            self.names.extend(pattern.names().map(|name| (name, Meaning::Value(trend.clone()))));
        }
    }

    fn statements(&mut self, statements: &'a [Statement]) {
        for statement in statements {
            match statement {
                Statement::Let(binding) => self.define(binding),
                Statement::Constraint(constraint) => {
                    if constraint.sides.first().is_some_and(|side| self.is_sound(side)) {
                        self.bounds = constraint.bounds();
                        self.constraint(constraint);
                    }
                }
                Statement::Family(loops, members) => self.locally(|pass| {
                    pass.open(loops);
                    pass.statements(members);
                }),
            }
        }
    }

    fn constraint(&mut self, Constraint { sides, comparison, sos, .. }: &'a Constraint) {
        if let Some(sos) = sos {
            for side in sides.iter().chain(sos.conditions.iter().flat_map(|condition| &condition.sides)) {
                let trend = match &side.kind {
                    Kind::Call { arguments, .. }
                        if self.findings.moduli.contains(&std::ptr::from_ref(side)) =>
                    {
                        self.trend(&arguments[0])
                    }
                    _ => self.trend(side),
                };
                self.rules.require(trend, Signs::Any, "in `sos`");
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
                    .rules
                    .refuse(trend, "off the diagonal of a matrix inequality", |site| site.is_off_diagonal);
            }
            let (harm, place) = match k {
                _ if first == Signs::Any => (first, "in an equality"),
                0 => (first, "on this side of the inequality"),
                _ if k + 1 < sides.len() => (Signs::Any, "between two bounds"),
                _ => (first.times(Signs::Nonpositive), "on this side of the inequality"),
            };
            self.rules.conclude(trend, harm, place);
        }
    }

    fn trend(&mut self, expr: &'a Expr) -> Trend {
        match &expr.kind {
            &Kind::Number(value, _) => Trend::new(true, Signs::Nonnegative).with_value(Some(value)),
            Kind::Text(_) | Kind::Mirror | Kind::Invalid => Trend::new(true, Signs::ByData),
            Kind::Name(name) => match self.names.iter().rfind(|(known, _)| *known == name) {
                Some((_, Meaning::Value(trend))) => trend.clone().seen_at(expr.extent),
                _ => Trend::new(true, Signs::ByData),
            },
            Kind::Parentheses(inner) => self.trend(inner),
            Kind::Series(range, body) => self.loop_trend(std::slice::from_ref(range), body),
            Kind::Integral(p, ranges) => {
                let bounds = ranges.iter().flat_map(|[lo, _, hi]| [lo, hi]);
                let parts = bounds.chain([&**p]).map(|part| self.trend(part)).collect();
                self.rules.smooth(None, "inside `integral`", parts)
            }
            Kind::Table(name, loops, factor) if name == "prod" => {
                let factor = self.loop_trend(loops, factor);
                self.rules.smooth(Some(BuiltIn::Call(Operation::Prod)), "inside `prod`", vec![factor])
            }
            Kind::Table(_, loops, entry) => self.loop_trend(loops, entry),
            Kind::Index(base, _) | Kind::Field(base, _) => self.trend(base).rearranged(),
            Kind::Sum(terms) => {
                let parts: Vec<_> =
                    terms.iter().map(|(sign, term)| self.trend(term).scaled(Signs::of(*sign))).collect();
                let value =
                    terms.iter().zip(&parts).map(|((sign, _), part)| Some(sign.value() * part.value?)).sum();
                Trend::sum(parts).with_value(value)
            }
            Kind::Product(factors) => self.product_trend(expr, factors),
            Kind::Power(base, exponent) => self.power_trend(expr, base, exponent),
            Kind::Brackets(rows) => self.blocks_trend(rows),
            Kind::Call { name, arguments, is_method } => self.call_trend(expr, name, arguments, *is_method),
        }
    }

    fn loop_trend(&mut self, loops: &'a [Loop], body: &'a Expr) -> Trend {
        self.locally(|pass| {
            pass.open(loops);
            pass.trend(body).with_value(None)
        })
    }

    fn product_trend(&mut self, whole: &Expr, factors: &'a [(Operator, Expr)]) -> Trend {
        let trends: Vec<_> = factors.iter().map(|(_, factor)| self.trend(factor)).collect();
        let errors = self.rules.errors.len();
        let (mut parts, mut value) = (Vec::new(), Some(1.0));
        for ((operator, _), trend) in factors.iter().zip(&trends) {
            let is_divisor = !matches!(operator, Operator::Times);
            value = value.zip(trend.value).map(|(a, b)| if is_divisor { a / b } else { a * b });
            parts.push(self.rules.refuse(trend.clone(), "in a divisor", |_| is_divisor));
        }
        let mut product = self.rules.product(parts).with_value(value);
        if self.rules.errors.len() > errors
            && let Some(remedy) = multiplied_out(factors, &trends, self.bound_on(whole))
            && let Some(site) = trends.iter().flat_map(|trend| &trend.sites).next_back()
        {
            // One change mends the dividend and the divisor.
            self.rules.errors.truncate(errors);
            self.rules.report(site, "in this quotient", &remedy);
            product.sites.clear();
        }
        product
    }

    /// That of the constraint, with the trend of its limit. The limit's own errors are reported in their turn.
    fn bound_on(&mut self, value: &Expr) -> Option<(Bound<'a>, Trend)> {
        let bound = *self.bounds.iter().find(|bound| std::ptr::eq(bound.value, value))?;
        let outer = (std::mem::take(&mut self.bounds), std::mem::take(&mut self.rules));
        let limit = self.trend(bound.limit);
        (self.bounds, self.rules) = outer;
        Some((bound, limit))
    }

    fn power_trend(&mut self, whole: &Expr, base: &'a Expr, exponent: &'a Expr) -> Trend {
        let [base, exponent] = [base, exponent].map(|part| self.trend(part));
        if self.findings.matrix_powers.get(&std::ptr::from_ref(whole)) == Some(&true) {
            let function = Some(BuiltIn::Call(Operation::MatrixPower));
            return self.rules.smooth(function, "in a matrix power", vec![base, exponent]);
        }
        self.rules.power(base, exponent)
    }

    fn blocks_trend(&mut self, rows: &'a [Expr]) -> Trend {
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

    fn call_trend(&mut self, call: &Expr, name: &Ident, arguments: &'a [Expr], is_method: bool) -> Trend {
        let own = self.names.iter().enumerate().rev().find_map(|(place, (known, meaning))| match *meaning {
            Meaning::Function(parameters, body) if *known == name => Some((place, parameters, body)),
            _ => None,
        });
        match (own.filter(|_| !BuiltIn::prevails(name, is_method, self.functions)), arguments) {
            (Some((place, parameters, body)), _) => {
                self.expanded_trend(place, parameters, body, arguments).seen_at(call.extent)
            }
            (None, [array, Expr { kind: Kind::Name(function), .. }])
                if name == "map" && user_names(self.functions).all(|known| known != *name) =>
            {
                let mut trend = self.call_trend(call, function, std::slice::from_ref(array), false);
                for site in &mut trend.sites {
                    site.is_off_diagonal |= self.findings.matrix_calls.contains(&std::ptr::from_ref(call));
                }
                trend.with_value(None)
            }
            (None, _) => self.built_in_trend(call, name, arguments),
        }
    }

    /// The body sees its parameters, and the names before the function's own place.
    fn expanded_trend(
        &mut self,
        place: usize,
        parameters: &'a [Ident],
        body: &'a Expr,
        arguments: &'a [Expr],
    ) -> Trend {
        let bind = |(name, argument)| (name, Meaning::Value(self.trend(argument).condensed()));
        let parameters: Vec<_> = parameters.iter().zip(arguments).map(bind).collect();
        let hidden = self.names.split_off(place);
        let trend = self.locally(|pass| {
            pass.names.extend(parameters);
            pass.trend(body).condensed()
        });
        self.names.extend(hidden);
        trend
    }

    /// Or that of a `use fn`.
    fn built_in_trend(&mut self, call: &Expr, name: &Ident, arguments: &'a [Expr]) -> Trend {
        let function = BuiltIn::named(name, arguments.len(), self.functions);
        let operands = match (function, arguments) {
            (
                Some(BuiltIn::Call(Operation::Powi | Operation::Powf | Operation::MatrixPower)),
                [base, exponent],
            ) => {
                return self.power_trend(call, base, exponent);
            }
            // The largest of a list is at least each item, whatever the signs of the others.
            (
                Some(BuiltIn::Nonsmooth(Nonsmooth::Max | Nonsmooth::Min)),
                [Expr { kind: Kind::Brackets(items), .. }],
            ) => items,
            _ => arguments,
        };
        let parameters = function.map_or(&[][..], BuiltIn::parameters);
        let is_size = |k: usize| {
            parameters
                .get(k)
                .is_some_and(|parameter| matches!(parameter.kind, Argument::Size | Argument::Sizes))
        };
        let arrays = operands.iter().enumerate().filter(|&(k, _)| !is_size(k));
        let parts = arrays.map(|(_, operand)| self.trend(operand)).collect();
        let place = format!("inside `{name}`");
        if let Some(BuiltIn::Nonsmooth(function)) = function {
            let is_matrix = self.findings.matrix_calls.contains(&std::ptr::from_ref(call));
            return self.rules.nonsmooth(function, call.extent, is_matrix, &place, parts);
        }
        self.rules.smooth(function, &place, parts)
    }
}
