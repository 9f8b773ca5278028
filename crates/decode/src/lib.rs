//! Decodes batches of CAN frames into Arrow tables and events.
//!
//! A [`Setup`] holds the [`Source`]s to decode and serves any number of logs. A [`Decoder`] takes one
//! recording's batches in order. It only sorts raw payloads into rows and follows state, which is cheap.
//! The [`Chunk`]s that it hands out turn those rows into columns on whichever threads ask for them.
//!
//! ```
//! use canmill_decode::{Decoder, Options, Setup, Source};
//! use canmill_layout::Layout;
//! use canmill_parser::{Batch, Flags, Frame};
//!
//! let (layout, _) = Layout::from_dbc("BO_ 16 Wheel: 1 X\n SG_ Speed : 0|8@1+ (0.5,0) [0|0] \"m/s\" X")?;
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

mod counter;
mod decoder;
mod detect;
mod device;
mod events;
mod message;
mod outcome;
mod pace;
mod protocol;
mod router;
mod setup;
mod stream;
mod table;

pub use decoder::Decoder;
pub use outcome::{CounterOutcome, FrameCounts, IdOutcome, Outcome, SourceOutcome};
pub use setup::{Moment, Options, Setup, SignalFilter, Source, TableInfo};
pub use table::{Chunk, time_field};

/// The most pairs of channel and ID in one recording. A vehicle has a few thousand.
pub const MAX_IDS: usize = 1 << 18;

/// Why sources cannot be decoded together, or a recording cannot be decoded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sources claim one ID on one channel.
    #[error("`{first}` and `{second}` both claim ID {id} on {channel}")]
    Conflict {
        /// One source's name.
        first: String,
        /// The other's.
        second: String,
        /// The ID.
        id: canmill_layout::CanId,
        /// The channel, in words.
        channel: String,
    },
    /// Two sources have one name.
    #[error("two sources are named `{0}`")]
    SameName(String),
    /// The recording has more than [`MAX_IDS`] IDs.
    #[error("frame {0}: more than the limit of {MAX_IDS} distinct IDs")]
    TooManyIds(u64),
    /// The joined logs have more than 256 channels.
    #[error("more than the limit of 256 channels")]
    TooManyChannels,
}
