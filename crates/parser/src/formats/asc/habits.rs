//! What the head of an ASC log says about all of its lines.

use std::collections::HashSet;

use super::{Asc, id};
use crate::ReadOptions;
use crate::text::{Dialect, Ending, Line, head_lines};
use crate::tokens::{Rest, field, seconds};

/// How many lines decide whether there is a second column of times.
const LINES: usize = 64;

/// The habits of the log's writer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Habits {
    /// A second number stands between the time and the channel.
    pub has_second_time: bool,
    /// The header is that of Kvaser's converter, whose `timestamps relative` means offsets from the trigger.
    pub is_kvaser: bool,
    /// A word such as `A1`, which is both an ID and the name of a known message, is the name.
    pub prefers_names: bool,
}

impl Habits {
    pub fn of(head: &[u8], options: &ReadOptions) -> Self {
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
        let has_hex_name = options.names.keys().any(|name| id::number(name.as_bytes(), 16).is_some());
        habits.prefers_names = has_hex_name && !habits.numbers_known_messages(head, options);
        habits
    }

    /// Whether the log gives a known message by its number, which a log with names would not.
    fn numbers_known_messages(self, head: &[u8], options: &ReadOptions) -> bool {
        let known: HashSet<u32> = options.names.values().map(|&(id, _)| id).collect();
        let without_names = ReadOptions::default();
        let mut asc = Asc::new(&without_names, self);
        head_lines(head).any(
            |line| matches!(asc.line(&line, Ending::Newline), Line::Frame(record) if known.contains(&record.id)),
        )
    }
}
