//! Tells a frame that the log holds twice from one that the device sent twice.
//!
//! Equal payloads prove nothing: a sensor at rest sends the same bytes again and again, and an adapter may
//! stamp several of them with one time. So a twin, a frame that equals the one just before it, is a repeat
//! only if one of the rules here says why the device cannot have sent it.

use canmill_layout::{Reading, Repeats};

use super::spec::Signals;
use crate::pace::{BATCH, LONG, Pace};
use crate::statistics::{mean, median, quantile, share};

/// How many frames of its own part back a frame with a clock is looked for.
const CLOCK_MEMORY: usize = 8;
/// A repeat of a frame with a clock may be this late, in seconds.
const CLOCK_REACH: f64 = 0.1;
/// No host sends a command again this soon, in seconds, and no device answers that fast.
const AT_ONCE: f64 = 0.000_5;
/// So many frames show a habit.
const ENOUGH: usize = 6;
/// With this share of repeats, the log holds every frame twice.
const ALL_TWICE: f64 = 0.35;
/// A swap can put so many frames between a frame and its repeat.
const MAX_BETWEEN: usize = 2;
/// A clock with fewer counts than this does show the same again within a few frames.
const FEW_TICKS: u64 = 1 << 12;
/// A clock is coarser than the rows if it stands for this share of them, and hardly ever skips a tick.
const COARSE_STANDS: f64 = 0.2;
const COARSE_SKIPS: f64 = 0.1;
/// The quantile of the pauses that is a real one even if every frame is echoed.
const REAL_PAUSE: f64 = 0.8;
/// A twin is close if it follows within such a pause divided by this.
const CLOSE_PARTS: f64 = 3.0;
/// A pause is the period that is known from elsewhere if it is within this share of it.
const SAME_PERIOD: f64 = 0.05;
/// A rhythm shows repeats only if the log's noise is below this share of its period.
const MAX_NOISE: f64 = 0.65;
/// Twins are rare if there is one in so many frames at most.
const RARE: usize = 50;
/// The shares that make a habit: of turns with two frames, of runs of even length, and of frames that follow
/// one of the other side.
const ECHOED_TURNS: f64 = 0.6;
const EVEN_RUNS: f64 = 0.9;
const DIALOGUE: f64 = 0.8;
/// A payload always changes if it stays across no more than this share of the real pauses.
const STAYS_BY_CHANCE: f64 = 0.01;
/// The stamps are blurred if this share of the frames that differ come close together.
const BLURRED: f64 = 0.05;

/// The frames of one part, and which of them are twins.
struct PartFrames<'a> {
    signals: Signals<'a>,
    frames: &'a [usize],
    /// For each frame: it equals the one before, and came no later than a batch after it.
    is_twin: Vec<bool>,
    /// For each frame: the seconds from the one before. 0 for the first, and in a log without times.
    pauses: Vec<f64>,
}

/// The repeats among the `frames` of one part. A part that is `alone` in its row has no order to go by, so
/// more rules apply to it.
pub fn find(signals: Signals, frames: &[usize], alone: bool) -> Vec<usize> {
    if signals.spec.repeats == Repeats::Keep || frames.len() < 2 {
        return Vec::new();
    }
    if let Some(repeats) = by_clock(signals, frames) {
        return repeats;
    }
    let part = PartFrames::new(signals, frames);
    if !part.is_twin.contains(&true) {
        return Vec::new();
    }
    if signals.spec.repeats == Repeats::Drop {
        return part.twins(|_| true);
    }
    if part.is_echoed() {
        return part.seconds_of_pairs();
    }
    if !alone && !part.may_have_close_twin() {
        return Vec::new();
    }
    let by_content = || part.by_change().or_else(|| part.by_pairs()).or_else(|| part.by_dialogue());
    let repeats = part.by_rhythm().or_else(|| if alone { by_content() } else { None }).unwrap_or_default();
    if repeats.len() as f64 > ALL_TWICE * frames.len() as f64 && frames.len() > 2 {
        part.seconds_of_pairs()
    } else {
        repeats
    }
}

