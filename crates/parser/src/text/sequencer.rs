//! The ordered step for text logs: line numbers, channel indices, times and the tally.

use canmill_frame::{Frame, Loss};

use super::chunk::{Mark, TextChunk};
use super::dialect::History;
use super::line::{CUT_OFF, HeaderLine, NonFrame, Remark};
use crate::blank;
use crate::channels::Channels;
use crate::error::Error;
use crate::limits::MAX_CHANNELS;
use crate::tally::{Findings, Place, Tally};
use crate::time::{Clock, clock_of};

/// Takes the parsed chunks in order, and holds the state that crosses their borders.
pub(crate) struct Sequencer<T> {
    pub history: T,
    /// The channels of the whole log.
    channels: Channels,
    tally: Tally,
    /// The line ends in earlier chunks.
    lines: u64,
    /// The last line that was counted as damaged. A line counts once, however much is wrong with it.
    last_damaged: Option<u64>,
    /// NUL or erased bytes have come, and no frame or other line since.
    after_nuls: bool,
    has_warned_of_no_time: bool,
    /// Each [`Remark::Doubt`] that has been warned of.
    doubts: Vec<&'static str>,
    /// The final time of the first frame that has one.
    first_time: Option<i64>,
    /// The final time of the last frame, even [`Frame::NO_TIME`]. Absent before the first frame.
    last_time: Option<i64>,
}

/// One chunk's frames while they are finished in place.
struct Pending<'a> {
    /// Those before `next` are done. Of them, the `kept` that were not dropped have been moved to the front.
    frames: &'a mut Vec<Frame>,
    next: usize,
    kept: usize,
    /// The chunk's own channels.
    channel_names: &'a [String],
    /// For each of those that has been met, its index in the whole log.
    channel_indices: [u8; MAX_CHANNELS],
    losses: Vec<Loss>,
    /// The indices of the losses that take the time of the frame after them, once that is final.
    untimed_losses: Vec<usize>,
}

impl Pending<'_> {
    /// The next frame, with its time as written and the channel index of the whole log.
    fn peek(&self) -> Frame {
        let mut frame = self.frames[self.next];
        frame.channel = self.channel_indices[usize::from(frame.channel)];
        frame
    }

    fn drop_next(&mut self) {
        self.next += 1;
    }

    /// Keeps the frames before index `end`, and returns those that were not done yet.
    fn keep_until(&mut self, end: usize) -> &mut [Frame] {
        if self.kept < self.next {
            self.frames.copy_within(self.next..end, self.kept);
        }
        let start = self.kept;
        self.kept += end - self.next;
        self.next = end;
        &mut self.frames[start..self.kept]
    }

    fn add_loss(&mut self, time: i64, channel: Option<u8>, frames: Option<u64>) {
        self.losses.push(Loss { before: self.kept, time, channel, frames });
    }

    /// Removes the dropped frames, and returns the losses.
    fn finish(mut self) -> Vec<Loss> {
        self.frames.truncate(self.kept);
        for index in self.untimed_losses {
            let loss = &mut self.losses[index];
            loss.time = self.frames.get(loss.before).map_or(Frame::NO_TIME, |frame| frame.time);
        }
        self.losses
    }
}

impl<T: History> Sequencer<T> {
    pub fn new(history: T) -> Self {
        Self {
            history,
            channels: Channels::default(),
            tally: Tally::default(),
            lines: 0,
            last_damaged: None,
            after_nuls: false,
            has_warned_of_no_time: false,
            doubts: Vec::new(),
            first_time: None,
            last_time: None,
        }
    }

    /// Finishes the frames of the next chunk.
    pub fn consume(&mut self, chunk: &mut TextChunk<T::Header>) -> Result<(), Error> {
        let frame_count = chunk.batch.frames().len();
        let mut pending = Pending {
            frames: chunk.batch.frames_mut(),
            next: 0,
            kept: 0,
            channel_names: chunk.channels.names(),
            channel_indices: [0; MAX_CHANNELS],
            losses: Vec::new(),
            untimed_losses: Vec::new(),
        };
        for placed in &chunk.marks {
            self.finish_frames(&mut pending, placed.frames_before);
            self.mark(placed.mark, self.lines + placed.lines_before + 1, &mut pending)?;
        }
        self.finish_frames(&mut pending, frame_count);
        let losses = pending.finish();

        self.lines += chunk.lines;
        chunk.batch.set_losses(losses);
        chunk.batch.set_channels(self.channels.names());
        Ok(())
    }

    /// Warns of a guess about all frames of the log, if there are any.
    pub fn warn_of_guess(&mut self, warning: Option<&str>) {
        if let Some(warning) = warning.filter(|_| self.has_frames()) {
            self.tally.warn_of_all(warning);
        }
    }

    /// Ends the log. `start` is the time in its header, and `broken` why the input ended early.
    pub fn finish(mut self, start: Option<i64>, broken: Option<&str>) -> Findings {
        let last_line = self.lines + 1;
        match broken {
            Some(cause) if self.last_damaged == Some(last_line) => {
                self.tally.warn(Place::Line(last_line), cause)
            }
            Some(cause) => self.damage(last_line, cause),
            None => {}
        }
        let clock = match self.first_time {
            None if self.has_frames() => Clock::Missing,
            first => first.or(start).map_or(Clock::Relative, clock_of),
        };
        Findings { clock, start, tally: self.tally }
    }

