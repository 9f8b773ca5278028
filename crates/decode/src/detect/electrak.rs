//! Electrak HD actuators. Their IDs are common on other buses, so a 100 ms rhythm of small numbers is not
//! enough: something else must bear it out.

use canmill_layout::{CanId, builtin};

use super::Finding;
use super::traffic::{Held, Series, Traffic};

/// Well above the longest stroke, the highest current limit and the top speed of any variant.
const MAX_POSITION_MM: f64 = 1500.0;
const MAX_CURRENT_A: f64 = 100.0;
const MAX_SPEED_MMPS: f64 = 100.0;

fn is_plausible(series: &Series, held: &Held, [position, current, speed]: [&str; 3]) -> bool {
    let within = |name, limit| series.physical(name, held).is_some_and(|value| value <= limit);
    series.is_tidy(held, 0)
        && within(position, MAX_POSITION_MM)
        && within(current, MAX_CURRENT_A)
        && within(speed, MAX_SPEED_MMPS)
}

/// The number of frames in each 100 ms, if it is constant.
fn actuators(feedback: &Series) -> Option<usize> {
    (1..=32).take_while(|count| feedback.len() >= 3 * count).find(|&count| {
        let spans = feedback.data.iter().zip(&feedback.data[count..]).filter_map(|(a, b)| b.at.since(a.at));
        10 * spans.filter(|span| (span - 0.1).abs() <= 0.008).count() >= 7 * (feedback.len() - count)
    })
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
    let model = builtin::find("electrak-hd-sy2")?;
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
    let serves =
        |held: &&Held| responses.is_listed("type", held) && requests.just_before(held, 1.0).is_some();
    let internal = model
        .internal_ids
        .clone()?
        .any(|number| Traffic { id: CanId::on_wire(number, false), ..*traffic }.latest().is_some());
    let placed = feedback.data.iter().any(|held| feedback.get("position_mm", held) != Some(0));
    let at_rest = feedback.mostly(|held| feedback.get("speed_mmps", held) == Some(0));
    let count = actuators(&feedback);
    let support = [
        (
            control.data.iter().filter(|held| control.get("target_speed_mmps", held) > Some(0)).count() >= 2,
            "control frames",
        ),
        (count.is_some_and(|count| moves_as_reported(&feedback, count)), "positions that follow the speed"),
        (responses.data.iter().any(serves), "service messages"),
        (internal && placed && at_rest && count > Some(1), "internal traffic"),
    ];
    let support: Vec<_> = support.iter().filter(|(holds, _)| *holds).map(|(_, what)| *what).collect();
    let rhythm = count.map_or(String::new(), |count| format!(" of {count} actuators every 100 ms"));
    let with = if support.is_empty() { String::new() } else { format!(", with {}", support.join(" and ")) };
    let sure = count.is_some() && !support.is_empty();
    let finding =
        traffic.finding(model, &[], sure, format!("plausible feedback{rhythm} at {}{with}", traffic.id));
    finding.filter(|_| count.is_some() || !support.is_empty())
}
