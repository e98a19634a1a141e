//! Finds matrix inequalities that are homogeneous in a variable P ⪰ 0, as Lyapunov's is.
//!
//! P = 0 meets them whatever the data, and so does a P that is singular but for the tolerance. What the user asks is
//! whether a definite one does. Any multiple of that does too, so one does if and only if there is a P ⪰ I.

use nalgebra::DMatrix;

use super::compiled::Compiled;
use super::derivatives::outputs::Outputs;
use super::derivatives::tape::Tape;
use super::graph::{Node, ONE, Scalar};
use crate::budget::Budget;
use crate::cones::{Kind, Workspace};
use crate::error::Error;
use crate::linalg::components::Components;
use crate::linalg::dense::Threads;
use crate::linalg::vector::largest;
use crate::problem::{Problem, Sample};

/// Theory: a sum is known to about this share of its terms.
const ROUNDING: f64 = 10.0 * f64::EPSILON;
/// Tuning: the multipliers of constraints that are not at fault are far below this share of the others.
const BLAME: f64 = 1e-6;

pub struct Homogeneous {
    /// The constraints that are variables P ⪰ 0, and all the inequalities that are homogeneous with them.
    blocks: Vec<usize>,
    family: Vec<usize>,
    /// Whether nothing else reads the variables that they are homogeneous in, so that their scale is free.
    pub is_alone: bool,
}

/// The degree of each node in the variables that scale, where it has one.
fn degrees(tape: &Tape, scales: &[bool]) -> Vec<Option<u8>> {
    let mut degrees = vec![Some(0u8); tape.nodes.len()];
    for (id, node) in tape.nodes.iter().enumerate().skip(1) {
        let mut degree = Some(0);
        match node {
            Node::Leaf => degree = Some(u8::from(scales.get(id - 1) == Some(&true))),
            Node::Sum(terms) => {
                let mut each =
                    terms.iter().map(|term| degrees[term.a as usize]?.checked_add(degrees[term.b as usize]?));
                degree = each.next().flatten().filter(|&first| each.all(|other| other == Some(first)));
            }
            _ => node.for_each_input(|input| degree = degree.filter(|_| degrees[input as usize] == Some(0))),
        }
        degrees[id] = degree;
    }
    degrees
}

/// All the variables scale but those that multiply the blocks' own, as a gain does, or stand in a function.
fn scaling_variables(tape: &Tape, is_in_block: &[bool]) -> Vec<bool> {
    let reads_block: Vec<_> = (0..tape.nodes.len())
        .map(|id| tape.gradients.pattern[id].iter().any(|&i| is_in_block[i as usize]))
        .collect();
    let mut is_factor = vec![false; tape.nodes.len()];
    for &id in &tape.nonlinear {
        match &tape.nodes[id as usize] {
            Node::Sum(terms) => {
                for (a, b) in terms
                    .iter()
                    .filter(|term| term.b != ONE)
                    .flat_map(|term| [(term.a, term.b), (term.b, term.a)])
                {
                    is_factor[a as usize] |= reads_block[b as usize] && !reads_block[a as usize];
                }
            }
            node => node.for_each_input(|input| is_factor[input as usize] |= !reads_block[input as usize]),
        }
    }
    let mut scales = vec![true; tape.variables];
    for id in (0..tape.nodes.len()).filter(|&id| is_factor[id]) {
        tape.gradients.pattern[id].iter().for_each(|&i| scales[i as usize] = false);
    }
    scales
}

impl Homogeneous {
    pub fn find(model: &Compiled) -> Option<Self> {
        let (tape, outline) = (model.tape(), &model.outline);
        let own = outline.names.last().map_or(0, |(_, range)| range.end) as u32;
        let rows: Vec<_> = outline.ranges().map(|(_, rows)| &model.outputs.rows[rows]).collect();
        let is_matrix = |k: &usize| outline.constraints[*k].kind.is_matrix() && !rows[*k].is_empty();
        let is_variable = |k: &usize| {
            let constraint = &outline.constraints[*k];
            rows[*k].iter().all(|row| (1..=own).contains(&row.node))
                && constraint.positions().filter(|(i, j)| i == j).count() == constraint.size
        };
        let mut blocks: Vec<_> = (0..model.packing.written).filter(is_matrix).filter(is_variable).collect();
        // The Gram matrices of a proof are often singular by rights.
        if blocks.is_empty()
            || (0..rows.len()).filter(is_matrix).count() == 1
            || !model.packing.proofs.is_empty()
        {
            return None;
        }
        let mut is_in_block = vec![false; tape.variables];
        blocks.iter().flat_map(|&k| rows[k]).for_each(|row| is_in_block[row.node as usize - 1] = true);
        let scales = scaling_variables(&tape, &is_in_block);
        let degrees = degrees(&tape, &scales);
        let is_homogeneous = |k: &usize| {
            outline.constraints[*k].kind != Kind::Zero
                && rows[*k].iter().all(|row| row.is_zero() || degrees[row.node as usize] == Some(1))
        };
        let scaled = |rows: &[Scalar]| -> Vec<usize> {
            let variables = rows.iter().flat_map(|row| &tape.gradients.pattern[row.node as usize]);
            variables.map(|&i| i as usize).filter(|&i| scales[i]).collect()
        };
        // The constraints come first among the vertices, and then the variables.
        let mut family: Vec<_> = (0..rows.len()).filter(is_homogeneous).collect();
        let links = family.iter().flat_map(|&k| scaled(rows[k]).into_iter().map(move |i| (k, i)));
        let groups = Components::new(rows.len() + tape.variables, links.map(|(k, i)| (k, rows.len() + i)));
        let group = |vertex: usize| groups.places[vertex].0;
        let mut is_tested = vec![false; groups.members.len()];
        family
            .iter()
            .filter(|k| is_matrix(k) && blocks.binary_search(k).is_err())
            .for_each(|&k| is_tested[group(k)] = true);
        blocks.retain(|&k| is_tested[group(k)]);
        let mut is_kept = vec![false; groups.members.len()];
        blocks.iter().for_each(|&k| is_kept[group(k)] = true);
        family.retain(|&k| is_kept[group(k)]);
        let others = (0..rows.len())
            .filter(|&k| !is_kept[group(k)])
            .map(|k| rows[k])
            .chain([&model.outputs.objective[..]]);
        let is_alone =
            others.flat_map(scaled).all(|i| !is_kept[group(rows.len() + i)]) && !model.has_domains();
        (!blocks.is_empty()).then_some(Self { blocks, family, is_alone })
    }

