//! From the trial of an ID's first frames, and what its database says, to what is done with the ID.

use canmill_frame::j1939::is_proprietary;
use canmill_layout::protocols::diagnostic;
use canmill_layout::{FrameLayout, Likelihood, Protocol};

use super::tap::Tap;
use crate::message::Message;
use crate::transport::Origin;
use crate::transport::iso_tp::{self, Addressing};
use crate::transport::probe::{Evidence, Scheme, Trial, best_trial};

#[derive(Default)]
pub struct Verdict {
    /// `None` if the frames are no fragments of any protocol.
    pub scheme: Option<Scheme>,
    /// The bytes that the message's signals expect before the payload. `None` if it must get no rows.
    pub lead: Option<usize>,
    /// The message describes single frames as they are.
    pub is_single_frames: bool,
    pub doubt: Option<Doubt>,
    /// More frames could hardly change it.
    pub is_sure: bool,
}

/// What was seen and done, and the protocol that would change that in the case given.
pub struct Doubt {
    pub finding: &'static str,
    pub case: &'static str,
    pub remedy: Protocol,
}

impl Verdict {
    fn frames(is_sure: bool) -> Self {
        Self { lead: Some(0), is_sure, ..Self::default() }
    }

    fn with(self, finding: &'static str, case: &'static str, remedy: Protocol) -> Self {
        Self { doubt: Some(Doubt { finding, case, remedy }), ..self }
    }
}

/// For an ID that no database calls long. Only the diagnostics and the survey get its messages.
pub fn on_traffic(tap: &Tap, frames: &[Message]) -> Verdict {
    let Some(trial) = best_trial(frames, tap.iso_tp, tap.fast_packet) else { return Verdict::frames(true) };
    let is_usual = match trial.scheme {
        Scheme::IsoTp(Addressing::Normal) if !frames.iter().all(iso_tp::is_padded_as_usual) => false,
        Scheme::IsoTp(_) if trial.likelihood == Likelihood::Likely => true,
        Scheme::IsoTp(_) => diagnostic::is_usual_id(tap.id) && trial.is_all_diagnostic(),
        // A truck may use these PGNs for ordinary frames.
        Scheme::FastPacket if is_proprietary(tap.id.pgn()) => has_only_short_packets(&trial, frames),
        Scheme::FastPacket => trial.has_starts(),
    };
    if is_usual || trial.is_proof() {
        Verdict { scheme: Some(trial.scheme), ..Verdict::frames(trial.evidence() >= Evidence::Singles) }
    } else {
        let may_yet_show = diagnostic::is_usual_id(tap.id) || trial.evidence() == Evidence::Chain;
        Verdict::frames(!may_yet_show)
    }
}

/// Each frame is a whole fast packet, and their sequence counter moves.
fn has_only_short_packets(trial: &Trial, frames: &[Message]) -> bool {
    let counter_moves = frames.windows(2).all(|pair| pair[0].payload.first() != pair[1].payload.first());
    frames.len() > 1 && trial.messages.len() == frames.len() && counter_moves
}

/// For an ID whose database's message may be longer than its frames.
pub fn on_message(tap: &Tap, frames: &[Message], message: &FrameLayout) -> Verdict {
    if message.framing.is_single_frame {
        return on_single_frames(tap, frames);
    }
    let likelihood = tap.iso_tp.max(tap.fast_packet);
    let frames_hold_it = frames.iter().all(|frame| frame.payload.len() >= message.length);
    let Some(trial) = best_trial(frames, tap.iso_tp, tap.fast_packet) else {
        return against_all(likelihood, frames_hold_it);
    };
    let evidence = trial.evidence();
    let is_fast = trial.scheme == Scheme::FastPacket;
    let is_joined = match trial.likelihood {
        Likelihood::Stated => true,
        Likelihood::Likely if !frames_hold_it => true,
        Likelihood::Likely => evidence == Evidence::Chain || is_fast || trial.is_all_diagnostic(),
        _ if evidence == Evidence::Chain => trial.is_proof() || !frames_hold_it,
        _ => is_fast && has_only_short_packets(&trial, frames),
    };
    match trial.scheme {
        Scheme::IsoTp(addressing) if is_joined => on_iso_tp(&trial, addressing, message),
        Scheme::FastPacket if is_joined => on_fast_packets(&trial, message),
        _ if !trial.has_starts() || (frames_hold_it && !is_fast) || trial.is_mostly_stray() => {
            Verdict::frames(false)
        }
        Scheme::IsoTp(_) => Verdict::frames(false).with(
            "its frames could be ISO-TP, but do not prove it, so each is decoded as a message",
            "they are ISO-TP",
            Protocol::IsoTp,
        ),
        Scheme::FastPacket => Verdict::frames(false).with(
            "its frames could be fast packets, but do not prove it, so each is decoded as a message",
            "they are fast packets",
            Protocol::Nmea2000,
        ),
    }
}

