//! When the devices do their work: they start at a checkpoint, and their rows are taken over some checkpoints later.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::state::Decoder;
use crate::device::DeviceState;
use crate::events::Journal;

/// The devices may be so many checkpoints behind, for which they may hold so many bytes.
const MAX_CHECKPOINTS: usize = 6;
const MAX_BYTES: usize = 16 << 20;

/// A checkpoint that the devices have started on.
pub struct OpenCheckpoint {
    /// The number in the recording of the first frame after it.
    end: u64,
    /// The most that its queues and their rows take.
    bytes: usize,
    /// What each device had noted by then.
    journals: Vec<Journal>,
}

/// Oldest first.
pub type OpenCheckpoints = VecDeque<OpenCheckpoint>;

impl Decoder<'_> {
    /// Has the devices start on this checkpoint, and takes over what they have made of an earlier one.
    pub(super) fn pass_checkpoint(&mut self) {
        let bytes = self.devices.iter().map(DeviceState::most_bytes).sum();
        let channels = &self.outbox.channels;
        let journals = self.devices.iter_mut().map(|device| device.start_checkpoint(channels)).collect();
        self.open_checkpoints.push_back(OpenCheckpoint { end: self.counts.read, bytes, journals });
        while self.open_checkpoints.len() > MAX_CHECKPOINTS
            || self.open_checkpoints.iter().map(|open| open.bytes).sum::<usize>() > MAX_BYTES
        {
            self.end_oldest_checkpoint();
        }
    }

    fn end_oldest_checkpoint(&mut self) {
        let Some(OpenCheckpoint { end, journals, .. }) = self.open_checkpoints.pop_front() else { return };
        let mut all = Vec::new();
        for (device, journal) in self.devices.iter_mut().zip(journals) {
            all.push(journal);
            all.extend(device.end_checkpoint());
        }
        self.journal.absorb(all.iter_mut(), Some(end));
    }

    /// Ends all checkpoints. Then has all devices do something side by side, given the channels' names, and
    /// takes over what they note.
    pub(super) fn on_devices(&mut self, work: fn(&mut DeviceState, &[String])) {
        while !self.open_checkpoints.is_empty() {
            self.end_oldest_checkpoint();
        }
        self.devices.iter_mut().for_each(DeviceState::recall);
        let channels = &self.outbox.channels;
        self.devices.par_iter_mut().with_max_len(1).for_each(|device| work(device, channels));
        self.journal.absorb(self.devices.iter_mut().map(|device| &mut device.journal), None);
    }
}
