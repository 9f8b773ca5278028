//! What each frame says of the cycle that it belongs to: by its order, its clock, its counter and its time.

use canmill_layout::{Reading, Repeats};

use super::order::Order;
use super::spec::Signals;
use crate::message::seconds_between;
use crate::pace::{BATCH, LONG, Pace, SHORTEST_FRAME, alike, outside_stalls};
use crate::statistics::{median, quantile, share};

/// Stands for the rank of a request that has none.
const NO_RANK: u8 = u8::MAX;
/// A repeat comes at most this many frames after its original.
const REPEAT_REACH: usize = 6;
/// A counter tells cycles apart if it grows by at least this much in one, and over this many at most.
const MIN_GROWTH: f64 = 4.0;
const MAX_COUNTED_CYCLES: f64 = 8.0;
/// A growth is a whole number of cycles if it is within this share of one.
const WHOLE_CYCLES: f64 = 0.3;
/// A counter is a running total if this share of its growths are those of one cycle.
const STEADY_GROWTH: f64 = 0.7;
/// A step of a clock or a counter is held against so many on each side.
const AROUND: usize = 3;
/// So many equal steps in a row are a pace of their own, and no losses.
const OWN_PACE: usize = 4;
/// Lost cycles only lengthen steps, so the step of one cycle is taken from these quantiles below the median.
const CLOCK_QUANTILE: f64 = 0.25;
const GROWTH_QUANTILE: f64 = 0.4;
/// A rhythm holds if this share of the steps keep it.
const MOSTLY: f64 = 0.9;
/// A period off the clock's grid shows by at least so many longer steps, and by one in so many.
const MIN_LONGER_STEPS: usize = 5;
const MAX_LONGER_SPACING: usize = 12;
/// No cycle is lost where the log's times shift by less than this many periods.
const MAX_SHIFT: f64 = 0.35;
/// A pause that is this far below 0, in seconds, is a step of the log's clock.
const SET_BACK: f64 = -4.0 * BATCH;

/// One frame that is to be placed in a row.
#[derive(Clone, Copy, Default)]
pub struct Clue {
    /// Its index in the window.
    pub frame: usize,
    /// As in its stamp.
    time: i64,
    /// The first bytes of its payload, which mostly show that two frames differ.
    head: u64,
    /// The place of its part in the usual order of a cycle.
    pub rank: u8,
    /// How many parts it says that its row has; 0 for a request.
    pub parts: u8,
    /// It is of the part that counts the cycles: the one with the clock, or else the first.
    pub is_anchor: bool,
    /// It is of the part that may hold a running total.
    pub has_count: bool,
    /// For an anchor: the cycles since the anchor before, where that is certain.
    pub cycles: Option<u32>,
    /// For a frame with a running total: the cycles since the one before, where its growth shows them.
    pub counted_cycles: Option<u32>,
    /// Whole cycles were lost between the anchors before and after it, or that cannot be ruled out.
    pub has_room: bool,
    /// Cycles were lost, and the log's times show that it was just before this frame.
    pub follows_gap: bool,
    /// An equal frame came so many frames before it.
    pub twin: Option<u8>,
    /// That frame came just before it, in the same batch.
    pub is_like_echo: bool,
    /// For an anchor: the logger held it back in a stall, so its time says nothing.
    pub is_stalled: bool,
}

pub struct Evidence<'a> {
    pub signals: Signals<'a>,
    pub order: Order,
    pub clues: Vec<Clue>,
    /// The pace of the anchors by the log's clock, if it is steady.
    pub pace: Option<Pace>,
    /// The cycles are counted by the device's clock.
    pub is_clocked: bool,
    /// For each rank: the usual seconds from the frame before it in its row.
    pub usual_pause: Vec<f64>,
    /// By how many seconds more than that a frame has to be away to be far. Infinite if there is no pace.
    far: f64,
}

/// Whether the steps of a clock, in ticks, are those of a period that lies between two whole numbers of
/// ticks. The longer steps then come evenly, and are no losses.
pub fn is_off_grid(steps: &[f64], usual: f64) -> bool {
    let longer: Vec<usize> = (0..steps.len()).filter(|&i| steps[i] == usual + 1.0).collect();
    let spacings: Vec<f64> = longer.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
    let Some(spacing) = median(spacings.clone()).filter(|_| longer.len() >= MIN_LONGER_STEPS) else {
        return false;
    };
    let come_evenly = share(&spacings, |other| (other - spacing).abs() <= 1.0) >= MOSTLY;
    come_evenly && MAX_LONGER_SPACING * longer.len() >= steps.len()
}

/// An item and its neighbours.
fn around<T>(items: &[T], index: usize) -> &[T] {
    &items[index.saturating_sub(AROUND)..items.len().min(index + AROUND + 1)]
}

