//! Chooses the basis of a Gram matrix, and refuses one that is too large before it is listed.
//!
//! A matrix M is the polynomial y'My, with one more indeterminate for each row. A scalar has one row.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::conditions::Condition;
use super::expansion::NODES_PER_TERM;
use super::sparsity::Sparsity;
use crate::budget::bytes_of_reals;
use crate::linalg::triangle::lower_triangle;
use crate::model::graph::{Fault, Graph, NODE_BYTES};
use crate::polynomial::{Chart, Exponents, HalfPolytope, SignSymmetry, Span, drop_zero_diagonals};

/// Theory: a proof holds two dense matrices of the order of its basis.
const DENSE_MATRICES: f64 = 2.0;

/// For each monomial: the block, and the position in its lower triangle, of each product whose highest term it is.
pub type Positions = BTreeMap<Exponents, Vec<(usize, usize, usize)>>;

/// The basis of each block of a Gram matrix, and their products.
pub struct Gram {
    pub blocks: Vec<Vec<Exponents>>,
    pub products: Positions,
}

/// How often an entry of the lower triangle stands in a symmetric matrix.
pub fn multiplicity(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { 2.0 }
}

/// What is known of every basis of one proof.
pub struct Bases {
    /// The y of each row.
    pub rows: Vec<Exponents>,
    pub symmetry: SignSymmetry,
    /// The last monomials of equalities. The others of each give their multiples, so those are left out.
    pub reducible: Vec<Exponents>,
    pub chart: Chart,
    pub sparsity: Sparsity,
    /// Whether any block has been split by its terms.
    pub is_split: Cell<bool>,
}

fn too_large(count: f64) -> String {
    format!("a basis of up to {} monomials", Span::spell(count))
}

impl Bases {
    pub fn is_reduced(&self, monomial: &Exponents) -> bool {
        !self.reducible.iter().any(|leader| leader.divides(monomial))
    }

    /// Takes them for as long as their blocks fit the memory. There are at most `count`.
    fn collect(
        &self,
        monomials: impl Iterator<Item = Exponents>,
        count: f64,
        graph: &Graph,
    ) -> Result<Vec<Exponents>, Fault> {
        let nodes = |order: f64, entries: f64| {
            NODES_PER_TERM * entries + bytes_of_reals(DENSE_MATRICES * order * order) / NODE_BYTES
        };
        let (mut basis, mut orders, mut entries) = (Vec::new(), HashMap::new(), 0.0);
        for monomial in monomials.filter(|monomial| self.is_reduced(monomial)) {
            let order = orders.entry(self.symmetry.class(&monomial)).or_insert(0.0);
            *order += 1.0;
            entries += *order;
            basis.push(monomial);
            let listed = basis.len() as f64;
            if let Err(fault) = graph.fit(nodes(listed, entries), || too_large(count)) {
                // The message is for the whole of it.
                graph.fit(nodes(count, entries * (count / listed).powi(2)), || too_large(count))?;
                return Err(fault);
            }
        }
        basis.sort_unstable();
        Ok(basis)
    }

    /// By the signs, and then by the terms.
    fn split(
        &self,
        basis: Vec<Exponents>,
        factor: &[Exponents],
        support: &HashSet<&Exponents>,
    ) -> Vec<Vec<Exponents>> {
        let parts =
            self.symmetry.split(basis).into_iter().map(|block| self.sparsity.split(block, factor, support));
        parts.inspect(|parts| self.is_split.set(self.is_split.get() || parts.len() > 1)).flatten().collect()
    }

