//! What earlier frames tell about later ones: the times of `-td`, and whether a last line is whole.

use jiff::tz::TimeZone;

use crate::text::trend::{GUESSED_OFFSETS, GUESSED_STEPS, Trend, Watch};
use crate::text::{self, Ending, Timeline};
use crate::time::{add, later_if_repeated};
use crate::{Flags, Frame, LogTimes};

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
    /// Present if the values chose between steps and offsets.
    pub watch: Option<Watch>,
    /// The zone, if the times are dates.
    zone: Option<TimeZone>,
    /// The last of those dates.
    last_date: Option<i64>,
    lengths: Box<[Lengths; SLOTS]>,
}

impl History {
    pub fn new(steps: bool, watch: Option<Watch>, zone: Option<TimeZone>) -> Self {
        Self {
            elapsed: steps.then_some(0),
            watch,
            zone,
            last_date: None,
            lengths: Box::new([Lengths::default(); SLOTS]),
        }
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
        if let Some(watch) = &mut self.watch {
            watch.see(frames);
        }
        if let Some(elapsed) = &mut self.elapsed {
            for frame in frames.iter_mut().filter(|frame| frame.time != Frame::NO_TIME) {
                *elapsed = add(*elapsed, frame.time);
                frame.time = *elapsed;
            }
        }
        if let Some(zone) = &self.zone {
            for frame in frames.iter_mut().filter(|frame| frame.time != Frame::NO_TIME) {
                frame.time = later_if_repeated(frame.time, self.last_date.unwrap_or(frame.time), zone);
                self.last_date = Some(frame.time);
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
            // The writer was interrupted, so the frame must be as long as its ID has ever been, or be full.
            let is_full = frame.dlc == 8 && !frame.flags.has(Flags::FD);
            longest.map_or(is_full, |longest| u32::from(frame.dlc) >= longest)
        } else {
            // Editors leave off the last line end, so only a break with a fixed length speaks against it.
            !(lengths.repeated && lengths.seen.is_power_of_two() && longest > Some(frame.dlc.into()))
        }
    }
}

/// Whether the times are the steps of `-td`, and the warning if that could be wrong.
pub(super) fn has_steps(
    given: Option<LogTimes>,
    may_have_steps: bool,
    trend: impl FnOnce() -> Trend,
) -> (bool, Option<&'static str>) {
    match given {
        Some(LogTimes::Offsets) => (false, None),
        Some(LogTimes::Steps) => (trend() != Trend::WallClock, None),
        None if !may_have_steps => (false, None),
        None => match trend() {
            Trend::Irrelevant | Trend::WallClock | Trend::Climbing => (false, None),
            Trend::Level { falls: 2.. } | Trend::Constant { repeats: 2.., starts_at_zero: true } => {
                (true, None)
            }
            Trend::Level { .. } | Trend::Constant { starts_at_zero: true, .. } => (true, Some(GUESSED_STEPS)),
            Trend::Rising { .. } | Trend::Constant { .. } => (false, Some(GUESSED_OFFSETS)),
        },
    }
}
