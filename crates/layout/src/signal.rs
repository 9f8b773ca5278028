//! One value in a frame.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use canmill_frame::SortSeldom;

use crate::Bits;

/// The most multiplexers above a signal, which is far more than any real file has.
pub(crate) const MAX_MULTIPLEXER_DEPTH: usize = 32;

/// How a signal's bits make a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Encoding {
    /// An unsigned integer.
    #[default]
    Unsigned,
    /// Two's complement.
    Signed,
    /// IEEE 754, 32 or 64 bits.
    Float,
    /// One bit, true or false.
    Flag,
    /// Whole bytes, too many for a number.
    #[serde(skip)]
    Bytes,
}

/// The values of another signal of the frame under which a signal is present.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection {
    /// The multiplexer's index in the frame.
    pub selector: usize,
    /// Its raw values.
    pub values: Vec<RangeInclusive<u64>>,
}

impl Selection {
    /// Whether this raw value of the multiplexer selects the signal.
    #[inline]
    pub fn contains(&self, value: u64) -> bool {
        self.values.iter().any(|range| range.contains(&value))
    }

    /// Whether some value is in both.
    pub fn meets(&self, other: &Self) -> bool {
        self.values.iter().any(|own| other.values.iter().any(|theirs| overlap(own, theirs)))
    }

    /// Whether no payload can satisfy both: they want different values of one multiplexer.
    pub(crate) fn excludes(&self, other: &Self) -> bool {
        self.selector == other.selector && !self.meets(other)
    }

    /// The selection of these values.
    pub fn of(selector: usize, mut list: Vec<u64>) -> Self {
        list.sort_unstable();
        list.dedup();
        let runs = list.chunk_by(|value, next| value + 1 == *next);
        Self { selector, values: runs.map(|run| run[0]..=run[run.len() - 1]).collect() }
    }

    /// The selection of all other values up to `highest`. The own ranges must not overlap.
    pub(crate) fn inverse(&self, highest: u64) -> Self {
        let mut sorted = self.values.clone();
        sorted.sort_seldom_by_key(|range| *range.start());
        let mut values = Vec::new();
        // The first value after the ranges so far. There is none after `u64::MAX`.
        let mut gap_start = Some(0);
        for range in sorted {
            if let Some(start) = gap_start.filter(|start| start < range.start()) {
                values.push(start..=range.start() - 1);
            }
            gap_start = range.end().checked_add(1);
        }
        if let Some(start) = gap_start.filter(|&start| start <= highest) {
            values.push(start..=highest);
        }
        Self { selector: self.selector, values }
    }
}

fn overlap(a: &RangeInclusive<u64>, b: &RangeInclusive<u64>) -> bool {
    a.start() <= b.end() && b.start() <= a.end()
}

/// One value in a frame: physical = raw × `scale` + `offset`.
#[derive(Clone, Debug, Default)]
pub struct Signal {
    /// Its name, unique in a frame of a layout.
    pub name: String,
    /// Where it lies.
    pub bits: Bits,
    /// Where its upper bits lie, if the frame holds them apart.
    pub high: Option<Bits>,
    /// How its bits make a number.
    pub encoding: Encoding,
    /// The factor.
    pub scale: f64,
    /// The offset.
    pub offset: f64,
    /// The physical unit.
    pub unit: String,
    /// What it means.
    pub comment: String,
    /// The lowest and highest valid physical value.
    pub range: Option<(f64, f64)>,
    /// Names of raw values.
    pub values: BTreeMap<i128, String>,
    /// When it is present; always, if `None`.
    pub when: Option<Selection>,
    /// A code or an identifier, not a quantity.
    pub discrete: bool,
    /// The raw values that report a fault.
    pub fault: Vec<u64>,
    /// The raw bits that mean "error" or "not available", and give a null.
    pub unavailable: Vec<RangeInclusive<u64>>,
    /// The column that it fills, if any.
    pub column: Option<String>,
    /// A further column, for the name of the value.
    pub label_column: Option<String>,
    /// A further column, for the unit.
    pub unit_column: Option<String>,
    /// A further column, for the value read as binary-coded decimal.
    pub bcd_column: Option<String>,
}

impl Signal {
    /// The number of bits, both parts together.
    #[inline]
    pub fn width(&self) -> u32 {
        self.bits.len + self.high.map_or(0, |high| high.len)
    }

    /// The index of its multiplexer in the frame, if it has one.
    pub fn selector(&self) -> Option<usize> {
        self.when.as_ref().map(|when| when.selector)
    }

    /// Whether its physical value differs from its raw value.
    pub fn is_scaled(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0
    }

    /// The highest raw value.
    pub fn mask(&self) -> u64 {
        Bits { len: self.width(), ..self.bits }.mask()
    }

