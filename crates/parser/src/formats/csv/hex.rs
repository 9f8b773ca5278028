//! Hex in a cell, which a spreadsheet may have taken for a number.
//!
//! | written | saved again as | which is |
//! | --- | --- | --- |
//! | `0012` | `12` | mended by the stated length |
//! | `7E8` | `7.00E+08`, or flat: `700000000` | mended in a standard ID, since no other gives that |
//! | `1E2` | flat: `100` | like `100` itself: a doubt, or damage if the file has other flat numbers |
//! | `1122334455667788` | `1.12233E+15` or `1122334455667780` | damage |

use super::cells::{Scientific, without_zero_decimals};
use crate::text::words::{BAD_BYTE, BAD_ID, Cause, WRONG_LENGTH, hex_byte, is_digits, prefixed};

/// The digits of an extended ID, and of every ID that GVRET writes.
pub(super) const FULL_ID_DIGITS: usize = 8;
/// A spreadsheet keeps this many digits of a number, and makes the rest zeros.
pub(super) const KEPT_DIGITS: usize = 15;

const ID_DESTROYED: Cause =
    "a spreadsheet has taken the hex ID for a number, and it cannot be recovered; use the original file";
const DATA_DESTROYED: Cause =
    "a spreadsheet has taken the hex data for a number, and it cannot be recovered; use the original file";
const MAY_BE_FLAT: &str = "a spreadsheet has taken hex for numbers, here and perhaps below; they are read by \
    their digits, which is wrong if it has written 1E2 as 100; use the original file to be sure";
const MAY_BE_ROUNDED: &str = "a spreadsheet may have rounded the hex data to 15 digits, here and perhaps below; \
    use the original file to be sure";

/// What has become of the hex in a column, by the head of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Treatment {
    /// Nothing shows.
    Unknown,
    /// Nothing shows in this column, but the file is not as its writer leaves it.
    Suspect,
    /// Cells that look like numbers are unharmed.
    Text,
    /// Such cells have lost their leading zeros, or are in exponent form.
    Numbers,
    /// The same, and some that looked like an exponent form have been multiplied out.
    FlatNumbers,
}

impl Treatment {
    pub fn are_numbers(self) -> bool {
        matches!(self, Self::Numbers | Self::FlatNumbers)
    }
}

/// A value, and the warning if it could be wrong.
type Mended<T> = Result<(T, Option<&'static str>), Cause>;

/// The exponent `e` if `digits` are `d` times ten to that power, for one digit each and `d` as in a standard ID.
fn flat_exponent(digits: &[u8]) -> Option<u64> {
    let [b'1'..=b'7', zeros @ ..] = digits else { return None };
    (zeros.len() <= 9 && zeros.iter().all(|&digit| digit == b'0')).then_some(zeros.len() as u64)
}

/// Whether a cell is too large for a standard ID, and is what becomes of one such as `7E8`.
pub(super) fn is_flat_standard_id(cell: &[u8]) -> bool {
    flat_exponent(cell).is_some_and(|exponent| exponent >= 3)
}

pub(super) fn id(cell: &[u8], is_extended: bool, treatment: Treatment) -> Mended<u64> {
    let with_e = |digit: u8, exponent: u64| u64::from(digit - b'0') << 8 | 0xE0 | exponent;
    if let Some(number) = Scientific::read(cell) {
        let is_round = number.decimals.iter().all(|&digit| digit == b'0');
        return match (number.whole, number.exponent) {
            (&[digit @ b'1'..=b'7'], exponent @ 0..=9) if is_round && !is_extended => {
                Ok((with_e(digit, exponent as u64), None))
            }
            _ => Err(ID_DESTROYED),
        };
    }
    let cell = without_zero_decimals(cell);
    let may_be_harmed = treatment.are_numbers() || cell.len() != FULL_ID_DIGITS;
    if !is_extended && may_be_harmed && is_flat_standard_id(cell) {
        return Ok((with_e(cell[0], cell.len() as u64 - 1), None));
    }
    let is_number = is_digits(cell) && (cell == b"0" || cell[0] != b'0');
    let may_be_flat = is_number
        && match is_extended {
            true => cell.len() != FULL_ID_DIGITS || cell.ends_with(b"000"),
            false => cell == b"0" || flat_exponent(cell).is_some(),
        };
    match treatment {
        _ if is_number && cell.len() > FULL_ID_DIGITS => Err(ID_DESTROYED),
        Treatment::FlatNumbers if may_be_flat => Err(ID_DESTROYED),
        _ => {
            let is_in_doubt = may_be_flat && treatment == Treatment::Numbers;
            Ok((prefixed(cell, 16).ok_or(BAD_ID)?, is_in_doubt.then_some(MAY_BE_FLAT)))
        }
    }
}

/// The digits of a number after those that a spreadsheet keeps.
pub(super) fn excess_digits(cell: &[u8]) -> &[u8] {
    let zeros = cell.iter().take_while(|&&digit| digit == b'0').count();
    cell.get(zeros + KEPT_DIGITS..).unwrap_or_default()
}

/// The bytes of a cell that should hold `len`. The caller checks how many they are.
///
/// `keeps_long_numbers` if the file has numbers of more than 15 digits that are not rounded.
pub(super) fn payload(
    cell: &[u8],
    len: usize,
    treatment: Treatment,
    keeps_long_numbers: bool,
) -> Mended<Vec<u8>> {
    if Scientific::read(cell).is_some() {
        return Err(DATA_DESTROYED);
    }
    let cell = without_zero_decimals(cell);
    let is_number = is_digits(cell) && (cell == b"0" || cell[0] != b'0');
    if !is_number || treatment == Treatment::Text {
        return Ok((bytes(cell)?, None));
    }
    let is_short = cell.len() < 2 * len;
    let may_be_flat = is_short || (cell.len() > 2 && cell.ends_with(b"0"));
    let excess = excess_digits(cell);
    let may_be_rounded =
        !keeps_long_numbers && !excess.is_empty() && excess.iter().all(|&digit| digit == b'0');
    let doubt = match treatment {
        // One byte has no room for an exponent.
        Treatment::Numbers | Treatment::FlatNumbers if len == 1 => None,
        Treatment::FlatNumbers if may_be_flat => return Err(DATA_DESTROYED),
        Treatment::Numbers if may_be_rounded => return Err(DATA_DESTROYED),
        Treatment::Suspect if may_be_rounded => Some(MAY_BE_ROUNDED),
        Treatment::Numbers => may_be_flat.then_some(MAY_BE_FLAT),
        _ => is_short.then_some(MAY_BE_FLAT),
    };
    let mut digits = vec![b'0'; (2 * len).saturating_sub(cell.len())];
    digits.extend(cell);
    Ok((bytes(&digits)?, doubt))
}

/// Pairs of hex digits, with or without spaces between them.
pub(super) fn bytes(cell: &[u8]) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::with_capacity(cell.len() / 2);
    for pair in cell.split(|&byte| byte == b' ').flat_map(|word| word.chunks(2)) {
        bytes.push(hex_byte(pair).map_err(|_| if pair.len() == 2 { BAD_BYTE } else { WRONG_LENGTH })?);
    }
    Ok(bytes)
}
