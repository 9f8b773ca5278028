//! Our Parquet encoders, read back by the parquet crate's own decoders.

use std::io::Write;
use std::sync::Arc;

use arrow::array::*;
use arrow::compute::{concat, concat_batches, sort, take};
use arrow::datatypes::{Float64Type, Int32Type};
use bytes::Bytes;
use canmill_export::{Parquet, ReadError, TableFormat, TableWriter};
use fastrand::Rng;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use parquet::arrow::{ArrowSchemaConverter, ArrowWriter};
use parquet::basic::{ColumnOrder, Encoding};
use parquet::file::properties::WriterProperties;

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
            Arc::new(Float64Array::from_iter_values((0..distinct).map(|i| f64::from(i) * 0.1 - 3.05)));
        let keys = UInt16Array::from(cells(random, rows, |random| random.u16(..distinct)));
        columns.push((
            take(&values, &keys, None).expect("keys in range"),
            Arc::new(DictionaryArray::new(keys, values)),
        ));
    }
    columns
}

fn write(schema: &RecordBatch, groups: &[Vec<ArrayRef>]) -> ParquetRecordBatchReaderBuilder<Bytes> {
    ParquetRecordBatchReaderBuilder::try_new(Bytes::from(to_bytes(schema, groups))).expect("a Parquet file")
}

/// All columns of a file as canmill reads them, in one batch.
fn read_back(bytes: &[u8], batch_rows: usize) -> Result<RecordBatch, ReadError> {
    let mut file = tempfile::tempfile()?;
    file.write_all(bytes)?;
    let schema = Parquet.read_schema(file.try_clone()?)?;
    let all = Vec::from_iter(0..schema.fields().len());
    let batches = Parquet.read(file, &schema, &all, batch_rows)?.collect::<Result<Vec<_>, _>>()?;
    assert!(batches.iter().rev().skip(1).all(|batch| batch.num_rows() == batch_rows));
    Ok(concat_batches(&schema, &batches)?)
}

fn to_bytes(schema: &RecordBatch, groups: &[Vec<ArrayRef>]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer =
        TableWriter::new(&Parquet, &schema.schema(), &mut bytes, "unused".into()).expect("a writer");
    for columns in groups.iter().cloned() {
        writer.write(columns[0].len(), move |index, _| columns[index].clone()).expect("a row group");
    }
    writer.finish().expect("a footer");
    bytes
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
        let whole = concat_batches(&schema, &expected).unwrap();
        assert_eq!(concat_batches(&schema, &read).unwrap(), whole, "round {round}");
        let batch_rows = [61, 1000, 1 << 16][round % 3];
        assert_eq!(read_back(&to_bytes(&expected[0], &given), batch_rows).unwrap(), whole, "round {round}");
    }
}

/// A file from the parquet crate's writer, whose pages are short and packed tightly.
fn written_by_the_crate(table: &RecordBatch, writer: &str, has_dictionaries: bool) -> Vec<u8> {
    let properties = WriterProperties::builder()
        .set_created_by(writer.into())
        .set_dictionary_enabled(has_dictionaries)
        .set_column_encoding("c0".into(), Encoding::DELTA_BINARY_PACKED)
        .set_write_batch_size(150)
        .set_data_page_row_count_limit(150)
        .set_dictionary_page_size_limit(2000);
    let mut writer =
        ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties.build())).expect("a writer");
    writer.write(table).expect("a row group");
    writer.into_inner().expect("a footer")
}

#[test]
fn the_pages_of_another_encoder_are_read_whoever_signs_the_file() {
    let mut random = Rng::with_seed(2);
    for round in 0..40 {
        let table = batch(columns(&mut random, 700).into_iter().map(|column| column.0));
        let writer = if round % 5 == 0 { "another" } else { "canmill version 0.1.0" };
        let bytes = written_by_the_crate(&table, writer, round % 2 == 0);
        assert_eq!(read_back(&bytes, 97).unwrap(), table, "round {round}");
    }
}

