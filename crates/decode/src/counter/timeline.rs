//! The time from each row to the next: by the device's clock where it has one, else by the log's.

use std::collections::VecDeque;

use super::clock::{Course, DeviceClock, Readings, TotalFits};
use super::rhythm::Rhythm;
use super::{Interval, Sample};
use crate::message::Stamp;
use crate::pace::{BATCH, LONG, alike};

/// How many rows ahead a row without a clock looks for one.
pub const SEARCH: usize = 64;
/// A pause that only the log's clock shows is believed up to this many seconds. A longer one is as likely
/// a step of that clock, and nothing can be estimated across it anyway.
const MAX_UNCONFIRMED: f64 = 300.0;

/// The time from one row to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Elapsed {
    /// The best estimate, in seconds; 0 if no clock tells.
    pub seconds: f64,
    /// The least and the most that it can have been.
    pub shortest: f64,
    pub longest: f64,
    /// The time that one message covers when none is lost.
    pub period: Option<f64>,
    /// The rows' rhythm is broken: by a pause of so many seconds.
    pub gap: Option<f64>,
    /// The rows keep an even rhythm, so a long interval is a loss unless a counter shows otherwise.
    pub is_steady: bool,
    /// The log's times show that no row is missing.
    pub on_time: bool,
    pub restart: Option<Restart>,
    /// The seconds by which the log's clock ran ahead, where something else measured the time.
    pub log_gained: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Restart {
    /// The seconds since then.
    pub uptime: f64,
    /// It happened since the row before, so that all counted since belongs to this step.
    pub witnessed: bool,
}

/// Asks the running total of a row which explanations it fits: so many seconds of going on, or so many
/// from zero.
pub trait AskTotal: Fn(&Sample, f64, f64) -> Option<TotalFits> {}
impl<F: Fn(&Sample, f64, f64) -> Option<TotalFits>> AskTotal for F {}

/// The last reading of the device's clock.
#[derive(Clone, Copy)]
struct LastReading {
    at: Stamp,
    raw: u64,
    /// Unwrapped.
    ticks: u64,
    /// The rows without a clock since, and the seconds to the last of them.
    rows_since: u32,
    passed: f64,
}

impl LastReading {
    fn new(at: Stamp, raw: u64, ticks: u64) -> Self {
        Self { at, raw, ticks, rows_since: 0, passed: 0.0 }
    }
}

pub struct Timeline {
    clock: Option<DeviceClock>,
    reading: Option<LastReading>,
    last: Option<Stamp>,
    pub rhythm: Rhythm,
}

impl Elapsed {
    fn exactly(seconds: f64, error: f64) -> Self {
        Self { seconds, shortest: (seconds - error).max(0.0), longest: seconds + error, ..Self::default() }
    }

    /// A pause that only the log's clock has measured. It took `at_least` so long.
    fn unconfirmed(logged: Option<f64>, noise: f64, at_least: f64) -> Self {
        match logged {
            Some(logged) if logged > MAX_UNCONFIRMED => {
                Self { longest: logged, ..Self::exactly(at_least, 0.0) }
            }
            Some(logged) if logged + noise >= at_least => Self::exactly(logged.max(at_least), noise),
            _ => Self { longest: MAX_UNCONFIRMED, ..Self::exactly(at_least, 0.0) },
        }
    }
}

impl Timeline {
    pub fn new(clock: Option<DeviceClock>) -> Self {
        Self { clock, reading: None, last: None, rhythm: Rhythm::new(clock.map_or(0.0, |clock| clock.tick)) }
    }

    /// The seconds between two consecutive rows, without regard to wraps and restarts.
    pub fn between(&self, a: &Sample, b: &Sample) -> Option<f64> {
        let ticked =
            self.clock.zip(a.clock.zip(b.clock)).map(|(clock, (a, b))| clock.seconds(clock.step(a, b)));
        let logged = b.interval.map(|interval| interval.seconds);
        ticked.filter(|seconds| *seconds > 0.0).or(logged).filter(|seconds| *seconds > 0.0)
    }

    /// The unwrapped clock of the row that was last taken, if it had one.
    pub fn ticks(&self, sample: &Sample) -> Option<u64> {
        sample.clock.and(self.reading).map(|reading| reading.ticks)
    }

