//! Tells the user which variables run off while the objective stands still.

use crate::linalg::vector::max_norm;
use crate::solver::certify::Original;

/// Tuning: a variable counts as growing if its largest entry rose by this factor.
const GROWTH: f64 = 1.5;
/// Tuning: the most variables that are named.
const MOST_NAMED: usize = 3;

/// An x of the model as written, from so many steps before the end of a run.
pub struct Drift {
    pub earlier: Vec<f64>,
    pub steps: usize,
}

impl Drift {
    /// What has changed on the way to `x`, if any variable has grown.
    pub fn describe(&self, original: Original, x: &[f64]) -> Option<String> {
        let Original { problem, structure, .. } = original;
        let mut growing: Vec<_> = structure
            .named_variables()
            .into_iter()
            .map(|(name, range)| (name, max_norm(&x[range.clone()]), max_norm(&self.earlier[range])))
            .filter(|&(_, now, earlier)| earlier > 0.0 && now > GROWTH * earlier)
            .collect();
        growing.sort_by(|a, b| (b.1 / b.2).total_cmp(&(a.1 / a.2)));
        let named = growing.iter().take(MOST_NAMED);
        let named: Vec<_> = named
            .map(|(name, now, earlier)| format!("`{name}` grew from {earlier:.1e} to {now:.1e}"))
            .collect();
        let objective = |x: &[f64]| problem.values(x, &mut vec![0.0; structure.rows()]);
        (!named.is_empty()).then(|| {
            format!(
                "in the last {} iterations {}, while the objective moved by {:.1e}, so the optimum may not be attained",
                self.steps,
                named.join(" and "),
                (objective(x) - objective(&self.earlier)).abs()
            )
        })
    }
}
