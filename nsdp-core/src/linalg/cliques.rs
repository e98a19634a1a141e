//! The maximal cliques of a chordal graph that holds a sparse pattern, as a tree.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::sparse::Lists;

#[derive(Clone, Default)]
pub struct Clique {
    /// The indices that no ancestor has.
    pub own: Vec<usize>,
    /// Those that it shares with its parent, in order.
    pub separator: Vec<usize>,
    pub parent: Option<usize>,
}

impl Clique {
    pub fn order(&self) -> usize {
        self.own.len() + self.separator.len()
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> + Clone {
        self.own.iter().chain(&self.separator).copied()
    }
}

/// The indices by approximate minimum degree.
fn elimination_order(neighbours: &Lists<usize>) -> Option<Vec<usize>> {
    let n = neighbours.len();
    let pattern =
        SymbolicSparseColMatRef::new_unsorted_checked(n, n, neighbours.starts(), None, neighbours.items());
    let mut order = vec![0; n];
    let mut memory = MemBuffer::new(amd::order_maybe_unsorted_scratch::<usize>(n, neighbours.total()));
    let stack = MemStack::new(&mut memory);
    amd::order_maybe_unsorted(&mut order, &mut vec![0; n], pattern, Default::default(), stack).ok()?;
    Some(order)
}

/// Each clique comes before its parent. `None` if one would have more than `most` indices.
pub fn clique_tree(order: usize, entries: &[(usize, usize)], most: usize) -> Option<Vec<Clique>> {
    let edges = entries.iter().filter(|(i, j)| i != j).flat_map(|&(i, j)| [(i, j), (j, i)]);
    let neighbours = Lists::group(order, edges);
    let sequence = elimination_order(&neighbours)?;
    let mut ranks = vec![0; order];
    for (rank, &i) in sequence.iter().enumerate() {
        ranks[i] = rank;
    }
    // Each clique so far stands at its latest index, and waits at the first of its separator.
    let mut cliques = vec![Clique::default(); order];
    let mut waiting = vec![Vec::new(); order];
    let mut seen_by = vec![usize::MAX; order];
    for &i in &sequence {
        let inherited = waiting[i].iter().flat_map(|&child: &usize| &cliques[child].separator);
        let later = neighbours[i].iter().chain(inherited).filter(|&&j| ranks[j] > ranks[i]);
        let mut separator: Vec<_> =
            later.copied().filter(|&j| std::mem::replace(&mut seen_by[j], i) != i).collect();
        if separator.len() >= most {
            return None;
        }
        separator.sort_unstable();
        let holder = waiting[i].iter().find(|&&child| cliques[child].separator.len() > separator.len());
        let mut own = holder.map_or_else(Vec::new, |&child| std::mem::take(&mut cliques[child]).own);
        own.push(i);
        let parent = separator.iter().copied().min_by_key(|&j| ranks[j]);
        if let Some(parent) = parent {
            waiting[parent].push(i);
        }
        cliques[i] = Clique { own, separator, parent };
    }
    let mut cliques: Vec<_> = sequence.iter().map(|&i| std::mem::take(&mut cliques[i])).collect();
    cliques.retain(|clique| !clique.own.is_empty());
    let owners = owners(&cliques, order);
    for clique in &mut cliques {
        clique.parent = clique.parent.map(|i| owners[i]);
    }
    chain_siblings(&mut cliques);
    Some(cliques)
}

/// For each index: the clique whose own it is.
pub fn owners(cliques: &[Clique], order: usize) -> Vec<usize> {
    let mut owners = vec![0; order];
    for (k, clique) in cliques.iter().enumerate() {
        for &i in &clique.own {
            owners[i] = k;
        }
    }
    owners
}

/// Hangs each clique from the next with the same parent and separator, so that no parent has more
/// children than it needs.
fn chain_siblings(cliques: &mut [Clique]) {
    let mut order: Vec<_> = (0..cliques.len()).filter(|&k| cliques[k].parent.is_some()).collect();
    let key = |k: usize| (cliques[k].parent, &cliques[k].separator);
    order.sort_by_key(|&k| key(k));
    let links: Vec<_> = order.windows(2).filter(|pair| key(pair[0]) == key(pair[1])).collect();
    for pair in links {
        cliques[pair[0]].parent = Some(pair[1]);
    }
}
