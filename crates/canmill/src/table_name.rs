//! Which table of a recording a chunk belongs to.

use canmill_decode::Chunk;

/// The name of the table of events, and the stem of its file.
pub const EVENTS: &str = "events";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TableName {
    Events,
    Signals { source: String, table: String },
}

impl TableName {
    pub fn signals(source: &str, table: &str) -> Self {
        Self::Signals { source: source.into(), table: table.into() }
    }

    pub fn of(chunk: &Chunk) -> Self {
        chunk.source().map_or(Self::Events, |source| Self::signals(source, chunk.table()))
    }
}