    fn has_frames(&self) -> bool {
        self.last_time.is_some()
    }

    /// Gives the frames before index `end` their final channels and times.
    fn finish_frames(&mut self, pending: &mut Pending<'_>, end: usize) {
        if pending.next < end && self.after_nuls {
            self.after_nuls = false;
            if self.history.is_headless(&pending.peek()) {
                pending.drop_next();
            }
        }
        if pending.next >= end {
            return;
        }
        // With one channel, every index is 0 already.
        if self.channels.names().len() > 1 {
            for frame in &mut pending.frames[pending.next..end] {
                frame.channel = pending.channel_indices[usize::from(frame.channel)];
            }
        }
        let frames = pending.keep_until(end);
        self.history.frames(frames);
        self.last_time = frames.last().map(|frame| frame.time);
        if self.first_time.is_none() {
            self.first_time = frames.iter().map(|frame| frame.time).find(|&time| time != Frame::NO_TIME);
        }
    }

    /// Acts on a mark on this line, when all frames before it are done.
    fn mark(&mut self, mark: Mark<T::Header>, line: u64, pending: &mut Pending<'_>) -> Result<(), Error> {
        let place = Place::Line(line);
        let too_many_channels = || Error::TooManyChannels { place: place.to_string() };
        match mark {
            Mark::Line(other, time) => self.other_line(other, time, line),
            Mark::Remark(remark) => self.remark(remark, line, pending),
            Mark::Blank(filler) => {
                self.damage(line, blank::cause(filler));
                self.after_nuls = true;
            }
            Mark::Lost { channel, frames, time } => {
                self.history.other_line(None, time);
                let channel = channel.map(|own| pending.channel_indices[usize::from(own)]);
                pending.add_loss(self.last_time.unwrap_or(Frame::NO_TIME), channel, frames);
                self.tally.loss(place, frames);
            }
            Mark::Overrun => {
                pending.untimed_losses.push(pending.losses.len());
                pending.add_loss(Frame::NO_TIME, Some(pending.peek().channel), None);
                self.tally.loss(place, None);
            }
            Mark::NewChannel(own) => {
                let index = self.channels.intern(&pending.channel_names[usize::from(own)]);
                pending.channel_indices[usize::from(own)] = index.ok_or_else(too_many_channels)?;
            }
            Mark::TooManyChannels => return Err(too_many_channels()),
            Mark::TooLong => return Err(Error::LineTooLong { line }),
        }
        Ok(())
    }

    fn other_line(&mut self, other: NonFrame<T::Header>, time: Option<i64>, line: u64) {
        let header = if let NonFrame::Header(header) = other { Some(header) } else { None };
        self.history.other_line(header, time);
        self.after_nuls = false;
        match other {
            NonFrame::Damage(cause) => self.damage(line, cause),
            NonFrame::Text if self.has_frames() => self.damage(line, "not a line of this log's format"),
            NonFrame::Text => self.tally.skip("note"),
            NonFrame::Skipped(kind) => self.tally.skip(kind),
            NonFrame::Warning(cause) => self.tally.warn(Place::Line(line), cause),
            NonFrame::Header(header) if let Some(cause) = header.warning() => {
                self.tally.warn(Place::Line(line), cause)
            }
            NonFrame::Header(_) | NonFrame::Comment | NonFrame::Structure => {}
        }
    }

    /// Acts on a remark about the next frame, which may drop it.
    fn remark(&mut self, remark: Remark, line: u64, pending: &mut Pending<'_>) {
        let place = Place::Line(line);
        let frame = pending.peek();
        let has_lost_its_time = frame.time == Frame::NO_TIME && self.first_time.is_some();
        match remark {
            Remark::Damage(cause) => self.damage(line, cause),
            Remark::Warning(cause) => self.tally.warn(place, cause),
            Remark::Doubt(cause) if !self.doubts.contains(&cause) => {
                self.doubts.push(cause);
                self.tally.warn(place, cause);
            }
            Remark::CarriedTime(carried) if self.needs_carry(frame.time, carried) => {
                pending.frames[pending.next].time = carried;
                self.tally.warn(place, "a million microseconds or more, carried into the seconds");
            }
            Remark::NoTime | Remark::MaybeCut(_) if has_lost_its_time => {
                self.damage(line, "a frame has lost its time");
                pending.drop_next();
            }
            Remark::NoTime if !self.has_warned_of_no_time => {
                self.has_warned_of_no_time = true;
                self.tally.warn(place, "frames without a time (candump -L records one)");
            }
            Remark::MaybeCut(ending) if !self.history.is_whole(&frame, ending) => {
                self.damage(line, CUT_OFF);
                pending.drop_next();
            }
            Remark::Doubt(_) | Remark::CarriedTime(_) | Remark::NoTime | Remark::MaybeCut(_) => {}
        }
    }

    /// Whether a time would step back as `written`, and lies nearer to the last frame's if `carried`.
    fn needs_carry(&self, written: i64, carried: i64) -> bool {
        self.last_time.is_some_and(|last| written < last && last.abs_diff(carried) < last.abs_diff(written))
    }

    fn damage(&mut self, line: u64, cause: &str) {
        if self.last_damaged.replace(line) != Some(line) {
            self.tally.damage(Place::Line(line), cause);
        }
    }
}
