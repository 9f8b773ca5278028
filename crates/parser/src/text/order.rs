//! The ordered step for text logs: line numbers, channel indices, times and the tally.

use super::chunk::{Chunk, Marked};
use super::{CUT_OFF, Ending, Mark};
use crate::channels::Channels;
use crate::limits::MAX_CHANNELS;
use crate::pipeline::Each;
use crate::tally::{Findings, Place, Tally};
use crate::time::clock_of;
use crate::{Clock, Error, Frame, Loss};

/// The part of the ordered step that differs by format.
pub(crate) trait Timeline {
    /// Gives the next frames their final times.
    fn frames(&mut self, frames: &mut [Frame]);

    /// Takes note of the next mark, and of its time as written.
    fn mark(&mut self, _mark: Mark, _time: Option<i64>) {}

    /// Whether the first frame after NUL bytes has lost the start of its line to them.
    fn is_headless(&self, _frame: &Frame) -> bool {
        false
    }

    /// Whether to keep a frame that is marked [`Mark::Unsure`].
    fn is_whole(&self, _frame: &Frame, ending: Ending) -> bool {
        ending == Ending::Eof
    }
}

/// The state that crosses chunk borders.
#[derive(Default)]
pub(crate) struct Order {
    channels: Channels,
    tally: Tally,
    /// The line ends in earlier chunks.
    lines: u64,
    /// A line counts as damaged once, however much is wrong with it.
    last_damaged: u64,
    after_nuls: bool,
    any_frame: bool,
    any_untimed: bool,
    first_time: Option<i64>,
    last_time: Option<i64>,
}

impl Order {
    /// Finishes the frames of the next chunk and hands them to `each`.
    pub fn consume(
        &mut self,
        chunk: &mut Chunk,
        timeline: &mut impl Timeline,
        each: Each<'_>,
    ) -> Result<(), Error> {
        let frames = chunk.batch.frames_mut();
        let mut losses = Vec::new();
        let mut indices = [0; MAX_CHANNELS];
        let mut names = chunk.channels.names().iter().enumerate();
        // Frames before `next` are done, and `kept` of them remain.
        let (mut next, mut kept) = (0, 0);
        // The losses that take the time of the frame after them, once that is final.
        let mut overruns = Vec::new();
        let end = Marked { mark: Mark::Text, time: None, frames: frames.len(), lines: 0 };
        for (number, marked) in chunk.marks.iter().chain([&end]).enumerate() {
            if marked.frames > next
                && std::mem::take(&mut self.after_nuls)
                && timeline.is_headless(&frames[next])
            {
                next += 1;
            }
            if marked.frames > next {
                if kept < next {
                    frames.copy_within(next..marked.frames, kept);
                }
                let run = &mut frames[kept..kept + marked.frames - next];
                (next, kept) = (marked.frames, kept + run.len());
                self.finish_frames(run, &indices, timeline);
            }
            if number == chunk.marks.len() {
                break;
            }
            let line = self.lines + marked.lines + 1;
            let too_many = || Error::TooManyChannels { place: Place::Line(line).to_string() };
            timeline.mark(marked.mark, marked.time);
            match marked.mark {
                Mark::Damage(cause) => self.damage(line, cause),
                Mark::Nuls => {
                    self.damage(line, "NUL bytes, as a power loss leaves them");
                    self.after_nuls = true;
                }
                Mark::Text if self.any_frame => self.damage(line, "not a line of this log's format"),
                Mark::Text => self.tally.skip("note"),
                Mark::Skipped(kind) => self.tally.skip(kind),
                Mark::Warning(cause) => self.tally.warn(Place::Line(line), cause),
                Mark::Lost { channel, frames } => {
                    let channel = channel.map(|local| indices[usize::from(local)]);
                    let time = self.last_time.unwrap_or(Frame::NO_TIME);
                    losses.push(Loss { before: kept, time, channel, frames });
                    self.tally.loss(Place::Line(line), frames);
                }
                Mark::Overrun => {
                    let channel = Some(indices[usize::from(frames[next].channel)]);
                    overruns.push(losses.len());
                    losses.push(Loss { before: kept, time: Frame::NO_TIME, channel, frames: None });
                    self.tally.loss(Place::Line(line), None);
                }
                Mark::Overflow(carried) => {
                    let frame = &mut frames[next];
                    if self.last_time.is_some_and(|last| {
                        last.abs_diff(carried) < last.abs_diff(frame.time) && frame.time < last
                    }) {
                        frame.time = carried;
                        self.tally.warn(
                            Place::Line(line),
                            "a million microseconds or more, carried into the seconds",
                        );
                    }
                }
                Mark::NoTime | Mark::Unsure(_)
                    if self.first_time.is_some() && frames[next].time == Frame::NO_TIME =>
                {
                    self.damage(line, "a frame has lost its time");
                    next += 1;
                }
                Mark::NoTime => {
                    if !std::mem::replace(&mut self.any_untimed, true) {
                        self.tally.warn(Place::Line(line), "frames without a time (candump -L records one)");
                    }
                }
                Mark::Unsure(ending) => {
                    let mut frame = frames[next];
                    frame.channel = indices[usize::from(frame.channel)];
                    if !timeline.is_whole(&frame, ending) {
                        self.damage(line, CUT_OFF);
                        next += 1;
                    }
                }
                Mark::NewChannel => {
                    if let Some((local, name)) = names.next() {
                        indices[local] = self.channels.intern(name).ok_or_else(too_many)?;
                    }
                }
                Mark::Date(None) | Mark::Block(None) => {
                    self.tally.warn(Place::Line(line), "the date cannot be read, so it sets no wall clock");
                }
                Mark::Comment
                | Mark::Date(_)
                | Mark::Block(_)
                | Mark::Base { .. }
                | Mark::Start { .. }
                | Mark::Structure => {}
                Mark::TooManyChannels => return Err(too_many()),
                Mark::TooLong => return Err(Error::LineTooLong { line }),
            }
        }
        frames.truncate(kept);
        for index in overruns {
            let loss = &mut losses[index];
            loss.time = frames.get(loss.before).map_or(Frame::NO_TIME, |frame| frame.time);
        }
        self.lines += chunk.lines;
        chunk.batch.set_losses(losses);
        chunk.batch.set_channels(self.channels.names());
        each(&mut chunk.batch)
    }

