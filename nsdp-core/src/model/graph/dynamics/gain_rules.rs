//! The derivatives of the gains at the anchors, by the perturbation of an eigenvalue and of its maximiser.
//!
//! Let M = [A B; C D] = M₀ + L R'. For the input v of a gain, x̂ = (x, v) has its state and ŷ = (ξ, T v) the adjoint
//! one. The squared gain λ then changes by 2 Re ŷᴴ dM x̂. A complex vector is a matrix of two columns.

use std::sync::Arc;

use nalgebra::{Complex, DMatrix, DVector};

use super::factored::Change;
use crate::linalg::decompose::{inner_products, outer_products, product};
use crate::linalg::dense::Threads;
use crate::linalg::general::General;
use crate::linalg::schur::Side;
use crate::linalg::vector::{add_scaled, all_finite, dot};
use crate::system::focus::Followed;
use crate::system::peaks::{Anchor, STIFFNESS};
use crate::system::response::{Gain, Response, Signals, add_multiple, favour, inner};

type Matrix = DMatrix<f64>;

/// One row that is in use.
struct Row {
    anchor: Anchor,
    gain: Gain,
    /// ξ, in the coordinates of the Schur form.
    adjoint: Vec<f64>,
    /// ŷ and x̂, in the model's own, then L' ŷ and R' x̂.
    whole: [Matrix; 2],
    reduced: [Matrix; 2],
}

/// The factor that an input is in, as 0 for L and 1 for R, with its row and its column there.
type Place = (usize, usize, usize);

#[derive(Clone)]
pub struct GainRules {
    response: Arc<Response>,
    /// L and R.
    factors: Arc<[Matrix; 2]>,
    places: Arc<[Place]>,
    rows: Arc<[Option<Row>]>,
}

impl GainRules {
    /// `parts` are the factors of A, and those of the rest of M.
    pub fn new(response: Arc<Response>, parts: &[[Matrix; 2]; 2], followed: Vec<Followed>) -> Self {
        let (schur, ranks) = (&response.schur, [parts[0][0].ncols(), parts[1][0].ncols()]);
        let mut factors = [0, 1].map(|side| Matrix::zeros(parts[1][side].nrows(), ranks[0] + ranks[1]));
        let mut places = Vec::new();
        for (pair, first) in parts.iter().zip([0, ranks[0]]) {
            for (side, part) in pair.iter().enumerate() {
                factors[side].view_mut((0, first), part.shape()).copy_from(part);
                places.extend((0..part.len()).map(|k| (side, k % part.nrows(), first + k / part.nrows())));
            }
        }
        let join = |side: Side, state: &[f64], end: &[f64]| {
            let state = schur.leave(side, &Matrix::from_column_slice(schur.order(), 2, state));
            let (n, rest) = (state.nrows(), end.len() / 2);
            Matrix::from_fn(
                n + rest,
                2,
                |i, part| if i < n { state[(i, part)] } else { end[i - n + part * rest] },
            )
        };
        let row = |(anchor, gain): (Anchor, Gain)| {
            let Signals { state, end } = &gain.signals;
            let adjoint = response.backward(gain.frequency, end, None).state;
            let input = favour(Some(&anchor.direction), gain.direction.clone());
            let whole = [join(Side::Covector, &adjoint, end), join(Side::Vector, state, &input)];
            let reduced = [0, 1].map(|side| inner_products(&factors[side], &whole[side]));
            Row { anchor, gain, adjoint, whole, reduced }
        };
        let rows = followed.into_iter().map(|followed| followed.map(row)).collect();
        Self { factors: Arc::new(factors), places: places.into(), rows, response }
    }

    /// The nonzeros of a change that are in a factor. The level is in none.
    fn placed(&self, change: &Change) -> impl Iterator<Item = (Place, f64)> {
        change.iter().filter_map(|&(k, rate)| Some((*self.places.get(k)?, rate)))
    }

