//! CORRSYS-DATRON sensors. What gives them away is a clock of 4 ms ticks that keeps time with the log.

use canmill_layout::{Layout, builtin};

use super::Finding;
use super::traffic::{Series, Traffic, placed_at};

/// The longest period in continuous mode is 512 ms.
const MAX_STEP: u64 = 128;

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

fn keeps_time(model: &Layout, series: &Series) -> Option<bool> {
    let clock = model.tables[0].clock.as_ref()?;
    let signal = series.frame.signal(&clock.signal)?;
    let (mut agreeing, mut ticks, mut seconds) = (0, 0, 0.0);
    for (a, b) in series.pairs() {
        let read = |payload| series.frame.read(signal, payload);
        let Some((first, second)) = read(a.payload()).zip(read(b.payload())) else { continue };
        let step = second.wrapping_sub(first) & series.frame.signals[signal].mask();
        let logged = b.at.since(a.at);
        let off = logged.map(|logged| (step as f64 * clock.tick_s - logged).abs() - 0.05 * logged);
        if step > 0 && off.map_or(step <= MAX_STEP, |off| off <= 0.02) {
            (agreeing, ticks, seconds) =
                (agreeing + 1, ticks + step, seconds + logged.unwrap_or(step as f64 * clock.tick_s));
        }
    }
    // Jitter forgives much in each step, but in their sum a mere message counter shows.
    let in_sum = (ticks as f64 * clock.tick_s - seconds).abs() <= 0.008 + 0.05 * seconds;
    Some(agreeing >= 2 && 4 * agreeing >= 3 * (series.len() - 1) && in_sum)
}

/// L, S and HS-CE, at any ID.
pub fn with_identity(traffic: &Traffic) -> Option<Finding> {
    let latest = traffic.latest()?;
    let mut models = ["correvit-l", "correvit-s", "correvit-hs-ce"].into_iter().filter_map(builtin::find);
    let (model, kind) = models.find_map(|model| Some((model, sensor_type(model, "identity", latest)?)))?;
    let identity = traffic.at(model, "identity", traffic.id)?;
    let serial = serial_number(&identity)?;
    let data: Vec<_> =
        model.frames[1..].iter().filter_map(|frame| traffic.at(model, &frame.name, traffic.id)).collect();
    let fits =
        |series: &Series| 2 * series.len() >= identity.len() && series.mostly(|held| series.is_tidy(held, 0));
    let (factory, cycles) = (is_factory(model, traffic), identity.len());
    let sure = data.iter().all(fits) && keeps_time(model, &data[0])? && cycles >= if factory { 3 } else { 5 };
    let clock = if sure { " and a running clock" } else { "" };
    let evidence = format!("ID frames of an {kind} (serial number {serial}){clock} at {}", traffic.id);
    traffic.finding(model, &placed_at(traffic.id), sure, evidence).filter(|_| sure || factory)
}

/// H-CE. Away from its factory ID it must also be seen to answer remote frames.
pub fn height(traffic: &Traffic) -> Option<Finding> {
    let model = builtin::find("correvit-h-ce")?;
    sensor_type(model, "data", traffic.latest()?)?;
    let data = traffic.at(model, "data", traffic.id)?;
    let serial = serial_number(&data).filter(|_| data.mostly(|held| data.is_listed("status", held)))?;
    let (factory, polled) = (is_factory(model, traffic), 2 * data.answers() > data.len());
    let exact = data.mostly(|held| held.payload().len() == data.frame.length);
    let sure = data.len() >= 3 && ((polled && (factory || serial != 0)) || (factory && exact));
    let evidence = format!("frames of an H-CE (serial number {serial}) at {}", traffic.id);
    traffic.finding(model, &placed_at(traffic.id), sure, evidence).filter(|_| sure || factory)
}

/// LF and SF have no identity, so away from their factory ID they are only worth a hint.
pub fn without_identity(traffic: &Traffic) -> Option<Finding> {
    traffic.latest().filter(|payload| payload.len() == 8)?;
    ["correvit-lf", "correvit-sf"].into_iter().filter_map(builtin::find).find_map(|model| {
        let second_id = model.frames[model.frame("data_2")?].id.resolve(&[Some(traffic.id)])?;
        Traffic { id: second_id, ..*traffic }.latest().filter(|payload| payload.ends_with(&[0xFF; 2]))?;
        let (first, second) =
            (traffic.at(model, "data_1", traffic.id)?, traffic.at(model, "data_2", traffic.id)?);
        let factory = is_factory(model, traffic);
        let clocked = keeps_time(model, &first)?;
        let fits = 2 * second.len() >= first.len()
            && first.mostly(|held| first.is_tidy(held, 0))
            && second.mostly(|held| second.is_tidy(held, 0xFF));
        let opening = if clocked { "a running clock" } else { "data frames" };
        let evidence = format!("{opening} at {} and status frames at {second_id}", traffic.id);
        let likely =
            if factory { clocked || (fits && first.len() < 8) } else { clocked && fits && first.len() >= 16 };
        traffic
            .finding(model, &placed_at(traffic.id), factory && clocked && fits, evidence)
            .filter(|_| likely)
    })
}
