//! The moments at which a switch, or any other signal, comes on.

use arrow::datatypes::Field;

use super::dropouts::Dropouts;
use crate::catalog::{self, CatalogTable, SignalColumn};
use crate::error::Error;
use crate::signal::{self, Series, median};
use crate::words::{has_any, words};

/// A switch that is off for less than this, in seconds, has bounced.
const BOUNCE_S: f64 = 0.05;
/// A signal rests at its lowest value if it has that in this share of its samples, or has so few values that it is a state.
const RESTING_SHARE: f64 = 0.1;
const MOST_STATES: usize = 4;
/// One that does not is on above this share of its range.
const NOISY_THRESHOLD: f64 = 0.05;
/// A signal is cyclic if it has so many samples for each dropout, and at least so many.
const SAMPLES_PER_DROPOUT: usize = 20;
/// The frames of one batch are stamped within so many seconds.
const BATCH_S: f64 = 0.03;

/// Words in the name of a state that is neither on nor off.
#[rustfmt::skip]
const ERROR_WORDS: &[&str] = &[
    "available", "defect", "defekt", "error", "failure", "fault", "fehler", "init", "invalid", "na", "reserved",
    "sna", "unavailable", "undefined", "ungueltig", "unknown",
];
/// The values of a J1939 switch for "error" and "not available".
const J1939_ERRORS: [f64; 2] = [2.0, 3.0];

#[derive(Clone, Copy)]
pub enum Condition {
    Above(f64),
    Below(f64),
    Equal(f64),
    Unequal(f64),
}

impl Condition {
    fn holds(self, value: f64) -> bool {
        match self {
            Self::Above(level) => value > level,
            Self::Below(level) => value < level,
            Self::Equal(level) => value == level,
            Self::Unequal(level) => value != level,
        }
    }
}

/// The signal and the condition in `source.table.column`, `….column>5`, `….column<5` or `….column=1`.
pub fn parse(catalog: &[CatalogTable], text: &str) -> Result<(SignalColumn, Option<Condition>), Error> {
    // A source is named after a file, and may hold these characters itself.
    let whole = catalog::select_one(catalog, text.trim());
    let Some(at) = text.rfind(['>', '<', '=']).filter(|_| whole.is_err()) else { return Ok((whole?, None)) };
    let name = text[..at].trim_end_matches(['>', '<', '=', '!']);
    let signal = catalog::select_one(catalog, name.trim())?;

    let level = text[at + 1..].trim();
    let states = signal::value_table(&signal.field);
    let raw = signal::raw_value(&states, level);
    let level = level.parse::<f64>().ok().or_else(|| raw?.parse().ok()).filter(|level| level.is_finite());
    let condition = match (&text[name.len()..=at], level) {
        (">", Some(level)) => Condition::Above(level),
        (">=", Some(level)) => Condition::Above(level.next_down()),
        ("<", Some(level)) => Condition::Below(level),
        ("<=", Some(level)) => Condition::Below(level.next_up()),
        ("=" | "==", Some(level)) => Condition::Equal(level),
        ("!=", Some(level)) => Condition::Unequal(level),
        _ => {
            let names: Vec<&str> = states.values().filter_map(|name| name.as_str()).collect();
            let known =
                if names.is_empty() { String::new() } else { format!(": {}", catalog::some_of(&names)) };
            let found =
                format!("`{text}` must end in >, <, = or !=, and a number or the name of a state{known}");
            return Err(Error::Unfit { signal: signal.name, role: "trigger", found });
        }
    };
    Ok((signal, Some(condition)))
}

