//! Judges by an ID's first frames whether they are fragments, and of which protocol.
//!
//! The frames are run through each protocol that is not ruled out. The likelier the database makes a protocol,
//! the less evidence it needs.

use canmill_layout::Likelihood;
use canmill_layout::protocols::diagnostic;

use super::connections::Connections;
use super::fast_packet;
use super::iso_tp::{self, Addressing};
use super::receiver::{Cause, Origin, Receiver, Role};
use crate::message::Message;

/// So many frames in order prove a protocol, although their message has not ended.
const LONG_CHAIN: usize = 8;

/// A way in which an ID's own frames carry longer messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    IsoTp(Addressing),
    FastPacket,
}

impl Scheme {
    pub fn take(self, connections: &mut Connections, frame: &Message, receiver: &mut dyn Receiver) -> Role {
        match self {
            Self::IsoTp(addressing) => iso_tp::take(connections, frame, addressing, receiver),
            Self::FastPacket => fast_packet::take(connections, frame, receiver),
        }
    }
}

/// How well some frames bear a scheme out, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// Too many are not its frames.
    Against,
    /// They could be its frames, but no message came of them.
    Nothing,
    /// They are messages of one frame each, as many ordinary frames seem to be.
    Singles,
    /// Frames follow each other as it demands.
    Chain,
}

/// What one scheme made of the frames.
pub struct Trial {
    pub scheme: Scheme,
    pub likelihood: Likelihood,
    /// The messages that came out whole.
    pub messages: Vec<(Origin, Vec<u8>)>,
    /// The frames, and how many of them had each role.
    frames: usize,
    singles: usize,
    firsts: usize,
    chained: usize,
    strays: usize,
    invalid: usize,
}

impl Receiver for Trial {
    fn whole(&mut self, origin: &Origin, payload: &[u8]) {
        self.messages.push((*origin, payload.to_vec()));
    }

    fn incomplete(&mut self, _: &Origin, _: Cause, _: Option<(usize, usize)>) {}
}

impl Trial {
    fn run(scheme: Scheme, likelihood: Likelihood, frames: &[Message]) -> Self {
        let mut trial = Self {
            scheme,
            likelihood,
            messages: Vec::new(),
            frames: frames.len(),
            singles: 0,
            firsts: 0,
            chained: 0,
            strays: 0,
            invalid: 0,
        };
        let mut connections = Connections::default();
        for frame in frames {
            match scheme.take(&mut connections, frame, &mut trial) {
                Role::Single => trial.singles += 1,
                Role::First => trial.firsts += 1,
                Role::Next => trial.chained += 1,
                Role::Stray => trial.strays += 1,
                Role::Invalid => trial.invalid += 1,
                Role::Other => {}
            }
        }
        trial
    }

    pub fn evidence(&self) -> Evidence {
        let is_expected = self.likelihood >= Likelihood::Likely;
        let is_trusted = self.likelihood == Likelihood::Stated || (is_expected && self.chained > 0);
        let tolerated = if is_trusted { self.frames / 2 } else { self.frames / 8 };
        if self.invalid > tolerated {
            Evidence::Against
        } else if self.chained > 0 && (is_expected || !self.is_mostly_stray()) {
            Evidence::Chain
        } else if self.singles > 0 {
            Evidence::Singles
        } else {
            Evidence::Nothing
        }
    }

    /// Nearly any bytes pass for a later frame of a fast packet.
    pub fn is_mostly_stray(&self) -> bool {
        3 * self.strays > 2 * self.frames
    }

    /// Whether the frames leave no doubt, even with no database to go by.
    pub fn is_proof(&self) -> bool {
        let has_joined = self.messages.len() > self.singles;
        self.evidence() == Evidence::Chain
            && self.strays <= self.chained
            && (has_joined || self.chained >= LONG_CHAIN)
    }

    /// Whether some frame starts a message.
    pub fn has_starts(&self) -> bool {
        self.singles + self.firsts > 0
    }

    /// Whether every frame fits, and every message starts like a diagnostic request or answer.
    pub fn is_all_diagnostic(&self) -> bool {
        let is_diagnostic = |(_, payload): &(Origin, Vec<u8>)| diagnostic::is_service(payload[0]);
        self.invalid == 0 && !self.messages.is_empty() && self.messages.iter().all(is_diagnostic)
    }
}

/// The trial that the frames bear out best, unless they speak against all.
pub fn best_trial(frames: &[Message], iso_tp: Likelihood, fast_packet: Likelihood) -> Option<Trial> {
    let run = |scheme, likelihood| {
        let trial = (likelihood != Likelihood::RuledOut).then(|| Trial::run(scheme, likelihood, frames));
        trial.filter(|trial| trial.evidence() != Evidence::Against)
    };
    let normal = run(Scheme::IsoTp(Addressing::Normal), iso_tp);
    // Single frames of two bytes can look like a chain under extended addressing, by chance.
    let normal_has_messages = normal.as_ref().is_some_and(|trial| trial.evidence() >= Evidence::Singles);
    let is_plausible = |trial: &Trial| {
        let is_expected = iso_tp >= Likelihood::Likely && trial.evidence() == Evidence::Chain;
        iso_tp == Likelihood::Stated || is_expected || trial.is_all_diagnostic()
    };
    let extended = run(Scheme::IsoTp(Addressing::Extended), iso_tp)
        .filter(|trial| trial.is_proof() || (!normal_has_messages && is_plausible(trial)));
    let fast = run(Scheme::FastPacket, fast_packet);
    let shortfall = |trial: &Trial| {
        (std::cmp::Reverse((trial.evidence(), trial.likelihood)), trial.strays + trial.invalid)
    };
    [normal, fast, extended].into_iter().flatten().min_by_key(shortfall)
}
