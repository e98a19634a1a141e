//! Keeps some of the constraints, and no objective.
//!
//! This is a relaxation, so it is not in the list of passes: only a proof of infeasibility carries
//! back. It serves to look for one, and for a way into the model's domain.

use super::selection::Selector;
use super::stage::Stage;

/// A cone stays if all its rows pass the test.
pub fn keep_alone<'a>(mut stage: Stage<'a>, is_kept: impl Fn(&Stage, usize) -> bool) -> Stage<'a> {
    let mut selector =
        Selector::keep_parts(stage.structure(), |mut part| part.all(|row| is_kept(&stage, row)));
    selector.drops_objective = true;
    selector.apply(&mut stage);
    // The functions that have poles are gone, or not yet defined.
    stage.keeps_sides = false;
    stage
}

#[cfg(test)]
mod tests {
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::cones::Kind;
    use crate::solver::passes::testing::{outline, with_stage};

    nsdp_problem! {
        struct Mixed {
            vars { x: Scalar = -1, y: Scalar = 2 }
            minimize ln(x);
            subject_to {
                [x * y, x + y] == 0;
                [[x, 1], [1, y^2]] >> 0;
                [[x, 3], [3, y]] >> 0;
            }
        }
    }

    #[test]
    fn what_is_left_is_linear_and_defined_everywhere() {
        with_stage(&Mixed {}, |stage| {
            let stage = keep_alone(stage, |stage, row| stage.structure().affine_rows[row]);
            assert!(stage.structure().is_linear() && stage.structure().hessian.is_empty());
            assert_eq!(outline(&stage), [(Kind::Zero, 1), (Kind::Semidefinite, 2)]);
            let mut rows = [f64::NAN; 4];
            assert_eq!(stage.functions().values(&stage.start, &mut rows), 0.0);
            assert_eq!(rows, [1.0, -1.0, 3.0, 2.0]);
        });
    }
}
