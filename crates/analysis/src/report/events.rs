//! The log's events: all of them counted, and as many kept as a page can show.

use std::collections::BTreeMap;

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::DataType;

use super::html::clip;
use crate::catalog::TIMESTAMP;
use crate::tables::check_cancelled;
use crate::timeline::nanoseconds;
use crate::{BoxError, Error, Tables};

/// For each source and kind, so that a chattering flag does not push out the one reset.
const KEPT_OF_A_KIND: u64 = 200;
const KEPT_BYTES: usize = 200_000;

pub struct Event {
    pub time: Option<i64>,
    pub source: String,
    pub kind: String,
    pub detail: String,
}

#[derive(Default)]
pub struct Events {
    /// In time order.
    pub kept: Vec<Event>,
    /// By source and kind.
    pub counts: BTreeMap<(String, String), u64>,
}

impl Events {
    pub fn read(tables: &dyn Tables) -> Result<Self, Error> {
        check_cancelled(tables)?;
        let events = tables.events().and_then(|batches| Self::from_batches(&batches));
        events.map_err(|cause| Error::Read { table: "events".to_owned(), cause })
    }

    pub fn total(&self) -> u64 {
        self.counts.values().sum()
    }

    fn from_batches(batches: &[RecordBatch]) -> Result<Self, BoxError> {
        let mut counts = BTreeMap::new();
        let mut ranked = Vec::new();
        for batch in batches {
            let column =
                |name| batch.column_by_name(name).ok_or_else(|| format!("column `{name}` is missing"));
            let times = nanoseconds(column(TIMESTAMP)?)?;
            let mut texts = Vec::new();
            for name in ["source", "kind", "detail"] {
                texts.push(cast(column(name)?, &DataType::Utf8)?.as_string::<i32>().clone());
            }
            for (row, time) in times.iter().enumerate() {
                let text = |index: usize| {
                    clip(if texts[index].is_valid(row) { texts[index].value(row) } else { "" })
                };
                let count = counts.entry((text(0), text(1))).or_insert(0);
                *count += 1;
                if *count <= KEPT_OF_A_KIND {
                    ranked.push((*count, Event { time, source: text(0), kind: text(1), detail: text(2) }));
                }
            }
        }
        // The first of every kind goes in before the second of any.
        ranked.sort_by_key(|(rank, _)| *rank);
        let mut bytes = 0;
        let fits = |event: &Event| {
            bytes += 150 + event.source.len() + event.kind.len() + event.detail.len();
            bytes <= KEPT_BYTES
        };
        let mut kept: Vec<Event> = ranked.into_iter().map(|(_, event)| event).take_while(fits).collect();
        kept.sort_by_key(|event| event.time);
        Ok(Self { kept, counts })
    }
}