    /// The blocks of a multiplier with all of these monomials, for one inequality.
    pub fn full(
        &self,
        span: &Span,
        condition: &Condition,
        support: &HashSet<&Exponents>,
        graph: &Graph,
    ) -> Result<Vec<Vec<Exponents>>, Fault> {
        let w = condition.rows.clone().map(Exponents::indeterminate);
        let w = w.chain((!condition.is_matrix()).then_some(Exponents::ONE));
        let rows = Vec::from_iter(w.flat_map(|w| self.rows.iter().map(move |y| y.times(&w))));
        let all = rows.iter().flat_map(|y| span.walk(|stem| self.is_reduced(stem)).map(|stem| stem.times(y)));
        let basis = self.collect(all, span.count() * rows.len() as f64, graph)?;
        if condition.is_matrix() {
            return Ok(self.symmetry.split(basis));
        }
        Ok(self.split(basis, &Vec::from_iter(condition.polynomial.monomials().cloned()), support))
    }

    /// The monomials in half the Newton polytope of a polynomial, given the roots of its square terms.
    fn inside(&self, roots: &[&Exponents], graph: &Graph) -> Result<Vec<Exponents>, Fault> {
        let mut of_rows = HashMap::<_, Vec<_>>::new();
        for root in roots {
            let y = root.powers().next_back().map_or(Exponents::ONE, |last| Exponents::new([last]));
            of_rows.entry(y.clone()).or_default().extend(root.over(&y));
        }
        let of_row = |y| Some((y, HalfPolytope::new(of_rows.get(y)?.iter())));
        let polytopes: Vec<_> = self.rows.iter().filter_map(of_row).collect();
        let count = polytopes.iter().map(|(_, polytope)| polytope.span.count()).sum();
        let all = polytopes.iter().flat_map(|(y, polytope)| polytope.monomials().map(|stem| stem.times(y)));
        self.collect(all, count, graph)
    }

    fn by_clique<'a>(&self, all: &'a [Exponents]) -> Vec<Vec<&'a Exponents>> {
        let mut groups = vec![Vec::new(); self.sparsity.cliques.len()];
        all.iter()
            .for_each(|term| self.sparsity.holders(term).into_iter().for_each(|k| groups[k].push(term)));
        groups
    }

    /// The least blocks that can make a polynomial with these monomials.
    pub fn least<'a>(
        &self,
        monomials: impl Iterator<Item = &'a Exponents> + Clone,
        graph: &Graph,
    ) -> Result<Gram, Fault> {
        let roots = self.chart.closure(monomials.clone().filter_map(Exponents::square_root).collect());
        let (mut blocks, support) = (Vec::new(), HashSet::from_iter(monomials));
        for roots in self.by_clique(&roots) {
            let mut basis = self.inside(&roots, graph)?;
            drop_zero_diagonals(&mut basis, &roots.into_iter().cloned().collect());
            blocks.extend(self.split(self.chart.closure(basis), &[Exponents::ONE], &support));
        }
        // Two cliques may give the same block.
        let mut seen = HashSet::new();
        blocks.retain(|block| seen.insert(block.clone()));
        Ok(Gram { products: products(&blocks, graph)?, blocks })
    }
}

/// They are refused as soon as the Newton matrix of a block would not fit in either form: with a row for each
/// monomial, or for each entry beyond those.
pub fn products(blocks: &[Vec<Exponents>], graph: &Graph) -> Result<Positions, Fault> {
    let count = blocks.iter().map(Vec::len).sum::<usize>() as f64;
    let mut all = HashMap::<_, Vec<(usize, usize, usize)>>::new();
    for (block, basis) in blocks.iter().enumerate() {
        let (mut distinct, mut repeated) = (0f64, 0f64);
        for (i, j) in lower_triangle(basis.len()) {
            let positions = all.entry(basis[i].times(&basis[j])).or_default();
            let is_new = positions.last().is_none_or(|&(own, ..)| own != block);
            *if is_new { &mut distinct } else { &mut repeated } += 1.0;
            positions.push((block, i, j));
            if i == j {
                let triangle = bytes_of_reals(distinct.min(repeated).powi(2) / 2.0);
                graph.fit(triangle / NODE_BYTES, || format!("a basis of {count} monomials"))?;
                graph.reserve_terms((basis.len() - j) as f64)?;
            }
        }
    }
    Ok(all.into_iter().collect())
}
