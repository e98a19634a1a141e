//! A robust least-squares fit of logarithms, after Curtis and Reid's scaling of matrices.
//!
//! A change of units shifts the unknowns and leaves every residual as it is, and so the weights too.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::linalg::components::Components;
use crate::linalg::dense::Threads;
use crate::linalg::sparse::{ENTRY_COST, Lists};
use crate::linalg::vector::{add_scaled, dot, vectorized};

/// Tuning: a residual beyond this, a factor of 20, marks a number that says little about its unit.
pub const OUTLIER: f64 = 3.0;
/// Tuning: numbers within this of one, a factor of 30, leave a model's own units as they are.
const BALANCED: f64 = 3.4;
/// Tuning: if a larger share of the slopes is far smaller, other units win that leave only this share of those.
const FEW: f64 = 0.05;
/// Tuning: the most times that the weights are renewed.
pub const MOST_ROUNDS: usize = 8;
/// Tuning: a round that moves no unknown by more than this, a factor of 1.3, is the last.
const SETTLED: f64 = 0.25;
/// Tuning: the most conjugate gradient steps of a round.
pub const MOST_STEPS: usize = 100;
/// Tuning: after so many, it pays to form the normal matrix.
const STEPS_BEFORE_FORMING: usize = 4;
/// Tuning: a step that gains less than this share of the least weight is the last.
const LEAST_GAIN: f64 = 1e-3;
/// Tuning: constants decide only what the derivatives leave open, since `P >> eye(n)` is written in
/// any units. Over a chain of rows they still keep the sizes from drifting.
pub const DEMAND_WEIGHT: f64 = 1e-2;
/// Tuning: and a loose bound must not outweigh them.
const LIMIT_WEIGHT: f64 = 1e-2 * DEMAND_WEIGHT;

/// Tuning: a bound beyond this, such as 1e20, usually stands for none. To take a unit too small is safe.
pub const NO_LIMIT: f64 = 1e8;

/// The unknown that is always zero, for the places that an observation does not use.
pub const NONE: u32 = 0;

/// What a number says about its unit.
#[derive(Clone, Copy, PartialEq)]
pub enum Evidence {
    /// A derivative. One that is far below its neighbours may be rounding alone.
    Slope,
    /// A constant that the variables must make up for, so that they are at least about this large.
    Demand,
    /// A constant that they may use up, so that they are at most about this large.
    Limit,
}

impl Evidence {
    /// Cauchy's weight disregards an outlier, and Huber's gives it one vote.
    fn weight(self, residual: f64) -> f64 {
        let huber = (OUTLIER / residual.abs()).min(1.0);
        match (self, residual > 0.0) {
            (Self::Slope, true) => 1.0,
            (Self::Slope, false) => huber * huber,
            (Self::Demand, true) => DEMAND_WEIGHT,
            (Self::Demand, false) => DEMAND_WEIGHT * huber * huber,
            (Self::Limit, true) => LIMIT_WEIGHT * huber * huber,
            (Self::Limit, false) => LIMIT_WEIGHT * huber,
        }
    }
}

/// A number that should be about one, once it is multiplied by two unknowns and divided by two.
#[derive(Clone, Copy)]
struct Observation {
    times: [u32; 2],
    over: [u32; 2],
    logarithm: f32,
    weight: f32,
    evidence: Evidence,
}

impl Observation {
    fn change(&self, unknowns: &[f64]) -> f64 {
        let sum = |[a, b]: [u32; 2]| unknowns[a as usize] + unknowns[b as usize];
        sum(self.times) - sum(self.over)
    }

    /// Its unknown above and its unknown below, each with its power, if it has no others.
    fn as_ratio(&self) -> Option<[(u32, f64); 2]> {
        let power = |[a, b]: [u32; 2]| match b {
            NONE => Some((a, 1.0)),
            _ => (a == b).then_some((a, 2.0)),
        };
        Some([power(self.times)?, power(self.over)?])
    }

    fn residual(&self, unknowns: &[f64]) -> f64 {
        f64::from(self.logarithm) + self.change(unknowns)
    }
}

/// A' W A off its diagonal, where each observation is a ratio of two unknowns. Long chains of scalar rows
/// take hundreds of steps, which this makes several times faster.
struct Normal {
    columns: Lists<u32>,
    /// For each entry: the observation that makes it, and the product of its powers.
    sources: Lists<(u32, f32)>,
    values: Vec<f64>,
}

