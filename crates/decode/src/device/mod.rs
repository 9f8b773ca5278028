//! One device while a recording is decoded. It shares no state with another device.

mod background;
mod lane;
mod merge;
mod results;
mod routes;
mod state;
mod watch;

pub use state::DeviceState;