/// How many cycles one growth of a running total stands for, if its neighbours make that clear.
fn cycles_in_growth(growths: &[f64], index: usize) -> Option<u32> {
    let growth = growths[index];
    let near = around(growths, index);
    // Most rows are one cycle apart, and are told without sorting.
    if near.iter().all(|other| alike(*other, growth)) {
        return (growth >= MIN_GROWTH && near.len() >= AROUND).then_some(1);
    }
    let mut moving = [0.0; 2 * AROUND + 1];
    let mut count = 0;
    for &other in near.iter().filter(|other| **other > 0.0) {
        moving[count] = other;
        count += 1;
    }
    let usual = quantile(&mut moving[..count], GROWTH_QUANTILE)?;
    let cycles = growth / usual;
    let is_clear = usual >= MIN_GROWTH && count >= AROUND && (cycles - cycles.round()).abs() <= WHOLE_CYCLES;
    (is_clear && (0.5..=MAX_COUNTED_CYCLES).contains(&cycles)).then_some(cycles.round() as u32)
}

impl<'a> Evidence<'a> {
    /// `frames` are the window's frames that are not known to be repeats.
    pub fn gather(signals: Signals<'a>, order: Order, frames: &[usize]) -> Self {
        let Signals { window, spec, .. } = signals;
        let has_clock = frames.iter().any(|&frame| signals.clock(frame).is_some());
        let anchor_part = spec.clock.filter(|_| has_clock).map_or(0, |clock| clock.field.feed.part);
        let count_part = spec.counter.filter(|c| c.reading != Reading::Delta).map(|c| c.count.feed.part);
        let clue_of = |&frame: &usize| {
            let arrival = &window.frames[frame];
            let part = usize::from(arrival.part);
            Clue {
                frame,
                time: arrival.at.time,
                head: u64::from_le_bytes(arrival.head),
                rank: order.rank(part).unwrap_or(NO_RANK),
                parts: arrival.parts,
                is_anchor: part == anchor_part,
                has_count: Some(part) == count_part,
                has_room: true,
                ..Clue::default()
            }
        };
        let mut clues: Vec<Clue> = frames.iter().map(clue_of).collect();
        if order.rank(spec.parts).is_none() && signals.window.has_request() {
            clues.retain(|clue| clue.rank != NO_RANK);
        }
        let mut evidence = Self {
            signals,
            order,
            clues,
            pace: None,
            is_clocked: false,
            usual_pause: Vec::new(),
            far: f64::INFINITY,
        };
        if spec.repeats != Repeats::Keep {
            evidence.find_twins();
            evidence.clear_timely_twins();
        }
        evidence.measure_pauses();
        evidence.count_cycles();
        evidence.count_by_growth();
        evidence
    }

    /// The seconds from one clue's frame to another's.
    #[inline]
    pub fn seconds(&self, from: usize, to: usize) -> Option<f64> {
        seconds_between(self.clues[from].time, self.clues[to].time)
    }

    /// Whether two clues' frames are the same part with the same payload.
    #[inline(always)]
    pub fn are_equal(&self, a: &Clue, b: &Clue) -> bool {
        a.head == b.head && self.signals.window.are_equal(a.frame, b.frame)
    }

    /// The indices of the clues that pass a test.
    #[inline]
    fn clues_where(&self, test: impl Fn(&Clue) -> bool) -> Vec<usize> {
        let mut indices = Vec::with_capacity(self.clues.len());
        for (index, clue) in self.clues.iter().enumerate() {
            if test(clue) {
                indices.push(index);
            }
        }
        indices
    }

    fn find_twins(&mut self) {
        let window = self.signals.window;
        for i in 1..self.clues.len() {
            let clue = &self.clues[i];
            let mut earlier = self.clues[i.saturating_sub(REPEAT_REACH)..i].iter().rev();
            let Some(between) = earlier.position(|other| self.are_equal(other, clue)) else { continue };
            if !window.frames[clue.frame].marks.called_for {
                self.clues[i].twin = Some(between as u8 + 1);
                self.clues[i].is_like_echo =
                    between == 0 && self.seconds(i - 1, i).is_none_or(|seconds| seconds <= BATCH);
            }
        }
    }

