//! Which signal is the vehicle's speed.

use std::cmp::Reverse;

use canmill_frame::SortSeldom;

use super::options::ManeuverOptions;
use crate::catalog::{self, CatalogTable, SignalColumn, some_of};
use crate::error::Error;
use crate::rows::{self, SenderRows};
use crate::sender;
use crate::signal::{self, Series};
use crate::tables::Tables;
use crate::timeline::Timeline;
use crate::units::speed_factor_mps;
use crate::words::{has_any, words};

const OPTICAL_SPEED: &str = "speed_mps";
const OPTICAL_DISTANCE: &str = "distance_m";

/// A signal that never passes this, in m/s, is taken only if no other does.
const MOVING_MPS: f64 = 1.5;
/// Speeds in a smaller unit than this, in m/s, are those of actuators.
const SMALLEST_VEHICLE_UNIT_MPS: f64 = 0.005;
/// So many of the likeliest signals are read.
const MOST_CANDIDATES: usize = 16;

/// A name with one of these words is of another speed than the one at which the vehicle travels.
#[rustfmt::skip]
const OTHER_SPEEDS: &[&str] = &[
    "lateral", "lat", "transverse", "transversal", "quer", "vertical", "vert", "y", "z", "vy", "vz",
    "north", "east", "down", "up", "n", "e", "d", "set", "setpoint", "target", "tgt", "desired", "req",
    "request", "requested", "cmd", "command", "soll", "limit", "lim", "max", "min", "threshold", "cruise",
    "cc", "acc", "accuracy", "error", "err", "sigma", "std", "offset", "diff", "delta", "average", "avg",
    "mean", "wind", "rel", "relative", "obj", "object", "lead", "sign",
];
/// These words raise a signal's rank, and the next lower it.
#[rustfmt::skip]
const OF_THE_VEHICLE: &[&str] = &[
    "vehicle", "veh", "vss", "ground", "sog", "gps", "gnss", "fahrzeug", "fzg",
];
#[rustfmt::skip]
const OF_A_WHEEL_OR_DIAL: &[&str] = &[
    "wheel", "whl", "ws", "rad", "fl", "fr", "rl", "rr", "lf", "rf", "lr", "vl", "vr", "hl", "hr", "front",
    "rear", "left", "right", "display", "displayed", "disp", "cluster", "clu", "dash", "ui", "kombi",
    "indicated",
];

/// The speed, read.
pub struct Speed {
    pub signal: SignalColumn,
    /// The signal's name, and its sender if one of several was picked.
    pub label: String,
    pub sender: SenderRows,
    pub timeline: Timeline,
    /// In m/s.
    pub series: Series,
}

/// How likely a signal is to be the vehicle's true speed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Wheel,
    Unknown,
    Speed,
    Vehicle,
    Optical,
}

/// The speed that the options name, or the likeliest, with a warning that says so if there are several.
pub fn choose(
    tables: &dyn Tables,
    catalog: &[CatalogTable],
    options: &ManeuverOptions,
    warnings: &mut Vec<String>,
) -> Result<Speed, Error> {
    let Some(name) = &options.speed else { return likeliest(tables, catalog, options, warnings) };
    let signal = catalog::select_one(catalog, name)?;
    let unit = options.speed_unit.as_deref().unwrap_or(catalog::unit(&signal.field));
    let Some(factor) = speed_factor_mps(unit).filter(|_| signal::has_numbers(&signal.field)) else {
        let found = match unit {
            "" => "it has no unit. If it is a speed, give that with the speed unit option".to_owned(),
            _ => format!(
                "its unit is `{unit}`, which is not known as a speed. If it is one, give km/h, mph, m/s or kn \
                 with the speed unit option"
            ),
        };
        let found = format!("{found}; {}", what_there_is(catalog));
        return Err(Error::Unfit { signal: signal.name, role: "speed", found });
    };
    let sender = sender::choose(tables, &catalog[signal.table], &options.senders())?;
    read(tables, catalog, signal, sender, factor)
}

/// The distance that an optical sensor gives with this speed.
pub fn own_distance(catalog: &[CatalogTable], speed: &SignalColumn) -> Option<SignalColumn> {
    let table = &catalog[speed.table];
    table.field_with_comment(&canmill_catalog::estimated_comment(OPTICAL_DISTANCE))?;
    let field = table.schema.fields().iter().find(|field| field.name() == OPTICAL_DISTANCE)?.clone();
    let name = format!("{}.{OPTICAL_DISTANCE}", table.full_name());
    (speed.field.name() == OPTICAL_SPEED).then_some(SignalColumn { table: speed.table, field, name })
}

