//! A record's time, from its group's master channel.

use super::blocks::{Blocks, Fault};
use super::channel::{Channel, RecordSize};
use super::conversion::Conversion;
use super::number::{Encoding, Field, Raw, Window, Word};
use crate::tally::Place;
use crate::time::{MICROSECOND, MILLISECOND, SECOND};

/// From this many nanoseconds on, which is 26 days, a float barely holds each one.
const COARSE: f64 = (1u64 << 51) as f64;

/// The standard has seconds. A master may state one of these instead.
const UNITS: [(&str, i64); 5] =
    [("ms", MILLISECOND), ("us", MICROSECOND), ("µs", MICROSECOND), ("μs", MICROSECOND), ("ns", 1)];

/// With a factor of up to this, such a unit is taken for that of the raw value.
const MAX_FACTOR_TO_SECONDS: f64 = 1e-3;

pub(super) struct Master {
    field: Field,
    /// The time of the raw value 0, or the file's start if there is a `curve`.
    origin: i64,
    /// The nanoseconds that the raw value 1 stands for.
    tick: f64,
    /// A conversion to seconds that is not linear.
    curve: Option<Conversion>,
}

/// A master in one of the two usual forms: whole ticks, or a float of 64 bits.
#[derive(Clone, Copy)]
pub(super) struct UsualMaster {
    word: Word,
    origin: i64,
    tick: f64,
    /// The same tick, or 0 for a float.
    whole_tick: i64,
}

impl UsualMaster {
    /// Like [`Master::time`].
    #[inline(always)]
    pub fn time(&self, record: &Window) -> Option<i64> {
        let bits = self.word.bits(record);
        let time = match self.whole_tick {
            0 => add_float(self.origin, f64::from_bits(bits), self.tick)?,
            tick => i64::try_from(bits).ok()?.checked_mul(tick)?.checked_add(self.origin)?,
        };
        is_time(time).then_some(time)
    }
}

/// The lowest number stands for no time, and the highest for the end of all.
#[inline(always)]
fn is_time(time: i64) -> bool {
    time != i64::MIN && time != i64::MAX
}

impl Master {
    pub fn read(
        blocks: &mut Blocks<'_, '_>,
        channel: &Channel,
        size: RecordSize,
        start: i64,
    ) -> Result<Self, Fault> {
        let field = Field::new(channel, size)?;
        let conversion = Conversion::read(blocks, channel)?;
        let Conversion::Linear { offset, factor } = conversion else {
            let curve = Some(conversion);
            return Ok(Self { field, origin: start, tick: SECOND as f64, curve });
        };
        let unit = unit_of(blocks, channel, factor)?;
        let tick = snapped(factor * unit as f64);
        let origin = add_float(start, offset, unit as f64);
        let origin = origin.ok_or_else(|| channel.fault("has an offset that cannot be"))?;
        Ok(Self { field, origin, tick, curve: None })
    }

    /// Whether a record's time follows from how many of its group came before it.
    pub fn counts_records(&self) -> bool {
        self.field.encoding == Encoding::Index
    }

    /// Whether it has so few bits that a logger's counter may run over.
    pub fn may_wrap(&self) -> bool {
        self.field.bit_count <= u32::BITS
            && matches!(self.field.encoding, Encoding::Unsigned | Encoding::Signed)
    }

    /// The time of a record whose master is zero.
    pub fn origin(&self) -> i64 {
        self.origin
    }

    /// The time of the group's record with this index, unless that is no number or out of range.
    pub fn time(&self, record: &[u8], index: u64) -> Option<i64> {
        let time = match (self.field.raw(record, index), &self.curve, whole_tick(self.tick)) {
            (raw, Some(curve), _) => add_float(self.origin, curve.apply(raw.as_f64()), self.tick),
            (Raw::Integer(ticks), None, Some(tick)) => {
                i64::try_from(ticks * i128::from(tick) + i128::from(self.origin)).ok()
            }
            (raw, None, _) => add_float(self.origin, raw.as_f64(), self.tick),
        };
        time.filter(|&time| is_time(time))
    }

