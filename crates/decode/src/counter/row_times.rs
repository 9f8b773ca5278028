//! The time from each row to the next: by the device's clock where it has one, else by the log's.

use std::collections::VecDeque;

use super::clock::{ClockReadings, Course, DeviceClock, LATENCY, MAX_DRIFT, TotalFits};
use super::elapsed::{Elapsed, Restart};
use super::rhythm::Rhythm;
use super::sample::{LoggedInterval, Sample};
use crate::message::Stamp;
use crate::pace::{BATCH, LONG, alike};

/// How many rows ahead a row without a clock looks for one.
pub const CLOCK_SEARCH: usize = 64;
/// A period between one tick and two shows as either, so as less than this many ticks.
const TWO_TICKS: f64 = 2.5;

// The next are in usual intervals.
/// A pace that is this many times slower, and holds, is a new pace and no gap.
const NEW_PACE: f64 = 4.0;
/// The shortest lone pause in even polling that is a gap although every request was answered.
const POLLING_GAP: f64 = 5.0;
/// The shortest pause that is a gap where there is no even rhythm.
const UNEVEN_GAP: f64 = 10.0;
/// The shortest pause that a running total may show to be a step of the log's clock. The total has to fit
/// one interval, and not a few.
const MIN_CLOCK_STEP: f64 = 10.0;
const FEW_INTERVALS: f64 = 3.0;
/// A row that comes sooner than this lies between two cycles.
const WITHIN_CYCLE: f64 = 0.9;

/// Holds a row's running total against so many seconds of going on, and so many from zero.
pub trait CheckRowTotal: Fn(&Sample, f64, f64) -> Option<TotalFits> {}
impl<F: Fn(&Sample, f64, f64) -> Option<TotalFits>> CheckRowTotal for F {}

/// The last reading of the device's clock.
#[derive(Clone, Copy)]
struct LastReading {
    at: Stamp,
    raw: u64,
    /// `raw`, and the turns since the log began or the device restarted.
    unwrapped: u64,
    /// The rows without a clock since.
    rows_since: u32,
    /// The seconds that those rows have been given; 0 if there are none.
    seconds_since: f64,
}

impl LastReading {
    fn new(at: Stamp, raw: u64, unwrapped: u64) -> Self {
        Self { at, raw, unwrapped, rows_since: 0, seconds_since: 0.0 }
    }

    /// After one more row without a clock.
    fn later_by(self, seconds: f64) -> Self {
        Self { rows_since: self.rows_since + 1, seconds_since: self.seconds_since + seconds, ..self }
    }
}

/// The next row with a clock, from the row at hand on.
#[derive(Clone, Copy)]
struct NextReading<'a> {
    row: &'a Sample,
    raw: u64,
    /// 0 if it is the row at hand.
    rows_ahead: u32,
}

/// The time to a row that comes one cycle after the last, by both clocks.
#[derive(Clone, Copy)]
pub struct PlainTime {
    reading: LastReading,
    pub seconds: f64,
    pub longest: f64,
}

pub struct RowTimes {
    clock: Option<DeviceClock>,
    /// Two times that differ by no more than this surely agree, and no turn of the clock lies between them.
    sure_agreement: f64,
    /// `None` until a row has had the clock.
    reading: Option<LastReading>,
    last_row: Option<Stamp>,
    pub rhythm: Rhythm,
}

impl RowTimes {
    pub fn new(clock: Option<DeviceClock>) -> Self {
        let rhythm = Rhythm::new(clock.map_or(0.0, |clock| clock.tick));
        let sure_agreement = clock.map_or(0.0, |clock| LATENCY.min(clock.turn() / 4.0));
        Self { clock, sure_agreement, reading: None, last_row: None, rhythm }
    }

    /// The seconds between two consecutive rows, without regard to wraps and restarts.
    pub fn between(&self, a: &Sample, b: &Sample) -> Option<f64> {
        let ticked =
            self.clock.as_ref().and_then(|clock| Some(clock.seconds(clock.step(a.clock?, b.clock?))));
        let logged = b.interval.map(|interval| interval.seconds);
        ticked.filter(|seconds| *seconds > 0.0).or(logged).filter(|seconds| *seconds > 0.0)
    }

    /// The unwrapped clock of the row that was last taken, if it had one.
    pub fn ticks(&self, sample: &Sample) -> Option<u64> {
        sample.clock.and(self.reading).map(|reading| reading.unwrapped)
    }

