//! Transport protocols, which carry one message in several frames.
//!
//! Each protocol's module reads its frames and drives a `connection`, which is the same for all. `connections`
//! holds those within limits. Nothing in a frame says that it is a fragment, so `probe` judges an ID by its
//! first frames. These modules know nothing of tables: they give what they find to a [`Receiver`].

mod connection;
mod connections;
pub mod fast_packet;
pub mod iso_tp;
pub mod j1939;
pub mod probe;
mod receiver;
mod rhythm;

pub use connections::Connections;
pub use receiver::{Cause, Origin, Receiver, Role, Transport};
