//! Braking and acceleration runs: their time, their distance and their deceleration.
//!
//! [`signals`] reads the speed, and [`motion`] cleans it. [`search`] finds each run as a [`climb`] that keeps to the
//! [`rules`], [`measure`] gives its figures, and [`listing`] picks the runs that the options ask for.

mod climb;
mod crossing;
mod dropouts;
mod fit;
mod like_runs;

mod listing;
mod measure;
mod motion;
mod odometer;
mod options;
mod rest;
mod result;
mod rules;
mod search;
mod signals;
mod speed_choice;
mod trigger;

pub use self::like_runs::{LikeRuns, Spread, like_runs};
use self::measure::Measurer;
use self::motion::Motion;
pub use self::options::{ManeuverKind, ManeuverOptions, SpeedRange};
pub use self::result::{Maneuver, Maneuvers, estimated_text};
use self::signals::Signals;
use crate::error::Error;
use crate::tables::Tables;

/// Finds and measures the runs of a log.
pub fn find(tables: &dyn Tables, options: &ManeuverOptions) -> Result<Maneuvers, Error> {
    options.check()?;
    let mut warnings = Vec::new();
    let mut signals = Signals::read(tables, options, &mut warnings)?;
    let speed = &signals.speed;
    if speed.series.len() == 0 {
        return Err(Error::Unfit {
            signal: speed.label.clone(),
            role: "speed",
            found: "it has no values".to_owned(),
        });
    }
    let motion = Motion::new(&speed.series, &speed.timeline);
    if let Some(counter) = &mut signals.counter {
        if counter.is_of_the_speeds_sensor {
            counter.bridge_glitches(&motion);
        }
        counter.drop_held_values();
    }
    let runs = listing::list(Measurer { signals: &signals, motion: &motion }, options, &mut warnings);
    Ok(Maneuvers {
        speed: signals.speed.label,
        distance: signals.counter.map(|counter| counter.name),
        runs,
        warnings,
    })
}