    /// The short cut for [`RowTimes::advance`]: the time to a row whose clock shows `raw`, if that has not
    /// wrapped, agrees with the log's, and leaves no room for a gap.
    #[inline(always)]
    pub fn plain_time(&self, at: Stamp, raw: u64) -> Option<PlainTime> {
        let tick = self.clock.as_ref()?.tick;
        let last = self.reading.as_ref().filter(|last| last.rows_since == 0 && raw > last.raw)?;
        let ticks = u32::try_from(raw - last.raw).ok()?;
        let seconds = f64::from(ticks) * tick;
        let agrees = (at.since(last.at)? - seconds).abs() <= self.sure_agreement;
        let unwrapped = (last.unwrapped + u64::from(ticks)).min(i64::MAX as u64);
        let time =
            PlainTime { reading: LastReading::new(at, raw, unwrapped), seconds, longest: seconds + tick };
        (agrees && seconds <= LONG * self.rhythm.usual()?).then_some(time)
    }

    /// Moves on to that row, and returns its unwrapped clock.
    #[inline(always)]
    pub fn advance_plainly(&mut self, time: PlainTime) -> u64 {
        self.last_row = Some(time.reading.at);
        self.reading = Some(time.reading);
        self.rhythm.push(time.seconds);
        time.reading.unwrapped
    }

    /// Moves on to a row, given those after it.
    #[inline]
    pub fn advance(
        &mut self,
        sample: &Sample,
        later: &VecDeque<Sample>,
        total: impl CheckRowTotal,
    ) -> Elapsed {
        let logged = self.last_row.replace(sample.at).and_then(|last| sample.at.since(last));
        let follows_reading = self.reading.is_some_and(|reading| reading.rows_since == 0);
        let by_clock = self.clock.and_then(|clock| match sample.clock {
            Some(raw) => self.by_own_reading(clock, sample, raw, logged, &total),
            None => self.between_readings(clock, sample, later, logged, &total),
        });
        let mut elapsed = by_clock.unwrap_or_else(|| self.by_log(sample, logged, &total));
        if sample.retimed {
            self.rhythm.clear();
            return elapsed;
        }
        self.compare_with_rhythm(&mut elapsed, by_clock.is_some(), logged, sample, later);
        // The time of a row without a clock is an estimate, which would blur the rhythm.
        let is_measured = self.reading.is_none() || (follows_reading && sample.clock.is_some());
        if is_measured && elapsed.seconds > 0.0 && elapsed.restart.is_none() {
            self.rhythm.push(elapsed.seconds);
        }
        elapsed
    }

    /// Fills in whether a time is a gap, and the period. `is_clocked` says that the device's clock gave it.
    #[inline]
    fn compare_with_rhythm(
        &mut self,
        elapsed: &mut Elapsed,
        is_clocked: bool,
        logged: Option<f64>,
        sample: &Sample,
        later: &VecDeque<Sample>,
    ) {
        let interval = sample.interval.unwrap_or_default();
        let is_unconfirmed = elapsed.restart.is_some() || (!is_clocked && elapsed.log_gained.is_none());
        let pause = if is_unconfirmed { logged.unwrap_or(0.0).max(elapsed.seconds) } else { elapsed.seconds };
        let is_within_two_ticks = self.clock.as_ref().is_some_and(|clock| pause < TWO_TICKS * clock.tick);
        elapsed.on_time = interval.on_time && is_within_two_ticks;
        let is_gap = if is_clocked {
            let is_one_period = is_within_two_ticks && (interval.on_time || sample.off_grid);
            !is_one_period && self.is_gap(pause, sample, later)
        } else {
            interval.can_be_gap && self.is_gap(pause - interval.noise, sample, later)
        };
        elapsed.gap = is_gap.then_some(pause);
        elapsed.is_steady = self.rhythm.is_steady() && !sample.off_grid;
        elapsed.period =
            if is_gap && self.rhythm.is_steady() { self.rhythm.usual() } else { self.rhythm.shortest() };
    }

