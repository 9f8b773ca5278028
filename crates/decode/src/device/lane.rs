//! A device's state on one channel. It shares nothing with another channel's, or another device's.

use canmill_layout::{Device, Layout};

use super::routes::{PartRoutes, RowPart};
use super::watch::{SignalWatch, Watched};
use crate::events::Notes;
use crate::families;
use crate::ids::Ids;
use crate::message::Message;
use crate::protocol::{Context, Protocol, Verdict};
use crate::queue::{FrameQueue, Queued};
use crate::short_cuts;
use crate::stream::{Due, RowStream};
use crate::table::{Buffer, ComputedRow};

/// A warning is given when this share of the frames are repeats.
const MANY_REPEATS: f64 = 0.1;
/// The short cut is for so many of a lane's streams.
const PLAIN_STREAMS: usize = u64::BITS as usize;

/// What a lane reads and writes besides its own state.
pub struct Surroundings<'a> {
    pub layout: &'a Layout,
    pub routes: &'a PartRoutes,
    pub watched: &'a Watched,
    pub computed: &'a mut Vec<ComputedRow>,
    pub notes: Notes<'a>,
}

/// What the short cut needs to know of a frame whose payloads all go to one part of a row.
#[derive(Clone, Copy)]
struct PlainFrame {
    stream: usize,
    part: u8,
    /// A shorter payload has to be counted.
    length: u8,
    is_watched: bool,
}

impl PlainFrame {
    /// For any other frame. No payload is long enough.
    const NEVER: Self = Self { stream: 0, part: 0, length: u8::MAX, is_watched: false };
}

pub struct Lane {
    pub channel: u8,
    pub ids: Ids,
    /// One for each kind of row, in the layout's order.
    pub streams: Vec<RowStream>,
    pub protocol: Option<Box<dyn Protocol>>,
    watch: SignalWatch,
    /// For each frame of the layout.
    plain_frames: Vec<PlainFrame>,
    /// The frames so far, remote frames included, and the data frames among them.
    frames: u64,
    data_frames: u64,
}

impl Lane {
    pub fn new(
        device: &Device,
        channel: u8,
        tables: &[Buffer],
        routes: &PartRoutes,
        watched: &Watched,
    ) -> Self {
        let plain_frame = |frame: usize| {
            let RowPart { stream, part, .. } = routes.only(frame).filter(|to| to.stream < PLAIN_STREAMS)?;
            let length = device.layout.frames[frame].length.try_into().ok()?;
            Some(PlainFrame { stream, part: part as u8, length, is_watched: watched.has(frame) })
        };
        let kinds = device
            .layout
            .tables
            .iter()
            .enumerate()
            .flat_map(|(i, table)| (0..table.rows.len()).map(move |kind| (i, kind)));
        Self {
            channel,
            ids: Ids::new(device),
            streams: kinds
                .map(|(table, kind)| {
                    RowStream::new(&tables[table].plan, table, kind, channel, device.repeats)
                })
                .collect(),
            protocol: families::of(&device.layout).and_then(|family| (family.protocol)(device)),
            watch: SignalWatch::new(watched),
            plain_frames: (0..device.layout.frames.len())
                .map(|frame| plain_frame(frame).unwrap_or(PlainFrame::NEVER))
                .collect(),
            frames: 0,
            data_frames: 0,
        }
    }

    /// Takes some frames of a queue.
    pub fn take_queued(&mut self, queue: &FrameQueue, mut frames: &[Queued], around: &mut Surroundings) {
        while let Some(first) = frames.first() {
            let passed = if short_cuts::are_on() { self.pass(frames) } else { 0 };
            if passed == 0 {
                self.take(first.frame(), &queue.message(first), around);
            } else {
                self.take_passed(queue, &frames[..passed], around);
            }
            frames = &frames[passed.max(1)..];
        }
    }

    /// How many of the first frames the protocol has nothing to say about. Only the last of them can fill a window.
    #[inline]
    fn pass(&mut self, frames: &[Queued]) -> usize {
        let room = self.streams.iter().map(RowStream::room).min().unwrap_or(0);
        let frames = &frames[..room.min(frames.len())];
        self.protocol.as_mut().map_or(frames.len(), |protocol| protocol.pass(frames))
    }

    /// Takes frames that [`Lane::pass`] has counted. Whole classic ones take a short cut.
    fn take_passed(&mut self, queue: &FrameQueue, mut frames: &[Queued], around: &mut Surroundings) {
        while let Some(first) = frames.first() {
            let is_plain = |frame: &&Queued| {
                let plain = &self.plain_frames[frame.frame()];
                frame.is_classic() && frame.len() >= plain.length && self.streams[plain.stream].is_plain()
            };
            let plain = frames.iter().take_while(is_plain).count();
            if plain == 0 {
                self.take_as(Some(Verdict::Take), first.frame(), &queue.message(first), around);
            } else {
                self.take_plain(queue, &frames[..plain], around);
            }
            frames = &frames[plain.max(1)..];
        }
    }