/// A clock that advances from row to row never shows the same twice.
fn by_clock(signals: Signals, frames: &[usize]) -> Option<Vec<usize>> {
    let clock = signals.spec.clock.filter(|clock| clock.field.feed.part == signals.window.part(frames[0]))?;
    let window = signals.window;
    let is_near = |a, b| window.seconds(a, b).is_none_or(|seconds| seconds.abs() <= CLOCK_REACH);
    let memory = if clock.mask < FEW_TICKS { 1 } else { CLOCK_MEMORY };
    let two_cycles = 2 * (signals.spec.parts + 1);
    let mut repeats = Vec::new();
    let mut before = signals.clock(frames[0]);
    // The last frames in a row at which the clock has gone on by so little that it cannot have come round.
    let mut rising = 0;
    for (i, &frame) in frames.iter().enumerate().skip(1) {
        let now = signals.clock(frame);
        let step = std::mem::replace(&mut before, now).zip(now).map(|(before, now)| clock.step(before, now));
        let has_risen = step.is_some_and(|step| step > 0 && step <= clock.mask / CLOCK_MEMORY as u64);
        rising = if has_risen { rising + 1 } else { 0 };
        // The log's clock may stall or be set between a frame and its echo.
        let is_original = |&e: &usize| {
            window.are_equal(e, frame) && (is_near(e, frame) || (memory > 1 && frame - e <= two_cycles))
        };
        if rising < memory && now.is_some() && frames[i.saturating_sub(memory)..i].iter().any(is_original) {
            repeats.push(frame);
        }
    }
    if repeats.is_empty() {
        return Some(repeats);
    }
    // A clock that ticks more slowly than the rows come shows the same for rows that are well apart.
    let stands = |pair: &[usize]| signals.ticks(pair[0], pair[1]) == Some(0);
    let intervals = |standing: bool| {
        let pairs = frames.windows(2).filter(move |pair| stands(pair) == standing);
        pairs.filter_map(|pair| window.seconds(pair[0], pair[1]))
    };
    let skips_ticks = |pair: &[usize]| signals.ticks(pair[0], pair[1]) > Some(1);
    let is_polled = signals.window.has_request();
    let is_coarse = (is_polled || !signals.spec.is_slower_than_tick())
        && share(frames.windows(2), stands) > COARSE_STANDS
        && share(frames.windows(2), skips_ticks) < COARSE_SKIPS
        && mean(intervals(true)).unwrap_or(0.0) > mean(intervals(false)).unwrap_or(0.0) / 2.0;
    (!is_coarse).then_some(repeats)
}

impl<'a> PartFrames<'a> {
    fn new(signals: Signals<'a>, frames: &'a [usize]) -> Self {
        let window = signals.window;
        let mut is_twin = vec![false; frames.len()];
        let mut pauses = vec![0.0; frames.len()];
        for (pair, (is_twin, pause)) in frames.windows(2).zip(is_twin[1..].iter_mut().zip(&mut pauses[1..])) {
            *pause = window.seconds(pair[0], pair[1]).unwrap_or(0.0);
            *is_twin = pause.abs() <= BATCH
                && window.are_equal(pair[0], pair[1])
                && !window.frames[pair[1]].marks.called_for;
        }
        Self { signals, frames, is_twin, pauses }
    }

    /// The twins whose index among the frames passes a test.
    fn twins(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
        (1..self.frames.len()).filter(|&i| self.is_twin[i] && test(i)).map(|i| self.frames[i]).collect()
    }

    /// Whether a twin is one of three or more in a row. An echo makes one, a signal at rest many.
    fn is_in_long_run(&self, index: usize) -> bool {
        let before = self.is_twin[..index].iter().rev().take(2).take_while(|twin| **twin).count();
        before + self.is_twin[index..].iter().take(3).take_while(|twin| **twin).count() > 2
    }

    /// Whether a frame equals the one so many before it, and came no later than a batch after it.
    /// In a stall, or where the clock was set, it may be later if no other frame of the device lies between.
    fn equals_earlier(&self, index: usize, back: usize) -> bool {
        let window = self.signals.window;
        let earlier = self.frames[index - back];
        let frame = self.frames[index];
        let is_next = window.frames[frame].place == window.frames[earlier].place + 1;
        let is_new = index == back || !window.are_equal(self.frames[index - back - 1], earlier);
        let is_near = window.seconds(earlier, frame).is_none_or(|seconds| seconds <= BATCH);
        let has_own_twin = self.is_twin.get(index + 1) == Some(&true);
        let is_lone_pair = is_next && is_new && !has_own_twin;
        window.are_equal(earlier, frame) && (is_near || is_lone_pair)
    }

    /// The repeats where the log holds every frame twice, wherever a swap or a stall has put them.
    fn seconds_of_pairs(&self) -> Vec<usize> {
        let mut is_paired = vec![false; self.frames.len()];
        let mut repeats = Vec::new();
        for i in 1..self.frames.len() {
            let is_original = |back: &usize| !is_paired[i - back] && self.equals_earlier(i, *back);
            if let Some(back) = (1..=i.min(MAX_BETWEEN + 1)).find(is_original) {
                is_paired[i - back] = true;
                is_paired[i] = true;
                repeats.push(self.frames[i]);
            }
        }
        repeats
    }

