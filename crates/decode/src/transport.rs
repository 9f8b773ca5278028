//! The stage between frames and routing, where a transport protocol puts a message together from fragments.
//!
//! Only the IDs that a transport asks for come here, so single frames pass at no cost.

use canmill_layout::CanId;

/// A protocol that carries a message in several frames. One value serves any number of recordings.
pub trait Transport: Send + Sync {
    /// The most bytes in one of its messages. Rows make room for the signals in that many.
    fn longest_message(&self) -> usize;

    /// Whether data frames with this ID may be its fragments. It is asked when the ID first comes on a
    /// channel, and must always give the same answer. The first transport that says yes gets the ID.
    fn carries(&self, channel: &str, id: CanId) -> bool;

    /// Fresh state for one channel of one recording.
    fn reassembler(&self) -> Box<dyn Reassembler>;
}

/// A transport's open connections on one channel. It shares nothing with another channel's.
pub trait Reassembler: Send {
    /// Takes each data frame on the transport's IDs once, in log order and across the parts of a recording.
    /// `time` is in nanoseconds, as a frame's.
    fn take(&mut self, time: i64, id: CanId, payload: &[u8]) -> Reassembly<'_>;
}

/// What a frame turned out to be.
pub enum Reassembly<'a> {
    /// A message by itself. It is routed as it is.
    Single,
    /// A fragment. It counts as decoded, and is never routed.
    Fragment,
    /// The last fragment. The whole message is routed in its place, and counts as this one frame.
    Complete {
        /// The time that its row gets.
        time: i64,
        /// The ID that it is routed by.
        id: CanId,
        /// At most [`Transport::longest_message`] bytes.
        payload: &'a [u8],
    },
}
