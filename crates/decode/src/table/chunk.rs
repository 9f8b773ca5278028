//! Finished stretches of tables, as the decoder hands them out.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray, TimestampMicrosecondArray, TimestampNanosecondArray};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef, TimeUnit};
use arrow::error::ArrowError;
use canmill_frame::Frame;
use rayon::prelude::*;

use super::extract::Sheet;
use super::{Buffer, Computed, Heading, time_field};
use crate::events::Event;

/// Consecutive rows of one table. Each column is made when it is asked for, by the thread that asks.
pub struct Chunk {
    heading: Heading,
    body: Body,
}

enum Body {
    Raw(Sheet),
    Made(Vec<ArrayRef>),
}

impl Chunk {
    /// The source's name, or `None` for the events.
    pub fn source(&self) -> Option<&str> {
        self.heading.source.as_deref()
    }

    /// The table's name.
    pub fn table(&self) -> &str {
        &self.heading.table
    }

    /// The table's schema.
    pub fn schema(&self) -> &SchemaRef {
        &self.heading.schema
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match &self.body {
            Body::Raw(sheet) => sheet.len(),
            Body::Made(columns) => columns[0].len(),
        }
    }

    /// One column. If `compact`, it may come as a dictionary with 16-bit keys over the field's type.
    pub fn column(&self, index: usize, compact: bool) -> ArrayRef {
        match &self.body {
            Body::Raw(sheet) => sheet.column(index, compact),
            Body::Made(columns) => columns[index].clone(),
        }
    }

    /// All columns, made in parallel.
    pub fn to_batch(&self) -> Result<RecordBatch, ArrowError> {
        let columns =
            (0..self.schema().fields().len()).into_par_iter().map(|index| self.column(index, false));
        RecordBatch::try_new(self.schema().clone(), columns.collect())
    }
}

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

/// Turns rows into chunks, leaves out what the options do not want, and counts the rest.
#[derive(Default)]
pub struct Outbox {
    pub chunks: Vec<Chunk>,
    pub channels: Arc<[String]>,
    /// The times to keep; all, if `None`.
    pub window: Option<Range<i64>>,
    /// Rows by source and table.
    pub rows: BTreeMap<Arc<str>, BTreeMap<String, u64>>,
    pub events: BTreeMap<&'static str, u64>,
}

impl Outbox {
    fn keeps(&self, time: i64) -> bool {
        self.window.as_ref().is_none_or(|window| window.contains(&time))
    }

    fn add(&mut self, heading: &Heading, body: Body) {
        let chunk = Chunk { heading: heading.clone(), body };
        if let Some(source) = heading.source.clone().filter(|_| heading.wanted && chunk.rows() > 0) {
            *self.rows.entry(source).or_default().entry(chunk.table().into()).or_default() +=
                chunk.rows() as u64;
            self.chunks.push(chunk);
        }
    }

    /// Takes a table's rows.
    pub fn take_rows(&mut self, buffer: &mut Buffer, busy: bool) {
        let mut rows = buffer.take(busy);
        if let Some(window) = &self.window {
            rows = rows.within(&buffer.plan.shape, window);
        }
        self.add(
            &buffer.plan.heading,
            Body::Raw(Sheet::new(buffer.plan.clone(), rows, self.channels.clone())),
        );
    }

    pub fn take_computed(&mut self, table: &mut Computed) {
        table.rows.retain(|(at, ..)| self.keeps(at.time));
        table.rows.sort_by_key(|(at, ..)| at.seq);
        self.add(&table.heading, Body::Made(table.columns(&self.channels)));
        table.rows.clear();
    }

    /// Takes the events. Their chunk is given even if empty, since the table is always written.
    pub fn take_events(&mut self, mut events: Vec<Event>, microseconds: bool) {
        events.retain(|event| self.keeps(event.at.time));
        events.sort_by_key(|event| event.at.seq);
        events.iter().for_each(|event| *self.events.entry(event.kind.name()).or_default() += 1);
        let mut fields = vec![time_field(microseconds)];
        fields.extend(["source", "kind", "detail"].map(|name| Field::new(name, DataType::Utf8, true)));
        let text = |get: fn(&Event) -> &str| {
            Arc::new(StringArray::from_iter_values(events.iter().map(get))) as ArrayRef
        };
        let columns = vec![
            timestamps(events.iter().map(|event| event.at.time).collect(), fields[0].data_type()),
            text(|event| &event.source),
            text(|event| event.kind.name()),
            text(|event| &event.detail),
        ];
        let heading = Heading {
            source: None,
            table: "events".into(),
            schema: Arc::new(Schema::new(fields)),
            wanted: true,
        };
        self.chunks.push(Chunk { heading, body: Body::Made(columns) });
    }
}
