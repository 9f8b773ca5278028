//! The time in a cell, and whether a spreadsheet has rounded it.

use canmill_frame::Frame;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::cells::{Scientific, split_at_point, without_thousands, without_zero_decimals};
use super::header::{Field, Row, Writer};
use super::hex::KEPT_DIGITS;
use crate::text::words::{BAD_TIME, Cause, is_digits, time_in, whole};
use crate::time::{MICROSECOND, SECOND};

pub(super) const ROUNDED: &str =
    "the times are coarse, as if a spreadsheet had rounded them; use the original file if there is one";
const DESTROYED: Cause = "a spreadsheet has rounded the time to more than a second; use the original file";
const NO_DATE: Cause =
    "the time is not like 2024-05-01T12:30:00Z; if a spreadsheet has changed it, use the original file";
const POINT_LOST: Cause =
    "a spreadsheet has taken the time's decimal point for a mark between thousands; use the original file";

/// The whole seconds of a date from 2001 on have this many digits.
const DATE_DIGITS: usize = 10;
/// Every writer gives this many decimals of a second, if they are not zeros.
const USUAL_DECIMALS: usize = 6;

/// The time, and the warning if it is rounded.
pub(super) fn read(
    cell: &[u8],
    writer: Writer,
    zone: &TimeZone,
) -> Result<(i64, Option<&'static str>), Cause> {
    let unit = match writer {
        Writer::Canmill if cell.is_empty() => return Ok((Frame::NO_TIME, None)),
        Writer::Canmill => return Ok((date(cell, zone).ok_or(NO_DATE)?, None)),
        Writer::Gvret => MICROSECOND,
        Writer::PythonCan | Writer::Css => SECOND,
    };
    let has_points = cell.contains(&b'.');
    let cell = &*without_thousands(cell);
    // A German spreadsheet saves `12.345678` as `12.345.678`. Only CSS's decimals are always as many.
    if unit == SECOND && is_digits(cell) {
        if writer == Writer::Css && cell.len() == DATE_DIGITS + USUAL_DECIMALS {
            return Ok((time_in(MICROSECOND, cell).ok_or(BAD_TIME)?, Some(ROUNDED)));
        }
        if has_points && cell.len() != DATE_DIGITS {
            return Err(POINT_LOST);
        }
    }
    let unsigned = cell.strip_prefix(b"-");
    if let Some(number) = Scientific::read(unsigned.unwrap_or(cell)) {
        let (time, doubt) = scientific(&number, unit)?;
        return Ok((if unsigned.is_some() { -time } else { time }, doubt));
    }
    let wrapped = || wrapped_negative(cell).filter(|_| writer == Writer::Gvret);
    let time = time_in(unit, cell).or_else(wrapped).ok_or(BAD_TIME)?;
    // Some writers put seconds under GVRET's header, and a spreadsheet may mark thousands.
    if writer == Writer::Gvret && !is_digits(without_zero_decimals(unsigned.unwrap_or(cell))) {
        return Err("the time is no whole number of microseconds");
    }
    Ok((time, None))
}

/// Negative microseconds that were written as an unsigned number of 64 bits.
fn wrapped_negative(cell: &[u8]) -> Option<i64> {
    let microseconds = str::from_utf8(cell).ok()?.parse::<u64>().ok()? as i64;
    microseconds.checked_mul(MICROSECOND).filter(|&time| time < 0)
}

fn scientific(number: &Scientific<'_>, unit: i64) -> Result<(i64, Option<&'static str>), Cause> {
    let digits = whole(&[number.whole, number.decimals].concat(), 10).ok_or(BAD_TIME)?;
    // The last digit is worth ten to this power, in nanoseconds.
    let power = number.exponent - number.decimals.len() as i32 + unit.ilog10() as i32;
    if power > SECOND.ilog10() as i32 {
        return Err(DESTROYED);
    }
    let scale = 10u64.checked_pow(power.unsigned_abs());
    let time = if power < 0 {
        Some(scale.map_or(0, |scale| digits / scale))
    } else {
        scale.and_then(|scale| digits.checked_mul(scale))
    };
    // Python writes small numbers this way, without rounding them.
    let is_rounded = number.exponent > 0 && power > MICROSECOND.ilog10() as i32;
    Ok((time.and_then(|time| time.try_into().ok()).ok_or(BAD_TIME)?, is_rounded.then_some(ROUNDED)))
}

/// A date and time of ISO 8601, at least to the second.
fn date(cell: &[u8], zone: &TimeZone) -> Option<i64> {
    let text = str::from_utf8(cell).ok().filter(|text| text.len() >= "2024-05-01T12:30:00".len())?;
    let text =
        text.strip_suffix(" UTC").map_or(text.into(), |text| std::borrow::Cow::from(format!("{text}Z")));
    let time = text.parse::<Timestamp>().or_else(|_| zone.to_timestamp(text.parse::<DateTime>()?)).ok()?;
    i64::try_from(time.as_nanosecond()).ok().filter(|&time| time != Frame::NO_TIME)
}

/// Whether the times of these rows have fewer digits than their writer gave them.
pub(super) fn are_rounded(rows: &[Row<'_, '_>], is_resaved: bool) -> bool {
    let cells = rows.iter().map(|row| without_thousands(row.cell(Field::Time)));
    // A time in exponent form is judged alone.
    let cells: Vec<_> = cells.filter(|cell| !cell.is_empty() && Scientific::read(cell).is_none()).collect();
    let (Some(row), false) = (rows.first(), cells.is_empty()) else { return false };
    if row.header.writer == Writer::Gvret {
        return is_resaved && cells.iter().all(|cell| cell.len() > KEPT_DIGITS && cell.ends_with(b"0"));
    }
    let parts = || {
        cells.iter().map(|cell| split_at_point(cell)).map(|(whole, rest)| {
            (whole, &rest[..rest.iter().take_while(|byte| byte.is_ascii_digit()).count()])
        })
    };
    let most_decimals = parts().map(|(_, decimals)| decimals.len()).max().unwrap_or(0);
    let has_repeats = cells.windows(2).any(|pair| pair[0] == pair[1]);
    let has_fixed_decimals = parts().any(|(_, decimals)| decimals.len() > 1 && decimals.ends_with(b"0"));
    let fills_a_cell =
        parts().any(|(whole, decimals)| is_digits(whole) && whole.len() + decimals.len() == KEPT_DIGITS);
    match most_decimals {
        0 => true,
        1 | 2 => has_repeats || has_fixed_decimals,
        USUAL_DECIMALS.. => false,
        _ => has_fixed_decimals || (is_resaved && fills_a_cell),
    }
}
