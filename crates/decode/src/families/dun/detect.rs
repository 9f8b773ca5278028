//! The DUN-S2-15 inclinometer, at its factory IDs.

use super::model::MODEL;

use crate::held::Held;
use crate::traffic::{Finding, Series, Traffic, in_words};

const MEASUREMENT: u64 = 0x00;
const CYCLIC_MEASUREMENT: u64 = 0x30;
const WRITE_SERIAL_NUMBER: u64 = 0x61;
const BOOT_UP: u64 = 0xFF;

/// The bytes of a measurement. An eighth is not defined, so it may hold anything.
const MEASUREMENT_BYTES: u8 = 7;
const MAX_ANGLE_DEG: f64 = 90.0;
const MAX_TEMPERATURE_C: f64 = 100.0;
/// So many measurements prove the sensor: cyclic or asked for, or else of exactly the manual's length.
const MIN_MEASUREMENTS: usize = 3;
const MIN_EXACT: usize = 8;
/// So many replies prove it without any measurement, unless that many all mirror their command.
const MIN_REPLIES: usize = 2;
const MANY_MIRRORED: usize = 8;

/// Whether a frame is a measurement that an inclinometer could have made.
fn is_measurement(series: &Series, held: &Held) -> bool {
    let within = |name, limit: f64| series.physical(name, held).is_some_and(|value| value.abs() <= limit);
    series.is_tidy(&held.cut(MEASUREMENT_BYTES), 0)
        && within("angle_x_deg", MAX_ANGLE_DEG)
        && within("angle_y_deg", MAX_ANGLE_DEG)
        && within("temperature_c", MAX_TEMPERATURE_C)
}

pub fn find(traffic: &Traffic) -> Option<Finding> {
    traffic.id.is_extended().then_some(())?;
    let model = MODEL.layout();
    model.ids.iter().find(|setting| setting.factory(None) == Some(traffic.id))?;
    let requests = traffic.factory(model, "request")?;
    let responses = traffic.factory(model, "response")?;
    let cyclic = traffic.factory(model, "cyclic")?;
    let commands = traffic.factory(model, "command")?;
    let replies = traffic.factory(model, "reply")?;
    let boots = |series: &Series, held: &Held| {
        series.get("command", held) == Some(BOOT_UP) && series.is_tidy(held, 0)
    };
    let measures =
        |series: &Series| series.mostly(|held| is_measurement(series, held) || boots(series, held));
    if !measures(&responses) || !measures(&cyclic) {
        return None;
    }
    // Motor controllers use these IDs too. A code counts only on the ID where the manual lists it.
    let is_command = |series: &Series, held: &Held| {
        series.is_listed("command", held)
            && ![MEASUREMENT, CYCLIC_MEASUREMENT].map(Some).contains(&series.get("command", held))
    };
    let is_reply = |held: &Held| {
        is_command(&replies, held)
            && (replies.is_tidy(held, 0) || replies.get("command", held) == Some(WRITE_SERIAL_NUMBER))
    };
    // Two controllers that are sent the same are no command and its reply.
    let is_mirror =
        |held: &Held| commands.request_for(held).is_some_and(|ask| ask.payload() == held.payload());
    let is_dialogue = replies.mostly(is_reply)
        && (replies.len() < MANY_MIRRORED || !replies.mostly(is_mirror))
        && commands
            .mostly(|held| is_command(&commands, held) && commands.get("command", held) != Some(BOOT_UP));
    let answers = |asks: &Series, series: &Series| {
        let same_code = |held: &&&Held| {
            asks.request_for(held).is_some_and(|ask| asks.get("command", ask) == series.get("command", held))
        };
        series.data.iter().filter(same_code).filter(|held| series.is_listed("command", held)).count()
    };
    let responded = !responses.is_blank();
    let polled = if responded { answers(&requests, &responses) } else { 0 };
    let acknowledged = if is_dialogue { answers(&commands, &replies) } else { 0 };
    let command_id = model.ids.iter().find(|setting| setting.name == "command_id")?.extended_default?;
    let own_id =
        |held: &&&Held| boots(&replies, held) && replies.get("can_id", held) == Some(command_id.into());
    let booted = replies.data.iter().filter(own_id).count();
    let has_exact_length = responses.mostly(|held| held.payload().len() == usize::from(MEASUREMENT_BYTES));
    let by_length = responded && responses.len() >= MIN_EXACT && has_exact_length;
    let by_measurements = cyclic.len().max(polled) >= MIN_MEASUREMENTS;
    let by_replies = 2 * (acknowledged + booted) > replies.len() && acknowledged + booted >= MIN_REPLIES;
    let sure = by_measurements || by_length || by_replies;
    let measured = responded || !cyclic.is_blank();
    let signs = [
        (measured, "plausible angles"),
        (booted > 0, "a boot-up"),
        (acknowledged > 0, "acknowledged commands"),
    ];
    let evidence = format!("{} at the factory IDs", in_words(&signs));
    traffic.finding(model, &[], sure, evidence).filter(|_| sure || measured)
}