    /// The length of the shortest payload that holds it.
    #[inline]
    pub fn end(&self) -> usize {
        self.bits.end().max(self.high.map_or(0, |high| high.end()))
    }

    /// The raw bits, whether or not a multiplexer selects them.
    #[inline(always)]
    pub fn raw(&self, payload: &[u8]) -> Option<u64> {
        let low = self.bits.read(payload)?;
        if self.high.is_some() { self.with_high(low, payload) } else { Some(low) }
    }

    #[cold]
    fn with_high(&self, low: u64, payload: &[u8]) -> Option<u64> {
        Some(self.high?.read(payload)? << self.bits.len | low)
    }

    /// Raw bits as an integer, with their sign.
    #[inline]
    pub fn integer(&self, raw: u64) -> i128 {
        let unused_bits = u64::BITS.saturating_sub(self.width());
        match self.encoding {
            // Shifting the sign bit to the top and back copies it into the unused bits.
            Encoding::Signed => i128::from((raw << unused_bits).cast_signed() >> unused_bits),
            _ => i128::from(raw),
        }
    }

    /// Raw bits as a number, before scale and offset.
    #[inline]
    pub fn number(&self, raw: u64) -> f64 {
        match self.encoding {
            Encoding::Float if self.width() == 32 => f64::from(f32::from_bits(raw as u32)),
            Encoding::Float => f64::from_bits(raw),
            Encoding::Signed => self.integer(raw) as i64 as f64,
            _ => raw as f64,
        }
    }

    /// Raw bits as a physical value.
    #[inline]
    pub fn physical(&self, raw: u64) -> f64 {
        self.number(raw) * self.scale + self.offset
    }

    /// Whether raw bits are a code for no value.
    #[inline]
    pub fn is_unavailable(&self, raw: u64) -> bool {
        self.unavailable.iter().any(|codes| codes.contains(&raw))
    }

    /// The name of a raw value. A float has one only where it is a whole number.
    pub fn label(&self, raw: u64) -> Option<&str> {
        let key = match self.encoding {
            Encoding::Float if self.number(raw).fract() == 0.0 => self.number(raw) as i128,
            Encoding::Float => return None,
            _ => self.integer(raw),
        };
        self.values.get(&key).map(String::as_str)
    }

    /// The lowest and highest integer that its bits can hold.
    pub fn raw_limits(&self) -> (i128, i128) {
        let mask = i128::from(self.mask());
        if self.encoding == Encoding::Signed { (-(mask / 2) - 1, mask / 2) } else { (0, mask) }
    }

    /// The lowest and highest physical value that those integers give.
    pub fn physical_limits(&self) -> (f64, f64) {
        let physical = |raw: i128| (raw as f64 * self.scale + self.offset).clamp(f64::MIN, f64::MAX);
        let (lowest, highest) = self.raw_limits();
        if self.scale < 0.0 {
            (physical(highest), physical(lowest))
        } else {
            (physical(lowest), physical(highest))
        }
    }

    /// Whether both give one column of the same values, wherever they are present.
    pub fn decodes_like(&self, other: &Self) -> bool {
        let has_same_bits = self.bits == other.bits && self.encoding == other.encoding;
        let has_same_scale =
            self.scale == other.scale && self.offset == other.offset && self.unit == other.unit;
        self.name == other.name && has_same_bits && has_same_scale && self.values == other.values
    }

    /// Each bit that it occupies, as byte × 8 + bit.
    pub fn positions(&self) -> impl Iterator<Item = usize> + use<> {
        self.bits.positions().chain(self.high.into_iter().flat_map(|high| high.positions()))
    }
}

/// The conditions under which a signal is present, innermost first. `signal_at` gives the frame's signals.
#[inline]
pub(crate) fn conditions<'a>(
    signal_at: impl Fn(usize) -> &'a Signal,
    index: usize,
) -> impl Iterator<Item = &'a Selection> {
    std::iter::successors(signal_at(index).when.as_ref(), move |when| signal_at(when.selector).when.as_ref())
}

/// Whether two signals can be present in one payload.
pub(crate) fn coexist<'a>(signal_at: impl Fn(usize) -> &'a Signal + Copy, a: usize, b: usize) -> bool {
    !conditions(signal_at, a).any(|of_a| conditions(signal_at, b).any(|of_b| of_a.excludes(of_b)))
}

/// The first of a frame's signals whose chain of multiplexers never ends, or is longer than any real file's.
pub fn find_circular<'a>(signals: impl IntoIterator<Item = &'a Signal>) -> Option<usize> {
    let selectors: Vec<Option<usize>> = signals.into_iter().map(Signal::selector).collect();
    selectors.iter().position(|&own| {
        let mut chain = std::iter::successors(own, |&selector| selectors[selector]);
        chain.nth(MAX_MULTIPLEXER_DEPTH).is_some()
    })
}
