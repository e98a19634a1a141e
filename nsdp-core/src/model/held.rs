//! A model that is linear once some variables are held: a controller, or a level that is its objective.

use nalgebra::DMatrix;

use super::compiled::Compiled;
use super::derivatives::outputs::Outputs;
use super::graph::{Node, ONE, Scalar};
use crate::budget::Budget;
use crate::error::Error;
use crate::problem::{Problem, Sample};

pub struct Level {
    pub variable: usize,
    /// 1 if a larger one is better, and else -1.
    pub sign: f64,
    /// By how much the objective changes with it.
    pub slope: f64,
}

impl Level {
    /// Only for a nonlinear model with sums of squares.
    pub fn find(model: &Compiled) -> Option<Self> {
        let (tape, &[objective]) = (model.tape(), &model.outputs.objective[..]) else { return None };
        let (&[variable], &[slope]) = tape.gradients.of(objective.node) else { return None };
        let applies = tape.affine[objective.node as usize]
            && !model.packing.proofs.is_empty()
            && Held::new(model, |i| i == variable as usize).makes_linear(model);
        let slope = objective.coefficient * slope;
        applies.then(|| Self { variable: variable as usize, sign: -slope.signum(), slope: slope.abs() })
    }

    /// Scales the multipliers of a contradiction just beyond x, so that they balance the objective there.
    pub fn balance(&self, model: &Compiled, x: &[f64], duals: &mut [DMatrix<f64>]) {
        let structure = model.structure();
        let (sample, weights) = (Sample::new(model, &structure, x), structure.row_multipliers(duals));
        let entries =
            structure.jacobian.iter().zip(&sample.jacobian).filter(|((_, i), _)| *i == self.variable);
        let pull: f64 = entries.map(|(&(row, _), slope)| weights[row] * slope).sum();
        let factor =
            Some(sample.gradient[self.variable] / pull).filter(|factor| factor.is_normal() && *factor > 0.0);
        duals.iter_mut().for_each(|dual| *dual *= factor.unwrap_or(1.0));
    }

    /// The question whether the model can be met at the level of x.
    pub fn hold(&self, model: &Compiled, x: &[f64], budget: &Budget) -> Result<Compiled, Error> {
        let held = Held::new(model, |i| i == self.variable);
        held.restate(model, x, &[Scalar { coefficient: 0.0, node: ONE }], budget)
    }
}

/// For each node: whether it reads only variables that are held.
pub struct Held(Vec<bool>);

impl Held {
    pub fn new(model: &Compiled, is_held: impl Fn(usize) -> bool) -> Self {
        let tape = model.tape();
        let reads_held = |id: usize| tape.gradients.pattern[id].iter().all(|&i| is_held(i as usize));
        Self((0..tape.nodes.len()).map(reads_held).collect())
    }

    /// Whether the model is linear then, and only then.
    pub fn makes_linear(&self, model: &Compiled) -> bool {
        let (tape, Self(is_held)) = (model.tape(), self);
        let is_linear = |&id: &u32| match &tape.nodes[id as usize] {
            Node::Sum(terms) => terms.iter().all(|term| is_held[term.a as usize] || is_held[term.b as usize]),
            _ => is_held[id as usize],
        };
        !tape.nonlinear.is_empty() && tape.nonlinear.iter().all(is_linear)
    }

    /// The model with those variables at their values in x. It no longer reads them.
    pub fn apply(&self, model: &Compiled, x: &[f64], budget: &Budget) -> Result<Compiled, Error> {
        self.restate(model, x, &model.outputs.objective, budget)
    }

    fn restate(
        &self,
        model: &Compiled,
        x: &[f64],
        objective: &[Scalar],
        budget: &Budget,
    ) -> Result<Compiled, Error> {
        model.tape_mut().evaluate(x);
        let tape = model.tape();
        let held = |scalar @ Scalar { coefficient, node }: Scalar| {
            if self.0[node as usize] {
                Scalar::constant(coefficient * tape.values[node as usize])
            } else {
                scalar
            }
        };
        let mut nodes = tape.nodes.clone();
        for terms in
            nodes.iter_mut().filter_map(|node| if let Node::Sum(terms) = node { Some(terms) } else { None })
        {
            for term in terms.iter_mut() {
                *term = held(Scalar { coefficient: term.coefficient, node: term.a })
                    .times(held(Scalar { coefficient: 1.0, node: term.b }));
            }
        }
        let rows = model.outputs.rows.iter().copied().map(held).collect();
        let objective = objective.iter().copied().map(held).collect();
        let outputs = Outputs { objective, rows, ..model.outputs.clone() };
        model.rewritten(nodes, outputs, model.outline.clone(), vec![0.0; x.len()], budget)
    }
}