    /// In a log with fine times, a twin that comes a whole period later is the next cycle's frame, and
    /// what is missing between the two was lost.
    fn clear_timely_twins(&mut self) {
        if !self.clues.iter().any(|clue| clue.is_anchor && clue.is_like_echo) {
            return;
        }
        let anchors: Vec<usize> =
            self.clues.iter().filter(|clue| clue.is_anchor).map(|clue| clue.frame).collect();
        let pace = Pace::of(&self.signals.window.intervals(&anchors));
        let Some(pace) = pace.filter(|pace| pace.sharp && pace.period > SHORTEST_FRAME) else { return };
        for i in 1..self.clues.len() {
            if self.clues[i].is_like_echo
                && self.seconds(i - 1, i).is_some_and(|pause| alike(pause, pace.period))
            {
                self.clues[i].is_like_echo = false;
            }
        }
    }

    fn count_cycles(&mut self) {
        let anchors = self.clues_where(|clue| clue.is_anchor);
        // An echo would halve the period.
        let mut timed = anchors.clone();
        timed.retain(|&i| !self.clues[i].is_like_echo);
        let frames: Vec<usize> = timed.iter().map(|&i| self.clues[i].frame).collect();
        let intervals = self.signals.window.intervals(&frames);
        self.is_clocked = self.count_by_clock(&anchors);
        // Where the clock shows many losses, they would pass for the noise of the log's times.
        let mut whole = intervals.clone();
        let mut ends = timed.iter().skip(1);
        whole.retain(|_| ends.next().is_some_and(|&anchor| self.clues[anchor].cycles <= Some(1)));
        let has_many_losses = (whole.len() as f64) < MOSTLY * intervals.len() as f64;
        let paced = if has_many_losses { &whole } else { &intervals };
        self.pace = Pace::of(paced).filter(Pace::is_steady).map(|pace| self.allow_for_ticks(pace, paced));
        if let Some(pace) = self.pace {
            // A batch may end within a row, and is longer than the noise that it leaves from row to row.
            let batch = if pace.sharp { 0.0 } else { BATCH.min(pace.noise + pace.period) };
            self.far = batch.max(pace.noise + pace.period / 2.0);
        }
        let mut is_running = vec![false; intervals.len()];
        outside_stalls(&intervals).into_iter().for_each(|i| is_running[i] = true);
        for (i, &anchor) in timed.iter().skip(1).enumerate().take(intervals.len()) {
            self.clues[anchor].is_stalled = !is_running[i] && intervals[i] <= BATCH;
        }
        if !self.is_clocked && intervals.len() + 1 == timed.len() {
            self.count_by_time(&timed, &intervals);
        }
        let anchors = if self.is_clocked { anchors } else { timed };
        for pair in anchors.windows(2) {
            let cycles = self.clues[pair[1]].cycles;
            let between = pair[0] + 1..pair[1] + 1;
            if cycles == Some(1) {
                self.clues[between].iter_mut().for_each(|clue| clue.has_room = false);
                continue;
            }
            for i in between {
                let pause = self.pace.zip(self.seconds(i - 1, i)).filter(|_| cycles > Some(1));
                self.clues[i].follows_gap =
                    pause.is_some_and(|(pace, pause)| pace.lost_in(pause - pace.period) > 0.0);
            }
        }
    }

    /// A log's clock that ticks a little faster than the cycles now and then puts two ticks between them.
    /// That looks like a lost cycle, but the frames of a row then have one stamp, which no bus allows.
    fn allow_for_ticks(&self, pace: Pace, intervals: &[f64]) -> Pace {
        let is_batched = self.usual_pause.iter().all(|pause| *pause < SHORTEST_FRAME);
        let skips = intervals.iter().filter(|&&interval| alike(interval - pace.period, pace.period)).count();
        let is_polled = self.order.rank(self.signals.spec.parts).is_some();
        // A lost cycle of a polled device would have left its request.
        let least_skips = if is_polled { 1 } else { 2 };
        if is_batched && pace.period <= BATCH && skips >= least_skips {
            return Pace { noise: pace.noise.max(pace.period), sharp: false, ..pace };
        }
        pace
    }

    /// Returns whether the device's clock advances from row to row.
    fn count_by_clock(&mut self, anchors: &[usize]) -> bool {
        let Some(clock) = &self.signals.spec.clock else { return false };
        let readings: Vec<_> =
            anchors.iter().map(|&anchor| self.signals.clock(self.clues[anchor].frame)).collect();
        let ticks = |pair: &[Option<u64>]| Some(clock.forward(pair[0]?, pair[1]?)? as i64 as f64);
        let steps: Vec<Option<f64>> = readings.windows(2).map(ticks).collect();
        let mut known = Vec::with_capacity(steps.len());
        known.extend(steps.iter().flatten());
        let in_order = known.clone();
        let Some(short) = quantile(&mut known, CLOCK_QUANTILE).filter(|short| *short > 0.0) else {
            return false;
        };
        let usual = if is_off_grid(&in_order, short) { short + 0.5 } else { short };
        let is_whole = |step: f64| alike(step - ((step / usual).round() - 1.0).max(0.0) * usual, usual);
        let is_steady = share(&in_order, |&step| (step - usual).abs() <= 1.0 || is_whole(step)) >= MOSTLY;
        let shortest = if is_steady { short } else { known.iter().copied().fold(f64::INFINITY, f64::min) };
        for (i, pair) in anchors.windows(2).enumerate() {
            let Some(step) = steps[i] else { continue };
            let is_like = |other: &Option<f64>| other.is_some_and(|other| alike(other, step));
            let is_other_pace = || around(&steps, i).windows(OWN_PACE).any(|run| run.iter().all(is_like));
            self.clues[pair[1]].cycles = match is_steady {
                true if step < LONG * usual => Some(1),
                true if is_other_pace() => None,
                true => Some((step / usual).round() as u32),
                false => (step < LONG * shortest).then_some(1),
            };
        }
        true
    }

