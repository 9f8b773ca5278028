//! Layout files: TOML to a checked [`Layout`](crate::Layout).
//!
//! `syntax` is the file as written. `model` builds the layout from it, with `frames` and `tables`. The first
//! `mistake` ends the work.

mod claims;
mod counters;
mod frames;
mod mistake;
mod model;
mod signals;
mod syntax;
mod tables;
