//! Durations as people type them.

use std::time::Duration;

use crate::error::Error;

/// With no more digits than this, a number times the longest unit fits in 128 bits.
const MAX_DIGITS: usize = 24;

/// Reads a duration such as `10ms`, `0.5s` or `1m`, exactly (never through a float).
///
/// The units are `ns`, `us` (or `µs`), `ms`, `s`, `m` (or `min`) and `h`.
pub fn parse_duration(text: &str) -> Result<Duration, Error> {
    nanoseconds(text.trim()).map(Duration::from_nanos).map_err(|reason| Error::BadValue {
        what: "duration",
        text: text.to_owned(),
        reason,
    })
}

fn nanoseconds(text: &str) -> Result<u64, &'static str> {
    const FORM: &str = "write a positive number and a unit (ns, us, ms, s, m or h), such as 10ms or 0.5s";
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = &text[..text.len() - unit.len()];
    let nanoseconds_per_unit: u128 = match unit.trim_start() {
        "ns" => 1,
        "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "ms" => 1_000_000,
        "s" => 1_000_000_000,
        "m" | "min" => 60_000_000_000,
        "h" => 3_600_000_000_000,
        _ => return Err(FORM),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction}");
    if digits.len() > MAX_DIGITS {
        return Err("it has too many digits");
    }
    let scaled = digits.parse::<u128>().map_err(|_| FORM)? * nanoseconds_per_unit;
    let scale = 10u128.pow(fraction.len() as u32);
    if !scaled.is_multiple_of(scale) {
        return Err("it is not a whole number of nanoseconds");
    }
    i64::try_from(scaled / scale).map(i64::unsigned_abs).map_err(|_| "it is longer than 292 years")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_is_exact() {
        for (text, nanos) in [
            ("7ns", 7),
            ("250us", 250_000),
            ("250µs", 250_000),
            ("10ms", 10_000_000),
            (" 10 ms ", 10_000_000),
            ("0.5s", 500_000_000),
            (".1s", 100_000_000),
            ("1000000.000000001s", 1_000_000_000_000_001),
            ("1m", 60_000_000_000),
            ("1.5h", 5_400_000_000_000),
            ("0s", 0),
        ] {
            assert_eq!(parse_duration(text).unwrap(), Duration::from_nanos(nanos), "{text}");
        }
    }

    #[test]
    fn mistakes_are_explained() {
        for (text, reason) in [
            ("", "such as 10ms"),
            ("10", "such as 10ms"),
            ("ms", "such as 10ms"),
            ("-1s", "positive"),
            ("1.2.3s", "such as 10ms"),
            ("100Hz", "such as 10ms"),
            ("0.5ns", "whole number"),
            ("9999999h", "292 years"),
            ("1000000000000000000000000000000000000000h", "too many digits"),
        ] {
            let message = parse_duration(text).unwrap_err().to_string();
            assert!(message.contains(reason) && message.contains(text), "{message}");
        }
    }
}
