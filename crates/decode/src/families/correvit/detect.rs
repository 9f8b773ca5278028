//! CORRSYS-DATRON sensors. What gives them away is a clock of 4 ms ticks that keeps time with the log.

use canmill_layout::Layout;

use super::model::{H_CE, HS_CE, L, LF, S, SF};
use crate::family::Model;

use crate::held::Held;
use crate::message::CLASSIC_BYTES;
use crate::pace::{BATCH, outside_stalls};
use crate::traffic::{Finding, Series, Traffic, placed_at};

/// The longest period in continuous mode is 512 ms.
const MAX_STEP: u64 = 128;
/// The manual says of the unused bytes of an LF or SF both that they are 0xFF and that they are 0.
const SPARE_BYTES: [u8; 2] = [0xFF, 0];
/// The share by which the sensor's clock may differ from the log's.
const CLOCK_ERROR: f64 = 0.05;
/// The seconds by which the two may differ even in a log with fine times: two ticks.
const MIN_NOISE: f64 = 0.008;
/// So many cycles prove a sensor at its factory ID, and at another.
const MIN_CYCLES: usize = 3;
const MIN_CYCLES_ELSEWHERE: usize = 5;
/// So many cycles of an LF or SF away from its factory ID are worth a hint.
const HINT_CYCLES: usize = 16;
/// With fewer cycles than this, a clock that does not keep time is not held against one at its factory ID.
const FEW_CYCLES: usize = 8;

fn is_factory(model: &Layout, traffic: &Traffic) -> bool {
    model.ids[0].factory(Some(traffic.id.is_extended())) == Some(traffic.id)
}

