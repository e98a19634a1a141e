//! Collects the numbers of a problem that tell its units: its derivatives and its constants.
//!
//! A function of degree two or less is read at the origin, where those are its coefficients, since a
//! start such as `eye(n)` is written in any units. Any other function is read at the start.

use super::fit::{Evidence, Fit, NO_LIMIT, NONE};
use super::interface::Problem;
use super::sample::{NEARBY, Sample};
use super::structure::Structure;
use crate::cones::Kind;
use crate::linalg::dense::Threads;
use crate::random::Random;

/// Theory: a second difference below this share of its terms is rounding alone.
const ROUNDING: f64 = 1e-10;
/// Theory: a relative move of this much changes all the rounding,
const SLIGHT: f64 = 1e-8;
/// Theory: and any other number by far less than this share.
const STEADY: f64 = 1e-4;

/// The unknowns of the fit: the root of the objective's size, then the variables' sizes, then the
/// root of the size of each *line*, which is a scalar row, or a row and column of a matrix.
pub const OBJECTIVE: u32 = NONE + 1;

pub fn variable(i: usize) -> u32 {
    OBJECTIVE + 1 + i as u32
}

pub fn line(structure: &Structure, index: usize) -> u32 {
    variable(structure.variables + index)
}

/// The objective counts as one more function, after the rows.
pub struct Survey<'a> {
    problem: &'a dyn Problem,
    structure: &'a Structure,
    start: &'a [f64],
    pub fit: Fit,
    /// For each function: its two unknowns, and whether it is of degree two or less.
    divisors: Vec<[u32; 2]>,
    is_quadratic: Vec<bool>,
    /// For each value of the Jacobian and then of the gradient: what was read, or zero.
    slopes: Vec<f64>,
    /// And whether it is zero along a whole line through the origin, and so most likely everywhere.
    is_flat: Vec<bool>,
    /// The diagonal of the objective's Hessian.
    pub curvatures: Vec<f64>,
    /// For each row: its value at the origin, or zero if it is not quadratic.
    pub constants: Vec<f64>,
    random: Random,
}

fn slopes(sample: &Sample, count: usize) -> impl Iterator<Item = f64> {
    sample.jacobian[..count].iter().chain(&sample.gradient).copied()
}

/// The function and the variable of each slope.
fn places(structure: &Structure) -> impl Iterator<Item = (usize, usize)> {
    let objective = structure.rows();
    structure.jacobian.iter().copied().chain((0..structure.variables).map(move |i| (objective, i)))
}

impl<'a> Survey<'a> {
    pub fn new(
        problem: &'a dyn Problem,
        structure: &'a Structure,
        start: &'a [f64],
        threads: Threads,
    ) -> Self {
        let lines = structure.row_lines().map(|pair| pair.map(|index| line(structure, index)));
        let mut survey = Self {
            problem,
            structure,
            start,
            fit: Fit::new(line(structure, structure.lines()) as usize, threads),
            divisors: lines.chain([[OBJECTIVE; 2]]).collect(),
            is_quadratic: [&structure.affine_rows[..], &[structure.affine_objective]].concat(),
            slopes: vec![0.0; structure.jacobian.len() + start.len()],
            is_flat: Vec::new(),
            curvatures: vec![0.0; start.len()],
            constants: Vec::new(),
            random: Random::default(),
        };
        for (constraint, lines) in structure.line_ranges() {
            for (index, &logarithm) in lines.zip(&constraint.line_logarithms) {
                survey.fit.hold(line(structure, index), logarithm);
            }
        }
        let origin = survey.sample(&vec![0.0; start.len()]);
        if structure.is_linear() {
            survey.read_slopes(&origin, true);
            survey.read_constants(&origin.rows, &origin.rows);
            for weight in structure.weights() {
                survey.fit.observe(weight, [NONE; 2], [OBJECTIVE; 2], Evidence::Slope);
            }
            survey.solve();
        } else {
            survey.read_nonlinear(&origin);
        }
        survey
    }

    pub fn gradient(&self) -> &[f64] {
        &self.slopes[self.structure.jacobian.len()..]
    }

    /// In the model's own units all the variables have one size, and so have the lines of a matrix.
    fn solve(&mut self) {
        let structure = self.structure;
        let mut ties = vec![NONE, OBJECTIVE];
        ties.resize(line(structure, 0) as usize, variable(0));
        for (constraint, lines) in structure.line_ranges() {
            let tie = |own| line(structure, if constraint.kind.is_matrix() { lines.start } else { own });
            ties.extend(lines.clone().map(tie));
        }
        self.fit.solve(&ties);
    }

