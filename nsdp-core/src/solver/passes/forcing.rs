//! Finds the inequalities and the diagonal entries that the other affine rows force to be zero.

use std::collections::HashMap;

use super::selection::{OldRow, old_rows};
use super::stage::Stage;
use crate::cones::Kind;

/// Theory: a sum that is below this share of its terms is rounding alone.
const ROUNDING: f64 = 1e-14;

/// Rows whose weighted sum is zero for every x. Those that cannot be negative have positive weights,
/// so each of them is zero wherever the constraints hold.
pub struct Identity {
    /// The first cannot be negative, and is in no earlier identity.
    pub terms: Vec<(Affine, f64)>,
}

/// An equality, a scalar inequality or a diagonal entry.
#[derive(Clone, Copy)]
pub struct Affine {
    pub old: OldRow,
    pub is_equality: bool,
    /// Its value at the origin, and the size of the terms which that was found from.
    constant: f64,
    terms: f64,
}

/// A row with one variable.
#[derive(Clone, Copy)]
struct Bound {
    row: Affine,
    slope: f64,
}

impl Bound {
    fn value(&self) -> f64 {
        -self.row.constant / self.slope
    }
}

/// For one variable, or one sum of several: the tightest of each kind.
#[derive(Clone, Copy, Default)]
struct Bounds {
    fixed: Option<Bound>,
    lower: Option<Bound>,
    upper: Option<Bound>,
}

impl Bounds {
    fn tighten(&mut self, bound @ Bound { row, slope }: Bound) {
        let known = if row.is_equality {
            &mut self.fixed
        } else if slope > 0.0 {
            &mut self.lower
        } else {
            &mut self.upper
        };
        if known.is_none_or(|known| (bound.value() - known.value()) * slope > 0.0) {
            *known = Some(bound);
        }
    }
}

struct Finder<'a> {
    stage: &'a Stage<'a>,
    bounds: Vec<Bounds>,
    is_forced: Vec<bool>,
    identities: Vec<Identity>,
}

fn affine_rows(stage: &Stage) -> Vec<Affine> {
    let structure = stage.structure();
    let expansion = stage.expansion();
    let mut all = Vec::new();
    for (index, (constraint, rows)) in structure.ranges().enumerate() {
        // Only scalars and the blocks of `Faces` can lose what is forced.
        let can_shrink = constraint.kind.is_separable() || constraint.is_plain_matrix();
        let has_sign = |old: &OldRow| can_shrink && constraint.is_diagonal(old.position);
        for old in
            old_rows(index, constraint, rows).filter(|old| structure.affine_rows[old.row] && has_sign(old))
        {
            let terms =
                || expansion.slopes[old.row].iter().map(|&(i, slope)| slope * stage.start[i as usize]);
            let constant = expansion.values[old.row] - terms().sum::<f64>();
            let terms = constant.abs() + terms().map(f64::abs).sum::<f64>();
            all.push(Affine { old, is_equality: constraint.kind == Kind::Zero, constant, terms });
        }
    }
    all
}

pub fn identities(stage: &Stage) -> Vec<Identity> {
    let rows = affine_rows(stage);
    let mut finder = Finder {
        stage,
        bounds: vec![Bounds::default(); stage.start.len()],
        is_forced: vec![false; stage.structure().rows()],
        identities: Vec::new(),
    };
    for &row in &rows {
        finder.note_bound(row);
    }
    for &row in &rows {
        finder.try_bounds(row, 1.0);
        if row.is_equality {
            finder.try_bounds(row, -1.0);
        }
    }
    finder.try_parallels(&rows);
    finder.identities
}

impl<'a> Finder<'a> {
    fn slopes(&self, row: Affine) -> &'a [(u32, f64)] {
        &self.stage.expansion().slopes[row.old.row]
    }

    fn note_bound(&mut self, row: Affine) {
        if let &[(i, slope)] = self.slopes(row) {
            self.bounds[i as usize].tighten(Bound { row, slope });
        }
    }

    /// Keeps terms whose slopes cancel, if their constants do too and they force something new.
    fn propose(&mut self, mut terms: Vec<(Affine, f64)>) -> bool {
        let constant: f64 = terms.iter().map(|(row, weight)| weight * row.constant).sum();
        let size: f64 = terms.iter().map(|(row, weight)| weight.abs() * row.terms).sum();
        let new = terms.iter().position(|(row, _)| !row.is_equality && !self.is_forced[row.old.row]);
        let Some(new) = new.filter(|_| constant.abs() <= ROUNDING * size) else { return false };
        terms.swap(0, new);
        for (row, _) in &terms {
            self.is_forced[row.old.row] = true;
        }
        self.identities.push(Identity { terms });
        true
    }

    /// The most that the bounds let `sign` times the row be may be zero. Then they are all tight.
    fn try_bounds(&mut self, row: Affine, sign: f64) {
        let limit = |&(i, slope): &(u32, f64)| {
            let Bounds { fixed, lower, upper } = self.bounds[i as usize];
            let side = if sign * slope > 0.0 { upper } else { lower };
            let bound = fixed.filter(|fixed| fixed.row.old.row != row.old.row).or(side)?;
            Some((bound.row, -sign * slope / bound.slope))
        };
        let terms = std::iter::once(Some((row, sign))).chain(self.slopes(row).iter().map(limit));
        if terms.clone().all(|term| term.is_some()) {
            self.propose(terms.flatten().collect());
        }
    }

    /// Two rows of several variables that are opposite, or of which one is an equality. `pairs` needs it.
    fn try_parallels(&mut self, rows: &[Affine]) {
        let mut earlier: HashMap<Vec<(u32, u32)>, Bounds> = HashMap::new();
        for &row in rows {
            let slopes @ [(_, lead), _, ..] = self.slopes(row) else { continue };
            // Half the digits find the candidates, whatever the rounding of a multiple.
            let direction = slopes.iter().map(|&(i, slope)| (i, ((slope / lead) as f32).to_bits()));
            let parallel = earlier.entry(direction.collect()).or_default();
            let is_joined = [parallel.fixed, parallel.lower, parallel.upper].into_iter().flatten().any(
                |Bound { row: other, .. }| {
                    let ratio = -lead / self.slopes(other)[0].1;
                    let mut pairs = slopes.iter().zip(self.slopes(other));
                    let sign = if row.is_equality { ratio.signum() } else { 1.0 };
                    (other.is_equality || sign * ratio > 0.0)
                        && pairs.all(|((_, a), (_, b))| (a + ratio * b).abs() <= ROUNDING * a.abs())
                        && self.propose(vec![(row, sign), (other, sign * ratio)])
                },
            );
            if !is_joined {
                parallel.tighten(Bound { row, slope: *lead });
            }
        }
    }
}