    fn count_by_time(&mut self, anchors: &[usize], intervals: &[f64]) {
        let Some(pace) = self.pace else { return };
        for (i, &anchor) in anchors[1..].iter().enumerate() {
            let is_long = intervals[i] > LONG * pace.period;
            let excess = if is_long { pace.excess(intervals, i) } else { intervals[i] - pace.period };
            let lost = pace.lost_in(excess);
            let is_full = excess + pace.noise < (LONG - 1.0) * pace.period
                || pace.shift(intervals, i).is_some_and(|shift| shift.abs() < MAX_SHIFT);
            let clock_was_set = intervals[i] < -pace.period.max(BATCH);
            self.clues[anchor].cycles =
                (!clock_was_set && (lost > 0.0 || is_full)).then_some((lost as u32).saturating_add(1));
        }
    }

    /// A running total grows by about as much in each cycle as in the cycles around it.
    fn count_by_growth(&mut self) {
        let counts = self.clues_where(|clue| clue.has_count);
        let growth =
            |pair: &[usize]| self.signals.growth(self.clues[pair[0]].frame, self.clues[pair[1]].frame);
        let growths: Vec<f64> = counts.windows(2).map(|pair| growth(pair).unwrap_or(0) as f64).collect();
        let cycles: Vec<Option<u32>> = (0..growths.len()).map(|i| cycles_in_growth(&growths, i)).collect();
        // An amount per message has no steady growth.
        let moving = (0..growths.len()).filter(|&i| growths[i] >= MIN_GROWTH);
        if share(moving, |i| cycles[i] == Some(1)) >= STEADY_GROWTH {
            for (&count, cycles) in counts[1..].iter().zip(cycles) {
                self.clues[count].counted_cycles = cycles;
            }
        }
    }

    fn measure_pauses(&mut self) {
        const SAMPLED: usize = 32;
        let mut pauses = vec![Vec::new(); self.signals.spec.parts + 1];
        // The first rank follows none.
        let mut ranks_left = self.order.size(self.signals.spec.parts as u8) - 1;
        for i in (1..self.clues.len()).filter(|&i| self.clues[i].rank == self.clues[i - 1].rank + 1) {
            let of_rank = &mut pauses[usize::from(self.clues[i].rank)];
            if of_rank.len() < SAMPLED {
                of_rank.extend(self.seconds(i - 1, i));
                ranks_left -= usize::from(of_rank.len() == SAMPLED);
            }
            if ranks_left == 0 {
                break;
            }
        }
        self.usual_pause = pauses.into_iter().map(|pauses| median(pauses).unwrap_or(0.0).max(0.0)).collect();
    }

    /// Whether a frame came so long before or after another of its row that a cycle could lie between.
    #[inline(always)]
    pub fn is_far_from(&self, other: usize, clue: usize) -> bool {
        let is_beyond_usual = |pause: f64| {
            let from = usize::from(self.clues[other].rank);
            let to = usize::from(self.clues[clue].rank);
            let usual: f64 = self.usual_pause[from.min(to) + 1..=from.max(to)].iter().sum();
            let clock_was_set = pause < SET_BACK;
            !clock_was_set && pause.abs() > usual + self.far
        };
        self.seconds(other, clue).is_some_and(|pause| pause.abs() > self.far && is_beyond_usual(pause))
    }

    /// Whether the layout forbids the pause between two frames of one row. A single such pause with no cycle
    /// lost in it is the log's: its clock has stalled or was set.
    #[inline(always)]
    pub fn is_too_far_from(&self, other: usize, clue: usize) -> bool {
        let limit = self.signals.spec.within + BATCH;
        let is_usual = || self.usual_pause.iter().any(|pause| *pause > limit);
        self.seconds(other, clue).is_some_and(|pause| pause > limit)
            && (self.clues[clue].has_room || is_usual())
    }
}
