//! Which of a log's frames to keep: by ID, channel and time.

use std::ops::{Range, RangeInclusive};

use canmill_decode::Moment;
use canmill_frame::{Batch, Flags, Frame};
use canmill_layout::CanId;

use crate::config::Options;
use crate::config::time::Window;
use crate::{Error, Result};

/// A frame must pass every kind of filter that is given.
pub struct FrameFilter {
    /// Empty for all.
    ids: Vec<IdRange>,
    /// Empty for all.
    channels: Vec<String>,
    window: Window,
    /// The window in the log's own times. `None` if it is open, and until a frame with a time has come.
    times: Option<Range<i64>>,
}

impl FrameFilter {
    /// Each of `ids` is an ID or a range like `0x100-0x1FF`.
    pub fn new(options: &Options, ids: &[String], channels: &[String]) -> Result<Self> {
        let window = options.window()?;
        let ids = ids.iter().map(|text| IdRange::parse(text)).collect::<Result<_>>()?;
        Ok(Self { ids, channels: channels.to_vec(), window, times: None })
    }

    /// Removes the frames that do not pass. A log's batches must come in order.
    pub fn apply(&mut self, batch: &mut Batch) {
        if self.awaits_a_time() {
            let first = batch.frames().iter().map(|frame| frame.time).find(|&time| time != Frame::NO_TIME);
            self.times = first.map(|first| Moment::window(self.window.from, self.window.to, first));
        }
        if self.channels.is_empty() && self.ids.is_empty() && self.times.is_none() {
            return;
        }
        let wanted_channels: Vec<bool> =
            batch.channels().iter().map(|name| self.wants_channel(name)).collect();
        batch.retain(|frame| {
            wanted_channels[usize::from(frame.channel)] && self.wants_time(frame.time) && self.wants_id(frame)
        });
    }

    /// Whether a window is given, but no frame has had a time to apply it to.
    pub fn awaits_a_time(&self) -> bool {
        self.times.is_none() && !self.window.is_open()
    }

    fn wants_channel(&self, name: &String) -> bool {
        self.channels.is_empty() || self.channels.contains(name)
    }

    fn wants_time(&self, time: i64) -> bool {
        self.times.as_ref().is_none_or(|times| times.contains(&time))
    }

    fn wants_id(&self, frame: &Frame) -> bool {
        self.ids.is_empty() || self.ids.iter().any(|range| range.contains(frame))
    }
}

struct IdRange {
    numbers: RangeInclusive<u32>,
    /// Whether only extended IDs match, or only standard ones. `None` for both.
    extended: Option<bool>,
}

impl IdRange {
    fn parse(text: &str) -> Result<Self> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let number = |text| match CanId::parse(text, None) {
            Ok(id) => Ok(id.number()),
            Err(cause) => Err(Error::usage(cause).within("--id")),
        };
        let numbers = number(first)?..=number(last)?;
        if numbers.is_empty() {
            return Err(Error::usage(format!("--id {text}: the range runs backwards")));
        }
        // A range that merely runs past 0x7FF holds IDs of both formats.
        let last_is_marked = last.trim_end().ends_with(['x', 'X', 's', 'S']);
        let format_of_last = if last_is_marked { is_extended(last) } else { None };
        Ok(Self { numbers, extended: is_extended(first).or(format_of_last) })
    }

    /// An error frame has no ID.
    fn contains(&self, frame: &Frame) -> bool {
        let format_fits = self.extended.is_none_or(|extended| extended == frame.flags.has(Flags::EXTENDED));
        self.numbers.contains(&frame.id) && format_fits && !frame.flags.has(Flags::ERROR)
    }
}

/// Whether an ID is written as extended or as standard. `None` if it can be either.
fn is_extended(text: &str) -> Option<bool> {
    let extended_by_itself = CanId::parse(text, None).is_ok_and(|id| id.is_extended());
    let standard_against_the_default = CanId::parse(text, Some(true)).is_ok_and(|id| !id.is_extended());
    if extended_by_itself {
        Some(true)
    } else if standard_against_the_default {
        Some(false)
    } else {
        None
    }
}
