//! Restates a built model in other variables z, with x = origin + T z.

use nalgebra::{DMatrix, DVector};

use super::compiled::Compiled;
use super::graph::{Node, ONE, Scalar};
use crate::budget::Budget;
use crate::error::Error;
use crate::problem::Problem;

/// Tuning: a start that is within this share of a number, from which the model measures it, is beside that number.
const BESIDE: f64 = 0.125;

/// Some variables, and their part of T, which is upper triangular.
pub struct Group {
    pub variables: Vec<usize>,
    pub basis: DMatrix<f64>,
}

pub struct Coordinates {
    /// As far as it is not zero.
    pub(super) origin: Vec<f64>,
    pub(super) groups: Vec<Group>,
}

/// The variables of the model's own that no matrix reads, whose structure would be lost. The blocks with the
/// numbers `plain` have none to lose.
pub(super) fn free_variables(model: &Compiled, plain: &[usize]) -> Vec<bool> {
    let (tape, outline) = (model.tape(), &model.outline);
    let own = outline.names.last().map_or(0, |(_, range)| range.end);
    let mut is_free: Vec<_> = (0..tape.variables).map(|i| i < own).collect();
    let blocks = outline
        .ranges()
        .enumerate()
        .filter(|(k, (it, _))| it.kind.is_matrix() && plain.binary_search(k).is_err());
    let entries = blocks.flat_map(|(_, (_, rows))| &model.outputs.rows[rows]).map(|row| row.node as usize);
    for node in entries.chain(tape.matrices.iter().map(|state| state.node)) {
        tape.gradients.pattern[node].iter().for_each(|&i| is_free[i as usize] = false);
    }
    is_free
}

impl Coordinates {
    /// Measures from the start each variable that the model's nonlinear terms read only by its distance from a
    /// number near that, as in (T - 293)³. Its size would else be taken for its range, and every tolerance with it.
    pub fn about_start(model: &Compiled, start: &[f64]) -> Option<Self> {
        start.iter().any(|&x| x != 0.0).then(|| model.tape_mut().evaluate(start))?;
        let tape = model.tape();
        let (mut is_curved, mut is_measured) = (vec![false; tape.nodes.len()], vec![false; tape.nodes.len()]);
        for &id in &tape.nonlinear {
            match &tape.nodes[id as usize] {
                Node::Sum(terms) => {
                    let factors = terms.iter().filter(|term| term.b != ONE).flat_map(|term| [term.a, term.b]);
                    factors.for_each(|factor| is_curved[factor as usize] = true)
                }
                node => node.for_each_input(|input| is_curved[input as usize] = true),
            }
        }
        for id in (start.len() + 1..tape.nodes.len()).rev() {
            match (&tape.nodes[id], tape.gradients.of(id as u32)) {
                _ if !is_curved[id] => {}
                (_, (&[i], &[slope]))
                    if tape.affine[id]
                        && tape.values[id].abs() < BESIDE * (slope * start[i as usize]).abs() =>
                {
                    is_measured[i as usize] = true
                }
                (node, _) => node.for_each_input(|input| is_curved[input as usize] = true),
            }
        }
        let is_free = free_variables(model, &[]);
        let origin =
            |i: usize| if is_free[i] && is_measured[i] && !is_curved[i + 1] { start[i] } else { 0.0 };
        let origin: Vec<_> = (0..start.len()).map(origin).collect();
        origin.iter().any(|&x| x != 0.0).then_some(Self { origin, groups: Vec::new() })
    }

    fn map(&self, x: &mut [f64], map: impl Fn(&DMatrix<f64>, DVector<f64>) -> DVector<f64>) {
        for Group { variables, basis } in &self.groups {
            let own = DVector::from_iterator(variables.len(), variables.iter().map(|&i| x[i]));
            variables.iter().zip(&map(basis, own)).for_each(|(&i, &entry)| x[i] = entry);
        }
    }

    /// From a change of z to that of x.
    pub fn change_to_model(&self, x: &mut [f64]) {
        self.map(x, |basis, z| basis * z);
    }

    /// From z to x.
    pub fn to_model(&self, x: &mut [f64]) {
        self.change_to_model(x);
        x.iter_mut().zip(&self.origin).for_each(|(x, origin)| *x += origin);
    }

    /// From x to z.
    pub fn to_own(&self, x: &mut [f64]) {
        x.iter_mut().zip(&self.origin).for_each(|(x, origin)| *x -= origin);
        self.map(x, |basis, x| basis.solve_upper_triangular(&x).unwrap_or(x));
    }

    /// The same model in z. Each affine node is written out in those, so that nothing cancels in its value.
    pub fn apply(&self, model: &Compiled, budget: &Budget) -> Result<Compiled, Error> {
        let mut start = vec![0.0; model.outline.variables];
        self.to_model(&mut start);
        model.tape_mut().evaluate(&start);
        let (tape, first) = (model.tape(), model.outline.variables + 1);
        let mut places = vec![None; tape.variables];
        for (number, group) in self.groups.iter().enumerate() {
            group.variables.iter().enumerate().for_each(|(k, &i)| places[i] = Some((number, k)));
        }
        let form = |id: usize| {
            let (variables, slopes) = tape.gradients.of(id as u32);
            let mut sum = std::collections::BTreeMap::from([(ONE, tape.values[id])]);
            for (&i, &slope) in variables.iter().zip(slopes) {
                let Some((number, k)) = places[i as usize] else {
                    sum.insert(i + 1, slope);
                    continue;
                };
                let Group { variables, basis } = &self.groups[number];
                (k..variables.len())
                    .for_each(|j| *sum.entry(variables[j] as u32 + 1).or_default() += slope * basis[(k, j)]);
            }
            let terms = sum.into_iter().filter(|&(_, coefficient)| coefficient != 0.0);
            Node::Sum(terms.map(|(node, coefficient)| Scalar { coefficient, node }.scaled(1.0)).collect())
        };
        let moves = |id: usize| {
            tape.gradients.pattern[id]
                .iter()
                .any(|&i| places[i as usize].is_some() || start[i as usize] != 0.0)
        };
        let (mut nodes, mut numbers) =
            (tape.nodes[..first].to_vec(), Vec::from_iter(ONE..tape.nodes.len() as u32));
        for id in (1..tape.nodes.len()).filter(|&id| id >= first || moves(id)) {
            numbers[id] = nodes.len() as u32;
            nodes.push(if tape.affine[id] && moves(id) {
                form(id)
            } else {
                tape.nodes[id].clone().renumbered(&numbers)
            });
        }
        model.start(&mut start);
        self.to_own(&mut start);
        model.rewritten(nodes, model.outputs.renumbered(&numbers), model.outline.clone(), start, budget)
    }
}
