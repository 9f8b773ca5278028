//! Numbers and quantities as people write them.

/// A minimum, a maximum or a plotted value has so many digits. They place a latitude to the
/// millimetre, and drop the tails that scaling leaves.
pub const VALUE_DIGITS: usize = 10;

/// `1,234,567`
pub fn count(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", count(thousands), number % 1000),
    }
}

/// The nearest number with so many significant digits.
pub fn round(value: f64, digits: usize) -> f64 {
    let rounded = format!("{value:.*e}", digits - 1).parse().ok();
    rounded.filter(|rounded: &f64| rounded.is_finite()).unwrap_or(value)
}

/// A number with so many significant digits, and an exponent only if it is very small or large.
pub fn number(value: f64, digits: usize) -> String {
    let value = round(value, digits);
    if value == 0.0 || (1e-4..1e12).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// Each value, rounded, as its difference from the one before. A smooth series compresses well that way.
pub fn differences(values: &mut dyn Iterator<Item = f64>) -> Vec<i64> {
    let mut previous = 0;
    let rounded = values.map(|value| value.round() as i64);
    rounded.map(|value| value.saturating_sub(std::mem::replace(&mut previous, value))).collect()
}

pub fn seconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e9
}

pub fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match seconds {
        ..1.0 => format!("{} ms", number(seconds * 1e3, 4)),
        ..120.0 => format!("{} s", number(seconds, 4)),
        _ if whole < 3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

pub fn rate(per_second: f64) -> String {
    format!("{} /s", number(per_second, 4))
}

/// To the millimetre below 10 km, and to the metre above.
pub fn distance(metres: f64) -> String {
    if metres < 1e4 { format!("{} m", number(metres, 7)) } else { format!("{:.3} km", metres / 1e3) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_read_as_people_write_them() {
        assert_eq!([0, 999, 1000, 12_003_040].map(count), ["0", "999", "1,000", "12,003,040"]);
        assert_eq!(
            [0.1 + 0.2, -1234.5678, 2e-9, 0.0].map(|v| number(v, 6)),
            ["0.3", "-1234.57", "2e-9", "0"]
        );
        assert_eq!([0.01, 5.25, 125.0, 3599.99].map(duration), ["10 ms", "5.25 s", "2 min 5 s", "1 h 0 min"]);
    }
}
