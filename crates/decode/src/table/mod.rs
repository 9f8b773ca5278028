//! Tables: raw rows as they are gathered, and the Arrow columns made from them.

mod bit_field;
mod blocks;
mod chunk;
mod coded;
mod computed;
mod convert;
mod extract;
mod fields;
mod null_counts;
mod outbox;
mod plan;
mod records;
mod rows;
mod shape;
mod time;

pub use bit_field::BitField;
pub use blocks::Blocks;
pub use chunk::Chunk;
pub use coded::Coded;
pub use computed::{Computed, ComputedCell, ComputedRow};
pub use convert::Scale;
pub use fields::{described, destination_address_field, source_address_field};
pub use null_counts::NullCounts;
pub use outbox::{Outbox, events_schema};
pub use plan::TablePlan;
pub use records::{Records, RowHead, WordHead};
pub use rows::{Buffer, NULL, RawRows};
pub use shape::{CLOCK_CELL, Shape, estimated_cell, total_cell};
pub use time::time_field;
