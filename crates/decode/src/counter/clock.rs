//! A device's wrapping clock, held against the log's: how long has it run, or has it restarted?
//!
//! | the two clocks | usually | but |
//! | --- | --- | --- |
//! | agree | it ran | a restart just as it would have wrapped looks the same |
//! | agree if whole turns lie between | it ran through a long dropout | after a large step of the log's clock, some number of turns always fits |
//! | disagree | it restarted | the log's clock may have been set, or have stalled |
//!
//! Where the clocks leave doubt, a running total and a reset command in the log decide. Times are in seconds.

use canmill_layout::{Layout, Table};

use crate::field::Field;

/// How far the two clocks may differ: the logger's latency, and a share of the time for their drift.
pub const LATENCY: f64 = 0.1;
pub const MAX_DRIFT: f64 = 0.002;
/// The drift of two ordinary crystals.
pub const USUAL_DRIFT: f64 = 0.000_2;
/// A logger that stalls delivers frames up to this late.
const MAX_STALL: f64 = 1.0;
/// A clock that shows less than this has just started.
const JUST_STARTED: f64 = 5.0;
/// A dropout of up to this length is likelier than a restart that leaves the clock just so far ahead.
const SHORT_DROPOUT: f64 = 10.0;
/// The longest dropout that is considered where the clock has just gone on by one cycle.
const MAX_HIDDEN_DROPOUT: f64 = 7200.0;
/// A clock with fewer cycles than this to a turn often seems to go on by one cycle after a dropout.
const FEW_CYCLES: f64 = 100.0;
/// The longest period that is presumed while none is known.
const PRESUMED_PERIOD: f64 = 0.24;
/// A step of up to so many periods is an ordinary one, with one row lost at most.
const ORDINARY_PERIODS: f64 = 2.5;
/// A step of up to this share of the tolerance is too small a target for a dropout to hit by chance.
const TINY_STEP: f64 = 0.1;

/// Which explanations a running total fits.
#[derive(Clone, Copy, Debug)]
pub struct TotalFits {
    /// It went on for as long as the clock shows.
    pub going_on: bool,
    /// It started from zero when the clock did.
    pub restart: bool,
}

/// Holds a running total against two explanations. It is given the seconds that passed if the clock ran on,
/// and those since the restart if not. It returns `None` if there is no running total to ask.
pub trait CheckTotal: Fn(f64, f64) -> Option<TotalFits> {}
impl<F: Fn(f64, f64) -> Option<TotalFits>> CheckTotal for F {}

/// What the clock did between two readings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Course {
    /// It ran for so many ticks, as the log's clock confirms.
    Ran(u64),
    /// It ran for so many ticks, and the log's clock was set, has stalled or is missing.
    RanAlone(u64),
    /// It ran alone for so many ticks, but a longer time or a restart could have left the same readings.
    ProbablyRan(u64),
    /// It restarted: between the two readings if `witnessed`, else at some time that the log hides.
    Restarted { witnessed: bool },
}

/// Two readings of the clock, and what else is known of the time between them.
pub struct ClockReadings {
    pub before: u64,
    pub now: u64,
    /// The time between them by the log's clock.
    pub logged: Option<f64>,
    /// The rows that follow make up for that time, so no row can be missing in it.
    pub made_up: bool,
    /// The time between them if no row is lost.
    pub usual: Option<f64>,
    pub reset_ordered: bool,
}

#[derive(Clone, Copy)]
pub struct DeviceClock {
    /// Where its signal is.
    pub field: Field,
    /// Seconds per count.
    pub tick: f64,
    /// The highest count.
    pub mask: u64,
}

impl DeviceClock {
    pub fn of(layout: &Layout, table: &Table) -> Option<Self> {
        let clock = table.clock.as_ref()?;
        let feed = layout.feed(table, &clock.signal)?;
        let field = Field::new(layout, feed);
        Some(Self { field, tick: clock.tick_s, mask: field.mask })
    }

    /// The ticks from one reading to the next, if no whole turn lies between.
    #[inline]
    pub fn step(&self, before: u64, now: u64) -> u64 {
        now.wrapping_sub(before) & self.mask
    }

