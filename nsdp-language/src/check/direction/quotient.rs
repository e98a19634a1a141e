//! Respells a quotient of nonsmooth functions as a constraint without one.

use super::rules::Rules;
use super::trend::{Signs, Trend};
use crate::ast::{Bound, Expr, Operator};

/// The bound on a quotient with its divisors on the other side, if the rules allow that. There is a trend for
/// each factor, and one for the limit of any bound that the quotient has.
pub fn multiplied_out(
    factors: &[(Operator, Expr)],
    trends: &[Trend],
    bound: Option<(Bound, Trend)>,
) -> Option<String> {
    let (above, below): (Vec<_>, Vec<_>) =
        factors.iter().zip(trends).partition(|((operator, _), _)| matches!(operator, Operator::Times));
    if below.iter().all(|(_, trend)| trend.is_constant) {
        return None;
    }
    let limit = bound.as_ref().map_or(Trend::new(true, Signs::Nonnegative), |(_, limit)| limit.clone());
    let is_upper = bound.as_ref().is_none_or(|(bound, _)| bound.is_upper);
    let (harm, symbol) = if is_upper { (Signs::Nonnegative, "<=") } else { (Signs::Nonpositive, ">=") };
    let mut rules = Rules::default();
    let left = rules.product(above.iter().map(|&(_, trend)| trend.clone()).collect());
    let right = rules.product(below.iter().map(|&(_, trend)| trend).chain([&limit]).cloned().collect());
    rules.require(Trend::sum(vec![left, right.scaled(Signs::Nonpositive)]), harm, "");
    if !rules.errors.is_empty() {
        return None;
    }
    let [dividend, divisor] = [above, below]
        .map(|part| part.iter().map(|((_, factor), _)| factor.to_string()).collect::<Vec<_>>().join(" * "));
    let condition = format!("which is the same where `{divisor}` is positive");
    Some(match bound {
        Some((Bound { limit, .. }, _)) => {
            format!("write `{dividend} {symbol} {} * {divisor}`, {condition}", limit.as_factor())
        }
        None => format!(
            "to bound it from above write `{dividend} {symbol} r * {divisor}`, {condition}; r is a number, or to minimize it, minimize `exp(t)` of a variable and put that for r"
        ),
    })
}
