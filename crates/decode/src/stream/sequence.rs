//! Whole rows that come out of turn: two that are swapped, and a stretch that the log holds twice.

use canmill_layout::{Feed, Reading};

use super::spec::Signals;
use crate::counter::DeviceClock;
use crate::message::Stamp;
use crate::pace::BATCH;

/// Both clocks have gone back alike if they differ by no more than this, in seconds, and a share for drift.
const AGREEMENT: f64 = 0.05;
const DRIFT: f64 = 2e-4;
/// A clock that wraps sooner than this, in seconds, agrees by chance too often.
const MIN_TURN: f64 = 10.0;
/// A logger with no clock of its own starts each recording at the same time, to within so many seconds.
const SAME_START: f64 = 0.5;

/// The signals that rise from row to row: the clock, and a running total.
pub fn rising(signals: Signals) -> impl Iterator<Item = Feed> {
    let total = signals.spec.counter.filter(|counter| counter.reading == Reading::Cumulative);
    signals.spec.clock.map(|(feed, _)| feed).into_iter().chain(total.map(|counter| counter.count))
}

/// Exchanges neighbours among some items where a rising signal shows them to be swapped. `frames` gives an
/// item's frames.
pub fn put_in_turn<F: Iterator<Item = usize>>(
    signals: Signals,
    feed: Feed,
    items: &mut [usize],
    frames: impl Fn(usize) -> F,
) {
    let mask = signals.layout.signal(feed).mask();
    let value = |frame: usize| signals.read(feed, frame);
    // The place of each item that has a value, and that value.
    let mut values: Vec<(usize, u64)> =
        (0..items.len()).filter_map(|i| Some((i, frames(items[i]).find_map(value)?))).collect();
    for i in 1..values.len() {
        let ((first, late), (second, early)) = (values[i - 1], values[i]);
        let step = |from: u64, to: u64| to.wrapping_sub(from) & mask;
        let back = step(early, late);
        if back == 0 || back > mask / 8 || second != first + 1 {
            continue;
        }
        // Exchanged, they must follow a neighbour by a step like the one between them.
        let fits = |step: u64| step > 0 && step <= (4 * back).min(mask / 4) && back <= 4 * step;
        let fits_before = i >= 2 && fits(step(values[i - 2].1, early));
        if fits_before || values.get(i + 1).is_some_and(|(_, after)| fits(step(late, *after))) {
            items.swap(first, second);
            (values[i - 1].1, values[i].1) = (early, late);
        }
    }
}

/// Where a row stands among those before it.
#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    New,
    /// Both clocks have gone back alike, to a time that has its rows already.
    Again,
    /// Both have gone back to before the first row.
    BeforeFirst,
}

/// Notices where a recording goes back over its own rows, as overlapping files do when they are joined.
#[derive(Default)]
pub struct Rewind {
    first: Option<Stamp>,
    /// The newest row with a clock, and that clock.
    newest: Option<(Stamp, u64)>,
    /// The last row was there already.
    rewound: bool,
}

impl Rewind {
    pub fn position(&self, clock: DeviceClock, at: Stamp, now: u64) -> Position {
        let Some((first, (newest_at, newest))) = self.first.zip(self.newest) else { return Position::New };
        let Some(back) = newest_at.since(at).filter(|_| clock.turn() >= MIN_TURN) else {
            return Position::New;
        };
        let ticked = clock.seconds(clock.step(now, newest));
        let turns = ((back - ticked) / clock.turn()).round().max(0.0);
        let agrees = (ticked + turns * clock.turn() - back).abs() <= AGREEMENT + DRIFT * back;
        let went_back = self.rewound || (back > 0.0 && ticked + turns * clock.turn() > BATCH);
        if !agrees || !went_back {
            return Position::New;
        }
        match at.since(first).unwrap_or(0.0) {
            since if self.rewound || since == 0.0 || since > SAME_START => Position::Again,
            since if since < -SAME_START => Position::BeforeFirst,
            _ => Position::New,
        }
    }

    /// Takes note of a row with a clock.
    #[inline]
    pub fn follow(&mut self, at: Stamp, now: u64, position: Position) {
        self.rewound = position == Position::Again;
        if !self.rewound {
            self.first.get_or_insert(at);
            self.newest = Some((at, now));
        }
    }
}
