//! For the analysis of a solution that a hidden constraint holds at the edge of a domain.

use nalgebra::DMatrix;

use crate::budget::Budget;
use crate::error::Error;
use crate::linalg::decompose::least_eigenvalue;
use crate::model::{Compiled, Inputs, build_with_domains};
use crate::problem::{Point, Problem, Structure};

/// Theory: one row in two builds of a model differs by rounding alone, far below this share.
const SAME_ROW: f64 = 1e-9;

pub struct Edge {
    /// The model with its domains.
    pub guarded: Compiled,
    /// How many of its constraints are the model's own.
    written: usize,
    /// The name of a hidden constraint that binds.
    domain: String,
    x: Vec<f64>,
}

/// The value of each constraint.
fn values(problem: &dyn Problem, structure: &Structure, x: &[f64]) -> Vec<DMatrix<f64>> {
    let mut rows = vec![0.0; structure.rows()];
    problem.values(x, &mut rows);
    structure.ranges().map(|(constraint, range)| constraint.assemble(&rows[range])).collect()
}

impl Edge {
    /// `None` unless a constraint after the `written` ones holds, by less than its multiplier.
    pub fn find(
        inputs: &Inputs,
        point: &Point,
        written: usize,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        if point.duals.len() <= written {
            return Ok(None);
        }
        let guarded = build_with_domains(inputs, budget)?;
        let structure = guarded.structure();
        if !structure.fits(&point.duals) {
            return Ok(None);
        }
        let values = values(&guarded, &structure, &point.x);
        let binds = |&k: &usize| (0.0..point.duals[k].amax()).contains(&least_eigenvalue(&values[k]));
        let domain = (written..values.len()).find(binds).map(|k| structure.constraints[k].name.clone());
        Ok(domain.map(|domain| Self { guarded, written, domain, x: point.x.clone() }))
    }

    /// The model with its domains and the rates of `inputs`, if it hides the same constraints.
    pub fn extended(&self, inputs: &Inputs, budget: &Budget) -> Result<Compiled, Error> {
        let extended = build_with_domains(inputs, budget)?;
        let before = values(&self.guarded, &self.guarded.structure(), &self.x);
        let after = values(&extended, &extended.structure(), &[&self.x[..], &[0.0]].concat());
        let is_same = |(a, b): (&DMatrix<f64>, &DMatrix<f64>)| {
            a.shape() == b.shape() && (a - b).amax() <= SAME_ROW * (1.0 + a.amax())
        };
        if before.len() == after.len() && before.iter().zip(&after).skip(self.written).all(is_same) {
            return Ok(extended);
        }
        Err(Error::Analysis(
            "this change needs the domains as constraints of the model, such as `x >= 0`".into(),
        ))
    }

    /// Adds the likely cause to a failure of the analysis.
    pub fn blame(&self, error: Error) -> Error {
        let Error::Analysis(cause) = error else { return error };
        Error::Analysis(format!("the solution lies at the edge of {}, and {cause}", self.domain))
    }
}