    /// The ticks from one reading to the next, unless the shorter way round is backwards.
    #[inline]
    pub fn forward(&self, before: u64, now: u64) -> Option<u64> {
        Some(self.step(before, now)).filter(|step| *step <= self.mask / 2)
    }

    #[inline]
    pub fn seconds(&self, ticks: u64) -> f64 {
        ticks as f64 * self.tick
    }

    /// The seconds from one wrap to the next.
    #[inline]
    pub fn turn(&self) -> f64 {
        self.seconds(self.mask + 1)
    }

    #[inline]
    pub fn course(&self, readings: &ClockReadings, total: impl CheckTotal) -> Course {
        let clocks = TwoClocks::new(self, readings);
        match clocks.ticks_by_log() {
            Some(ticks) if ticks == clocks.step => clocks.agree(ticks, total),
            Some(ticks) => clocks.agree_with_turns(ticks, total),
            None => clocks.disagree(total),
        }
    }
}

/// The device's clock and the log's, over one pair of readings.
struct TwoClocks<'a> {
    clock: &'a DeviceClock,
    readings: &'a ClockReadings,
    /// The ticks between the readings if no whole turn lies between.
    step: u64,
    /// `step` in seconds.
    stepped: f64,
    /// What the device's clock now shows.
    uptime: f64,
    /// How far the two clocks may differ.
    tolerance: f64,
}

impl<'a> TwoClocks<'a> {
    #[inline]
    fn new(clock: &'a DeviceClock, readings: &'a ClockReadings) -> Self {
        let step = clock.step(readings.before, readings.now);
        let drift = MAX_DRIFT * readings.logged.unwrap_or(0.0).abs();
        Self {
            clock,
            readings,
            step,
            stepped: clock.seconds(step),
            uptime: clock.seconds(readings.now),
            tolerance: (LATENCY + drift + clock.tick).min(clock.turn() / 2.0),
        }
    }

    fn period(&self) -> f64 {
        self.readings.usual.unwrap_or(PRESUMED_PERIOD)
    }

    /// Whether a time is no longer than a cycle or two.
    fn is_ordinary(&self, seconds: f64) -> bool {
        seconds <= ORDINARY_PERIODS * self.period()
    }

    /// The time by the log's clock, unless that was set back.
    fn logged_forward(&self) -> Option<f64> {
        self.readings.logged.filter(|logged| *logged > -self.tolerance)
    }

    /// Whether there was time for a restart and for all that the clock now shows.
    fn had_time_to_restart(&self) -> bool {
        self.uptime <= self.logged_forward().map_or(JUST_STARTED, |logged| logged + self.tolerance)
    }

    fn restarted(&self) -> Course {
        Course::Restarted { witnessed: self.had_time_to_restart() || self.uptime <= MAX_STALL }
    }

    /// The step and as many whole turns as make it fit the log's time, if any number does.
    #[inline]
    fn ticks_by_log(&self) -> Option<u64> {
        let logged = self.readings.logged?;
        let turns = ((logged - self.stepped) / self.clock.turn() + 0.5) as u64;
        let ticks = turns.saturating_mul(self.clock.mask + 1).saturating_add(self.step);
        ((self.clock.seconds(ticks) - logged).abs() <= self.tolerance).then_some(ticks)
    }

    #[inline]
    fn agree(&self, ticks: u64, total: impl CheckTotal) -> Course {
        let seems_wrapped = self.readings.now < self.readings.before;
        if !seems_wrapped || !self.had_time_to_restart() {
            return Course::Ran(ticks);
        }
        let has_restarted = match total(self.clock.seconds(ticks), self.uptime) {
            Some(fits) if fits.going_on != fits.restart => fits.restart,
            _ => self.readings.reset_ordered,
        };
        if has_restarted { self.restarted() } else { Course::Ran(ticks) }
    }

