//! The raw values by which a J1939 or NMEA 2000 signal says "error" or "not available".

use std::ops::RangeInclusive;

use canmill_frame::j1939;

use crate::protocols::{diagnostic, nmea2000};
use crate::{CanId, Encoding, FrameLayout, Signal};

/// J1939 marks a long value by its top byte: 0xFE is "error", and 0xFF "not available".
const ERROR_BYTE: u64 = 0xFE;
/// A stated range may fall short of the bits' own by this share, since files round it.
const ROUNDING: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
enum Rules {
    J1939,
    Nmea2000,
}

/// Gives each signal of a message that matches by PGN its codes.
pub fn mark(frame: &mut FrameLayout, id: CanId, is_nmea_bus: bool) {
    // Diagnostic answers only borrow J1939's IDs, and 0xFF is a throttle at 100%.
    if diagnostic::is_reserved_id(id) {
        return;
    }
    let is_proprietary = j1939::is_proprietary(id.pgn());
    // Files for boats often call themselves J1939, and a boat's engine may speak J1939.
    let is_nmea_pgn = if is_proprietary { is_nmea_bus } else { nmea2000::has_pgn(id.pgn()) };
    // Only multiplexers are discrete so far. They say what a frame is, whatever their value.
    for signal in frame.signals.iter_mut().filter(|signal| !signal.discrete) {
        let is_nmea = is_nmea_pgn || (is_nmea_bus && signal.encoding == Encoding::Signed);
        let rules = if is_nmea { Rules::Nmea2000 } else { Rules::J1939 };
        signal.unavailable = null_codes(signal, rules, is_proprietary);
    }
}

fn null_codes(signal: &Signal, rules: Rules, is_proprietary: bool) -> Vec<RangeInclusive<u64>> {
    if signal.encoding == Encoding::Float {
        // All ones are no number, so no range holds them.
        return vec![signal.mask()..=signal.mask()];
    }
    let Some(codes) = codes(signal, rules) else { return Vec::new() };
    let mut null = vec![codes];
    let stated = stated_raw_range(signal);
    let says_nothing = stated.as_ref().is_none_or(|range| spans_every_value(signal, range));
    if !(says_nothing && !is_proprietary && is_a_measurement(signal, rules)) {
        let Some(range) = stated else { return Vec::new() };
        null = without(signal, null, range);
    }
    signal.values.keys().fold(null, |null, &named| without(signal, null, named..=named))
}

/// The protocol's codes for a signal of this width, as integers of the signal's own sign.
fn codes(signal: &Signal, rules: Rules) -> Option<RangeInclusive<u64>> {
    let width = signal.width();
    if width < 2 || signal.encoding == Encoding::Bytes {
        return None;
    }
    let top_two = |highest: u64| highest - 1..=highest;
    Some(match rules {
        Rules::Nmea2000 if signal.encoding == Encoding::Signed => top_two(signal.mask() >> 1),
        Rules::J1939 if width >= 8 && width.is_multiple_of(4) => ERROR_BYTE << (width - 8)..=signal.mask(),
        _ => top_two(signal.mask()),
    })
}

/// Whether the codes hold even where no range excludes them.
fn is_a_measurement(signal: &Signal, rules: Rules) -> bool {
    // J1939 has no signed values, and all ones are then an ordinary -1.
    let has_codes = rules == Rules::Nmea2000 || signal.encoding == Encoding::Unsigned;
    has_codes && (signal.width() >= 16 || (signal.width() == 8 && !signal.unit.is_empty()))
}

/// The stated range as raw integers.
fn stated_raw_range(signal: &Signal) -> Option<RangeInclusive<i128>> {
    let (minimum, maximum) = signal.range.filter(|_| signal.scale != 0.0)?;
    let [first, second] = [minimum, maximum].map(|value| ((value - signal.offset) / signal.scale).round());
    Some(first.min(second) as i128..=first.max(second) as i128)
}

fn spans_every_value(signal: &Signal, range: &RangeInclusive<i128>) -> bool {
    let (lowest, highest) = signal.raw_limits();
    let slack = (signal.mask() as f64 * ROUNDING) as i128;
    *range.start() <= lowest + slack && *range.end() >= highest - slack
}

/// The raw bits among `codes` whose integer is not in `valid`. The codes of a range all have one sign.
fn without(
    signal: &Signal,
    codes: Vec<RangeInclusive<u64>>,
    valid: RangeInclusive<i128>,
) -> Vec<RangeInclusive<u64>> {
    let bits = |integer: i128| integer as u64 & signal.mask();
    let mut left = Vec::new();
    for range in codes {
        let first = signal.integer(*range.start());
        let last = signal.integer(*range.end());
        let below = first..=last.min(valid.start().saturating_sub(1));
        let above = first.max(valid.end().saturating_add(1))..=last;
        let parts = [below, above].into_iter().filter(|part| !part.is_empty());
        left.extend(parts.map(|part| bits(*part.start())..=bits(*part.end())));
    }
    left
}
