//! Turns rows into chunks, leaves out what the options do not want, and counts the rest.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};

use super::chunk::{Chunk, Contents, Later};
use super::computed::Computed;
use super::extract::RawTable;
use super::fields::Heading;
use super::records::Records;
use super::rows::{Buffer, RawRows};
use super::time::{time_field, timestamps};
use crate::events::Event;

/// The columns of the events table.
pub fn events_schema(microseconds: bool) -> SchemaRef {
    let mut fields = vec![time_field(microseconds)];
    fields.extend(["source", "kind", "detail"].map(|name| Field::new(name, DataType::Utf8, true)));
    Arc::new(Schema::new(fields))
}

#[derive(Default)]
pub struct Outbox {
    pub chunks: Vec<Chunk>,
    /// The names of the recording's channels, by their numbers. It only grows.
    pub channels: Arc<[String]>,
    /// The times to keep; all, if `None`.
    pub window: Option<Range<i64>>,
    /// Rows by source and table.
    pub rows: BTreeMap<Arc<str>, BTreeMap<String, u64>>,
    /// Events by kind.
    pub events: BTreeMap<&'static str, u64>,
}

impl Outbox {
    fn keeps(&self, time: i64) -> bool {
        self.window.as_ref().is_none_or(|window| window.contains(&time))
    }

    fn add(&mut self, heading: &Heading, body: Contents) {
        let chunk = Chunk { heading: heading.clone(), body };
        if let Some(source) = heading.source.clone().filter(|_| heading.wanted && chunk.rows() > 0) {
            *self.rows.entry(source).or_default().entry(chunk.table().into()).or_default() +=
                chunk.rows() as u64;
            self.chunks.push(chunk);
        }
    }

    /// Takes a table's rows. `busy` is as for [`Buffer::take`].
    pub fn take_rows(&mut self, buffer: &mut Buffer, busy: bool) {
        let plan = buffer.plan.clone();
        let mut count = buffer.len();
        let mut rows: Box<dyn FnOnce() -> RawRows + Send> = if let Some(records) = &mut buffer.records {
            let records = std::mem::replace(records, Records::new(&plan.shape));
            Box::new(move || records.into_rows())
        } else if buffer.blocks.len() > 0 {
            let blocks = std::mem::take(&mut buffer.blocks);
            let plan = plan.clone();
            Box::new(move || blocks.into_rows(&plan.shape))
        } else {
            let rows = buffer.take(busy);
            count = rows.len();
            Box::new(move || rows)
        };
        if let Some(window) = &self.window {
            let within = rows().within(&plan.shape, window);
            count = within.len();
            rows = Box::new(move || within);
        }
        let channels = self.channels.clone();
        let null_counts = buffer.null_counts.clone();
        let raw = Later::new(count, move || RawTable::new(plan, rows(), channels, null_counts));
        self.add(&buffer.plan.heading, Contents::Raw(raw));
    }

    /// Takes a table's rows but for the last `keep`.
    pub fn take_computed(&mut self, table: &mut Computed, keep: usize) {
        // Sorting would take room for half of them first.
        if !table.rows.is_sorted_by_key(|row| row.at.seq) {
            table.rows.sort_by_key(|row| row.at.seq);
        }
        let kept = table.rows.split_off(table.rows.len() - keep);
        table.rows.retain(|row| self.keeps(row.at.time));
        let columns = table.take_columns(self.channels.clone());
        self.add(&table.heading, Contents::Made(columns));
        kept.into_iter().for_each(|row| table.push(row));
    }

    /// Takes the events. Their chunk is given even if empty, since the table is always written.
    pub fn take_events(&mut self, mut events: Vec<Event>, microseconds: bool) {
        events.retain(|event| self.keeps(event.at.time));
        events.sort_by_key(|event| event.at.seq);
        events.iter().for_each(|event| *self.events.entry(event.kind.name()).or_default() += 1);
        let schema = events_schema(microseconds);
        let text = |get: fn(&Event) -> &str| {
            Arc::new(StringArray::from_iter_values(events.iter().map(get))) as ArrayRef
        };
        let columns = vec![
            timestamps(events.iter().map(|event| event.at.time).collect(), schema.field(0).data_type()),
            text(|event| &event.source),
            text(|event| event.kind.name()),
            text(|event| &event.detail),
        ];
        let heading = Heading { source: None, table: "events".into(), schema, wanted: true };
        self.chunks.push(Chunk { heading, body: Contents::Made(Later::new(events.len(), move || columns)) });
    }
}
