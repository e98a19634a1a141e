//! The peaks of the gain over the frequencies: a sweep finds them, a climb refines or follows one, and the
//! [`crossings`](super::crossings) of a level show that none was missed.

use nalgebra::Complex;

use super::crossings::between_crossings;
use super::response::{Gain, Response, favour};
use crate::linalg::dense::Threads;
use crate::linalg::vector::{norm, scale};
use crate::random::Random;

/// Tuning: ρ. An anchor's squared gain counts by exp(-ρ δ²), where the frequency has moved by the factor exp(δ).
/// A resonance is followed at almost no cost, and on a flat response the anchor stays where it is.
pub const STIFFNESS: f64 = 0.1;
/// Tuning: a sweep has samples this many widths apart, and goes the tenfold beyond the poles.
const SPACING: f64 = 0.7;
/// Tuning: a peak counts if its squared gain is this share of the highest.
const SIGNIFICANT: f64 = 0.25;
/// Theory: a climb ends within this share of a width, which leaves that much of a derivative uncertain.
const ACCURACY: f64 = 1e-10;
/// Theory: a sample needs only the root of the accuracy of its value.
const ROUGH: f64 = 1e-2;
/// Theory: the norm is certified to this share, which is below any tolerance that rounding lets a solver meet.
const CERTIFIED: f64 = 1e-9;
/// Theory: steps of half a width cross the whole range of the reals in fewer.
const MOST_STEPS: usize = 200;

/// A frequency and a direction of the input, near which a gain is measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Anchor {
    pub frequency: f64,
    pub direction: Vec<f64>,
    /// The nearest, whose resonance it follows.
    pole: Complex<f64>,
}

impl Anchor {
    fn is_fixed(&self) -> bool {
        self.frequency == 0.0 || self.frequency.is_infinite()
    }

    /// δ.
    pub fn offset(&self, frequency: f64) -> f64 {
        if self.is_fixed() { 0.0 } else { (frequency / self.frequency).ln() }
    }

    /// What a squared gain at this frequency counts by.
    pub fn weight(&self, frequency: f64) -> f64 {
        (-STIFFNESS * self.offset(frequency).powi(2)).exp()
    }

    /// The input of a gain that was measured near it, with length one, and the squared gain of that input.
    pub fn unweighted(&self, gain: &Gain) -> (Vec<f64>, f64) {
        let mut input = favour(Some(&self.direction), gain.direction.clone());
        let length = norm(&input);
        scale(&mut input, length.recip());
        (input, gain.square / (length * length))
    }
}

/// A point of a climb: the logarithm of its frequency, its gain and its slope.
struct Foothold(f64, Gain, f64);

impl Response {
    pub fn anchor(&self, frequency: f64, direction: Vec<f64>) -> Anchor {
        Anchor { frequency, direction, pole: self.nearest_pole(Complex::new(0.0, frequency)) }
    }

    fn foothold(&self, log: f64, anchor: Option<&Anchor>, start: Vec<f64>) -> Foothold {
        let gain = self.gain(log.exp(), anchor.map(|anchor| &anchor.direction[..]), start, ACCURACY);
        let pull = anchor.map_or(0.0, |anchor| 2.0 * STIFFNESS * anchor.offset(gain.frequency));
        let slope = self.slope(&gain) - pull;
        Foothold(log, gain, slope)
    }

    /// Up to the nearest maximum, in steps that can pass none. Then by secants, as Anderson and Björck take them.
    fn climb(&self, mut last: Foothold, anchor: Option<&Anchor>) -> Gain {
        let (least, most) = self.band();
        let range = (least * ACCURACY.sqrt()).ln()..(most / ACCURACY.sqrt()).ln();
        let mut other: Option<(f64, f64)> = None;
        for _ in 0..MOST_STEPS {
            let Foothold(log, gain, slope) = &last;
            let width = (self.width(gain.frequency) / gain.frequency).min(2.0);
            let step = match other {
                Some((far, opposite)) => (far - log) * slope / (slope - opposite),
                None if anchor.is_some() => (0.5 * width).min(slope.abs() / STIFFNESS).copysign(*slope),
                None => (0.5 * width).copysign(*slope),
            };
            let is_done =
                step.abs().min(slope.abs() * width * width) <= ACCURACY * width || log + step == *log;
            if is_done || !step.is_finite() || (anchor.is_none() && !range.contains(log)) {
                break;
            }
            let next = self.foothold(log + step, anchor, gain.direction.clone());
            if next.2 * slope < 0.0 {
                other = Some((*log, *slope));
            } else if let Some((_, opposite)) = &mut other {
                *opposite *= Some(1.0 - next.2 / slope).filter(|&share| share > 0.0).unwrap_or(0.5);
            }
            last = next;
        }
        last.1
    }

    /// The gain of T W whose weighted square is at its maximum near the anchor.
    pub fn follow(&self, anchor: &Anchor) -> Gain {
        let at = |frequency: f64| self.foothold(frequency.ln(), Some(anchor), anchor.direction.clone());
        if anchor.is_fixed() {
            return self.gain(anchor.frequency, Some(&anchor.direction), anchor.direction.clone(), ACCURACY);
        }
        let mut start = at(anchor.frequency);
        let pole = self.nearest_pole(anchor.pole);
        let carried = anchor.frequency + pole.im - anchor.pole.im;
        if carried > 0.0 && self.distance(anchor.frequency, carried) > 1.0 {
            let other = at(carried);
            if other.1.square * anchor.weight(carried) > start.1.square {
                start = other;
            }
        }
        self.climb(start, Some(anchor))
    }

