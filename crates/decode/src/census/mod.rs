//! Counts a log's frames by channel and ID.

mod intervals;

use std::collections::BTreeMap;

use canmill_frame::{Batch, Flags, Frame, Kind};
use canmill_layout::CanId;
use foldhash::HashMap;

pub use intervals::{Interval, Intervals, Regularity};

/// The most intervals that are kept of an ID. Beyond that they are an even sample.
const SAMPLE_SIZE: usize = 512;
/// The IDs after the first so many get a smaller sample, which bounds the memory.
const FULLY_SAMPLED_IDS: usize = 8192;
const SMALL_SAMPLE_SIZE: usize = 4;

/// The frames of one ID on one channel.
#[derive(Default)]
pub struct IdCounts {
    /// Classic and CAN FD.
    pub data_frames: u64,
    /// Requests for a data frame.
    pub remote_frames: u64,
    /// Some data frame is CAN FD.
    pub has_fd: bool,
    /// The fewest payload bytes, once there is a data frame.
    pub min_length: Option<u8>,
    /// The most payload bytes, once there is a data frame.
    pub max_length: Option<u8>,
    /// Between the data frames that have a time.
    pub intervals: Intervals,
}

impl IdCounts {
    fn add_data_frame(&mut self, frame: &Frame, sample_size: usize) {
        let length = frame.payload_len() as u8;
        self.data_frames += 1;
        self.has_fd |= frame.flags.has(Flags::FD);
        self.min_length = Some(self.min_length.map_or(length, |least| least.min(length)));
        self.max_length = Some(self.max_length.map_or(length, |most| most.max(length)));
        if frame.time != Frame::NO_TIME {
            self.intervals.add(frame.time, sample_size);
        }
    }
}

/// The frames of one channel.
#[derive(Default)]
pub struct ChannelCounts {
    /// Of every kind.
    pub frames: u64,
    /// They count for no ID.
    pub error_frames: u64,
}

/// The counts of one log. Channels are keyed by their index into `channel_names`.
#[derive(Default)]
pub struct Census {
    channel_names: Vec<String>,
    channels: BTreeMap<u8, ChannelCounts>,
    /// In the order of first use.
    ids: Vec<IdCounts>,
    index_of: HashMap<(u8, CanId), u32>,
}

impl Census {
    /// Counts the next batch of the log.
    pub fn add(&mut self, batch: &Batch) {
        batch.channels().clone_into(&mut self.channel_names);
        for frame in batch.frames() {
            let channel = self.channels.entry(frame.channel).or_default();
            channel.frames += 1;
            let key = (frame.channel, CanId::on_wire(frame.id, frame.flags.has(Flags::EXTENDED)));
            if frame.kind() == Kind::Error {
                channel.error_frames += 1;
                continue;
            }
            let index = *self.index_of.entry(key).or_insert_with(|| {
                self.ids.push(IdCounts::default());
                self.ids.len() as u32 - 1
            }) as usize;
            let sample_size = if index < FULLY_SAMPLED_IDS { SAMPLE_SIZE } else { SMALL_SAMPLE_SIZE };
            match frame.kind() {
                Kind::Remote => self.ids[index].remote_frames += 1,
                _ => self.ids[index].add_data_frame(frame, sample_size),
            }
        }
    }

    /// Each channel that has frames, with its name.
    pub fn channels(&self) -> impl Iterator<Item = (&str, &ChannelCounts)> {
        self.channels.iter().map(|(&index, counts)| (self.channel_names[usize::from(index)].as_str(), counts))
    }

    /// The counts of an ID, if it has frames on this channel.
    pub fn id(&self, channel: &str, id: CanId) -> Option<&IdCounts> {
        let channel = self.channel_names.iter().position(|name| name == channel)?;
        self.index_of.get(&(channel as u8, id)).map(|&index| &self.ids[index as usize])
    }
}
