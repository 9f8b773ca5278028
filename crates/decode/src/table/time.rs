//! The `timestamp` column.

use std::sync::Arc;

use arrow::array::{ArrayRef, TimestampMicrosecondArray, TimestampNanosecondArray};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, Field, TimeUnit};
use canmill_frame::Frame;

/// The `timestamp` column of every table.
pub fn time_field(microseconds: bool) -> Field {
    let unit = if microseconds { TimeUnit::Microsecond } else { TimeUnit::Nanosecond };
    Field::new("timestamp", DataType::Timestamp(unit, Some("UTC".into())), true)
}

/// Frames' times as a column of the type that [`time_field`] gave.
pub fn timestamps(mut times: Vec<i64>, data_type: &DataType) -> ArrayRef {
    let nulls = times
        .contains(&Frame::NO_TIME)
        .then(|| times.iter().map(|&time| time != Frame::NO_TIME).collect::<NullBuffer>());
    if matches!(data_type, DataType::Timestamp(TimeUnit::Microsecond, _)) {
        times.iter_mut().for_each(|time| *time = time.div_euclid(1000));
        Arc::new(TimestampMicrosecondArray::new(times.into(), nulls).with_data_type(data_type.clone()))
    } else {
        Arc::new(TimestampNanosecondArray::new(times.into(), nulls).with_data_type(data_type.clone()))
    }
}