    pub fn tangent(&self, change: &Change) -> Vec<f64> {
        let along =
            |row: &Row| -> f64 { self.placed(change).map(|(place, rate)| rate * row.slope(place)).sum() };
        self.rows.iter().map(|row| row.as_ref().map_or(0.0, |row| row.weight() * along(row))).collect()
    }

    pub fn add_adjoint(&self, weights: &[f64], out: &mut [f64]) {
        for (row, weight) in self.weighted(weights) {
            let weight = weight * row.weight();
            out.iter_mut()
                .zip(self.places.iter())
                .for_each(|(out, &place)| *out += weight * row.slope(place));
        }
    }

    fn weighted(&self, weights: &[f64]) -> impl Iterator<Item = (&Row, f64)> {
        self.rows
            .iter()
            .zip(weights)
            .filter_map(|(row, &weight)| row.as_ref().zip((weight != 0.0).then_some(weight)))
    }

    pub fn hessian(&self, weights: &[f64], changes: &[Change], threads: Threads) -> Matrix {
        let mut terms: Vec<_> =
            self.weighted(weights).map(|(row, weight)| (row, weight, Matrix::zeros(0, 0))).collect();
        let threads = self.response.sharing(threads, terms.len());
        threads.each(terms.iter_mut(), |(row, weight, term)| *term = self.hessian_of(row, changes) * *weight);
        terms.into_iter().fold(Matrix::zeros(changes.len(), changes.len()), |sum, (.., term)| sum + term)
    }

    /// For each change, dM x̂ and dM' ŷ. Also the matrix of Re ŷᴴ dL dR' x̂ over each two.
    fn forcing(&self, row: &Row, changes: &[Change]) -> ([Vec<Signals>; 2], Matrix) {
        let (schur, count, rank) = (&self.response.schur, changes.len(), self.factors[0].ncols());
        let mut direct = self.factors.each_ref().map(|factor| Matrix::zeros(factor.nrows(), 2 * count));
        let mut reduced = [(); 2].map(|()| Matrix::zeros(rank, 2 * count));
        for (k, change) in changes.iter().enumerate() {
            for ((side, i, j), rate) in self.placed(change) {
                for part in 0..2 {
                    direct[side][(i, 2 * k + part)] += rate * row.reduced[1 - side][(j, part)];
                    reduced[side][(j, 2 * k + part)] += rate * row.whole[side][(i, part)];
                }
            }
        }
        let signals = [(0, Side::Vector), (1, Side::Covector)].map(|(k, side)| {
            let whole = product(&self.factors[k], &reduced[1 - k]) + &direct[k];
            let states = schur.enter(side, whole.rows(0, schur.order()).into());
            let ends: Matrix = whole.rows_range(schur.order()..).into();
            let pair =
                |all: &Matrix, k: usize| all.as_slice()[2 * k * all.nrows()..][..2 * all.nrows()].to_vec();
            (0..count).map(|k| Signals { state: pair(&states, k), end: pair(&ends, k) }).collect()
        });
        let [left, right] = reduced.map(|all| Matrix::from_column_slice(2 * rank, count, all.as_slice()));
        (signals, inner_products(&left, &right))
    }

    /// Σ Re rₖᴴ (λ - H)⁺ rₗ, where H is the Gram matrix of the weighted response: what the turning of the input adds.
    fn turning(&self, Row { anchor, gain, .. }: &Row, mut residuals: Matrix) -> Option<Matrix> {
        (self.response.inputs() > 1 && gain.square > 0.0).then_some(())?;
        let (size, mut turned) = (gain.direction.len(), vec![0.0; gain.direction.len()]);
        add_multiple(&mut turned, Complex::I, &gain.direction);
        let own = Matrix::from_column_slice(size, 2, &[&gain.direction[..], &turned].concat());
        residuals -= product(&own, &inner_products(&own, &residuals));
        let response = self.response.embedding(gain.frequency, Some(&anchor.direction));
        let shifted = outer_products(&own, &own) + Matrix::identity(size, size)
            - inner_products(&response, &response) / gain.square;
        let (unit, mut solved) = (vec![1.0; size], &residuals / gain.square);
        let factors = General::new(shifted.data.into(), &unit, Threads::ONE);
        solved.as_mut_slice().chunks_exact_mut(size).for_each(|column| factors.solve(&unit, column));
        Some(inner_products(&residuals, &solved)).filter(|turning| all_finite(turning.as_slice()))
    }

