//! What to write in place of a nonsmooth function that stands where it may not.

use nsdp_syntax::Nonsmooth;

use crate::message::commas;

const SQUARES: &str =
    "compare squares, as in `s^2 == t^2` with `t >= 0`; for a complex value the square is `sum_squares(z)`";

/// A smooth expression that can reach the function's value, and lies on the side opposite its bound.
fn smooth_form(function: Nonsmooth) -> &'static str {
    match function {
        Nonsmooth::Abs | Nonsmooth::Norm => "`sqrt(sum_squares(a))`",
        Nonsmooth::Max | Nonsmooth::Min => "`dot(w, a)`, for a variable `w` with `w >= 0` and `sum(w) == 1`",
        Nonsmooth::Larger | Nonsmooth::Smaller => {
            "`hadamard(w, a) + hadamard(1 - w, b)`, for a variable `w` with `0 <= w <= 1`"
        }
        Nonsmooth::Norm1 => "`dot(w, a)`, for a variable `w` with `norm_inf(w) <= 1`",
        Nonsmooth::NormInf => "`dot(w, a)`, for a variable `w` with `norm1(w) <= 1`",
        Nonsmooth::LambdaMax | Nonsmooth::LambdaMin => {
            "`v.t() * S * v`, for a variable `v` with `sum_squares(v) == 1`"
        }
        Nonsmooth::SigmaMax => "`dot(W, A)`, for a variable `W` with `nuclear_norm(W) <= 1`",
        Nonsmooth::NuclearNorm => "`dot(W, A)`, for a variable `W` with `sigma_max(W) <= 1`",
        Nonsmooth::HinfNorm => {
            "`sqrt(sum_squares(response(G, s) * v))`, for variables `s` and `v` with `sum_squares(v) == 1`"
        }
        Nonsmooth::Abscissa => {
            "`real(z)`, for variables `z` and `v` with `A * v == z * v` and `sum_squares(v) == 1`"
        }
        Nonsmooth::SpectralRadius => {
            "`sqrt(sum_squares(z))`, for variables `z` and `v` with `A * v == z * v` and `sum_squares(v) == 1`"
        }
    }
}

/// Where the model gains from a larger value of a convex function, and so pushes the smooth form up to it.
pub fn in_opposite_place(function: Nonsmooth) -> String {
    match function {
        Nonsmooth::Abs => SQUARES.into(),
        Nonsmooth::Norm => "compare squares, as in `sum_squares(x) >= r^2`".into(),
        Nonsmooth::Max | Nonsmooth::Min => {
            "choose among the entries by a variable `w`, as in `dot(w, a)` with `w >= 0` and `sum(w) == 1`"
                .into()
        }
        _ => format!("write {}", smooth_form(function)),
    }
}

/// Elsewhere the smooth form alone could fall short of the function. With a bound as well, it cannot.
pub fn in_any_place(function: Nonsmooth) -> String {
    let names: Vec<_> = function.parameters().iter().map(|parameter| parameter.name).collect();
    let (symbol, way) = if function.is_concave() { (">=", "larger") } else { ("<=", "smaller") };
    let tie = match function {
        Nonsmooth::Abs => return SQUARES.into(),
        Nonsmooth::Norm => "compare squares, as in `t^2 == sum_squares(a)`".into(),
        _ => format!("make `t` equal to {}", smooth_form(function)),
    };
    let bound = format!("{}({}) {symbol} t", function.name(), commas(&names));
    format!("put a variable `t` in its place, with `{bound}`; unless a {way} `t` is never worse, also {tie}")
}
