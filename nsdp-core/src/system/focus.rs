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
/// Tuning: the row must also be within so many widths of the peak, and its input at most so far from the peak's.
const NEAR: f64 = 0.5;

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

/// A peak, or what a row sees of one.
struct Seen {
    frequency: f64,
    input: Vec<f64>,
    square: f64,
}

impl Seen {
    fn accounts_for(&self, peak: &Self, level: f64, response: &Response) -> bool {
        peak.square - self.square <= ROOM_SHARE * (level * level - peak.square).max(0.0)
            && response.distance(self.frequency, peak.frequency) <= NEAR
            && inner(&self.input, &peak.input).norm_sqr() >= 1.0 - NEAR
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

    /// `followed` has the gain of each anchor, and `peaks` those of a sweep. Says whether an anchor has changed.
    pub fn renew(
        &mut self,
        response: &Response,
        level: f64,
        followed: &[Option<(Anchor, Gain)>],
        peaks: &[Gain],
    ) -> bool {
        let before = self.anchors.clone();
        let mut rows: Vec<Option<Seen>> = Vec::new();
        let mut moved = Vec::new();
        for (k, followed) in followed.iter().enumerate() {
            rows.push(followed.as_ref().map(|(anchor, gain)| {
                let (frequency, (input, square)) = (gain.frequency, anchor.unweighted(gain));
                let weighted = gain.square * anchor.weight(frequency);
                let has_moved = square - weighted > ROOM_SHARE * (level * level - square).max(0.0);
                moved.extend(has_moved.then_some(k));
                Seen { frequency, input, square: if has_moved { square } else { weighted } }
            }));
        }
        for k in moved {
            let row = rows[k].take();
            let is_repeated =
                |row: &Seen| rows.iter().flatten().any(|other| other.accounts_for(row, level, response));
            rows[k] = row.filter(|row| !is_repeated(row));
            self.anchors[k] = rows[k].as_ref().map(|row| response.anchor(row.frequency, row.input.clone()));
        }
        let missed = self.missed.take().map(|anchor| {
            let gain = response.follow(&anchor);
            let (input, square) = anchor.unweighted(&gain);
            Seen { frequency: gain.frequency, input, square }
        });
        let seen = |peak: &Gain| Seen {
            frequency: peak.frequency,
            input: peak.direction.clone(),
            square: peak.square,
        };
        for peak in peaks.iter().map(seen).chain(missed) {
            let height = |k: &usize| rows[*k].as_ref().map_or(-1.0, |row| row.square);
            let lowest = (0..rows.len()).min_by(|a, b| height(a).total_cmp(&height(b)));
            let is_spare = |k: &usize| {
                rows[*k].is_none() || level * level - peak.square < ROOM_SHARE * (level * level - height(k))
            };
            if let Some(k) = lowest.filter(is_spare)
                && !rows.iter().flatten().any(|row| row.accounts_for(&peak, level, response))
            {
                self.anchors[k] = Some(response.anchor(peak.frequency, peak.input.clone()));
                rows[k] = Some(peak);
            }
        }
        self.anchors != before
    }
}
