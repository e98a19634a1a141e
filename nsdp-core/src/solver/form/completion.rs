//! Finds the variables that only complete one block, as the free entries of a Gram matrix do.
//!
//! Each has an entry off the diagonal to itself, and together they cannot make the block larger. So the other
//! variables bound them, and the Newton equations can do without them.

use super::layout::{Outline, Place};
use crate::cones::Kind;
use crate::linalg::sparse::Lists;

/// Those of one block.
pub struct Completion {
    /// Its number among the places.
    pub place: usize,
    /// Each variable, with a row that no other of them enters.
    pub pivots: Vec<(usize, usize)>,
}

/// For each variable: the one place that it enters, if it does so linearly.
fn homes(outline: &Outline, places: &[Place]) -> Vec<Option<usize>> {
    let (mut homes, mut is_seen) = (vec![None; outline.variables], vec![false; outline.variables]);
    for (k, place) in places.iter().enumerate() {
        for &i in &outline.jacobian.items()[outline.jacobian.span(place.rows())] {
            let (home, was_seen) =
                (&mut homes[i as usize], std::mem::replace(&mut is_seen[i as usize], true));
            *home = if was_seen { home.filter(|&home| home == k) } else { Some(k) };
        }
    }
    outline.hessian.iter().flat_map(|&(i, j)| [i, j]).for_each(|i| homes[i as usize] = None);
    homes
}

/// A semidefinite direction is zero in each line whose diagonal entry it keeps. That holds the variables with a pivot
/// there, which may keep more of the diagonal, and so on. Those that are never held are left out.
fn pivots(jacobian: &Lists<u32>, place: &Place, is_own: impl Fn(usize) -> bool) -> Vec<(usize, usize)> {
    let shape = place.cone.shape();
    let entries = place.rows().zip(shape.entries.iter().map(|&(i, j)| [i as usize, j as usize]));
    let own = |row: usize| jacobian[row].iter().map(|&i| i as usize).filter(|&i| is_own(i));
    let lone = entries.clone().filter(|&(row, [i, j])| i != j && own(row).count() == 1);
    let lone = lone.flat_map(|(row, lines)| own(row).map(move |variable| (variable, (row, lines))));
    let mut free = std::collections::BTreeMap::from_iter(lone);
    let diagonal = Vec::from_iter(entries.filter(|&(_, [i, j])| i == j));
    let (mut is_kept, mut held) = (vec![false; shape.size], Vec::new());
    loop {
        for &(row, [i, _]) in &diagonal {
            is_kept[i] = is_kept[i] || own(row).all(|variable| !free.contains_key(&variable));
        }
        let count = held.len();
        free.retain(|&variable, &mut (row, [i, j])| {
            held.extend((is_kept[i] || is_kept[j]).then_some((variable, row)));
            !(is_kept[i] || is_kept[j])
        });
        if held.len() == count {
            return held;
        }
    }
}

/// Only for the blocks in which they are most of the entries.
pub fn completions(outline: &Outline, places: &[Place]) -> Vec<Completion> {
    let homes = std::cell::LazyCell::new(|| homes(outline, places));
    let completion = |(k, place): (usize, &Place)| {
        let order = place.cone.shape().size;
        (place.kind == Kind::Semidefinite && 4 * outline.variables > order * (order + 1)).then_some(())?;
        let pivots = pivots(&outline.jacobian, place, |i| homes[i] == Some(k));
        (4 * pivots.len() > order * (order + 1)).then_some(Completion { place: k, pivots })
    };
    places.iter().enumerate().filter_map(completion).collect()
}