    /// `ticks` are the step and the turns that make the clocks agree.
    fn agree_with_turns(&self, ticks: u64, total: impl CheckTotal) -> Course {
        let is_ordinary_step = self.is_ordinary(self.stepped);
        if is_ordinary_step && self.readings.made_up {
            return Course::RanAlone(self.step);
        }
        let fits = total(self.stepped, self.uptime);
        let is_short_step = is_ordinary_step || self.stepped <= TINY_STEP * self.tolerance;
        let total_shows_dropout = fits.is_some_and(|fits| !fits.going_on);
        if !is_short_step || total_shows_dropout {
            // After a long time the tolerance is wide enough to take in a clock that has just started.
            // A clock that wraps within seconds shows as little all the time.
            let has_just_started =
                self.uptime < JUST_STARTED.min(self.tolerance) && self.clock.turn() > SHORT_DROPOUT;
            let has_restarted = has_just_started && fits.is_none_or(|fits| fits.restart);
            return if has_restarted { self.restarted() } else { self.agree(ticks, total) };
        }
        // The clock went on by about one cycle, so the log's clock was most likely set.
        if fits.is_none() && self.could_be_dropout(ticks) {
            Course::ProbablyRan(self.step)
        } else {
            Course::RanAlone(self.step)
        }
    }

    /// Whether a dropout of so many ticks would well leave the clock one cycle further on.
    fn could_be_dropout(&self, ticks: u64) -> bool {
        let seconds = self.clock.seconds(ticks);
        let difference = (seconds - self.readings.logged.unwrap_or(0.0)).abs();
        let fits_closely = seconds <= MAX_HIDDEN_DROPOUT && difference <= LATENCY + USUAL_DRIFT * seconds;
        fits_closely || self.clock.turn() < FEW_CYCLES * self.period()
    }

    fn disagree(&self, total: impl CheckTotal) -> Course {
        let went_forward = self.step <= self.clock.mask / 2;
        // Across a long time a total fits any count, so it cannot speak against a restart.
        let looks_restarted = self.stepped > SHORT_DROPOUT && self.had_time_to_restart();
        match total(self.stepped, self.uptime) {
            Some(TotalFits { going_on: false, restart: true }) => return self.restarted(),
            Some(TotalFits { going_on: true, restart: false }) if went_forward && !looks_restarted => {
                return Course::RanAlone(self.step);
            }
            _ => {}
        }
        let obeyed_reset = self.readings.reset_ordered && self.had_time_to_restart();
        if !went_forward || obeyed_reset {
            return self.restarted();
        }
        let log_ahead = self.readings.logged.map(|logged| logged - self.stepped);
        if !self.is_ordinary(self.stepped) {
            return self.disagree_across_loss(log_ahead);
        }
        // A restart's step looks ordinary if the power went when the clock was near 0.
        let has_paused = log_ahead.is_some_and(|ahead| ahead > MAX_STALL) && !self.readings.made_up;
        if has_paused && self.is_ordinary(self.uptime) {
            self.restarted()
        } else {
            Course::RanAlone(self.step)
        }
    }

    /// The clocks disagree, and rows are missing as well. One restart explains both. Otherwise a dropout
    /// and a step of the log's clock have come together. `log_ahead` is how much more the log's clock shows.
    fn disagree_across_loss(&self, log_ahead: Option<f64>) -> Course {
        let had_time = self.had_time_to_restart();
        let is_stall = log_ahead.is_some_and(|ahead| ahead.abs() <= MAX_STALL) && !had_time;
        if is_stall {
            return Course::RanAlone(self.step);
        }
        let log_shows_more = log_ahead.is_some_and(|ahead| ahead > 0.0);
        let log_allows_restart = log_shows_more || (self.logged_forward().is_some() && had_time);
        let is_short_dropout = self.stepped <= SHORT_DROPOUT;
        if self.uptime < JUST_STARTED && (log_allows_restart || !is_short_dropout) {
            self.restarted()
        } else if is_short_dropout || log_ahead.is_none() {
            Course::RanAlone(self.step)
        } else if log_shows_more && had_time {
            self.restarted()
        } else {
            Course::ProbablyRan(self.step)
        }
    }
}
