//! Tables: raw rows as they are gathered, and the Arrow columns made from them.

mod chunk;
mod computed;
mod convert;
mod extract;
mod fields;
mod plan;
mod rows;

pub use chunk::{Chunk, Outbox};
pub use computed::{Computed, Value};
pub use convert::Scale;
pub use fields::{Heading, described, time_field};
pub use plan::Plan;
pub use rows::Buffer;
