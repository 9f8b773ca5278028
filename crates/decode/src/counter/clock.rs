//! A device's wrapping clock, held against the log's: how long has it run, or has it restarted?

use canmill_layout::{Feed, Layout, Table};

/// How far the two clocks may differ, in seconds: the logger's latency, and a share for their drift.
pub const LATENCY: f64 = 0.1;
const MAX_DRIFT: f64 = 0.002;
/// The drift of two ordinary crystals.
const USUAL_DRIFT: f64 = 0.000_2;
/// A logger that stalls delivers frames up to this late.
const STALL: f64 = 1.0;
/// A clock that shows less than this has just started.
const YOUNG: f64 = 5.0;
/// The longest dropout that is considered where the clock has just gone on by one cycle. In seconds.
const MAX_HIDDEN_DROPOUT: f64 = 7200.0;
/// A clock with fewer cycles than this to a turn often seems to go on by one cycle after a dropout.
const FEW_CYCLES: f64 = 100.0;
/// The longest period that is presumed while none is known, in seconds.
const PRESUMED_PERIOD: f64 = 0.24;

/// Which explanations a running total fits.
#[derive(Clone, Copy, Debug)]
pub struct TotalFits {
    /// It went on for as long as the clock shows.
    pub going_on: bool,
    /// It started from zero when the clock did.
    pub restart: bool,
}

/// What the clock did between two readings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Course {
    /// It ran for so many ticks, as the log's clock confirms.
    Ran(u64),
    /// It ran for so many ticks, and the log's clock was set, has stalled or is missing.
    RanAlone(u64),
    /// The same, but a longer time, or a restart, could have left the same readings.
    ProbablyRan(u64),
    /// It restarted: between the two readings if `witnessed`, else at some time that the log hides.
    Restarted { witnessed: bool },
}

/// Two readings of the clock, and what else is known of the time between them.
pub struct Readings {
    pub before: u64,
    pub now: u64,
    /// The seconds between them by the log's clock.
    pub logged: Option<f64>,
    /// The rows that follow make up for that time, so no row can be missing in it.
    pub made_up: bool,
    /// The seconds between them if no row is lost.
    pub usual: Option<f64>,
    pub reset_ordered: bool,
}

#[derive(Clone, Copy)]
pub struct DeviceClock {
    /// Seconds per count.
    pub tick: f64,
    /// The highest count.
    pub mask: u64,
}

impl DeviceClock {
    /// A table's clock, and where its signal is.
    pub fn of(layout: &Layout, table: &Table) -> Option<(Feed, Self)> {
        let clock = table.clock.as_ref()?;
        let feed = layout.feed(table, &clock.signal)?;
        Some((feed, Self { tick: clock.tick_s, mask: layout.signal(feed).mask() }))
    }

    /// The ticks from one reading to the next, if no whole turn lies between.
    #[inline]
    pub fn step(self, before: u64, now: u64) -> u64 {
        now.wrapping_sub(before) & self.mask
    }

    /// The same, unless the shorter way round is backwards.
    #[inline]
    pub fn forward(self, before: u64, now: u64) -> Option<u64> {
        Some(self.step(before, now)).filter(|step| *step <= self.mask / 2)
    }

    #[inline]
    pub fn seconds(self, ticks: u64) -> f64 {
        ticks as f64 * self.tick
    }

    /// The seconds from one wrap to the next.
    #[inline]
    pub fn turn(self) -> f64 {
        self.seconds(self.mask + 1)
    }

    /// `total` is given the seconds that passed if the clock ran on, and those since its restart if not.
    /// It returns `None` if there is no running total to ask.
    #[inline]
    pub fn course(self, readings: &Readings, total: impl Fn(f64, f64) -> Option<TotalFits>) -> Course {
        let case = Case::new(self, readings);
        match case.ticks_by_log() {
            Some(ticks) if ticks == case.step => case.agreed(ticks, total),
            Some(ticks) => case.agreed_with_wraps(ticks, total),
            None => case.disagreed(total),
        }
    }
}

/// The facts of one pair of readings.
struct Case<'a> {
    clock: DeviceClock,
    readings: &'a Readings,
    /// The ticks between them if no whole turn lies between, and those in seconds.
    step: u64,
    stepped: f64,
    /// The seconds that the clock now shows.
    uptime: f64,
    /// How far the two clocks may differ, in seconds.
    tolerance: f64,
}

impl<'a> Case<'a> {
    #[inline]
    fn new(clock: DeviceClock, readings: &'a Readings) -> Self {
        let step = clock.step(readings.before, readings.now);
        let drift = MAX_DRIFT * readings.logged.unwrap_or(0.0).abs();
        let tolerance = (LATENCY + drift + clock.tick).min(clock.turn() / 2.0);
        Self {
            clock,
            readings,
            step,
            stepped: clock.seconds(step),
            uptime: clock.seconds(readings.now),
            tolerance,
        }
    }

