//! Random drives through random loggers, against their truth. `CANMILL_DRIVES=5000` runs more of them.

use fastrand::Rng;

use crate::decoded::{Decoded, decode_with, detect, model};
use crate::drive::{Drive, Model, TICK_S, Truth};
use crate::logger::Logger;

/// The hardest that the simulated vehicle accelerates, and brakes: 1.2 g. In m/s².
const ACCELERATION: f64 = 5.0;
const BRAKING: f64 = 11.77;
const CLOCK_TURN_S: f64 = 262.144;

/// The seeds to run: so many, unless `CANMILL_DRIVES` asks for a number or for a range such as `17..18`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let asked = std::env::var("CANMILL_DRIVES").unwrap_or(usual.to_string());
    let (from, to) = asked.split_once("..").unwrap_or(("0", &asked));
    from.parse().expect("a number")..to.parse().expect("a number")
}

/// Runs a check for each seed. It gives `Ok(false)` for one that it skips. Few may be skipped, none may fail.
pub fn for_each_seed(usual: u64, check: impl Fn(u64) -> Result<bool, String>) {
    let results: Vec<_> =
        seeds(usual).map(|seed| check(seed).map_err(|why| format!("seed {seed}: {why}"))).collect();
    let skipped = results.iter().filter(|result| **result == Ok(false)).count();
    let failures: Vec<&str> =
        results.iter().filter_map(|result| result.as_ref().err().map(String::as_str)).collect();
    println!("{} seeds, {skipped} skipped, {} failed", results.len(), failures.len());
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(skipped <= 1 + results.len() / 8, "{skipped} of {} seeds are skipped", results.len());
}

/// Leaves the function with a message unless a condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)*));
        }
    };
}
pub(crate) use require;

fn random_speeds(random: &mut Rng, seconds: f64) -> Vec<(f64, f64)> {
    let mut speeds = vec![(0.0, if random.bool() { 0.0 } else { random.f64() * 70.0 })];
    if speeds[0].1 == 0.0 {
        speeds.push((random.f64() * seconds / 2.0, 0.0));
        speeds.push((speeds[1].0 + 3.0, 3.0 * ACCELERATION));
    }
    while let Some(&(time, speed)) = speeds.last().filter(|(time, _)| *time < seconds) {
        let span = 1.0 + random.f64() * 6.0;
        let change =
            [-BRAKING, 0.0, ACCELERATION, ACCELERATION * (2.0 * random.f64() - 1.0)][random.usize(..4)];
        let reached = (speed + change * span).clamp(0.0, 80.0);
        let until = if reached == speed { span } else { (reached - speed) / change };
        speeds.push((time + until, reached));
    }
    speeds
}

fn random_drive(seed: u64) -> Drive {
    let mut random = Rng::with_seed(seed);
    let model = Model::ALL[seed as usize % 5];
    let period = [1, 1, 2, 4, 5, 12, 32, 128][random.usize(..8)];
    let seconds = (period as f64 * TICK_S * 700.0).max(16.0);
    let mut logger = Logger::random(&mut random, seconds);
    let mut outages = Vec::new();
    if random.u8(..3) > 0 {
        // Interruptions, with enough cycles between them to tell one from the next.
        let spacing = period as f64 * TICK_S * 14.0;
        let mut time = random.f64() * seconds / 3.0 + 3.0 * period as f64 * TICK_S;
        while time + 8.0 + spacing < seconds {
            let length = 0.3 + random.f64() * 7.0;
            if random.u8(..4) == 0 { &mut outages } else { &mut logger.dropouts }.push(time..time + length);
            time += length + spacing + random.f64() * seconds / 4.0;
        }
        // Mostly, the clock is not set and the logger does not stall just while nothing is recorded.
        let is_recorded =
            |time: f64| !outages.iter().chain(&logger.dropouts).any(|pause| pause.contains(&time));
        if random.u8(..4) > 0 {
            logger.steps.retain(|(time, _)| is_recorded(*time));
            logger.stalls.retain(|stall| is_recorded(stall.start) && is_recorded(stall.end));
        }
        logger.loss = [0.0, 0.0, 0.005, 0.03][random.usize(..4)];
    }
    Drive {
        model,
        delta: model.has_id_frame() && seed / 5 % 2 == 1,
        seconds,
        periods: vec![period],
        polled: random.u8(..5) == 0,
        speeds: random_speeds(&mut random, seconds),
        // Often just short of the wrap, which a short drive would otherwise seldom reach.
        first_ticks: if random.bool() { 65_535 - random.u64(..3000) } else { random.u64(..65_536) },
        first_mm: if random.bool() { 0 } else { random.u64(..65_536) },
        outages,
        logger,
    }
}

