//! L D L' of a sparse indefinite matrix, by the multifrontal method of Duff and Reid.
//!
//! A row with no stable pivot in its own front is delayed to the next one. So the factors are accurate
//! and D has the matrix's inertia, whatever its diagonal. `faer` pivots only within a front.

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use super::dense::Threads;
use super::front::{Front, Inertia, Pivot};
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
    /// How many constraints' rows first appear at each node.
    new_constraints: Vec<usize>,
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
    fn new(
        pattern: &Lists<usize>,
        variables: usize,
        nodes: &SymbolicSupernodalCholesky<usize>,
        order: &[usize],
    ) -> Self {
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
        let mut is_new: Vec<_> = (0..order.len()).map(|row| row >= variables).collect();
        let new_constraints = (0..count)
            .map(|node| {
                own[node]
                    .iter()
                    .chain(&border[node])
                    .filter(|&&row| std::mem::take(&mut is_new[row as usize]))
                    .count()
            })
            .collect();
        let node_of = &node_of;
        let column = |j: usize| {
            let entry = move |(slot, &i): (usize, &usize)| {
                (node_of[i].min(node_of[j]), [i, j, slot].map(|k| k as u32))
            };
            pattern.range(j).zip(&pattern[j]).map(entry)
        };
        Self {
            entries: Lists::group(count, (0..pattern.len()).flat_map(column)),
            own,
            border,
            children,
            new_constraints,
        }
    }
}

impl Multifrontal {
    /// The rows after the `variables` are those of constraints.
    pub fn new(
        pattern: &Lists<usize>,
        variables: usize,
        nodes: &SymbolicSupernodalCholesky<usize>,
        order: &[usize],
    ) -> Self {
        Self {
            tree: Tree::new(pattern, variables, nodes, order),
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

    /// Fails unless there is one negative eigenvalue for each constraint.
    pub fn factorize(&mut self, values: &[f64], threads: Threads) -> Result<(), Inertia> {
        self.indices.clear();
        self.eliminated.clear();
        self.factor.clear();
        self.pivots.clear();
        // More negative pivots than constraints so far show a negative curvature that no later one forbids.
        let mut negative_left = 0;
        for node in 0..self.contributions.len() {
            let summed = self.assemble(node, values);
            negative_left += self.tree.new_constraints[node];
            vectorized(
                #[inline(always)]
                || self.front.eliminate(summed, &mut self.pivots, &mut negative_left, threads),
            )?;
            self.store(node, summed);
        }
        let is_whole = self.eliminated.iter().sum::<usize>() == self.places.len();
        if is_whole && negative_left == 0 { Ok(()) } else { Err(Inertia::Singular) }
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
