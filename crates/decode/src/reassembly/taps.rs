//! The taps of a recording, and the way of a frame through one.

use super::delivery::{Delivery, Outlets, Recipients, Target};
use super::survey::{Survey, TransportOutcome};
use super::tap::{Mode, Sample, Tap, TapClaim};
use super::verdict::{self, Doubt, Verdict};
use crate::Warning;
use crate::diagnostics::{Diagnostics, is_fault_message};
use crate::message::Message;
use crate::router::Claim;
use crate::setup::Setup;
use crate::table::Computed;
use crate::transport::probe::Scheme;
use crate::transport::{Cause, Connections, Origin, Role, Transport, j1939};

/// An ID is first judged at so many frames, and again whenever they have doubled, up to the most.
const FIRST_JUDGED: usize = 32;
const MOST_JUDGED: usize = 1024;
/// The frames that all taps hold together. Beyond it, an ID is judged by what it has.
const MAX_HELD: usize = 1 << 17;

/// What becomes of a frame that a tap has seen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passage {
    /// It is routed like any other.
    Onward,
    /// The same, and the ID needs its tap no more.
    Untapped,
    /// The tap has dealt with it.
    Kept,
}

/// What a tap adds to the account of its ID.
pub struct TapAccount {
    /// Frames that never reached the router, and that nobody took.
    pub kept_unmatched: u64,
    /// Frames that the router calls unmatched, although they were part of a wanted message.
    pub taken: u64,
    /// The source, and its name for the frames.
    pub claim: Option<(usize, String)>,
}

pub struct Reassembly {
    /// None is ever removed.
    taps: Vec<Tap>,
    connections: Connections,
    recipients: Recipients,
    /// The samples of all taps.
    held: usize,
}

impl Reassembly {
    pub fn new(setup: &Setup) -> Self {
        let recipients = Recipients::new(setup);
        Self { taps: Vec::new(), connections: Connections::default(), recipients, held: 0 }
    }

    /// Gives an ID a tap if it needs one, at its first data frame. `claim` is its database's message.
    pub fn add_tap(
        &mut self,
        setup: &Setup,
        first: &Message,
        is_fd: bool,
        claim: Option<Claim>,
    ) -> Option<usize> {
        let has_diagnostics = self.recipients.diagnostics.is_some();
        let is_survey = self.recipients.survey.is_some();
        let wants_all = has_diagnostics || is_survey;
        let with_mode = |mode| Tap::new(first.channel, first.id, mode);
        let tap = if j1939::carries(first.id) {
            (wants_all || setup.claims.has_parameter_groups()).then(|| with_mode(Mode::J1939))
        } else if has_diagnostics && is_fault_message(first.id) {
            Some(with_mode(Mode::Faults))
        } else {
            claim
                .and_then(|claim| Tap::for_message(first, is_fd, claim, setup.frame(claim)))
                .or_else(|| Tap::for_traffic(first, is_survey).filter(|_| wants_all))
        };
        self.taps.push(tap?);
        Some(self.taps.len() - 1)
    }

    /// Takes each data frame of a tap's ID once, in log order.
    pub fn take(&mut self, index: usize, frame: &Message, outlets: &mut Outlets) -> Passage {
        let tap = &mut self.taps[index];
        let is_kept = tap.target.is_some();
        let mut delivery = Delivery { recipients: &mut self.recipients, outlets };
        match &mut tap.mode {
            Mode::Frames => return Passage::Untapped,
            Mode::Probing(samples) => {
                // In a flood of IDs most come once, and room for four would be most of the memory.
                samples.reserve_exact(usize::from(samples.is_empty()));
                samples.push(Sample::of(frame));
                self.held += 1;
                let count = samples.len();
                let is_last_chance = count == MOST_JUDGED || self.held > MAX_HELD;
                if let Some(target) = tap.target {
                    delivery.expect_late_rows(target);
                }
                if is_last_chance || (count >= FIRST_JUDGED && count.is_power_of_two()) {
                    self.judge(index, is_last_chance, outlets);
                }
            }
            _ => feed(tap, frame, &mut self.connections, &mut delivery),
        }
        if is_kept { Passage::Kept } else { Passage::Onward }
    }

