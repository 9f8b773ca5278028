//! What is done with a whole database besides decoding: checking, comparing and merging.

mod difference;
mod facts;
mod finding;
mod matching;
mod merge;
mod mistakes;
mod parameter_groups;
mod unique;

pub use difference::{Change, Difference};
pub use finding::{Finding, Severity};
pub use merge::{IdClash, Merger};
