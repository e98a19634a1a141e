//! Keeps one of each set of equal affine inequalities, such as `vec(X) >= 0` has for a symmetric X.
//!
//! A repeat doubles its row's weight in the barrier, which lengthens the central path, as in `clustering`.

use std::collections::{HashMap, HashSet};

use super::selection::{OldRow, Selector, affine_rows};
use super::stage::{Postsolve, Stage};
use crate::cones::Kind;
use crate::problem::Point;

/// The first of each set is kept. They share its multiplier equally.
struct RepeatedRows(Vec<Vec<OldRow>>);

pub fn apply(stage: &mut Stage) -> Option<String> {
    let structure = stage.structure();
    let expansion = stage.expansion();
    let mut by_function: HashMap<_, Vec<OldRow>> = HashMap::new();
    for old in affine_rows(structure, Kind::Nonnegative) {
        let slopes: Vec<_> =
            expansion.slopes[old.row].iter().map(|&(i, slope)| (i, slope.to_bits())).collect();
        by_function.entry((expansion.values[old.row].to_bits(), slopes)).or_default().push(old);
    }
    let sets: Vec<_> = by_function.into_values().filter(|set| set.len() > 1).collect();
    let repeats: HashSet<_> = sets.iter().flat_map(|set| &set[1..]).map(|old| old.row).collect();
    sets.first()?;
    let selector = Selector::keep_parts(structure, |part| !repeats.contains(&part.start));
    stage.record(RepeatedRows(sets));
    selector.apply(stage);
    Some(format!("repeated inequalities dropped: {}", repeats.len()))
}

impl Postsolve for RepeatedRows {
    fn backward(&self, mut point: Point) -> Point {
        for set in &self.0 {
            let share = point.duals[set[0].constraint][set[0].position] / set.len() as f64;
            for old in set {
                point.duals[old.constraint][old.position] = share;
            }
        }
        point
    }

    fn forward(&self, mut point: Point) -> Point {
        for set in &self.0 {
            let sum = set.iter().map(|old| point.duals[old.constraint][old.position]).sum();
            point.duals[set[0].constraint][set[0].position] = sum;
        }
        point
    }
}
