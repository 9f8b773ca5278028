//! Gives each frame to the transport, the DBC message or the devices that claim its ID.

use canmill_frame::{Batch, Flags, Frame, SortSeldom};
use canmill_layout::CanId;

use super::state::Decoder;
use crate::error::Error;
use crate::message::{Message, Stamp};
use crate::reassembly::Passage;
use crate::router::{Claim, Route, Taker, Tapping};

#[inline]
pub fn id_of(frame: &Frame) -> CanId {
    CanId::on_wire(frame.id, frame.flags.has(Flags::EXTENDED))
}

impl Decoder<'_> {
    /// The careful path, for any frame. Most take [`Decoder::route_plain`] instead.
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
        let message = Message { at, id, channel, remote, payload: batch.payload(frame) };
        self.journal.now = at.seq;
        let is_tapped = self.router.slots[slot].tapping != Tapping::None && !remote;
        if !is_tapped || self.reassemble(slot, &message, frame.flags.has(Flags::FD)) != Passage::Kept {
            self.deliver(slot, &message, 0);
        }
        Ok(())
    }

    /// The index of an ID's slot, which is added when the ID first comes.
    #[inline]
    fn slot(&mut self, channel: u8, id: CanId) -> Result<usize, Error> {
        match self.router.find(channel, id) {
            Some(slot) => Ok(slot),
            None => self.router.add(channel, id).ok_or(Error::TooManyIds(self.counts.read)),
        }
    }

    /// Shows a data frame to the tap of its ID, which the first such frame sets up.
    #[inline(never)]
    fn reassemble(&mut self, slot: usize, frame: &Message, is_fd: bool) -> Passage {
        if self.router.slots[slot].tapping == Tapping::Unknown {
            self.router.slots[slot].tapping = self.choose_tap(slot, frame, is_fd);
        }
        let Tapping::Tap(tap) = self.router.slots[slot].tapping else { return Passage::Onward };
        let (reassembly, mut outlets) = self.reassembly();
        let passage = reassembly.take(tap as usize, frame, &mut outlets);
        if passage == Passage::Untapped {
            self.router.slots[slot].tapping = Tapping::None;
        }
        passage
    }

    #[cold]
    fn choose_tap(&mut self, slot: usize, first: &Message, is_fd: bool) -> Tapping {
        let route = self.look_up(first.channel, first.id);
        let tap = match route {
            Route::Devices(_) => None,
            Route::Message(table) => {
                self.reassembly.add_tap(self.setup, first, is_fd, Some(self.messages.tables[table].claim))
            }
            Route::Unknown | Route::Unclaimed => self.reassembly.add_tap(self.setup, first, is_fd, None),
        };
        self.router.slots[slot].route = route;
        tap.map_or(Tapping::None, |tap| Tapping::Tap(tap as u32))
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
                let table = &mut self.messages.tables[*table];
                claim = Some(table.claim);
                if !message.remote {
                    table.push(message, &mut self.journal);
                }
            }
            Route::Devices(takers) => {
                for taker in takers.iter().filter(|taker| taker.device >= first_device) {
                    let device = &mut self.devices[taker.device];
                    if device.take(taker.frame, message, &self.outbox.channels) {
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
            self.journal.now = message.at.seq + 1;
            self.follow(device, message.channel, id);
        }
    }

    /// A device has taken up or given up an ID.
    #[cold]
    fn follow(&mut self, device: usize, channel: u8, id: CanId) {
        self.router.forget(channel, id);
        self.ways = None;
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

    /// A DBC's exact ID comes first, then the devices, then a J1939 or GMLAN message.
    #[cold]
    fn look_up(&mut self, channel: u8, id: CanId) -> Route {
        let name = &self.outbox.channels[usize::from(channel)];
        let exact = self.setup.message(name, id, &mut self.journal);
        let takers = self.takers(channel, name, id);
        if exact.is_none() && !takers.is_empty() {
            return Route::Devices(takers);
        }
        let claim = exact.or_else(|| self.setup.message_by_part(name, id, &mut self.journal));
        claim.map_or(Route::Unclaimed, |claim| Route::Message(self.messages.index(self.setup, claim)))
    }

    /// The devices that get an ID: all that have it if it is a shared frame, and else one.
    fn takers(&self, channel: u8, channel_name: &str, id: CanId) -> Vec<Taker> {
        let taker = |device: usize| {
            Some(Taker { device, frame: self.devices[device].frame_at(channel, channel_name, id)? })
        };
        let mut takers: Vec<Taker> = (0..self.devices.len()).filter_map(taker).collect();
        // A device that has moved onto another's ID does not take it away.
        takers.sort_seldom_by_key(|taker| !self.devices[taker.device].was_given(id));
        let is_shared = |taker: &Taker| self.devices[taker.device].source.layout().frames[taker.frame].shared;
        if !takers.iter().all(is_shared) {
            takers.truncate(1);
        }
        takers
    }
}
