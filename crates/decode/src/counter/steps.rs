//! Notices where the log's clock was set: it leaves the device's time and stays away.
//!
//! After a stall of the logger it is away too, but it comes back while the held frames are delivered.

use super::clock::LATENCY;
use crate::events::{Kind, Notes};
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
    /// What the offset was when it last moved, and the seconds and rows since.
    steady_at: f64,
    steady_for: (f64, u32),
}

#[derive(Default)]
pub struct ClockSteps {
    departure: Option<Departure>,
}

impl ClockSteps {
    /// Takes a row: the log's clock has gained `gained` seconds on the device in the `elapsed` before it.
    #[inline]
    pub fn see(&mut self, at: Stamp, (gained, elapsed): (f64, f64), noise: f64, notes: &mut Notes) {
        let tolerance = LATENCY + noise;
        let Some(departure) = &mut self.departure else {
            if gained.abs() > tolerance {
                self.departure =
                    Some(Departure { at, offset: gained, steady_at: gained, steady_for: (0.0, 0) });
            }
            return;
        };
        departure.offset += gained;
        departure.steady_for = (departure.steady_for.0 + elapsed, departure.steady_for.1 + 1);
        if departure.offset.abs() <= tolerance {
            self.departure = None;
        } else if (departure.offset - departure.steady_at).abs() > tolerance {
            departure.steady_at = departure.offset;
            departure.steady_for = (0.0, 0);
        } else if departure.steady_for.0 >= SETTLED_SECONDS && departure.steady_for.1 >= SETTLED_ROWS {
            self.conclude(notes);
        }
    }

    /// No more rows will show whether the log's clock comes back.
    pub fn conclude(&mut self, notes: &mut Notes) {
        let Some(Departure { at, offset, .. }) = self.departure.take() else { return };
        let direction = if offset > 0.0 { "ahead" } else { "back" };
        notes.event(
            at,
            Kind::ClockStep,
            format!("the log's clock was set {direction} by {:.3} s", offset.abs()),
        );
    }
}