    /// Settles a tap that is still probing, if the verdict is sure or `must` be given.
    fn judge(&mut self, index: usize, must: bool, outlets: &mut Outlets) {
        let tap = &mut self.taps[index];
        let Mode::Probing(samples) = &mut tap.mode else { return };
        let samples = std::mem::take(samples);
        let frames: Vec<Message> = samples.iter().map(|sample| sample.frame(tap.channel, tap.id)).collect();
        let verdict = match tap.target {
            Some(target) => verdict::on_message(tap, &frames, outlets.setup.frame(target)),
            None => verdict::on_traffic(tap, &frames),
        };
        if !(verdict.is_sure || must) {
            tap.mode = Mode::Probing(samples);
            return;
        }
        self.held -= samples.len();
        let mut delivery = Delivery { recipients: &mut self.recipients, outlets };
        apply(tap, verdict, &mut delivery);
        for (frame, sample) in frames.iter().zip(&samples) {
            feed(tap, frame, &mut self.connections, &mut delivery);
            if sample.is_before_loss {
                let is_own = |origin: &Origin| (origin.channel, origin.id) == (tap.channel, tap.id);
                self.connections.fail_all(is_own, Cause::LoggerLostFrames, &mut delivery);
            }
        }
    }

    /// Lets go of the frames of a tap whose ID has turned out to be a device's.
    pub fn cancel(&mut self, index: usize) {
        if let Mode::Probing(samples) = std::mem::replace(&mut self.taps[index].mode, Mode::Frames) {
            self.held -= samples.len();
        }
    }

    /// The logger says that it has lost frames on a channel, or on any. An open message may have lost its end,
    /// and the next one its start.
    pub fn note_loss(&mut self, channel: Option<u8>, outlets: &mut Outlets) {
        let mut delivery = Delivery { recipients: &mut self.recipients, outlets };
        let is_hit = |other: u8| channel.is_none_or(|channel| channel == other);
        self.connections.fail_all(|origin| is_hit(origin.channel), Cause::LoggerLostFrames, &mut delivery);
        for tap in self.taps.iter_mut().filter(|tap| is_hit(tap.channel)) {
            if let Mode::Probing(samples) = &mut tap.mode
                && let Some(last) = samples.last_mut()
            {
                last.is_before_loss = true;
            }
        }
    }

    /// Ends the recording.
    pub fn finish(&mut self, outlets: &mut Outlets) {
        (0..self.taps.len()).for_each(|index| self.judge(index, true, outlets));
        self.taps.iter().for_each(|tap| warn_of_frames_left_out(tap, outlets));
        let mut delivery = Delivery { recipients: &mut self.recipients, outlets };
        self.connections.fail_all(|_| true, Cause::EndOfLog, &mut delivery);
    }

    pub fn tables(&mut self) -> impl Iterator<Item = &mut Computed> {
        self.recipients.diagnostics.iter_mut().flat_map(Diagnostics::tables)
    }

    pub fn account(&self, index: usize, setup: &Setup) -> TapAccount {
        let tap = &self.taps[index];
        let claim = match tap.claim {
            Some(TapClaim::Message(claim)) => Some((claim.source, setup.frame(claim).name.clone())),
            Some(TapClaim::Diagnostics) => {
                let table = if matches!(tap.mode, Mode::Faults) { "faults" } else { "messages" };
                self.recipients.diagnostics.as_ref().map(|diagnostics| (diagnostics.source, table.into()))
            }
            None => None,
        };
        match tap.target {
            Some(_) => TapAccount { kept_unmatched: tap.miscounted, taken: 0, claim },
            None => TapAccount { kept_unmatched: 0, taken: tap.miscounted, claim },
        }
    }

