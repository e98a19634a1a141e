//! A box around the set where some polynomials are nonnegative, as far as that is plain to see.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::centre::Window;
use super::ring::Polynomial;

/// Tuning: so many sweeps carry the bounds through the linear conditions. A simplex needs two.
const SWEEPS: usize = 4;

/// The least and the greatest value of each indeterminate, either of which may be infinite.
#[derive(Default)]
pub struct Enclosure(BTreeMap<u32, [f64; 2]>);

impl Enclosure {
    /// Each g ≥ 0 is written in powers about its centre, and comes with its windows.
    pub fn new(conditions: &[(Polynomial, BTreeMap<u32, Window>)]) -> Self {
        let mut enclosure = Self::default();
        for (g, windows) in conditions.iter().filter(|(g, _)| g.degree() > 1) {
            let bounds =
                if g.degree() == 2 { ellipsoid(g, windows) } else { falls_off(g).then(|| windows.clone()) };
            bounds.into_iter().flatten().for_each(|(index, window)| enclosure.narrow(index, window.ends()));
        }
        for _ in 0..SWEEPS {
            conditions.iter().filter(|(g, _)| g.degree() == 1).for_each(|(g, _)| enclosure.cut(g));
        }
        enclosure
    }

    pub fn ends(&self, index: u32) -> [f64; 2] {
        self.0.get(&index).copied().unwrap_or([f64::NEG_INFINITY, f64::INFINITY])
    }

    /// `None` unless both ends are finite, and the set is not seen to be empty.
    pub fn window(&self, index: u32) -> Option<Window> {
        let [lo, hi] = self.ends(index);
        (lo.is_finite() && hi.is_finite() && lo <= hi).then(|| Window::between(lo, hi))
    }

    fn narrow(&mut self, index: u32, [lo, hi]: [f64; 2]) {
        let [least, most] = self.ends(index);
        self.0.insert(index, [least.max(lo), most.min(hi)]);
    }

    /// Each term of a linear condition must make up for the most that the others can give.
    fn cut(&mut self, g: &Polynomial) {
        let slopes = g.iter().filter_map(|(term, slope)| Some((term.powers().next()?.0, slope)));
        let most = |(index, slope): (u32, f64)| {
            slope * (self.ends(index)[usize::from(slope > 0.0)] - g.chart().axis(index).centre)
        };
        let gains: Vec<_> = slopes.clone().map(most).collect();
        let open = gains.iter().filter(|gain| !gain.is_finite()).count();
        let total =
            g.coefficient(&Default::default()) + gains.iter().filter(|gain| gain.is_finite()).sum::<f64>();
        for ((index, slope), gain) in slopes.zip(gains) {
            if open == usize::from(!gain.is_finite()) {
                let end = g.chart().axis(index).centre - (total - if open == 0 { gain } else { 0.0 }) / slope;
                self.narrow(index, if slope > 0.0 { [end, f64::INFINITY] } else { [f64::NEG_INFINITY, end] });
            }
        }
    }
}

/// Whether the highest power of each indeterminate stands alone, and is negative.
fn falls_off(g: &Polynomial) -> bool {
    let mut highest = BTreeMap::new();
    for (term, coefficient) in g.iter() {
        for (index, power) in term.powers() {
            let falls = term.degree() == u64::from(power) && power % 2 == 0 && coefficient < 0.0;
            highest
                .entry(index)
                .and_modify(|known| *known = (power, falls).max(*known))
                .or_insert((power, falls));
        }
    }
    highest.values().all(|&(_, falls)| falls)
}

/// For g = c + b'u - u'Q u, with Q positive definite.
fn ellipsoid(g: &Polynomial, windows: &BTreeMap<u32, Window>) -> Option<BTreeMap<u32, Window>> {
    let indices = Vec::from_iter(windows.keys().copied().filter(|_| falls_off(g)));
    let (mut c, mut b, mut q) =
        (0.0, DVector::zeros(indices.len()), DMatrix::zeros(indices.len(), indices.len()));
    for (term, coefficient) in g.iter() {
        let places = term.powers().map(|(index, _)| indices.binary_search(&index).ok());
        match places.collect::<Option<Vec<_>>>()?[..] {
            [i] if term.degree() == 1 => b[i] = coefficient,
            [i] => q[(i, i)] = -coefficient,
            [i, j] => (q[(i, j)], q[(j, i)]) = (-coefficient / 2.0, -coefficient / 2.0),
            _ => c = coefficient,
        }
    }
    let inverse = q.cholesky()?.inverse();
    let peak = &inverse * &b / 2.0;
    let height = Some(c + b.dot(&peak) / 2.0).filter(|height| *height >= 0.0)?;
    let window = |(i, &index): (usize, &u32)| {
        (
            index,
            Window {
                centre: g.chart().axis(index).centre + peak[i],
                radius: (height * inverse[(i, i)]).sqrt(),
            },
        )
    };
    Some(indices.iter().enumerate().map(window).collect())
}
