//! A record's time, from its group's master channel.

use super::blocks::{Blocks, Fault};
use super::channel::{Channel, RecordSize};
use super::conversion::Conversion;
use super::number::{Encoding, Field, Raw, Word};
use crate::time::{MICROSECOND, MILLISECOND, SECOND};

/// From this many nanoseconds on, which is 52 days, a float no longer holds each one.
const COARSE: f64 = (1u64 << 52) as f64;

/// The standard has seconds. A master that has no conversion may state one of these instead.
const UNITS: [(&str, i64); 5] =
    [("ms", MILLISECOND), ("us", MICROSECOND), ("µs", MICROSECOND), ("μs", MICROSECOND), ("ns", 1)];

pub(super) struct Master {
    field: Field,
    /// The time of the raw value 0, or the file's start if there is a `curve`.
    origin: i64,
    /// The nanoseconds that the raw value 1 stands for.
    tick: f64,
    /// A conversion to seconds that is not linear.
    curve: Option<Conversion>,
    shortcut: Shortcut,
}

/// The two usual forms.
#[derive(Clone, Copy)]
enum Shortcut {
    Ticks { word: Word, tick: i64 },
    Float(Word),
    None,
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
            return Ok(Self { field, origin: start, tick: SECOND as f64, curve, shortcut: Shortcut::None });
        };
        let unit = if conversion == Conversion::NONE { blocks.text(channel.unit)? } else { String::new() };
        let unit =
            UNITS.iter().find(|(name, _)| *name == unit).map_or(SECOND, |&(_, nanoseconds)| nanoseconds);
        let tick = snapped(factor * unit as f64);
        let origin = add_float(start, offset, SECOND as f64);
        let origin = origin.ok_or_else(|| channel.fault("has an offset that cannot be"))?;
        let shortcut = match (field.as_word(size), field.encoding, whole_tick(tick)) {
            (Some(word), Encoding::Unsigned, Some(tick)) => Shortcut::Ticks { word, tick },
            (Some(word), Encoding::Float, _) if field.bit_count == u64::BITS => Shortcut::Float(word),
            _ => Shortcut::None,
        };
        Ok(Self { field, origin, tick, curve: None, shortcut })
    }

    /// Whether a record's time follows from how many of its group came before it.
    pub fn counts_records(&self) -> bool {
        self.field.encoding == Encoding::Index
    }

    /// The time of a record whose master is zero.
    pub fn origin(&self) -> i64 {
        self.origin
    }

    /// The time of the group's record with this index, unless that is no number or out of range.
    #[inline(always)]
    pub fn time(&self, record: &[u8], index: u64) -> Option<i64> {
        let time = match self.shortcut {
            Shortcut::Ticks { word, tick } => {
                i64::try_from(word.bits(record)).ok()?.checked_mul(tick)?.checked_add(self.origin)
            }
            Shortcut::Float(word) => add_float(self.origin, f64::from_bits(word.bits(record)), self.tick),
            Shortcut::None => self.time_in_any_form(record, index),
        };
        // The lowest stands for no time, and the highest for the end of all.
        time.filter(|&time| time != i64::MIN && time != i64::MAX)
    }

    #[inline(never)]
    fn time_in_any_form(&self, record: &[u8], index: u64) -> Option<i64> {
        match (self.field.raw(record, index), &self.curve, whole_tick(self.tick)) {
            (raw, Some(curve), _) => add_float(self.origin, curve.apply(raw.as_f64()), self.tick),
            (Raw::Integer(ticks), None, Some(tick)) => {
                i64::try_from(ticks * i128::from(tick) + i128::from(self.origin)).ok()
            }
            (raw, None, _) => add_float(self.origin, raw.as_f64(), self.tick),
        }
    }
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
        origin.checked_add((offset + 0.5f64.copysign(offset)) as i64)
    } else {
        add_coarse_float(origin, ticks, tick)
    }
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
