//! What the readers of ARXML, KCD and SYM share: gathering messages and signals into a `Database`.

mod messages;
mod signal_list;
pub mod signals;
pub mod start_bits;

pub use messages::{Gathering, can_id};
pub use signal_list::SignalList;
