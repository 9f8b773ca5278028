//! One device while a recording is decoded: its tables, and its state on each channel.

mod ids;
mod stream;
mod watch;

use std::sync::Arc;

use canmill_layout::{Binding, CanId, Device, Selection};
use serde_json::{Map, Value};

pub use ids::Ids;
pub use stream::Stream;

use crate::events::{Journal, Notes};
use crate::message::Message;
use crate::protocol::{self, Context, Protocol, Verdict};
use crate::setup::Compiled;
use crate::table::{Buffer, Computed};
use crate::{Options, Source};
use watch::{Watch, Watched};

/// This many frames are read ahead for the device's period, so that even its first cycles are told apart.
const READ_AHEAD: usize = 64;
/// A row that waits for more frames is settled when this many later rows wait behind it.
const MAX_WAITING: u64 = 1 << 16;

/// Where some payloads of a frame go.
struct Route {
    when: Option<Selection>,
    stream: usize,
    part: usize,
}

/// The device's state on one channel.
struct Lane {
    channel: u8,
    ids: Ids,
    streams: Vec<Stream>,
    watch: Watch,
    protocol: Option<Box<dyn Protocol>>,
}

pub struct DeviceState {
    /// Its index among the outcome's sources.
    pub index: usize,
    pub source: Arc<Source>,
    pub evidence: Option<String>,
    pub computed: Option<Computed>,
    /// IDs taken up or given up since the router last looked.
    pub moved: Vec<CanId>,
    name: Arc<str>,
    given: Ids,
    routes: Vec<Vec<Route>>,
    /// For each frame, a length that cannot be short.
    enough: Vec<usize>,
    watched: Watched,
    buffers: Vec<Buffer>,
    lanes: Vec<Lane>,
    read_ahead: Option<Vec<(usize, Message<'static>, Vec<u8>)>>,
}

impl DeviceState {
    /// `None` for a DBC file.
    pub fn new(index: usize, compiled: &Compiled, options: &Options) -> Option<Self> {
        let (source, device) = (&compiled.source, compiled.source.device()?);
        let layout = &device.layout;
        let mut routes: Vec<Vec<Route>> = layout.frames.iter().map(|_| Vec::new()).collect();
        for (stream, row) in layout.tables.iter().flat_map(|table| &table.rows).enumerate() {
            for (part, spec) in row.parts.iter().enumerate() {
                routes[spec.frame].push(Route { when: spec.when.clone(), stream, part });
            }
        }
        Some(Self {
            index,
            source: source.clone(),
            evidence: None,
            computed: protocol::computed(source, options),
            moved: Vec::new(),
            name: source.name().into(),
            given: Ids::new(device),
            routes,
            enough: layout.frames.iter().map(|frame| frame.length).collect(),
            watched: Watched::new(layout),
            buffers: (0..layout.tables.len())
                .map(|table| Buffer::new(compiled.plan(table, options).clone()))
                .collect(),
            lanes: Vec::new(),
            read_ahead: protocol::has_fixed_ids(layout).then(Vec::new),
        })
    }

    pub fn with_evidence(self, evidence: String) -> Self {
        Self { evidence: Some(evidence), ..self }
    }

    /// The frame that the device now has at an ID.
    pub fn frame_at(&self, channel: u8, channel_name: &str, id: CanId) -> Option<usize> {
        let lane = self.lanes.iter().find(|lane| lane.channel == channel);
        lane.map_or(&self.given, |lane| &lane.ids).frame_at(id).filter(|_| self.source.is_on(channel_name))
    }

    /// Whether its settings give it this ID.
    pub fn was_given(&self, id: CanId) -> bool {
        self.given.frame_at(id).is_some()
    }

    /// Whether this is its internal traffic, on a channel where it has spoken.
    pub fn is_internal(&self, channel: u8, id: CanId) -> bool {
        self.source.layout().internal_ids.as_ref().is_some_and(|range| range.contains(&id.flagged()))
            && self.lanes.iter().any(|lane| lane.channel == channel)
    }

