//! One device while a recording is decoded: its tables, and its state on each channel.

mod lane;
mod watch;

use std::sync::Arc;

use canmill_layout::{Binding, CanId, Device, Selection};
use serde_json::{Map, Value};

use crate::counter::Meter;
use crate::events::{Journal, Notes};
use crate::ids::Ids;
use crate::message::Message;
use crate::setup::Compiled;
use crate::stream::Stream;
use crate::table::{Buffer, Computed};
use crate::{CounterOutcome, Options, Source};
use lane::{Destination, Lane, Surroundings};
use watch::Watched;

/// A frame or row that waits for more is settled when this many later rows of its table wait behind it.
const MAX_WAITING: usize = 1 << 16;

/// Where some payloads of a frame go.
struct Route {
    when: Option<Selection>,
    stream: usize,
    part: usize,
}

pub struct DeviceState {
    /// Its index among the outcome's sources.
    pub index: usize,
    pub source: Arc<Source>,
    pub evidence: Option<String>,
    /// The rows that are final, of all channels and in log order.
    pub tables: Vec<Buffer>,
    pub computed: Option<Computed>,
    /// IDs taken up or given up since the router last looked.
    pub moved: Vec<CanId>,
    name: Arc<str>,
    given: Ids,
    /// For each frame. Each has at least one.
    routes: Vec<Vec<Route>>,
    /// For each table, the indices of its streams in a lane.
    streams_of: Vec<std::ops::Range<usize>>,
    watched: Watched,
    lanes: Vec<Lane>,
}

