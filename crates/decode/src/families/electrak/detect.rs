//! Electrak HD actuators. Their IDs are common on other buses, so a 100 ms rhythm of small numbers is not
//! enough: something else must bear it out.

use canmill_layout::{CanId, Layout};

use super::model::{MAX_ACTUATORS, MODEL, ROUND};
use crate::held::Held;
use crate::pace::BATCH;
use crate::statistics::mean;
use crate::traffic::{Finding, Series, Traffic, in_words, mostly};

/// All of the system's IDs are below this, so the model is not even loaded for any other.
const ID_LIMIT: u32 = 0x10;

/// Well above the longest stroke, the highest current limit and the top speed of any variant.
const MAX_POSITION_MM: f64 = 1500.0;
const MAX_CURRENT_A: f64 = 100.0;
const MAX_SPEED_MMPS: f64 = 100.0;
const POSITION_STEP_MM: f64 = 0.1;

/// The lowest type of service message that an actuator sends.
const READ_RESPONSE: u64 = 0x10;

/// A rhythm takes so many rounds, and this share of the frames a round after their predecessor.
const MIN_ROUNDS: usize = 3;
const IN_RHYTHM: f64 = 0.6;
/// In seconds: how far one round may be off, and the least and the most that their mean is allowed.
const ROUND_ERROR: f64 = 1.5 * BATCH;
const MIN_MEAN_ERROR: f64 = 0.003;
const MAX_MEAN_ERROR: f64 = 0.008;
/// In seconds: one sender's frames are evenly spaced to within this.
const EVEN_SPACING: f64 = 0.002;
/// So many steps have to follow the speed, and so many control frames have to order a move.
const MIN_MOVES: usize = 3;
const MIN_ORDERS: usize = 2;

/// What the traffic shows besides plausible values.
struct Signs {
    /// How many actuators report, if their number is constant.
    actuators: Option<usize>,
    /// They keep the 100 ms rhythm, in a way that one fast sender would not.
    in_rhythm: bool,
    has_position: bool,
    moves_as_reported: bool,
    has_orders: bool,
    answers_service: bool,
    /// Several stand still, and talk to each other on their internal IDs.
    rests_among_others: bool,
}

impl Signs {
    fn are_proof(&self) -> bool {
        let is_controlled = self.has_orders && self.has_position;
        let is_borne_out =
            self.moves_as_reported || self.answers_service || self.rests_among_others || is_controlled;
        self.actuators.is_some() && is_borne_out
    }

    fn are_worth_a_hint(&self) -> bool {
        self.in_rhythm || self.has_orders || self.answers_service
    }

    fn in_words(&self) -> String {
        let subject = match self.actuators {
            Some(1) => "feedback of 1 actuator".into(),
            Some(count) => format!("feedback of {count} actuators"),
            None => "plausible feedback".into(),
        };
        in_words(&[
            (true, subject.as_str()),
            (self.moves_as_reported, "positions that follow the speed"),
            (self.has_orders, "control frames"),
            (self.answers_service, "service messages"),
            (self.rests_among_others, "internal traffic"),
        ])
    }
}

pub fn find(traffic: &Traffic) -> Option<Finding> {
    if traffic.id.flagged() >= ID_LIMIT {
        return None;
    }
    let model = MODEL.layout();
    if model.frames[model.frame("feedback")?].id.resolve(&[]) != Some(traffic.id) {
        return None;
    }
    let feedback = traffic.factory(model, "feedback")?;
    let control = traffic.factory(model, "control")?;
    if !is_plausible_feedback(&feedback) || !is_plausible_control(&control) {
        return None;
    }

    let has_times = feedback.data.iter().any(|held| held.at.has_time());
    let actuators = if has_times {
        // Repeats break the rhythm, unless every frame has one.
        actuators_by_time(&feedback).or_else(|| actuators_by_time(&feedback.without_twins()))
    } else {
        actuators_by_order(&feedback, &control)
    };
    let take_turns = actuators.is_some_and(|count| !is_one_sender(&feedback, count));
    let in_rhythm = has_times && take_turns && !feedback.is_blank();
    let has_position = feedback.data.iter().any(|held| feedback.get("position_mm", held) != Some(0));
    let is_at_rest = has_position && feedback.mostly(|held| feedback.get("speed_mmps", held) == Some(0));
    let are_several = in_rhythm && actuators > Some(1);
    let orders = control.data.iter().filter(|held| control.get("target_speed_mmps", held) > Some(0));
    let signs = Signs {
        actuators,
        in_rhythm,
        has_position,
        moves_as_reported: actuators.is_some_and(|count| moves_as_reported(&feedback, count)),
        has_orders: orders.count() >= MIN_ORDERS,
        answers_service: answers_service(traffic, model)?,
        rests_among_others: are_several && is_at_rest && has_internal_traffic(traffic, model),
    };
    if !signs.are_proof() && !signs.are_worth_a_hint() {
        return None;
    }
    traffic.finding(model, &[], signs.are_proof(), format!("{} at the fixed IDs", signs.in_words()))
}