/// Such a file needs no joining, but must be spared the fragments.
fn on_single_frames(tap: &Tap, frames: &[Message]) -> Verdict {
    match best_trial(frames, tap.iso_tp, Likelihood::RuledOut) {
        Some(trial) if trial.is_proof() || trial.is_all_diagnostic() => {
            Verdict { scheme: Some(trial.scheme), is_single_frames: true, ..Verdict::frames(true) }
        }
        trial => Verdict::frames(trial.is_none()),
    }
}

fn against_all(likelihood: Likelihood, frames_hold_it: bool) -> Verdict {
    match likelihood {
        Likelihood::Stated if !frames_hold_it => Verdict { is_sure: true, ..Verdict::default() }.with(
            "its frames are not those of the transport that is stated for it, so it is not decoded",
            "each frame is a message",
            Protocol::Plain,
        ),
        Likelihood::Stated | Likelihood::Likely if likelihood == Likelihood::Stated || !frames_hold_it => {
            Verdict::frames(true).with(
                "its frames are not those of a transport, so each is decoded as a message",
                "that is right",
                Protocol::Plain,
            )
        }
        _ => Verdict::frames(true),
    }
}

fn on_fast_packets(trial: &Trial, message: &FrameLayout) -> Verdict {
    let is_sure = trial.evidence() >= Evidence::Singles;
    let verdict = Verdict { scheme: Some(trial.scheme), ..Verdict::frames(is_sure) };
    if message.exceeds_a_classic_frame() || trial.likelihood == Likelihood::Stated {
        return verdict;
    }
    let case = "its signals count from the start of each frame";
    if message.framing.is_frame_or_payload {
        let finding = "it comes as fast packets, and is not decoded, since its signals may count from the start \
                       of the payload or of each frame; for the payload, give it a length of over 8 in the file";
        return Verdict { lead: None, ..verdict }.with(finding, case, Protocol::Plain);
    }
    verdict.with("it comes as fast packets, and is decoded from their payload", case, Protocol::Plain)
}

fn on_iso_tp(trial: &Trial, addressing: Addressing, message: &FrameLayout) -> Verdict {
    let is_stated = message.framing.iso_tp == Likelihood::Stated;
    let by_file = message.framing.payload_start;
    let shown = match by_file {
        Some(0) if is_stated => by_file,
        _ => lead_by_multiplexers(trial, addressing, message).or(by_file),
    };
    let is_sure = shown.is_some() && trial.evidence() >= Evidence::Singles;
    let lead = shown.or(is_stated.then_some(0));
    let verdict = Verdict { scheme: Some(trial.scheme), lead, is_sure, ..Verdict::default() };
    if lead.is_some() {
        return verdict;
    }
    verdict.with(
        "it comes by ISO-TP, and the file does not show whether its byte 0 is the length, so it is not decoded",
        "byte 0 is the first of the payload",
        Protocol::IsoTp,
    )
}

/// The lead under which far more of the payloads select a multiplexed signal than under any other.
fn lead_by_multiplexers(trial: &Trial, addressing: Addressing, message: &FrameLayout) -> Option<usize> {
    let mut bytes = Vec::new();
    let mut selecting = |lead: usize| {
        let selects = |(origin, payload): &&(Origin, Vec<u8>)| {
            with_lead(&mut bytes, lead, origin, payload);
            message.selects_a_value(&bytes)
        };
        trial.messages.iter().filter(selects).count()
    };
    let longest = if addressing == Addressing::Extended { 2 } else { 1 };
    let mut counts: Vec<_> = (0..=longest).map(|lead| (selecting(lead), lead)).collect();
    counts.sort_unstable();
    let [.., (second, _), (most, lead)] = counts[..] else { return None };
    (most > 2 * second).then_some(lead)
}

/// Fills `bytes` with a payload after `lead` bytes, as in a single frame: the address, and the length's low byte.
pub fn with_lead(bytes: &mut Vec<u8>, lead: usize, origin: &Origin, payload: &[u8]) {
    let header = [origin.address.unwrap_or_default(), payload.len() as u8];
    bytes.clear();
    bytes.extend_from_slice(&header[header.len() - lead..]);
    bytes.extend_from_slice(payload);
}