    /// The short cut for [`Lane::take`], of at least one frame. No stream depends on another, so each takes all
    /// of its own in turn.
    #[inline(never)]
    fn take_plain(&mut self, queue: &FrameQueue, frames: &[Queued], around: &mut Surroundings) {
        let layout = around.layout;
        let plain_frames = &self.plain_frames[..];
        // A bit for each stream that has a frame.
        let mut streams = 0u64;
        for frame in frames {
            let index = frame.frame();
            streams |= 1 << plain_frames[index].stream;
            if plain_frames[index].is_watched {
                let message = queue.message(frame);
                self.watch.see(around.watched, index, &layout.frames[index], &message, &mut around.notes);
            }
        }
        let first_place = self.frames;
        self.frames += frames.len() as u64;
        self.data_frames += frames.len() as u64;
        while streams != 0 {
            let index = streams.trailing_zeros() as usize;
            streams &= streams - 1;
            let own = (first_place..).zip(frames).filter_map(|(place, frame)| {
                let plain = &plain_frames[frame.frame()];
                (plain.stream == index).then_some((plain.part, place, frame))
            });
            self.streams[index].take_plain(layout, own, &mut around.notes);
        }
        let last = &frames[frames.len() - 1];
        let stream = plain_frames[last.frame()].stream;
        if self.streams[stream].is_full() {
            around.notes.journal.now = last.at.seq;
            self.settle(stream, Due::Ripe, around);
        }
    }

    /// Takes a message that is the layout's `frame`, unless it turns out to be someone else's.
    #[inline]
    pub fn take(&mut self, frame: usize, message: &Message, around: &mut Surroundings) -> bool {
        self.take_as(None, frame, message, around)
    }

    /// The same, where the protocol's verdict may be `known`.
    #[inline(never)]
    fn take_as(
        &mut self,
        known: Option<Verdict>,
        frame: usize,
        message: &Message,
        around: &mut Surroundings,
    ) -> bool {
        let layout = around.layout;
        let to = around.routes.destination(layout, frame, message);
        around.notes.journal.now = message.at.seq;
        let place = self.frames;
        if message.remote {
            self.streams[to.stream].request(layout, message.at, place, &mut around.notes);
        } else {
            let verdict =
                known.or_else(|| self.ask(around, |protocol, context| protocol.see(frame, message, context)));
            let stream = &mut self.streams[to.stream];
            let mut payload = message.payload;
            let verdict = verdict.unwrap_or(Verdict::Take);
            match verdict {
                Verdict::Decline => return false,
                Verdict::Withhold { .. } => {}
                Verdict::Take | Verdict::TakeOnly(_) => {
                    let frame = &layout.frames[to.frame];
                    if payload.len() < frame.length {
                        around.notes.journal.note_length(frame, payload);
                    }
                    self.watch.see(around.watched, to.frame, frame, message, &mut around.notes);
                }
            }
            if let Verdict::TakeOnly(bytes) = verdict {
                payload = &payload[..bytes.min(payload.len())];
            }
            stream.take(layout, to.part, message.at, place, payload, &mut around.notes);
            if let Verdict::Withhold { since, except } = verdict {
                stream.withhold(since, except, &mut around.notes);
            }
            self.data_frames += 1;
        }
        self.frames += 1;
        if self.streams[to.stream].is_full() {
            self.settle(to.stream, Due::Ripe, around);
        }
        true
    }

    /// Calls the protocol, if there is one.
    #[inline]
    fn ask<T>(
        &mut self,
        around: &mut Surroundings,
        call: impl FnOnce(&mut dyn Protocol, &mut Context) -> T,
    ) -> Option<T> {
        let mut context = around.context(self.channel, self.frames, &mut self.ids, &mut self.streams);
        Some(call(self.protocol.as_deref_mut()?, &mut context))
    }

    /// Settles a stream's frames, as [`RowStream::settle`] does.
    #[inline(never)]
    pub fn settle(&mut self, index: usize, due: Due, around: &mut Surroundings) {
        let layout = around.layout;
        let stream = &mut self.streams[index];
        let mut context = around.context(self.channel, self.frames, &mut self.ids, &mut []);
        let signals = stream.signals(layout);
        let end = stream.end_of_judged(due);
        let sifted =
            self.protocol.as_mut().and_then(|protocol| protocol.sift(index, signals, end, &mut context));
        stream.settle(layout, due, sifted, &mut around.notes);
    }

    /// Cuts the windows that requests have filled, and that no answer comes to.
    pub fn settle_full(&mut self, around: &mut Surroundings) {
        for index in 0..self.streams.len() {
            if self.streams[index].is_full() {
                self.settle(index, Due::Ripe, around);
            }
        }
    }

    /// Makes rows of the windows that have been cut.
    pub fn write_cut_windows(&mut self, around: &mut Surroundings) {
        self.streams.iter_mut().for_each(|stream| stream.write_cut_windows(&mut around.notes));
    }

    /// The data frames that were left out as repeats.
    pub fn repeats(&self) -> u64 {
        self.streams.iter().map(|stream| stream.writer().repeats).sum()
    }

    /// Ends the recording.
    pub fn finish(&mut self, around: &mut Surroundings) {
        for index in 0..self.streams.len() {
            self.streams[index].close(&mut around.notes);
            self.settle(index, Due::All, around);
            self.streams[index].writer().finish(around.layout, &mut around.notes);
        }
        self.ask(around, |protocol, context| protocol.finish(context));
        let repeats = self.repeats();
        let frames = self.data_frames;
        if repeats as f64 > MANY_REPEATS * frames as f64 {
            around.notes.warn(&format!(
                "{repeats} of its {frames} frames are repeats, as from a logger that echoes, and are left out; \
                 to keep them, set repeats=keep"
            ));
        }
    }
}

impl<'a> Surroundings<'a> {
    #[inline]
    fn context<'b>(
        &'b mut self,
        channel: u8,
        place: u64,
        ids: &'b mut Ids,
        streams: &'b mut [RowStream],
    ) -> Context<'b, 'a> {
        Context {
            layout: self.layout,
            channel,
            place,
            ids,
            streams,
            computed: self.computed,
            notes: &mut self.notes,
        }
    }
}