    /// The time by the log's clock, unless a running total shows that it was set.
    fn by_log(&self, sample: &Sample, logged: Option<f64>, total: &impl CheckRowTotal) -> Elapsed {
        let usual = self.rhythm.usual().unwrap_or(0.0);
        let Some((logged, interval)) = logged.zip(sample.interval) else {
            return Elapsed::measured(usual, usual);
        };
        let LoggedInterval { seconds, noise, can_be_gap, on_time } = interval;
        if seconds <= LONG * usual + noise {
            let error = if on_time { noise } else { noise.max(seconds) };
            return Elapsed { log_gained: Some(logged - seconds), ..Elapsed::measured(seconds, error) };
        }
        // A total at rest fits one interval, but it fits any other time too, and so shows nothing.
        let fits = |seconds: f64| total(sample, seconds, 0.0).is_some_and(|fits| fits.going_on);
        let is_long_pause = can_be_gap && seconds > MIN_CLOCK_STEP * usual;
        if is_long_pause && fits(usual) && !fits(FEW_INTERVALS * usual + BATCH) {
            return Elapsed { log_gained: Some(logged - usual), ..Elapsed::measured(usual, noise) };
        }
        // Nothing here tells a pause from a step of the log's clock.
        Elapsed { shortest: usual, ..Elapsed::unconfirmed(Some(seconds), noise.max(BATCH), usual) }
    }

    /// What the clock did from its last reading to the next. `None` before the first.
    fn course(
        &self,
        clock: DeviceClock,
        sample: &Sample,
        next: NextReading,
        total: &impl CheckRowTotal,
    ) -> Option<Course> {
        let last = self.reading?;
        let cycles = last.rows_since + next.rows_ahead + 1;
        let readings = ClockReadings {
            before: last.raw,
            now: next.raw,
            logged: next.row.at.since(last.at),
            made_up: cycles == 1 && next.row.interval.is_some_and(|interval| !interval.can_be_gap),
            usual: self.rhythm.usual().map(|usual| usual * f64::from(cycles)),
            reset_ordered: sample.reset_ordered || next.row.reset_ordered,
        };
        let check = |seconds: f64, uptime| total(next.row, (seconds - last.seconds_since).max(0.0), uptime);
        Some(clock.course(&readings, check))
    }

    /// The time to a row with a clock. `None` for the first.
    #[inline]
    fn by_own_reading(
        &mut self,
        clock: DeviceClock,
        sample: &Sample,
        raw: u64,
        logged: Option<f64>,
        total: &impl CheckRowTotal,
    ) -> Option<Elapsed> {
        let course = self.course(clock, sample, NextReading { row: sample, raw, rows_ahead: 0 }, total);
        let last = self.reading.replace(LastReading::new(sample.at, raw, raw))?;
        let course = course?;
        let ticks = match course {
            Course::Ran(ticks) | Course::RanAlone(ticks) | Course::ProbablyRan(ticks) => ticks,
            Course::Restarted { witnessed } => {
                return Some(across_restart(
                    sample,
                    logged,
                    Restart { uptime: clock.seconds(raw), witnessed },
                ));
            }
        };
        let unwrapped = last.unwrapped.saturating_add(ticks).min(i64::MAX as u64);
        self.reading = Some(LastReading::new(sample.at, raw, unwrapped));

        let usual = self.rhythm.usual().unwrap_or(0.0);
        let seconds = (clock.seconds(ticks) - last.seconds_since).max(0.0);
        // The rows without a clock may have been given too much of the time, or too little.
        let estimate_error = last.seconds_since.min(BATCH.max(usual));
        let mut elapsed = Elapsed::measured(seconds, clock.tick + estimate_error);
        // Drift adds up over a long pause, and is no step.
        let drift = if matches!(course, Course::Ran(_)) { MAX_DRIFT * seconds } else { 0.0 };
        let gained = logged.map(|logged| logged - seconds);
        elapsed.log_gained = gained.map(|gained| gained - gained.clamp(-drift, drift));
        if matches!(course, Course::ProbablyRan(_)) {
            elapsed.shortest = elapsed.shortest.min(usual);
            elapsed.longest = elapsed.longest.max(logged.unwrap_or(0.0) + BATCH);
        }
        Some(elapsed)
    }