fn is_within_limits(series: &Series, held: &Held, [position, current, speed]: [&str; 3]) -> bool {
    let within = |name, limit| series.physical(name, held).is_some_and(|value| value <= limit);
    series.is_tidy(held, 0)
        && within(position, MAX_POSITION_MM)
        && within(current, MAX_CURRENT_A)
        && within(speed, MAX_SPEED_MMPS)
}

fn is_plausible_feedback(feedback: &Series) -> bool {
    feedback.mostly(|held| {
        let goes_both_ways =
            ["extending", "retracting"].iter().all(|flag| feedback.get(flag, held) == Some(1));
        is_within_limits(feedback, held, ["position_mm", "current_a", "speed_mmps"]) && !goes_both_ways
    })
}

fn is_plausible_control(control: &Series) -> bool {
    control.mostly(|held| {
        is_within_limits(control, held, ["target_position_mm", "current_limit_a", "target_speed_mmps"])
    })
}

/// The number of frames in each 100 ms, if it is constant.
fn actuators_by_time(feedback: &Series) -> Option<usize> {
    let counts = (1..=MAX_ACTUATORS).take_while(|count| feedback.len() >= MIN_ROUNDS * count);
    let fitting = counts.filter_map(|count| Some((count, share_in_rhythm(feedback, count)?)));
    let (count, _) = fitting.reduce(|best, next| if next.1 > best.1 { next } else { best })?;
    Some(count)
}

/// The share of the frames that come a round after the one `count` before them, if that is enough.
/// Batches move single frames, but not their mean.
fn share_in_rhythm(feedback: &Series, count: usize) -> Option<f64> {
    let spans = feedback.data.iter().zip(&feedback.data[count..]).filter_map(|(a, b)| b.at.since(a.at));
    let errors: Vec<f64> =
        spans.map(|span| span - ROUND).filter(|error| error.abs() <= ROUND_ERROR).collect();
    let share = errors.len() as f64 / (feedback.len() - count) as f64;
    let allowed = (MIN_MEAN_ERROR + BATCH * count as f64 / errors.len() as f64).min(MAX_MEAN_ERROR);
    (share >= IN_RHYTHM && mean(errors)?.abs() <= allowed).then_some(share)
}

/// In a log without times: the number of frames between one control frame and the next, if it is constant.
fn actuators_by_order(feedback: &Series, control: &Series) -> Option<usize> {
    let frames_before = |held: &Held| feedback.data.partition_point(|own| own.at.seq < held.at.seq);
    // The feedback in view may begin later than the control frames.
    let rounds = control.pairs().skip_while(|(start, _)| frames_before(start) == 0);
    let counts: Vec<_> = rounds.map(|(start, end)| frames_before(end) - frames_before(start)).collect();
    let count = *counts.get(1).filter(|count| **count > 0)?;
    mostly(counts.iter().map(|other| *other == count)).then_some(count)
}

/// Whether the frames are evenly spaced, as one fast sender's are and several actuators' hardly ever.
fn is_one_sender(feedback: &Series, count: usize) -> bool {
    let intervals = feedback.pairs().filter_map(|(a, b)| b.at.since(a.at));
    count > 1 && mostly(intervals.map(|interval| (interval - ROUND / count as f64).abs() <= EVEN_SPACING))
}

/// Whether the position follows the speed and the direction that the same actuator reports.
fn moves_as_reported(feedback: &Series, count: usize) -> bool {
    let get = |name, held| feedback.physical(name, held).unwrap_or(0.0);
    let mut moving = 0;
    let mut agreeing = 0;
    for (before, now) in feedback.data.iter().zip(&feedback.data[count..]) {
        let direction = get("extending", now) - get("retracting", now);
        let expected = direction * get("speed_mmps", now) * ROUND;
        if expected != 0.0 {
            let moved = get("position_mm", now) - get("position_mm", before);
            moving += 1;
            agreeing += usize::from((moved - expected).abs() <= POSITION_STEP_MM + expected.abs() / 2.0);
        }
    }
    agreeing >= MIN_MOVES && 2 * agreeing > moving
}

/// Whether there are service responses, and they name the parameter of the request before them.
fn answers_service(traffic: &Traffic, model: &'static Layout) -> Option<bool> {
    let requests = traffic.factory(model, "service_request")?;
    let responses = traffic.factory(model, "service_response")?;
    let parameter =
        |series: &Series, held: &Held| series.get("parameter", held).or(series.get("parameter_asked", held));
    let is_answer = |held: &Held| {
        let is_response =
            responses.is_listed("type", held) && responses.get("type", held) >= Some(READ_RESPONSE);
        let request = requests.request_for(held);
        is_response
            && request.is_some_and(|request| parameter(&requests, request) == parameter(&responses, held))
    };
    Some(responses.len() > 0 && responses.mostly(is_answer))
}

fn has_internal_traffic(traffic: &Traffic, model: &Layout) -> bool {
    let mut numbers = model.internal_ids.clone().into_iter().flatten();
    numbers.any(|number| Traffic { id: CanId::on_wire(number, false), ..*traffic }.latest().is_some())
}
