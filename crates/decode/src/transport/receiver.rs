//! What the transport protocols find, and whom they tell.

use std::fmt;

use canmill_layout::CanId;

use crate::message::{Message, Stamp};

pub const MIB: usize = 1 << 20;
/// The longest message. ETP could carry 111 MiB and ISO-TP 4 GiB.
pub const MAX_MESSAGE_BYTES: usize = canmill_frame::MAX_MESSAGE_LEN;

/// A protocol that carries a message in several frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Transport {
    /// J1939's broadcast (BAM).
    Bam,
    /// J1939's connection to one node (RTS/CTS).
    RtsCts,
    /// The extended transport protocol of ISO 11783.
    Etp,
    /// NMEA 2000's fast packets.
    FastPacket,
    /// ISO 15765-2.
    IsoTp,
}

impl Transport {
    /// Its name in messages and in the answer of `inspect`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bam => "J1939 BAM",
            Self::RtsCts => "J1939 RTS/CTS",
            Self::Etp => "J1939 ETP",
            Self::FastPacket => "fast packet",
            Self::IsoTp => "ISO-TP",
        }
    }

    /// Whether its frames have IDs of their own, and name the message's PGN.
    pub fn is_j1939(self) -> bool {
        matches!(self, Self::Bam | Self::RtsCts | Self::Etp)
    }
}

/// Where and how a message began.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// Its first frame.
    pub at: Stamp,
    pub channel: u8,
    /// The ID that it would have in one frame.
    pub id: CanId,
    pub transport: Transport,
    /// The first byte of each frame, under ISO-TP's extended addressing.
    pub address: Option<u8>,
    /// The node that it is sent to. A J1939 connection has one even if its PGN has none.
    pub destination: Option<u8>,
}

impl Origin {
    /// The message that starts with this frame.
    pub fn of(frame: &Message, transport: Transport) -> Self {
        let Message { at, channel, id, .. } = *frame;
        let destination = id.destination_address().filter(|_| id.is_extended());
        Self { at, channel, id, transport, address: None, destination }
    }

    pub fn message<'a>(&self, payload: &'a [u8]) -> Message<'a> {
        Message { at: self.at, id: self.id, channel: self.channel, remote: false, payload }
    }
}

/// Why a message is not whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    NoFirstFrame,
    FrameMissing,
    FrameTooShort,
    Replaced,
    Aborted,
    TimedOut,
    Overdue,
    LoggerLostFrames,
    EndOfLog,
    TooLong,
    TooManyOpen,
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::NoFirstFrame => "its first frame is missing",
            Self::FrameMissing => "a frame is missing or out of order",
            Self::FrameTooShort => "a frame has the wrong length",
            Self::Replaced => "the next message began",
            Self::Aborted => "it was aborted",
            Self::TimedOut => "it timed out",
            Self::Overdue => "it paused until the next message was due, so the rest may be that one's",
            Self::LoggerLostFrames => "the logger lost frames",
            Self::EndOfLog => "the log ends",
            Self::TooLong => return write!(formatter, "it is longer than {} MiB", MAX_MESSAGE_BYTES / MIB),
            Self::TooManyOpen => "too many transfers were open at once",
        })
    }
}

/// What one frame was to its protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A whole message.
    Single,
    /// The start of a longer one.
    First,
    /// The frame that an open message was waiting for.
    Next,
    /// A later frame of a message that is not open.
    Stray,
    /// Flow control, or a frame that was logged twice.
    Other,
    /// No frame of this protocol.
    Invalid,
}

/// Gets each message exactly once: whole, or as incomplete. They come in the order in which they end.
pub trait Receiver {
    fn whole(&mut self, origin: &Origin, payload: &[u8]);

    /// `progress` is the bytes that came and the bytes that were announced, if its first frame came.
    fn incomplete(&mut self, origin: &Origin, cause: Cause, progress: Option<(usize, usize)>);
}
