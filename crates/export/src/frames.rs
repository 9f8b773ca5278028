//! Raw frames as the columns of a table.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, StringArray, TimestampNanosecondArray, UInt8Array, UInt32Array,
};
use arrow::buffer::BooleanBuffer;
use arrow::datatypes::{Field, Schema, SchemaRef};
use canmill_frame::{Batch, Direction, Flags, Frame, Kind};

/// One column of a table of frames.
struct FrameColumn {
    name: &'static str,
    /// Its values for a batch. Their type is the column's.
    values: fn(&Batch) -> ArrayRef,
}

const COLUMNS: [FrameColumn; 11] = [
    FrameColumn { name: "timestamp", values: timestamps },
    FrameColumn { name: "channel", values: channels },
    FrameColumn { name: "id", values: ids },
    FrameColumn { name: "extended", values: |batch| flags(batch, Flags::EXTENDED) },
    FrameColumn { name: "kind", values: kinds },
    FrameColumn { name: "fd", values: |batch| flags(batch, Flags::FD) },
    FrameColumn { name: "brs", values: |batch| flags(batch, Flags::BRS) },
    FrameColumn { name: "esi", values: |batch| flags(batch, Flags::ESI) },
    FrameColumn { name: "direction", values: directions },
    FrameColumn { name: "dlc", values: dlcs },
    FrameColumn { name: "data", values: payloads },
];

/// The columns of a table of frames.
pub fn frame_schema() -> SchemaRef {
    let field = |column: FrameColumn| {
        let empty = (column.values)(&Batch::default());
        Field::new(column.name, empty.data_type().clone(), true)
    };
    Arc::new(Schema::new(COLUMNS.map(field).to_vec()))
}

/// The column with this index in [`frame_schema`], for the frames of a batch.
pub fn frame_column(batch: &Batch, index: usize) -> ArrayRef {
    (COLUMNS[index].values)(batch)
}

fn timestamps(batch: &Batch) -> ArrayRef {
    let times = batch.frames().iter().map(|frame| Some(frame.time).filter(|&time| time != Frame::NO_TIME));
    Arc::new(times.collect::<TimestampNanosecondArray>().with_timezone("UTC"))
}

fn channels(batch: &Batch) -> ArrayRef {
    let names = batch.frames().iter().map(|frame| &batch.channels()[usize::from(frame.channel)]);
    Arc::new(StringArray::from_iter_values(names))
}

fn ids(batch: &Batch) -> ArrayRef {
    Arc::new(UInt32Array::from_iter_values(batch.frames().iter().map(|frame| frame.id)))
}

fn flags(batch: &Batch, flag: Flags) -> ArrayRef {
    let frames = batch.frames();
    let values = BooleanBuffer::collect_bool(frames.len(), |index| frames[index].flags.has(flag));
    Arc::new(BooleanArray::new(values, None))
}

fn kinds(batch: &Batch) -> ArrayRef {
    let name = |frame: &Frame| match frame.kind() {
        Kind::Data => "data",
        Kind::Remote => "remote",
        Kind::Error => "error",
    };
    Arc::new(StringArray::from_iter_values(batch.frames().iter().map(name)))
}

fn directions(batch: &Batch) -> ArrayRef {
    let name = |direction| match direction {
        Direction::Rx => "rx",
        Direction::Tx => "tx",
    };
    Arc::new(batch.frames().iter().map(|frame| frame.direction().map(name)).collect::<StringArray>())
}

fn dlcs(batch: &Batch) -> ArrayRef {
    Arc::new(UInt8Array::from_iter_values(batch.frames().iter().map(|frame| frame.dlc)))
}

fn payloads(batch: &Batch) -> ArrayRef {
    Arc::new(BinaryArray::from_iter_values(batch.frames().iter().map(|frame| batch.payload(frame))))
}
