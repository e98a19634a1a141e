//! Chooses the cliques of a block: joins each to its parent where that makes an iteration cheaper.

use std::ops::Range;

use crate::linalg::cliques::{Clique, clique_tree, owners};
use crate::linalg::sparse::{Lists, distinct};
use crate::solver::passes::cost;

/// Tuning: a block with a larger share of its entries, or a clique with that of its indices, gains nothing.
const MOST_SHARE: f64 = 0.5;

/// What a clique's cost depends on.
#[derive(Clone, Copy)]
struct Size {
    own: usize,
    separator: usize,
    /// The new variables that it shares with its children.
    below: usize,
    /// The problem's own variables in its entries.
    variables: usize,
}

fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

impl Size {
    /// The variables of its part of H.
    fn front(self) -> usize {
        self.below + triangle(self.separator) + self.variables
    }

    fn cost(self) -> f64 {
        cost::block(self.own + self.separator) + cost::front(self.below, self.front())
    }
}

/// For each clique: the variables of the entries that it holds.
fn variables(
    cliques: &[Clique],
    order: usize,
    entries: &[(usize, usize)],
    slopes: &[&[(u32, f64)]],
) -> Vec<Vec<u32>> {
    let owners = owners(cliques, order);
    let mut lists = vec![Vec::new(); cliques.len()];
    for (&(i, j), slopes) in entries.iter().zip(slopes) {
        lists[owners[i].min(owners[j])].extend(slopes.iter().map(|&(i, _)| i));
    }
    lists.iter().map(|list| distinct(list)).collect()
}

fn sizes(cliques: &[Clique], variables: &[Vec<u32>]) -> Vec<Size> {
    let size = |(clique, variables): (&Clique, &Vec<u32>)| Size {
        own: clique.own.len(),
        separator: clique.separator.len(),
        below: 0,
        variables: variables.len(),
    };
    let mut sizes: Vec<_> = cliques.iter().zip(variables).map(size).collect();
    for clique in cliques {
        if let Some(parent) = clique.parent {
            sizes[parent].below += triangle(clique.separator.len());
        }
    }
    sizes
}

/// Greedily, from the leaves up.
fn merge(mut cliques: Vec<Clique>, mut variables: Vec<Vec<u32>>) -> Vec<Clique> {
    let mut sizes = sizes(&cliques, &variables);
    let mut is_merged = vec![false; cliques.len()];
    for k in 0..cliques.len() {
        let Some(parent) = cliques[k].parent else { continue };
        let (child, above) = (sizes[k], sizes[parent]);
        let new: Vec<_> =
            variables[k].iter().filter(|i| variables[parent].binary_search(i).is_err()).copied().collect();
        let merged = Size {
            own: child.own + above.own,
            separator: above.separator,
            below: child.below + above.below - triangle(child.separator),
            variables: above.variables + new.len(),
        };
        if merged.cost() < child.cost() + above.cost() {
            is_merged[k] = true;
            sizes[parent] = merged;
            variables[parent].extend(new);
            variables[parent].sort();
            let own = std::mem::take(&mut cliques[k].own);
            cliques[parent].own.extend(own);
        }
    }
    // The new number of each clique, or of the one that took it in.
    let mut numbers = vec![0; cliques.len()];
    let mut left = is_merged.iter().filter(|&&is_merged| !is_merged).count();
    for (k, clique) in cliques.iter_mut().enumerate().rev() {
        clique.parent = clique.parent.map(|parent| numbers[parent]);
        left -= usize::from(!is_merged[k]);
        numbers[k] = clique.parent.filter(|_| is_merged[k]).unwrap_or(left);
        clique.own.sort_unstable();
    }
    cliques.retain(|clique| !clique.own.is_empty());
    cliques
}

/// The cliques of the block with these entries and rows, if they cost less than the whole.
pub fn choose(
    order: usize,
    entries: &[(usize, usize)],
    slopes: &Lists<(u32, f64)>,
    rows: Range<usize>,
) -> Option<Vec<Clique>> {
    let is_sparse = entries.len() as f64 <= MOST_SHARE * triangle(order) as f64;
    if !is_sparse || !cost::is_worthwhile(0.0, cost::block(order)) {
        return None;
    }
    let slopes: Vec<_> = rows.map(|row| &slopes[row]).collect();
    let cliques = clique_tree(order, entries, (MOST_SHARE * order as f64) as usize)?;
    let fill = cliques.iter().map(|clique| triangle(clique.order()) - triangle(clique.separator.len())).sum();
    let lists = variables(&cliques, order, entries, &slopes);
    let cliques = merge(cliques, lists);
    let lists = variables(&cliques, order, entries, &slopes);
    let mut all = lists.concat();
    all.sort_unstable();
    let uses = || all.chunk_by(|a, b| a == b);
    let shared = uses().filter(|same| same.len() > 1).count();
    let sizes = sizes(&cliques, &lists);
    let unknowns = uses().count() + sizes.iter().map(|size| size.below).sum::<usize>();
    let entries: usize = sizes.iter().map(|size| triangle(size.front())).sum();
    let is_dense = entries as f64 > cost::MOST_SPARSE_DENSITY * triangle(unknowns) as f64;
    let rest = if is_dense { cost::dense(unknowns) } else { cost::elimination(shared, shared) };
    let parts = rest + sizes.into_iter().map(Size::cost).sum::<f64>();
    cost::is_worthwhile(parts, cost::sparse_block(order, fill) + cost::dense(uses().count()))
        .then_some(cliques)
}