/// The counters of a stream that has had rows.
fn meters(stream: &Stream) -> &[Meter] {
    stream.tracker.as_ref().filter(|tracker| tracker.has_started()).map_or(&[], |tracker| &tracker.meters)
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
        let streams_of = layout.tables.iter().scan(0, |end, table| {
            *end += table.rows.len();
            Some(*end - table.rows.len()..*end)
        });
        Some(Self {
            index,
            source: source.clone(),
            evidence: None,
            tables: (0..layout.tables.len())
                .map(|table| Buffer::new(compiled.plan(table, options).clone()))
                .collect(),
            computed: compiled.computed_table(options),
            moved: Vec::new(),
            name: source.name().into(),
            given: Ids::new(device),
            routes,
            streams_of: streams_of.collect(),
            watched: Watched::new(layout),
            lanes: Vec::new(),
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
        let known = self.lanes.iter().position(|lane| lane.channel == message.channel);
        let Some(index) = known.or_else(|| self.add_lane(message.channel)) else { return false };
        let first = &self.routes[frame][0];
        let (stream, part) =
            if message.remote { (first.stream, first.part) } else { self.route(frame, message.payload) };
        let (lane, mut around) = self.lane(index, channels, journal);
        let is_taken = lane.take(Destination { frame, stream, part }, message, &mut around);
        let moved = &mut self.lanes[index].ids.moved;
        if !moved.is_empty() {
            self.moved.append(moved);
        }
        is_taken
    }

    #[cold]
    fn add_lane(&mut self, channel: u8) -> Option<usize> {
        self.lanes.push(Lane::new(self.source.device()?, channel, &self.tables, &self.watched));
        Some(self.lanes.len() - 1)
    }

    #[inline]
    fn lane<'a>(
        &'a mut self,
        index: usize,
        channels: &'a [String],
        journal: &'a mut Journal,
    ) -> (&'a mut Lane, Surroundings<'a>) {
        let channel =
            (self.lanes.len() > 1).then(|| channels[usize::from(self.lanes[index].channel)].as_str());
        let around = Surroundings {
            layout: self.source.layout(),
            watched: &self.watched,
            computed: self.computed.as_mut(),
            notes: Notes { journal, source: &self.name, channel },
        };
        (&mut self.lanes[index], around)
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

    /// Moves the rows that are final into the tables. A stream that has fallen silent, or is much slower
    /// than another of its table, does not hold that one's rows back for good.
    pub fn collect_rows(&mut self, channels: &[String], journal: &mut Journal) {
        for index in 0..self.lanes.len() {
            let (lane, mut around) = self.lane(index, channels, journal);
            lane.settle_full(&mut around);
        }
        for table in 0..self.tables.len() {
            let longest = self.streams(table).map(Stream::places).max_by_key(|places| places.len());
            if let Some(due) = longest
                .and_then(|places| places.len().checked_sub(MAX_WAITING).map(|i| places[i + MAX_WAITING / 2]))
            {
                for index in 0..self.lanes.len() {
                    let streams = self.streams_of[table].clone();
                    let (lane, mut around) = self.lane(index, channels, journal);
                    streams.for_each(|stream| lane.settle(stream, Some(due), &mut around));
                }
            }
            self.merge(table);
        }
    }

    /// A table's streams on all channels.
    fn streams(&self, table: usize) -> impl Iterator<Item = &Stream> {
        self.lanes.iter().flat_map(move |lane| &lane.streams[self.streams_of[table].clone()])
    }

    /// Moves a table's final rows out of its streams, in log order.
    fn merge(&mut self, table: usize) {
        let limit = self.streams(table).filter_map(Stream::first_unsettled).min().unwrap_or(u64::MAX);
        let streams =
            self.lanes.iter_mut().flat_map(|lane| &mut lane.streams[self.streams_of[table].clone()]);
        // Each stream that has rows, and how many of them are moved.
        let mut streams: Vec<(&mut Stream, usize)> =
            streams.filter(|stream| !stream.places().is_empty()).map(|stream| (stream, 0)).collect();
        loop {
            let head = |(stream, moved): &(&mut Stream, usize)| {
                stream.places().get(*moved).copied().unwrap_or(u64::MAX)
            };
            let Some(earliest) =
                (0..streams.len()).min_by_key(|&i| head(&streams[i])).filter(|&i| head(&streams[i]) < limit)
            else {
                break;
            };
            let others = (0..streams.len()).filter(|&i| i != earliest).map(|i| head(&streams[i]));
            let until = others.fold(limit, u64::min);
            let (stream, moved) = &mut streams[earliest];
            let count = stream.places()[*moved..].iter().take_while(|place| **place < until).count().max(1);
            self.tables[table].append(stream.rows(), *moved..*moved + count);
            *moved += count;
        }
        streams.into_iter().for_each(|(stream, moved)| stream.drop_rows(moved));
    }

    /// Ends the recording.
    pub fn finish(&mut self, channels: &[String], journal: &mut Journal) {
        for index in 0..self.lanes.len() {
            let (lane, mut around) = self.lane(index, channels, journal);
            lane.finish(&mut around);
        }
        (0..self.tables.len()).for_each(|table| self.merge(table));
    }

    /// The frames that were left out as repeats.
    pub fn repeats(&self) -> u64 {
        self.lanes.iter().map(Lane::repeats).sum()
    }

    /// Where each counter ended on each channel.
    pub fn counters(&self, channels: &[String]) -> Vec<CounterOutcome> {
        let mut counters = Vec::new();
        for lane in &self.lanes {
            for (stream, meter) in
                lane.streams.iter().flat_map(|stream| meters(stream).iter().map(move |meter| (stream, meter)))
            {
                let (total, uncertainty) = meter.result().unzip();
                counters.push(CounterOutcome {
                    table: self.source.layout().tables[stream.table].name.clone(),
                    column: meter.spec.column.clone(),
                    channel: channels[usize::from(lane.channel)].clone(),
                    total,
                    uncertainty,
                    unit: meter.spec.unit.clone(),
                });
            }
        }
        counters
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
                let mut readings: Vec<_> =
                    streams.filter_map(|stream| Some(meters(stream).get(i)?.reading)).collect();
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
