//! The ordered step: every frame of a recording passes here once, in log order.
//!
//! Whatever is decided from time to time (what to hand out, which devices are there) is decided at
//! checkpoints a fixed number of frames apart. So nothing depends on where a batch or a file ends.

mod account;
mod adopt;
mod flush;
mod overlap;

use std::sync::Arc;

use canmill_frame::{Batch, Flags, Frame, Kind as FrameKind, Loss};
use canmill_layout::CanId;
use foldhash::HashMap;

use crate::detector::Detector;
use crate::device::DeviceState;
use crate::events::{Event, Journal, Kind};
use crate::message::{Message, Stamp};
use crate::router::{Router, Target};
use crate::setup::Claim;
use crate::table::{Buffer, Outbox};
use crate::{Chunk, Error, FrameCounts, Moment, Outcome, Setup};
use overlap::Overlap;

const CHECKPOINT: u64 = 1 << 14;
/// The source of the events that no device gives.
const LOGGER: &str = "logger";

/// The table of one DBC message.
struct MessageTable {
    buffer: Buffer,
    claim: Claim,
    /// A payload of this length cannot be short.
    enough: usize,
    /// Its rows are wanted, and are 8 bytes wide.
    plain: bool,
}

/// Decodes one recording, which may come in several logs.
pub struct Decoder<'a> {
    setup: &'a Setup,
    router: Router,
    messages: Vec<MessageTable>,
    message_index: HashMap<Claim, usize>,
    devices: Vec<DeviceState>,
    detector: Option<Detector>,
    journal: Journal,
    outbox: Outbox,
    counts: FrameCounts,
    /// Present if the recording has parts, with the frames that they had in common. Those are not in `counts`.
    overlap: Option<Overlap>,
    repeated: FrameCounts,
    span: Option<(i64, i64)>,
}

impl<'a> Decoder<'a> {
    /// A decoder at the start of a recording.
    pub fn new(setup: &'a Setup) -> Self {
        let sources = setup.sources.iter().enumerate();
        let devices: Vec<_> =
            sources.filter_map(|(i, source)| DeviceState::new(i, source, &setup.options)).collect();
        Self {
            setup,
            router: Router::default(),
            messages: Vec::new(),
            message_index: HashMap::default(),
            devices,
            detector: Detector::new(setup),
            journal: Journal::default(),
            outbox: Outbox::default(),
            counts: FrameCounts::default(),
            overlap: None,
            repeated: FrameCounts::default(),
            span: None,
        }
    }

    /// Takes the next frames, and returns the chunks that have filled up, in order within each table.
    pub fn push(&mut self, batch: &Batch) -> Result<Vec<Chunk>, Error> {
        let channels = self.number_channels(batch.channels())?;
        self.push_part(batch, &channels)?;
        Ok(std::mem::take(&mut self.outbox.chunks))
    }

