//! The ordered step: every frame of a recording passes here once, in log order.
//!
//! Whatever is decided from time to time (what to hand out, which devices are there) is decided at
//! checkpoints a fixed number of frames apart. So nothing depends on where a batch or a file ends.
//! The devices do most of their work on other threads, from one checkpoint to a later one.
//!
//! `state` has the decoder's fields, and each other module one of its jobs.

mod account;
mod adopt;
mod devices;
mod flush;
mod hints;
mod intake;
mod overlap;
mod plain;
mod route;
mod state;

pub use state::Decoder;