impl Normal {
    fn new(observations: &[Observation], unknowns: usize) -> Option<Self> {
        observations.iter().try_for_each(|each| each.as_ratio().map(drop))?;
        let ratios = (0..).zip(observations).filter_map(|(k, each)| Some((k, each.as_ratio()?)));
        let entries = ratios.filter(|(_, [(a, _), (b, _)])| *a != NONE && *b != NONE).flat_map(
            |(k, [(a, p), (b, q)])| [(a, b), (b, a)].map(|(i, j)| (i as usize, j, (k, (p * q) as f32))),
        );
        let mut normal = Self {
            columns: Lists::group(unknowns, entries.clone().map(|(i, j, _)| (i, j))),
            sources: Lists::group(unknowns, entries.map(|(i, _, source)| (i, source))),
            values: Vec::new(),
        };
        normal.weigh(observations);
        Some(normal)
    }

    fn weigh(&mut self, observations: &[Observation]) {
        let value = |&(k, powers): &(u32, f32)| -f64::from(powers * observations[k as usize].weight);
        self.values.clear();
        self.values.extend(self.sources.items().iter().map(value));
    }
}

pub struct Fit {
    observations: Vec<Observation>,
    /// The logarithms of the unknowns.
    logarithms: Vec<f64>,
    is_observed: Vec<bool>,
    /// The logarithms that are known beforehand, by their unknowns. Most problems have none.
    held: BTreeMap<u32, f64>,
    threads: Threads,
}

impl Fit {
    pub const OBSERVATION_BYTES: f64 = 3.0 * size_of::<Observation>() as f64;

    /// The count includes [`NONE`].
    pub fn new(unknowns: usize, threads: Threads) -> Self {
        Self {
            observations: Vec::new(),
            logarithms: vec![0.0; unknowns],
            is_observed: vec![false; unknowns],
            held: BTreeMap::new(),
            threads,
        }
    }

    /// Fixes a divisor, before anything is observed.
    pub fn hold(&mut self, unknown: u32, logarithm: f64) {
        self.held.insert(unknown, logarithm);
    }

    /// Says whether the number counts, which zero does not.
    pub fn observe(&mut self, number: f64, times: [u32; 2], mut over: [u32; 2], evidence: Evidence) -> bool {
        if !number.is_normal() {
            return false;
        }
        let mut logarithm = number.abs().ln();
        for unknown in &mut over {
            if let Some(held) = self.held.get(unknown) {
                (logarithm, *unknown) = (logarithm - held, NONE);
            }
        }
        let weight = evidence.weight(0.0) as f32;
        let observation = Observation { times, over, logarithm: logarithm as f32, weight, evidence };
        // What no observation decides stays as it begins, so a new divisor takes up its first number.
        if over[0] == over[1] && over[0] != NONE && !self.is_observed(over[0]) {
            self.logarithms[over[0] as usize] = observation.residual(&self.logarithms) / 2.0;
        }
        for unknown in times.into_iter().chain(over) {
            self.is_observed[unknown as usize] = true;
        }
        self.observations.push(observation);
        true
    }

    pub fn is_observed(&self, unknown: u32) -> bool {
        self.is_observed[unknown as usize]
    }

    pub fn logarithm(&self, unknown: u32) -> f64 {
        self.held.get(&unknown).copied().unwrap_or(self.logarithms[unknown as usize])
    }

    /// For each unknown: whether the numbers fix it, and not only its ratio to others. A limit does not, since it
    /// yields to any tie.
    pub fn are_fixed(&self) -> Vec<bool> {
        let firm = || self.observations.iter().filter(|each| each.evidence != Evidence::Limit);
        let is_ratio = |each: &&Observation| each.times[0] != NONE && each.times[1] == NONE;
        let links = firm().filter(is_ratio).flat_map(|each| each.over.map(|over| (each.times[0], over)));
        let groups = Components::new(self.logarithms.len(), links.map(|(a, b)| (a as usize, b as usize)));
        let group = |unknown: u32| groups.places[unknown as usize].0;
        let mut is_fixed = vec![false; groups.members.len()];
        for constant in firm().filter(|each| each.times[0] == NONE) {
            is_fixed[group(constant.over[0])] = true;
        }
        groups.places.iter().map(|&(group, _)| is_fixed[group]).collect()
    }

