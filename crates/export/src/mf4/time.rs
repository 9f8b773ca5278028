//! Timestamps as offsets from the header's start time.

use std::io;

use arrow::array::{Array, AsArray, Int64Array};
use arrow::datatypes::{TimestampMicrosecondType, TimestampNanosecondType};

use super::column::wrong_type;

const NANOSECONDS_PER_MICROSECOND: i64 = 1000;
const NANOSECONDS_PER_SECOND: f64 = 1e9;
/// Below 2^23 s, which is 97 days, neighbouring doubles are less than a nanosecond apart.
pub const EXACT_SECONDS: f64 = (1 << 23) as f64;

/// The header's start time, in nanoseconds since 1970. It is not negative, and is whole microseconds.
#[derive(Clone, Copy)]
pub struct Start(i64);

impl Start {
    /// Many readers keep the start in microseconds, and would shift every sample by the rest.
    pub fn at_or_before(nanoseconds: i64) -> Self {
        Self(nanoseconds.max(0) / NANOSECONDS_PER_MICROSECOND * NANOSECONDS_PER_MICROSECOND)
    }

    pub fn nanoseconds(self) -> u64 {
        self.0.unsigned_abs()
    }

    pub fn nanoseconds_until(self, time: i64) -> i64 {
        time.saturating_sub(self.0)
    }

    pub fn seconds_until(self, time: i64) -> f64 {
        self.nanoseconds_until(time) as f64 / NANOSECONDS_PER_SECOND
    }
}

/// A `timestamp` column in nanoseconds.
pub fn nanoseconds(column: &dyn Array) -> io::Result<Int64Array> {
    if let Some(times) = column.as_primitive_opt::<TimestampMicrosecondType>() {
        return Ok(times.unary(|time| time.saturating_mul(NANOSECONDS_PER_MICROSECOND)));
    }
    let times = column.as_primitive_opt::<TimestampNanosecondType>().ok_or_else(|| wrong_type(column))?;
    Ok(times.reinterpret_cast())
}
