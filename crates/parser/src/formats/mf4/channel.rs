//! What a CN block says of one channel.

use super::blocks::{Block, Blocks, Fault};

/// The types of channel. A plain one has 0.
pub(super) const VARIABLE_LENGTH: u8 = 1;
pub(super) const MASTER: u8 = 2;
pub(super) const VIRTUAL_MASTER: u8 = 3;
pub(super) const MAXIMUM_LENGTH: u8 = 5;
pub(super) const VIRTUAL: u8 = 6;

/// What a master measures: up to this it is time, and above it an angle, a distance or an index.
const SYNC_TIME: u8 = 1;

/// Of the data types. The floats lie between the first two.
const SIGNED: u8 = 2;
const LATIN_1: u8 = 6;
const UTF_8: u8 = 7;

const ALL_INVALID: u32 = 1;
const HAS_INVALIDATION_BIT: u32 = 2;

/// The sizes of a group's records, without their ID.
#[derive(Clone, Copy)]
pub(super) struct RecordSize {
    pub data: usize,
    /// The bytes after the data, whose bits mark values as invalid.
    pub invalidation: usize,
}

impl RecordSize {
    pub fn total(self) -> usize {
        self.data.saturating_add(self.invalidation)
    }
}

/// Whether a channel has a value in a record.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Validity {
    Always,
    Never,
    UnlessSet { byte: usize, mask: u8 },
}

impl Validity {
    #[inline(always)]
    pub fn holds(self, record: &[u8]) -> bool {
        match self {
            Self::Always => true,
            Self::Never => false,
            Self::UnlessSet { byte, mask } => record[byte] & mask == 0,
        }
    }

    /// Sets the bit of `record` that it depends on.
    pub fn mark(self, record: &mut [u8]) {
        if let Self::UnlessSet { byte, mask } = self {
            record[byte] |= mask;
        }
    }
}

#[derive(Clone)]
pub(super) struct Channel {
    pub offset: u64,
    pub name: String,
    /// Links: to the next channel, to its first member or its array, to its source, to its conversion, to its
    /// payloads or the channel of their length, and to its unit.
    pub next: u64,
    pub composition: u64,
    pub source: u64,
    pub conversion: u64,
    pub data: u64,
    pub unit: u64,
    pub channel_type: u8,
    sync_type: u8,
    pub data_type: u8,
    pub bit_offset: u8,
    /// From the start of the record, also for a member.
    pub byte_offset: usize,
    pub bit_count: u32,
    flags: u32,
    invalidation_bit: usize,
}

impl Channel {
    pub fn new(blocks: &mut Blocks<'_, '_>, block: &Block) -> Result<Self, Fault> {
        let name = blocks.strict_text(block.link(2))?;
        block.parse(|fields| {
            Some(Self {
                offset: block.offset,
                name,
                next: block.link(0),
                composition: block.link(1),
                source: block.link(3),
                conversion: block.link(4),
                data: block.link(5),
                unit: block.link(6),
                channel_type: fields.u8()?,
                sync_type: fields.u8()?,
                data_type: fields.u8()?,
                bit_offset: fields.u8()?,
                byte_offset: fields.u32()? as usize,
                bit_count: fields.u32()?,
                flags: fields.u32()?,
                invalidation_bit: fields.u32()? as usize,
            })
        })
    }

    pub fn is_time_master(&self) -> bool {
        matches!(self.channel_type, MASTER | VIRTUAL_MASTER) && self.sync_type <= SYNC_TIME
    }

    /// Whether its raw value is the number of the record, and takes no bits.
    pub fn is_virtual(&self) -> bool {
        matches!(self.channel_type, VIRTUAL | VIRTUAL_MASTER)
    }

    pub fn is_signed_or_float(&self) -> bool {
        (SIGNED..LATIN_1).contains(&self.data_type)
    }

    pub fn is_text(&self) -> bool {
        matches!(self.data_type, LATIN_1 | UTF_8)
    }

    pub fn validity(&self, size: RecordSize) -> Validity {
        let byte = self.invalidation_bit / 8;
        if self.flags & ALL_INVALID != 0 {
            Validity::Never
        } else if self.flags & HAS_INVALIDATION_BIT != 0 && byte < size.invalidation {
            Validity::UnlessSet { byte: size.data + byte, mask: 1 << (self.invalidation_bit % 8) }
        } else {
            Validity::Always
        }
    }

    /// Checks that `len` bytes from its offset lie in the record.
    pub fn check_fit(&self, len: usize, size: RecordSize) -> Result<(), Fault> {
        if self.byte_offset.saturating_add(len) > size.data {
            return Err(self.fault("lies outside its record"));
        }
        Ok(())
    }

    /// `what` goes on from the channel's name.
    pub fn fault(&self, what: &str) -> Fault {
        let name = self.name.escape_debug();
        Fault::at(self.offset, format!("the channel {name} {what}, so its group's frames are lost"))
    }
}