/// Whether another drive could have left the very same log.
fn is_ambiguous(drive: &Drive, truth: &[Truth]) -> bool {
    let clocked: Vec<&Truth> = truth.iter().filter(|row| row.ticks.is_some()).collect();
    let boot = |row: &Truth| row.time - row.ticks.unwrap_or(0) as f64 * TICK_S;
    clocked.windows(2).any(|pair| {
        let is_inside = |time: f64| (pair[0].time - 0.03..=pair[1].time + 0.03).contains(&time);
        let is_stepped = drive.logger.steps.iter().any(|(time, _)| is_inside(*time));
        let is_stalled =
            drive.logger.stalls.iter().any(|stall| is_inside(stall.start) || is_inside(stall.end));
        let off_turn =
            (((boot(pair[1]) - boot(pair[0])) / CLOCK_TURN_S + 0.5).fract() - 0.5).abs() * CLOCK_TURN_S;
        // Nothing measures the time without power but the log's clock. And a restart just when the
        // sensor's clock would have wrapped looks like a dropout.
        if pair[0].restarts != pair[1].restarts {
            return is_stepped || is_stalled || off_turn < 0.15;
        }
        // A step within a dropout may mend it to a longer one, or make a wrap look like a restart.
        let is_young = pair[1].ticks.unwrap_or(0) % 65_536 < 1250;
        let steps_a_turn = drive.logger.steps.iter().any(|(_, by)| *by == CLOCK_TURN_S);
        is_stepped && pair[1].cycle > pair[0].cycle + 1 && (is_young || steps_a_turn)
    })
}

/// Each logged clock is in one row, exact, with values of its own cycle only. Returns the rows with a clock
/// and their truth.
fn check_rows<'a>(decoded: &Decoded, truth: &'a [Truth]) -> Result<Vec<(usize, &'a Truth)>, String> {
    let rows: Vec<usize> =
        (0..decoded.rows.len()).filter(|&row| decoded.rows[row].sensor_time_s.is_some()).collect();
    let clocked: Vec<&Truth> = truth.iter().filter(|row| row.ticks.is_some()).collect();
    require!(rows.len() == clocked.len(), "{} rows with a clock for {}", rows.len(), clocked.len());
    let value = |column: &str, row: usize| decoded.numbers.get(column).and_then(|values| values[row]);
    for (&row, truth) in rows.iter().zip(&clocked) {
        let time = decoded.rows[row].sensor_time_s;
        require!(
            time == truth.ticks.map(|ticks| ticks as f64 / 250.0),
            "clock {time:?} in row {row} for {truth:?}"
        );
        let count = value("samples.distance_raw_mm", row).is_none_or(|count| count == f64::from(truth.count));
        let height =
            value("samples.height_mm", row).is_none_or(|height| height == f64::from(truth.height) / 10.0);
        require!(count && height, "row {row} mixes cycles, for {truth:?}");
    }
    Ok(rows.into_iter().zip(clocked).collect())
}

/// The rule: a step is exact or marked, and the truth lies within the total's uncertainty.
fn check_distance(decoded: &Decoded, truth: &[Truth], clocked: &[(usize, &Truth)]) -> Result<(), String> {
    let known = |(row, truth): &(usize, &Truth)| {
        Some((*row, decoded.rows[*row].distance_mm()? - truth.distance_mm? as i64))
    };
    let errors: Vec<(usize, i64)> = clocked.iter().filter_map(known).collect();
    for pair in errors.windows(2) {
        let is_marked = decoded.rows[pair[0].0 + 1..=pair[1].0].iter().any(|row| row.estimated == Some(true));
        require!(
            is_marked || pair[0].1 == pair[1].1,
            "an unmarked step to row {} is off by {} mm",
            pair[1].0,
            pair[1].1 - pair[0].1
        );
    }
    let distances: Vec<i64> = decoded.rows.iter().filter_map(|row| row.distance_mm()).collect();
    require!(distances[0] == 0 && distances.is_sorted(), "the distance falls, or does not start at 0");

    let logged: Vec<u64> = truth.iter().filter_map(|row| row.distance_mm).collect();
    let true_total = (logged[logged.len() - 1] - logged[0]) as f64 / 1000.0;
    let (total, uncertainty) = decoded.counters[0].ok_or(format!("no total: {:?}", decoded.warnings))?;
    require!(
        (total * 1000.0).round() as i64 == distances[distances.len() - 1],
        "the total is not the last row's"
    );
    require!((total - true_total).abs() <= uncertainty, "{total} ± {uncertainty} m for {true_total}");
    require!(uncertainty == 0.0 || !decoded.estimated_rows().is_empty(), "an uncertainty with no marked row");
    Ok(())
}

