//! The forms that the member `DataBytes` comes in.

use canmill_frame::MAX_FD_LEN;

use super::blocks::{Blocks, Fault};
use super::channel::{Channel, RecordSize, VARIABLE_LENGTH};
use super::members::{Members, Name};
use super::number::{Field, Raw};

/// Where a group's payloads are.
pub(super) enum PayloadForm {
    /// In the record. There may be more room than the payload needs, or none.
    Fixed { start: usize, room: usize },
    /// In the record, as one number for each byte.
    Numbers(Vec<Field>),
    /// At an offset that the record gives, in the blocks or the channel group to which `link` leads.
    Elsewhere { offset: Field, link: u64 },
}

impl PayloadForm {
    pub const NONE: Self = Self::Fixed { start: 0, room: 0 };

    pub fn read(blocks: &mut Blocks<'_, '_>, members: &Members, size: RecordSize) -> Result<Self, Fault> {
        let Some(bytes) = members.by_name.get(&Name::DataBytes) else {
            let numbered = (0..MAX_FD_LEN).map_while(|index| members.numbered_bytes.get(&index));
            return Self::of_numbers(numbered.cloned(), size);
        };
        if bytes.channel_type == VARIABLE_LENGTH {
            return Ok(Self::Elsewhere { offset: Field::of_offset(bytes, size)?, link: bytes.data });
        }
        if bytes.bit_offset != 0 || !bytes.bit_count.is_multiple_of(8) {
            return Err(bytes.fault("is not made of whole bytes"));
        }
        let width = bytes.bit_count as usize / 8;
        let room = match Array::read(blocks, bytes)? {
            Some(array) if width == 1 && array.stride == 1 => array.len,
            Some(array) => {
                let element = |index: usize| {
                    let mut element = bytes.clone();
                    element.byte_offset =
                        bytes.byte_offset.saturating_add(index.saturating_mul(array.stride));
                    element
                };
                return Self::of_numbers((0..array.len.min(MAX_FD_LEN)).map(element), size);
            }
            // Of an array of such numbers, asammdf keeps one element, which would pass for a payload.
            None if bytes.is_signed_or_float() => return Err(bytes.fault("is one number instead of bytes")),
            None => width,
        };
        bytes.check_fit(room, size)?;
        Ok(Self::Fixed { start: bytes.byte_offset, room })
    }

    fn of_numbers(channels: impl Iterator<Item = Channel>, size: RecordSize) -> Result<Self, Fault> {
        let fields = channels.map(|channel| Field::new(&channel, size)).collect::<Result<Vec<_>, _>>()?;
        Ok(if fields.is_empty() { Self::NONE } else { Self::Numbers(fields) })
    }
}

struct Array {
    len: usize,
    /// From one element to the next, in bytes.
    stride: usize,
}

impl Array {
    /// `None` if the channel has no CA block.
    fn read(blocks: &mut Blocks<'_, '_>, channel: &Channel) -> Result<Option<Self>, Fault> {
        if channel.composition == 0 {
            return Ok(None);
        }
        let block = blocks.any(channel.composition)?;
        if block.kind != *b"CA" {
            return Ok(None);
        }
        let (dimensions, stride, len) = block.parse(|fields| {
            let _type_and_storage = fields.u16()?;
            let dimensions = fields.u16()?;
            let _flags = fields.u32()?;
            let stride = fields.u32()?;
            let _invalidation_stride = fields.u32()?;
            Some((dimensions, stride, fields.u64()?))
        })?;
        if dimensions != 1 {
            return Err(channel.fault("is an array of several dimensions"));
        }
        let stride = stride.max(channel.bit_count / 8) as usize;
        Ok(Some(Self { len: len.try_into().unwrap_or(usize::MAX), stride }))
    }
}

/// The bytes that the fields of [`PayloadForm::Numbers`] hold, up to the first number that is no byte.
pub(super) fn of_numbers(fields: &[Field], record: &[u8]) -> Vec<u8> {
    let byte = |field: &Field| match field.raw(record, 0) {
        _ if field.bit_count == u8::BITS => Some(field.bits(record) as u8),
        Raw::Integer(value) => u8::try_from(value).ok(),
        Raw::Float(value) => (f64::from(value as u8) == value).then_some(value as u8),
    };
    fields.iter().map_while(byte).collect()
}

/// The bytes that a text such as `01 A2` or `01A2` spells, if it is one.
pub(super) fn of_hex(text: &[u8]) -> Option<Vec<u8>> {
    let digits = text.iter().filter(|byte| !matches!(byte, b' ' | 0));
    let digits: Vec<u32> = digits.map(|&byte| char::from(byte).to_digit(16)).collect::<Option<_>>()?;
    let (pairs, rest) = digits.as_chunks();
    let bytes = pairs.iter().map(|[high, low]| (high << 4 | low) as u8);
    (rest.is_empty() && !pairs.is_empty()).then(|| bytes.collect())
}
