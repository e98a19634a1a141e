//! Writes the parts of a model as text again, for messages.

use std::fmt;

use nsdp_syntax::{Division, Sign};
use proc_macro2::Ident;

use crate::ast::{Condition, Expr, Index, Kind, Loop, Operator, Pattern, Shape, Source};
use crate::message::commas;

impl Operator {
    fn symbol(self) -> char {
        match self {
            Self::Times => '*',
            Self::Divide(Division::Quotient) => '/',
            Self::Divide(Division::Remainder) => '%',
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Number(value, true) => write!(f, "{value}"),
            Kind::Number(value, false) => write!(f, "{value:?}"),
            Kind::Name(name) => write!(f, "{name}"),
            Kind::Text(text) => write!(f, "{text:?}"),
            Kind::Sum(terms) => {
                for (k, (sign, term)) in terms.iter().enumerate() {
                    match (k, sign) {
                        (0, Sign::Plus) => write!(f, "{term}")?,
                        (0, Sign::Minus) => write!(f, "-{term}")?,
                        (_, Sign::Plus) => write!(f, " + {term}")?,
                        (_, Sign::Minus) => write!(f, " - {term}")?,
                    }
                }
                Ok(())
            }
            Kind::Product(factors) => {
                write!(f, "{}", factors[0].1)?;
                for (operator, factor) in &factors[1..] {
                    write!(f, " {} {factor}", operator.symbol())?;
                }
                Ok(())
            }
            Kind::Power(base, exponent) => write!(f, "{base}^{exponent}"),
            Kind::Call { name, arguments, is_method: true } => {
                write!(f, "{}.{name}({})", arguments[0], commas(&arguments[1..]))
            }
            Kind::Call { name, arguments, .. } => write!(f, "{name}({})", commas(arguments)),
            Kind::Series(range, body) => write!(f, "sum({range}, {body})"),
            Kind::Integral(p, ranges) => {
                write!(f, "integral({p}")?;
                ranges.iter().try_for_each(|[lo, x, hi]| write!(f, ", {lo} <= {x} <= {hi}"))?;
                write!(f, ")")
            }
            Kind::Table(name, loops, entry) => write!(f, "{name}({}, {entry})", commas(loops)),
            Kind::Field(tuple, number) => write!(f, "{tuple}.{number}"),
            Kind::Index(base, indices) => write!(f, "{base}[{}]", commas(indices)),
            Kind::Brackets(items) => write!(f, "[{}]", commas(items)),
            Kind::Parentheses(inner) => write!(f, "({inner})"),
            Kind::Mirror | Kind::Invalid => write!(f, "_"),
        }
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |end: &Option<Expr>| end.as_ref().map_or_else(String::new, Expr::to_string);
        match self {
            Self::At(index) => write!(f, "{index}"),
            Self::Range(from, to) => write!(f, "{}..{}", end(from), end(to)),
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> =
            self.parts.iter().map(|name| name.as_ref().map_or("_".into(), Ident::to_string)).collect();
        if let [name] = &names[..] { write!(f, "{name}") } else { write!(f, "({})", commas(&names)) }
    }
}

impl fmt::Display for Loop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.source {
            Source::Range(from, to) => write!(f, "{} in {from}..{to}", self.pattern)?,
            Source::Items(list) => write!(f, "{} in {list}", self.pattern)?,
        }
        self.condition.as_ref().map_or(Ok(()), |condition| write!(f, " if {condition}"))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined =
            |parts: &[Self], symbol| parts.iter().map(Self::to_string).collect::<Vec<_>>().join(symbol);
        match self {
            Self::Compare(left, symbol, right) => write!(f, "{left} {symbol} {right}"),
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::All(parts) => write!(f, "{}", joined(parts, " && ")),
            Self::Any(parts) => write!(f, "({})", joined(parts, " || ")),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Array(form, _, sizes) => write!(f, "{}", form.spell(sizes)),
            Self::Polynomial(shape) => {
                let names = commas(&shape.indeterminates);
                let names = if shape.indeterminates.len() == 1 { names } else { format!("({names})") };
                match &shape.degrees {
                    Some((least, most)) => write!(f, "{}<{names}, {least}..={most}>", shape.name),
                    None => write!(f, "{}<{names}>", shape.name),
                }
            }
            Self::List(item, length) => write!(f, "[{item}; {length}]"),
            Self::Ragged(item, range) => write!(f, "[{item}; {range}]"),
            Self::Tuple(fields) => write!(f, "({})", commas(fields)),
            Self::Invalid => write!(f, "Scalar"),
        }
    }
}
