//! Raw frames as the columns of a table.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, StringArray, TimestampNanosecondArray, UInt8Array, UInt32Array,
};
use arrow::compute::concat;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef, TimeUnit};
use canmill_frame::{Batch, Direction, Flags, Frame, Kind};

/// The columns of a table of frames.
pub fn frame_schema() -> SchemaRef {
    let columns = [
        ("timestamp", DataType::Timestamp(TimeUnit::Nanosecond, Some("UTC".into()))),
        ("channel", DataType::Utf8),
        ("id", DataType::UInt32),
        ("extended", DataType::Boolean),
        ("kind", DataType::Utf8),
        ("fd", DataType::Boolean),
        ("brs", DataType::Boolean),
        ("esi", DataType::Boolean),
        ("direction", DataType::Utf8),
        ("dlc", DataType::UInt8),
        ("data", DataType::Binary),
    ];
    Arc::new(Schema::new(columns.map(|(name, data_type)| Field::new(name, data_type, true)).to_vec()))
}

/// The column with this index in [`frame_schema`], for the frames of these batches.
pub fn frame_column(batches: &[Batch], index: usize) -> ArrayRef {
    let pieces: Vec<_> = batches.iter().map(|batch| column(batch, index)).collect();
    let pieces: Vec<_> = pieces.iter().map(AsRef::as_ref).collect();
    // Pieces of one type always join, so the only failure is that there are none.
    concat(&pieces).unwrap_or_else(|_| column(&Batch::default(), index))
}

fn column(batch: &Batch, index: usize) -> ArrayRef {
    let frames = batch.frames().iter();
    let flag =
        |flag| Arc::new(BooleanArray::new(frames.clone().map(|frame| frame.flags.has(flag)).collect(), None));
    match index {
        0 => {
            let times = frames.map(|frame| Some(frame.time).filter(|&time| time != Frame::NO_TIME));
            Arc::new(times.collect::<TimestampNanosecondArray>().with_timezone("UTC"))
        }
        1 => Arc::new(StringArray::from_iter_values(
            frames.map(|frame| &batch.channels()[usize::from(frame.channel)]),
        )),
        2 => Arc::new(UInt32Array::from_iter_values(frames.map(|frame| frame.id))),
        3 => flag(Flags::EXTENDED),
        4 => Arc::new(StringArray::from_iter_values(frames.map(|frame| match frame.kind() {
            Kind::Data => "data",
            Kind::Remote => "remote",
            Kind::Error => "error",
        }))),
        5 => flag(Flags::FD),
        6 => flag(Flags::BRS),
        7 => flag(Flags::ESI),
        8 => {
            let name = |direction| if direction == Direction::Tx { "tx" } else { "rx" };
            Arc::new(frames.map(|frame| frame.direction().map(name)).collect::<StringArray>())
        }
        9 => Arc::new(UInt8Array::from_iter_values(frames.map(|frame| frame.dlc))),
        _ => Arc::new(BinaryArray::from_iter_values(frames.map(|frame| batch.payload(frame)))),
    }
}
