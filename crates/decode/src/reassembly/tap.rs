//! One ID on one channel whose frames may be fragments.

use canmill_frame::{MAX_CLASSIC_LEN, MAX_FD_LEN};
use canmill_layout::protocols::{diagnostic, nmea2000};
use canmill_layout::{CanId, FrameLayout, Framing, Likelihood};

use crate::message::{Message, Stamp};
use crate::router::Claim;
use crate::transport::probe::Scheme;

/// A frame that waits for the verdict.
pub struct Sample {
    at: Stamp,
    length: u8,
    bytes: [u8; MAX_FD_LEN],
    /// The logger lost frames between this one and the next.
    pub is_before_loss: bool,
}

impl Sample {
    pub fn of(frame: &Message) -> Self {
        let mut bytes = [0; MAX_FD_LEN];
        bytes[..frame.payload.len()].copy_from_slice(frame.payload);
        Self { at: frame.at, length: frame.payload.len() as u8, bytes, is_before_loss: false }
    }

    pub fn frame(&self, channel: u8, id: CanId) -> Message<'_> {
        Message { at: self.at, id, channel, remote: false, payload: &self.bytes[..self.length.into()] }
    }
}

pub enum Mode {
    /// Its first frames, oldest first.
    Probing(Vec<Sample>),
    /// Each frame is a message.
    Frames,
    Joining(Scheme),
    /// The target gets the frames that are no fragments, as they are. Only others get joined messages.
    SingleFrames(Scheme),
    /// They are fragments of nothing that can be read.
    Unreadable,
    /// The ID is one of J1939's transport protocols.
    J1939,
    /// The ID is that of a DM1 or DM2 in one frame.
    Faults,
}

pub struct Tap {
    pub channel: u8,
    pub id: CanId,
    pub mode: Mode,
    pub iso_tp: Likelihood,
    pub fast_packet: Likelihood,
    /// The database's message that may be longer than the frames. They then reach no table but through this tap.
    pub target: Option<Claim>,
    /// The longer messages that may have had values of a target that describes single frames.
    pub dropped: u64,
    /// The latest source that wanted a message of which a frame was part.
    pub claim: Option<TapClaim>,
    /// The frames that the router counts wrongly. With a target it sees none, so these are the ones that nobody
    /// wanted. Without, it calls all unmatched, so these are the ones that somebody wanted.
    pub miscounted: u64,
    /// The frames that the chosen protocol does not have.
    pub invalid: u64,
}

#[derive(Clone, Copy)]
pub enum TapClaim {
    Message(Claim),
    Diagnostics,
}

impl Tap {
    pub fn new(channel: u8, id: CanId, mode: Mode) -> Self {
        Self {
            channel,
            id,
            mode,
            iso_tp: Likelihood::RuledOut,
            fast_packet: Likelihood::RuledOut,
            target: None,
            dropped: 0,
            claim: None,
            miscounted: 0,
            invalid: 0,
        }
    }

    /// A tap for a database's message, unless each frame is surely all of it. `is_fd` is of the first frame.
    pub fn for_message(first: &Message, is_fd: bool, claim: Claim, frame: &FrameLayout) -> Option<Self> {
        let Framing { mut iso_tp, mut fast_packet, .. } = frame.framing;
        if frame.framing.is_single_frame {
            iso_tp = Likelihood::Likely;
        } else if is_fd || first.payload.len() > MAX_CLASSIC_LEN {
            iso_tp = frame.framing.iso_tp_on_fd;
            if fast_packet != Likelihood::Stated {
                fast_packet = Likelihood::RuledOut;
            }
        }
        (iso_tp.max(fast_packet) != Likelihood::RuledOut).then(|| Self {
            iso_tp,
            fast_packet,
            target: Some(claim),
            ..Self::new(first.channel, first.id, Mode::Probing(Vec::new()))
        })
    }

    /// A tap for an ID on which a transport is usual. With `any_id`, ISO-TP is looked for on every other too.
    pub fn for_traffic(first: &Message, any_id: bool) -> Option<Self> {
        let id = first.id;
        let mut tap = Self::new(first.channel, id, Mode::Probing(Vec::new()));
        if diagnostic::is_reserved_id(id) {
            tap.iso_tp = Likelihood::Likely;
        } else if id.is_extended() && nmea2000::is_fast_packet(id.pgn()) {
            tap.fast_packet = Likelihood::Possible;
        } else if diagnostic::is_usual_id(id) || any_id {
            tap.iso_tp = Likelihood::Possible;
        } else {
            return None;
        }
        Some(tap)
    }
}
