//! Our Parquet encoders, read back by the parquet crate's own decoders.

use std::sync::Arc;

use arrow::array::*;
use arrow::compute::{concat_batches, max, min, take};
use arrow::datatypes::{DataType, Float64Type, Int32Type, UInt64Type};
use bytes::Bytes;
use canmill_export::{TableFormat, TableWriter};
use fastrand::Rng;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::statistics::Statistics;

/// Lengths around the borders of bytes, miniblocks and blocks.
const LENGTHS: [usize; 12] = [1, 2, 7, 8, 9, 128, 129, 130, 1024, 1025, 1026, 3000];

fn cells<T>(random: &mut Rng, rows: usize, mut value: impl FnMut(&mut Rng) -> T) -> Vec<Option<T>> {
    let nulls = [0.0, 0.0, 0.3, 1.0][random.usize(..4)];
    (0..rows).map(|_| (random.f64() >= nulls).then(|| value(random))).collect()
}

/// Steady, jittery, stepping back, or anywhere at all, so that the deltas take every width.
fn times(random: &mut Rng, rows: usize) -> ArrayRef {
    let (mut time, bits, signed) = (random.i64(..), random.u32(0..=63), random.bool());
    let next = |random: &mut Rng| {
        let noise = if signed { random.i64(..) } else { random.i64(0..) } >> (63 - bits);
        time = time.wrapping_add(noise).wrapping_add(10_000_000);
        time
    };
    Arc::new(TimestampNanosecondArray::from(cells(random, rows, next)).with_timezone("UTC"))
}

/// Each column as the schema has it, and as the writer is given it.
fn columns(random: &mut Rng, rows: usize) -> Vec<(ArrayRef, ArrayRef)> {
    let text = |random: &mut Rng| (0..random.usize(..6)).map(|_| random.char(..)).collect::<String>();
    let labels = cells(random, rows, |random| ["on", "off", "", "3"][random.usize(..4)]);
    let plain: [ArrayRef; 11] = [
        times(random, rows),
        Arc::new(BooleanArray::from(cells(random, rows, Rng::bool))),
        Arc::new(Int32Array::from(cells(random, rows, |random| random.i32(..)))),
        Arc::new(Int64Array::from(cells(random, rows, |random| random.i64(..)))),
        Arc::new(UInt8Array::from(cells(random, rows, |random| random.u8(..)))),
        Arc::new(UInt32Array::from(cells(random, rows, |random| random.u32(..)))),
        Arc::new(UInt64Array::from(cells(random, rows, |random| random.u64(..)))),
        Arc::new(Float64Array::from(cells(random, rows, |random| f64::from_bits(random.u64(..))))),
        Arc::new(StringArray::from(cells(random, rows, text))),
        Arc::new(
            cells(random, rows, |random| text(random).into_bytes()).into_iter().collect::<BinaryArray>(),
        ),
        Arc::new(labels.into_iter().collect::<DictionaryArray<Int32Type>>()),
    ];
    let mut columns: Vec<_> = plain.into_iter().map(|column| (column.clone(), column)).collect();
    for distinct in [1, 2, 3, 5, 16, 17, 256, 257, 1000] {
        let values: ArrayRef =
            Arc::new(Float64Array::from_iter_values((0..distinct).map(|i| f64::from(i) * 0.1 - 3.0)));
        let keys = UInt16Array::from(cells(random, rows, |random| random.u16(..distinct)));
        columns.push((
            take(&values, &keys, None).expect("keys in range"),
            Arc::new(DictionaryArray::new(keys, values)),
        ));
    }
    columns
}

fn write(schema: &RecordBatch, groups: &[Vec<ArrayRef>]) -> ParquetRecordBatchReaderBuilder<Bytes> {
    let mut writer = TableWriter::new(TableFormat::Parquet, schema.schema(), Vec::new(), "unused".into())
        .expect("a writer");
    for columns in groups.iter().cloned() {
        writer.write(columns[0].len(), move |index, _| columns[index].clone()).expect("a row group");
    }
    ParquetRecordBatchReaderBuilder::try_new(Bytes::from(writer.finish().expect("a footer")))
        .expect("a Parquet file")
}

fn batch(columns: impl IntoIterator<Item = ArrayRef>) -> RecordBatch {
    let named = columns.into_iter().enumerate().map(|(i, column)| (format!("c{i}"), column, true));
    RecordBatch::try_from_iter_with_nullable(named).expect("columns of one length")
}

#[test]
fn every_type_reads_back_as_it_was_given() {
    let mut random = Rng::with_seed(1);
    for round in 0..120 {
        // The second row group is a slice that starts inside a byte.
        let (first, second) =
            (columns(&mut random, LENGTHS[round % 12]), columns(&mut random, 3 + LENGTHS[round / 10]));
        let cut = |column: &ArrayRef| column.slice(3, column.len() - 3);
        let expected = [batch(first.iter().map(|c| c.0.clone())), batch(second.iter().map(|c| cut(&c.0)))];
        let given = [first.iter().map(|c| c.1.clone()).collect(), second.iter().map(|c| cut(&c.1)).collect()];
        let read: Vec<_> = write(&expected[0], &given).build().unwrap().map(Result::unwrap).collect();
        let schema = expected[0].schema();
        assert_eq!(
            concat_batches(&schema, &read).unwrap(),
            concat_batches(&schema, &expected).unwrap(),
            "round {round}"
        );
    }
}

#[test]
fn statistics_bound_the_values_and_count_the_nulls() {
    let mut random = Rng::with_seed(2);
    for round in 0..24 {
        let (expected, given): (Vec<_>, Vec<_>) =
            columns(&mut random, LENGTHS[round % 12]).into_iter().unzip();
        let file = write(&batch(expected.clone()), &[given]);
        for (column, chunk) in expected.iter().zip(file.metadata().row_group(0).columns()) {
            let statistics = chunk.statistics().unwrap();
            assert_eq!(statistics.null_count_opt(), Some(column.null_count() as u64));
            match (column.data_type(), statistics) {
                (DataType::Int32, Statistics::Int32(own)) => {
                    let values = column.as_primitive::<Int32Type>();
                    assert_eq!((own.min_opt().copied(), own.max_opt().copied()), (min(values), max(values)));
                }
                (DataType::UInt64, Statistics::Int64(own)) => {
                    let (values, unsigned) =
                        (column.as_primitive::<UInt64Type>(), |bound: Option<&i64>| bound.map(|b| *b as u64));
                    assert_eq!(
                        (unsigned(own.min_opt()), unsigned(own.max_opt())),
                        (min(values), max(values))
                    );
                }
                (DataType::Float64, Statistics::Double(own)) => {
                    let values: Vec<_> = column.as_primitive::<Float64Type>().iter().flatten().collect();
                    match own.min_opt().zip(own.max_opt()) {
                        Some((low, high)) => {
                            assert!(values.iter().all(|value| low <= value && value <= high))
                        }
                        None => assert!(values.is_empty() || values.iter().any(|value| value.is_nan())),
                    }
                }
                _ => {}
            }
        }
    }
}
