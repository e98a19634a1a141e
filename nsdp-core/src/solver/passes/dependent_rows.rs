//! Drops the affine equalities that the others imply. One that they contradict stays, for the proof.

use super::pass::Pass;
use super::selection::{Selection, Selector};
use super::stage::Stage;
use crate::cones::Kind;
use crate::linalg::echelon::{Row, dependent_rows};
use crate::problem::Point;

/// Tuning: an equality that the others miss by this share of its terms is met to the usual tolerance.
const CONSISTENT: f64 = 1e-9;

pub struct DependentRows {
    selection: Selection,
    dropped: usize,
}

impl Pass for DependentRows {
    fn apply(stage: &mut Stage) -> Option<Self> {
        let structure = stage.structure();
        let equalities = structure.ranges().filter(|(constraint, _)| constraint.kind == Kind::Zero);
        let equalities: Vec<_> =
            equalities.flat_map(|(_, rows)| rows).filter(|&row| structure.affine_rows[row]).collect();
        if equalities.len() < 2 {
            return None;
        }
        let expansion = stage.expansion();
        let in_natural_units = |&row: &usize| {
            let scaled = |&(i, slope): &(u32, f64)| (i, slope * stage.variable_units[i as usize].natural);
            Row::new(expansion.slopes[row].iter().map(scaled).collect(), expansion.values[row])
        };
        let rows: Vec<_> = equalities.iter().map(in_natural_units).collect();
        let mut is_implied = vec![false; structure.rows()];
        for (index, rest) in dependent_rows(&rows, structure.variables) {
            let row = equalities[index];
            is_implied[row] =
                rest.constant.abs() <= CONSISTENT * (rest.terms[1] + stage.row_units[row].floor);
        }
        let dropped = is_implied.iter().filter(|&&is_implied| is_implied).count();
        if dropped == 0 {
            return None;
        }
        let selector = Selector::keep_parts(structure, |part| !is_implied[part.start]);
        Some(Self { selection: selector.apply(stage), dropped })
    }

    fn summary(&self) -> String {
        format!("dependent equalities dropped: {}", self.dropped)
    }

    fn backward(&self, point: Point) -> Point {
        self.selection.backward(point)
    }

    fn forward(&self, point: Point) -> Point {
        self.selection.forward(point)
    }
}

#[cfg(test)]
mod tests {
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::solver::passes::testing::{outline, with_stage};

    nsdp_problem! {
        struct Repeated {
            vars { x: Scalar = 3, y: Scalar, z: Scalar }
            subject_to {
                [x + 1e-9 * y - 1, 1e9 * x - y, 2 * x - 1] == 0;
                [x + z, 3 * x + 3 * z + 1, x * z, 2 * x * z] == 0;
            }
        }
    }

    #[test]
    fn only_affine_equalities_that_agree_with_the_others_go() {
        with_stage(&Repeated {}, |mut stage| {
            assert_eq!(DependentRows::apply(&mut stage).unwrap().dropped, 1);
            assert_eq!(outline(&stage), [(Kind::Zero, 2), (Kind::Zero, 4)]);
        });
    }
}