/// A switch without the samples that say "error" or "not available", unless just that is asked for.
pub fn without_errors(series: Series, field: &Field, is_j1939: bool, condition: Option<Condition>) -> Series {
    let says_error = |name: &str| has_any(&words(name), ERROR_WORDS) || name.eq_ignore_ascii_case("n/a");
    let states = signal::value_table(field);
    let named = states.iter().filter(|(_, name)| name.as_str().is_some_and(says_error));
    let mut errors: Vec<f64> = named.filter_map(|(raw, _)| raw.parse().ok()).collect();
    let has_two_bits =
        series.values.iter().all(|value| [0.0, 1.0].contains(value) || J1939_ERRORS.contains(value));
    if is_j1939 && states.is_empty() && has_two_bits {
        errors.extend(J1939_ERRORS);
    }
    // A value table names raw numbers, which a measurement's values are not.
    if matches!(condition, Some(Condition::Equal(_))) || field.data_type().is_floating() {
        return series;
    }
    series.keep(|at| !errors.contains(&series.values[at]))
}

pub struct Trigger {
    pub name: String,
    /// The time of the first sample of each stretch in which it is on.
    pub edges: Vec<f64>,
    /// Its lowest and highest value.
    pub extremes: Option<(f64, f64)>,
    /// Empty for a signal that is sent when it changes.
    dropouts: Dropouts,
}

impl Trigger {
    /// Without a condition it is on whenever it has left its rest, with a warning if that level is a guess.
    pub fn new(
        name: String,
        series: &Series,
        condition: Option<Condition>,
        warnings: &mut Vec<String>,
    ) -> Self {
        let dropouts = Dropouts::of_stamps(series);
        let is_cyclic = series.len() >= SAMPLES_PER_DROPOUT * dropouts.count().max(1);
        let condition = condition.unwrap_or_else(|| off_rest(&name, series, warnings));

        let mut edges = Vec::new();
        // A cyclic signal that is on from its start came on before the log.
        let mut is_on = is_cyclic;
        let mut off_since = f64::NEG_INFINITY;
        for (index, (time, value)) in series.times.iter().zip(&series.values).enumerate() {
            let holds = condition.holds(*value);
            if holds && !is_on && time - off_since >= BOUNCE_S {
                edges.push(*time);
            }
            if !holds && is_on && index > 0 {
                off_since = *time;
            }
            is_on = holds;
        }
        let dropouts = if is_cyclic { dropouts } else { Dropouts::default() };
        Self { name, edges, extremes: series.extremes(), dropouts }
    }

    /// How many seconds earlier it may have come on than this edge says, for lack of frames.
    pub fn dropout_before(&self, edge: f64) -> f64 {
        self.dropouts.ending_within(&(edge - BATCH_S..edge))
    }
}

fn off_rest(name: &str, series: &Series, warnings: &mut Vec<String>) -> Condition {
    let Some((lowest, highest)) = series.extremes() else { return Condition::Above(0.0) };
    let mut distinct = series.values.clone();
    distinct.sort_unstable_by(f64::total_cmp);
    let at_lowest = distinct.partition_point(|value| *value == lowest);
    let lower_half = distinct[..distinct.len().div_ceil(2)].to_vec();
    distinct.dedup();

    if distinct.len() <= MOST_STATES {
        if let [_, on, _, ..] = distinct[..] {
            warnings.push(format!(
                "{name} has more than two states, and is taken to be on in all but {lowest}; \
                 to choose, give the trigger as \"{name}={on}\""
            ));
        }
        return Condition::Above(lowest);
    }
    // Noise that is cut off at zero rests there too, but never for long.
    let departures = series.values.windows(2).filter(|pair| pair[0] == lowest && pair[1] != lowest).count();
    if at_lowest as f64 >= RESTING_SHARE * series.len() as f64
        && at_lowest >= SAMPLES_PER_DROPOUT * departures
    {
        return Condition::Above(lowest);
    }
    let rest = median(lower_half).unwrap_or(lowest);
    let level = rest + NOISY_THRESHOLD * (highest - rest);
    warnings.push(format!(
        "{name} has no steady value at rest, so it is taken to be on above {level:.3}; \
         to choose, give the trigger as \"{name}>{level:.3}\""
    ));
    Condition::Above(level)
}
