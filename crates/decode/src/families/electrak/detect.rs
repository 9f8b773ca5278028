//! Electrak HD actuators. Their IDs are common on other buses, so a 100 ms rhythm of small numbers is not
//! enough: something else must bear it out.

use canmill_layout::CanId;

use super::model::{MODEL, ROUND};

use crate::held::Held;
use crate::pace::BATCH;
use crate::statistics::mean;
use crate::traffic::{Finding, Series, Traffic, in_words, mostly};

/// Well above the longest stroke, the highest current limit and the top speed of any variant.
const MAX_POSITION_MM: f64 = 1500.0;
const MAX_CURRENT_A: f64 = 100.0;
const MAX_SPEED_MMPS: f64 = 100.0;

/// The lowest type of service message that an actuator sends.
const READ_RESPONSE: u64 = 0x10;

fn is_plausible(series: &Series, held: &Held, [position, current, speed]: [&str; 3]) -> bool {
    let within = |name, limit| series.physical(name, held).is_some_and(|value| value <= limit);
    series.is_tidy(held, 0)
        && within(position, MAX_POSITION_MM)
        && within(current, MAX_CURRENT_A)
        && within(speed, MAX_SPEED_MMPS)
}

/// The number of frames in each 100 ms, if it is constant. Batches move single frames, but not their mean.
fn actuators(feedback: &Series) -> Option<usize> {
    // The share of the frames that come a round after the one so many before them.
    let fit = |count: usize| {
        let spans = feedback.data.iter().zip(&feedback.data[count..]).filter_map(|(a, b)| b.at.since(a.at));
        let errors: Vec<f64> =
            spans.map(|span| span - ROUND).filter(|error| error.abs() <= 1.5 * BATCH).collect();
        let share = errors.len() as f64 / (feedback.len() - count) as f64;
        let allowed = (0.003 + BATCH * count as f64 / errors.len() as f64).min(0.008);
        (share >= 0.6 && mean(errors)?.abs() <= allowed).then_some((count, share))
    };
    let counts = (1..=64).take_while(|count| feedback.len() >= 3 * count);
    counts
        .filter_map(fit)
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map(|(count, _)| count)
}

/// In a log without times: the number of frames between one control frame and the next, if it is constant.
fn actuators_by_order(feedback: &Series, control: &Series) -> Option<usize> {
    let before = |held: &Held| feedback.data.partition_point(|own| own.at.seq < held.at.seq);
    let counts: Vec<_> = control.pairs().map(|(a, b)| (before(a), before(b))).collect();
    // The feedback in view may begin later than the control frames.
    let counts: Vec<_> = counts.iter().skip_while(|(a, _)| *a == 0).map(|(a, b)| b - a).collect();
    let count = *counts.get(1).filter(|count| **count > 0)?;
    mostly(counts.iter().map(|other| *other == count)).then_some(count)
}

/// Whether the frames are evenly spaced, as one fast sender's are and several actuators' hardly ever.
fn is_one_sender(feedback: &Series, count: usize) -> bool {
    let intervals = feedback.pairs().filter_map(|(a, b)| b.at.since(a.at));
    count > 1 && mostly(intervals.map(|interval| (interval - 0.1 / count as f64).abs() <= 0.002))
}

/// Whether the position follows the speed and the direction that the same actuator reports.
fn moves_as_reported(feedback: &Series, count: usize) -> bool {
    let (mut moving, mut agreeing) = (0, 0);
    for (a, b) in feedback.data.iter().zip(&feedback.data[count..]) {
        let get = |name, held| feedback.physical(name, held).unwrap_or(0.0);
        let expected = (get("extending", b) - get("retracting", b)) * get("speed_mmps", b) * 0.1;
        moving += usize::from(expected != 0.0);
        agreeing += usize::from(
            expected != 0.0
                && (get("position_mm", b) - get("position_mm", a) - expected).abs()
                    <= 0.1 + expected.abs() / 2.0,
        );
    }
    agreeing >= 3 && 2 * agreeing > moving
}

pub fn find(traffic: &Traffic) -> Option<Finding> {
    (traffic.id.flagged() < 0x10).then_some(())?;
    let model = MODEL.layout();
    model.frames[model.frame("feedback")?].id.resolve(&[]).filter(|id| *id == traffic.id)?;
    let (feedback, control) = (traffic.factory(model, "feedback")?, traffic.factory(model, "control")?);
    let one_way = |held: &Held| {
        feedback.get("extending", held) != Some(1) || feedback.get("retracting", held) != Some(1)
    };
    if !feedback.mostly(|held| {
        is_plausible(&feedback, held, ["position_mm", "current_a", "speed_mmps"]) && one_way(held)
    }) || !control.mostly(|held| {
        is_plausible(&control, held, ["target_position_mm", "current_limit_a", "target_speed_mmps"])
    }) {
        return None;
    }
    let (requests, responses) =
        (traffic.factory(model, "service_request")?, traffic.factory(model, "service_response")?);
    let answers = |held: &Held| {
        let parameter =
            |series: &Series, held| series.get("parameter", held).or(series.get("parameter_asked", held));
        let is_response =
            responses.is_listed("type", held) && responses.get("type", held) >= Some(READ_RESPONSE);
        is_response
            && requests
                .request_for(held)
                .is_some_and(|ask| parameter(&requests, ask) == parameter(&responses, held))
    };
    let internal = model
        .internal_ids
        .clone()?
        .any(|number| Traffic { id: CanId::on_wire(number, false), ..*traffic }.latest().is_some());
    let placed = feedback.data.iter().any(|held| feedback.get("position_mm", held) != Some(0));
    let at_rest = feedback.mostly(|held| feedback.get("speed_mmps", held) == Some(0));
    let timed = feedback.data.iter().any(|held| held.at.since(held.at).is_some());
    // Repeats break the rhythm, unless every frame has one.
    let by_time = || actuators(&feedback).or_else(|| actuators(&feedback.without_twins()));
    let count = if timed { by_time() } else { actuators_by_order(&feedback, &control) };
    let ordered =
        control.data.iter().filter(|held| control.get("target_speed_mmps", held) > Some(0)).count() >= 2;
    let moved = count.is_some_and(|count| moves_as_reported(&feedback, count));
    let served = responses.len() > 0 && responses.mostly(answers);
    let in_rhythm =
        count.is_some_and(|count| timed && !is_one_sender(&feedback, count)) && !feedback.is_blank();
    let among_others = internal && placed && at_rest && in_rhythm && count > Some(1);

    let sure = count.is_some() && (moved || served || among_others || (ordered && placed));
    let subject = match count {
        Some(1) => "feedback of 1 actuator".into(),
        Some(count) => format!("feedback of {count} actuators"),
        None => "plausible feedback".into(),
    };
    let signs = [
        (true, subject.as_str()),
        (moved, "positions that follow the speed"),
        (ordered, "control frames"),
        (served, "service messages"),
        (among_others, "internal traffic"),
    ];
    let evidence = format!("{} at the fixed IDs", in_words(&signs));
    traffic.finding(model, &[], sure, evidence).filter(|_| sure || in_rhythm || ordered || served)
}
