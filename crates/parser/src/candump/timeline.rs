//! What earlier frames tell about later ones: the times of `-td`, and whether a last line is whole.

use jiff::tz::TimeZone;

use super::grammar;
use crate::text::{self, Ending, Line, Timeline};
use crate::time::{add, clock_of};
use crate::{Clock, Flags, Frame, LogTimes};

/// Room for the IDs of a busy vehicle. An ID that loses its slot is merely unknown again.
const SLOTS: usize = 4096;

/// The lengths seen of one ID on one channel.
#[derive(Clone, Copy, Default)]
struct Lengths {
    key: u64,
    /// A bit for each DLC.
    seen: u16,
    repeated: bool,
}

pub(super) struct History {
    /// The running time, if each line's time is a step from the line before.
    elapsed: Option<i64>,
    lengths: Box<[Lengths; SLOTS]>,
}

impl History {
    pub fn new(head: &[u8], given: Option<LogTimes>) -> Self {
        let steps = given.map_or_else(|| has_steps(head), |given| given == LogTimes::Steps);
        Self { elapsed: steps.then_some(0), lengths: Box::new([Lengths::default(); SLOTS]) }
    }
}

/// A frame's key, never zero, and its slot.
#[inline]
fn slot(frame: &Frame) -> (u64, usize) {
    let kind = frame.flags.bits() & (Flags::EXTENDED | Flags::REMOTE | Flags::ERROR).bits();
    let key = u64::from(!kind) << 40 | u64::from(frame.channel) << 32 | u64::from(frame.id);
    (key, (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOTS.ilog2())) as usize)
}

impl Timeline for History {
    fn frames(&mut self, frames: &mut [Frame]) {
        if let Some(elapsed) = &mut self.elapsed {
            for frame in frames.iter_mut().filter(|frame| frame.time != Frame::NO_TIME) {
                *elapsed = add(*elapsed, frame.time);
                frame.time = *elapsed;
            }
        }
        for frame in frames {
            let (key, slot) = slot(frame);
            let lengths = &mut self.lengths[slot];
            let repeated = lengths.key == key;
            *lengths =
                Lengths { key, seen: if repeated { lengths.seen } else { 0 } | 1 << frame.dlc, repeated };
        }
    }

    fn mark(&mut self, _: text::Mark, time: Option<i64>) {
        if let (Some(elapsed), Some(step)) = (&mut self.elapsed, time) {
            *elapsed = add(*elapsed, step);
        }
    }

    fn is_whole(&self, frame: &Frame, ending: Ending) -> bool {
        let (key, slot) = slot(frame);
        let lengths = Some(self.lengths[slot]).filter(|lengths| lengths.key == key).unwrap_or_default();
        let longest = lengths.seen.checked_ilog2();
        if ending == Ending::Cut {
            // The writer was interrupted, so the frame must be as long as its ID has ever been.
            longest.is_some_and(|longest| u32::from(frame.dlc) >= longest)
        } else {
            // Editors leave off the last line end, so only a break with a fixed length speaks against it.
            !(lengths.repeated && lengths.seen.is_power_of_two() && longest > Some(frame.dlc.into()))
        }
    }
}

/// Tells `-td` from `-tz`, which print alike and only in screen form. Times since the start rise,
/// but for a rare small step back; steps between frames fall about as often as they rise.
fn has_steps(head: &[u8]) -> bool {
    let mut times = Vec::new();
    for line in text::head_lines(head) {
        match grammar::line(&line, Ending::Newline, &TimeZone::UTC) {
            Line::Frame(record) if record.time != Frame::NO_TIME => {
                let is_screen = line.contains(&b'[') || line.contains(&b'{');
                if !is_screen || record.time < 0 || clock_of(record.time) == Clock::Absolute {
                    return false;
                }
                times.push(record.time);
            }
            _ => {}
        }
    }
    let count = |test: fn(i64, i64) -> bool| times.windows(2).filter(|pair| test(pair[0], pair[1])).count();
    let (rises, falls) = (count(|a, b| b > a), count(|a, b| b < a));
    // A fall to zero is a second run of `-tz` in one file.
    let plunges = count(|a, b| b > 0 && b <= a / 2);
    // One periodic frame on an exact clock: zero, then the same step again and again.
    let steady = times.len() > 2 && times[0] == 0 && times[1] > 0 && rises == 1 && falls == 0;
    falls * 3 > rises || plunges * 20 > times.len() || steady
}
