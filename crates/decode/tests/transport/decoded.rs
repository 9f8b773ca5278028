//! Decodes a candump log with a DBC file and the diagnostics.

use std::collections::BTreeMap;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{Int32Type, TimestampNanosecondType};
use canmill_decode::{Decoder, Options, Outcome, Setup, Source};
use canmill_layout::{Choices, Database};
use canmill_parser::ReaderBuilder;

pub struct Decoded {
    /// By table, the events among them.
    pub tables: BTreeMap<String, Vec<RecordBatch>>,
    pub outcome: Outcome,
}

/// A line of a candump log, at so many microseconds.
pub fn line(micros: i64, channel: usize, id: u32, data: &[u8]) -> String {
    let id = if id > 0x7FF { format!("{id:08X}") } else { format!("{id:03X}") };
    let mark = if data.len() > 8 { "##0" } else { "#" };
    let hex: String = data.iter().map(|byte| format!("{byte:02X}")).collect();
    format!("({}.{:06}) can{channel} {id}{mark}{hex}\n", micros / 1_000_000, micros % 1_000_000)
}

impl Decoded {
    pub fn new(dbc: &str, log: &str, chunk_bytes: usize, threads: usize) -> Self {
        let database = Database::from_dbc(dbc.as_bytes()).expect("a valid file");
        let (layout, _) = database.into_layout(Choices { keep_unavailable: true, ..Choices::default() });
        let sources =
            vec![Source::Dbc { name: "bus".into(), layout, channels: Vec::new() }, Source::Diagnostics];
        let setup = Setup::new(sources, Options::default()).expect("no clash");
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
        let mut decoder = Decoder::new(&setup);
        let mut chunks = Vec::new();
        let reader = ReaderBuilder::new().chunk_size(chunk_bytes).open(log.as_bytes()).expect("a log");
        let read = pool.install(|| {
            reader.for_each(|batch| {
                chunks.extend(decoder.push(batch).expect("few IDs"));
                Ok::<_, canmill_parser::Error>(())
            })
        });
        assert_eq!(read.expect("a readable log").damaged, 0);
        let (last, outcome) = decoder.finish();
        let mut tables: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for chunk in chunks.iter().chain(&last) {
            tables.entry(chunk.table().to_owned()).or_default().push(chunk.to_batch().expect("columns"));
        }
        Self { tables, outcome }
    }

    fn column<T>(&self, table: &str, values: impl Fn(&RecordBatch) -> Vec<T>) -> Vec<T> {
        self.tables.get(table).into_iter().flatten().flat_map(values).collect()
    }

    /// In microseconds.
    pub fn times(&self, table: &str) -> Vec<i64> {
        self.column(table, |batch| {
            batch["timestamp"]
                .as_primitive::<TimestampNanosecondType>()
                .values()
                .iter()
                .map(|ns| ns / 1000)
                .collect()
        })
    }

    pub fn numbers(&self, table: &str, name: &str) -> Vec<Option<i32>> {
        self.column(table, |batch| batch[name].as_primitive::<Int32Type>().iter().collect())
    }

    pub fn payloads(&self, table: &str) -> Vec<Vec<u8>> {
        self.column(table, |batch| {
            batch["data"].as_binary::<i32>().iter().flatten().map(<[u8]>::to_vec).collect()
        })
    }

    pub fn event_details(&self) -> Vec<String> {
        self.column("events", |batch| {
            batch["detail"].as_string::<i32>().iter().flatten().map(str::to_owned).collect()
        })
    }
}