    /// The time to a row that lacks the clock, by the readings before and after it.
    fn between_readings(
        &mut self,
        clock: DeviceClock,
        sample: &Sample,
        later: &VecDeque<Sample>,
        logged: Option<f64>,
        total: &impl CheckRowTotal,
    ) -> Option<Elapsed> {
        let last = self.reading?;
        let mut ahead = (1..).zip(later.iter().take(CLOCK_SEARCH));
        let Some(next) =
            ahead.find_map(|(rows_ahead, row)| Some(NextReading { row, raw: row.clock?, rows_ahead }))
        else {
            let elapsed = self.by_log(sample, logged, total);
            self.reading = Some(last.later_by(elapsed.seconds));
            return Some(Elapsed { log_gained: None, ..elapsed });
        };
        let usual = self.rhythm.usual().unwrap_or(0.0);
        let to_next = next.row.at.since(sample.at);
        let least_to_next = usual * f64::from(next.rows_ahead);
        let is_nearer_next = logged.zip(to_next).is_some_and(|(before, after)| after.abs() < before.abs());
        let course = self.course(clock, sample, next, total)?;
        let seconds = match course {
            Course::Ran(ticks) | Course::RanAlone(ticks) | Course::ProbablyRan(ticks) => {
                let remaining = (clock.seconds(ticks) - last.seconds_since).max(0.0);
                let latest = remaining - least_to_next;
                let no_cycle_is_lost = latest < LONG * usual;
                match (logged, course) {
                    _ if no_cycle_is_lost => remaining / f64::from(next.rows_ahead + 1),
                    (Some(logged), Course::Ran(_)) => whole_periods(logged, usual).clamp(usual, latest),
                    _ if is_nearer_next => latest,
                    _ => usual,
                }
            }
            Course::Restarted { witnessed } => {
                // The restart lies before this row or after it. The row's total tells, or else its time.
                let next_uptime = clock.seconds(next.raw);
                let to_next =
                    whole_periods(to_next.unwrap_or(0.0), usual).min(next_uptime).max(least_to_next);
                let had_started = next_uptime - to_next > -clock.tick;
                let uptime = (next_uptime - to_next).max(0.0);
                let fits = total(sample, usual, uptime).filter(|fits| fits.going_on != fits.restart);
                if had_started && fits.map_or(is_nearer_next, |fits| fits.restart) {
                    let ticks = (uptime / clock.tick).round() as u64;
                    self.reading = Some(LastReading::new(sample.at, ticks & clock.mask, ticks));
                    return Some(across_restart(sample, logged, Restart { uptime, witnessed }));
                }
                self.by_log(sample, logged, total).seconds
            }
        };
        self.reading = Some(last.later_by(seconds));
        let mut error = clock.tick + BATCH.max(sample.noise());
        // A frame in doubt has a row of its own between two cycles, and is really of either.
        let is_between_cycles = seconds < WITHIN_CYCLE * usual;
        if is_between_cycles {
            error = error.max(usual);
        }
        Some(Elapsed {
            log_gained: logged.map(|logged| logged - seconds),
            is_between_cycles,
            ..Elapsed::measured(seconds, error)
        })
    }

    /// A pause is a gap unless it is how the device is being polled. A new pace clears the rhythm.
    #[inline]
    fn is_gap(&mut self, pause: f64, sample: &Sample, later: &VecDeque<Sample>) -> bool {
        let Some(usual) = self.rhythm.usual().filter(|usual| pause > LONG * usual) else { return false };
        let has_unanswered_request = sample.requests > 1;
        if has_unanswered_request {
            return true;
        }
        let next = later.front().and_then(|next| self.between(sample, next));
        let after_next = later.get(1).and_then(|after| self.between(&later[0], after));
        let is_like = |interval: Option<f64>, other| interval.is_some_and(|interval| alike(interval, other));
        let is_new_pace = pause > NEW_PACE * usual && is_like(next, pause) && is_like(after_next, pause);
        if is_new_pace {
            self.rhythm.clear();
            return false;
        }
        let is_steady = self.rhythm.is_steady();
        let was_asked_for = sample.requests == 1;
        if was_asked_for {
            is_steady && pause > POLLING_GAP * usual && is_like(next, usual)
        } else {
            is_steady || pause > UNEVEN_GAP * usual
        }
    }
}

/// Only the log's clock measures the time without power.
fn across_restart(sample: &Sample, logged: Option<f64>, restart: Restart) -> Elapsed {
    let at_least = if restart.witnessed { restart.uptime } else { 0.0 };
    Elapsed { restart: Some(restart), ..Elapsed::unconfirmed(logged, BATCH.max(sample.noise()), at_least) }
}

/// The nearest whole number of periods to a time.
fn whole_periods(seconds: f64, period: f64) -> f64 {
    if period > 0.0 { (seconds / period).round() * period } else { seconds }
}