    /// First tries to do with the unknowns that `ties` maps each to. If that leaves none far from its
    /// own numbers, it is kept: a closer fit of ratios like 1 : 5 can drift by many powers of ten.
    pub fn solve(&mut self, ties: &[u32]) {
        let tie = |observation: &Observation| {
            let [times, over] =
                [observation.times, observation.over].map(|pair| pair.map(|k| ties[k as usize]));
            Observation { times, over, ..*observation }
        };
        let mut coarse = Self {
            observations: self.observations.iter().map(tie).collect(),
            logarithms: self.logarithms.clone(),
            is_observed: Vec::new(),
            held: BTreeMap::new(),
            threads: self.threads,
        };
        coarse.converge();
        let tied: Vec<_> = ties.iter().map(|&tie| coarse.logarithm(tie)).collect();
        drop(coarse);
        if !self.is_balanced(&tied) {
            return self.converge();
        }
        // The largest slopes of a filter in companion form are ones, whatever its speed, as in `filter`.
        let small = self.share_of_small_slopes(&tied);
        if small > FEW {
            self.converge();
            if self.share_of_small_slopes(&self.logarithms) <= FEW * small {
                return;
            }
        }
        self.logarithms = tied;
    }

    /// Whether each unknown's largest slope is about one, and so is its largest demand if it has any.
    fn is_balanced(&self, logarithms: &[f64]) -> bool {
        [Evidence::Slope, Evidence::Demand].into_iter().all(|evidence| {
            let mut largest = vec![f64::NAN; logarithms.len()];
            for observation in self.observations.iter().filter(|each| each.evidence == evidence) {
                let residual = observation.residual(logarithms);
                for unknown in observation.times.into_iter().chain(observation.over) {
                    largest[unknown as usize] = largest[unknown as usize].max(residual);
                }
            }
            !largest[1..].iter().any(|largest| largest.abs() > BALANCED)
        })
    }

    fn share_of_small_slopes(&self, logarithms: &[f64]) -> f64 {
        let slopes = || self.observations.iter().filter(|each| each.evidence == Evidence::Slope);
        let small = slopes().filter(|slope| slope.residual(logarithms) < -2.0 * BALANCED);
        small.count() as f64 / slopes().count() as f64
    }

    pub fn converge(&mut self) {
        let mut normal = None;
        for round in 0..MOST_ROUNDS {
            let before = self.logarithms.clone();
            vectorized(
                #[inline(always)]
                || self.descend(&mut normal),
            );
            let has_moved = before.iter().zip(&self.logarithms).any(|(a, b)| (a - b).abs() > SETTLED);
            if !(self.reweigh() && (has_moved || round == 0)) {
                break;
            }
        }
    }

    /// The threads that are worth it, and how many observations each takes.
    fn shares(&self) -> (Threads, usize) {
        let threads = self.threads.sharing(ENTRY_COST * self.observations.len());
        (threads, self.observations.len().div_ceil(threads.0).max(1))
    }

    /// Says whether there is an outlier.
    fn reweigh(&mut self) -> bool {
        let (threads, share) = self.shares();
        let has_outlier = AtomicBool::new(false);
        threads.each(self.observations.chunks_mut(share), |share| {
            let mut has_own = false;
            for observation in share {
                let residual = observation.residual(&self.logarithms);
                has_own |= residual.abs() > OUTLIER;
                observation.weight = observation.evidence.weight(residual) as f32;
            }
            has_outlier.fetch_or(has_own, Ordering::Relaxed);
        });
        has_outlier.into_inner()
    }

    /// A' W times what `each` gives for the observations.
    fn gather(&self, each: impl Fn(&Observation) -> f64 + Sync, out: &mut [f64]) {
        out.fill(0.0);
        let (threads, share) = self.shares();
        threads.add_up(self.observations.chunks(share), out, |share, out| {
            // Neighbours mostly share their divisors, and each sum in memory would wait for the one before.
            for run in share.chunk_by(|a, b| a.over == b.over) {
                let mut sum = 0.0;
                for observation in run {
                    let weighted = f64::from(observation.weight) * each(observation);
                    for unknown in observation.times.into_iter().filter(|&unknown| unknown != NONE) {
                        out[unknown as usize] += weighted;
                    }
                    sum += weighted;
                }
                for unknown in run[0].over {
                    out[unknown as usize] -= sum;
                }
            }
        });
        out[NONE as usize] = 0.0;
    }