    #[inline]
    fn pause(&self, index: usize) -> f64 {
        self.pauses[index]
    }

    /// The length of the stream's real pauses, which half of its frames may lack.
    fn long_pause(&self) -> f64 {
        quantile(&mut self.pauses[1..].to_vec(), REAL_PAUSE).unwrap_or(0.0)
    }

    /// Whether a period is the one that the layout states, or that an amount per message covers.
    fn is_known_period(&self, period: f64) -> bool {
        let signals = self.signals;
        let amounts = signals.spec.counter.is_some_and(|counter| counter.reading == Reading::Delta);
        let covered = self.frames.iter().filter(|_| amounts).filter_map(|&frame| {
            Some(signals.count(frame)? as f64 / signals.rate(frame).filter(|rate| *rate > 0.0)?)
        });
        let known = median(covered.collect()).or(signals.spec.stated_period);
        known.is_some_and(|known| (known - period).abs() <= SAME_PERIOD * period)
    }

    /// The part comes twice in each turn, before any other part of its row or a request does.
    fn is_echoed(&self) -> bool {
        let turns = || self.frames.chunk_by(|a, b| a + 1 == *b);
        let is_pair = |turn: &[usize]| turn.len() == 2 && self.signals.window.are_equal(turn[0], turn[1]);
        share(turns(), is_pair) > ECHOED_TURNS && turns().count() >= ENOUGH
    }

    /// If not, [`PartFrames::by_rhythm`] finds no repeat. This is told without sorting.
    fn may_have_close_twin(&self) -> bool {
        let twins = self.pauses.iter().zip(&self.is_twin).filter(|(_, is_twin)| **is_twin);
        let closest = twins.map(|(pause, _)| pause.abs()).fold(f64::INFINITY, f64::min);
        self.pauses.iter().any(|pause| closest < pause / CLOSE_PARTS)
    }

    /// Without its close twins the stream has a steady period, which batches cannot have made.
    fn by_rhythm(&self) -> Option<Vec<usize>> {
        let close = self.long_pause() / CLOSE_PARTS;
        let is_close_twin = |i: usize| self.is_twin[i] && self.pause(i).abs() < close;
        let kept: Vec<usize> = (0..self.frames.len()).filter(|&i| !is_close_twin(i)).collect();
        let frames: Vec<usize> = kept.iter().map(|&i| self.frames[i]).collect();
        let intervals = self.signals.window.intervals(&frames);
        if intervals.len() + 1 != kept.len() || intervals.len() < 2 {
            return None;
        }
        let pace = Pace::of(&intervals).filter(|pace| pace.noise < MAX_NOISE * pace.period)?;
        // A batch holds several frames of a faster stream. Stamps that are finer than a batch show at once.
        let is_rare = RARE * (self.frames.len() - kept.len()) <= self.frames.len().max(RARE);
        let could_be_batches = pace.period <= BATCH && !(pace.sharp && is_rare);
        if could_be_batches && !self.is_known_period(pace.period) {
            return None;
        }
        // A stall, or a frame that is stamped early or late, leaves room beside the twins.
        let has_room = |i: usize| {
            let next = kept.partition_point(|&kept| kept < i);
            let beside = &intervals[next.saturating_sub(2)..next.min(intervals.len())];
            beside.iter().any(|interval| *interval > LONG * pace.period + pace.noise / 2.0)
        };
        // A stall delivers its frames at once, and the time around them has a period for each.
        let fills_stall = |i: usize| {
            let is_close = |i: &usize| self.pause(*i).abs() < close;
            let first = i - (1..=i).rev().take_while(is_close).count();
            let end = i + 1 + (i + 1..self.frames.len()).take_while(is_close).count();
            let before = if first > 0 { self.pause(first) } else { pace.period };
            let after = if end < self.frames.len() { self.pause(end) } else { pace.period };
            ((before + after) / pace.period).round() > (end - first) as f64
        };
        // An echo makes one twin. Many in a row are the frames of a faster pace.
        let is_crowd = |i: usize| {
            let run = |twins: &mut dyn Iterator<Item = usize>| {
                twins.take(3).take_while(|&i| is_close_twin(i)).count()
            };
            run(&mut (0..i).rev()) + run(&mut (i..self.frames.len())) > 2
        };
        Some(self.twins(|i| is_close_twin(i) && !has_room(i) && !is_crowd(i) && !fills_stall(i)))
    }

