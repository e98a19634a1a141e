//! The bounds t on `hinf_norm`, `abscissa` and `spectral_radius`. Their rows are *walls*: nothing is defined
//! beyond them, so the iterates stay inside.

use super::lyapunov::StateMatrix;
use super::nonsmooth::{Bound, Bounds, Convex};
use super::requirement::Requirement;
use crate::error::Error;
use crate::model::graph::algebra::Grid;
use crate::model::graph::dynamics::{Gains, SystemFunction};
use crate::model::graph::function::Function;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::{Elementary, Nonsmooth};
use crate::model::values::factoring::factored;
use crate::model::values::state_space::StateSpace;
use crate::system::time::Time;

/// Tuning: a norm has a row for each variable, since so many peaks can be equally high, but no more than the
/// second number, and then the first number of rows for the peaks that are yet to meet those.
const ROWS: (usize, usize) = (8, 32);

/// Those of inputs that no variable enters, and whether they are constant too.
fn at_rest(inputs: &[Scalar], graph: &mut Graph) -> Option<(Vec<f64>, bool)> {
    let values = inputs.iter().map(|&input| graph.at_rest(input)).collect::<Option<_>>()?;
    Some((values, inputs.iter().all(|input| input.as_constant().is_some())))
}

impl Bounds {
    /// `rows` gives the rows that a new t must keep positive.
    fn wall(
        &mut self,
        function: Nonsmooth,
        inputs: Vec<Scalar>,
        graph: &mut Graph,
        rows: impl FnOnce(Scalar, &mut Graph) -> Result<Vec<Scalar>, Fault>,
    ) -> Result<Scalar, Fault> {
        let value = graph.hidden_variable();
        let requirement = Requirement::wall(String::new(), rows(value, graph)?);
        graph.account.charge(requirement.bytes());
        self.all.push(Bound {
            function,
            convex: Convex::OfSystem,
            argument: Grid::new(inputs.len(), 1, inputs),
            is_complex: false,
            hidden: vec![value.node],
            value,
            requirements: vec![requirement],
        });
        Ok(value)
    }

    /// The abscissa, or in discrete time the spectral radius.
    pub fn growth(&mut self, a: &StateMatrix, graph: &mut Graph) -> Result<Scalar, Fault> {
        let function = if a.time == Time::Discrete { Nonsmooth::SpectralRadius } else { Nonsmooth::Abscissa };
        let name = function.name();
        if a.dynamics.order() == 0 {
            return Err(Fault::Invalid(format!("`{name}` needs at least one pole")));
        }
        match at_rest(&a.inputs, graph) {
            Some((values, true)) => {
                let schur = a
                    .dynamics
                    .schur(&values)
                    .ok_or_else(|| Fault::Invalid("the arithmetic overflows".into()))?;
                Ok(Scalar::constant(a.time.most_growth(&schur)))
            }
            Some((_, false)) => Err(Fault::Fatal(Error::Analysis(format!(
                "the change moves `{name}` of params alone, which may have no derivative"
            )))),
            None => self.wall(function, a.inputs.clone(), graph, |t, graph| Ok(vec![a.margin(t, graph)?])),
        }
    }

    /// Of a system that has a state, an input and an output.
    pub fn hinf_norm(&mut self, system: &StateSpace, graph: &mut Graph) -> Result<Scalar, Fault> {
        let (n, (outputs, inputs)) = (system.order(), system.shape());
        // The work goes by the number of inputs.
        if inputs > outputs {
            return self.hinf_norm(&system.transpose(graph)?, graph);
        }
        let a = StateMatrix::new(n, &system.a, Time::of(system.sample_time), graph)?;
        let blocks = [((0, n), &system.b), ((n, 0), &system.c), ((n, n), &system.d)];
        let (others, rest) =
            factored((n + outputs, n + inputs), &blocks.map(|(at, block)| (at, block.clone())), graph)?;
        let (all, ends) = ([a.inputs, rest].concat(), inputs + outputs);
        let rows = ROWS.0 + ROWS.1.min(graph.variables - usize::from(graph.has_time()));
        let function =
            SystemFunction::gains(a.dynamics, a.time, Gains::new(others, rows), graph.account.threads());
        let Some((mut values, is_constant)) = at_rest(&all, graph) else {
            return self.wall(Nonsmooth::HinfNorm, all.clone(), graph, |t, graph| {
                // Unlike t less the gain, this is smooth where the gain is zero.
                let reciprocal = graph.power(t, Scalar::constant(-1.0))?;
                let squares = graph.call_system(function, [all, vec![t]].concat(), ends)?;
                Ok(squares
                    .iter()
                    .map(|square| graph.sum([t.scaled(1.0), square.negated().times(reciprocal)]))
                    .collect())
            });
        };
        values.push(0.0);
        let unstable = || Fault::Invalid("the system is not stable".into());
        let gains = function.gains_at(&values).ok_or_else(unstable)?;
        gains.certify();
        let norm = Scalar::constant(gains.norm());
        if is_constant {
            return Ok(norm);
        }
        // The first row then follows the highest peak.
        gains.refocus();
        let square = graph.call_system(function, [all, vec![norm]].concat(), ends)?[0];
        graph.apply(Function::Elementary(Elementary::Sqrt), &[square])
    }
}