    fn sample(&self, x: &[f64]) -> Sample {
        Sample::new(self.problem, self.structure, x)
    }

    /// With zero for each number that is only rounding, as a slight move of the point shows.
    fn steady_sample(&mut self, x: &[f64]) -> Sample {
        let moved: Vec<_> = x.iter().map(|x| x * (1.0 + SLIGHT * self.random.signed())).collect();
        let (other, mut sample) = (self.sample(&moved), self.sample(x));
        let numbers = [&mut sample.rows, &mut sample.gradient, &mut sample.jacobian].into_iter().flatten();
        for (number, other) in numbers.zip([other.rows, other.gradient, other.jacobian].into_iter().flatten())
        {
            if (*number - other).abs() > STEADY * number.abs() {
                *number = 0.0;
            }
        }
        sample
    }

    fn read_nonlinear(&mut self, origin: &Sample) {
        // Each other point would cost a Schur form, and the gains have their units from elsewhere.
        let at_start = if self.structure.has_systems {
            self.is_flat = vec![true; self.slopes.len()];
            self.sample(self.start)
        } else {
            self.find_quadratics(origin);
            self.steady_sample(self.start)
        };
        self.read_curvatures();
        self.read_slopes(origin, true);
        self.read_slopes(&at_start, false);
        self.read_constants(&origin.rows, &at_start.rows);
        self.read_start();
        self.solve();
        // In a product P K, the size of P is known first, and the slope along K then tells that of K.
        for moves_all in [false, true] {
            if !self.has_unread(true) && !self.has_unread(false) {
                return;
            }
            let is_fixed = self.fit.are_fixed();
            let suggested = if moves_all { self.read_suggested_sizes(&is_fixed) } else { Vec::new() };
            let step = self.step(|unknown| moves_all || is_fixed[unknown as usize], &suggested);
            let mut has_read = suggested.iter().any(Option::is_some);
            has_read |= self.has_unread(true) && self.read_slopes(&self.sample(&step), true);
            if self.has_unread(false) {
                let away = |(x, step): (&f64, f64)| x + NEARBY * step.copysign(*x);
                let nearby: Vec<_> = self.start.iter().zip(step).map(away).collect();
                let sample = self.steady_sample(&nearby);
                has_read |= self.read_slopes(&sample, false);
            }
            if has_read {
                self.solve();
            }
        }
    }

    /// For the variables whose sizes the derivatives have left open.
    fn read_suggested_sizes(&mut self, is_fixed: &[bool]) -> Vec<Option<f64>> {
        let is_open = |i: usize| !is_fixed[variable(i) as usize];
        if !(0..self.start.len()).any(is_open) {
            return Vec::new();
        }
        let mut sizes = self.problem.suggested_sizes(self.start);
        for (i, size) in sizes.iter_mut().enumerate() {
            *size = size.filter(|&size| {
                is_open(i) && self.fit.observe(size, [NONE; 2], [variable(i), NONE], Evidence::Slope)
            });
        }
        sizes
    }

    /// About the size of each variable that `moves`.
    fn step(&mut self, moves: impl Fn(u32) -> bool, suggested: &[Option<f64>]) -> Vec<f64> {
        let size = |(i, x): (usize, &f64)| {
            let size = if !moves(variable(i)) {
                0.0
            } else if let Some(&Some(size)) = suggested.get(i) {
                size
            } else if self.fit.is_observed(variable(i)) {
                self.fit.logarithm(variable(i)).exp()
            } else if *x == 0.0 {
                1.0
            } else {
                x.abs()
            };
            size * (1.0 + 0.5 * self.random.signed())
        };
        self.start.iter().enumerate().map(size).collect()
    }

