//! What the graph and the tape ask of a function of a system.

use std::sync::Arc;

use nalgebra::{Complex, DMatrix};

use super::factored::{Change, Dynamics, Factored};
use super::gain_rules::GainRules;
use super::gains::{Gains, GainsAt};
use super::gramian::{Gramian, GramianRules, Reading};
use crate::linalg::dense::Threads;
use crate::linalg::schur::Schur;
use crate::linalg::vector::{all_finite, median};
use crate::system::time::Time;

/// Theory: the matrices of A's order that a function holds: Schur forms at a few points, its solutions, and work.
const MATRICES: f64 = 24.0;
/// Theory: a Schur form takes as long as so many products of matrices.
const SCHUR_WORK: usize = 50;
/// Theory: rounding moves a triple pole by about so many times what it moves a simple one.
const DEFECTIVE: f64 = 1e10;
/// Theory: a level that is less would have no square, where the norm is zero.
const LEAST_LEVEL: f64 = 1e-100;

#[derive(Clone, PartialEq)]
enum Kind {
    Gramian(Gramian),
    Gains(Gains),
}

#[derive(Clone)]
pub struct SystemFunction {
    pub dynamics: Arc<Dynamics>,
    pub time: Time,
    kind: Kind,
    /// A number that equal ones share.
    pub key: u64,
    threads: Threads,
}

impl PartialEq for SystemFunction {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
            && self.time == other.time
            && self.dynamics == other.dynamics
            && self.kind == other.kind
    }
}

impl SystemFunction {
    pub fn gramian(dynamics: Arc<Dynamics>, time: Time, gramian: Gramian, threads: Threads) -> Self {
        let [q, w] = gramian.others.each_ref().map(Factored::key);
        let key = dynamics.matrix.key()
            ^ q.rotate_left(21)
            ^ w.rotate_left(42)
            ^ (2 * gramian.reading as u64 + time as u64);
        Self { dynamics, time, kind: Kind::Gramian(gramian), key, threads }
    }

    /// The [`Reading::Margin`] of A.
    pub fn margin(dynamics: Arc<Dynamics>, time: Time, threads: Threads) -> Self {
        let gramian = Gramian::new([dynamics.order(); 2].map(Factored::identity), Reading::Margin);
        Self::gramian(dynamics, time, gramian, threads)
    }

    pub fn gains(dynamics: Arc<Dynamics>, time: Time, gains: Gains, threads: Threads) -> Self {
        let key = !dynamics.matrix.key() ^ gains.others.key().rotate_left(21) ^ time as u64;
        Self { dynamics, time, kind: Kind::Gains(gains), key, threads }
    }

    pub fn outputs(&self) -> usize {
        match &self.kind {
            Kind::Gramian(Gramian { reading: Reading::Whole, .. }) => self.order() * (self.order() + 1) / 2,
            Kind::Gramian(_) => 1,
            Kind::Gains(gains) => gains.rows(),
        }
    }

    pub fn order(&self) -> usize {
        self.dynamics.order()
    }

    /// About how many reals it holds while it is used.
    pub fn reals(order: usize, ends: usize) -> f64 {
        MATRICES * (order as f64).powi(2) + MATRICES * ends as f64 * (order as f64 + ends as f64) / 2.0
    }

    /// If not, it is defined wherever its level is high enough.
    pub fn needs_stability(&self) -> bool {
        !matches!(self.kind, Kind::Gramian(Gramian { reading: Reading::Margin, .. }))
    }

    pub fn as_gains(&self) -> Option<&Gains> {
        if let Kind::Gains(gains) = &self.kind { Some(gains) } else { None }
    }

