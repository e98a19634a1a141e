//! In a linear problem, substitutes the variables that short equalities give in terms of others.
//!
//! Each equality is solved for a variable that no earlier one has. So the eliminated variables follow
//! in order, and the multipliers of those equalities in reverse, with no factorisation.
//!
//! An inequality counts as an equality if it alone holds back a variable that helps wherever else it
//! stands, as the t of t ≤ 1 and |u| ≤ t does. `pairs` needs this pass.

use std::rc::Rc;

use super::affine::Affine;
use super::cost;
use super::selection::{OldRow, Selector, old_rows};
use super::stage::{Postsolve, Stage};
use crate::cones::Kind;
use crate::linalg::vector::largest;
use crate::problem::{Constraint, Point, Structure};

/// Tuning: a variable is replaced by at most so many others, lest the rows fill.
const MOST_TERMS: usize = 8;
/// Tuning: and by at most this multiple of each, in natural units, lest their rounding grow.
const MOST_GROWTH: f64 = 100.0;
/// Theory: a sum below this share of its terms is rounding alone.
const ROUNDING: f64 = 1e-14;

/// An affine function of the variables that are kept, by their old numbers.
#[derive(Clone, Default)]
struct Expression {
    constant: f64,
    terms: Vec<(u32, f64)>,
}

/// What each old variable is replaced by, if by anything.
struct Substitution(Vec<Option<Expression>>);

impl Substitution {
    fn expand(&self, mut constant: f64, slopes: impl Iterator<Item = (usize, f64)>) -> Expression {
        let mut all = Vec::new();
        for (i, slope) in slopes {
            match &self.0[i] {
                None => all.push((i as u32, slope)),
                Some(expression) => {
                    constant += slope * expression.constant;
                    all.extend(expression.terms.iter().map(|&(j, weight)| (j, slope * weight)));
                }
            }
        }
        all.sort_by_key(|&(i, _)| i);
        let sum = |like: &[(u32, f64)]| {
            let sum: f64 = like.iter().map(|&(_, term)| term).sum();
            (sum.abs() > ROUNDING * largest(like.iter().map(|&(_, term)| term))).then_some((like[0].0, sum))
        };
        Expression { constant, terms: all.chunk_by(|a, b| a.0 == b.0).filter_map(sum).collect() }
    }

    fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&i| self.0[i].is_none())
    }

    /// All the old variables, from those that are kept.
    fn restore(&self, kept: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.0.len()];
        for (i, &value) in self.kept().zip(kept) {
            x[i] = value;
        }
        for (i, expression) in self.0.iter().enumerate() {
            if let Some(Expression { constant, terms }) = expression {
                x[i] = constant + terms.iter().map(|&(j, weight)| weight * x[j as usize]).sum::<f64>();
            }
        }
        x
    }
}

struct Eliminate {
    old: Rc<Structure>,
    affine: Affine,
    substitution: Rc<Substitution>,
    /// Each equality that was solved, with its variable and that one's slope.
    solved: Vec<(OldRow, usize, f64)>,
}

/// The variables whose Kronecker factors are worth more than any equality's removal.
fn protected_variables(stage: &Stage) -> Vec<bool> {
    let mut is_protected = vec![false; stage.start.len()];
    for (constraint, rows) in stage.structure().ranges() {
        if let Some(pattern) = &constraint.kronecker
            && pattern.is_worthwhile(stage.expansion().slopes.span(rows).len())
        {
            is_protected[pattern.variables()].fill(true);
        }
    }
    is_protected
}

/// A row that is to be zero, and the variable that it must be solved for if it is an inequality.
type Tight = (OldRow, Option<usize>);

/// Where a move of one variable in one direction does harm, and whether it helps a block.
#[derive(Clone, Copy, Default)]
struct Effect {
    harms: usize,
    harmed: Option<OldRow>,
    helps_block: bool,
}

fn tight_rows(stage: &Stage, affine: &Affine) -> Vec<Tight> {
    let mut tight = Vec::new();
    // For a rise, and for a fall.
    let mut effects = vec![[Effect::default(); 2]; affine.gradient.len()];
    for (index, (constraint, rows)) in stage.structure().ranges().enumerate() {
        for old in old_rows(index, constraint, rows) {
            if constraint.kind == Kind::Zero {
                tight.push((old, None));
            }
            let has_sign = constraint.kind != Kind::Zero
                && constraint.weight == 0.0
                && constraint.is_diagonal(old.position);
            for (i, slope) in affine.slopes(old.row) {
                for (effect, change) in effects[i].iter_mut().zip([slope, -slope]) {
                    if has_sign && change > 0.0 {
                        effect.helps_block |= !constraint.kind.is_separable();
                    } else {
                        effect.harms += 1;
                        effect.harmed = (constraint.kind == Kind::Nonnegative).then_some(old);
                    }
                }
            }
        }
    }
    for (i, both) in effects.iter().enumerate().filter(|&(i, _)| affine.gradient[i] == 0.0) {
        let free = both.iter().find(|effect| effect.harms == 1 && effect.helps_block);
        tight.extend(free.and_then(|effect| effect.harmed).map(|old| (old, Some(i))));
    }
    tight.sort_by_key(|(old, _)| affine.pattern[old.row].len());
    tight
}

