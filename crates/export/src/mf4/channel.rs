//! The blocks that describe a channel: CN, and CC for its value table.

use super::blocks::{Blocks, Link, NIL};

const FIXED_LENGTH: u8 = 0;
const MASTER: u8 = 2;
/// Bytes of a greatest length, of which another channel says how many count.
const MAXIMUM_LENGTH: u8 = 5;

const SYNC_NONE: u8 = 0;
const SYNC_TIME: u8 = 1;

const HAS_INVALIDATION_BIT: u32 = 1 << 1;
const HAS_LIMITS: u32 = 1 << 4;
const DISCRETE: u32 = 1 << 6;

const LINEAR: u8 = 1;
const VALUE_TO_TEXT: u8 = 7;
/// A conversion counts its links in 16 bits, and one is for the values that have no name.
pub const MAX_VALUE_NAMES: usize = u16::MAX as usize - 1;

/// The standard's codes for how a value is stored.
#[derive(Clone, Copy, Default)]
pub enum ValueType {
    #[default]
    Unsigned = 0,
    Signed = 2,
    Float = 4,
    Utf8 = 7,
    Bytes = 10,
}

#[derive(Clone, Default)]
pub struct Channel {
    pub name: String,
    pub unit: String,
    pub comment: String,
    pub is_master: bool,
    pub value_type: ValueType,
    /// Where its value starts in a record, in bytes.
    pub offset: usize,
    pub len: usize,
    /// Whether the next channel of the group says how many of its bytes count.
    pub has_length_channel: bool,
    /// Counted from the end of a record's values.
    pub invalidation_bit: Option<usize>,
    pub is_discrete: bool,
    pub limits: Option<(f64, f64)>,
    /// In ascending order of the values, and at most [`MAX_VALUE_NAMES`].
    pub value_names: Vec<(f64, String)>,
}

impl Channel {
    /// Adds the channel, in front of the channel `next`.
    pub fn write(&self, blocks: &mut Blocks<'_>, next: Link, source: Link) -> Link {
        let composition = NIL;
        let name = blocks.text(&self.name);
        let source = if self.is_master { NIL } else { source };
        let unit = blocks.text(&self.unit);
        let conversion = self.write_conversion(blocks, unit);
        let length = if self.has_length_channel { next } else { NIL };
        let comment = blocks.comment("CNcomment", &self.comment);
        let links = [next, composition, name, source, conversion, length, unit, comment];
        blocks.add(b"##CN", &links, &self.data())
    }

    fn data(&self) -> Vec<u8> {
        let (kind, sync) = match (self.is_master, self.has_length_channel) {
            (true, _) => (MASTER, SYNC_TIME),
            (false, true) => (MAXIMUM_LENGTH, SYNC_NONE),
            (false, false) => (FIXED_LENGTH, SYNC_NONE),
        };
        let flag = |bit: u32, is_set: bool| if is_set { bit } else { 0 };
        let flags = flag(HAS_INVALIDATION_BIT, self.invalidation_bit.is_some())
            | flag(HAS_LIMITS, self.limits.is_some())
            | flag(DISCRETE, self.is_discrete);
        let (minimum, maximum) = self.limits.unwrap_or_default();

        let mut data = vec![kind, sync, self.value_type as u8];
        data.push(0); // the bit offset
        data.extend((self.offset as u32).to_le_bytes());
        data.extend((self.len as u32 * u8::BITS).to_le_bytes());
        data.extend(flags.to_le_bytes());
        data.extend((self.invalidation_bit.unwrap_or(0) as u32).to_le_bytes());
        data.extend([0; 4]); // the precision, a reserved byte and the number of attachments
        data.extend([0; 16]); // the range of the values that occur
        data.extend(minimum.to_le_bytes());
        data.extend(maximum.to_le_bytes());
        data.extend([0; 16]); // the extended limits
        data
    }

    fn write_conversion(&self, blocks: &mut Blocks<'_>, unit: Link) -> Link {
        if self.value_names.is_empty() {
            return NIL;
        }
        let mut results: Vec<Link> = self.value_names.iter().map(|(_, name)| blocks.text(name)).collect();
        // A value with no name stays the number that it is: 0 + 1 × value.
        results.push(conversion(blocks, LINEAR, unit, &[], &[0.0, 1.0]));
        let values: Vec<f64> = self.value_names.iter().map(|(value, _)| *value).collect();
        conversion(blocks, VALUE_TO_TEXT, unit, &results, &values)
    }
}

fn conversion(blocks: &mut Blocks<'_>, kind: u8, unit: Link, results: &[Link], values: &[f64]) -> Link {
    let name = NIL;
    let comment = NIL;
    let inverse = NIL;
    let links = [&[name, unit, comment, inverse], results].concat();

    let mut data = vec![kind];
    data.extend([0; 3]); // the precision and the flags
    data.extend((results.len() as u16).to_le_bytes());
    data.extend((values.len() as u16).to_le_bytes());
    data.extend([0; 16]); // the range of the results
    data.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    blocks.add(b"##CC", &links, &data)
}
