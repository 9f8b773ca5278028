//! What the head of an ASC log says about all of its lines.

use crate::text::head_lines;
use crate::tokens::{Rest, field, seconds};

/// How many lines decide whether there is a second column of times.
const LINES: usize = 64;

/// The habits of the log's writer.
#[derive(Clone, Copy, Default)]
pub(in crate::formats) struct AscHabits {
    /// A second number stands between the time and the channel.
    pub has_second_time: bool,
    /// The header is that of Kvaser's converter, whose `timestamps relative` means offsets from the trigger.
    pub is_kvaser: bool,
    /// A word such as `A1`, which is both an ID and the name of a known message, is the name.
    pub prefers_names: bool,
}

impl AscHabits {
    /// All but `prefers_names`, which takes the grammar to tell.
    pub fn of(head: &[u8]) -> Self {
        let mut habits = Self::default();
        let mut timed = 0;
        let mut timed_twice = 0;
        for line in head_lines(head).take(LINES) {
            let mut rest = Rest(line.trim_ascii());
            habits.is_kvaser |= rest.0.starts_with(b"// CAN channel:");
            if rest.take(field(seconds)).is_some() {
                timed += 1;
                timed_twice += usize::from(rest.sees(field(seconds)));
            }
        }
        habits.has_second_time = timed_twice * 2 > timed;
        habits
    }
}
