//! What can go wrong, and the limit that it names.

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
