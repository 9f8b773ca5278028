//! Noisy columns are packed tightly and others are compressed. The parquet crate reads both back.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int32Array, RecordBatch, TimestampNanosecondArray};
use bytes::Bytes;
use canmill_export::{CodedColumn, ColumnSource, Parquet, TableWriter};
use fastrand::Rng;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

struct OneColumn {
    values: ArrayRef,
    /// If present, each value is its own key, and this is their number.
    keys: Option<(Vec<u16>, i32)>,
}

impl ColumnSource for OneColumn {
    fn column(&self, _: usize, _: bool) -> ArrayRef {
        self.values.clone()
    }

    fn coded_column(&self, _: usize) -> Option<CodedColumn> {
        let (keys, count) = self.keys.clone()?;
        Some(CodedColumn { keys, nulls: None, distinct: Arc::new(Int32Array::from_iter_values(0..count)) })
    }
}

/// Holds that the column reads back. Returns the bits for each row of its data page, as stored and as inflated.
fn bits_per_row(column: OneColumn) -> (f64, f64) {
    let batch = RecordBatch::try_from_iter([("c", column.values.clone())]).expect("a column");
    let rows = batch.num_rows();
    let mut bytes = Vec::new();
    let mut writer =
        TableWriter::new(&Parquet, &batch.schema(), &mut bytes, "unused".into()).expect("a writer");
    let dictionary_bytes = column.keys.as_ref().map_or(0, |&(_, count)| 4 * i64::from(count));
    writer.write_from(rows, column).and_then(|()| writer.finish()).expect("a file");

    let file = ParquetRecordBatchReaderBuilder::try_new(Bytes::from(bytes)).expect("a Parquet file");
    let chunk = file.metadata().row_group(0).column(0);
    let (start, len) = chunk.byte_range();
    let stored = (start + len) as i64 - chunk.data_page_offset();
    let inflated = chunk.uncompressed_size() - dictionary_bytes;
    let read = file.with_batch_size(rows).build().expect("a reader").next().expect("a batch").expect("rows");
    assert!(read.columns() == batch.columns());
    (8.0 * stored as f64 / rows as f64, 8.0 * inflated as f64 / rows as f64)
}

/// `keys` are below `count`.
fn coded(keys: impl Iterator<Item = u16>, count: i32) -> OneColumn {
    let keys: Vec<u16> = keys.collect();
    let values = Arc::new(Int32Array::from_iter_values(keys.iter().map(|&key| key.into())));
    OneColumn { values, keys: Some((keys, count)) }
}

fn times(steps: impl Iterator<Item = i64>) -> OneColumn {
    let times = steps.scan(0, |time: &mut i64, step| {
        *time = time.wrapping_add(step);
        Some(*time)
    });
    OneColumn { values: Arc::new(TimestampNanosecondArray::from_iter_values(times)), keys: None }
}

#[test]
fn noisy_keys_take_the_bits_that_they_need() {
    let mut random = Rng::with_seed(1);
    for bits in 9..=16 {
        // The lengths end anywhere in a group of eight.
        let rows = (4 << bits) + bits;
        let keys = (0..rows).map(|_| random.u16(..) >> (16 - bits));
        let (stored, inflated) = bits_per_row(coded(keys, 1 << bits));
        assert!(stored.max(inflated) < f64::from(bits) + 0.3, "{bits} bits: {stored} and {inflated}");
    }
}

#[test]
fn jittery_times_take_the_bits_of_their_jitter() {
    let mut random = Rng::with_seed(1);
    for bits in [8, 13, 20, 31, 33, 47, 58] {
        let rows = random.usize(10_000..11_000);
        let (stored, inflated) = bits_per_row(times(
            (0..rows).map(|_| random.i64(..) as u64 >> (64 - bits)).map(u64::cast_signed),
        ));
        assert!(stored.max(inflated) < f64::from(bits) * 1.02 + 0.2, "{bits} bits: {stored} and {inflated}");
    }
}

#[test]
fn what_is_no_noise_is_still_compressed() {
    const ROWS: u16 = 60_000;
    let mut random = Rng::with_seed(1);
    let counter = coded((0..ROWS).map(|row| row % 1000), 1000);
    assert!(bits_per_row(counter).0 < 1.0);
    let stairs = coded((0..ROWS).map(|row| row / 60), 1000);
    assert!(bits_per_row(stairs).0 < 1.0);
    // Three bits of noise, once the signal has come to rest.
    let quiet = coded((0..ROWS).map(|row| if row < 4000 { row } else { random.u16(..8) }), 4000);
    assert!(bits_per_row(quiet).0 < 7.0);
    // A logger whose clock ticks in milliseconds.
    let coarse = times((0..ROWS).map(|_| random.i64(9..12) * 1_000_000));
    assert!(bits_per_row(coarse).0 < 8.0);
}