    /// Moves on to a row, given those after it.
    #[inline]
    pub fn advance(&mut self, sample: &Sample, later: &VecDeque<Sample>, total: impl AskTotal) -> Elapsed {
        let logged = self.last.replace(sample.at).and_then(|last| sample.at.since(last));
        let follows_reading = self.reading.is_some_and(|reading| reading.rows_since == 0);
        let by_clock = self.clock.and_then(|clock| match sample.clock {
            Some(raw) => self.read_clock(clock, sample, raw, logged, &total),
            None => self.between_readings(clock, sample, later, logged, &total),
        });
        let is_clocked = by_clock.is_some();
        let mut elapsed = by_clock.unwrap_or_else(|| self.by_log(sample, logged, &total));
        if sample.retimed {
            self.rhythm.clear();
            return elapsed;
        }
        let interval = sample.interval.unwrap_or_default();
        let is_unmeasured = elapsed.restart.is_some() || (!is_clocked && elapsed.log_gained.is_none());
        let pause = if is_unmeasured { logged.unwrap_or(0.0).max(elapsed.seconds) } else { elapsed.seconds };
        // A period between one tick and two shows as either.
        let is_one_tick_more = self.clock.is_some_and(|clock| pause < 2.5 * clock.tick);
        elapsed.on_time = interval.on_time && is_one_tick_more;
        let can_be_gap = match is_clocked {
            true => !(is_one_tick_more && (interval.on_time || sample.off_grid)),
            false => interval.can_be_gap,
        };
        let noise = if is_clocked { 0.0 } else { interval.noise };
        elapsed.gap = (can_be_gap && self.is_gap(pause - noise, sample, later)).then_some(pause);
        elapsed.is_steady = self.rhythm.is_steady() && !sample.off_grid;
        let is_usual = self.rhythm.is_steady() && elapsed.gap.is_some();
        elapsed.period = if is_usual { self.rhythm.usual() } else { self.rhythm.shortest() };
        // The time of a row without a clock is an estimate, which would blur the rhythm.
        let is_measured = self.reading.is_none() || (follows_reading && sample.clock.is_some());
        if is_measured && elapsed.seconds > 0.0 && elapsed.restart.is_none() {
            self.rhythm.extend(Some(elapsed.seconds));
        }
        elapsed
    }

    /// The time by the log's clock, unless a running total shows that it was set.
    fn by_log(&self, sample: &Sample, logged: Option<f64>, total: &impl AskTotal) -> Elapsed {
        let usual = self.rhythm.usual().unwrap_or(0.0);
        let Some((logged, Interval { seconds, noise, can_be_gap, on_time })) = logged.zip(sample.interval)
        else {
            return Elapsed::exactly(usual, usual);
        };
        if seconds <= LONG * usual + noise {
            let error = if on_time { noise } else { noise.max(seconds) };
            return Elapsed { log_gained: Some(logged - seconds), ..Elapsed::exactly(seconds, error) };
        }
        // At rest a total fits any time, and a row later it has to.
        let fits = |seconds: f64| total(sample, seconds, 0.0).is_some_and(|fits| fits.going_on);
        if can_be_gap && seconds > 10.0 * usual && fits(usual) && !fits(3.0 * usual + BATCH) {
            return Elapsed { log_gained: Some(logged - usual), ..Elapsed::exactly(usual, noise) };
        }
        // Nothing here tells a pause from a step of the log's clock.
        Elapsed { shortest: usual, ..Elapsed::unconfirmed(Some(seconds), noise.max(BATCH), usual) }
    }

    fn course(
        &self,
        clock: DeviceClock,
        rows: (&Sample, &Sample, u32),
        raw: u64,
        total: &impl AskTotal,
    ) -> Option<Course> {
        let (sample, to, rows_ahead) = rows;
        let last = self.reading?;
        let cycles = f64::from(last.rows_since + rows_ahead + 1);
        let readings = Readings {
            before: last.raw,
            now: raw,
            logged: to.at.since(last.at),
            made_up: cycles == 1.0 && to.interval.is_some_and(|interval| !interval.can_be_gap),
            usual: self.rhythm.usual().map(|usual| usual * cycles),
            reset_ordered: sample.reset_ordered || to.reset_ordered,
        };
        Some(clock.course(&readings, |seconds, uptime| total(to, (seconds - last.passed).max(0.0), uptime)))
    }

    /// The time to a row with a clock. `None` for the first.
    #[inline]
    fn read_clock(
        &mut self,
        clock: DeviceClock,
        sample: &Sample,
        raw: u64,
        logged: Option<f64>,
        total: &impl AskTotal,
    ) -> Option<Elapsed> {
        let course = self.course(clock, (sample, sample, 0), raw, total);
        let last = self.reading.replace(LastReading::new(sample.at, raw, raw));
        let (course, last) = course.zip(last)?;
        let ticks = match course {
            Course::Ran(ticks) | Course::RanAlone(ticks) | Course::ProbablyRan(ticks) => ticks,
            Course::Restarted { witnessed } => {
                return Some(self.restart(sample, logged, Restart { uptime: clock.seconds(raw), witnessed }));
            }
        };
        let unwrapped = last.ticks.saturating_add(ticks).min(i64::MAX as u64);
        self.reading = Some(LastReading::new(sample.at, raw, unwrapped));
        let seconds = (clock.seconds(ticks) - last.passed).max(0.0);
        let error = clock.tick
            + if last.rows_since > 0 {
                last.passed.min(BATCH.max(self.rhythm.usual().unwrap_or(0.0)))
            } else {
                0.0
            };
        let mut elapsed = Elapsed::exactly(seconds, error);
        // Drift adds up over a long pause, and is no step.
        let drift = if course == Course::Ran(ticks) { seconds / 500.0 } else { 0.0 };
        elapsed.log_gained =
            logged.map(|logged| logged - seconds).map(|gain| gain - gain.clamp(-drift, drift));
        if course == Course::ProbablyRan(ticks) {
            elapsed.shortest = elapsed.shortest.min(self.rhythm.usual().unwrap_or(0.0));
            elapsed.longest = elapsed.longest.max(logged.unwrap_or(0.0) + BATCH);
        }
        Some(elapsed)
    }