    fn finish_frames(
        &mut self,
        frames: &mut [Frame],
        indices: &[u8; MAX_CHANNELS],
        timeline: &mut impl Timeline,
    ) {
        if self.channels.names().len() > 1 {
            for frame in frames.iter_mut() {
                frame.channel = indices[usize::from(frame.channel)];
            }
        }
        timeline.frames(frames);
        self.any_frame = true;
        self.last_time = frames.last().map(|frame| frame.time);
        if self.first_time.is_none() {
            self.first_time = frames.iter().map(|frame| frame.time).find(|&time| time != Frame::NO_TIME);
        }
    }

    fn damage(&mut self, line: u64, cause: &str) {
        if std::mem::replace(&mut self.last_damaged, line) != line {
            self.tally.damage(Place::Line(line), cause);
        }
    }

    /// Warns of a guess about all frames of the log, if there are any.
    pub fn warn_of_guess(&mut self, warning: Option<&str>) {
        if let Some(warning) = warning.filter(|_| self.any_frame) {
            self.tally.warn_of_all(warning);
        }
    }

    /// Closes the report. `broken` is why the input ended early.
    pub fn finish(mut self, start: Option<i64>, broken: Option<&str>) -> Findings {
        let last = self.lines + 1;
        match broken {
            Some(cause) if self.last_damaged == last => self.tally.warn(Place::Line(last), cause),
            Some(cause) => self.damage(last, cause),
            None => {}
        }
        let clock = match self.first_time {
            None if self.any_frame => Clock::Missing,
            first => first.or(start).map_or(Clock::Relative, clock_of),
        };
        Findings { clock, start, tally: self.tally }
    }
}
