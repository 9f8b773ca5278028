//! Takes a recording's batches, and stops at each checkpoint.

use std::sync::Arc;

use canmill_frame::{Batch, Frame, Kind as FrameKind, Loss};

use super::overlap::{ChannelNumbers, PartStart};
use super::route::id_of;
use super::state::Decoder;
use crate::device::DeviceState;
use crate::events::{Event, EventKind};
use crate::message::Stamp;
use crate::{Chunk, Error, Moment, Outcome, short_cuts};

/// The frames from one checkpoint to the next.
const CHECKPOINT: u64 = 1 << 14;
/// The source of the events that no device gives.
const LOGGER: &str = "logger";
/// A part that starts this many seconds inside the recording is not merely a little out of order.
const WELL_INSIDE: f64 = 1.0;

impl Decoder<'_> {
    /// Takes the next frames, and returns the chunks that have filled up, in order within each table.
    pub fn push(&mut self, batch: &Batch) -> Result<Vec<Chunk>, Error> {
        let channels = self.number_channels(batch.channels())?;
        self.push_part(batch, &channels)?;
        Ok(std::mem::take(&mut self.outbox.chunks))
    }

    /// Takes a batch, whose first `repeated` frames the recording holds already.
    fn take(&mut self, batch: &Batch, channels: &ChannelNumbers, repeated: usize) -> Result<(), Error> {
        let (repeats, fresh) = batch.frames().split_at(repeated);
        for frame in repeats {
            self.count_repeat(frame, channels[usize::from(frame.channel)]);
        }
        self.note_times(fresh);
        let mut done = repeated;
        for loss in batch.losses().iter().filter(|loss| loss.before >= repeated) {
            let before = loss.before.clamp(done, batch.frames().len());
            self.route_all(batch, &batch.frames()[done..before], channels)?;
            self.note_loss(batch, loss, channels);
            done = before;
        }
        self.route_all(batch, &batch.frames()[done..], channels)
    }

    fn route_all(
        &mut self,
        batch: &Batch,
        mut rest: &[Frame],
        channels: &ChannelNumbers,
    ) -> Result<(), Error> {
        while !rest.is_empty() {
            let room = (CHECKPOINT - self.counts.read % CHECKPOINT) as usize;
            let (block, later) = rest.split_at(room.min(rest.len()));
            if short_cuts::are_on() {
                self.prepare_plain(channels);
            }
            let mut next = 0;
            while let Some(frame) = block.get(next) {
                self.route(batch, frame, channels[usize::from(frame.channel)])?;
                next += 1;
                next += self.route_plain(batch, &block[next..]);
            }
            self.journal.now = self.counts.read;
            if self.counts.read.is_multiple_of(CHECKPOINT) {
                self.adopt_devices(false);
                self.flush_full();
            }
            rest = later;
        }
        Ok(())
    }

    /// Counts a frame that an earlier part of the recording had too.
    fn count_repeat(&mut self, frame: &Frame, channel: u8) {
        self.repeated.read += 1;
        match frame.kind() {
            FrameKind::Error => self.repeated.error += 1,
            FrameKind::Remote => self.repeated.remote += 1,
            FrameKind::Data => {
                if let Some(slot) = self.router.find(channel, id_of(frame)) {
                    self.router.slots[slot].repeated += 1;
                }
            }
        }
    }

    /// Makes an event of the logger's own note that it lost frames before the next one.
    fn note_loss(&mut self, batch: &Batch, loss: &Loss, channels: &ChannelNumbers) {
        let seq = self.counts.read;
        let (reassembly, mut outlets) = self.reassembly();
        reassembly.note_loss(loss.channel.map(|channel| channels[usize::from(channel)]), &mut outlets);
        let frames = loss.frames.map_or("frames".into(), |frames| format!("{frames} frames"));
        let channel = loss.channel.and_then(|channel| batch.channels().get(usize::from(channel)));
        let channel = channel.map(|name| format!(" on channel {name}")).unwrap_or_default();
        self.journal.events.push(Event {
            at: Stamp { seq, time: loss.time },
            source: LOGGER.into(),
            kind: EventKind::Lost,
            detail: format!("the logger lost {frames}{channel}"),
        });
    }

    /// Ends the recording: the last chunks, the events among them, and the account of it all.
    pub fn finish(mut self) -> (Vec<Chunk>, Outcome) {
        self.on_devices(DeviceState::catch_up);
        self.adopt_devices(true);
        let (reassembly, mut outlets) = self.reassembly();
        reassembly.finish(&mut outlets);
        self.flush_all();
        (std::mem::take(&mut self.outbox.chunks), self.account())
    }

    /// Each log numbers its channels in its own order. This maps them to the recording's numbers.
    fn number_channels(&mut self, names: &[String]) -> Result<ChannelNumbers, Error> {
        let mut numbers = [0; _];
        for (number, name) in numbers.iter_mut().zip(names) {
            let known = &mut self.outbox.channels;
            let index = known.iter().position(|known| known == name).unwrap_or_else(|| {
                *known = known.iter().chain([name]).cloned().collect::<Arc<[_]>>();
                known.len() - 1
            });
            *number = u8::try_from(index).map_err(|_| Error::TooManyChannels)?;
        }
        Ok(numbers)
    }

    fn note_times(&mut self, frames: &[Frame]) {
        let times = || frames.iter().map(|frame| frame.time).filter(|&time| time != Frame::NO_TIME);
        let Some(first) = times().next() else { return };
        let options = &self.setup.options;
        if self.span.is_none() && options.chooses_times() {
            self.outbox.window = Some(Moment::window(options.from, options.to, first));
        }
        let widen = |(earliest, latest): (i64, i64), time: i64| (earliest.min(time), latest.max(time));
        self.span = Some(times().fold(self.span.unwrap_or((first, first)), widen));
    }

    /// Says that the next batches are those of one of several logs that make the recording.
    /// [`Decoder::end_part`] must follow them.
    pub fn begin_part(&mut self, name: &str) {
        self.overlap.get_or_insert_default().begin_part(name);
    }

    /// Ends a log that was begun with [`Decoder::begin_part`], and returns the chunks that have filled up.
    pub fn end_part(&mut self) -> Result<Vec<Chunk>, Error> {
        self.release_held()?;
        if let Some(overlap) = self.overlap.as_mut().filter(|overlap| overlap.repeated > 0) {
            let frames = std::mem::take(&mut overlap.repeated);
            let name = &overlap.name;
            self.journal
                .warn(format!("{name}: its first {frames} frames overlap the log before it, and count once"));
        }
        Ok(std::mem::take(&mut self.outbox.chunks))
    }

    /// Takes a batch. The first ones of a part are held until they show whether it overlaps.
    fn push_part(&mut self, batch: &Batch, channels: &ChannelNumbers) -> Result<(), Error> {
        let Some(overlap) = &mut self.overlap else { return self.take(batch, channels, 0) };
        if !overlap.is_holding() {
            let repeated = overlap.see(batch, channels);
            return self.take(batch, channels, repeated);
        }
        let has_enough = overlap.hold(batch, channels);
        if has_enough { self.release_held() } else { Ok(()) }
    }

    fn release_held(&mut self) -> Result<(), Error> {
        let Some(overlap) = &mut self.overlap else { return Ok(()) };
        let (held, start) = overlap.release();
        if let (PartStart::Unmatched { time, last_time }, Some((first_time, _))) = (start, self.span) {
            let seconds = |from: i64, to: i64| to.saturating_sub(from) as f64 * 1e-9;
            let early = seconds(time, last_time);
            if seconds(first_time, time).min(early) > WELL_INSIDE {
                self.journal.warn(format!(
                    "{}: it starts {early:.3} s before the log before it ends, with other frames; if the two \
                     overlap, only the rows of devices with a clock count once",
                    overlap.name
                ));
            }
        }
        held.iter().try_for_each(|held| self.push_part(&held.batch, &held.channels))
    }
}
