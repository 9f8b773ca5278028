//! A device's state on one channel. It shares nothing with another channel's, or another device's.

use canmill_layout::{Device, Layout};

use super::routes::{PartRoutes, RowPart};
use super::watch::{SignalWatch, Watched};
use crate::events::Notes;
use crate::families;
use crate::ids::Ids;
use crate::message::Message;
use crate::protocol::{Context, Protocol, Verdict};
use crate::stream::{Due, RowStream};
use crate::table::{Buffer, Computed};

/// A warning is given when this share of the frames are repeats.
const MANY_REPEATS: f64 = 0.1;

/// What a lane reads and writes besides its own state.
pub struct Surroundings<'a> {
    pub layout: &'a Layout,
    pub routes: &'a PartRoutes,
    pub watched: &'a Watched,
    pub computed: Option<&'a mut Computed>,
    pub notes: Notes<'a>,
}

pub struct Lane {
    pub channel: u8,
    pub ids: Ids,
    /// One for each kind of row, in the layout's order.
    pub streams: Vec<RowStream>,
    pub protocol: Option<Box<dyn Protocol>>,
    watch: SignalWatch,
    /// The frames so far, remote frames included, and the data frames among them.
    frames: u64,
    data_frames: u64,
}

impl Lane {
    pub fn new(device: &Device, channel: u8, tables: &[Buffer], watched: &Watched) -> Self {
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
            frames: 0,
            data_frames: 0,
        }
    }

    /// Takes a frame, unless it turns out to be someone else's.
    #[inline(always)]
    pub fn take(&mut self, to: RowPart, message: &Message, around: &mut Surroundings) -> bool {
        let layout = around.layout;
        let place = self.frames;
        if message.remote {
            self.streams[to.stream].request(layout, message.at, place, &mut around.notes);
        } else {
            let verdict = self.ask(around, |protocol, context| protocol.see(to.frame, message, context));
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
                stream.withhold(layout, since, except, &mut around.notes);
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
        self.streams.iter_mut().for_each(|stream| stream.write_cut_windows(around.layout, &mut around.notes));
    }

    /// The data frames that were left out as repeats.
    pub fn repeats(&self) -> u64 {
        self.streams.iter().map(|stream| stream.writer.repeats).sum()
    }

    /// Ends the recording.
    pub fn finish(&mut self, around: &mut Surroundings) {
        for index in 0..self.streams.len() {
            self.streams[index].close(around.layout, &mut around.notes);
            self.settle(index, Due::All, around);
            self.streams[index].writer.finish(around.layout, &mut around.notes);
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
            computed: self.computed.as_deref_mut(),
            notes: &mut self.notes,
        }
    }
}