    /// The payload changes from each frame to the next wherever a real pause lies between them.
    fn by_change(&self) -> Option<Vec<usize>> {
        let close = mean((1..self.frames.len()).map(|i| self.pause(i).clamp(0.0, BATCH)))? / 2.0;
        let apart: Vec<usize> = (1..self.frames.len()).filter(|&i| self.pause(i) > close).collect();
        let stays = |&i: &usize| self.signals.window.are_equal(self.frames[i - 1], self.frames[i]);
        // A repeat may slip into the next batch, so a few equal frames are apart.
        let twins = share(&self.is_twin, |twin| *twin);
        let changes = apart.len() >= ENOUGH && share(&apart, stays) <= (twins / 4.0).max(STAYS_BY_CHANCE);
        if !changes {
            return None;
        }
        // A swap puts another frame between the two, and so does a signal that toggles, but far more often.
        let is_swapped_twin = |i: &usize| !self.is_twin[*i] && self.equals_earlier(*i, 2);
        let swapped: Vec<usize> =
            (2..self.frames.len()).filter(is_swapped_twin).map(|i| self.frames[i]).collect();
        let is_blurred =
            share((1..self.frames.len()).filter(|&i| !self.is_twin[i]), |i| self.pause(i) <= close) > BLURRED;
        let mut repeats = self.twins(|i| !self.is_in_long_run(i) && (is_blurred || self.pause(i) <= close));
        if 4 * swapped.len() <= repeats.len() {
            repeats.extend(swapped);
        }
        Some(repeats)
    }

    /// Every payload comes an even number of times, in pairs that are closer than one pair is to the next.
    fn by_pairs(&self) -> Option<Vec<usize>> {
        let window = self.signals.window;
        let runs: Vec<&[usize]> = self.frames.chunk_by(|&a, &b| window.are_equal(a, b)).collect();
        let inner = runs.get(1..runs.len().checked_sub(1)?)?;
        if inner.len() < ENOUGH || share(inner, |run| run.len() % 2 == 0) < EVEN_RUNS {
            return None;
        }
        // The window may have cut the first run, so that one is paired from its end.
        let first = &runs[0][runs[0].len() % 2..];
        let pairs = || [&first].into_iter().chain(&runs[1..]).flat_map(|run| run.chunks_exact(2));
        let inside = mean(pairs().filter_map(|pair| window.seconds(pair[0], pair[1])))?;
        let overall = mean((1..self.frames.len()).map(|i| self.pause(i).clamp(0.0, BATCH)))?;
        (inside < overall / 2.0).then(|| pairs().map(|pair| pair[1]).collect())
    }

    /// In a dialogue the other side speaks between two frames. A twin that follows at once is a repeat.
    fn by_dialogue(&self) -> Option<Vec<usize>> {
        let place = |i: usize| self.signals.window.frames[self.frames[i]].place;
        // How many other frames of the device lie before each frame.
        let between = |i: usize| place(i) - place(i - 1) - 1;
        let follows_at_once = |i: usize| self.is_twin[i] && between(i) == 0 && self.pause(i).abs() < AT_ONCE;
        let others: Vec<usize> = (1..self.frames.len()).filter(|&i| !follows_at_once(i)).collect();
        let takes_turns = share(&others, |&i| between(i) > 0) > DIALOGUE;
        let is_slow = share(&others, |&i| self.pause(i) > BATCH) > 0.5;
        let is_lone_pair = others.is_empty() && self.frames.len() == 2 && self.pause(1) > 0.0;
        if !takes_turns && !is_slow && !is_lone_pair {
            return None;
        }
        // Where two neighbours were swapped, the frames that belong between the twins stand beside them.
        let usual = median(others.iter().map(|&i| between(i) as f64).collect()).unwrap_or(0.0);
        let is_crowded = |i: usize| (1..self.frames.len()).contains(&i) && between(i) as f64 > usual;
        let all_twice = share(&self.is_twin, |twin| *twin) > ALL_TWICE;
        let was_swapped =
            |i: usize| !all_twice && others.len() >= ENOUGH && (is_crowded(i - 1) || is_crowded(i + 1));
        let is_burst =
            |i: usize| [i - 1, i + 1].into_iter().any(|i| i < self.frames.len() && follows_at_once(i));
        Some(self.twins(|i| follows_at_once(i) && !is_burst(i) && !was_swapped(i)))
    }
}
