//! A device's wrapping clock, held against the log's: how long has it run, or has it restarted?

/// How far the two clocks may differ, in seconds: the logger's latency, and a share for their drift.
const LATENCY: f64 = 0.1;
const DRIFT: f64 = 0.002;
/// A logger that stalls delivers frames up to this late.
const STALL: f64 = 1.0;
/// Without a log time to go by, a clock that shows less than this has just started.
const YOUNG: f64 = 5.0;

/// What another counter's value says of a possible restart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Testimony {
    Continued,
    Restarted,
    Unclear,
}

/// What the clock did between two readings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Course {
    /// It ran for so many ticks, and the log's clock agrees or not.
    Ran { ticks: u64, agreed: bool },
    /// It restarted: between the two readings if `witnessed`, else at some time that the log hides.
    Restarted { witnessed: bool },
}

/// Two readings of the clock, and what else is known of the time between them.
pub struct Readings {
    pub before: u64,
    pub now: u64,
    /// The seconds between them by the log's clock.
    pub logged: Option<f64>,
    /// The usual seconds between rows.
    pub period: Option<f64>,
    pub reset_ordered: bool,
}

#[derive(Clone, Copy)]
pub struct Dial {
    /// Seconds per count.
    pub tick: f64,
    /// The highest count.
    pub mask: u64,
}

impl Dial {
    /// The ticks from one reading to the next, if no whole turn lies between.
    #[inline]
    pub fn step(self, before: u64, now: u64) -> u64 {
        now.wrapping_sub(before) & self.mask
    }

    #[inline]
    pub fn seconds(self, ticks: u64) -> f64 {
        ticks as f64 * self.tick
    }

    /// `witness` is given the seconds that passed if the clock ran on, and those since its restart if not.
    #[inline]
    pub fn course(self, readings: &Readings, witness: impl Fn(f64, f64) -> Testimony) -> Course {
        let (step, uptime) = (self.step(readings.before, readings.now), self.seconds(readings.now));
        let stepped = self.seconds(step);
        let turn = self.seconds(self.mask + 1);
        let tolerance = |logged: f64| (LATENCY + DRIFT * logged.abs() + self.tick).min(turn / 2.0);
        let could_have_started =
            uptime <= readings.logged.map_or(YOUNG, |logged| logged.max(0.0) + tolerance(logged));

        let mut difference = None;
        if let Some(logged) = readings.logged {
            let turns =
                if logged - stepped < turn / 2.0 { 0 } else { ((logged - stepped) / turn).round() as u64 };
            let ticks = turns.saturating_mul(self.mask + 1).saturating_add(step);
            let off = (self.seconds(ticks) - logged).abs();
            if off <= tolerance(logged) {
                // A restart just as the clock would have wrapped looks like a wrap.
                let restarted = could_have_started
                    && readings.now < readings.before
                    && match witness(self.seconds(ticks), uptime) {
                        Testimony::Unclear => readings.reset_ordered,
                        testimony => testimony == Testimony::Restarted,
                    };
                return if restarted {
                    Course::Restarted { witnessed: true }
                } else {
                    Course::Ran { ticks, agreed: true }
                };
            }
            difference = Some(off);
        }

        // The clocks disagree. Either the device has restarted, or the log's clock was set or is missing.
        let ordinary = |seconds: f64| seconds <= readings.period.map_or(0.6, |period| 2.5 * period);
        let (forward, far_off) = (step <= self.mask / 2, difference.is_some_and(|off| off > STALL));
        let restarted = match witness(stepped, uptime) {
            Testimony::Restarted => true,
            Testimony::Continued => !forward,
            Testimony::Unclear if readings.reset_ordered && could_have_started => true,
            // A restart's step looks ordinary if the power went when the clock was near 0.
            Testimony::Unclear if ordinary(stepped) => ordinary(uptime) && could_have_started && far_off,
            Testimony::Unclear if readings.logged.is_none_or(|logged| logged < 0.0) => {
                // A young clock may also have wrapped in a short gap.
                !forward || (uptime < YOUNG && stepped > 2.0 * YOUNG)
            }
            Testimony::Unclear => could_have_started || far_off || !forward,
        };
        match restarted {
            true => Course::Restarted { witnessed: could_have_started || uptime <= STALL },
            false => Course::Ran { ticks: step, agreed: false },
        }
    }
}
