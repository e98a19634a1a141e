//! The squared gains of a system at the anchors of a [`Focus`], and what keeps those true to its H-infinity norm.

use std::sync::{Arc, Mutex, OnceLock};

use nalgebra::DMatrix;

use super::factored::{Dynamics, Factored};
use super::gain_rules::GainRules;
use super::memo::{Memo, lock};
use crate::linalg::dense::Threads;
use crate::system::focus::{Focus, Followed, ROOM_SHARE};
use crate::system::peaks::Anchor;
use crate::system::response::{Gain, Response};
use crate::system::time::Time;

type Matrix = DMatrix<f64>;

/// Tuning: a step that took more trials than the first number was cut. With more than the second it has met a peak
/// that the sweep misses, or a row that jumps, and the rows begin afresh. `full-order` needs that.
const MOST_TRIALS: (usize, usize) = (4, 24);

/// A system at one point.
pub struct Measured {
    response: Arc<Response>,
    /// L and R of A, and of the other matrices.
    factors: [[Matrix; 2]; 2],
    /// For each row: its latest anchor, and the gain there.
    followed: Mutex<Vec<Followed>>,
    swept: OnceLock<Vec<Gain>>,
    certified: OnceLock<Option<Gain>>,
}

pub struct Gains {
    /// [0 B; C D].
    pub others: Arc<Factored>,
    focus: Mutex<Focus>,
    measured: Memo<Measured>,
}

impl Clone for Gains {
    fn clone(&self) -> Self {
        Self { others: Arc::clone(&self.others), focus: Mutex::new(self.focus()), measured: Memo::default() }
    }
}

impl PartialEq for Gains {
    fn eq(&self, other: &Self) -> bool {
        self.others == other.others
    }
}

impl Gains {
    pub fn new(others: Factored, rows: usize) -> Self {
        Self { others: Arc::new(others), focus: Mutex::new(Focus::new(rows)), measured: Memo::default() }
    }

    pub fn rows(&self) -> usize {
        lock(&self.focus).anchors.len()
    }

    pub fn focus(&self) -> Focus {
        lock(&self.focus).clone()
    }

    /// Unless that is of another system.
    pub fn set_focus(&self, focus: &Focus, order: usize) {
        let fits = |anchor: &Anchor| anchor.direction.len() == 2 * (self.others.constant.ncols() - order);
        if focus.anchors.len() == self.rows() && focus.anchors.iter().flatten().chain(&focus.missed).all(fits)
        {
            lock(&self.focus).clone_from(focus);
        }
    }

    /// `None` unless it is stable.
    pub fn at(
        &self,
        dynamics: &Arc<Dynamics>,
        time: Time,
        input: &[f64],
        threads: Threads,
    ) -> Option<GainsAt<'_>> {
        let (&level, own) = input.split_last()?;
        let measured = self.measured.get(own, 2, || {
            lock(&self.focus).trials += 1;
            let schur = dynamics.schur(own).filter(|schur| time.is_stable(schur))?;
            let (n, mut rest) = (schur.order(), own);
            let factors = [&dynamics.matrix, &self.others].map(|matrix| matrix.take(&mut rest));
            let all = self.others.value(&factors[1]);
            let parts = [all.view_range(..n, n..), all.view_range(n.., ..n), all.view_range(n.., n..)];
            Some(Measured {
                response: Arc::new(Response::new(schur, time, parts.map(Matrix::from))),
                factors,
                followed: Mutex::new(vec![None; self.rows()]),
                swept: OnceLock::new(),
                certified: OnceLock::new(),
            })
        })?;
        Some(GainsAt { focus: &self.focus, measured, level, threads })
    }
}

pub struct GainsAt<'a> {
    focus: &'a Mutex<Focus>,
    measured: Arc<Measured>,
    level: f64,
    threads: Threads,
}

