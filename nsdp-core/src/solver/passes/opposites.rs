//! Joins `a >= b` and `a <= b`, which leave no interior, into the equality that they are.

use std::collections::HashMap;

use super::pass::Pass;
use super::selection::{OldRow, Selection, Selector, old_rows};
use super::stage::Stage;
use crate::cones::Kind;
use crate::linalg::vector::largest;
use crate::problem::Point;

/// Theory: two offsets that differ by this share of their terms differ by rounding alone.
const ROUNDING: f64 = 1e-14;

pub struct Opposites {
    selection: Selection,
    pairs: Vec<OppositePair>,
}

/// The row `dropped` is the row `kept` times minus the ratio.
struct OppositePair {
    kept: OldRow,
    dropped: OldRow,
    ratio: f64,
}

/// The row lead (d'x + offset) ≥ 0, whose direction d has 1 as its first entry.
struct HalfSpace {
    old: OldRow,
    lead: f64,
    offset: f64,
}

fn find_pairs(stage: &Stage) -> Vec<OppositePair> {
    let structure = stage.structure();
    let inequalities = structure
        .ranges()
        .enumerate()
        .filter(|(_, (constraint, _))| constraint.kind == Kind::Nonnegative)
        .flat_map(|(index, (constraint, rows))| old_rows(index, constraint, rows));
    let mut unmatched: HashMap<_, Vec<HalfSpace>> = HashMap::new();
    let mut pairs = Vec::new();
    for old in inequalities.filter(|old| structure.affine_rows[old.row]) {
        let slopes = &stage.expansion().slopes[old.row];
        let Some(&(_, lead)) = slopes.first() else { continue };
        let direction: Vec<_> = slopes.iter().map(|&(i, slope)| (i, (slope / lead).to_bits())).collect();
        let terms = || slopes.iter().map(|&(i, slope)| slope * stage.start[i as usize]);
        let offset = (stage.expansion().values[old.row] - terms().sum::<f64>()) / lead;
        let rounding = ROUNDING * (offset.abs() + largest(terms()) / lead.abs());
        let parallel = unmatched.entry(direction).or_default();
        let is_opposite =
            |other: &HalfSpace| other.lead * lead < 0.0 && (other.offset - offset).abs() <= rounding;
        if let Some(found) = parallel.iter().position(is_opposite) {
            let first = parallel.swap_remove(found);
            pairs.push(OppositePair { kept: first.old, dropped: old, ratio: -lead / first.lead });
        } else {
            parallel.push(HalfSpace { old, lead, offset });
        }
    }
    pairs
}

impl Pass for Opposites {
    fn apply(stage: &mut Stage) -> Option<Self> {
        let pairs = find_pairs(stage);
        if pairs.is_empty() {
            return None;
        }
        let mut is_joined = vec![false; stage.structure().rows()];
        for pair in &pairs {
            is_joined[pair.kept.row] = true;
            is_joined[pair.dropped.row] = true;
        }
        let mut selector = Selector::keep_parts(stage.structure(), |part| !is_joined[part.start]);
        selector.keep_entries(Kind::Zero, pairs.iter().map(|pair| pair.kept).collect());
        Some(Self { selection: selector.apply(stage), pairs })
    }

    fn summary(&self) -> String {
        format!("opposite inequalities joined into equalities: {}", self.pairs.len())
    }

    /// A negative y belongs to the other inequality.
    fn backward(&self, point: Point) -> Point {
        let mut point = self.selection.backward(point);
        for OppositePair { kept, dropped, ratio } in &self.pairs {
            let y = point.duals[kept.constraint][kept.position];
            if y < 0.0 {
                point.duals[kept.constraint][kept.position] = 0.0;
                point.duals[dropped.constraint][dropped.position] = -y / ratio;
            }
        }
        point
    }

    fn forward(&self, mut point: Point) -> Point {
        for OppositePair { kept, dropped, ratio } in &self.pairs {
            let other = point.duals[dropped.constraint][dropped.position];
            point.duals[kept.constraint][kept.position] -= ratio * other;
        }
        self.selection.forward(point)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::solver::passes::testing::{outline, with_stage};

    nsdp_problem! {
        struct Pinched {
            vars { x: Scalar = 0.7, y: Scalar }
            subject_to {
                [x + 3 * y - 1, x, y, x^2 - 1] >= 0;
                [7 * x + 21 * y - 7, x - 1e-9, -2 * y, x^2 - 1] <= 0;
            }
        }
    }

    #[test]
    fn only_affine_rows_with_no_room_between_them_are_joined() {
        with_stage(&Pinched {}, |mut stage| {
            let pass = Opposites::apply(&mut stage).unwrap();
            assert_eq!(outline(&stage), [(Kind::Nonnegative, 3), (Kind::Nonnegative, 3), (Kind::Zero, 1)]);
            for (y, lower, upper) in [(14.0, 14.0, 0.0), (-14.0, 0.0, 2.0)] {
                let duals = vec![dmatrix![1.0; 2.0; 3.0], dmatrix![4.0; 5.0; 6.0], dmatrix![y]];
                let back = pass.backward(Point { x: Vec::new(), duals: duals.clone() });
                assert_eq!(back.duals, [dmatrix![lower; 1.0; 2.0; 3.0], dmatrix![upper; 4.0; 5.0; 6.0]]);
                assert_eq!(pass.forward(back).duals, duals);
            }
        });
    }
}
