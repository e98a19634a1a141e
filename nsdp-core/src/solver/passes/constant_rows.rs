//! Drops the constraints that are constant and hold, such as an infinite bound or 0 == 0.

use super::selection::Selector;
use super::stage::Stage;
use crate::cones::Shape;
use crate::linalg::vector::max_norm;

/// Theory: a constant that is off by this much, or a matrix by this share, is off by rounding alone.
const ROUNDING: f64 = 1e-13;

pub fn apply(stage: &mut Stage) -> Option<String> {
    let structure = stage.structure();
    let mut always_holds = vec![false; structure.rows()];
    for (constraint, rows) in structure.ranges() {
        let kind = constraint.kind;
        for part in kind.parts(rows).filter(|part| part.clone().all(|row| stage.is_constant(row))) {
            let values = &stage.expansion().values[part.clone()];
            let holds = if kind.is_separable() {
                kind.cone(Shape::vector(1)).least_eigenvalue(values) >= -ROUNDING
            } else {
                constraint.cone().least_eigenvalue(values) >= -ROUNDING * max_norm(values)
            };
            always_holds[part].fill(holds);
        }
    }
    let dropped = always_holds.iter().filter(|&&holds| holds).count();
    if dropped == 0 {
        return None;
    }
    Selector::keep_parts(structure, |part| !always_holds[part.start]).apply(stage);
    Some(format!("constant rows dropped: {dropped}"))
}

#[cfg(test)]
mod tests {
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::cones::Kind;
    use crate::solver::passes::testing::{outline, with_stage};

    nsdp_problem! {
        struct Constants {
            vars { x: Scalar }
            subject_to {
                [0.1 + 0.2 - 0.3, x, 1] == 0;
                [2, x^2, -1, 0] >= 0;
                [[1, 1], [1, 1]] >> 0;
                [[1, 2], [2, 1]] >> 0;
            }
        }
    }

    #[test]
    fn only_what_is_constant_and_true_is_dropped() {
        with_stage(&Constants {}, |mut stage| {
            assert_eq!(apply(&mut stage).unwrap(), "constant rows dropped: 6");
            assert_eq!(outline(&stage), [(Kind::Zero, 2), (Kind::Nonnegative, 2), (Kind::Semidefinite, 2)]);
            // x² has no slope at the start, and is no constant for that.
            assert_eq!(stage.expansion().values, [0.0, 1.0, 0.0, -1.0, 1.0, 2.0, 1.0]);
            assert!(apply(&mut stage).is_none());
        });
    }
}
