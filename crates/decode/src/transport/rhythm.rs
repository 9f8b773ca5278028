//! The pace of a connection's messages.
//!
//! If a log loses the end of one message and the start of the next, the frame numbers can still fit, and the
//! protocols' time-outs are longer than many senders' periods. Only the unusual pause gives it away.

/// A pause is judged only once so many have been seen.
const KNOWN_PAUSES: u32 = 16;
/// An unusual pause is this many times the longest before it, and longer than a computer's hiccup.
const UNUSUAL_FACTOR: u64 = 4;
const HICCUP: u64 = 50_000_000;
/// A message may start early by this part of its period.
const EARLY_PART: u64 = 8;

/// All times are in nanoseconds.
#[derive(Default)]
pub struct Rhythm {
    /// Between the frames of one message: how many pauses there were, and the longest.
    pauses: u32,
    longest_pause: u64,
    /// From the start of a message to that of the next, for the last two.
    periods: [u64; 2],
}

impl Rhythm {
    pub fn note_pause(&mut self, pause: u64) {
        self.pauses = self.pauses.saturating_add(1);
        self.longest_pause = self.longest_pause.max(pause);
    }

    pub fn note_period(&mut self, period: u64) {
        self.periods = [self.periods[1], period];
    }

    /// Whether a frame after this `pause`, at this `age` of the open message, may well be the next message's.
    pub fn is_overdue(&self, pause: u64, age: u64) -> bool {
        let is_unusual = pause > HICCUP && pause / UNUSUAL_FACTOR > self.longest_pause;
        let period = self.periods[0].min(self.periods[1]);
        self.pauses >= KNOWN_PAUSES && is_unusual && period > 0 && age >= period - period / EARLY_PART
    }
}
