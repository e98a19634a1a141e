//! For the analysis of a model with nonsmooth functions: how each hidden bound stands at the solution.

use nalgebra::DMatrix;

use crate::budget::Budget;
use crate::error::Error;
use crate::linalg::vector::largest;
use crate::linalg::vector::norm;
use crate::model::{Compiled, Regime};
use crate::problem::{NaturalUnits, Point, Problem};

/// Tuning: a norm and its multiplier's room that are both below this, in natural units, vanish together.
const WEAK: f64 = 1e-3;

/// Settles the hidden variables of `point`, and gives it the multipliers that go with the regimes.
/// `found` is the solver's own x, whose bounds have room where nothing presses on them.
pub fn find_regimes(
    model: &Compiled,
    point: &mut Point,
    found: &[f64],
    budget: &Budget,
) -> Result<Vec<Regime>, Error> {
    model.settle(&mut point.x, 0.0);
    let structure = model.structure();
    let own = point.duals.get(..structure.constraints.len());
    if model.hidden.is_empty() || found.len() != point.x.len() || !own.is_some_and(|own| structure.fits(own))
    {
        return Ok(Vec::new());
    }
    let units = NaturalUnits::new(model, &structure, &point.x, budget)?;
    let mut regimes = Vec::new();
    let mut duals = Vec::new();
    for hidden in &model.hidden {
        let variables = hidden.variables.clone();
        let unit = largest(units.variables[variables.clone()].iter().copied());
        let room = largest(variables.clone().map(|i| found[i] - point.x[i])) / unit;
        let own = &point.duals[hidden.constraints.clone()];
        let weight = unit / units.objective;
        if weight * largest(own.iter().flatten().copied()) < room {
            // Halfway, it touches neither its function nor whatever holds it from above.
            for i in variables.clone() {
                point.x[i] = point.x[i].midpoint(found[i]);
            }
            regimes.push(Regime::Slack(point.x[variables.clone()].to_vec()));
            duals.push(DMatrix::zeros(variables.len(), 1));
        } else if hidden.is_norm() {
            let z = &own[0];
            let value = point.x[variables.start] / unit;
            let inside = weight * (z[0] - norm(&z.as_slice()[1..]));
            if value < WEAK && inside < WEAK * weight * z[0] {
                let name = &structure.constraints[hidden.constraints.start].name;
                return Err(Error::Analysis(format!("{name} is zero, but only just held there")));
            }
            regimes.push(if value < inside { Regime::Kink } else { Regime::Smooth });
            duals.push(if value < inside { z.clone() } else { DMatrix::from_element(1, 1, z[0]) });
        } else {
            if hidden.is_of_system() {
                // Nothing is defined on a wall itself.
                point.x[variables.start] = point.x[variables.start].max(found[variables.start]);
            }
            regimes.push(Regime::Plain);
            duals.extend_from_slice(own);
        }
    }
    point.duals.splice(model.hidden[0].constraints.start..structure.constraints.len(), duals);
    Ok(regimes)
}
