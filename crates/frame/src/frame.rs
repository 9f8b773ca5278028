//! One CAN frame.

use crate::length::MAX_CLASSIC_LEN;

/// What a frame is on the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A frame that carries a payload.
    Data,
    /// A request for the frame with this ID.
    Remote,
    /// An error frame.
    Error,
}

/// Which way a frame went, as the logger saw it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Received.
    Rx,
    /// Sent by the logger's own node.
    Tx,
}

/// The one-bit facts of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    /// A classic data frame with a standard ID and no known direction.
    pub const NONE: Self = Self(0);
    /// The ID has 29 bits.
    pub const EXTENDED: Self = Self(1);
    /// A remote frame.
    pub const REMOTE: Self = Self(1 << 1);
    /// An error frame.
    pub const ERROR: Self = Self(1 << 2);
    /// A CAN FD frame.
    pub const FD: Self = Self(1 << 3);
    /// CAN FD: the bit rate was switched.
    pub const BRS: Self = Self(1 << 4);
    /// CAN FD: the sender was error passive.
    pub const ESI: Self = Self(1 << 5);
    /// Received.
    pub const RX: Self = Self(1 << 6);
    /// Sent.
    pub const TX: Self = Self(1 << 7);

    /// Whether any of `other`'s flags is set.
    #[inline]
    pub const fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The flags as one byte, for use in a key.
    #[inline]
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// These flags, or none if `condition` is false.
    #[inline]
    pub const fn when(self, condition: bool) -> Self {
        Self(self.0 * condition as u8)
    }
}

impl std::ops::BitOr for Flags {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// One frame, in 24 bytes. Its payload is read through [`Batch::payload`](crate::Batch::payload).
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// Nanoseconds since 1970-01-01 UTC, or [`Frame::NO_TIME`].
    pub time: i64,
    /// The identifier, without flag bits.
    pub id: u32,
    /// An index into [`Batch::channels`](crate::Batch::channels).
    pub channel: u8,
    /// Its kind, format and direction.
    pub flags: Flags,
    /// The length code on the wire, 0 to 15.
    pub dlc: u8,
    pub(crate) len: u8,
    /// A payload of up to 8 bytes, padded with zeros; else its offset in the batch, little-endian.
    pub(crate) inline: [u8; 8],
}

impl Frame {
    /// The time of a frame in a log that has none.
    pub const NO_TIME: i64 = i64::MIN;

    /// A frame whose payload [`Batch::push`](crate::Batch::push) will supply.
    #[inline]
    pub fn new(time: i64, channel: u8, id: u32, flags: Flags, dlc: u8) -> Self {
        Self { time, id, channel, flags, dlc, len: 0, inline: [0; 8] }
    }

    /// Whether it is a data, remote or error frame.
    #[inline]
    pub fn kind(&self) -> Kind {
        if self.flags.has(Flags::ERROR) {
            Kind::Error
        } else if self.flags.has(Flags::REMOTE) {
            Kind::Remote
        } else {
            Kind::Data
        }
    }

    /// Its direction, if the log gives one.
    #[inline]
    pub fn direction(&self) -> Option<Direction> {
        if self.flags.has(Flags::TX) {
            Some(Direction::Tx)
        } else {
            self.flags.has(Flags::RX).then_some(Direction::Rx)
        }
    }

    /// The number of payload bytes, 0 to 64.
    #[inline]
    pub fn payload_len(&self) -> usize {
        usize::from(self.len)
    }

    /// The payload padded with zeros to 8 bytes, unless it is longer than that.
    #[inline]
    pub fn word(&self) -> Option<&[u8; 8]> {
        (self.payload_len() <= MAX_CLASSIC_LEN).then_some(&self.inline)
    }
}
