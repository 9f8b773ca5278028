//! The reader of pcap and pcapng. Expected values come from the formats' descriptions.

mod captures;
#[path = "../common/mod.rs"]
mod common;
mod containers;
mod damage;
mod frames;

use canmill_parser::{Error, ReaderBuilder, Report};
use captures::{MICROSECONDS, Order};
use common::Row;

const SECOND: i64 = 1_000_000_000;
/// 2023-11-14 22:13:20 UTC, in seconds.
const T: u64 = 1_700_000_000;

#[derive(Debug, PartialEq)]
struct Log {
    rows: Vec<Row>,
    /// How many frames came before each, and how many were lost.
    losses: Vec<(usize, Option<u64>)>,
    report: Report,
}

impl Log {
    fn column<T>(&self, pick: impl Fn(&Row) -> T) -> Vec<T> {
        self.rows.iter().map(pick).collect()
    }

    fn ids(&self) -> Vec<u32> {
        self.column(|row| row.id)
    }

    fn channels(&self) -> Vec<String> {
        self.column(|row| row.channel.clone())
    }
}

fn read_in_chunks(capture: &[u8], chunk_size: usize) -> Result<Log, Error> {
    let mut rows = Vec::new();
    let mut losses = Vec::new();
    let report = ReaderBuilder::new().chunk_size(chunk_size).open(capture)?.for_each(|batch| {
        losses.extend(batch.losses().iter().map(|loss| (rows.len() + loss.before, loss.frames)));
        rows.extend(batch.frames().iter().map(|frame| Row::of(batch, frame)));
        Ok::<_, Error>(())
    })?;
    Ok(Log { rows, losses, report })
}

/// Reads a capture whole and in small chunks, which must give the same.
#[track_caller]
fn try_read(capture: &[u8]) -> Result<Log, String> {
    let [whole, chunked] =
        [1 << 20, 7].map(|size| read_in_chunks(capture, size).map_err(|error| error.to_string()));
    assert_eq!(whole, chunked);
    whole
}

#[track_caller]
fn read(capture: &[u8]) -> Log {
    try_read(capture).expect("a readable capture")
}

/// A classic frame of one byte for the link type SocketCAN.
fn simple_frame(id: u32) -> Vec<u8> {
    Order::Big.frame(id, [0; 3], &[0x11], 16)
}

/// A pcap file whose packets are a microsecond apart.
fn pcap(order: Order, link_type: u16, packets: &[Vec<u8>]) -> Vec<u8> {
    let records =
        (0..).zip(packets).flat_map(|(number, packet)| order.record(T, number, packet, packet.len()));
    order.file_header(MICROSECONDS, link_type).into_iter().chain(records).collect()
}
