//! Decodes batches of CAN frames into Arrow tables and events.
//!
//! A [`Setup`] holds the [`Source`]s to decode and serves any number of logs. A [`Decoder`] takes one
//! recording's batches in order. It only sorts raw payloads into rows and follows state, which is cheap.
//! The [`Chunk`]s that it hands out turn those rows into columns on whichever threads ask for them.
//!
//! ```
//! use canmill_decode::{Decoder, Options, Setup, Source};
//! use canmill_layout::Database;
//! use canmill_frame::{Batch, Flags, Frame};
//!
//! let dbc = b"BO_ 16 Wheel: 1 X\n SG_ Speed : 0|8@1+ (0.5,0) [0|0] \"m/s\" X";
//! let (layout, _) = Database::from_dbc(dbc)?.into_layout(Default::default());
//! let setup = Setup::new(vec![Source::Dbc { name: "car".into(), layout, channels: vec![] }], Options::default())?;
//! let mut batch = Batch::new(vec!["can0".into()]);
//! batch.push(Frame::new(0, 0, 16, Flags::NONE, 1), &[25]);
//!
//! let mut decoder = Decoder::new(&setup);
//! decoder.push(&batch)?;
//! let (chunks, outcome) = decoder.finish();
//! assert_eq!(chunks[0].to_batch()?.schema().field(2).name(), "Speed");
//! assert_eq!(outcome.frames.decoded, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is a part of `canmill`, whose API is the stable one.

#![forbid(unsafe_code)]

pub mod census;
mod claims;
mod counter;
mod decoder;
mod detector;
mod device;
mod diagnostics;
mod error;
mod events;
mod families;
mod family;
mod field;
mod held;
mod ids;
mod message;
mod message_table;
mod options;
mod outcome;
mod pace;
mod protocol;
mod queue;
mod reassembly;
mod router;
mod setup;
mod short_cuts;
mod source;
mod statistics;
mod stream;
mod table;
mod traffic;
mod transport;
mod warning;

pub use decoder::Decoder;
pub use error::{Error, MAX_IDS};
pub use options::{Moment, Options, SignalFilter};
pub use outcome::{CounterOutcome, FrameCounts, IdOutcome, Outcome, SourceOutcome};
pub use reassembly::TransportOutcome;
pub use setup::{Setup, TableInfo};
pub use source::Source;
pub use table::{Chunk, Coded, NullCounts, Scale, events_schema, time_field};
pub use transport::Transport;
pub use warning::Warning;

/// The built-in models.
pub mod builtin {
    pub use crate::families::{all, find};
}