    pub fn take_survey(&mut self) -> Vec<TransportOutcome> {
        self.recipients.survey.take().map(Survey::into_outcomes).unwrap_or_default()
    }
}

/// How warnings name a tap's message.
fn subject(tap: &Tap, claim: Claim, outlets: &Outlets) -> String {
    let source = outlets.setup.sources[claim.source].source.name();
    format!("{source}: `{}` on ID {}", outlets.setup.frame(claim).name, tap.id)
}

fn warn_of_frames_left_out(tap: &Tap, outlets: &mut Outlets) {
    let Some(target) = tap.target.filter(|_| tap.invalid + tap.dropped > 0) else { return };
    let subject = subject(tap, target, outlets);
    outlets.journal.warn(match tap.mode {
        Mode::SingleFrames(_) => format!(
            "{subject}: {} answers of several frames are left out, since the file describes single frames",
            tap.dropped
        ),
        _ => format!("{subject}: {} frames are not its transport's, and are left out", tap.invalid),
    });
}

fn apply(tap: &mut Tap, verdict: Verdict, delivery: &mut Delivery) {
    tap.mode = match verdict {
        Verdict { scheme: Some(scheme), is_single_frames: true, .. } => Mode::SingleFrames(scheme),
        Verdict { scheme: Some(scheme), .. } => Mode::Joining(scheme),
        Verdict { lead: Some(_), .. } => Mode::Frames,
        _ => Mode::Unreadable,
    };
    let Some(claim) = tap.target else { return };
    if let (Mode::Joining(_), Some(lead)) = (&tap.mode, verdict.lead) {
        delivery.recipients.on_own_id.insert((tap.channel, tap.id), Target { claim, lead });
    }
    if let Some(Doubt { finding, case, remedy }) = verdict.doubt {
        let finding = format!("{}: {finding}", subject(tap, claim, delivery.outlets));
        delivery.outlets.journal.warn(Warning::Protocol { finding, case, remedy });
    }
}

/// Gives a frame to whatever the verdict on its ID was.
fn feed(tap: &mut Tap, frame: &Message, connections: &mut Connections, delivery: &mut Delivery) {
    let claim = match tap.mode {
        Mode::Joining(scheme) => {
            tap.invalid += u64::from(scheme.take(connections, frame, delivery) == Role::Invalid);
            let transport =
                if scheme == Scheme::FastPacket { Transport::FastPacket } else { Transport::IsoTp };
            // The answer is the same for every frame of the ID.
            tap.claim.or_else(|| delivery.claim(tap.channel, tap.id, transport))
        }
        Mode::SingleFrames(scheme) => tap.target.map(|claim| {
            match scheme.take(connections, frame, delivery) {
                Role::Single | Role::Invalid => delivery.add_row(claim, frame),
                Role::First => {
                    // Without its first byte, a first frame starts as a single frame does.
                    let message = delivery.outlets.setup.frame(claim);
                    let is_plain = message.signals.iter().all(|signal| signal.when.is_none());
                    tap.dropped += u64::from(is_plain || message.selects_a_value(&frame.payload[1..]));
                }
                Role::Next | Role::Stray | Role::Other => {}
            }
            TapClaim::Message(claim)
        }),
        Mode::J1939 => {
            let carried = j1939::take(connections, frame, delivery);
            carried.and_then(|id| delivery.claim(tap.channel, id, Transport::Bam))
        }
        Mode::Faults => delivery.take_faults(frame),
        Mode::Frames => tap.target.map(|claim| {
            delivery.add_row(claim, frame);
            TapClaim::Message(claim)
        }),
        Mode::Probing(_) | Mode::Unreadable => None,
    };
    let is_wanted = claim.is_some();
    let router_calls_it_wanted = tap.target.is_some();
    tap.miscounted += u64::from(is_wanted != router_calls_it_wanted);
    tap.claim = claim.or(tap.claim);
}
