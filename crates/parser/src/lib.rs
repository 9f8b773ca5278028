//! Reads candump, ASC and BLF logs into batches of CAN frames.

mod frame;

pub use frame::{Batch, Direction, Flags, Frame, Kind};