    /// Takes a frame, unless it turns out to be someone else's.
    #[inline]
    pub fn take(
        &mut self,
        frame: usize,
        message: &Message,
        channels: &[String],
        journal: &mut Journal,
    ) -> bool {
        if self.read_ahead.is_none() {
            return self.process(frame, message, channels, journal);
        }
        self.put_aside(frame, message, channels, journal);
        true
    }

    #[cold]
    fn put_aside(&mut self, frame: usize, message: &Message, channels: &[String], journal: &mut Journal) {
        let waiting = self.read_ahead.get_or_insert_default();
        waiting.push((frame, Message { payload: &[], ..*message }, message.payload.to_vec()));
        if waiting.len() == READ_AHEAD {
            self.catch_up(channels, journal);
        }
    }

    fn catch_up(&mut self, channels: &[String], journal: &mut Journal) {
        let waiting = self.read_ahead.take().unwrap_or_default();
        for (frame, head, payload) in waiting.iter().filter(|(_, head, _)| !head.remote) {
            let (lane, (stream, part)) = (self.lane(head.channel), self.route(*frame, payload));
            self.lanes[lane].streams[stream].learn_pace(part, head.at);
        }
        for (frame, head, payload) in &waiting {
            self.process(*frame, &Message { payload, ..*head }, channels, journal);
        }
    }

    #[inline]
    fn lane(&mut self, channel: u8) -> usize {
        self.lanes.iter().position(|lane| lane.channel == channel).unwrap_or_else(|| self.add_lane(channel))
    }

    #[cold]
    fn add_lane(&mut self, channel: u8) -> usize {
        let (layout, device) = (self.source.layout(), self.source.device());
        let tables = layout.tables.iter().enumerate();
        let streams =
            tables.flat_map(|(i, table)| (0..table.rows.len()).map(move |kind| Stream::new(layout, i, kind)));
        self.lanes.push(Lane {
            channel,
            ids: self.given.clone(),
            streams: streams.collect(),
            watch: Watch::new(&self.watched),
            protocol: device.and_then(protocol::new),
        });
        self.lanes.len() - 1
    }

    /// The stream and the part that a payload goes to. One too short to tell goes with the last.
    #[inline]
    fn route(&self, frame: usize, payload: &[u8]) -> (usize, usize) {
        match &self.routes[frame][..] {
            [only] => (only.stream, only.part),
            routes => self.route_by_code(routes, frame, payload),
        }
    }

    fn route_by_code(&self, routes: &[Route], frame: usize, payload: &[u8]) -> (usize, usize) {
        let code = routes[0]
            .when
            .as_ref()
            .and_then(|when| self.source.layout().frames[frame].read(when.selector, payload));
        let fits =
            |route: &&Route| route.when.as_ref().zip(code).is_some_and(|(when, code)| when.contains(code));
        let route = routes.iter().find(fits).unwrap_or(&routes[routes.len() - 1]);
        (route.stream, route.part)
    }

    fn process(
        &mut self,
        frame: usize,
        message: &Message,
        channels: &[String],
        journal: &mut Journal,
    ) -> bool {
        let lane = self.lane(message.channel);
        let (stream, part) = self.route(frame, message.payload);
        let channel = (self.lanes.len() > 1).then(|| channels[usize::from(message.channel)].as_str());
        let (layout, lane) = (self.source.layout(), &mut self.lanes[lane]);
        if message.remote {
            lane.streams[self.routes[frame][0].stream].request();
            return true;
        }
        let mut notes = Notes { journal, source: &self.name, channel };
        let mut payload = message.payload;
        if let Some(protocol) = &mut lane.protocol {
            let (ids, streams, computed) = (&mut lane.ids, &mut lane.streams[..], self.computed.as_mut());
            let mut context =
                Context { layout, channel: lane.channel, ids, streams, computed, notes: &mut notes };
            let verdict = protocol.see(frame, message, &mut context);
            if !lane.ids.moved.is_empty() {
                self.moved.append(&mut lane.ids.moved);
            }
            match verdict {
                Verdict::Take => {}
                Verdict::TakeOnly(bytes) => payload = &payload[..bytes.min(payload.len())],
                Verdict::Decline => return false,
            }
        }
        let spec = &layout.frames[frame];
        notes.journal.short +=
            u64::from(message.payload.len() < self.enough[frame] && spec.is_short(message.payload));
        lane.watch.see(&self.watched, (frame, spec), message, &mut notes);
        let stream = &mut lane.streams[stream];
        stream.take(
            layout,
            part,
            &Message { payload, ..*message },
            &mut self.buffers[stream.table],
            &mut notes,
        );
        true
    }

