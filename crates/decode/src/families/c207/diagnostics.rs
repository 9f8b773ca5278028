//! Cars use the sensor's command IDs for diagnostics.

use canmill_layout::FrameLayout;
use foldhash::HashMap;

use crate::protocol::is_listed;

/// Tells diagnostic frames (ISO 15765-2), which are padded to 8 bytes, from the sensor's dialogue.
#[derive(Default)]
pub struct Diagnostics {
    /// By frame index: the consecutive frames that a first frame has announced and that are still to come.
    announced: HashMap<usize, usize>,
}

impl Diagnostics {
    pub fn sent(&mut self, index: usize, frame: &FrameLayout, payload: &[u8]) -> bool {
        let &[first, second, _, ref tail @ ..] = payload else { return false };
        if payload.len() < 8 {
            return false;
        }
        let announced = self.announced.entry(index).or_default();
        if could_be_diagnostic(payload) && *announced > 0 {
            *announced -= 1;
            return true;
        }
        if !is_listed(frame, payload) {
            // A first frame holds 6 bytes of the length that it states, and each consecutive frame 7.
            let length = usize::from(first & 0xF) << 8 | usize::from(second);
            *announced = if first >> 4 == 1 { length.saturating_sub(6).div_ceil(7) } else { 0 };
            return true;
        }
        // A request of two bytes reads like "set node", with padding for the serial number and the node.
        is_by_serial(frame) && tail.iter().all(|byte| *byte == tail[0])
    }
}

/// Whether a frame that reads like a reply could be a consecutive frame of a diagnostic answer.
pub fn could_be_diagnostic(payload: &[u8]) -> bool {
    payload.len() >= 8 && payload[0] >> 4 == 2
}

pub fn is_by_serial(frame: &FrameLayout) -> bool {
    frame.name.starts_with("node_")
}
