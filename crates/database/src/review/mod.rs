//! What is done with a whole database besides decoding: checking, comparing and merging.

mod difference;
mod facts;
mod matching;
mod merge;
mod mistakes;
mod parameter_groups;

pub use difference::{Change, Difference, differences};
pub use merge::{IdClash, Merger};
pub use mistakes::mistakes;
