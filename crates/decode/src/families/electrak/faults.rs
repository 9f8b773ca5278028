//! The system's faults. No frame says which actuator sent it, so a fault is the whole system's.

use canmill_layout::FrameLayout;

use crate::events::{EventKind, Notes};
use crate::message::{Stamp, word};

const BITS: usize = u64::BITS as usize;

/// Bits are those of the feedback's payload, as [`word`] gives them.
pub struct Faults {
    /// The bits that are fault flags.
    flags: u64,
    /// Those of them that are set.
    set: u64,
    /// For each bit that is set: how many actuators answered when it was last reported.
    answers_with_it: [usize; BITS],
}

impl Faults {
    pub fn new(feedback: &FrameLayout) -> Self {
        let signals = feedback.signals.iter().filter(|signal| !signal.fault.is_empty());
        let bits = signals.flat_map(|signal| signal.positions()).filter(|bit| *bit < BITS);
        Self { flags: bits.fold(0, |flags, bit| flags | 1 << bit), set: 0, answers_with_it: [0; BITS] }
    }

    /// Notes the faults that are new in a frame. Returns all that it has, if it is long enough to say.
    #[inline]
    pub fn see(
        &mut self,
        feedback: &FrameLayout,
        at: Stamp,
        payload: &[u8],
        notes: &mut Notes,
    ) -> Option<u64> {
        if payload.len() < feedback.length {
            return None;
        }
        let reported = word(payload) & self.flags;
        if reported & !self.set != 0 {
            note(feedback, reported & !self.set, EventKind::FaultSet, at, notes);
        }
        self.set |= reported;
        Some(reported)
    }

    /// Takes the frames of a round, after one in which `answered_before` actuators answered.
    ///
    /// A fault is cleared when as many answer without it as answered with it. With fewer, the actuator that
    /// has it may be the one that is missing.
    pub fn see_round<'a>(
        &mut self,
        feedback: &FrameLayout,
        frames: impl Iterator<Item = (Stamp, &'a [u8])>,
        answered_before: usize,
        notes: &mut Notes,
    ) {
        let mut start = None;
        let mut reported = 0;
        let mut heard = 0;
        for (at, payload) in frames {
            start.get_or_insert(at);
            if let Some(faults) = self.see(feedback, at, payload, notes) {
                reported |= faults;
                heard += 1;
            }
        }
        let Some(start) = start.filter(|_| self.set != 0) else { return };
        let mut cleared = 0;
        for bit in (0..BITS).filter(|bit| self.set >> bit & 1 == 1) {
            if reported >> bit & 1 == 1 {
                // One answer fewer than before is a lost frame, and not yet a smaller system.
                self.answers_with_it[bit] = heard.max(answered_before.min(heard + 1));
            } else if heard >= self.answers_with_it[bit] {
                cleared |= 1 << bit;
            }
        }
        note(feedback, cleared, EventKind::FaultCleared, start, notes);
        self.set &= !cleared;
    }
}

/// Gives an event for each signal that has one of these bits.
#[cold]
fn note(feedback: &FrameLayout, bits: u64, kind: EventKind, at: Stamp, notes: &mut Notes) {
    if bits == 0 {
        return;
    }
    for signal in &feedback.signals {
        if signal.positions().any(|bit| bit < BITS && bits >> bit & 1 == 1) {
            notes.event(at, kind, signal.name.clone());
        }
    }
}
