//! The transport protocols, from a log's text to the tables.

mod decoded;
mod limits;
mod random;
mod senders;
