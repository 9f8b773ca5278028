//! Events for faults that come and go, and for values that leave their range.

use canmill_layout::{FrameLayout, Layout, Signal};

use crate::events::{EventKind, Notes};
use crate::families;
use crate::family::FaultEvents;
use crate::message::{Message, word};

/// This share of one count keeps a value at its limit inside, though 0.1 has no exact double.
const RANGE_SLACK: f64 = 1e-6;
/// An event gives a value to nine decimals.
const SHOWN_DECIMALS: f64 = 1e9;

/// A signal's index in its frame, and that of its state in a [`SignalWatch`].
#[derive(Clone, Copy)]
struct Check {
    signal: usize,
    state: usize,
}

/// What decides the faults of a payload.
#[derive(Clone, Copy, PartialEq)]
struct FaultKey {
    frame: usize,
    len: usize,
    bits: u64,
}

/// The signals to watch in one frame.
#[derive(Default)]
struct Checks {
    faults: Vec<Check>,
    ranges: Vec<Check>,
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
                checks.ranges.extend(signal.range.map(|_| Check { signal: i, state }));
                if !signal.fault.is_empty() && watches_faults {
                    checks.faults.push(Check { signal: i, state });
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

    /// Whether anything is watched in a frame.
    pub fn has(&self, frame: usize) -> bool {
        let checks = &self.frames[frame];
        !checks.faults.is_empty() || !checks.ranges.is_empty()
    }
}

/// The state of what is watched, on one channel.
pub struct SignalWatch {
    /// The raw value of each fault that is set.
    faults: Vec<Option<u64>>,
    /// Whether each value was last outside its range.
    outside: Vec<bool>,
    /// Of the last payload that was checked for faults. One with the same key needs no check.
    last: Option<FaultKey>,
}

impl SignalWatch {
    pub fn new(watched: &Watched) -> Self {
        Self { faults: vec![None; watched.states], outside: vec![false; watched.states], last: None }
    }

    #[inline]
    pub fn see(
        &mut self,
        watched: &Watched,
        index: usize,
        frame: &FrameLayout,
        message: &Message,
        notes: &mut Notes,
    ) {
        let checks = &watched.frames[index];
        let payload = message.payload;
        if !checks.faults.is_empty() {
            let key = checks.fault_bits.map(|bits| FaultKey {
                frame: index,
                len: payload.len(),
                bits: word(payload) & bits,
            });
            if std::mem::replace(&mut self.last, key) != key || key.is_none() {
                self.check_faults(checks, frame, message, notes);
            }
        }
        for &Check { signal: i, state } in &checks.ranges {
            let signal = &frame.signals[i];
            let (Some(raw), Some((lowest, highest))) = (frame.read(i, payload), signal.range) else {
                continue;
            };
            let slack = signal.scale.abs() * RANGE_SLACK;
            let value = signal.physical(raw);
            let outside = value < lowest - slack || value > highest + slack;
            if !std::mem::replace(&mut self.outside[state], outside) && outside {
                let value = (value * SHOWN_DECIMALS).round() / SHOWN_DECIMALS;
                notes.event(
                    message.at,
                    EventKind::OutOfRange,
                    format!("{} = {value}, outside {lowest} to {highest}", signal.name),
                );
            }
        }
    }

    fn check_faults(&mut self, checks: &Checks, frame: &FrameLayout, message: &Message, notes: &mut Notes) {
        for &Check { signal: i, state } in &checks.faults {
            let Some(raw) = frame.read(i, message.payload) else { continue };
            let signal = &frame.signals[i];
            let now = signal.fault.contains(&raw).then_some(raw);
            let before = std::mem::replace(&mut self.faults[state], now);
            for (kind, raw) in [(EventKind::FaultCleared, before), (EventKind::FaultSet, now)] {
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
