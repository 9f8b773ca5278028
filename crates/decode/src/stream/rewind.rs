//! Notices where a recording goes back over its own rows, as overlapping files do when they are joined.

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

/// Where a row stands among those before it.
#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    New,
    /// Both clocks have gone back alike, to a time that has its rows already.
    Again,
    /// Both have gone back to before the first row.
    BeforeFirst,
}

#[derive(Default)]
pub struct Rewind {
    /// The first row with a clock.
    first: Option<Stamp>,
    /// The newest row with a clock, and that clock.
    newest: Option<(Stamp, u64)>,
    /// The last row was there already.
    rewound: bool,
}

impl Rewind {
    #[inline]
    pub fn position(&self, clock: &DeviceClock, at: Stamp, now: u64) -> Position {
        let Some(first) = self.first else { return Position::New };
        let Some((newest_at, newest)) = self.newest else { return Position::New };
        let Some(back) = newest_at.since(at).filter(|_| clock.turn() >= MIN_TURN) else {
            return Position::New;
        };
        if back <= 0.0 && !self.rewound {
            return Position::New;
        }
        let ticked = clock.seconds(clock.step(now, newest));
        let turns = ((back - ticked) / clock.turn()).round().max(0.0);
        let agrees = (ticked + turns * clock.turn() - back).abs() <= AGREEMENT + DRIFT * back;
        let went_back = self.rewound || ticked + turns * clock.turn() > BATCH;
        if !agrees || !went_back {
            return Position::New;
        }
        match at.since(first).unwrap_or(0.0) {
            since if self.rewound || since == 0.0 || since > SAME_START => Position::Again,
            since if since < -SAME_START => Position::BeforeFirst,
            _ => Position::New,
        }
    }

    /// The short cut for a row that is no earlier than the newest, and so new. Returns whether it is, and
    /// has then been taken note of.
    #[inline]
    pub fn follow_on(&mut self, at: Stamp, now: u64) -> bool {
        let is_later = |newest: &&mut (Stamp, u64)| newest.0.time <= at.time && !self.rewound;
        self.newest.as_mut().filter(is_later).map(|newest| *newest = (at, now)).is_some()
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
