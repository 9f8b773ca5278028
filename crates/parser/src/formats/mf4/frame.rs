//! Makes a frame of a record's members, of which any may be missing.

use canmill_frame::{
    FD_LENGTHS, Flags, Frame, Kind, MAX_CLASSIC_LEN, MAX_DLC, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID,
    dlc_of,
};

use super::blocks::{Blocks, Fault};
use super::bytes::PayloadForm;
use super::channel::{Channel, MAXIMUM_LENGTH, RecordSize, Validity};
use super::conversion::{RECEIVED, REQUESTED, SENT};
use super::master::Master;
use super::members::{Members, Name};
use super::number::{ABSENT, Member};
use super::origin::FIRST_NAMED_BUS;
use crate::formats::socketcan::{ERROR_BIT, EXTENDED_BIT, REMOTE_BIT};

/// A frame's record is read whole. This is far more than any has.
const MAX_RECORD: usize = 4 << 10;

/// Of an ID's bits above its 29, the standard has only `EXTENDED_BIT`. Scripts copy these two from SocketCAN.
pub(super) const KIND_BITS: u32 = REMOTE_BIT | ERROR_BIT;

/// Why a record gives no frame.
#[derive(Clone, Copy)]
pub(super) enum NoFrame {
    Skipped(&'static str),
    Damaged(&'static str),
}

const INVALID: NoFrame = NoFrame::Skipped("invalid");

/// How the records of one group hold frames.
pub(super) struct FrameLayout {
    pub kind: Kind,
    /// Absent if the records have no time.
    pub master: Option<Master>,
    pub payload: PayloadForm,
    /// The payload is declared as text, so it may be spelled in hex.
    pub is_text: bool,
    validity: Validity,
    payload_validity: Validity,
    bus_channel: Member,
    /// For a record without `bus_channel`.
    default_bus_channel: u64,
    pub id: Member,
    ide: Member,
    dlc: Member,
    data_length: Member,
    /// `data_length` is the bits of `dlc` again, without a conversion.
    is_length_dlc: bool,
    dir: Member,
    edl: Member,
    brs: Member,
    esi: Member,
    rtr: Member,
}

/// What a record says of its frame, apart from the payload. The lengths may contradict each other.
#[derive(Clone, Copy)]
pub(super) struct Stated {
    pub time: i64,
    pub bus_channel: u64,
    id: u32,
    flags: Flags,
    /// BRS and ESI. In a classic frame these bits mean nothing.
    fd_flags: Flags,
    /// Either may be [`ABSENT`].
    dlc: u64,
    len: u64,
    /// The record says that this is no CAN FD frame.
    is_classic: bool,
    /// There is a payload to look up, and it is not marked as invalid.
    has_payload: bool,
    /// As in [`FrameLayout`].
    pub is_text: bool,
}

/// What a group says of its records, outside its channels.
#[derive(Clone, Copy)]
pub(super) struct GroupFacts {
    pub offset: u64,
    pub size: RecordSize,
    pub bus_channel: u64,
    /// The file's start time.
    pub start: i64,
}

impl FrameLayout {
    pub fn read(
        blocks: &mut Blocks<'_, '_>,
        kind: Kind,
        members: &Members,
        group: GroupFacts,
    ) -> Result<Self, Fault> {
        let size = group.size;
        let lost =
            |why: &str| Fault::at(group.offset, format!("a group of CAN frames {why}, so they are lost"));
        let bytes = members.by_name.get(&Name::DataBytes).filter(|_| kind != Kind::Remote);
        if !(1..=MAX_RECORD).contains(&size.total()) {
            return Err(lost("states a record length that cannot be"));
        }
        if kind != Kind::Error && !members.by_name.contains_key(&Name::Id) {
            return Err(lost("has no member ID"));
        }
        let has_length =
            members.by_name.contains_key(&Name::Dlc) || members.by_name.contains_key(&Name::DataLength);
        let payload =
            if kind == Kind::Remote { PayloadForm::NONE } else { PayloadForm::read(blocks, members, size)? };
        let has_bytes = bytes.is_some() || matches!(payload, PayloadForm::Numbers(_));
        if kind == Kind::Data && !has_bytes && !has_length {
            return Err(lost("has no member DataBytes"));
        }

        let validity =
            |channel: Option<&Channel>| channel.map_or(Validity::Always, |channel| channel.validity(size));
        let master = members.master.as_ref().map(|master| Master::read(blocks, master, size, group.start));
        let length_channel = length_channel(blocks, members)?;
        let is_length_dlc = length_channel.as_ref().is_some_and(|length| repeats_dlc(length, members));
        // Four bits can hold only the code.
        let length_channel =
            length_channel.filter(|length| !is_length_dlc || length.bit_count > MAX_DLC.count_ones());
        let dir = members.by_name.get(&Name::Dir).map(|dir| Member::read_direction(blocks, dir, size));
        let mut read = |channel: Option<&Channel>| match channel {
            Some(channel) => Member::read(blocks, channel, size),
            None => Ok(Member::default()),
        };
        let data_length = read(length_channel.as_ref())?;
        let mut member = |name| read(members.by_name.get(&name));
        Ok(Self {
            kind,
            master: master.transpose()?,
            payload,
            is_text: bytes.is_some_and(Channel::is_text),
            validity: validity(members.parent.as_ref()),
            payload_validity: validity(bytes),
            bus_channel: member(Name::BusChannel)?,
            default_bus_channel: group.bus_channel,
            id: member(Name::Id)?,
            ide: member(Name::Ide)?,
            dlc: member(Name::Dlc)?,
            data_length,
            is_length_dlc,
            dir: dir.transpose()?.unwrap_or_default(),
            edl: member(Name::Edl)?,
            brs: member(Name::Brs)?,
            esi: member(Name::Esi)?,
            rtr: member(Name::Rtr)?,
        })
    }

    /// Sets the bits of `record` on which all of a frame depends but its time, ID and payload.
    pub fn mark_shape(&self, record: &mut [u8]) {
        let Self { bus_channel, ide, dlc, data_length, dir, edl, brs, esi, rtr, .. } = self;
        for member in [bus_channel, ide, dlc, data_length, dir, edl, brs, esi, rtr] {
            member.mark(record);
        }
        self.id.mark_bits(KIND_BITS.into(), record);
        self.validity.mark(record);
        self.payload_validity.mark(record);
    }

    /// Reads the group's record with this index.
    pub fn stated(&self, record: &[u8], index: u64) -> Result<Stated, NoFrame> {
        let id = match self.id.value(record) {
            ABSENT if self.kind == Kind::Error => 0,
            ABSENT => return Err(INVALID),
            id => id,
        };
        if !self.validity.holds(record) {
            return Err(INVALID);
        }
        let time = match &self.master {
            Some(master) => {
                master.time(record, index).ok_or(NoFrame::Damaged("a record's time cannot be"))?
            }
            None => Frame::NO_TIME,
        };
        let id = u32::try_from(id).map_err(|_| NoFrame::Damaged("a record's ID cannot be"))?;
        let number = id & MAX_EXTENDED_ID;
        let is_extended = self.ide.is_set(record) || id & EXTENDED_BIT != 0 || number > MAX_STANDARD_ID;
        let dir = self.dir.value(record);
        if dir == REQUESTED {
            return Err(NoFrame::Skipped("tx_request"));
        }
        let edl = self.edl.value(record);
        let has_brs = self.brs.is_set(record);
        let is_fd = if edl == ABSENT { has_brs } else { edl != 0 };
        let is_error = self.kind == Kind::Error || (self.kind == Kind::Data && id & ERROR_BIT != 0);
        let has_rtr = self.rtr.is_set(record) || id & REMOTE_BIT != 0;
        let is_remote = self.kind == Kind::Remote || (has_rtr && !is_error && !is_fd);
        let flags = Flags::EXTENDED.when(is_extended)
            | Flags::REMOTE.when(is_remote)
            | Flags::ERROR.when(is_error)
            | Flags::RX.when(dir == RECEIVED)
            | Flags::TX.when(dir == SENT)
            | Flags::FD.when(is_fd);
        let fd_flags = Flags::BRS.when(has_brs) | Flags::ESI.when(self.esi.is_set(record));
        let bus_channel = match self.bus_channel.value(record) {
            ABSENT => self.default_bus_channel,
            FIRST_NAMED_BUS.. => return Err(NoFrame::Damaged("a record's bus channel cannot be")),
            number => number,
        };
        let len = match self.data_length.value(record) {
            // No frame has so many bytes, so this is the code.
            9..=11 | 13..=15 if self.is_length_dlc => ABSENT,
            len => len,
        };
        Ok(Stated {
            time,
            bus_channel,
            id: number,
            flags,
            fd_flags,
            dlc: self.dlc.value(record),
            len,
            is_classic: edl == 0,
            has_payload: self.payload_validity.holds(record),
            is_text: self.is_text,
        })
    }
}

impl Stated {
    /// The frame, still without its channel, and the length of its payload, given how many bytes are there for that.
    pub fn frame(&self, room: usize) -> Result<(Frame, usize), NoFrame> {
        let (flags, dlc, len) = self.settle_lengths(room)?;
        let flags = flags | self.fd_flags.when(flags.has(Flags::FD));
        Ok((Frame::new(self.time, 0, self.id, flags, dlc), len))
    }

    /// Whether the frame is whole without a look at its payload.
    pub fn needs_no_bytes(&self) -> bool {
        self.len == 0 || !self.has_payload || self.flags.has(Flags::REMOTE)
    }

    /// The flags, the DLC and the payload's length.
    fn settle_lengths(&self, room: usize) -> Result<(Flags, u8, usize), NoFrame> {
        let room = if self.has_payload { room } else { 0 };
        let is_fd = self.flags.has(Flags::FD);
        // Some writers put the number of bytes in the place of the DLC.
        let dlc = match self.dlc {
            ABSENT => None,
            dlc if dlc <= MAX_DLC.into() => Some(dlc as u8),
            len if len <= MAX_FD_LEN as u64 => Some(dlc_of(len as usize)),
            _ => return Err(NoFrame::Damaged("a record's DLC cannot be")),
        };
        let stated_len = (self.len != ABSENT).then_some(self.len.min(u32::MAX.into()) as usize);
        if self.flags.has(Flags::REMOTE) {
            return Ok((self.flags, dlc.or(stated_len.map(dlc_of)).unwrap_or(0), 0));
        }

        let may_be_long = is_fd || (!self.is_classic && room > MAX_CLASSIC_LEN);
        let len = match (stated_len, dlc.map(usize::from)) {
            // A classic frame with a DLC above 8 has 8 bytes, whatever length a table makes of that DLC.
            (_, Some(9..)) if !is_fd && room == MAX_CLASSIC_LEN => stated_len.unwrap_or(room).min(room),
            (Some(len), _) => len,
            // The payload's own length shows that the DLC is a number of bytes.
            (None, Some(dlc)) if may_be_long && dlc == room => room,
            (None, Some(dlc)) if may_be_long => FD_LENGTHS[dlc].into(),
            (None, Some(dlc)) => dlc.min(MAX_CLASSIC_LEN),
            (None, None) => room,
        };
        let len = match len {
            _ if self.flags.has(Flags::ERROR) => len.min(room).min(MAX_FD_LEN),
            1.. if !self.has_payload => return Err(INVALID),
            _ if len > room => {
                return Err(NoFrame::Damaged("a record states more bytes than its payload has"));
            }
            _ if len > MAX_FD_LEN => return Err(NoFrame::Skipped("can_xl")),
            _ => len,
        };
        // Only CAN FD can carry more than 8 bytes, whatever the flags say.
        let is_long = len > MAX_CLASSIC_LEN;
        let dlc = dlc.filter(|_| !is_long).unwrap_or_else(|| dlc_of(len));
        Ok((self.flags | Flags::FD.when(is_long), dlc, len))
    }
}

/// The channel that gives the payload's length in bytes.
fn length_channel(blocks: &mut Blocks<'_, '_>, members: &Members) -> Result<Option<Channel>, Fault> {
    let bytes = members.by_name.get(&Name::DataBytes);
    let linked = bytes.filter(|bytes| bytes.channel_type == MAXIMUM_LENGTH && bytes.data != 0);
    match (members.by_name.get(&Name::DataLength), linked) {
        (Some(named), _) => Ok(Some(named.clone())),
        (None, Some(bytes)) => {
            let block = blocks.read(bytes.data, &[*b"CN"])?;
            Channel::new(blocks, &block).map(Some)
        }
        (None, None) => Ok(None),
    }
}

/// Whether the channel of the length has the bits of the DLC, and no conversion.
fn repeats_dlc(length: &Channel, members: &Members) -> bool {
    let place = |channel: &Channel| (channel.byte_offset, channel.bit_offset, channel.bit_count);
    let is_dlc = members.by_name.get(&Name::Dlc).is_some_and(|dlc| place(dlc) == place(length));
    is_dlc && length.conversion == 0 && length.bit_count > 0
}
