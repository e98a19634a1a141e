//! Models in a crate that forbids lints, and has the macro only as another crate's export.

#![forbid(warnings, unused, nonstandard_style, rust_2018_idioms, rust_2024_compatibility)]
#![forbid(non_snake_case, unreachable_pub, dead_code, missing_docs, unsafe_code, deprecated)]
#![forbid(missing_debug_implementations, unused_qualifications, unused_results)]
#![forbid(clippy::all, clippy::pedantic, clippy::indexing_slicing)]
#![deny(clippy::nursery)]

use nsdp_renamed::{nsdp_problem, DualNum};

fn square<D: DualNum + Copy>(a: D) -> D {
    a * a
}

nsdp_problem! {
    pub struct Scaled {
        params { A: Scalar }
        vars { P: Symmetric<2>, x_one: Scalar, x_two: Scalar }
        /// A comment on a function.
        use fn square;
        /// A comment with `P[0, 1]`, and [brackets].
        ///
        ///     and a formula
        let T = trace(P);
        pub let Twice = 2 * T;
        /// A comment on the objective.
        minimize T + square(x_one - pi) + square(x_two - 1000000.5);
        /// A comment on a section.
        subject_to {
            Floor: P >> A * eye(2);
            /// A comment on an unnamed constraint.
            x_one >= 0;
        }
    }
}

nsdp_problem! { struct NeverUsed { vars { X: Scalar } pub let Y = X; subject_to { Unread: X >= 0; } } }

mod private {
    super::nsdp_problem! { pub struct Unreachable { params { a: Scalar } vars { x: Scalar } pub let y = a; } }
    super::nsdp_problem! { pub(crate) struct Restricted { vars { x: Scalar } pub let y = x; } }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let found = Scaled { A: 2.0 }.solve()?.vars;
    assert!((found.P.trace() - 4.0).abs() < 1e-6 && (found.x_one - std::f64::consts::PI).abs() < 1e-6);
    Ok(())
}