    fn hessian_of(&self, row: &Row, changes: &[Change]) -> Matrix {
        let (Row { anchor, gain, adjoint, .. }, response, count) = (row, &self.response, changes.len());
        let ([mut forward, mut backward], bilinear) = self.forcing(row, changes);
        // The logarithm of the frequency is one more variable, the last, along which A - s changes by -s'.
        let [_, rate, bend] = response.time.point(gain.frequency).unwrap_or_default();
        let times = |factor: Complex<f64>, state: &[f64], ends: usize| {
            let mut terms = Signals { state: vec![0.0; state.len()], end: vec![0.0; 2 * ends] };
            add_multiple(&mut terms.state, factor, state);
            terms
        };
        forward.push(times(-rate, &gain.signals.state, response.outputs()));
        backward.push(times(-rate.conj(), adjoint, response.inputs()));
        let slope = |terms: &Signals| 2.0 * (dot(adjoint, &terms.state) + dot(&gain.signals.end, &terms.end));
        let slopes = DVector::from_iterator(count + 1, forward.iter().map(slope));
        let forward: Vec<_> =
            forward.into_iter().map(|terms| response.propagate(gain.frequency, terms)).collect();
        let columns = |all: &[Signals], part: fn(&Signals) -> &Vec<f64>| {
            Matrix::from_vec(part(&all[0]).len(), count + 1, all.iter().flat_map(part).copied().collect())
        };
        let outputs = columns(&forward, |signals| &signals.end);
        let mut half =
            inner_products(&columns(&backward, |terms| &terms.state), &columns(&forward, |it| &it.state));
        half.view_mut((0, 0), (count, count)).zip_apply(&bilinear, |entry, term| *entry += term);
        let mut hessian = inner_products(&outputs, &outputs) + half.transpose() + half;
        if response.inputs() > 1 {
            let residual = |(moved, terms): (&Signals, Signals)| {
                favour(
                    Some(&anchor.direction),
                    response.backward(gain.frequency, &moved.end, Some(terms)).end,
                )
            };
            let residuals = forward.iter().zip(backward).flat_map(residual).collect();
            let turning = self.turning(row, Matrix::from_vec(gain.direction.len(), count + 1, residuals));
            turning.inspect(|turning| hessian += turning);
        }
        hessian[(count, count)] -= (bend * inner(adjoint, &gain.signals.state)).re;
        hessian *= 2.0;
        // The weight depends on the frequency too, which then moves so as to stay at the maximum.
        let pull = 2.0 * STIFFNESS * anchor.offset(gain.frequency);
        let mut mixed: Matrix = hessian.view((0, count), (count, 1)).into();
        add_scaled(mixed.as_mut_slice(), -pull, slopes.as_slice());
        let own = hessian[(count, count)] - 2.0 * pull * slopes[count]
            + (pull * pull - 2.0 * STIFFNESS) * gain.square;
        let mut hessian = hessian.resize(count, count, 0.0);
        if own < 0.0 {
            hessian -= outer_products(&mixed, &mixed) / own;
        }
        hessian * row.weight()
    }
}

impl Row {
    fn weight(&self) -> f64 {
        self.anchor.weight(self.gain.frequency)
    }

    /// That of λ, by one input.
    fn slope(&self, (side, i, j): Place) -> f64 {
        let (whole, reduced) = (&self.whole[side], &self.reduced[1 - side]);
        2.0 * (whole[(i, 0)] * reduced[(j, 0)] + whole[(i, 1)] * reduced[(j, 1)])
    }
}
