//! The stage before routing, in which fragments become messages.
//!
//! An ID whose frames may be fragments gets a `tap` when it first comes. All other frames pass this stage by.
//! A tap holds its first frames until there is a `verdict` on them, and then gives them to their transport.
//! `delivery` takes what comes out to the tables, the diagnostics and the events.

mod delivery;
mod survey;
mod tap;
mod taps;
mod verdict;

pub use delivery::Outlets;
pub use survey::TransportOutcome;
pub use taps::{Passage, Reassembly};
