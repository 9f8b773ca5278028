//! Events for faults that come and go, and for values that leave their range.

use canmill_layout::{FrameLayout, Layout, Signal};

use crate::events::{Kind, Notes};
use crate::families;
use crate::family::FaultEvents;
use crate::message::{Message, word};

/// The signals to watch in one frame, each with the index of its state.
#[derive(Default)]
struct Checks {
    faults: Vec<(usize, usize)>,
    ranges: Vec<(usize, usize)>,
    /// The bits that decide the faults, if all lie in the first 8 bytes.
    fault_bits: Option<u64>,
}

/// What is watched in a layout. Signals of one name share their state, whichever frame brings them.
pub struct Watched {
    frames: Vec<Checks>,
    states: usize,
}

impl Watched {
    pub fn new(layout: &Layout) -> Self {
        let mut names = foldhash::HashMap::<&str, usize>::default();
        let watches_faults =
            families::of(layout).is_none_or(|family| family.fault_events == FaultEvents::ByFrame);
        let mut frames = Vec::new();
        for frame in &layout.frames {
            let mut checks = Checks { fault_bits: Some(0), ..Checks::default() };
            for (i, signal) in frame.signals.iter().enumerate() {
                let next = names.len();
                let state = *names.entry(signal.name.as_str()).or_insert(next);
                checks.ranges.extend(signal.range.map(|_| (i, state)));
                if !signal.fault.is_empty() && watches_faults {
                    checks.faults.push((i, state));
                    let selectors =
                        frame.conditions(i).flat_map(|when| frame.signals[when.selector].positions());
                    for bit in signal.positions().chain(selectors) {
                        checks.fault_bits =
                            checks.fault_bits.filter(|_| bit < 64).map(|bits| bits | 1 << bit);
                    }
                }
            }
            frames.push(checks);
        }
        Self { frames, states: names.len() }
    }
}

pub struct Watch {
    /// The raw value of each fault that is set.
    faults: Vec<Option<u64>>,
    outside: Vec<bool>,
    /// The frame, length and deciding bits of the last payload checked for faults.
    last: Option<(usize, usize, u64)>,
}

impl Watch {
    pub fn new(watched: &Watched) -> Self {
        Self { faults: vec![None; watched.states], outside: vec![false; watched.states], last: None }
    }

    #[inline]
    pub fn see(
        &mut self,
        watched: &Watched,
        (index, frame): (usize, &FrameLayout),
        message: &Message,
        notes: &mut Notes,
    ) {
        let (checks, payload) = (&watched.frames[index], message.payload);
        if !checks.faults.is_empty() {
            let key = checks.fault_bits.map(|bits| (index, payload.len(), word(payload) & bits));
            if std::mem::replace(&mut self.last, key) != key || key.is_none() {
                self.check_faults(checks, frame, message, notes);
            }
        }
        for &(i, state) in &checks.ranges {
            let signal = &frame.signals[i];
            let (Some(raw), Some((lowest, highest))) = (frame.read(i, payload), signal.range) else {
                continue;
            };
            // The slack keeps a value at its limit inside, though 0.1 has no exact double.
            let (value, slack) = (signal.physical(raw), signal.scale.abs() * 1e-6);
            let outside = value < lowest - slack || value > highest + slack;
            if !std::mem::replace(&mut self.outside[state], outside) && outside {
                let value = (value * 1e9).round() / 1e9;
                notes.event(
                    message.at,
                    Kind::OutOfRange,
                    format!("{} = {value}, outside {lowest} to {highest}", signal.name),
                );
            }
        }
    }

    fn check_faults(&mut self, checks: &Checks, frame: &FrameLayout, message: &Message, notes: &mut Notes) {
        for &(i, state) in &checks.faults {
            let (signal, Some(raw)) = (&frame.signals[i], frame.read(i, message.payload)) else { continue };
            let now = signal.fault.contains(&raw).then_some(raw);
            let before = std::mem::replace(&mut self.faults[state], now);
            for (kind, raw) in [(Kind::FaultCleared, before), (Kind::FaultSet, now)] {
                if let Some(raw) = raw.filter(|_| before != now) {
                    notes.event(message.at, kind, fault_name(signal, raw));
                }
            }
        }
    }
}

/// A fault has the same name when it is set and when it is cleared.
fn fault_name(signal: &Signal, raw: u64) -> String {
    match (signal.label(raw), signal.width(), raw) {
        (Some(label), ..) => format!("{}: {label}", signal.name),
        (None, 1, 1) => signal.name.clone(),
        (None, 1, _) => format!("not {}", signal.name),
        (None, ..) => format!("{}: {raw}", signal.name),
    }
}
