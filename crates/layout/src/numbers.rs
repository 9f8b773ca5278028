//! Numbers as database files and spreadsheets hold them.

use std::ops::Range;

/// Numbers of these sizes are written without an exponent. That includes every 64-bit integer.
const PLAIN_SIZES: Range<f64> = 1e-9..2e19;

/// A number in the 15 digits that spreadsheets keep, without the noise that scaling leaves in its last places:
/// 65534 × 0.1 is 6553.4. The very largest numbers become infinite.
pub fn rounded(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

/// All digits of a number, unless it needs an exponent. Zero has no sign.
pub fn without_exponent(number: f64) -> Option<String> {
    // Adding zero takes the sign from a negative zero.
    (number == 0.0 || PLAIN_SIZES.contains(&number.abs())).then(|| (number + 0.0).to_string())
}
