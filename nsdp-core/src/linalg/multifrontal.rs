//! L D L' of a sparse indefinite matrix, by the multifrontal method of Duff and Reid.
//!
//! A row with no stable pivot in its own front is delayed to the next one. So the factors are accurate
//! and D has the matrix's inertia, whatever its diagonal. `faer` pivots only within a front.

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use super::dense::Threads;
use super::front::{Front, Pivot, Singular};
use super::sparse::Lists;
use super::vector::vectorized;

/// An entry of the matrix: its two rows, and where its value stands.
type Entry = [u32; 3];

/// The assembly tree. Each node comes after its children.
struct Tree {
    /// The rows that are eliminated at each node, unless they are delayed.
    own: Lists<u32>,
    /// Those that they update.
    border: Lists<u32>,
    children: Lists<u32>,
    entries: Lists<Entry>,
}

/// What a front leaves to its parent.
#[derive(Clone, Default)]
struct Contribution {
    /// The delayed rows come first.
    indices: Vec<u32>,
    delayed: usize,
    /// The lower triangle, by columns.
    values: Vec<f64>,
}

pub(super) struct Multifrontal {
    tree: Tree,
    contributions: Vec<Contribution>,
    /// Those that have been added to their parents, for their room.
    spare: Vec<Contribution>,
    front: Front,
    /// Where each row stands in the front.
    places: Vec<u32>,
    /// For each front: its rows, and how many of them it eliminated.
    indices: Lists<u32>,
    eliminated: Vec<usize>,
    /// The columns of L below the diagonal, one after another.
    factor: Vec<f64>,
    pivots: Vec<Pivot>,
}

impl Tree {
    /// `order` lists the rows as `nodes` numbers them.
    fn new(pattern: &Lists<usize>, nodes: &SymbolicSupernodalCholesky<usize>, order: &[usize]) -> Self {
        let count = nodes.n_supernodes();
        let rows = |ranks: &[usize]| ranks.iter().map(|&rank| order[rank] as u32).collect::<Vec<_>>();
        let (mut own, mut border) = (Lists::new(), Lists::new());
        let mut node_of = vec![0; order.len()];
        for (node, (&begin, &end)) in nodes.supernode_begin().iter().zip(nodes.supernode_end()).enumerate() {
            own.push(order[begin..end].iter().map(|&row| row as u32));
            border.push(rows(nodes.supernode(node).pattern()));
            for &row in &order[begin..end] {
                node_of[row] = node;
            }
        }
        let parent = |node: usize| border[node].iter().map(|&row| node_of[row as usize]).min();
        let children = Lists::group(count, (0..count).filter_map(|node| Some((parent(node)?, node as u32))));
        let node_of = &node_of;
        let column = |j: usize| {
            let entry = move |(slot, &i): (usize, &usize)| {
                (node_of[i].min(node_of[j]), [i, j, slot].map(|k| k as u32))
            };
            pattern.range(j).zip(&pattern[j]).map(entry)
        };
        Self { entries: Lists::group(count, (0..pattern.len()).flat_map(column)), own, border, children }
    }
}

impl Multifrontal {
    pub fn new(pattern: &Lists<usize>, nodes: &SymbolicSupernodalCholesky<usize>, order: &[usize]) -> Self {
        Self {
            tree: Tree::new(pattern, nodes, order),
            contributions: vec![Contribution::default(); nodes.n_supernodes()],
            spare: Vec::new(),
            front: Front::default(),
            places: vec![0; order.len()],
            indices: Lists::new(),
            eliminated: Vec::new(),
            factor: Vec::new(),
            pivots: Vec::new(),
        }
    }

    /// Returns the number of negative eigenvalues.
    pub fn factorize(&mut self, values: &[f64], threads: Threads) -> Result<usize, Singular> {
        self.indices = Lists::new();
        self.eliminated.clear();
        self.factor.clear();
        self.pivots.clear();
        for node in 0..self.contributions.len() {
            let summed = self.assemble(node, values);
            vectorized(
                #[inline(always)]
                || self.front.eliminate(summed, &mut self.pivots, threads),
            )?;
            self.store(node, summed);
        }
        if self.eliminated.iter().sum::<usize>() < self.places.len() {
            return Err(Singular);
        }
        Ok(self.pivots.iter().filter(|pivot| !matches!(pivot, Pivot::Single(_, 0.0..))).count())
    }

    /// Returns how many of the front's rows are fully summed.
    fn assemble(&mut self, node: usize, values: &[f64]) -> usize {
        let Self { tree, contributions, spare, front, places, .. } = self;
        front.indices.clear();
        front.indices.extend(&tree.own[node]);
        for &child in &tree.children[node] {
            let Contribution { indices, delayed, .. } = &contributions[child as usize];
            front.indices.extend(&indices[..*delayed]);
        }
        let summed = front.indices.len();
        front.indices.extend(&tree.border[node]);
        front.clear();
        for (place, &row) in front.indices.iter().enumerate() {
            places[row as usize] = place as u32;
        }
        for &[i, j, slot] in &tree.entries[node] {
            front.add(places[i as usize], places[j as usize], values[slot as usize]);
        }
        for &child in &tree.children[node] {
            let mut contribution = std::mem::take(&mut contributions[child as usize]);
            for index in &mut contribution.indices {
                *index = places[*index as usize];
            }
            front.extend_add(&contribution.indices, &contribution.values);
            spare.push(contribution);
        }
        summed
    }

    fn store(&mut self, node: usize, summed: usize) {
        let front = &self.front;
        let (n, done) = (front.indices.len(), front.done);
        self.indices.push(front.indices.iter().copied());
        self.eliminated.push(done);
        for j in 0..done {
            self.factor.extend_from_slice(&front.column(j)[1..]);
        }
        let contribution = &mut self.contributions[node];
        if let Some(spare) = self.spare.pop() {
            *contribution = spare;
        }
        front.indices[done..].clone_into(&mut contribution.indices);
        contribution.delayed = summed - done;
        contribution.values.clear();
        for j in done..n {
            contribution.values.extend_from_slice(front.column(j));
        }
    }

    pub fn solve(&self, x: &mut [f64]) {
        let mut factor = self.factor.as_slice();
        for (node, &done) in self.eliminated.iter().enumerate() {
            let rows = &self.indices[node];
            for j in 0..done {
                let (column, rest) = factor.split_at(rows.len() - j - 1);
                let known = x[rows[j] as usize];
                for (&i, entry) in rows[j + 1..].iter().zip(column) {
                    x[i as usize] -= entry * known;
                }
                factor = rest;
            }
        }
        for &pivot in &self.pivots {
            match pivot {
                Pivot::Single(i, inverse) => x[i as usize] *= inverse,
                Pivot::Pair(rows, [a, b, c]) => {
                    let [i, j] = rows.map(|row| row as usize);
                    (x[i], x[j]) = (a * x[i] + b * x[j], b * x[i] + c * x[j]);
                }
            }
        }
        let mut factor = self.factor.as_slice();
        for (node, &done) in self.eliminated.iter().enumerate().rev() {
            let rows = &self.indices[node];
            for j in (0..done).rev() {
                let (rest, column) = factor.split_at(factor.len() - (rows.len() - j - 1));
                // The latest unknown comes last, so that the sum need not wait for it.
                let terms = rows[j + 1..].iter().zip(column).rev();
                x[rows[j] as usize] -= terms.map(|(&i, entry)| entry * x[i as usize]).sum::<f64>();
                factor = rest;
            }
        }
    }
}
