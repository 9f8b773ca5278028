//! The time from one row to the next, and how sure it is.

/// A pause that only the log's clock shows is believed up to this many seconds. A longer one is as likely
/// a step of that clock, and nothing can be estimated across it anyway.
const MAX_UNCONFIRMED: f64 = 300.0;
/// A time may hide a dropout if it can have been this many times its estimate, and so many seconds more.
const HIDING_FACTOR: f64 = 3.0;
const HIDING_MARGIN: f64 = 0.1;

/// All times are in seconds, and `shortest <= seconds <= longest`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Elapsed {
    /// The best estimate; 0 if no clock tells.
    pub seconds: f64,
    pub shortest: f64,
    pub longest: f64,
    /// The time that one message covers when none is lost.
    pub period: Option<f64>,
    /// The length of the pause, if it breaks the rows' rhythm.
    pub gap: Option<f64>,
    /// The rows keep an even rhythm, so a long interval is a loss unless a counter shows otherwise.
    pub is_steady: bool,
    /// The log's times show that no row is missing.
    pub on_time: bool,
    /// The row lacks the clock, and that has no cycle for it. Its frames are of a neighbour's cycle.
    pub is_between_cycles: bool,
    pub restart: Option<Restart>,
    /// How far the log's clock ran ahead, where something else measured the time.
    pub log_gained: Option<f64>,
}

/// The device has restarted.
#[derive(Clone, Copy, Debug)]
pub struct Restart {
    /// The seconds since then.
    pub uptime: f64,
    /// It happened since the row before, so that all counted since belongs to this step.
    pub witnessed: bool,
}

impl Elapsed {
    /// So many seconds, give or take an error.
    pub fn measured(seconds: f64, error: f64) -> Self {
        Self { seconds, shortest: (seconds - error).max(0.0), longest: seconds + error, ..Self::default() }
    }

    /// A pause that only the log's clock has measured. It took `at_least` so long.
    pub fn unconfirmed(logged: Option<f64>, noise: f64, at_least: f64) -> Self {
        match logged {
            Some(logged) if logged > MAX_UNCONFIRMED => {
                Self { longest: logged, ..Self::measured(at_least, 0.0) }
            }
            Some(logged) if logged + noise >= at_least => Self::measured(logged.max(at_least), noise),
            _ => Self { longest: MAX_UNCONFIRMED, ..Self::measured(at_least, 0.0) },
        }
    }

    /// Whether it can have been far longer than its estimate, by more than `margin` seconds.
    #[inline]
    pub fn may_hide_dropout(&self, margin: f64) -> bool {
        self.longest > HIDING_FACTOR * self.seconds + HIDING_MARGIN + margin
    }
}
