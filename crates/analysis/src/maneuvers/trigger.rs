//! The moments at which a switch, or any other signal, comes on.

use super::dropouts::Dropouts;
use crate::catalog::{self, CatalogTable, SignalColumn};
use crate::error::Error;
use crate::signal::{self, Series, median};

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

#[derive(Clone, Copy)]
pub enum Condition {
    Above(f64),
    Below(f64),
    Equal(f64),
}

impl Condition {
    fn holds(self, value: f64) -> bool {
        match self {
            Self::Above(level) => value > level,
            Self::Below(level) => value < level,
            Self::Equal(level) => value == level,
        }
    }
}

/// The signal and the condition in `source.table.column`, `….column>5`, `….column<5` or `….column=1`.
pub fn parse(catalog: &[CatalogTable], text: &str) -> Result<(SignalColumn, Option<Condition>), Error> {
    // A source is named after a file, and may hold these characters itself.
    let whole = catalog::select_one(catalog, text.trim());
    let Some(at) = text.rfind(['>', '<', '=']).filter(|_| whole.is_err()) else { return Ok((whole?, None)) };
    let name = text[..at].trim_end_matches(['>', '<', '=']);
    let signal = catalog::select_one(catalog, name.trim())?;

    let level = text[at + 1..].trim();
    let states = signal::value_table(&signal.field);
    let raw = states.iter().find(|(_, name)| name.as_str() == Some(level)).map(|(raw, _)| raw.as_str());
    let level = level.parse::<f64>().ok().or_else(|| raw?.parse().ok()).filter(|level| level.is_finite());
    let condition = match (&text[name.len()..=at], level) {
        (">", Some(level)) => Condition::Above(level),
        (">=", Some(level)) => Condition::Above(level.next_down()),
        ("<", Some(level)) => Condition::Below(level),
        ("<=", Some(level)) => Condition::Below(level.next_up()),
        ("=" | "==", Some(level)) => Condition::Equal(level),
        _ => {
            let reason = "end the signal's name with >, < or =, and a number or the name of a state";
            return Err(Error::BadValue { what: "trigger", text: text.to_owned(), reason });
        }
    };
    Ok((signal, Some(condition)))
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
        let dropouts = Dropouts::of(series);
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