#[test]
fn a_damaged_page_is_an_error_or_gives_as_many_rows() {
    let mut random = Rng::with_seed(3);
    let mut refused = 0;
    for round in 0..30 {
        let table = batch(columns(&mut random, 20).into_iter().map(|column| column.0));
        let sound = written_by_the_crate(&table, "canmill version 0.1.0", round % 2 == 0);
        let footer = ParquetRecordBatchReaderBuilder::try_new(Bytes::from(sound.clone())).unwrap();
        let pages = 4..4 + footer.metadata().row_group(0).compressed_size() as usize;
        for _ in 0..20 {
            let mut bytes = sound.clone();
            bytes[random.usize(pages.clone())] = random.u8(..);
            match read_back(&bytes, 8) {
                Ok(read) => assert_eq!(read.num_rows(), 20),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 0);
}

/// The bounds in the footer, as an array of the lowest and the highest value.
fn written_bounds(file: &ParquetRecordBatchReaderBuilder<Bytes>, column: &str) -> ArrayRef {
    let converter =
        StatisticsConverter::try_new(column, file.schema(), file.parquet_schema()).expect("a column");
    let groups = file.metadata().row_groups();
    let low = converter.row_group_mins(groups).expect("a known type");
    let high = converter.row_group_maxes(groups).expect("a known type");
    concat(&[&low, &high]).expect("one type")
}

/// The same by arrow's sorting. A column with NaN has no bounds.
fn true_bounds(column: &ArrayRef) -> ArrayRef {
    let column = match column.as_any_dictionary_opt() {
        Some(coded) => take(coded.values(), coded.keys(), None).expect("keys in range"),
        None => column.clone(),
    };
    let floats = column.as_primitive_opt::<Float64Type>();
    let has_nan = floats.is_some_and(|floats| floats.iter().flatten().any(f64::is_nan));
    if has_nan || column.null_count() == column.len() {
        return new_null_array(column.data_type(), 2);
    }
    let nulls_first = sort(&column, None).expect("a type with an order");
    let ends = UInt32Array::from(vec![column.null_count() as u32, column.len() as u32 - 1]);
    take(&nulls_first, &ends, None).expect("rows in range")
}

#[test]
fn statistics_have_the_lowest_and_the_highest_value_and_count_the_nulls() {
    let mut random = Rng::with_seed(2);
    for round in 0..48 {
        // In a slice, a dictionary has values that no row uses.
        let rows = LENGTHS[round % 12];
        let cut = |column: ArrayRef| column.slice(8, rows);
        let (expected, given): (Vec<_>, Vec<_>) =
            columns(&mut random, 8 + rows).into_iter().map(|(plain, given)| (cut(plain), cut(given))).unzip();
        let file = write(&batch(expected.clone()), &[given]);
        for (column, chunk) in expected.iter().zip(file.metadata().row_group(0).columns()) {
            let name = chunk.column_descr().name();
            let no_labels = column.as_any_dictionary_opt().is_some() && column.null_count() == rows;
            let nulls = chunk.statistics().and_then(|statistics| statistics.null_count_opt());
            assert_eq!(nulls, (!no_labels).then_some(column.null_count() as u64));
            assert_eq!(&written_bounds(&file, name), &true_bounds(column), "round {round}, {name}");
        }
    }
}

fn write_column(column: impl Array + 'static) -> ParquetRecordBatchReaderBuilder<Bytes> {
    let column: ArrayRef = Arc::new(column);
    write(&batch([column.clone()]), &[vec![column]])
}

#[test]
fn zero_is_bounded_from_both_signs() {
    for zero in [0.0, -0.0] {
        let bounds = written_bounds(&write_column(Float64Array::from(vec![zero])), "c0");
        let bounds = bounds.as_primitive::<Float64Type>().values();
        assert_eq!([bounds[0].to_bits(), bounds[1].to_bits()], [(-0.0f64).to_bits(), 0]);
    }
}

#[test]
fn long_text_stays_out_of_the_footer() {
    let file = write_column(StringArray::from(vec!["a".into(), "z".repeat(1000)]));
    assert_eq!(written_bounds(&file, "c0").null_count(), 2);
}

#[test]
fn every_column_has_the_order_of_its_type() {
    let (columns, _): (Vec<_>, Vec<_>) = columns(&mut Rng::with_seed(3), 2).into_iter().unzip();
    // Thrift has a longer header for a list of 15 or more.
    for count in [8, columns.len()] {
        let file = write(&batch(columns[..count].to_vec()), &[columns[..count].to_vec()]);
        let orders = file.metadata().file_metadata().column_orders().unwrap();
        assert_eq!(orders.len(), count);
        assert!(orders.iter().all(|order| matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_))), "{orders:?}");
    }
}

#[test]
fn the_schema_is_the_one_that_the_parquet_crate_would_write() {
    let (mut columns, _): (Vec<_>, Vec<_>) = columns(&mut Rng::with_seed(4), 2).into_iter().unzip();
    columns.push(Arc::new(TimestampMicrosecondArray::from(vec![1, 2]).with_timezone("UTC")));
    let table = batch(columns.clone());
    let expected = ArrowSchemaConverter::new().convert(&table.schema()).unwrap();
    assert_eq!(write(&table, &[columns]).parquet_schema().root_schema(), expected.root_schema());
}

#[test]
#[should_panic(expected = "a bug in a column")]
fn a_panic_in_a_spawned_task_reaches_the_caller_and_does_not_abort() {
    let schema = batch([Arc::new(Int32Array::from(vec![0])) as ArrayRef]).schema();
    let mut writer = TableWriter::new(&Parquet, &schema, Vec::new(), "unused".into()).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| {
        writer.write(1 << 20, |_, _| panic!("a bug in a column")).unwrap();
        // The task runs now, and not the writer in its place.
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            drop(writer.finish());
        }
    });
}