impl GainsAt<'_> {
    fn followed(&self) -> Vec<Followed> {
        let (focus, mut followed) = (lock(self.focus), lock(&self.measured.followed));
        let response = &self.measured.response;
        let is_stale = |(anchor, known): &(&Option<Anchor>, &mut Followed)| {
            anchor.as_ref() != known.as_ref().map(|(known, _)| known)
        };
        let stale: Vec<_> = focus.anchors.iter().zip(followed.iter_mut()).filter(is_stale).collect();
        response.sharing(self.threads, stale.len()).each(stale.into_iter(), |(anchor, known)| {
            *known = anchor.as_ref().map(|anchor| (anchor.clone(), response.follow(anchor)));
        });
        followed.clone()
    }

    /// The highest first.
    fn peaks(&self) -> Vec<Gain> {
        let Measured { response, swept, certified, .. } = &*self.measured;
        let swept = swept.get_or_init(|| response.sweep(&lock(self.focus).frequencies(), self.threads));
        certified.get().into_iter().flatten().chain(swept).cloned().collect()
    }

    /// Each is at most the square of the norm. A row that is not in use has zero.
    pub fn squares(&self) -> Vec<f64> {
        let square = |(anchor, gain): (Anchor, Gain)| gain.square * anchor.weight(gain.frequency);
        self.followed().into_iter().map(|followed| followed.map_or(0.0, square)).collect()
    }

    pub fn linearize(&self) -> GainRules {
        GainRules::new(Arc::clone(&self.measured.response), &self.measured.factors, self.followed())
    }

    /// As far as a sweep, the rows and any earlier certificate show it.
    pub fn norm(&self) -> f64 {
        let highest = self.peaks().first().map_or(f64::NAN, |highest| highest.square);
        self.squares().into_iter().fold(highest, f64::max).sqrt()
    }

    /// The share by which the norm, over all the frequencies, exceeds the level.
    pub fn certify(&self) -> f64 {
        let Measured { response, certified, .. } = &*self.measured;
        let Some(swept) = self.peaks().into_iter().next() else { return f64::INFINITY };
        let Some(highest) = certified.get_or_init(|| response.certify(swept.clone(), self.threads)) else {
            return f64::INFINITY;
        };
        lock(self.focus).known.extend((highest.square > swept.square).then_some(highest.frequency));
        self.norm() / self.level - 1.0
    }

    /// Measures now what a trial point will be asked for.
    pub fn prepare(&self) {
        if self.squares().iter().all(|&square| square < self.level * self.level) {
            self.peaks();
        }
    }

    /// Whether the rows hold here only because a peak has none. That then gets one at the next renewal.
    pub fn hides_peak(&self) -> bool {
        let room = |square: f64| self.level * self.level - square;
        let seen = room(self.squares().into_iter().fold(0.0, f64::max));
        let highest = (seen > 0.0).then(|| self.peaks().into_iter().next()).flatten();
        let hidden = highest.filter(|highest| room(highest.square) < ROOM_SHARE * seen);
        let anchor = hidden.map(|peak| self.measured.response.anchor(peak.frequency, peak.direction));
        anchor.map(|anchor| lock(self.focus).missed = Some(anchor)).is_some()
    }

    /// See [`Focus::renew`]. If that changes a row, this gives the level to go on with. It is higher only where the
    /// sweep had missed a peak.
    pub fn refocus(&self) -> Option<f64> {
        let highest = || self.squares().into_iter().fold(0.0, f64::max).sqrt();
        let trials = std::mem::take(&mut lock(self.focus).trials);
        let (room, was_cut, is_stuck) =
            (self.level - highest(), trials > MOST_TRIALS.0, trials > MOST_TRIALS.1);
        let renew = || {
            let (followed, peaks) = (self.followed(), self.peaks());
            lock(self.focus).renew(&self.measured.response, self.level, (&followed, &peaks), was_cut)
        };
        (renew() || is_stuck).then_some(())?;
        if is_stuck || self.level - highest() < ROOM_SHARE * ROOM_SHARE * room {
            self.certify();
            if is_stuck {
                lock(self.focus).anchors.fill(None);
            }
            renew();
        }
        Some(self.level.max(highest() + ROOM_SHARE * room))
    }
}