    /// Takes a batch, whose first `repeated` frames the recording holds already.
    fn take(&mut self, batch: &Batch, channels: &[u8; 256], repeated: usize) -> Result<(), Error> {
        let (repeats, mut rest) = batch.frames().split_at(repeated);
        for frame in repeats {
            self.count_repeat(frame, channels[usize::from(frame.channel)]);
        }
        self.note_times(rest);
        for loss in batch.losses().iter().filter(|loss| loss.before >= repeated) {
            self.note_loss(batch, loss, self.counts.read + (loss.before - repeated) as u64);
        }
        while !rest.is_empty() {
            let room = (CHECKPOINT - self.counts.read % CHECKPOINT) as usize;
            let (block, later) = rest.split_at(room.min(rest.len()));
            for frame in block {
                self.route(batch, frame, channels[usize::from(frame.channel)])?;
            }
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
                let id = CanId::on_wire(frame.id, frame.flags.has(Flags::EXTENDED));
                if let Some(slot) = self.router.find(channel, id) {
                    self.router.slots[slot].repeated += 1;
                }
            }
        }
    }

    /// Makes an event of the logger's own note that it lost frames before frame number `seq`.
    fn note_loss(&mut self, batch: &Batch, loss: &Loss, seq: u64) {
        let frames = loss.frames.map_or("frames".into(), |frames| format!("{frames} frames"));
        let channel = loss.channel.and_then(|channel| batch.channels().get(usize::from(channel)));
        let channel = channel.map(|name| format!(" on channel {name}")).unwrap_or_default();
        self.journal.events.push(Event {
            at: Stamp { seq, time: loss.time },
            source: LOGGER.into(),
            kind: Kind::Lost,
            detail: format!("the logger lost {frames}{channel}"),
        });
    }

    /// Ends the recording: the last chunks, the events among them, and the account of it all.
    pub fn finish(mut self) -> (Vec<Chunk>, Outcome) {
        self.adopt_devices(true);
        self.flush_all();
        (std::mem::take(&mut self.outbox.chunks), self.account())
    }

    /// Each log numbers its channels in its own order. This maps them to the recording's numbers.
    fn number_channels(&mut self, names: &[String]) -> Result<[u8; 256], Error> {
        let mut numbers = [0; 256];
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
        if self.span.is_none() && (options.from.is_some() || options.to.is_some()) {
            self.outbox.window = Some(Moment::window(options.from, options.to, first));
        }
        let widen = |(earliest, latest): (i64, i64), time: i64| (earliest.min(time), latest.max(time));
        self.span = Some(times().fold(self.span.unwrap_or((first, first)), widen));
    }

    #[inline]
    fn route(&mut self, batch: &Batch, frame: &Frame, channel: u8) -> Result<(), Error> {
        let at = Stamp { seq: self.counts.read, time: frame.time };
        self.counts.read += 1;
        if frame.flags.has(Flags::ERROR) {
            self.counts.error += 1;
            return Ok(());
        }
        let (id, remote) =
            (CanId::on_wire(frame.id, frame.flags.has(Flags::EXTENDED)), frame.flags.has(Flags::REMOTE));
        self.counts.remote += u64::from(remote);
        let slot = match self.router.find(channel, id) {
            Some(slot) => slot,
            None => self.router.add(channel, id).ok_or(Error::TooManyIds(self.counts.read))?,
        };
        // Most frames of most logs take this path.
        if let (&Target::Message(table), Some(word), false) =
            (&self.router.slots[slot].target, frame.word(), remote)
        {
            let table = &mut self.messages[table];
            if table.plain && frame.payload_len() >= table.enough {
                table.buffer.push_word(frame.time, channel, frame.id as u8, word, frame.payload_len() as u8);
                return Ok(());
            }
        }
        self.deliver(slot, &Message { at, id, channel, remote, payload: batch.payload(frame) }, 0);
        Ok(())
    }

    /// Gives a frame to whoever claims it, passing over the devices before `first_device`.
    fn deliver(&mut self, slot: usize, message: &Message, first_device: usize) {
        if matches!(self.router.slots[slot].target, Target::Unknown) {
            self.router.slots[slot].target = self.look_up(message.channel, message.id);
        }
        let entry = &mut self.router.slots[slot];
        let (mut claim, mut moved) = (None, Vec::new());
        match &entry.target {
            Target::Message(table) => {
                let table = &mut self.messages[*table];
                claim = Some(table.claim);
                if !message.remote {
                    table.push(message, &mut self.journal);
                }
            }
            Target::Devices(takers) => {
                for &(index, frame) in takers.iter().filter(|(index, _)| *index >= first_device) {
                    let device = &mut self.devices[index];
                    if device.take(frame, message, &self.outbox.channels, &mut self.journal) {
                        claim = claim.or(Some((device.index, frame)));
                    }
                    if !device.moved.is_empty() {
                        moved.extend(device.moved.drain(..).map(|id| (index, id)));
                    }
                }
            }
            Target::Unknown | Target::Unclaimed => {}
        }
        if claim.is_some() {
            entry.claim = claim;
        } else {
            entry.unmatched += u64::from(!message.remote);
            if let Some(detector) = &mut self.detector {
                detector.hold(slot, entry, message);
            }
        }
        for (device, id) in moved {
            self.follow(device, message.channel, id);
        }
    }

    /// A device has taken up or given up an ID.
    #[cold]
    fn follow(&mut self, device: usize, channel: u8, id: CanId) {
        self.router.forget(channel, id);
        let name = self.outbox.channels[usize::from(channel)].clone();
        let is_taker =
            |target| matches!(target, Target::Devices(takers) if takers.iter().any(|(i, _)| *i == device));
        if self.devices[device].frame_at(channel, &name, id).is_some() && !is_taker(self.look_up(channel, id))
        {
            let source = self.devices[device].source.name();
            self.journal
                .warn(format!("{source}: its new ID {id} on channel {name} stays with another source"));
        }
    }

    /// A DBC's exact ID comes first, then the devices, then a J1939 parameter group.
    #[cold]
    fn look_up(&mut self, channel: u8, id: CanId) -> Target {
        let name = &self.outbox.channels[usize::from(channel)];
        let exact = self.setup.message(name, id);
        let devices = self.devices.iter().enumerate();
        let mut takers: Vec<_> =
            devices.filter_map(|(i, device)| Some((i, device.frame_at(channel, name, id)?))).collect();
        if exact.is_none() && !takers.is_empty() {
            // A device that has moved onto another's ID does not take it away.
            takers.sort_by_key(|&(i, _)| !self.devices[i].was_given(id));
            if !takers.iter().all(|&(i, frame)| self.devices[i].source.layout().frames[frame].shared) {
                takers.truncate(1);
            }
            return Target::Devices(takers);
        }
        let Some(claim) = exact.or_else(|| self.setup.parameter_group(name, id)) else {
            return Target::Unclaimed;
        };
        Target::Message(*self.message_index.entry(claim).or_insert_with(|| {
            self.messages.push(MessageTable::new(self.setup, claim));
            self.messages.len() - 1
        }))
    }
}

impl MessageTable {
    fn new(setup: &Setup, claim: Claim) -> Self {
        // A DBC has one table for each frame, in the same order.
        let (source, index) = (&setup.sources[claim.0], claim.1);
        let (plan, frame) = (source.plan(index, &setup.options), &source.source.layout().frames[index]);
        let plain = plan.heading.wanted && plan.shape.stride == 8;
        Self { buffer: Buffer::new(plan.clone()), claim, enough: frame.extent().max(frame.length), plain }
    }

    fn push(&mut self, message: &Message, journal: &mut Journal) {
        let frame = &self.buffer.plan.source.layout().frames[self.claim.1];
        journal.short += u64::from(message.payload.len() < self.enough && frame.is_short(message.payload));
        if self.buffer.plan.heading.wanted {
            self.buffer.push(message, message.id.number() as u8);
        }
    }
}
