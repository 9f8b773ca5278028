//! A device's tables, and the way of each frame to its state on the frame's channel.

use std::sync::Arc;

use canmill_layout::{CanId, Selection};

use super::lane::{Lane, RowPart, Surroundings};
use super::watch::Watched;
use crate::events::{Journal, Notes};
use crate::ids::Ids;
use crate::message::Message;
use crate::setup::Compiled;
use crate::stream::RowStream;
use crate::table::{Buffer, Computed};
use crate::{Options, Source};

/// Where some payloads of a frame go.
struct PartRoute {
    when: Option<Selection>,
    to: RowPart,
}

pub struct DeviceState {
    /// Its index among the outcome's sources.
    pub index: usize,
    pub source: Arc<Source>,
    /// Why it is taken to be on the bus, if it was detected.
    pub evidence: Option<String>,
    /// The rows that are final, of all channels and in log order.
    pub tables: Vec<Buffer>,
    pub computed: Option<Computed>,
    /// IDs taken up or given up since the router last looked.
    pub moved: Vec<CanId>,
    name: Arc<str>,
    /// The IDs that its settings give it, with which each lane starts.
    pub(super) given: Ids,
    /// For each frame. Each has at least one.
    routes: Vec<Vec<PartRoute>>,
    /// For each table, the indices of its streams in a lane.
    pub(super) streams_of: Vec<std::ops::Range<usize>>,
    watched: Watched,
    /// One for each channel on which it has had a frame.
    pub(super) lanes: Vec<Lane>,
}

impl DeviceState {
    /// `None` for a DBC file.
    pub fn new(index: usize, compiled: &Compiled, options: &Options) -> Option<Self> {
        let source = &compiled.source;
        let device = source.device()?;
        let layout = &device.layout;
        let mut routes: Vec<Vec<PartRoute>> = layout.frames.iter().map(|_| Vec::new()).collect();
        for (stream, row) in layout.tables.iter().flat_map(|table| &table.rows).enumerate() {
            for (part, spec) in row.parts.iter().enumerate() {
                routes[spec.frame].push(PartRoute {
                    when: spec.when.clone(),
                    to: RowPart { frame: spec.frame, stream, part },
                });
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

    pub fn is_detected(&self) -> bool {
        self.evidence.is_some()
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
        let to = self.destination(frame, message);
        let (lane, mut around) = self.lane(index, channels, journal);
        let is_taken = lane.take(to, message, &mut around);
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
    pub(super) fn lane<'a>(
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

    /// A request goes with the frame's first route, and a payload that is too short to tell with its last.
    #[inline]
    fn destination(&self, frame: usize, message: &Message) -> RowPart {
        let routes = &self.routes[frame];
        if routes.len() == 1 || message.remote {
            routes[0].to
        } else {
            self.route_by_code(routes, frame, message.payload)
        }
    }

    fn route_by_code(&self, routes: &[PartRoute], frame: usize, payload: &[u8]) -> RowPart {
        let code = routes[0]
            .when
            .as_ref()
            .and_then(|when| self.source.layout().frames[frame].read(when.selector, payload));
        let fits = |route: &&PartRoute| {
            route.when.as_ref().zip(code).is_some_and(|(when, code)| when.contains(code))
        };
        routes.iter().find(fits).unwrap_or(&routes[routes.len() - 1]).to
    }

    /// A table's streams on all channels.
    pub(super) fn streams(&self, table: usize) -> impl Iterator<Item = &RowStream> {
        self.lanes.iter().flat_map(move |lane| &lane.streams[self.streams_of[table].clone()])
    }
}