    /// Whether `x`, or else identity matrices in the blocks, are inside all those constraints by more than rounding.
    pub fn has_witness(&self, model: &Compiled, x: &[f64]) -> bool {
        let (structure, work) = (model.structure(), &mut Workspace::new(Threads::ONE));
        let ranges: Vec<_> = structure.ranges().collect();
        let mut identities = x.to_vec();
        for (constraint, rows) in self.blocks.iter().map(|&k| &ranges[k]) {
            for ((i, j), row) in constraint.positions().zip(&model.outputs.rows[rows.clone()]) {
                identities[row.node as usize - 1] = f64::from(i == j) / row.coefficient;
            }
        }
        [x, &identities].into_iter().any(|x| {
            let (sample, mut terms) = (Sample::new(model, &structure, x), vec![0.0; structure.rows()]);
            structure
                .jacobian
                .iter()
                .zip(&sample.jacobian)
                .for_each(|(&(row, i), slope)| terms[row] += (slope * x[i]).abs());
            self.family.iter().map(|&k| &ranges[k]).all(|(constraint, rows)| {
                constraint.cone().contains(
                    &sample.rows[rows.clone()],
                    &|row| -ROUNDING * terms[rows.start + row],
                    work,
                )
            })
        })
    }

    /// The model with P ⪰ I for each P ⪰ 0. Unless the scale is free, it has only the homogeneous constraints.
    pub fn with_margins(&self, model: &Compiled, budget: &Budget) -> Result<Compiled, Error> {
        let (mut nodes, mut outline) = (model.tape().nodes.clone(), model.outline.clone());
        let mut outputs = Outputs { rows: Vec::new(), ..model.outputs.clone() };
        outline.constraints.clear();
        for (k, (constraint, rows)) in model.outline.ranges().enumerate() {
            if !self.is_alone && self.family.binary_search(&k).is_err() {
                continue;
            }
            for ((i, j), &(mut row)) in constraint.positions().zip(&model.outputs.rows[rows]) {
                if i == j && self.blocks.binary_search(&k).is_ok() {
                    nodes.push(Node::Sum([Scalar::constant(-1.0).scaled(1.0), row.scaled(1.0)].into()));
                    row = Scalar { coefficient: 1.0, node: nodes.len() as u32 - 1 };
                }
                outputs.rows.push(row);
            }
            outline.constraints.push(constraint.clone());
        }
        let mut start = vec![0.0; outline.variables];
        model.start(&mut start);
        if !self.is_alone {
            outputs.objective = vec![Scalar::ZERO];
        }
        let mut margined = model.rewritten(nodes, outputs, outline, start, budget)?;
        margined.hidden.retain(|_| self.is_alone);
        Ok(margined)
    }

    /// Whether the multipliers of a failure with the margins put any of it on those.
    pub fn is_blamed(&self, duals: &[DMatrix<f64>]) -> bool {
        let (own, most) =
            (largest(self.family.iter().map(|&k| duals[k].amax())), largest(duals.iter().map(DMatrix::amax)));
        own >= BLAME * most
    }

    /// Why the result is no proof. `is_proved` is false if a search only found no definite point.
    pub fn reason(&self, model: &Compiled, is_proved: bool) -> String {
        let name = &model.outline.constraints[self.blocks[0]].name;
        let which =
            if self.blocks.len() == 1 { name.clone() } else { format!("{name} or another such variable") };
        let found = if is_proved { "hold only" } else { "were found to hold only" };
        format!("the homogeneous constraints {found} where {which} is singular, which proves nothing")
    }
}
