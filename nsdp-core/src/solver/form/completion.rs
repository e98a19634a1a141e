//! Finds the variables that only complete one block, as the free entries of a Gram matrix do.
//!
//! Each has an entry off the diagonal to itself, and together they cannot make the block larger. So the other
//! variables bound them, and the Newton equations can do without them.

use std::ops::Range;

use crate::cones::Shape;
use crate::linalg::sparse::Lists;

/// Those of one block.
pub struct Completion {
    /// Its number among the places.
    pub place: usize,
    /// Each variable, with a row that no other of them enters.
    pub pivots: Vec<(usize, usize)>,
}

/// The rows of a cone, and its shape if it is semidefinite.
pub type Rows<'a> = (Range<usize>, Option<&'a Shape>);

/// For each variable: the one place that it enters, if it does so linearly.
fn homes(
    variables: usize,
    jacobian: &Lists<u32>,
    hessian: &[(u32, u32)],
    places: &[Rows],
) -> Vec<Option<usize>> {
    let (mut homes, mut is_seen) = (vec![None; variables], vec![false; variables]);
    for (k, (rows, _)) in places.iter().enumerate() {
        for &i in &jacobian.items()[jacobian.span(rows.clone())] {
            let (home, was_seen) =
                (&mut homes[i as usize], std::mem::replace(&mut is_seen[i as usize], true));
            *home = if was_seen { home.filter(|&home| home == k) } else { Some(k) };
        }
    }
    hessian.iter().flat_map(|&(i, j)| [i, j]).for_each(|i| homes[i as usize] = None);
    homes
}

/// A semidefinite direction is zero in each line whose diagonal entry it keeps. That holds the variables with a pivot
/// there, which may keep more of the diagonal, and so on. Those that are never held are left out.
fn pivots(
    jacobian: &Lists<u32>,
    rows: Range<usize>,
    shape: &Shape,
    is_own: impl Fn(usize) -> bool,
) -> Vec<(usize, usize)> {
    let entries = rows.zip(shape.entries.iter().map(|&(i, j)| [i as usize, j as usize]));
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
pub fn completions(
    variables: usize,
    jacobian: &Lists<u32>,
    hessian: &[(u32, u32)],
    places: &[Rows],
) -> Vec<Completion> {
    let homes = std::cell::LazyCell::new(|| homes(variables, jacobian, hessian, places));
    let completion = |(k, (rows, shape)): (usize, &Rows)| {
        let are_most = |count: usize, shape: &Shape| 4 * count > shape.size * (shape.size + 1);
        let shape = shape.filter(|shape| are_most(variables, shape))?;
        let pivots = pivots(jacobian, rows.clone(), shape, |i| homes[i] == Some(k));
        are_most(pivots.len(), shape).then_some(Completion { place: k, pivots })
    };
    places.iter().enumerate().filter_map(completion).collect()
}
