//! What the tests of all readers share.

use canmill_frame::{Batch, Flags, Frame};

/// A frame with its channel's name and its payload, so that it outlives its batch.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub time: i64,
    pub channel: String,
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    pub data: Vec<u8>,
}

impl Row {
    pub fn of(batch: &Batch, frame: &Frame) -> Self {
        Self {
            time: frame.time,
            channel: batch.channels()[usize::from(frame.channel)].clone(),
            id: frame.id,
            flags: frame.flags,
            dlc: frame.dlc,
            data: batch.payload(frame).to_vec(),
        }
    }
}
