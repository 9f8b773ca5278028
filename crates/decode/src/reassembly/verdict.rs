//! From the trial of an ID's first frames, and what its database says, to what is done with the ID.

use canmill_frame::MAX_CLASSIC_LEN;
use canmill_frame::j1939::is_proprietary;
use canmill_layout::protocols::diagnostic;
use canmill_layout::{FrameLayout, Likelihood, Protocol};

use super::tap::Tap;
use crate::message::Message;
use crate::transport::Origin;
use crate::transport::iso_tp::Addressing;
use crate::transport::probe::{Evidence, Scheme, Trial, best_trial};

/// A fast packet's first frame has so many bytes before the payload.
const FAST_PACKET_HEADER: usize = 2;

#[derive(Default)]
pub struct Verdict {
    /// `None` if the frames are no fragments of any protocol.
    pub scheme: Option<Scheme>,
    /// The bytes that the message's signals expect before the payload. `None` if it must get no rows.
    pub lead: Option<usize>,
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
    let likelihood = tap.iso_tp.max(tap.fast_packet);
    let frames_hold_it = frames.iter().all(|frame| frame.payload.len() >= message.length);
    let Some(trial) = best_trial(frames, tap.iso_tp, tap.fast_packet) else {
        return against_all(likelihood, frames_hold_it);
    };
    let evidence = trial.evidence();
    let is_joined = match trial.likelihood {
        _ if evidence == Evidence::Chain => true,
        Likelihood::Stated => true,
        Likelihood::Likely => evidence == Evidence::Singles || !frames_hold_it,
        _ => trial.scheme == Scheme::FastPacket && has_only_short_packets(&trial, frames),
    };
    match trial.scheme {
        Scheme::IsoTp(addressing) if is_joined => iso_tp(&trial, addressing, message),
        Scheme::FastPacket if is_joined => fast_packet(&trial, message),
        _ if !trial.has_starts() => Verdict::frames(false),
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

fn fast_packet(trial: &Trial, message: &FrameLayout) -> Verdict {
    let is_sure = trial.evidence() >= Evidence::Singles;
    let verdict = Verdict { scheme: Some(trial.scheme), ..Verdict::frames(is_sure) };
    if message.length > MAX_CLASSIC_LEN || trial.likelihood == Likelihood::Stated {
        return verdict;
    }
    let case = "its signals count from the start of each frame";
    if message.signals.iter().all(|signal| signal.bits.byte >= FAST_PACKET_HEADER) {
        let finding =
            "it comes as fast packets, and the file may mean the payload or the frames, so it is not decoded";
        return Verdict { lead: None, ..verdict }.with(finding, case, Protocol::Plain);
    }
    verdict.with("it comes as fast packets, and is decoded from their payload", case, Protocol::Plain)
}

fn iso_tp(trial: &Trial, addressing: Addressing, message: &FrameLayout) -> Verdict {
    let shown = message.framing.payload_start.or_else(|| lead_by_multiplexers(trial, addressing, message));
    let is_sure = shown.is_some() && trial.evidence() >= Evidence::Singles;
    let lead = shown.or((trial.likelihood == Likelihood::Stated).then_some(0));
    let verdict = Verdict { scheme: Some(trial.scheme), lead, is_sure, doubt: None };
    if lead.is_some() {
        return verdict;
    }
    verdict.with(
        "it comes by ISO-TP, and the file does not show whether its byte 0 is the length, so it is not decoded",
        "byte 0 is the first of the payload",
        Protocol::IsoTp,
    )
}

/// The only lead under which the payloads select any of the message's multiplexed signals.
fn lead_by_multiplexers(trial: &Trial, addressing: Addressing, message: &FrameLayout) -> Option<usize> {
    let selects_some = |lead: &usize| {
        let mut bytes = Vec::new();
        trial.messages.iter().any(|(origin, payload)| {
            with_lead(&mut bytes, *lead, origin, payload);
            let is_selected =
                |signal: usize| message.signals[signal].when.is_some() && message.selects(signal, &bytes);
            (0..message.signals.len()).any(is_selected)
        })
    };
    let longest = if addressing == Addressing::Extended { 2 } else { 1 };
    let mut leads = (0..=longest).filter(selects_some);
    leads.next().filter(|_| leads.next().is_none())
}

/// Fills `bytes` with a payload after `lead` bytes, as in a single frame: the address, and the length's low byte.
pub fn with_lead(bytes: &mut Vec<u8>, lead: usize, origin: &Origin, payload: &[u8]) {
    let header = [origin.address.unwrap_or_default(), payload.len() as u8];
    bytes.clear();
    bytes.extend_from_slice(&header[header.len() - lead..]);
    bytes.extend_from_slice(payload);
}
