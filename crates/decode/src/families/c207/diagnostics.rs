//! Cars use the sensor's command IDs for diagnostics.

use canmill_layout::FrameLayout;
use foldhash::HashMap;

use crate::message::CLASSIC_BYTES;
use crate::protocol::is_listed;

/// The high nibble of an ISO 15765-2 frame's first byte.
const FIRST_FRAME: u8 = 1;
const CONSECUTIVE_FRAME: u8 = 2;
/// The bytes of a message that those frames hold.
const IN_FIRST_FRAME: usize = 6;
const IN_CONSECUTIVE_FRAME: usize = 7;

/// Tells diagnostic frames (ISO 15765-2), which are padded to 8 bytes, from the sensor's dialogue.
#[derive(Default)]
pub struct Diagnostics {
    /// By frame index: the consecutive frames that a first frame has announced and that are still to come.
    announced: HashMap<usize, usize>,
}

impl Diagnostics {
    /// Whether a payload of the frame with this index is a diagnostic one. It has to see them all, in order.
    pub fn is_diagnostic(&mut self, index: usize, frame: &FrameLayout, payload: &[u8]) -> bool {
        let &[first, second, _, ref tail @ ..] = payload else { return false };
        if payload.len() < CLASSIC_BYTES {
            return false;
        }
        let announced = self.announced.entry(index).or_default();
        if could_be_diagnostic(payload) && *announced > 0 {
            *announced -= 1;
            return true;
        }
        if !is_listed(frame, payload) {
            let length = usize::from(first & 0xF) << 8 | usize::from(second);
            let consecutive = length.saturating_sub(IN_FIRST_FRAME).div_ceil(IN_CONSECUTIVE_FRAME);
            *announced = if first >> 4 == FIRST_FRAME { consecutive } else { 0 };
            return true;
        }
        // A request of two bytes reads like "set node", with padding for the serial number and the node.
        is_by_serial(frame) && tail.iter().all(|byte| *byte == tail[0])
    }
}

/// Whether a frame that reads like a reply could be a consecutive frame of a diagnostic answer.
pub fn could_be_diagnostic(payload: &[u8]) -> bool {
    payload.len() >= CLASSIC_BYTES && payload[0] >> 4 == CONSECUTIVE_FRAME
}

/// Whether a frame names the sensor by its serial number, and not by its node.
pub fn is_by_serial(frame: &FrameLayout) -> bool {
    frame.name.starts_with("node_")
}
