//! What a CC block makes of a channel's raw value.

use super::blocks::{Block, Blocks, Fault};
use super::channel::Channel;

const IDENTITY: u8 = 0;
const LINEAR: u8 = 1;
const RATIONAL: u8 = 2;
const INTERPOLATED_TABLE: u8 = 4;
const TABLE: u8 = 5;
const RANGE_TABLE: u8 = 6;
const VALUE_TO_TEXT: u8 = 7;
const RANGE_TO_TEXT: u8 = 8;
const BITS_TO_TEXT: u8 = 11;

/// The links to a table's texts follow those to the name, unit, comment and inverse.
const FIRST_TEXT_LINK: usize = 4;
/// No member of a frame has so many values, and a table is searched for each record.
const MAX_VALUES: usize = 1024;

/// The values of the member `Dir`. The standard has the first two.
pub(super) const RECEIVED: u64 = 0;
pub(super) const SENT: u64 = 1;
pub(super) const REQUESTED: u64 = 2;
const DIRECTIONS: [(&str, u64); 3] = [("rx", RECEIVED), ("tx", SENT), ("txrq", REQUESTED)];

#[derive(Clone, PartialEq)]
pub(super) enum Conversion {
    Linear {
        offset: f64,
        factor: f64,
    },
    /// The coefficients of x², x and 1, above and then below the line.
    Rational([f64; 6]),
    /// Keys and values, in the order of the keys. There is at least one.
    Table {
        rows: Vec<[f64; 2]>,
        is_interpolated: bool,
    },
    /// The lowest key, the highest and the value. Without a default, other keys stay as they are.
    Ranges {
        rows: Vec<[f64; 3]>,
        default: Option<f64>,
    },
}

impl Conversion {
    pub const NONE: Self = Self::Linear { offset: 0.0, factor: 1.0 };

    /// A table of texts leaves the number as it is, except that `Rx` and `Tx` stand for their usual numbers.
    pub fn read(blocks: &mut Blocks<'_, '_>, channel: &Channel) -> Result<Self, Fault> {
        if channel.conversion == 0 {
            return Ok(Self::NONE);
        }
        let block = blocks.read(channel.conversion, &[*b"CC"])?;
        let (kind, values) = block.parse(|fields| {
            let kind = fields.u8()?;
            let _precision_flags_and_text_count = fields.bytes::<5>()?;
            let count = fields.u16()?;
            let _range = fields.bytes::<16>()?;
            let values: Option<Vec<f64>> =
                (0..count).map(|_| fields.bytes().map(f64::from_le_bytes)).collect();
            Some((kind, values?))
        })?;
        Ok(match (kind, values.as_slice()) {
            (IDENTITY | RANGE_TO_TEXT | BITS_TO_TEXT, _) => Self::NONE,
            (VALUE_TO_TEXT, keys) => directions(blocks, &block, keys)?,
            _ if values.len() > MAX_VALUES => return Err(channel.fault("has a table that is too long")),
            (LINEAR, &[offset, factor, ..]) => Self::Linear { offset, factor },
            (RATIONAL, &[0.0, factor, offset, 0.0, 0.0, divisor]) => {
                Self::Linear { offset: offset / divisor, factor: factor / divisor }
            }
            (RATIONAL, &[a, b, c, d, e, f]) => Self::Rational([a, b, c, d, e, f]),
            (INTERPOLATED_TABLE | TABLE, [_, _, ..]) => Self::Table {
                rows: values.as_chunks().0.to_vec(),
                is_interpolated: kind == INTERPOLATED_TABLE,
            },
            (RANGE_TABLE, [rows @ .., default]) => {
                Self::Ranges { rows: rows.as_chunks().0.to_vec(), default: Some(*default) }
            }
            _ => return Err(channel.fault(&format!("has a conversion of type {kind} that is not read"))),
        })
    }

    /// From the first letter of `Rx` or `Tx` to its number. Any other letter gives no number.
    pub fn of_initials() -> Self {
        let row = |(letter, number): (u8, u64)| [letter.into(), letter.into(), number as f64];
        let rows = [(b'R', RECEIVED), (b'r', RECEIVED), (b'T', SENT), (b't', SENT)].map(row).to_vec();
        Self::Ranges { rows, default: Some(f64::NAN) }
    }

    pub fn apply(&self, raw: f64) -> f64 {
        match self {
            Self::Linear { offset, factor } => raw * factor + offset,
            Self::Rational([a, b, c, d, e, f]) => {
                (a * raw * raw + b * raw + c) / (d * raw * raw + e * raw + f)
            }
            Self::Table { rows, is_interpolated } => look_up(rows, *is_interpolated, raw),
            Self::Ranges { rows, default } => {
                let row = rows.iter().find(|[low, high, _]| (*low..=*high).contains(&raw));
                row.map(|&[_, _, value]| value).or(*default).unwrap_or(raw)
            }
        }
    }
}

/// The numbers of those of a table's texts that name a direction.
fn directions(blocks: &mut Blocks<'_, '_>, block: &Block, keys: &[f64]) -> Result<Conversion, Fault> {
    let mut rows = Vec::new();
    for (index, &key) in keys.iter().enumerate().take(DIRECTIONS.len()) {
        let text = blocks.text(block.link(FIRST_TEXT_LINK + index))?;
        let direction = DIRECTIONS.iter().find(|(name, _)| text.eq_ignore_ascii_case(name));
        rows.extend(direction.map(|&(_, number)| [key, key, number as f64]));
    }
    let changes_nothing = rows.iter().all(|[key, _, number]| key == number);
    Ok(if changes_nothing { Conversion::NONE } else { Conversion::Ranges { rows, default: None } })
}

/// Between two keys the nearer decides, or the lower if they are equally near.
fn look_up(rows: &[[f64; 2]], is_interpolated: bool, raw: f64) -> f64 {
    let above = rows.partition_point(|&[key, _]| key <= raw);
    let [low_key, low] = rows[above.saturating_sub(1)];
    let [high_key, high] = rows[above.min(rows.len() - 1)];
    if low_key == high_key {
        return low;
    }
    let share = (raw - low_key) / (high_key - low_key);
    match is_interpolated {
        true => low + share * (high - low),
        false if share > 0.5 => high,
        false => low,
    }
}