fn likeliest(
    tables: &dyn Tables,
    catalog: &[CatalogTable],
    options: &ManeuverOptions,
    warnings: &mut Vec<String>,
) -> Result<Speed, Error> {
    let mut candidates: Vec<(Rank, f64, SignalColumn)> = Vec::new();
    for signal in catalog::all_signals(catalog) {
        let factor = speed_factor_mps(catalog::unit(&signal.field));
        if let Some(factor) = factor.filter(|factor| *factor >= SMALLEST_VEHICLE_UNIT_MPS) {
            candidates.extend(rank(catalog, &signal).map(|rank| (rank, factor, signal)));
        }
    }
    candidates.sort_seldom_by_key(|(rank, ..)| Reverse(*rank));

    // One that moves comes first, then the higher rank, then the one with more samples.
    let mut best: Option<((bool, Rank, usize), Speed)> = None;
    for (rank, factor, signal) in candidates.iter().take(MOST_CANDIDATES) {
        if best.as_ref().is_some_and(|((moves, best_rank, _), _)| *moves && best_rank > rank) {
            break;
        }
        let speed = read_from_any_sender(tables, catalog, signal, *factor, options)?;
        let moves = speed.series.values.iter().any(|speed| *speed > MOVING_MPS);
        let merit = (moves, *rank, speed.series.len());
        if speed.series.len() > 0 && best.as_ref().is_none_or(|(best_merit, _)| merit > *best_merit) {
            best = Some((merit, speed));
        }
    }

    let Some((_, speed)) = best else { return Err(Error::NoSpeed { found: what_there_is(catalog) }) };
    let names = candidates.iter().map(|(.., signal)| signal.name.as_str());
    let others: Vec<&str> = names.filter(|name| *name != speed.signal.name).collect();
    if !others.is_empty() {
        let others = some_of(&others);
        warnings.push(format!(
            "the speed is {}; the speed option chooses another, such as {others}",
            speed.label
        ));
    } else if speed.label != speed.signal.name {
        warnings
            .push(format!("the speed is {}; the channel and address options choose another", speed.label));
    }
    Ok(speed)
}

/// `None` if its name says that it is another speed.
fn rank(catalog: &[CatalogTable], signal: &SignalColumn) -> Option<Rank> {
    if own_distance(catalog, signal).is_some() {
        return Some(Rank::Optical);
    }
    let words = words(signal.field.name());
    if has_any(&words, OTHER_SPEEDS) || !signal::has_numbers(&signal.field) {
        return None;
    }
    Some(match (has_any(&words, OF_THE_VEHICLE), has_any(&words, OF_A_WHEEL_OR_DIAL)) {
        (true, false) => Rank::Vehicle,
        // Such as J1939's `WheelBasedVehicleSpeed`.
        (true, true) => Rank::Speed,
        (false, true) => Rank::Wheel,
        (false, false) if is_named_like_a_speed(signal) => Rank::Speed,
        (false, false) => Rank::Unknown,
    })
}

fn is_named_like_a_speed(signal: &SignalColumn) -> bool {
    let name = signal.field.name().to_lowercase();
    ["speed", "spd", "velocity", "geschw"].iter().any(|part| name.contains(part))
}

/// If the options leave a choice of senders, it takes the one with the most rows.
fn read_from_any_sender(
    tables: &dyn Tables,
    catalog: &[CatalogTable],
    signal: &SignalColumn,
    factor: f64,
    options: &ManeuverOptions,
) -> Result<Speed, Error> {
    let table = &catalog[signal.table];
    let is_left_open = options.channels.is_empty() && options.source_addresses.is_empty();
    match sender::choose(tables, table, &options.senders()) {
        Err(Error::SeveralChannels { .. } | Error::SeveralSenders { .. }) if is_left_open => {}
        chosen => return read(tables, catalog, signal.clone(), chosen?, factor),
    }
    let senders = rows::by_sender(tables, table)?;
    // A J1939 node that does not know the speed sends the message too, with nulls.
    let numbers = signal::read_numbers(tables, table, &signal.field, &senders[0])?;
    let fullest = senders.into_iter().min_by_key(|sender| Reverse(sender.timed.samples(&numbers).rows.len()));
    let mut speed = read(tables, catalog, signal.clone(), fullest.unwrap_or_default(), factor)?;
    speed.label = speed.sender.label(&signal.name);
    Ok(speed)
}

fn read(
    tables: &dyn Tables,
    catalog: &[CatalogTable],
    signal: SignalColumn,
    sender: SenderRows,
    factor: f64,
) -> Result<Speed, Error> {
    let table = &catalog[signal.table];
    let timeline = signal::timeline(tables, table, &sender)?;
    let series =
        Series::new(&timeline.rows, &signal::read_numbers(tables, table, &signal.field, &sender)?, factor);
    Ok(Speed { label: signal.name.clone(), signal, sender, timeline, series })
}

/// The end of a message: the signals that have the unit or the name of a speed.
fn what_there_is(catalog: &[CatalogTable]) -> String {
    let mut by_unit = Vec::new();
    let mut by_name = Vec::new();
    for signal in catalog::all_signals(catalog) {
        match catalog::unit(&signal.field) {
            unit if speed_factor_mps(unit).is_some() => by_unit.push(format!("{} ({unit})", signal.name)),
            _ if !is_named_like_a_speed(&signal) => {}
            "" => by_name.push(format!("{} (no unit)", signal.name)),
            unit => by_name.push(format!("{} ({unit})", signal.name)),
        }
    }
    match (by_unit.is_empty(), by_name.is_empty()) {
        (false, _) => format!("the speed option can name {}", some_of(&by_unit)),
        (true, false) => format!(
            "no signal is in km/h, mph, m/s or kn. The speed and speed unit options can name one such as {}",
            some_of(&by_name)
        ),
        (true, true) => format!("no signal is in km/h, mph, m/s or kn, and {}", catalog::table_hint(catalog)),
    }
}
