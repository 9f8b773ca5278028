//! Makes a frame of a record's members, of which any may be missing.

use canmill_frame::{
    FD_LENGTHS, Flags, Frame, Kind, MAX_CLASSIC_LEN, MAX_DLC, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID,
    dlc_of,
};

use super::blocks::{Blocks, Fault};
use super::channel::{Channel, MAXIMUM_LENGTH, RecordSize, VARIABLE_LENGTH, Validity};
use super::conversion::{RECEIVED, REQUESTED, SENT};
use super::master::Master;
use super::members::{Members, Name};
use super::number::{ABSENT, Field, Member};

/// A frame's record is read whole. This is far more than any has.
const MAX_RECORD: usize = 4 << 10;

/// Why a record gives no frame.
#[derive(Clone, Copy)]
pub(super) enum NoFrame {
    Skipped(&'static str),
    Damaged(&'static str),
}

const INVALID: NoFrame = NoFrame::Skipped("invalid");

/// Where a group's payloads are.
pub(super) enum PayloadForm {
    /// In the record. There may be more room than the payload needs, or none.
    Fixed { start: usize, room: usize },
    /// At an offset that the record gives, in the blocks or the channel group to which `link` leads.
    Elsewhere { offset: Field, link: u64 },
}

/// How the records of one group hold frames.
pub(super) struct FrameLayout {
    pub kind: Kind,
    /// Absent if the records have no time.
    pub master: Option<Master>,
    pub payload: PayloadForm,
    validity: Validity,
    payload_validity: Validity,
    bus_channel: Member,
    /// For a record without `bus_channel`.
    default_bus_channel: u64,
    pub id: Member,
    ide: Member,
    dlc: Member,
    data_length: Member,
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
    /// Either may be [`ABSENT`].
    dlc: u64,
    len: u64,
    /// The record says that this is no CAN FD frame.
    is_classic: bool,
    /// There is a payload to look up, and it is not marked as invalid.
    has_payload: bool,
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
        if kind == Kind::Data && bytes.is_none() && !has_length {
            return Err(lost("has no member DataBytes"));
        }

        let validity =
            |channel: Option<&Channel>| channel.map_or(Validity::Always, |channel| channel.validity(size));
        let master = members.master.as_ref().map(|master| Master::read(blocks, master, size, group.start));
        let payload = payload_form(blocks, bytes, size)?;
        let length_channel = length_channel(blocks, members)?;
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
            validity: validity(members.parent.as_ref()),
            payload_validity: validity(bytes),
            bus_channel: member(Name::BusChannel)?,
            default_bus_channel: group.bus_channel,
            id: member(Name::Id)?,
            ide: member(Name::Ide)?,
            dlc: member(Name::Dlc)?,
            data_length,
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
        self.id.mark_validity(record);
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
        let number =
            u32::try_from(id).map_err(|_| NoFrame::Damaged("a record's ID cannot be"))? & MAX_EXTENDED_ID;
        // The top bit of 32 marks an ID as extended, too.
        let is_extended = self.ide.is_set(record) || id > MAX_STANDARD_ID.into();
        let dir = self.dir.value(record);
        if dir == REQUESTED {
            return Err(NoFrame::Skipped("tx_request"));
        }
        let edl = self.edl.value(record);
        let has_brs = self.brs.is_set(record);
        let is_fd = if edl == ABSENT { has_brs } else { edl != 0 };
        let has_rtr = self.kind == Kind::Data && self.rtr.is_set(record) && !is_fd;
        let is_remote = self.kind == Kind::Remote || has_rtr;
        let flags = Flags::EXTENDED.when(is_extended)
            | Flags::REMOTE.when(is_remote)
            | Flags::ERROR.when(self.kind == Kind::Error)
            | Flags::RX.when(dir == RECEIVED)
            | Flags::TX.when(dir == SENT)
            | Flags::FD.when(is_fd)
            | Flags::BRS.when(has_brs)
            | Flags::ESI.when(self.esi.is_set(record));
        let bus_channel = self.bus_channel.value(record);
        Ok(Stated {
            time,
            bus_channel: if bus_channel == ABSENT { self.default_bus_channel } else { bus_channel },
            id: number,
            flags,
            dlc: self.dlc.value(record),
            len: self.data_length.value(record),
            is_classic: edl == 0,
            has_payload: self.payload_validity.holds(record),
        })
    }
}

impl Stated {
    /// The frame, still without its channel, and the length of its payload, given how many bytes are there for that.
    pub fn frame(&self, room: usize) -> Result<(Frame, usize), NoFrame> {
        let (flags, dlc, len) = self.settle_lengths(room)?;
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
    let length = match (members.by_name.get(&Name::DataLength), linked) {
        (Some(named), _) => named.clone(),
        (None, Some(bytes)) => {
            let block = blocks.read(bytes.data, &[*b"CN"])?;
            Channel::new(blocks, &block)?
        }
        (None, None) => return Ok(None),
    };
    // Four bits that are shared with the DLC and not converted are a code, and no length.
    let place = |channel: &Channel| (channel.byte_offset, channel.bit_offset, channel.bit_count);
    let is_dlc = members.by_name.get(&Name::Dlc).is_some_and(|dlc| place(dlc) == place(&length));
    let is_code = is_dlc && length.bit_count == MAX_DLC.count_ones() && length.conversion == 0;
    Ok((!is_code).then_some(length))
}

fn payload_form(
    blocks: &mut Blocks<'_, '_>,
    bytes: Option<&Channel>,
    size: RecordSize,
) -> Result<PayloadForm, Fault> {
    let Some(bytes) = bytes else { return Ok(PayloadForm::Fixed { start: 0, room: 0 }) };
    if bytes.channel_type == VARIABLE_LENGTH {
        let offset = Field::of_offset(bytes, size)?;
        return Ok(PayloadForm::Elsewhere { offset, link: bytes.data });
    }
    if bytes.bit_offset != 0 || !bytes.bit_count.is_multiple_of(8) {
        return Err(bytes.fault("is not made of whole bytes"));
    }
    let room = (bytes.bit_count as usize / 8).saturating_mul(array_len(blocks, bytes)?);
    bytes.check_fit(room, size)?;
    Ok(PayloadForm::Fixed { start: bytes.byte_offset, room })
}

/// How many elements a channel has that is an array of bytes, and 1 for one that is no array.
fn array_len(blocks: &mut Blocks<'_, '_>, channel: &Channel) -> Result<usize, Fault> {
    if channel.composition == 0 {
        return Ok(1);
    }
    let block = blocks.any(channel.composition)?;
    if block.kind != *b"CA" {
        return Ok(1);
    }
    let (dimensions, stride, len) = block.parse(|fields| {
        let _type_and_storage = fields.u16()?;
        let dimensions = fields.u16()?;
        let _flags = fields.u32()?;
        let stride = fields.u32()?;
        let _invalidation_stride = fields.u32()?;
        Some((dimensions, stride, fields.u64()?))
    })?;
    if dimensions != 1 || stride > 1 || channel.bit_count != u8::BITS {
        return Err(channel.fault("is an array of something other than bytes"));
    }
    Ok(len.try_into().unwrap_or(usize::MAX))
}
