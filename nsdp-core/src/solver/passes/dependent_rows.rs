//! Drops the affine equalities that depend on the others. If one contradicts them, their weighted
//! sum is a constant that is not zero, and that is all that is left of the problem.

use std::rc::Rc;

use super::affine_part::drop_objective;
use super::pass::Pass;
use super::selection::{OldRow, Selection, Selector, old_rows};
use super::stage::Stage;
use crate::cones::Kind;
use crate::linalg::echelon::{Row, dependent_rows};
use crate::problem::Point;
use crate::solver::functions::Functions;

/// Tuning: data with few digits disagree by less than this share, and the certificate judges that.
const CONTRADICTION: f64 = 1e-5;

pub struct DependentRows {
    selection: Selection,
    dropped: usize,
    /// The weights of a contradiction, if there is one. The first is one, and stands for the sum.
    contradiction: Vec<(OldRow, f64)>,
}

impl Pass for DependentRows {
    fn apply(stage: &mut Stage) -> Option<Self> {
        let structure = stage.structure();
        let equalities: Vec<_> = (structure.ranges().enumerate())
            .filter(|(_, (constraint, _))| constraint.kind == Kind::Zero)
            .flat_map(|(index, (constraint, rows))| old_rows(index, constraint, rows))
            .filter(|old| structure.affine_rows[old.row])
            .collect();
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
            return Some(Self::contradict(stage, contradiction, worst.1.constant));
        }
        let mut is_implied = vec![false; structure.rows()];
        for &(index, _) in &dependence.rows {
            is_implied[equalities[index].row] = true;
        }
        let selector = Selector::keep_parts(structure, |part| !is_implied[part.start]);
        Some(Self {
            selection: selector.apply(stage),
            dropped: dependence.rows.len(),
            contradiction: Vec::new(),
        })
    }

    fn summary(&self) -> String {
        if self.contradiction.is_empty() {
            return format!("dependent equalities dropped: {}", self.dropped);
        }
        "the equalities contradict each other".into()
    }

    fn backward(&self, point: Point) -> Point {
        let mut point = self.selection.backward(point);
        if let [(sum, _), others @ ..] = &self.contradiction[..] {
            let multiplier = point.duals[sum.constraint][sum.position];
            for (old, weight) in others {
                point.duals[old.constraint][old.position] = multiplier * weight;
            }
        }
        point
    }

    fn forward(&self, point: Point) -> Point {
        self.selection.forward(point)
    }
}

impl DependentRows {
    fn contradict(stage: &mut Stage, contradiction: Vec<(OldRow, f64)>, sum: f64) -> Self {
        let mut selector = Selector::default();
        selector.keep_entries(Kind::Zero, vec![contradiction[0].0]);
        let selection = selector.apply(stage);
        drop_objective(stage);
        stage.replace(Constant { sum, model: stage.functions() }, Rc::clone(stage.structure()));
        Self { selection, dropped: 0, contradiction }
    }
}

struct Constant<'a> {
    sum: f64,
    model: Rc<dyn Functions + 'a>,
}

impl Functions for Constant<'_> {
    fn values(&self, _: &[f64], rows: &mut [f64]) -> f64 {
        rows.fill(self.sum);
        0.0
    }

    fn derivatives(&self, _: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        gradient.fill(0.0);
        jacobian.fill(0.0);
    }

    /// Its pattern is empty.
    fn hessian(&self, _: &[f64], _: f64, _: &[f64], _: &mut [f64]) {}

    fn model_objective(&self, x: &[f64]) -> f64 {
        self.model.model_objective(x)
    }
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
            assert_eq!(DependentRows::apply(&mut stage).unwrap().dropped, 2);
            assert_eq!(stage.structure().rows(), 5);
        });
    }

    #[test]
    fn a_contradiction_is_all_that_is_left() {
        with_stage(&Repeated { miss: 1.0 }, |mut stage| {
            DependentRows::apply(&mut stage).unwrap();
            assert_eq!(outline(&stage), [(Kind::Zero, 1)]);
            assert!(stage.is_constant(0) && stage.expansion().values[0].abs() > 0.3);
        });
    }
}
