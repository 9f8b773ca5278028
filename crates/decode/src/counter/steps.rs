//! Notices where the log's clock was set: it leaves the device's time and stays away.
//!
//! After a stall of the logger it is away too, but it comes back while the held frames are delivered.

use super::clock::LATENCY;
use super::elapsed::Elapsed;
use super::sample::Sample;
use crate::events::{EventKind, Notes};
use crate::message::Stamp;

/// The log's clock has settled when it has kept its new offset for so many seconds and rows.
const SETTLED_SECONDS: f64 = 0.5;
const SETTLED_ROWS: u32 = 2;

/// The log's clock is away from the device's time.
struct Departure {
    /// The first row that showed it.
    at: Stamp,
    /// How far ahead it is, in seconds.
    offset: f64,
    /// What the offset was when it last moved by more than the tolerance.
    steady_at: f64,
    /// The seconds and the rows since it did.
    steady_seconds: f64,
    steady_rows: u32,
}

impl Departure {
    fn new(at: Stamp, offset: f64) -> Self {
        Self { at, offset, steady_at: offset, steady_seconds: 0.0, steady_rows: 0 }
    }
}

#[derive(Default)]
pub struct ClockSteps {
    departure: Option<Departure>,
}

impl ClockSteps {
    /// Whether the log's clock is with the device's time.
    #[inline]
    pub fn is_in_step(&self) -> bool {
        self.departure.is_none()
    }

    /// Takes the next row, and the time since the one before.
    #[inline]
    pub fn see(&mut self, sample: &Sample, elapsed: &Elapsed, notes: &mut Notes) {
        let Some(gained) = elapsed.log_gained else { return self.conclude(notes) };
        let tolerance = LATENCY + sample.noise();
        let Some(departure) = &mut self.departure else {
            if gained.abs() > tolerance {
                self.departure = Some(Departure::new(sample.at, gained));
            }
            return;
        };
        departure.offset += gained;
        departure.steady_seconds += elapsed.seconds;
        departure.steady_rows += 1;
        if departure.offset.abs() <= tolerance {
            self.departure = None;
        } else if (departure.offset - departure.steady_at).abs() > tolerance {
            *departure = Departure::new(departure.at, departure.offset);
        } else if departure.steady_seconds >= SETTLED_SECONDS && departure.steady_rows >= SETTLED_ROWS {
            self.conclude(notes);
        }
    }

    /// No more rows will show whether the log's clock comes back.
    pub fn conclude(&mut self, notes: &mut Notes) {
        let Some(Departure { at, offset, .. }) = self.departure.take() else { return };
        let direction = if offset > 0.0 { "ahead" } else { "back" };
        notes.event(
            at,
            EventKind::ClockStep,
            format!("the log's clock was set {direction} by {:.3} s", offset.abs()),
        );
    }
}
