//! A device's tables, and the way of each frame to its state on the frame's channel.

use std::sync::Arc;

use canmill_layout::CanId;

use super::background::Background;
use super::lane::{Lane, Surroundings};
use super::routes::PartRoutes;
use super::watch::Watched;
use crate::events::{Journal, Notes};
use crate::family::Routing;
use crate::ids::Ids;
use crate::message::Message;
use crate::queue::FrameQueue;
use crate::setup::Compiled;
use crate::stream::RowStream;
use crate::table::{Buffer, Computed, ComputedRow};
use crate::{Options, Source, families};

pub struct DeviceState {
    /// Its index among the outcome's sources.
    pub index: usize,
    pub source: Arc<Source>,
    /// Why it is taken to be on the bus, if it was detected.
    pub evidence: Option<String>,
    /// The rows that are final, of all channels and in log order.
    pub tables: Vec<Buffer>,
    pub computed: Option<Computed>,
    /// The rows for `computed` that are not in it yet.
    pub(super) computed_rows: Vec<ComputedRow>,
    /// IDs taken up or given up since the router last looked.
    pub moved: Vec<CanId>,
    /// What it has noted since the decoder last took that over.
    pub journal: Journal,
    /// Present if its frames need not be looked at when they come.
    pub queue: Option<FrameQueue>,
    /// Present while it has the lanes, and works through the queues of the last checkpoints.
    pub(super) background: Option<Background>,
    name: Arc<str>,
    /// The IDs that its settings give it, with which each lane starts.
    pub(super) given: Ids,
    routes: Arc<PartRoutes>,
    /// For each table, the indices of its streams in a lane.
    pub(super) streams_of: Vec<std::ops::Range<usize>>,
    watched: Arc<Watched>,
    /// One for each channel on which it has had a frame.
    pub(super) lanes: Vec<Lane>,
}

impl DeviceState {
    /// `None` for a DBC file.
    pub fn new(index: usize, compiled: &Compiled, options: &Options) -> Option<Self> {
        let source = &compiled.source;
        let device = source.device()?;
        let layout = &device.layout;
        let streams_of = layout.tables.iter().scan(0, |end, table| {
            *end += table.rows.len();
            Some(*end - table.rows.len()..*end)
        });
        let routing = families::of(layout).map_or(Routing::BySettings, |family| family.routing);
        Some(Self {
            index,
            source: source.clone(),
            evidence: None,
            tables: (0..layout.tables.len())
                .map(|table| Buffer::new(compiled.plan(table, options).clone()))
                .collect(),
            computed: compiled.computed_table(options),
            computed_rows: Vec::new(),
            background: None,
            moved: Vec::new(),
            journal: Journal::default(),
            queue: (routing == Routing::BySettings).then(FrameQueue::default),
            name: source.name().into(),
            given: Ids::new(device),
            routes: PartRoutes::new(layout).into(),
            streams_of: streams_of.collect(),
            watched: Watched::new(layout).into(),
            lanes: Vec::new(),
        })
    }

    /// A state that takes over the lanes, and the rows that are in no table yet.
    pub(super) fn detach(&mut self) -> Self {
        Self {
            index: self.index,
            source: self.source.clone(),
            evidence: None,
            tables: self.tables.iter().map(|table| Buffer::new(table.plan.clone())).collect(),
            computed: None,
            computed_rows: std::mem::take(&mut self.computed_rows),
            moved: Vec::new(),
            journal: Journal::default(),
            queue: None,
            background: None,
            name: self.name.clone(),
            given: self.given.clone(),
            routes: self.routes.clone(),
            streams_of: self.streams_of.clone(),
            watched: self.watched.clone(),
            lanes: std::mem::take(&mut self.lanes),
        }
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
    pub fn take(&mut self, frame: usize, message: &Message, channels: &[String]) -> bool {
        if let Some(queue) = &mut self.queue {
            queue.push(frame, message);
            return true;
        }
        let Some(index) = self.lane_on(message.channel, channels) else { return false };
        let (lane, mut around) = self.lane(index, channels);
        let is_taken = lane.take(frame, message, &mut around);
        let moved = &mut self.lanes[index].ids.moved;
        if !moved.is_empty() {
            self.moved.append(moved);
        }
        is_taken
    }

    /// Works through the queue, and makes rows of all full windows.
    pub fn catch_up(&mut self, channels: &[String]) {
        if let Some(queue) = self.queue.as_mut().map(FrameQueue::take) {
            self.feed(&queue, channels);
        }
        self.write_cut_windows(channels);
        // What it notes until the next frame comes after all that any frame so far has caused.
        self.journal.now = u64::MAX;
    }

    pub(super) fn write_cut_windows(&mut self, channels: &[String]) {
        for index in 0..self.lanes.len() {
            let (lane, mut around) = self.lane(index, channels);
            lane.write_cut_windows(&mut around);
        }
    }

    /// Gives each frame of a queue to its lane.
    pub(super) fn feed(&mut self, queue: &FrameQueue, channels: &[String]) {
        for (channel, frames) in queue.runs() {
            if let Some(index) = self.lane_on(channel, channels) {
                let (lane, mut around) = self.lane(index, channels);
                lane.take_queued(queue, frames, &mut around);
            }
        }
    }

    /// The index of a channel's lane, which is added when the channel's first frame comes.
    #[inline]
    fn lane_on(&mut self, channel: u8, channels: &[String]) -> Option<usize> {
        self.lanes
            .iter()
            .position(|lane| lane.channel == channel)
            .or_else(|| self.add_lane(channel, channels))
    }

    #[cold]
    fn add_lane(&mut self, channel: u8, channels: &[String]) -> Option<usize> {
        // Events name their channel only from now on.
        self.write_cut_windows(channels);
        self.lanes.push(Lane::new(self.source.device()?, channel, &self.tables, &self.routes, &self.watched));
        Some(self.lanes.len() - 1)
    }

    #[inline]
    pub(super) fn lane<'a>(
        &'a mut self,
        index: usize,
        channels: &'a [String],
    ) -> (&'a mut Lane, Surroundings<'a>) {
        let channel =
            (self.lanes.len() > 1).then(|| channels[usize::from(self.lanes[index].channel)].as_str());
        let around = Surroundings {
            layout: self.source.layout(),
            routes: &self.routes,
            watched: &self.watched,
            computed: &mut self.computed_rows,
            notes: Notes { journal: &mut self.journal, source: &self.name, channel },
        };
        (&mut self.lanes[index], around)
    }

    /// A table's streams on all channels.
    pub(super) fn streams(&self, table: usize) -> impl Iterator<Item = &RowStream> {
        self.lanes.iter().flat_map(move |lane| &lane.streams[self.streams_of[table].clone()])
    }
}