    /// Those of each resonance and a grid over the poles, in rising order from zero to infinity.
    fn grid(&self) -> Vec<f64> {
        let (least, most) = self.band();
        let resonances = self.poles.iter().filter(|pole| pole.im > -pole.re);
        let mut all: Vec<_> =
            resonances.flat_map(|pole| [-1.0, 0.0, 1.0].map(|k| pole.im + k * pole.re)).collect();
        let steps = std::iter::successors(Some(0.1 * least), |frequency| Some(frequency * SPACING.exp()));
        all.extend(steps.take_while(|&frequency| frequency.is_normal() && frequency < 10.0 * most));
        all.sort_by(f64::total_cmp);
        all.dedup_by(|next, kept| self.distance(*kept, *next) < 0.5 * SPACING);
        all
    }

    fn map<T: Sync>(&self, threads: Threads, all: &[T], work: impl Fn(&T) -> Gain + Sync) -> Vec<Gain> {
        let mut gains = vec![None; all.len()];
        self.sharing(threads, all.len())
            .each(all.iter().zip(&mut gains), |(item, gain)| *gain = Some(work(item)));
        gains.into_iter().flatten().collect()
    }

    /// The local maxima beside these rising frequencies, zero and infinity, that are significant. The highest is first.
    fn peaks_among(&self, frequencies: Vec<f64>, threads: Threads) -> Vec<Gain> {
        let random = &mut Random::default();
        let any: Vec<_> = (0..2 * self.inputs()).map(|_| random.signed()).collect();
        let frequencies = [&[0.0], &frequencies[..], &[f64::INFINITY]].concat();
        let measure = |all: &[f64]| self.map(threads, all, |&at| self.gain(at, None, any.clone(), ROUGH));
        let highest = |samples: &[Gain]| samples.iter().map(|sample| sample.square).fold(0.0, f64::max);
        let mut samples = measure(&frequencies);
        // An optimal response is flat, and its ripples are narrower than its poles foretell.
        let least = (1.0 - ROUGH) * highest(&samples);
        let flat = samples.windows(2).filter(|pair| pair.iter().all(|sample| sample.square >= least));
        let between = flat
            .map(|pair| (pair[0].frequency, pair[1].frequency))
            .filter(|&(low, high)| low > 0.0 && high.is_finite() && self.distance(low, high) > 0.5 * SPACING);
        samples.extend(measure(&Vec::from_iter(between.map(|(low, high)| low.sqrt() * high.sqrt()))));
        samples.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        let highest = highest(&samples);
        let is_peak = |&k: &usize| {
            let own = samples[k].square;
            own >= 0.5 * SIGNIFICANT * highest
                && (k == 0 || own > samples[k - 1].square)
                && samples.get(k + 1).is_none_or(|next| own >= next.square)
        };
        // A peak is above its sample by less than that is above its neighbours.
        let error = if self.inputs() > 1 { ROUGH } else { 0.0 };
        let may_be_highest = |k: usize| {
            let around = samples[k.saturating_sub(1)..].iter().take(3).map(|sample| sample.square);
            samples[k].square * (2.0 + error) - around.fold(f64::INFINITY, f64::min) >= highest
        };
        let refine = |&k: &usize| match (samples[k].frequency, samples[k].direction.clone()) {
            _ if !may_be_highest(k) => samples[k].clone(),
            (end @ (0.0 | f64::INFINITY), start) => self.gain(end, None, start, ACCURACY),
            (frequency, start) => self.climb(self.foothold(frequency.ln(), None, start), None),
        };
        let mut peaks = self.map(threads, &Vec::from_iter((0..samples.len()).filter(is_peak)), refine);
        peaks.sort_by(|a, b| b.square.total_cmp(&a.square));
        let least = peaks.first().map_or(0.0, |highest| SIGNIFICANT * highest.square);
        peaks.retain(|peak| peak.square >= least);
        peaks
    }

    /// The significant peaks, the highest first. It looks at the `known` frequencies too.
    pub fn sweep(&self, known: &[f64], threads: Threads) -> Vec<Gain> {
        let mut grid = self.grid();
        grid.extend(known.iter().filter(|frequency| frequency.is_normal()));
        grid.sort_by(f64::total_cmp);
        self.peaks_among(grid, threads)
    }

    /// The highest gain at any frequency, from the highest that is known. This is the iteration of Boyd and
    /// Balakrishnan, and of Bruinsma and Steinbuch. `None` if the numbers overflow.
    pub fn certify(&self, mut highest: Gain, threads: Threads) -> Option<Gain> {
        while highest.square > 0.0 {
            let level = highest.square.sqrt() * (1.0 + CERTIFIED);
            let between = between_crossings(self, level)?;
            let peak = (!between.is_empty())
                .then(|| self.peaks_among(between, threads).into_iter().next())
                .flatten();
            match peak.filter(|peak| peak.square.sqrt() > level) {
                Some(higher) => highest = higher,
                None => break,
            }
        }
        Some(highest)
    }
}
