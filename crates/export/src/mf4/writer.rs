//! Writes a file from its start to its end: the tables, then the events.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

use arrow::array::RecordBatch;
use canmill_layout::NamePool;

use super::blocks::{Blocks, Link, NIL};
use super::events::EventList;
use super::header::{self, Contents};
use super::table::{Table, TableRecords, named};
use super::texts::Texts;
use super::time::{self, Start};

const SOURCE_IS_ECU: u8 = 1;
const BUS_IS_CAN: u8 = 2;
/// Records have no ID, since each data group has one channel group.
const RECORD_ID_LEN: u8 = 0;

/// What the times of a table or of the events were like.
#[derive(Default)]
pub struct TimeFindings {
    /// How many rows were written.
    pub written: u64,
    /// How many have no timestamp, and were left out.
    pub untimed: u64,
    /// Whether rows had to be put in time order.
    pub were_sorted: bool,
    /// Whether times are too far from the start to keep their nanoseconds.
    pub were_rounded: bool,
}

/// A data group that is still to be written.
struct DataGroup {
    channel_group: Link,
    records: Link,
}

/// An MF4 file that is being written. The same calls give the same bytes.
pub struct Writer<'a> {
    blocks: Blocks<'a>,
    start: Start,
    groups: Vec<DataGroup>,
    group_names: NamePool,
    events: EventList,
}

impl<'a> Writer<'a> {
    /// Starts a file whose times count from about `start`, in nanoseconds since 1970.
    ///
    /// `header` is what [`finish`](Self::finish) will return, or else [`HEADER_LEN`](super::HEADER_LEN) bytes
    /// that the caller overwrites with it.
    pub fn new(out: &'a mut dyn Write, header: &[u8], start: i64) -> Self {
        Self {
            blocks: Blocks::new(out, header),
            start: Start::at_or_before(start),
            groups: Vec::new(),
            group_names: NamePool::case_sensitive(),
            events: EventList::default(),
        }
    }

    /// Begins a table. `scratch` is a free path for a temporary file, which is gone once the table is.
    pub fn start_table(&self, table: Table, scratch: PathBuf) -> io::Result<TableRecords> {
        TableRecords::new(table, self.start, scratch)
    }

    /// Writes a channel group for each sender of a table that has been given all its rows.
    pub fn finish_table(&mut self, mut all: TableRecords) -> io::Result<TimeFindings> {
        let mut findings = TimeFindings {
            untimed: all.untimed_rows,
            were_rounded: all.has_rounded_times,
            ..Default::default()
        };
        let senders = std::mem::take(&mut all.senders);
        let has_several = senders.values().map(BTreeMap::len).sum::<usize>() > 1;
        for (can_channel, on_channel) in senders {
            for (address, mut own) in on_channel {
                findings.written += own.count;
                findings.were_sorted |= own.steps_back;
                let records = self.blocks.data(own.byte_len(), |out| own.write(&mut all.spill, out))?;

                let addresses: String =
                    address.iter().flatten().map(|each| format!(".0x{each:02X}")).collect();
                let sender = format!("{can_channel}{addresses}");
                let mut name = format!("{}.{}", all.table.source, all.table.name);
                if has_several {
                    name = format!("{name}.{sender}");
                }
                let channel_group = self.add_channel_group(&all, &name, &sender, own.count);
                self.groups.push(DataGroup { channel_group, records });
            }
        }
        Ok(findings)
    }

    fn add_channel_group(&mut self, table: &TableRecords, name: &str, sender: &str, count: u64) -> Link {
        let blocks = &mut self.blocks;
        let source_comment = NIL;
        let source_links = [blocks.text(&table.table.source), blocks.text(sender), source_comment];
        let source = blocks.add(b"##SI", &source_links, &[SOURCE_IS_ECU, BUS_IS_CAN]);
        let channels = table.channels();
        let first_channel = channels.iter().rfold(NIL, |next, channel| channel.write(blocks, next, source));

        let next_group = NIL;
        let name = blocks.text(&self.group_names.claim(name));
        let reductions = NIL;
        let comment = blocks.comment("CGcomment", &table.table.comment);
        let mut data = 0u64.to_le_bytes().to_vec(); // the record ID
        data.extend(count.to_le_bytes());
        data.extend([0; 8]); // no flags, no separator of paths, and reserved bytes
        data.extend((table.values_len as u32).to_le_bytes());
        data.extend((table.invalidation_len as u32).to_le_bytes());
        blocks.add(b"##CG", &[next_group, first_channel, name, source, reductions, comment], &data)
    }

    /// Adds rows of the table of events to the file and to `findings`. No table may follow.
    pub fn add_events(&mut self, batch: &RecordBatch, findings: &mut TimeFindings) -> io::Result<()> {
        let times = time::nanoseconds(named(batch, "timestamp")?)?;
        let sources = Texts::of(named(batch, "source")?)?;
        let kinds = Texts::of(named(batch, "kind")?)?;
        let details = Texts::of(named(batch, "detail")?)?;
        for (row, time) in times.iter().enumerate() {
            let Some(time) = time else {
                findings.untimed += 1;
                continue;
            };
            let [source, kind, detail] =
                [&sources, &kinds, &details].map(|texts| texts.get(row).unwrap_or(""));
            let offset = self.start.nanoseconds_until(time);
            self.events.add(&mut self.blocks, offset, kind, &format!("{source}: {detail}"))?;
            findings.written += 1;
        }
        Ok(())
    }

    /// Ends the file, and returns the header with which it must start.
    pub fn finish(mut self, comment: &str) -> io::Result<Vec<u8>> {
        let first_data_group = self.groups.iter().rfold(NIL, |next, group| {
            let comment = NIL;
            self.blocks.add(b"##DG", &[next, group.channel_group, group.records, comment], &[RECORD_ID_LEN])
        });
        let contents = Contents { first_data_group, first_event: self.events.first };
        let header = header::write(&mut self.blocks, self.start, comment, &contents);
        self.blocks.flush()?;
        Ok(header)
    }
}
