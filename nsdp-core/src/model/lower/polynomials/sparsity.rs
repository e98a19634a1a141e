//! Splits a large proof by the indeterminates that share a term, as Waki, Kim, Kojima and Muramatsu (2006) do, and
//! its blocks by the products that are terms, as in the TSSOS of Wang, Magron and Lasserre (2021).
//!
//! Such a proof may be weaker than the dense one. So there is a sequence of *widths*: first both kinds of sparsity,
//! then the cliques alone, then each joined to its parent, and at last none.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::conditions::Condition;
use super::expansion::Expansion;
use crate::linalg::cliques::{Clique, clique_tree};
use crate::linalg::triangle::lower_triangle;
use crate::polynomial::{Chart, Exponents, Span};

/// Tuning: a block of up to this order is solved in a moment as it is. `cliques` needs it.
const SMALL: usize = 30;
/// Tuning: a sparse proof must cost at most this share of the dense one, since both may have to be solved.
const MOST_SHARE: f64 = 1.0 / 16.0;
/// Tuning: the cliques are joined to their parents so many times, before the dense proof is tried.
const JOININGS: usize = 2;
/// Theory: the cost of a block grows with about this power of its order, which is the cube of its moments.
const COST_POWER: i32 = 4;

#[derive(Clone, Default, PartialEq)]
pub struct Sparsity {
    /// The indeterminates of each, in order. Each follows its parent.
    pub cliques: Vec<Vec<u32>>,
    /// Whether a block is split by its terms.
    by_terms: bool,
    /// The cliques that each indeterminate is in.
    holders: HashMap<u32, Vec<usize>>,
}

fn indices(term: &Exponents, count: u32) -> Vec<u32> {
    term.powers().map(|(index, _)| index).filter(|&index| index < count).collect()
}

fn is_within(part: &[u32], whole: &[u32]) -> bool {
    part.iter().all(|index| whole.binary_search(index).is_ok())
}

/// The cliques of a chordal graph in which each group is complete, after so many joinings.
fn cliques(used: &[u32], groups: BTreeSet<Vec<u32>>, joinings: usize) -> Option<Vec<Vec<u32>>> {
    let place = |index| used.partition_point(|&own| own < index);
    let edges = groups
        .iter()
        .flat_map(|group| lower_triangle(group.len()).map(|(i, j)| (place(group[i]), place(group[j]))));
    let tree = clique_tree(used.len(), &Vec::from_iter(BTreeSet::from_iter(edges)), usize::MAX)?;
    let members = |k: usize| tree[k].indices().map(|i| used[i]);
    let joined = |k: usize| {
        Vec::from_iter(BTreeSet::from_iter(members(k).chain(tree[k].parent.into_iter().flat_map(members))))
    };
    if joinings > 0 {
        return cliques(used, (0..tree.len()).map(joined).collect(), joinings - 1);
    }
    Some((0..tree.len()).rev().map(|k| Vec::from_iter(BTreeSet::from_iter(members(k)))).collect())
}

impl Sparsity {
    /// For y'My, with y after so many indeterminates.
    pub fn new(
        form: &Expansion,
        conditions: &[Condition],
        count: u32,
        degree: u64,
        width: usize,
        chart: &Chart,
    ) -> Self {
        let of_all = |p: &Expansion| {
            Vec::from_iter(Span::around(p.monomials()).indices().filter(|&index| index < count))
        };
        let groups = form.monomials().map(|term| indices(term, count));
        let groups = BTreeSet::from_iter(groups.chain(conditions.iter().map(|it| of_all(&it.polynomial))));
        let used = Vec::from_iter(BTreeSet::from_iter(groups.iter().flatten().copied()));
        let order = |clique: &[u32]| Span::choices(clique.len() as u64, degree / 2);
        // At degree two the solver's own chordal pass loses nothing.
        let is_large = degree > 3 && order(&used) > SMALL as f64 && width <= JOININGS + 1;
        let is_cheap = |cliques: &Vec<Vec<u32>>| {
            cliques.iter().map(|clique| (order(clique) / order(&used)).powi(COST_POWER)).sum::<f64>()
                <= MOST_SHARE
                || order(&used).is_infinite()
        };
        let cliques =
            is_large.then(|| cliques(&used, groups, width.saturating_sub(1))).flatten().filter(is_cheap);
        let cliques = cliques.unwrap_or(vec![used]);
        let mut holders = HashMap::<_, Vec<_>>::new();
        for (k, clique) in cliques.iter().enumerate() {
            clique.iter().for_each(|&index| holders.entry(index).or_default().push(k));
        }
        let entries = cliques
            .iter()
            .map(|clique| order(clique))
            .filter(|&order| order > SMALL as f64)
            .map(|order| order * order);
        let has_few_terms = form.0.len() as f64 <= MOST_SHARE * entries.sum::<f64>();
        // The lower terms of Chebyshev's products would need blocks of their own.
        let by_terms = is_large && width == 0 && has_few_terms && !chart.has_chebyshev();
        Self { cliques, by_terms, holders }
    }

    /// The numbers of the cliques that have all the model's indeterminates in a term.
    pub fn holders(&self, term: &Exponents) -> Vec<usize> {
        let own = Vec::from_iter(
            term.powers().map(|(index, _)| index).filter(|index| self.holders.contains_key(index)),
        );
        match own.first() {
            Some(first) => {
                self.holders[first].iter().copied().filter(|&k| is_within(&own, &self.cliques[k])).collect()
            }
            None => (0..self.cliques.len()).collect(),
        }
    }

    /// The indeterminates of a condition's multiplier.
    pub fn clique_of(&self, condition: &Expansion) -> &[u32] {
        let all = Exponents::new(Span::around(condition.monomials()).indices().map(|index| (index, 1)));
        let largest = self.holders(&all).into_iter().max_by_key(|&k| self.cliques[k].len());
        largest.map_or(&[], |k| &self.cliques[k])
    }

    /// The blocks of the multiplier of `factor`. Two monomials share one if their product, times a term of that, is
    /// a square or in the support. With no factor, so do any two of degree one, whose moments lead to the minimisers.
    pub fn split(
        &self,
        block: Vec<Exponents>,
        factor: &[Exponents],
        support: &HashSet<&Exponents>,
    ) -> Vec<Vec<Exponents>> {
        let order = block.len();
        // A whole multiplier, however small, would fill the terms of the rest.
        if !self.by_terms || (order <= SMALL && factor == [Exponents::ONE]) {
            return vec![block];
        }
        let is_wanted = |term: Exponents| support.contains(&term) || term.square_root().is_some();
        let is_edge = |&(i, j): &(usize, usize)| {
            // Each ends in the indeterminate of a row.
            (factor == [Exponents::ONE] && block[i].degree().max(block[j].degree()) <= 2)
                || factor.iter().any(|term| is_wanted(block[i].times(&block[j]).times(term)))
        };
        let tree = clique_tree(order, &Vec::from_iter(lower_triangle(order).filter(is_edge)), usize::MAX);
        let cost = |tree: &Vec<_>| {
            tree.iter().map(|it: &Clique| (it.order() as f64 / order as f64).powi(COST_POWER)).sum::<f64>()
        };
        let Some(tree) = tree.filter(|tree| cost(tree) <= MOST_SHARE) else { return vec![block] };
        tree.iter()
            .map(|clique| {
                BTreeSet::from_iter(clique.indices()).into_iter().map(|i| block[i].clone()).collect()
            })
            .collect()
    }
}
