//! One CAN frame, and a batch of them.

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

    #[inline]
    pub(crate) const fn bits(self) -> u8 {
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

/// One frame, in 24 bytes. Its payload is read through [`Batch::payload`].
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// Nanoseconds since 1970-01-01 UTC, or [`Frame::NO_TIME`].
    pub time: i64,
    /// The identifier, without flag bits.
    pub id: u32,
    /// An index into [`Batch::channels`].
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

    /// A frame whose payload [`Batch::push`] will supply.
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
        (self.len <= 8).then_some(&self.inline)
    }
}

/// A logger's own note that it lost frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loss {
    /// The index of the batch's frame that follows it. It may equal the number of frames.
    pub before: usize,
    /// The time that the note gives, or else that of the frame before, or [`Frame::NO_TIME`].
    pub time: i64,
    /// An index into [`Batch::channels`], if the note names a channel.
    pub channel: Option<u8>,
    /// How many frames were lost, if the note says so.
    pub frames: Option<u64>,
}

/// Consecutive frames of a log.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(crate) frames: Vec<Frame>,
    /// The payloads of more than 8 bytes.
    pub(crate) long: Vec<u8>,
    pub(crate) channels: Vec<String>,
    pub(crate) losses: Vec<Loss>,
}

impl Batch {
    /// An empty batch whose frames may name these channels.
    pub fn new(channels: Vec<String>) -> Self {
        Self { channels, ..Self::default() }
    }

    /// Appends a frame with this payload, of which 64 bytes at most are kept.
    #[inline]
    pub fn push(&mut self, mut frame: Frame, payload: &[u8]) {
        let payload = &payload[..payload.len().min(64)];
        frame.len = payload.len() as u8;
        if payload.len() <= 8 {
            frame.inline = [0; 8];
            frame.inline[..payload.len()].copy_from_slice(payload);
        } else {
            frame.inline = (self.long.len() as u64).to_le_bytes();
            self.long.extend_from_slice(payload);
        }
        self.frames.push(frame);
    }

    /// The frames, in log order.
    #[inline]
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// Notes a loss after the frames pushed so far.
    pub fn push_loss(&mut self, time: i64, channel: Option<u8>, frames: Option<u64>) {
        self.losses.push(Loss { before: self.frames.len(), time, channel, frames });
    }

    /// The logger's notes of lost frames, in log order. A batch may have some and no frames.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// Keeps only the frames that `keep` accepts. Each loss stays in its place among them.
    pub fn retain(&mut self, mut keep: impl FnMut(&Frame) -> bool) {
        let mut losses = self.losses.iter_mut().peekable();
        let mut seen = 0;
        let mut kept = 0;
        self.frames.retain(|frame| {
            while let Some(loss) = losses.next_if(|loss| loss.before == seen) {
                loss.before = kept;
            }
            let is_kept = keep(frame);
            seen += 1;
            kept += usize::from(is_kept);
            is_kept
        });
        losses.for_each(|loss| loss.before = kept);
    }

    /// The payload of one of this batch's frames.
    #[inline]
    pub fn payload<'a>(&'a self, frame: &'a Frame) -> &'a [u8] {
        let len = frame.payload_len();
        if len <= 8 {
            &frame.inline[..len]
        } else {
            let start = u64::from_le_bytes(frame.inline) as usize;
            &self.long[start..start + len]
        }
    }

    /// The names of the log's channels so far, in order of first use. Later batches only add to them.
    pub fn channels(&self) -> &[String] {
        &self.channels
    }
}

/// The payload length that each CAN FD length code stands for.
pub(crate) const FD_LENGTHS: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

/// The smallest length code that holds `len` bytes.
#[inline]
pub(crate) fn dlc_of(len: usize) -> u8 {
    FD_LENGTHS.iter().position(|&holds| usize::from(holds) >= len).unwrap_or(15) as u8
}

/// Whether a CAN FD frame can have `len` bytes.
pub(crate) fn is_fd_length(len: usize) -> bool {
    FD_LENGTHS.iter().any(|&holds| usize::from(holds) == len)
}

/// The highest standard ID.
pub(crate) const MAX_STANDARD_ID: u32 = 0x7FF;
/// The highest extended ID.
pub(crate) const MAX_EXTENDED_ID: u32 = 0x1FFF_FFFF;

impl Batch {
    pub(crate) fn clear(&mut self) {
        self.frames.clear();
        self.long.clear();
        self.losses.clear();
    }

    /// Appends a frame whose payload is the low `len` bytes of `word`, for `len` up to 8.
    #[inline(always)]
    pub(crate) fn push_word(&mut self, frame: Frame, word: u64, len: usize) {
        let mask = crate::text::swar::low_bytes(len);
        self.frames.push(Frame { len: len as u8, inline: (word & mask).to_le_bytes(), ..frame });
    }
}
