//! Gathers what the packets hold into batches and the tally.

use canmill_frame::{Batch, Frame};
use pcap_parser::Linktype;

use super::container::Packet;
use super::interface::Interface;
use super::link::{self, COOKED, CanFrame, Content, SOCKETCAN};
use super::order::ByteOrder;
use crate::channels::Channels;
use crate::error::Error;
use crate::formats::socketcan::is_rx_overflow;
use crate::pipeline::Each;
use crate::tally::{Findings, Place, Tally};
use crate::time::{Clock, clock_of};

pub(super) struct Collector {
    /// Where the record that is being read starts.
    pub place: Place,
    pub tally: Tally,
    /// That of the IDs in SocketCAN packets.
    id_order: ByteOrder,
    /// How many of those are no CAN IDs in that order.
    pub impossible_ids: u64,
    /// The frames that are not handed over yet.
    batch: Batch,
    channels: Channels,
    /// The system's number and the channel's index of each interface that cooked packets have named.
    numbered_channels: Vec<(u32, u8)>,
    /// From the first frame that has a time.
    clock: Option<Clock>,
    last_time: i64,
    has_untimed_frames: bool,
    /// Whether a packet was CAN, or an interface can have no others.
    has_can: bool,
    /// That of the first packet or interface that is not CAN.
    other_link_type: Option<Linktype>,
    /// Whether frames came from several interfaces at once, with nothing to tell them apart.
    may_mix_buses: bool,
}

impl Collector {
    pub fn new(id_order: ByteOrder) -> Self {
        Self {
            place: Place::Byte(0),
            tally: Tally::default(),
            id_order,
            impossible_ids: 0,
            batch: Batch::default(),
            channels: Channels::default(),
            numbered_channels: Vec::new(),
            clock: None,
            last_time: Frame::NO_TIME,
            has_untimed_frames: false,
            has_can: false,
            other_link_type: None,
            may_mix_buses: false,
        }
    }

    pub fn damage(&mut self, cause: &str) {
        self.tally.damage(self.place, cause);
    }

    pub fn add_interface(&mut self, interface: &Interface) {
        self.has_can |= interface.link_type == SOCKETCAN;
        if !link::can_hold_frames(interface.link_type) {
            self.other_link_type.get_or_insert(interface.link_type);
        }
    }

    pub fn add_packet(&mut self, packet: &Packet<'_>, interface: &mut Interface) -> Result<(), Error> {
        let is_socketcan = interface.link_type == SOCKETCAN;
        let id_order = if is_socketcan { self.id_order } else { interface.order };
        self.impossible_ids += u64::from(is_socketcan && link::has_impossible_id(packet.bytes, id_order));
        match link::content(packet, interface.link_type, id_order) {
            Content::Frame(frame) => self.add_frame(&frame, packet.time, interface)?,
            Content::CanXl => self.tally.skip("can_xl"),
            Content::Damaged(cause) => self.damage(cause),
            Content::NoCan => {
                self.tally.skip("other");
                self.other_link_type.get_or_insert(interface.link_type);
                // A CAN interface has no other packets.
                interface.is_any = true;
                self.may_mix_buses |= interface.link_type == COOKED && interface.channel.is_some();
                return Ok(());
            }
        }
        self.has_can = true;
        Ok(())
    }

    /// Notes that the capture dropped so many more of an interface's packets.
    pub fn add_loss(&mut self, count: u64, interface: &mut Interface) {
        if count > 0 && link::can_hold_frames(interface.link_type) {
            interface.dropped = interface.dropped.saturating_add(count);
            self.note_loss(interface.channel, Some(count));
        }
    }

    fn note_loss(&mut self, channel: Option<u8>, count: Option<u64>) {
        self.batch.push_loss(self.last_time, channel, count);
        self.tally.loss(self.place, count);
    }

    fn add_frame(
        &mut self,
        frame: &CanFrame<'_>,
        time: Option<i64>,
        interface: &mut Interface,
    ) -> Result<(), Error> {
        let channel = match (frame.interface_index, interface.channel) {
            (Some(index), _) if !interface.is_one_bus => self.numbered_channel(index)?,
            (_, Some(known)) => known,
            (_, None) => *interface.channel.insert(self.channel(&interface.name)?),
        };
        self.may_mix_buses |= interface.link_type == COOKED && interface.is_any;
        self.has_untimed_frames |= time.is_none();
        self.clock = self.clock.or(time.map(clock_of));
        self.last_time = time.unwrap_or(Frame::NO_TIME);
        if is_rx_overflow(frame.flags, frame.id, frame.data) {
            self.note_loss(Some(channel), None);
        }
        self.batch.push(Frame::new(self.last_time, channel, frame.id, frame.flags, frame.dlc), frame.data);
        Ok(())
    }

    fn numbered_channel(&mut self, index: u32) -> Result<u8, Error> {
        if let Some(&(_, channel)) = self.numbered_channels.iter().find(|(known, _)| *known == index) {
            return Ok(channel);
        }
        let channel = self.channel(&format!("if{index}"))?;
        self.numbered_channels.push((index, channel));
        Ok(channel)
    }

    fn channel(&mut self, name: &str) -> Result<u8, Error> {
        self.channels.intern(name).ok_or_else(|| Error::TooManyChannels { place: self.place.to_string() })
    }

    /// Hands the batch to `each`, and starts a new one.
    pub fn hand_over(&mut self, each: Each<'_>) -> Result<(), Error> {
        self.batch.set_channels(self.channels.names());
        each(&mut self.batch)?;
        self.batch.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Findings, Error> {
        if let Some(Linktype(number)) = self.other_link_type.filter(|_| !self.has_can) {
            return Err(Error::NoCanLog(format!(
                "a network capture with no CAN frames (link type {number}); only captures of SocketCAN interfaces \
                 are read, and not CAN that travels over Ethernet or USB"
            )));
        }
        if self.may_mix_buses {
            self.tally.warn_of_all(
                "this capture of all interfaces does not say which bus a frame was on, so all are one channel; \
                 to keep buses apart, capture each by name, or with -y LINUX_SLL2",
            );
        }
        if self.has_untimed_frames && self.clock.is_some() {
            self.tally.warn_of_all("some packets have no time");
        }
        let without_times = if self.has_untimed_frames { Clock::Missing } else { Clock::Relative };
        Ok(Findings { clock: self.clock.unwrap_or(without_times), start: None, tally: self.tally })
    }
}
