//! Gives each frame to the transport, the DBC message or the devices that claim its ID.

use canmill_frame::{Batch, Flags, Frame};
use canmill_layout::CanId;

use super::message_table::MessageTable;
use super::state::Decoder;
use crate::error::Error;
use crate::message::{Message, Stamp};
use crate::router::{Claim, IdSlot, Route, Taker};
use crate::transport::Reassembly;

#[inline]
pub fn id_of(frame: &Frame) -> CanId {
    CanId::on_wire(frame.id, frame.flags.has(Flags::EXTENDED))
}

impl Decoder<'_> {
    #[inline]
    pub(super) fn route(&mut self, batch: &Batch, frame: &Frame, channel: u8) -> Result<(), Error> {
        let at = Stamp { seq: self.counts.read, time: frame.time };
        self.counts.read += 1;
        if frame.flags.has(Flags::ERROR) {
            self.counts.error += 1;
            return Ok(());
        }
        let id = id_of(frame);
        let remote = frame.flags.has(Flags::REMOTE);
        self.counts.remote += u64::from(remote);
        let slot = self.slot(channel, id)?;
        // Most frames of most logs take this path: a classic data frame of a DBC message.
        if let IdSlot { route: Route::Message(table), transport: None, .. } = self.router.slots[slot]
            && let Some(word) = frame.word().filter(|_| !remote)
        {
            let table = &mut self.messages[table];
            if table.takes_words && frame.payload_len() >= table.enough {
                table.buffer.push_word(frame.time, channel, frame.id as u8, word, frame.payload_len() as u8);
                return Ok(());
            }
        }
        let message = Message { at, id, channel, remote, payload: batch.payload(frame) };
        match self.router.slots[slot].transport {
            Some(transport) if !remote => self.reassemble(transport, slot, &message)?,
            _ => self.deliver(slot, &message, 0),
        }
        Ok(())
    }

    /// The index of an ID's slot, which is added when the ID first comes.
    #[inline]
    fn slot(&mut self, channel: u8, id: CanId) -> Result<usize, Error> {
        match self.router.find(channel, id) {
            Some(slot) => Ok(slot),
            None => self.add_slot(channel, id),
        }
    }

    #[cold]
    fn add_slot(&mut self, channel: u8, id: CanId) -> Result<usize, Error> {
        let name = &self.outbox.channels[usize::from(channel)];
        let transport =
            self.setup.options.transports.iter().position(|transport| transport.carries(name, id));
        self.router.add(channel, id, transport).ok_or(Error::TooManyIds(self.counts.read))
    }

    /// Shows a frame to its transport, and delivers the message that it is or completes.
    #[inline(never)]
    fn reassemble(&mut self, transport: usize, slot: usize, frame: &Message) -> Result<(), Error> {
        // The reassembler is out of the map while it lends its payload.
        let key = (transport, frame.channel);
        let start = || self.setup.options.transports[transport].reassembler();
        let mut reassembler = self.reassemblers.remove(&key).unwrap_or_else(start);
        match reassembler.take(frame.at.time, frame.id, frame.payload) {
            Reassembly::Single => self.deliver(slot, frame, 0),
            Reassembly::Fragment => {}
            Reassembly::Complete { time, id, payload } => {
                let slot = self.slot(frame.channel, id)?;
                self.deliver(slot, &Message { at: Stamp { time, ..frame.at }, id, payload, ..*frame }, 0);
            }
        }
        self.reassemblers.insert(key, reassembler);
        Ok(())
    }

    /// Gives a message to whoever claims it, passing over the devices before `first_device`.
    pub(super) fn deliver(&mut self, slot: usize, message: &Message, first_device: usize) {
        if matches!(self.router.slots[slot].route, Route::Unknown) {
            self.router.slots[slot].route = self.look_up(message.channel, message.id);
        }
        let entry = &mut self.router.slots[slot];
        let mut claim = None;
        // The IDs that devices take up or give up on this message, each with its device.
        let mut moved = Vec::new();
        match &entry.route {
            Route::Message(table) => {
                let table = &mut self.messages[*table];
                claim = Some(table.claim);
                if !message.remote {
                    table.push(message, &mut self.journal);
                }
            }
            Route::Devices(takers) => {
                for taker in takers.iter().filter(|taker| taker.device >= first_device) {
                    let device = &mut self.devices[taker.device];
                    if device.take(taker.frame, message, &self.outbox.channels, &mut self.journal) {
                        claim.get_or_insert(Claim { source: device.index, frame: taker.frame });
                    }
                    if !device.moved.is_empty() {
                        moved.extend(device.moved.drain(..).map(|id| (taker.device, id)));
                    }
                }
            }
            Route::Unknown | Route::Unclaimed => {}
        }
        if claim.is_some() {
            entry.claim = claim;
        } else {
            entry.unmatched += u64::from(!message.remote);
            if let Some(detector) = &mut self.detector {
                detector.hold(slot, entry, message);
            }
        }
        for (device, id) in moved {
            self.follow(device, message.channel, id);
        }
    }

    /// A device has taken up or given up an ID.
    #[cold]
    fn follow(&mut self, device: usize, channel: u8, id: CanId) {
        self.router.forget(channel, id);
        let name = self.outbox.channels[usize::from(channel)].clone();
        if self.devices[device].frame_at(channel, &name, id).is_none() {
            return;
        }
        let gets_it = match self.look_up(channel, id) {
            Route::Devices(takers) => takers.iter().any(|taker| taker.device == device),
            _ => false,
        };
        if !gets_it {
            let source = self.devices[device].source.name();
            self.journal
                .warn(format!("{source}: its new ID {id} on channel {name} stays with another source"));
        }
    }

    /// A DBC's exact ID comes first, then the devices, then a J1939 parameter group.
    #[cold]
    fn look_up(&mut self, channel: u8, id: CanId) -> Route {
        let name = &self.outbox.channels[usize::from(channel)];
        let exact = self.setup.message(name, id);
        let takers = self.takers(channel, name, id);
        if exact.is_none() && !takers.is_empty() {
            return Route::Devices(takers);
        }
        let Some(claim) = exact.or_else(|| self.setup.parameter_group(name, id)) else {
            return Route::Unclaimed;
        };
        Route::Message(*self.message_index.entry(claim).or_insert_with(|| {
            self.messages.push(MessageTable::new(self.setup, claim));
            self.messages.len() - 1
        }))
    }

    /// The devices that get an ID: all that have it if it is a shared frame, and else one.
    fn takers(&self, channel: u8, channel_name: &str, id: CanId) -> Vec<Taker> {
        let taker = |device: usize| {
            Some(Taker { device, frame: self.devices[device].frame_at(channel, channel_name, id)? })
        };
        let mut takers: Vec<Taker> = (0..self.devices.len()).filter_map(taker).collect();
        // A device that has moved onto another's ID does not take it away.
        takers.sort_by_key(|taker| !self.devices[taker.device].was_given(id));
        let is_shared = |taker: &Taker| self.devices[taker.device].source.layout().frames[taker.frame].shared;
        if !takers.iter().all(is_shared) {
            takers.truncate(1);
        }
        takers
    }
}
