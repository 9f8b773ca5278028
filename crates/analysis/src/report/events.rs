//! The log's events: all of them counted, and as many kept as a page can show.

use std::collections::BTreeMap;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use canmill_frame::SortSeldom;

use super::html::clip;
use crate::catalog::TIMESTAMP;
use crate::error::{BoxError, Error};
use crate::rows::nanoseconds;
use crate::tables::{Tables, check_cancelled};

/// For each source and kind, so that a chattering flag does not push out the one reset.
const KEPT_OF_A_KIND: u64 = 200;
/// What the kept events may take of the page.
const KEPT_BYTES: usize = 200_000;
/// What an event takes of the page beside its own text.
const MARKUP_BYTES_PER_EVENT: usize = 150;
/// The kind of event with which a fault begins.
const FAULT_SET: &str = "fault_set";

pub struct ListedEvent {
    pub time: Option<i64>,
    pub source: String,
    pub kind: String,
    pub detail: String,
}

pub struct EventList {
    /// In time order.
    pub kept: Vec<ListedEvent>,
    /// Every event, kept or not, counted by source and kind.
    pub counts: BTreeMap<(String, String), u64>,
}

impl EventList {
    pub fn read(tables: &dyn Tables) -> Result<Self, Error> {
        check_cancelled(tables)?;
        let events = tables.events().and_then(|batches| Self::from_batches(&batches));
        events.map_err(|cause| Error::Read { table: "events".to_owned(), cause })
    }

    pub fn total(&self) -> u64 {
        self.counts.values().sum()
    }

    pub fn faults(&self) -> u64 {
        self.counts.iter().filter(|((_, kind), _)| kind == FAULT_SET).map(|(_, count)| count).sum()
    }

    fn from_batches(batches: &[RecordBatch]) -> Result<Self, BoxError> {
        let mut counts = BTreeMap::new();
        // Each event with its rank: 1 for the first of its source and kind, 2 for the second.
        let mut ranked = Vec::new();
        for batch in batches {
            let times = nanoseconds(column(batch, TIMESTAMP)?)?;
            let sources = text_column(batch, "source")?;
            let kinds = text_column(batch, "kind")?;
            let details = text_column(batch, "detail")?;
            for (row, time) in times.iter().enumerate() {
                let text =
                    |column: &StringArray| clip(if column.is_valid(row) { column.value(row) } else { "" });
                let count = counts.entry((text(&sources), text(&kinds))).or_insert(0);
                *count += 1;
                if *count <= KEPT_OF_A_KIND {
                    let event = ListedEvent {
                        time,
                        source: text(&sources),
                        kind: text(&kinds),
                        detail: text(&details),
                    };
                    ranked.push((*count, event));
                }
            }
        }
        // The first of every kind goes in before the second of any.
        ranked.sort_seldom_by_key(|(rank, _)| *rank);
        let mut bytes = 0;
        let fits = |event: &ListedEvent| {
            bytes += MARKUP_BYTES_PER_EVENT + event.source.len() + event.kind.len() + event.detail.len();
            bytes <= KEPT_BYTES
        };
        let mut kept: Vec<_> = ranked.into_iter().map(|(_, event)| event).take_while(fits).collect();
        kept.sort_seldom_by_key(|event| event.time);
        Ok(Self { kept, counts })
    }
}

fn column<'a>(batch: &'a RecordBatch, name: &str) -> Result<&'a ArrayRef, BoxError> {
    Ok(batch.column_by_name(name).ok_or_else(|| format!("column `{name}` is missing"))?)
}

fn text_column(batch: &RecordBatch, name: &str) -> Result<StringArray, BoxError> {
    Ok(cast(column(batch, name)?, &DataType::Utf8)?.as_string().clone())
}