    fn restart(&self, sample: &Sample, logged: Option<f64>, restart: Restart) -> Elapsed {
        let noise = BATCH.max(sample.interval.unwrap_or_default().noise);
        let at_least = if restart.witnessed { restart.uptime } else { 0.0 };
        let mut elapsed = Elapsed::unconfirmed(logged, noise, at_least);
        elapsed.restart = Some(restart);
        elapsed
    }

    /// The time to a row that lacks the clock, by the readings before and after it.
    fn between_readings(
        &mut self,
        clock: DeviceClock,
        sample: &Sample,
        later: &VecDeque<Sample>,
        logged: Option<f64>,
        total: &impl AskTotal,
    ) -> Option<Elapsed> {
        let last = self.reading?;
        let usual = self.rhythm.usual().unwrap_or(0.0);
        let next =
            (1..).zip(later.iter().take(SEARCH)).find_map(|(rows, next)| Some((next, rows, next.clock?)));
        let Some((next, rows_ahead, raw)) = next else {
            let elapsed = self.by_log(sample, logged, total);
            self.reading = Some(LastReading {
                rows_since: last.rows_since + 1,
                passed: last.passed + elapsed.seconds,
                ..last
            });
            return Some(Elapsed { log_gained: None, ..elapsed });
        };
        let to_next = next.at.since(sample.at);
        let least_to_next = usual * f64::from(rows_ahead);
        let is_nearer_next = logged.zip(to_next).is_some_and(|(before, after)| after.abs() < before.abs());
        let course = self.course(clock, (sample, next, rows_ahead), raw, total)?;
        let mut error = clock.tick + BATCH.max(sample.interval.unwrap_or_default().noise);
        let seconds = match course {
            Course::Ran(ticks) | Course::RanAlone(ticks) | Course::ProbablyRan(ticks) => {
                let left = (clock.seconds(ticks) - last.passed).max(0.0);
                let latest = left - least_to_next;
                match logged {
                    _ if latest < LONG * usual => left / f64::from(rows_ahead + 1),
                    Some(logged) if course == Course::Ran(ticks) => {
                        whole_periods(logged, usual).clamp(usual, latest)
                    }
                    _ if is_nearer_next => latest,
                    _ => usual,
                }
            }
            Course::Restarted { witnessed } => {
                // Its other counters may have restarted already.
                let uptime = clock.seconds(raw)
                    - whole_periods(to_next.unwrap_or(0.0), usual)
                        .max(least_to_next)
                        .min(clock.seconds(raw).max(least_to_next));
                let fits = total(sample, usual, uptime.max(0.0)).filter(|fits| fits.going_on != fits.restart);
                if uptime > -clock.tick && fits.map_or(is_nearer_next, |fits| fits.restart) {
                    let ticks = (uptime.max(0.0) / clock.tick).round() as u64;
                    self.reading = Some(LastReading::new(sample.at, ticks & clock.mask, ticks));
                    return Some(self.restart(
                        sample,
                        logged,
                        Restart { uptime: uptime.max(0.0), witnessed },
                    ));
                }
                self.by_log(sample, logged, total).seconds
            }
        };
        self.reading =
            Some(LastReading { rows_since: last.rows_since + 1, passed: last.passed + seconds, ..last });
        // A frame in doubt has a row of its own between two cycles, and is really of either.
        if seconds < 0.9 * usual {
            error = error.max(usual);
        }
        Some(Elapsed {
            log_gained: logged.map(|logged| logged - seconds),
            ..Elapsed::exactly(seconds, error)
        })
    }

    /// A pause is a gap unless it is how the device is being polled.
    #[inline]
    fn is_gap(&mut self, pause: f64, sample: &Sample, later: &VecDeque<Sample>) -> bool {
        let Some(usual) = self.rhythm.usual().filter(|usual| pause > LONG * usual) else { return false };
        let next = later.front().and_then(|next| self.between(sample, next));
        let after_next = later.get(1).and_then(|after| self.between(&later[0], after));
        if sample.requests > 1 {
            return true;
        }
        if [next, after_next].iter().all(|interval| interval.is_some_and(|interval| alike(interval, pause)))
            && pause > 4.0 * usual
        {
            self.rhythm.clear();
            return false;
        }
        match (sample.requests, self.rhythm.is_steady()) {
            // Every request was answered. Only a lone, long break in even polling shows that the log has a hole.
            (1, steady) => steady && pause > 5.0 * usual && next.is_some_and(|next| alike(next, usual)),
            (_, true) => true,
            (_, false) => pause > 10.0 * usual,
        }
    }
}

/// The nearest whole number of periods to a time.
fn whole_periods(seconds: f64, period: f64) -> f64 {
    if period > 0.0 { (seconds / period).round() * period } else { seconds }
}
