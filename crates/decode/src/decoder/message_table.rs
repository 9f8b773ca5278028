//! The table of one DBC message, in which each frame is a row.

use crate::events::Journal;
use crate::message::{CLASSIC_BYTES, Message};
use crate::router::Claim;
use crate::setup::Setup;
use crate::table::Buffer;

pub struct MessageTable {
    pub buffer: Buffer,
    pub claim: Claim,
    /// A payload of this length cannot be short.
    pub enough: usize,
    /// Its rows are wanted, and are 8 bytes wide, so a classic frame can be copied in as it is.
    pub takes_words: bool,
}

impl MessageTable {
    pub fn new(setup: &Setup, claim: Claim) -> Self {
        let compiled = &setup.sources[claim.source];
        let frame = &compiled.source.layout().frames[claim.frame];
        // A DBC has one table for each frame, in the same order.
        let plan = compiled.plan(claim.frame, &setup.options);
        Self {
            buffer: Buffer::new(plan.clone()),
            claim,
            enough: frame.extent().max(frame.length),
            takes_words: plan.heading.wanted && plan.shape.stride == CLASSIC_BYTES,
        }
    }

    pub fn push(&mut self, message: &Message, journal: &mut Journal) {
        let frame = &self.buffer.plan.source.layout().frames[self.claim.frame];
        journal.short += u64::from(message.payload.len() < self.enough && frame.is_short(message.payload));
        if self.buffer.plan.heading.wanted {
            // The low byte of a J1939 ID is the sender's address.
            self.buffer.push(message, message.id.number() as u8);
        }
    }
}