    pub fn as_usual(&self) -> Option<UsualMaster> {
        let whole_tick = match self.field.encoding {
            _ if self.curve.is_some() => return None,
            Encoding::Unsigned => whole_tick(self.tick).filter(|&tick| tick != 0)?,
            // A negative value is left to the general way.
            Encoding::Signed if self.field.bit_count == u64::BITS => {
                whole_tick(self.tick).filter(|&tick| tick != 0)?
            }
            Encoding::Float if self.field.bit_count == u64::BITS => 0,
            _ => return None,
        };
        Some(UsualMaster { word: self.field.as_word()?, origin: self.origin, tick: self.tick, whole_tick })
    }
}

/// The nanoseconds in the unit of a master's value after its conversion, which has this factor.
fn unit_of(blocks: &mut Blocks<'_, '_>, channel: &Channel, factor: f64) -> Result<i64, Fault> {
    let link = match channel.unit {
        0 if channel.conversion != 0 => blocks.read(channel.conversion, &[*b"CC"])?.link(1),
        link => link,
    };
    let text = blocks.text(link)?;
    // A unit may be the text of a comment.
    let name = text.split("<TX>").last().and_then(|rest| rest.split('<').next()).unwrap_or_default();
    let Some(&(_, unit)) = UNITS.iter().find(|(known, _)| *known == name) else { return Ok(SECOND) };
    if factor > MAX_FACTOR_TO_SECONDS {
        return Ok(unit);
    }
    let could_be_meant = snapped(factor * unit as f64) >= 1.0;
    if could_be_meant {
        let cause = format!("a time has the unit {name}, but its factor {factor:e} is taken to give seconds");
        blocks.tally.warn(Place::Byte(channel.offset), cause);
    }
    Ok(SECOND)
}

/// A factor such as 1e-9 is not exact as a float, but means a whole number of nanoseconds.
fn snapped(tick: f64) -> f64 {
    const TOLERANCE: f64 = 1e-14;
    if (tick - tick.round()).abs() <= tick.abs() * TOLERANCE { tick.round() } else { tick }
}

fn whole_tick(tick: f64) -> Option<i64> {
    (tick.abs() < COARSE && tick as i64 as f64 == tick).then_some(tick as i64)
}

/// `origin` plus so many ticks, to the nearest nanosecond.
#[inline(always)]
fn add_float(origin: i64, ticks: f64, tick: f64) -> Option<i64> {
    let offset = ticks * tick;
    if offset.abs() < COARSE {
        origin.checked_add(rounded(offset))
    } else {
        add_coarse_float(origin, ticks, tick)
    }
}

/// The nearest whole number to one below [`COARSE`]. A sum of this size has it in its last bits.
#[inline(always)]
fn rounded(value: f64) -> i64 {
    const SHIFT: f64 = 3.0 * COARSE;
    (value + SHIFT).to_bits() as i64 - SHIFT.to_bits() as i64
}

/// The last digits of so large a float are noise, so the sum is rounded to the microsecond.
#[inline(never)]
fn add_coarse_float(origin: i64, ticks: f64, tick: f64) -> Option<i64> {
    let is_in_range = (ticks * tick).abs() < i64::MAX as f64;
    if !is_in_range {
        return None;
    }
    let whole_ticks = ticks as i64;
    let offset = match whole_tick(tick) {
        Some(tick) => {
            whole_ticks.checked_mul(tick)?.checked_add(((ticks - whole_ticks as f64) * tick as f64) as i64)?
        }
        None => (ticks * tick) as i64,
    };
    let time = origin.checked_add(offset)?.checked_add(MICROSECOND / 2)?;
    time.checked_sub(time.rem_euclid(MICROSECOND))
}
