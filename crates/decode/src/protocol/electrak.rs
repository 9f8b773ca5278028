//! Electrak HD actuators as a system. They all report on one ID, so they can only be judged by the round.

use arrow::datatypes::DataType;
use canmill_layout::{Frame, Layout};

use super::{Context, Protocol, Verdict};
use crate::events::Kind;
use crate::message::{Message, Stamp, word};
use crate::table::{Computed, Value, described};
use crate::{Options, Source};

/// Each actuator reports every 100 ms. A frame this long after a round's first, in seconds, starts the next.
const ROUND: f64 = 0.095;
/// So does one a little earlier that follows a silence: the first actuator, ahead of time.
const EARLY: f64 = 0.075;
const SILENCE: f64 = 0.05;
/// And one that comes when all the usual actuators have answered, however their turns are spread.
const COMPLETE: f64 = 0.088;
/// A round that starts this long after the one before leaves room for a lost one.
const GAP: f64 = 0.18;

pub fn table(source: &Source, options: &Options) -> Computed {
    let position = |name, comment| described(name, DataType::Float64, "mm", comment, false);
    let fields = vec![
        described("actuators", DataType::Int32, "", "How many answered in the round.", true),
        position("position_min_mm", "The lowest position."),
        position("position_max_mm", "The highest position."),
        position("sync_error_mm", "The highest position less the lowest."),
    ];
    Computed::new(source, "system", "One row per 100 ms round of feedback frames.", fields, options)
}

struct Round {
    first: Stamp,
    last: Stamp,
    answers: i32,
    /// The lowest and highest raw position.
    positions: Option<(u64, u64)>,
    /// The fault bits that any actuator set; `None` if a frame was too short to say.
    faults: Option<u64>,
}

pub struct System {
    feedback: usize,
    position: usize,
    /// The payload's bits that are fault flags, and those of them that are set.
    fault_bits: u64,
    faults: u64,
    round: Option<Round>,
    /// How many answered in the round before.
    answers: i32,
    /// How many last answered in two rounds running.
    usual: Option<i32>,
}

impl System {
    pub fn new(layout: &Layout) -> Option<Self> {
        let feedback = layout.frame("feedback")?;
        let frame = &layout.frames[feedback];
        let flags = frame.signals.iter().filter(|signal| !signal.fault.is_empty());
        let fault_bits = flags.flat_map(|signal| signal.positions()).fold(0, |bits, bit| bits | 1 << bit);
        Some(Self {
            feedback,
            position: frame.signal("position_mm")?,
            fault_bits,
            faults: 0,
            round: None,
            answers: 0,
            usual: None,
        })
    }

    fn note_faults(&self, bits: u64, kind: Kind, at: Stamp, context: &mut Context) {
        if bits == 0 {
            return;
        }
        let signals = context.layout.frames[self.feedback].signals.iter();
        for signal in signals.filter(|signal| signal.positions().any(|bit| bits >> bit & 1 == 1)) {
            context.notes.event(at, kind, signal.name.clone());
        }
    }

    /// The fault bits that a payload has set, if it is long enough to say.
    fn faults_in(&self, frame: &Frame, payload: &[u8]) -> Option<u64> {
        (payload.len() >= frame.length).then(|| word(payload) & self.fault_bits)
    }

    /// The `last` round may be cut short by the end of the log.
    fn close(&mut self, last: bool, context: &mut Context) {
        let Some(round) = self.round.take() else { return };
        let before = std::mem::replace(&mut self.answers, round.answers);
        if round.answers == before {
            self.usual = Some(before);
        }
        if round.answers < before && !last {
            let detail = format!("{} of {before} actuators answered", round.answers);
            context.notes.event(round.first, Kind::Incomplete, detail);
        }
        // The actuator with the fault may be the one that is missing.
        if let Some(reported) = round.faults.filter(|_| round.answers >= before) {
            self.note_faults(self.faults & !reported, Kind::FaultCleared, round.first, context);
            self.faults = reported;
        }
        let counts_per_mm = context.layout.frames[self.feedback].signals[self.position].scale.recip().round();
        let mm = |pick: fn((u64, u64)) -> u64| {
            round.positions.map_or(Value::Null, |p| Value::Float(pick(p) as f64 / counts_per_mm))
        };
        context.add_row(
            round.first,
            vec![Value::Int(round.answers), mm(|p| p.0), mm(|p| p.1), mm(|p| p.1 - p.0)],
        );
    }
}

impl Protocol for System {
    fn see(&mut self, index: usize, message: &Message, context: &mut Context) -> Verdict {
        if index != self.feedback {
            return Verdict::Take;
        }
        let (frame, at) = (&context.layout.frames[index], message.at);
        let ages = self.round.as_ref().and_then(|round| at.since(round.first).zip(at.since(round.last)));
        let complete =
            self.round.as_ref().zip(self.usual).is_some_and(|(round, usual)| round.answers >= usual);
        let is_next = |&(age, silence): &(f64, f64)| {
            age.abs() >= ROUND || (age >= EARLY && silence >= SILENCE) || (age >= COMPLETE && complete)
        };
        if let Some((age, silence)) = ages.filter(is_next) {
            self.close(false, context);
            if age >= GAP {
                context.notes.event(at, Kind::Gap, format!("no row of feedback for {silence:.3} s"));
            }
        }
        let faults = self.faults_in(frame, message.payload);
        if let Some(new) = faults.map(|faults| faults & !self.faults).filter(|new| *new != 0) {
            self.note_faults(new, Kind::FaultSet, at, context);
            self.faults |= new;
        }
        if at.since(at).is_none() {
            context.notes.warn(
                "without times there are no rounds, so `system` is empty and no fault is seen to clear",
            );
            return Verdict::Take;
        }
        let round = self.round.get_or_insert(Round {
            first: at,
            last: at,
            answers: 0,
            positions: None,
            faults: Some(0),
        });
        (round.last, round.answers) = (at, round.answers.saturating_add(1));
        round.faults = round.faults.zip(faults).map(|(a, b)| a | b);
        if let Some(position) = frame.read(self.position, message.payload) {
            let (lowest, highest) = round.positions.unwrap_or((position, position));
            round.positions = Some((lowest.min(position), highest.max(position)));
        }
        Verdict::Take
    }

    fn finish(&mut self, context: &mut Context) {
        self.close(true, context);
    }
}
