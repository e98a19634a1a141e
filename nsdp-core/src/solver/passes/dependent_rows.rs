//! Drops the affine equalities that depend on the others. If one contradicts them, their weighted
//! sum is a constant that is not zero, and that is all that is left of the problem.

use std::rc::Rc;

use super::affine::Affine;
use super::selection::{OldRow, Selector, affine_rows};
use super::stage::{Postsolve, Stage};
use crate::cones::Kind;
use crate::linalg::echelon::{Row, dependent_rows};
use crate::problem::Point;

/// Tuning: data with few digits disagree by less than this share, and the certificate judges that.
const CONTRADICTION: f64 = 1e-5;

/// The weight of each equality. The first is one, and stands for the sum.
struct Contradiction(Vec<(OldRow, f64)>);

pub fn apply(stage: &mut Stage) -> Option<String> {
    let structure = stage.structure();
    let equalities: Vec<_> = affine_rows(structure, Kind::Zero).collect();
    if equalities.len() < 2 {
        return None;
    }
    let expansion = stage.expansion();
    let in_natural_units = |&OldRow { row, .. }: &OldRow| {
        let scaled = |&(i, slope): &(u32, f64)| (i, slope * stage.variable_units[i as usize].natural);
        Row::new(expansion.slopes[row].iter().map(scaled).collect(), expansion.values[row])
    };
    let rows: Vec<_> = equalities.iter().map(in_natural_units).collect();
    let dependence = dependent_rows(&rows, structure.variables);
    let miss = |(index, rest): &(usize, Row)| {
        rest.constant.abs() / (rest.terms[1] + stage.row_units[equalities[*index].row].natural)
    };
    let worst = dependence.rows.iter().max_by(|a, b| miss(a).total_cmp(&miss(b)))?;
    if miss(worst) > CONTRADICTION {
        let weights = dependence.combination(worst).into_iter();
        let contradiction = weights.map(|(index, weight)| (equalities[index], weight)).collect();
        contradict(stage, contradiction, worst.1.constant);
        return Some("the equalities contradict each other".into());
    }
    let mut is_implied = vec![false; structure.rows()];
    for &(index, _) in &dependence.rows {
        is_implied[equalities[index].row] = true;
    }
    Selector::keep_parts(structure, |part| !is_implied[part.start]).apply(stage);
    Some(format!("dependent equalities dropped: {}", dependence.rows.len()))
}

impl Postsolve for Contradiction {
    fn backward(&self, mut point: Point) -> Point {
        let (sum, _) = self.0[0];
        let multiplier = point.duals[sum.constraint][sum.position];
        for (old, weight) in &self.0[1..] {
            point.duals[old.constraint][old.position] = multiplier * weight;
        }
        point
    }

    fn forward(&self, point: Point) -> Point {
        point
    }
}

fn contradict(stage: &mut Stage, contradiction: Vec<(OldRow, f64)>, sum: f64) {
    let mut selector = Selector::default();
    selector.keep_entries(Kind::Zero, vec![contradiction[0].0]);
    stage.record(Contradiction(contradiction));
    selector.drops_objective = true;
    selector.apply(stage);
    let (model, mut constant) = (stage.functions(), Affine::new(0.0, vec![0.0; stage.start.len()]));
    constant.push(sum, &[]);
    let constraints = stage.structure().constraints.clone();
    Rc::new(constant).install(stage, constraints, move |x| model.model_objective(x));
}

#[cfg(test)]
mod tests {
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::solver::passes::testing::{outline, with_stage};

    nsdp_problem! {
        struct Repeated {
            params { miss: Scalar }
            vars { x: Scalar = 3, y: Scalar, z: Scalar }
            subject_to {
                [x + 1e-9 * y - 1, 1e9 * x - y, 2 * x - 1] == 0;
                [x + z, 3 * x + 3 * z + miss, x * z, 2 * x * z] == 0;
            }
        }
    }

    #[test]
    fn only_affine_equalities_go() {
        with_stage(&Repeated { miss: 0.0 }, |mut stage| {
            assert_eq!(apply(&mut stage).unwrap(), "dependent equalities dropped: 2");
            assert_eq!(stage.structure().rows(), 5);
        });
    }

    #[test]
    fn a_contradiction_is_all_that_is_left() {
        with_stage(&Repeated { miss: 1.0 }, |mut stage| {
            apply(&mut stage).unwrap();
            assert_eq!(outline(&stage), [(Kind::Zero, 1)]);
            assert!(stage.is_constant(0) && stage.expansion().values[0].abs() > 0.3);
        });
    }
}
