//! Which peaks the rows of a bound on the H-infinity norm stand for.
//!
//! The bound must hold at every frequency, but has a fixed number of rows. Each row that is in use has an anchor.
//! Between the steps, anchors move to their peaks, and a peak that no row accounts for takes a spare one. A row
//! stays when its peak sinks, since a sharp resonance that has vanished comes back with the slightest step.

use super::peaks::Anchor;
use super::response::{Gain, Response, inner};

/// Tuning: a row accounts for a peak if it is short of it by less than this share of the room below the level. A
/// peak with none must keep this share of the room that the rows have, or take the place of one.
pub const ROOM_SHARE: f64 = 0.2;
/// Tuning: the row must also be within the first number of widths, in its frequency and in its input. Within the
/// second it is on the same peak. `structure` and `full-order` need both.
const NEAR: (f64, f64) = (0.5, 0.005);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Focus {
    /// One for each row.
    pub anchors: Vec<Option<Anchor>>,
    /// The latest peak that has turned a step back.
    pub missed: Option<Anchor>,
    /// The frequencies that only the certificate has found, which every sweep then looks at.
    pub known: Vec<f64>,
    /// The points that were measured since the latest renewal.
    pub trials: usize,
}

/// The anchor of a row that is in use, and the gain near it.
pub type Followed = Option<(Anchor, Gain)>;

/// A peak, or what a row sees of one.
struct Seen {
    frequency: f64,
    input: Vec<f64>,
    square: f64,
}

impl Seen {
    /// The gain that was found near an anchor, at its full height.
    fn near(anchor: &Anchor, gain: &Gain) -> Self {
        let (input, square) = anchor.unweighted(gain);
        Self { frequency: gain.frequency, input, square }
    }

    fn of_row((anchor, gain): &(Anchor, Gain)) -> Self {
        Self { square: gain.square * anchor.weight(gain.frequency), ..Self::near(anchor, gain) }
    }

    fn is_near(&self, peak: &Self, widths: f64, response: &Response) -> bool {
        response.distance(self.frequency, peak.frequency) <= widths
            && inner(&self.input, &peak.input).norm_sqr() >= 1.0 - 2.0 * widths * widths
    }

    fn reaches(&self, peak: &Self, level: f64) -> bool {
        peak.square - self.square <= ROOM_SHARE * (level * level - peak.square).max(0.0)
    }

    fn accounts_for(&self, peak: &Self, level: f64, response: &Response) -> bool {
        self.reaches(peak, level) && self.is_near(peak, NEAR.0, response)
    }
}

impl Focus {
    pub fn new(rows: usize) -> Self {
        Self { anchors: vec![None; rows], ..Self::default() }
    }

    /// Those that a sweep is to look at.
    pub fn frequencies(&self) -> Vec<f64> {
        self.anchors
            .iter()
            .flatten()
            .map(|anchor| anchor.frequency)
            .chain(self.known.iter().copied())
            .collect()
    }

    /// Moves each anchor whose gain has left it, and gives what each row then sees.
    fn follow(
        &mut self,
        response: &Response,
        level: f64,
        followed: &[Followed],
        was_cut: bool,
    ) -> Vec<Option<Seen>> {
        let mut rows: Vec<_> = followed.iter().map(|row| row.as_ref().map(Seen::of_row)).collect();
        for (k, (anchor, gain)) in followed.iter().enumerate().filter_map(|(k, row)| Some((k, row.as_ref()?)))
        {
            let peak = Seen::near(anchor, gain);
            if rows[k].as_ref().is_some_and(|row| row.reaches(&peak, level)) {
                continue;
            }
            let place = rows.iter().position(Option::is_none).filter(|_| was_cut).unwrap_or(k);
            rows[place] = None;
            let is_new = !rows.iter().flatten().any(|other| other.accounts_for(&peak, level, response));
            self.anchors[place] = is_new.then(|| response.anchor(peak.frequency, peak.input.clone()));
            rows[place] = is_new.then_some(peak);
        }
        rows
    }

    /// `followed` has the gain of each anchor, and `peaks` those of a sweep. Says whether an anchor has changed.
    ///
    /// After a step that `was_cut`, anchors stay beside the new ones. Together they show the curvature that made it
    /// overshoot. Otherwise a second row for one peak would only take a share of its multiplier.
    pub fn renew(
        &mut self,
        response: &Response,
        level: f64,
        (followed, peaks): (&[Followed], &[Gain]),
        was_cut: bool,
    ) -> bool {
        let before = self.anchors.clone();
        let mut rows = self.follow(response, level, followed, was_cut);
        let missed = self.missed.take().map(|anchor| Seen::near(&anchor, &response.follow(&anchor)));
        let swept = |peak: &Gain| Seen {
            frequency: peak.frequency,
            input: peak.direction.clone(),
            square: peak.square,
        };
        for peak in peaks.iter().map(swept).chain(missed) {
            if rows.iter().flatten().any(|row| row.accounts_for(&peak, level, response)) {
                continue;
            }
            let is_same = |row: &Seen| !was_cut && row.is_near(&peak, NEAR.1, response);
            let same = rows.iter().position(|row| row.as_ref().is_some_and(is_same));
            let room = |k: &usize| rows[*k].as_ref().map_or(f64::INFINITY, |row| level * level - row.square);
            let lowest = (0..rows.len()).max_by(|a, b| room(a).total_cmp(&room(b)));
            if let Some(k) = same.or(lowest.filter(|k| level * level - peak.square < ROOM_SHARE * room(k))) {
                self.anchors[k] = Some(response.anchor(peak.frequency, peak.input.clone()));
                rows[k] = Some(peak);
            }
        }
        self.anchors != before
    }
}