    /// Whether a time is no longer than a cycle or two.
    fn is_ordinary(&self, seconds: f64) -> bool {
        seconds <= 2.5 * self.readings.usual.unwrap_or(PRESUMED_PERIOD)
    }

    /// Whether there was time for a restart and for all that the clock now shows.
    fn could_have_started(&self) -> bool {
        let time = self.readings.logged.filter(|logged| *logged > -self.tolerance);
        self.uptime <= time.map_or(YOUNG, |logged| logged + self.tolerance)
    }

    fn restart(&self) -> Course {
        Course::Restarted { witnessed: self.could_have_started() || self.uptime <= STALL }
    }

    /// The step and as many whole turns as make it fit the log's time, if any number does.
    #[inline]
    fn ticks_by_log(&self) -> Option<u64> {
        let logged = self.readings.logged?;
        let turns = ((logged - self.stepped) / self.clock.turn() + 0.5) as u64;
        let ticks = turns.saturating_mul(self.clock.mask + 1).saturating_add(self.step);
        ((self.clock.seconds(ticks) - logged).abs() <= self.tolerance).then_some(ticks)
    }

    /// The clocks agree. But a restart just as the clock would have wrapped looks like a wrap.
    #[inline]
    fn agreed(&self, ticks: u64, total: impl Fn(f64, f64) -> Option<TotalFits>) -> Course {
        if self.readings.now >= self.readings.before || !self.could_have_started() {
            return Course::Ran(ticks);
        }
        let restarted = match total(self.clock.seconds(ticks), self.uptime) {
            Some(fits) if fits.going_on != fits.restart => fits.restart,
            _ => self.readings.reset_ordered,
        };
        if restarted { self.restart() } else { Course::Ran(ticks) }
    }

    /// The clocks agree if whole turns lie between. The longer the time, the likelier that is mere chance:
    /// where the log's clock is set a day ahead, some number of turns always fits.
    fn agreed_with_wraps(&self, ticks: u64, total: impl Fn(f64, f64) -> Option<TotalFits>) -> Course {
        let seconds = self.clock.seconds(ticks);
        let fits = total(self.stepped, self.uptime);
        let is_short_step = self.is_ordinary(self.stepped) || self.stepped <= self.tolerance / 10.0;
        if self.is_ordinary(self.stepped) && self.readings.made_up {
            return Course::RanAlone(self.step);
        }
        if !is_short_step || fits.is_some_and(|fits| !fits.going_on) {
            let is_young_by_chance =
                self.uptime < YOUNG.min(self.tolerance) && fits.is_none_or(|fits| fits.restart);
            return if is_young_by_chance { self.restart() } else { self.agreed(ticks, total) };
        }
        let has_few_cycles = self.clock.turn() < FEW_CYCLES * self.readings.usual.unwrap_or(PRESUMED_PERIOD);
        let off = (seconds - self.readings.logged.unwrap_or(0.0)).abs();
        let fits_dropout = seconds <= MAX_HIDDEN_DROPOUT && off <= LATENCY + USUAL_DRIFT * seconds;
        match fits {
            None if has_few_cycles || fits_dropout => Course::ProbablyRan(self.step),
            _ => Course::RanAlone(self.step),
        }
    }

    /// The clocks disagree. Either the device has restarted, or the log's clock was set or is missing.
    fn disagreed(&self, total: impl Fn(f64, f64) -> Option<TotalFits>) -> Course {
        let is_forward = self.step <= self.clock.mask / 2;
        match total(self.stepped, self.uptime) {
            Some(TotalFits { going_on: false, restart: true }) => return self.restart(),
            Some(TotalFits { going_on: true, restart: false }) if is_forward => {
                return Course::RanAlone(self.step);
            }
            _ => {}
        }
        if !is_forward || (self.readings.reset_ordered && self.could_have_started()) {
            return self.restart();
        }
        let off = self.readings.logged.map(|logged| logged - self.stepped);
        if self.is_ordinary(self.stepped) {
            // A restart's step looks ordinary if the power went when the clock was near 0.
            let restarted =
                self.is_ordinary(self.uptime) && off.is_some_and(|off| off > STALL) && !self.readings.made_up;
            return if restarted { self.restart() } else { Course::RanAlone(self.step) };
        }
        // Rows are lost as well. A restart is likelier than that and a step at once, unless the clock shows
        // a long time and has gone on by a short one.
        let is_young = self.uptime < YOUNG;
        let has_time = self.readings.logged.is_some_and(|logged| logged > -self.tolerance);
        match off {
            Some(off) if off.abs() <= STALL && !self.could_have_started() => Course::RanAlone(self.step),
            Some(off) if is_young && (off > 0.0 || (has_time && self.could_have_started())) => self.restart(),
            _ if is_young && self.stepped > 2.0 * YOUNG => self.restart(),
            _ if self.stepped <= 2.0 * YOUNG => Course::RanAlone(self.step),
            Some(off) if off > 0.0 && self.could_have_started() => self.restart(),
            Some(_) => Course::ProbablyRan(self.step),
            None => Course::RanAlone(self.step),
        }
    }
}
