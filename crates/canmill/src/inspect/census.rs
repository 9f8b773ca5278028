//! Counts a log's frames by channel and ID.

use std::collections::{BTreeMap, HashMap};

use canmill_frame::{Batch, Flags, Frame, Kind};
use canmill_layout::CanId;

use super::intervals::Intervals;

#[derive(Default)]
pub struct IdCounts {
    pub data_frames: u64,
    pub remote_frames: u64,
    pub has_fd: bool,
    /// Payload bytes. Both are `None` until there is a data frame.
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
    /// Between the data frames that have a time.
    pub intervals: Intervals,
}

impl IdCounts {
    fn add_data_frame(&mut self, frame: &Frame) {
        let length = frame.payload_len();
        self.data_frames += 1;
        self.has_fd |= frame.flags.has(Flags::FD);
        self.min_length = Some(self.min_length.map_or(length, |least| least.min(length)));
        self.max_length = Some(self.max_length.map_or(length, |most| most.max(length)));
        if frame.time != Frame::NO_TIME {
            self.intervals.add(frame.time);
        }
    }
}

#[derive(Default)]
pub struct ChannelCounts {
    /// Of every kind.
    pub frames: u64,
    pub error_frames: u64,
}

/// Channels are keyed by their index into `channel_names`.
#[derive(Default)]
pub struct Census {
    channel_names: Vec<String>,
    channels: BTreeMap<u8, ChannelCounts>,
    ids: HashMap<(u8, CanId), IdCounts>,
}

impl Census {
    pub fn add(&mut self, batch: &Batch) {
        batch.channels().clone_into(&mut self.channel_names);
        for frame in batch.frames() {
            let channel = self.channels.entry(frame.channel).or_default();
            channel.frames += 1;
            let key = (frame.channel, CanId::on_wire(frame.id, frame.flags.has(Flags::EXTENDED)));
            match frame.kind() {
                Kind::Error => channel.error_frames += 1,
                Kind::Remote => self.ids.entry(key).or_default().remote_frames += 1,
                Kind::Data => self.ids.entry(key).or_default().add_data_frame(frame),
            }
        }
    }

    /// Each channel that has frames, with its name.
    pub fn channels(&self) -> impl Iterator<Item = (&str, &ChannelCounts)> {
        self.channels.iter().map(|(&index, counts)| (self.channel_names[usize::from(index)].as_str(), counts))
    }

    pub fn take_id(&mut self, channel: &str, id: CanId) -> Option<IdCounts> {
        let index = self.channel_names.iter().position(|name| name == channel)?;
        self.ids.remove(&(index as u8, id))
    }
}
