//! The LF and SF control frame, which tells a triggered pause from a gap and a reset from a wrap.

use canmill_layout::Layout;

use super::{Context, Protocol, Verdict, stream_of};
use crate::message::Message;

const SEND_DATA: u64 = 0x00;
const RESET: u64 = 0xAA;

pub struct Control {
    frame: usize,
    samples: usize,
}

impl Control {
    /// `None` for the models without a control frame.
    pub fn new(layout: &Layout) -> Option<Self> {
        Some(Self { frame: layout.frame("control")?, samples: stream_of(layout, "data_1")? })
    }
}

impl Protocol for Control {
    fn see(&mut self, frame: usize, message: &Message, context: &mut Context) -> Verdict {
        if frame == self.frame {
            match context.layout.frames[frame].get("command", message.payload) {
                Some(SEND_DATA) => context.streams[self.samples].request(),
                Some(RESET) => context.streams[self.samples].reset_ordered(),
                _ => {}
            }
        }
        Verdict::Take
    }
}