    /// Conjugate gradients on the normal equations, with their diagonal as the preconditioner.
    #[inline(always)]
    fn descend(&mut self, normal: &mut Option<Normal>) {
        if let Some(normal) = normal {
            normal.weigh(&self.observations);
        }
        let n = self.logarithms.len();
        let mut diagonal = vec![f64::MIN_POSITIVE; n];
        for Observation { times, over, weight, .. } in &self.observations {
            for [a, b] in [*times, *over] {
                let share = f64::from(*weight) * if a == b { 2.0 } else { 1.0 };
                diagonal[a as usize] += share;
                diagonal[b as usize] += share;
            }
        }
        let [mut residual, mut scaled, mut direction, mut image] = [(); 4].map(|()| vec![0.0; n]);
        self.gather(|observation| -observation.residual(&self.logarithms), &mut residual);
        let mut previous = f64::INFINITY;
        for step in 0..MOST_STEPS {
            for ((scaled, r), d) in scaled.iter_mut().zip(&residual).zip(&diagonal) {
                *scaled = r / d;
            }
            let square = dot(&residual, &scaled);
            if square <= (LEAST_GAIN * LIMIT_WEIGHT).powi(2) {
                break;
            }
            for (direction, scaled) in direction.iter_mut().zip(&scaled) {
                *direction = scaled + square / previous * *direction;
            }
            if step == STEPS_BEFORE_FORMING && normal.is_none() {
                *normal = Normal::new(&self.observations, n);
            }
            if let Some(Normal { columns, values, .. }) = normal {
                for ((image, direction), d) in image.iter_mut().zip(&direction).zip(&diagonal) {
                    *image = d * direction;
                }
                columns.add_product(values, &direction, &mut image);
            } else {
                self.gather(|observation| observation.change(&direction), &mut image);
            }
            let length = square / dot(&direction, &image);
            if !length.is_finite() {
                break;
            }
            add_scaled(&mut self.logarithms, length, &direction);
            add_scaled(&mut residual, -length, &image);
            if length * square <= LEAST_GAIN * LIMIT_WEIGHT {
                break;
            }
            previous = square;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The logarithms of the columns' sizes, for a matrix with a constant beside each row.
    fn column_sizes(rows: &[([f64; 3], f64, Evidence)]) -> [f64; 3] {
        let mut fit = Fit::new(4 + rows.len(), Threads::ONE);
        for (row, (slopes, constant, evidence)) in (4..).zip(rows) {
            for (column, &slope) in (1..).zip(slopes) {
                fit.observe(slope, [column, NONE], [row; 2], Evidence::Slope);
            }
            fit.observe(*constant, [NONE; 2], [row; 2], *evidence);
        }
        fit.solve(&(0..4 + rows.len() as u32).map(|k| if k < 4 { k.min(1) } else { k }).collect::<Vec<_>>());
        [1, 2, 3].map(|column| fit.logarithm(column) / 10f64.ln())
    }

    #[test]
    fn rounding_in_the_data_and_bounds_that_stand_for_none_leave_the_units_as_they_are() {
        let sizes = column_sizes(&[
            ([1e-4, 1.0, 1e6], 1e2, Evidence::Demand),
            ([1e1, 1e5, 1e-6], 1e7, Evidence::Demand),
            ([1e-7, 1e-3, 1e3], 0.0, Evidence::Demand),
            ([1e-4, -1.0, -1e6], 1e-15, Evidence::Demand),
            ([1e-4, 1.0, -1e6], 1e2, Evidence::Demand),
            ([1.0, 0.0, 0.0], 1e20, Evidence::Limit),
            ([0.0, 1.0, 0.0], 1e20, Evidence::Limit),
            ([0.0, 0.0, 1.0], 1e20, Evidence::Limit),
        ]);
        for (size, expected) in sizes.into_iter().zip([6.0, 2.0, -4.0]) {
            assert!((size - expected).abs() < 0.3, "{sizes:?}");
        }
    }
}