/// Every restart and every long loss has its event. Where nothing is lost, only a step of the clock has.
fn check_events(drive: &Drive, decoded: &Decoded, truth: &[Truth]) -> Result<(), String> {
    let restarts = truth.windows(2).filter(|pair| pair[0].restarts != pair[1].restarts).count();
    require!(
        decoded.details("reset").len() == restarts,
        "{:?} for {restarts} restarts",
        decoded.details("reset")
    );
    let long_losses = truth.windows(2).filter(|pair| pair[1].cycle - pair[0].cycle > 10).count();
    require!(decoded.details("gap").len() >= long_losses, "fewer gaps than {long_losses}");
    let steps = drive.logger.steps.len();
    if drive.logger.loses_frames() || !drive.outages.is_empty() {
        return Ok(());
    }
    require!(decoded.rows.len() == truth.len(), "{} rows for {} cycles", decoded.rows.len(), truth.len());
    require!(decoded.rows.iter().all(|row| row.distance_m.is_some()), "a row lacks its distance");
    // An amount per message cannot show that no dropout of just one turn of the clock lies in such a step.
    if drive.delta && drive.logger.steps.iter().any(|(_, by)| *by == CLOCK_TURN_S) {
        return Ok(());
    }
    require!(
        decoded.kinds() == vec!["clock_step"; steps],
        "false events: {:?}",
        &decoded.events[..decoded.events.len().min(3)]
    );
    require!(
        decoded.counters[0].is_some_and(|(_, uncertainty)| uncertainty == 0.0),
        "an uncertainty with nothing lost"
    );
    Ok(())
}

/// The log cut into three files, which may overlap, and read in other chunks on other threads.
fn check_parts(drive: &Drive, log: &str, whole: &Decoded, random: &mut Rng) -> Result<(), String> {
    let line_start = |at: usize| log[..at].rfind('\n').map_or(0, |end| end + 1);
    let first = line_start(random.usize(log.len() / 8..log.len() / 2));
    let second = line_start(random.usize(log.len() / 2 + 100..log.len()));
    let overlap = if random.bool() { line_start(random.usize(..first / 2)) } else { first };
    let parts = [&log[..first], &log[overlap..second], &log[second..]];
    let (chunk, threads) = ((1 << random.usize(8..16)) + random.usize(..64), random.usize(1..=3));
    let again = decode_with(model(drive), &[], &parts, chunk, threads);
    let is_same =
        again.rows == whole.rows && again.events == whole.events && again.counters == whole.counters;
    require!(is_same, "parts in chunks of {chunk} on {threads} threads differ");
    let warns = again.warnings.iter().any(|warning| warning.contains("overlap"));
    require!(warns == (overlap < first), "warnings of the parts: {:?}", again.warnings);
    Ok(())
}

#[test]
fn random_drives_through_random_loggers_keep_the_rule() {
    for_each_seed(100, |seed| {
        let drive = random_drive(seed);
        let (log, truth) = drive.record();
        if is_ambiguous(&drive, &truth) {
            return Ok(false);
        }
        let decoded = decode_with(model(&drive), &[], &[&log], 1 << 20, 1);
        let check = || {
            let clocked = check_rows(&decoded, &truth)?;
            check_distance(&decoded, &truth, &clocked)?;
            check_events(&drive, &decoded, &truth)?;
            require!(
                decoded.reading == if drive.delta { "delta" } else { "cumulative" },
                "read as {}",
                decoded.reading
            );
            require!(detect(&log).rows == decoded.rows, "detection gives other rows");
            check_parts(&drive, &log, &decoded, &mut Rng::with_seed(!seed))
        };
        let Drive { model, delta, periods, polled, outages, logger, .. } = &drive;
        check().map(|()| true).map_err(|why| {
            format!(
                "{why}; {model:?}, delta {delta}, {periods:?}, polled {polled}, {outages:.2?}, {logger:.4?}"
            )
        })
    });
}