/// The sensor's type, if the newest frame could be this identity frame.
fn sensor_type(model: &'static Layout, frame: &str, payload: &[u8]) -> Option<&'static str> {
    let frame = &model.frames[model.frame(frame)?];
    frame.signals[frame.signal("sensor_type")?].label(frame.get("sensor_type", payload)?)
}

/// The serial number, if the frames keep naming one sensor of the model's types.
fn serial_number(identity: &Series) -> Option<u64> {
    let last = identity.data.last()?;
    let same = |name, held: &_| identity.get(name, held) == identity.get(name, last);
    let holds = identity
        .mostly(|held| identity.is_tidy(held, 0) && same("serial_number", held) && same("sensor_type", held));
    identity.get("serial_number", last).filter(|_| holds)
}

/// Whether a frame's clock keeps time with the log's.
fn keeps_time(model: &Layout, series: &Series) -> Option<bool> {
    let clock = model.tables[0].clock.as_ref()?;
    let signal = series.frame.signal(&clock.signal)?;
    let cycles = series.without_repeats();
    let step = |(a, b): (&Held, &Held)| {
        let read = |held: &Held| series.frame.read(signal, held.payload());
        let ticks = read(b)?.wrapping_sub(read(a)?) & series.frame.signals[signal].mask();
        Some((ticks, b.at.since(a.at)))
    };
    let steps: Vec<(u64, Option<f64>)> = cycles.pairs().filter_map(step).collect();
    let logged: Vec<f64> = steps.iter().filter_map(|(_, logged)| *logged).collect();
    // The frames of a stall all have one time. They count as agreeing where their clock runs on.
    let running = outside_stalls(&logged);
    let mut agreeing = 0;
    // The sums of both clocks over the steps that agree, and the most by which one differs.
    let mut ticked = 0.0;
    let mut seconds = 0.0;
    let mut noise: f64 = 0.0;
    for (i, &(ticks, logged)) in steps.iter().enumerate().filter(|(_, (ticks, _))| *ticks > 0) {
        let own = ticks as f64 * clock.tick_s;
        match logged.filter(|_| running.binary_search(&i).is_ok()) {
            Some(logged) if (own - logged).abs() <= 2.0 * BATCH + CLOCK_ERROR * logged => {
                agreeing += 1;
                ticked += own;
                seconds += logged;
                noise = noise.max((own - logged).abs());
            }
            Some(_) => {}
            None => agreeing += usize::from(ticks <= MAX_STEP),
        }
    }
    // Batches forgive much in each step. But their errors do not add up, while a mere message counter's do.
    let in_sum = (ticked - seconds).abs() <= noise.clamp(MIN_NOISE, BATCH) + CLOCK_ERROR * seconds;
    let mostly_new = 5 * cycles.len() >= 2 * series.len();
    let mostly_agrees = agreeing >= 2 && 4 * agreeing >= 3 * (cycles.len() - 1);
    Some(mostly_agrees && in_sum && mostly_new)
}

/// L, S and HS-CE, at any ID.
pub fn with_identity(traffic: &Traffic) -> Option<Finding> {
    let latest = traffic.latest()?;
    let mut models = [&L, &S, &HS_CE].into_iter().map(Model::layout);
    let (model, kind) = models.find_map(|model| Some((model, sensor_type(model, "identity", latest)?)))?;
    let identity = traffic.at(model, "identity", traffic.id)?;
    let serial = serial_number(&identity)?;
    let data: Vec<_> =
        model.frames[1..].iter().filter_map(|frame| traffic.at(model, &frame.name, traffic.id)).collect();
    let fits =
        |series: &Series| 2 * series.len() >= identity.len() && series.mostly(|held| series.is_tidy(held, 0));
    let factory = is_factory(model, traffic);
    let has_enough = identity.len() >= if factory { MIN_CYCLES } else { MIN_CYCLES_ELSEWHERE };
    let sure = data.iter().all(fits) && keeps_time(model, &data[0])? && has_enough;
    let clock = if sure { " and a running clock" } else { "" };
    let evidence = format!("ID frames of an {kind} (serial number {serial}){clock} at {}", traffic.id);
    traffic.finding(model, &placed_at(traffic.id), sure, evidence).filter(|_| sure || factory)
}

/// H-CE. Away from its factory ID it must also be seen to answer remote frames.
pub fn height(traffic: &Traffic) -> Option<Finding> {
    let model = H_CE.layout();
    sensor_type(model, "data", traffic.latest()?)?;
    let data = traffic.at(model, "data", traffic.id)?;
    let serial = serial_number(&data).filter(|_| data.mostly(|held| data.is_listed("status", held)))?;
    let factory = is_factory(model, traffic);
    let polled = 2 * data.answers() > data.len();
    let exact = data.mostly(|held| held.payload().len() == data.frame.length);
    let is_borne_out = if factory { polled || exact } else { polled && serial != 0 };
    let sure = data.len() >= MIN_CYCLES && is_borne_out;
    let evidence = format!("frames of an H-CE (serial number {serial}) at {}", traffic.id);
    traffic.finding(model, &placed_at(traffic.id), sure, evidence).filter(|_| sure || factory)
}

/// LF and SF have no identity, so away from their factory ID they are only worth a hint.
pub fn without_identity(traffic: &Traffic) -> Option<Finding> {
    traffic.latest().filter(|payload| payload.len() == CLASSIC_BYTES)?;
    [&LF, &SF].into_iter().map(Model::layout).find_map(|model| {
        let second_id = model.frames[model.frame("data_2")?].id.resolve(&[Some(traffic.id)])?;
        Traffic { id: second_id, ..*traffic }
            .latest()
            .filter(|payload| SPARE_BYTES.iter().any(|spare| payload.ends_with(&[*spare; 2])))?;
        let first = traffic.at(model, "data_1", traffic.id)?;
        let second = traffic.at(model, "data_2", traffic.id)?;
        let factory = is_factory(model, traffic);
        let clocked = keeps_time(model, &first)?;
        let fits = 2 * second.len() >= first.len()
            && first.mostly(|held| first.is_tidy(held, 0))
            && SPARE_BYTES.iter().any(|spare| second.mostly(|held| second.is_tidy(held, *spare)))
            && !second.is_blank();
        let opening = if clocked { "a running clock" } else { "data frames" };
        let evidence = format!("{opening} at {} and status frames at {second_id}", traffic.id);
        // Two zeros end many a frame, so without 0xFF only a running clock is worth a hint.
        let is_filled = second.data.last().is_some_and(|held| held.payload().ends_with(&[0xFF]));
        let likely = if factory {
            if clocked { fits || is_filled } else { fits && is_filled && first.len() < FEW_CYCLES }
        } else {
            clocked && fits && first.len() >= HINT_CYCLES
        };
        traffic
            .finding(model, &placed_at(traffic.id), factory && clocked && fits, evidence)
            .filter(|_| likely)
    })
}