fn solve_equalities(
    stage: &Stage,
    affine: &Affine,
    tight: &[Tight],
    is_protected: &[bool],
) -> (Substitution, Vec<(OldRow, usize, f64)>) {
    let mut uses = vec![0; is_protected.len()];
    for &i in affine.pattern.items() {
        uses[i as usize] += 1;
    }
    let size = |i: usize, slope: f64| slope.abs() * stage.variable_units[i].natural;
    let mut is_taken = vec![false; uses.len()];
    let mut substitution = Substitution(vec![None; uses.len()]);
    let mut solved = Vec::new();
    for &(old, only) in tight.iter().filter(|(old, _)| !affine.slopes(old.row).any(|(i, _)| is_protected[i]))
    {
        let Expression { constant, terms } =
            substitution.expand(affine.constants[old.row], affine.slopes(old.row));
        let steepest = largest(terms.iter().map(|&(i, slope)| size(i as usize, slope)));
        let is_fit = |&(i, slope): &(usize, f64)| !is_taken[i] && MOST_GROWTH * size(i, slope) >= steepest;
        let pivot = affine
            .slopes(old.row)
            .filter(|(i, _)| only.is_none_or(|only| only == *i))
            .filter(is_fit)
            .min_by_key(|&(i, _)| uses[i]);
        let Some((pivot, slope)) = pivot.filter(|_| terms.len() <= MOST_TERMS + 1) else { continue };
        let others = terms.iter().filter(|&&(i, _)| i as usize != pivot);
        let terms = others.map(|&(i, weight)| (i, -weight / slope)).collect();
        substitution.0[pivot] = Some(Expression { constant: -constant / slope, terms });
        solved.push((old, pivot, slope));
        for (i, _) in affine.slopes(old.row) {
            is_taken[i] = true;
        }
    }
    (substitution, solved)
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let old = Rc::clone(stage.structure());
    let count =
        |kind| old.constraints.iter().filter(|each| each.kind == kind).map(Constraint::rows).sum::<usize>();
    let [equalities, inequalities] = [Kind::Zero, Kind::Nonnegative].map(count);
    let order = old.variables + equalities;
    let is_worthwhile =
        |saved: usize| cost::is_worthwhile(cost::dense(order.saturating_sub(saved)), cost::dense(order));
    let has_blocks = old.constraints.iter().any(|constraint| !constraint.kind.is_separable());
    if !old.is_linear() || !has_blocks || !is_worthwhile(2 * equalities + inequalities) {
        return None;
    }
    let affine = Affine::of(stage);
    let is_protected = protected_variables(stage);
    let (substitution, solved) = solve_equalities(stage, &affine, &tight_rows(stage, &affine), &is_protected);
    let is_equality = |(row, ..): &&(OldRow, usize, f64)| old.constraints[row.constraint].kind == Kind::Zero;
    if !is_worthwhile(solved.len() + solved.iter().filter(is_equality).count()) {
        return None;
    }

    let mut is_solved = vec![false; old.rows()];
    for (old, ..) in &solved {
        is_solved[old.row] = true;
    }
    let mut numbers = vec![0; old.variables];
    for (number, i) in (0..).zip(substitution.kept()) {
        numbers[i] = number;
    }
    let objective = substitution.expand(affine.objective, affine.gradient.iter().copied().enumerate());
    let mut new = Affine::new(objective.constant, vec![0.0; old.variables - solved.len()]);
    for (i, slope) in objective.terms {
        new.gradient[numbers[i as usize] as usize] = slope;
    }
    for row in (0..old.rows()).filter(|&row| !is_solved[row]) {
        let Expression { constant, mut terms } =
            substitution.expand(affine.constants[row], affine.slopes(row));
        for (i, _) in &mut terms {
            *i = numbers[*i as usize];
        }
        new.push(constant, &terms);
    }
    new.factors.clone_from(&affine.factors);

    let (model, count, substitution) = (stage.functions(), solved.len(), Rc::new(substitution));
    let selector = Selector::keep_parts(&old, |part| !is_solved[part.start]);
    stage.record(Eliminate { old, affine, substitution: Rc::clone(&substitution), solved });
    selector.apply(stage);
    let renumber = |mut constraint: Constraint| {
        constraint.kronecker.take_if(|pattern| !is_protected[pattern.first_variable]);
        if let Some(pattern) = &mut constraint.kronecker {
            pattern.first_variable = numbers[pattern.first_variable] as usize;
        }
        constraint
    };
    let constraints = stage.structure().constraints.iter().cloned().map(renumber).collect();

    stage.start = substitution.kept().map(|i| stage.start[i]).collect();
    stage.variable_units = substitution.kept().map(|i| stage.variable_units[i]).collect();
    Rc::new(new).install(stage, constraints, move |x| model.model_objective(&substitution.restore(x)));
    Some(format!("variables eliminated: {count}"))
}

impl Postsolve for Eliminate {
    fn backward(&self, Point { x, mut duals }: Point) -> Point {
        let Affine { gradient, pattern, values, .. } = &self.affine;
        let mut stationarity = gradient.clone();
        pattern.add_transposed_product(values, -1.0, &self.old.row_multipliers(&duals), &mut stationarity);
        for &(old, pivot, slope) in self.solved.iter().rev() {
            let multiplier = stationarity[pivot] / slope;
            let is_free = self.old.constraints[old.constraint].kind == Kind::Zero;
            duals[old.constraint][old.position] = if is_free { multiplier } else { multiplier.max(0.0) };
            for (i, slope) in self.affine.slopes(old.row) {
                stationarity[i] -= multiplier * slope;
            }
        }
        Point { x: self.substitution.restore(&x), duals }
    }

    fn forward(&self, Point { x, duals }: Point) -> Point {
        Point { x: self.substitution.kept().map(|i| x[i]).collect(), duals }
    }
}