    /// By the second differences of their derivatives, along a line through the origin.
    fn find_quadratics(&mut self, origin: &Sample) {
        let far: Vec<_> =
            self.start.iter().map(|x| x + (1.0 + 0.5 * self.random.signed()).copysign(*x)).collect();
        let half: Vec<_> = far.iter().map(|x| x / 2.0).collect();
        let [far, half] = [far, half].map(|x| self.sample(&x));
        let count = self.structure.jacobian.len();
        self.is_quadratic = origin.rows.iter().chain([&origin.objective]).map(|v| v.is_finite()).collect();
        let triples = slopes(origin, count).zip(slopes(&half, count)).zip(slopes(&far, count));
        for ((function, _), ((a, b), c)) in places(self.structure).zip(triples) {
            self.is_quadratic[function] &= (a - 2.0 * b + c).abs() <= ROUNDING * (a.abs() + c.abs());
            self.is_flat.push([a, b, c] == [0.0; 3]);
        }
    }

    /// Whether one class of functions has a slope that was zero so far, but need not be.
    fn has_unread(&self, of_quadratics: bool) -> bool {
        places(self.structure).zip(self.slopes.iter().zip(&self.is_flat)).any(|((function, _), slope)| {
            slope == (&0.0, &false) && self.is_quadratic[function] == of_quadratics
        })
    }

    /// Reads those that were zero so far, of one class of functions. Says whether there were any.
    fn read_slopes(&mut self, sample: &Sample, of_quadratics: bool) -> bool {
        let structure = self.structure;
        let objective = structure.rows();
        let cost = if structure.affine_objective { Evidence::Demand } else { Evidence::Limit };
        let mut has_read = false;
        let values = slopes(sample, structure.jacobian.len()).zip(&mut self.slopes);
        for ((function, i), (slope, known)) in places(structure).zip(values) {
            let evidence = if function == objective { cost } else { Evidence::Slope };
            if *known == 0.0
                && self.is_quadratic[function] == of_quadratics
                && self.fit.observe(slope, [variable(i), NONE], self.divisors[function], evidence)
            {
                *known = slope;
                has_read = true;
            }
        }
        has_read
    }

    fn read_curvatures(&mut self) {
        let structure = self.structure;
        if structure.affine_objective {
            return;
        }
        let mut hessian = vec![0.0; structure.hessian.len()];
        self.problem.hessian(self.start, 1.0, &vec![0.0; structure.rows()], &mut hessian);
        let mut terms = vec![0.0; self.start.len()];
        for (&(i, j), value) in structure.hessian.iter().zip(hessian) {
            if i == j && value.is_finite() {
                self.curvatures[i] += value;
                terms[i] += value.abs();
            }
        }
        for (i, (curvature, terms)) in self.curvatures.iter_mut().zip(terms).enumerate() {
            // The two parts of a relative entropy can cancel.
            if curvature.abs() <= ROUNDING * terms {
                *curvature = 0.0;
            }
            self.fit.observe(*curvature, [variable(i); 2], [OBJECTIVE; 2], Evidence::Slope);
        }
    }

    fn read_constants(&mut self, at_origin: &[f64], at_start: &[f64]) {
        let mut steepest = vec![0.0_f64; at_origin.len()];
        for (&(row, _), slope) in self.structure.jacobian.iter().zip(&self.slopes) {
            steepest[row] = steepest[row].max(slope.abs());
        }
        for (constraint, rows) in self.structure.ranges() {
            for (row, position) in rows.zip(constraint.positions()) {
                let divisor @ [a, _] = self.divisors[row];
                let value = if self.is_quadratic[row] { at_origin[row] } else { at_start[row] };
                let is_room =
                    constraint.kind != Kind::Zero && constraint.is_diagonal(position) && value > 0.0;
                let evidence = if is_room { Evidence::Limit } else { Evidence::Demand };
                // A scalar row that is only a constant has no unit, and may be the rounding of zero.
                let has_unit = !constraint.kind.is_separable() || self.fit.is_observed(a);
                let is_no_limit = is_room && steepest[row] > 0.0 && value > NO_LIMIT * steepest[row];
                if has_unit && !is_no_limit {
                    self.fit.observe(value, [NONE; 2], divisor, evidence);
                }
                self.constants.push(if self.is_quadratic[row] { value } else { 0.0 });
            }
        }
    }

    /// A variable of a function that is read at the start is at least as large as it is there.
    fn read_start(&mut self) {
        let mut is_read = vec![false; self.start.len()];
        for (function, i) in places(self.structure) {
            is_read[i] |= !self.is_quadratic[function];
        }
        for (i, &x) in self.start.iter().enumerate().filter(|&(i, _)| is_read[i]) {
            self.fit.observe(x, [NONE; 2], [variable(i), NONE], Evidence::Demand);
        }
    }
}
