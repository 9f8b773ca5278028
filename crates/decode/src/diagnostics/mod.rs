//! The source `diagnostics`, which needs no database: J1939's fault codes, and messages as bytes.

mod dtc;
mod faults;
mod messages;

use canmill_layout::CanId;
use canmill_layout::protocols::diagnostic;

use crate::events::Journal;
use crate::message::Message;
use crate::table::Computed;
use crate::transport::{Origin, Transport};
use crate::{Options, Source};
use faults::Faults;

pub use faults::is_fault_message;

pub struct Diagnostics {
    /// Its place among the recording's sources.
    pub source: usize,
    faults: Faults,
    messages: Computed,
    fast_packets: Computed,
}

impl Diagnostics {
    pub fn new(index: usize, source: &Source, options: &Options) -> Self {
        Self {
            source: index,
            faults: Faults::new(source, options),
            messages: messages::table(source, options),
            fast_packets: messages::fast_packet_table(source, options),
        }
    }

    /// Whether messages with this ID and transport are listed.
    pub fn wants(id: CanId, transport: Transport) -> bool {
        transport != Transport::IsoTp || diagnostic::is_usual_id(id)
    }

    /// Takes a message that a transport has carried.
    pub fn take_joined(&mut self, origin: &Origin, payload: &[u8], channel: &str, journal: &mut Journal) {
        match origin.transport {
            Transport::FastPacket => self.fast_packets.push(messages::fast_packet_row(origin, payload)),
            _ => self.messages.push(messages::row(origin, payload)),
        }
        if origin.transport.is_j1939() && is_fault_message(origin.id) {
            self.take_faults(&origin.message(payload), channel, journal);
        }
    }

    /// Takes a DM1 or DM2.
    pub fn take_faults(&mut self, message: &Message, channel: &str, journal: &mut Journal) {
        self.faults.take(message, channel, journal);
    }

    pub fn tables(&mut self) -> [&mut Computed; 3] {
        [&mut self.faults.table, &mut self.messages, &mut self.fast_packets]
    }
}