    /// Stops waiting where a channel has fallen silent and holds up another's rows.
    pub fn release_stale(&mut self, channels: &[String], journal: &mut Journal) {
        self.release(channels, journal, false);
    }

    /// Ends the recording.
    pub fn finish(&mut self, channels: &[String], journal: &mut Journal) {
        self.catch_up(channels, journal);
        self.release(channels, journal, true);
    }

    fn release(&mut self, channels: &[String], journal: &mut Journal, end: bool) {
        let (layout, several) = (self.source.layout(), self.lanes.len() > 1);
        for lane in &mut self.lanes {
            let channel = several.then(|| channels[usize::from(lane.channel)].as_str());
            let mut notes = Notes { journal, source: &self.name, channel };
            for stream in &mut lane.streams {
                let buffer = &mut self.buffers[stream.table];
                let due = if end { u64::MAX } else { buffer.end().saturating_sub(MAX_WAITING) };
                stream.release(layout, due, buffer, &mut notes);
            }
            if let Some(protocol) = lane.protocol.as_mut().filter(|_| end) {
                let (ids, streams, computed) = (&mut lane.ids, &mut lane.streams[..], self.computed.as_mut());
                protocol.finish(&mut Context {
                    layout,
                    channel: lane.channel,
                    ids,
                    streams,
                    computed,
                    notes: &mut notes,
                });
            }
        }
    }

    /// Each table, and the number of its first row that may still change.
    pub fn settled(&mut self) -> impl Iterator<Item = (u64, &mut Buffer)> {
        let lanes = &self.lanes;
        self.buffers.iter_mut().enumerate().map(move |(table, buffer)| {
            let streams = lanes.iter().flat_map(|lane| &lane.streams).filter(|stream| stream.table == table);
            (streams.filter_map(Stream::first_unsettled).min().unwrap_or(buffer.end()), buffer)
        })
    }

    /// Every ID that its frames have had, the earliest first.
    pub fn bindings(&self) -> Vec<Binding> {
        let mut all: Vec<Binding> = Vec::new();
        for binding in self.given.history.iter().chain(self.lanes.iter().flat_map(|lane| &lane.ids.history)) {
            if !all.iter().any(|known| known.id == binding.id) {
                all.push(*binding);
            }
        }
        all
    }

    /// The settings as given, completed by the defaults and by what the log showed.
    pub fn settings(&self) -> Map<String, Value> {
        let Some(device): Option<&Device> = self.source.device() else { return Map::new() };
        let typed = |key: &str, text: &String| match serde_json::from_str::<Value>(text) {
            Ok(value) if key != "channel" && (value.is_number() || value.is_boolean()) => value,
            _ => text.as_str().into(),
        };
        let mut settings: Map<_, _> =
            device.settings.iter().map(|(key, text)| (key.clone(), typed(key, text))).collect();
        for (i, setting) in device.layout.ids.iter().enumerate() {
            let id = device.ids[i].or_else(|| self.lanes.iter().find_map(|lane| lane.ids.current[i]));
            settings.insert(setting.name.clone(), id.map(|id| id.to_string()).into());
        }
        for (table, spec) in device.layout.tables.iter().enumerate() {
            for (i, counter) in spec.counters.iter().enumerate() {
                let streams =
                    self.lanes.iter().flat_map(|lane| &lane.streams).filter(|stream| stream.table == table);
                let mut readings: Vec<_> = streams.filter_map(|stream| stream.reading(i)).collect();
                readings.dedup();
                let reading = if let [only] = readings[..] { only } else { counter.reading };
                settings.extend(counter.setting.clone().map(|key| (key, reading.name().into())));
            }
        }
        for (key, value) in
            self.lanes.iter().filter_map(|lane| lane.protocol.as_ref()).flat_map(|p| p.learned())
        {
            settings.entry(key).or_insert(value.into());
        }
        settings
    }
}
