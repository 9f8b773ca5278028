//! What the head of a candump log says about all of its lines.

use super::{notes, prefix};
use crate::text::head_lines;

/// How many lines are looked at.
const LINES: usize = 256;
/// `-ta` pads its seconds to this many digits; `-tz` and `-td` pad to three.
const CLOCK_DIGITS: usize = 10;

/// The habits of the log's writer.
pub(in crate::formats) struct CandumpHabits {
    /// The channel of the lines that name none.
    pub interface: String,
    /// Times have six decimals, so a seventh is an overflow of the microseconds.
    pub has_microseconds: bool,
    /// The lines are in the form of `-tz` and `-td`, which print alike.
    pub may_have_steps: bool,
    /// The times are the dates of `-tA`.
    pub has_dates: bool,
}

impl CandumpHabits {
    pub fn of(head: &[u8]) -> Self {
        let mut interface = None;
        let mut may_have_steps = true;
        let mut has_dates = false;
        let mut six_decimals = 0;
        let mut seven_decimals = 0;
        for line in head_lines(head).take(LINES) {
            let line = line.trim_ascii();
            let Some((whole, decimals)) = prefix::time_digits(line) else {
                interface = interface.or_else(|| notes::interface(line).map(str::to_owned));
                has_dates |= prefix::is_date(line);
                continue;
            };
            may_have_steps = may_have_steps && whole.len() < CLOCK_DIGITS && !is_log_form(line);
            six_decimals += usize::from(decimals.len() == 6);
            // Seven digits that start with 1 may be that overflow, however many lines have them.
            seven_decimals += usize::from(decimals.len() == 7 && decimals[0] != b'1');
        }
        Self {
            interface: interface.unwrap_or_else(|| "can0".to_owned()),
            has_microseconds: six_decimals >= seven_decimals.max(1),
            may_have_steps,
            has_dates,
        }
    }
}

fn is_log_form(line: &[u8]) -> bool {
    let is_screen_form = line.contains(&b'[') || line.contains(&b'{');
    !is_screen_form && line.contains(&b'#')
}
