//! One device while a recording is decoded. It shares no state with another device.

mod lane;
mod merge;
mod queue;
mod results;
mod routes;
mod state;
mod watch;

pub use state::DeviceState;
