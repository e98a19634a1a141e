//! Keeps one of each set of equal affine inequalities, such as `vec(X) >= 0` has for a symmetric X.
//!
//! A repeat doubles its row's weight in the barrier, which lengthens the central path.

use std::collections::HashMap;

use super::pass::Pass;
use super::selection::{OldRow, Selection, Selector, old_rows};
use super::stage::Stage;
use crate::cones::Kind;
use crate::problem::Point;

/// Tuning: fewer repeats than this make no difference.
const LEAST_REPEATS: usize = 50;

pub struct RepeatedRows {
    selection: Selection,
    /// The first of each is kept. They share its multiplier equally.
    sets: Vec<Vec<OldRow>>,
}

impl Pass for RepeatedRows {
    fn apply(stage: &mut Stage) -> Option<Self> {
        let structure = stage.structure();
        let expansion = stage.expansion();
        let inequalities = (structure.ranges().enumerate())
            .filter(|(_, (constraint, _))| constraint.kind == Kind::Nonnegative)
            .flat_map(|(index, (constraint, rows))| old_rows(index, constraint, rows))
            .filter(|old| structure.affine_rows[old.row]);
        let mut by_function: HashMap<_, Vec<OldRow>> = HashMap::new();
        for old in inequalities {
            let slopes: Vec<_> =
                expansion.slopes[old.row].iter().map(|&(i, slope)| (i, slope.to_bits())).collect();
            by_function.entry((expansion.values[old.row].to_bits(), slopes)).or_default().push(old);
        }
        let sets: Vec<_> = by_function.into_values().filter(|set| set.len() > 1).collect();
        let repeats = || sets.iter().flat_map(|set| &set[1..]);
        if repeats().count() < LEAST_REPEATS {
            return None;
        }
        let mut is_repeat = vec![false; structure.rows()];
        for old in repeats() {
            is_repeat[old.row] = true;
        }
        let selection = Selector::keep_parts(structure, |part| !is_repeat[part.start]).apply(stage);
        Some(Self { selection, sets })
    }

    fn summary(&self) -> String {
        format!("repeated inequalities dropped: {}", self.sets.iter().map(|set| set.len() - 1).sum::<usize>())
    }

    fn backward(&self, point: Point) -> Point {
        let mut point = self.selection.backward(point);
        for set in &self.sets {
            let share = point.duals[set[0].constraint][set[0].position] / set.len() as f64;
            for old in set {
                point.duals[old.constraint][old.position] = share;
            }
        }
        point
    }

    fn forward(&self, mut point: Point) -> Point {
        for set in &self.sets {
            let sum = set.iter().map(|old| point.duals[old.constraint][old.position]).sum();
            point.duals[set[0].constraint][set[0].position] = sum;
        }
        self.selection.forward(point)
    }
}
