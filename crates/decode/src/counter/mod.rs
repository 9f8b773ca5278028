//! What runs from row to row: gaps, the device's clock, and counters that wrap.
//!
//! The [`Tracker`] takes finished rows. For each, `row_times` works out how much time has passed, and each
//! counter's `odometer` how far it has gone in that time.

mod clock;
mod elapsed;
mod meter;
mod odometer;
mod plain;
mod reading;
mod rhythm;
mod row_times;
mod sample;
mod steps;
mod tracker;
mod travel;

pub use clock::DeviceClock;
pub use meter::Meter;
pub use sample::{LoggedInterval, Sample};
pub use tracker::Tracker;
