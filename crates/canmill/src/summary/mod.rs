//! The content of `summary.json`: as it is written, and as it is read back.

mod columns;
mod content;
mod stored;
mod value_tables;

pub use columns::{ColumnSummary, describe_columns, schema_of};
pub use content::{
    Checksums, FILE_NAME, FORMAT_VERSION, GENERATOR, LogSummary, OptionsSummary, SourceSummary, Summary,
    UnmatchedId, id_text,
};
pub use stored::{StoredSummary, Unreadable, is_output};
pub use value_tables::physical_value_tables;