    /// `None` for a Gramian, and outside the domain.
    pub fn gains_at(&self, input: &[f64]) -> Option<GainsAt<'_>> {
        self.as_gains().filter(|_| all_finite(input))?.at(&self.dynamics, self.time, input, self.threads)
    }

    /// Shares out the work of several calls, whose results then wait in their memos: first the Schur forms.
    pub fn prepare_all(calls: &[(&Self, Vec<f64>)]) {
        let mut forms: Vec<&(&Self, Vec<f64>)> = Vec::new();
        for call @ (function, input) in calls {
            let own = ..function.dynamics.matrix.inputs();
            let is_same = |(other, its): &&(&Self, Vec<f64>)| {
                Arc::ptr_eq(&other.dynamics, &function.dynamics) && its[own] == input[own]
            };
            forms.extend((!forms.iter().any(is_same)).then_some(call));
        }
        let [(first, _), _, ..] = forms[..] else { return };
        let threads = first.threads.sharing(forms.iter().map(|(it, _)| SCHUR_WORK * it.order().pow(3)).sum());
        if threads.0 > 1 {
            threads.each(forms.into_iter(), |(function, input)| drop(function.dynamics.schur(input)));
            threads.each(calls.iter(), |(Self { dynamics, time, kind, .. }, input)| match kind {
                Kind::Gramian(gramian) => drop(gramian.value(dynamics, *time, input)),
                Kind::Gains(gains) => {
                    gains.at(dynamics, *time, input, Threads::ONE).iter().for_each(GainsAt::prepare)
                }
            });
        }
    }

    pub fn value(&self, input: &[f64]) -> Option<Vec<f64>> {
        match &self.kind {
            Kind::Gramian(gramian) => gramian.value(&self.dynamics, self.time, input),
            Kind::Gains(_) => {
                Some(self.gains_at(Some(input).filter(|all| all.last() > Some(&0.0))?)?.squares())
            }
        }
    }

    pub fn linearize(&self, input: &[f64]) -> Option<SystemRules> {
        let rules = match &self.kind {
            Kind::Gramian(gramian) => Rules::Gramian(gramian.linearize(&self.dynamics, self.time, input)?),
            Kind::Gains(_) => Rules::Gains(self.gains_at(input)?.linearize()),
        };
        Some(SystemRules { rules, inputs: input.len(), threads: self.threads })
    }

    /// The least stable pole, unless A is not finite, and whether it is stable.
    pub fn dominant_pole(&self, input: &[f64]) -> Option<(Complex<f64>, bool)> {
        let schur = self.dynamics.schur(input)?;
        Some((self.time.dominant(&schur)?, self.time.is_stable(&schur)))
    }

    /// How far each pole is from rest. One that is at rest tells nothing of how fast the system is.
    fn rates(&self, schur: &Schur) -> Vec<f64> {
        let rates = schur.eigenvalues.iter().map(|pole| (pole - self.time.edge()).norm());
        rates.filter(|&rate| rate > DEFECTIVE * schur.rounding).collect()
    }

    /// For each change: the gain of the loop that it closes, at the rate of the slowest pole and at a typical one.
    pub fn loop_gains(&self, input: &[f64], changes: &[Change]) -> Option<[Vec<f64>; 2]> {
        let schur = self.dynamics.schur(input)?;
        let (rates, edge) = (self.rates(&schur), self.time.most_growth(&schur).max(self.time.edge()));
        let rates = [rates.iter().copied().reduce(f64::min)?, median(rates)?];
        Some(rates.map(|rate| self.dynamics.loop_gains(input, edge + rate, changes)))
    }

    /// The level that lies the share `room` above the norm, or above the growth of the poles.
    pub fn level(&self, input: &[f64], room: f64) -> Option<f64> {
        if self.as_gains().is_some() {
            let norm = self.gains_at(input)?.norm();
            return Some(if norm > 0.0 { norm * (1.0 + room) } else { room }.max(LEAST_LEVEL));
        }
        let schur = self.dynamics.schur(input)?;
        let growth = self.time.most_growth(&schur);
        let typical = median(self.rates(&schur)).unwrap_or(1.0);
        let above = room * (growth - self.time.edge()).abs().max(room * room * typical);
        Some(growth + above.max(2.0 * schur.rounding).max(LEAST_LEVEL))
    }
}

#[derive(Clone)]
enum Rules {
    Gramian(GramianRules),
    Gains(GainRules),
}

/// Its derivatives at one point.
#[derive(Clone)]
pub struct SystemRules {
    rules: Rules,
    inputs: usize,
    threads: Threads,
}

impl SystemRules {
    /// The change of the outputs.
    pub fn tangent(&self, change: &Change) -> Vec<f64> {
        match &self.rules {
            Rules::Gramian(rules) => rules.tangent(change),
            Rules::Gains(rules) => rules.tangent(change),
        }
    }

    /// The gradient of the weighted outputs, by the input.
    pub fn adjoint(&self, weights: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; self.inputs];
        match &self.rules {
            Rules::Gramian(rules) => rules.add_adjoint(weights, &mut gradient),
            Rules::Gains(rules) => rules.add_adjoint(weights, &mut gradient),
        }
        gradient
    }

    /// Their second derivative along each two of these changes.
    pub fn hessian(&self, weights: &[f64], changes: &[Change]) -> DMatrix<f64> {
        match &self.rules {
            Rules::Gramian(rules) => rules.hessian(weights, changes, self.threads),
            Rules::Gains(rules) => rules.hessian(weights, changes, self.threads),
        }
    }
}
