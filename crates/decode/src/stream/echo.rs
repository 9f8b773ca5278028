//! Finds an echo that comes late: every frame is logged again a fixed time later, with others in between.
//!
//! One part has to show the delay, by frames that come in pairs. The other parts, whose payloads may never
//! change, are then paired by it.

use super::spec::Signals;
use crate::pace::{BATCH, SHORTEST_FRAME};
use crate::statistics::{median, share};

/// A frame's echo is looked for among so many later frames of its part.
const REACH: usize = 8;
/// So many pairs show a habit, if they hold this share of a part's frames.
const ENOUGH: usize = 6;
const MOSTLY: f64 = 0.7;
/// Most logs have no echo, which so many frames show.
const SAMPLED: usize = 96;
/// At least one pair in so many has to show the delay.
const OUTSIDE_STALLS: usize = 3;
/// A pair stands alone if the next equal frame is this many times its delay away.
const ALONE: f64 = 3.0;
/// An echo that comes sooner than this, in seconds, follows at once. Other rules find it.
pub const MIN_DELAY: f64 = 0.000_15;
/// A driver does not spread the frames of one batch by this many seconds.
const BEYOND_SPACING: f64 = 0.000_4;
/// Two delays are the same if they differ by no more than this share, and these seconds.
const DELAY_SHARE: f64 = 0.2;
const DELAY_SECONDS: f64 = 0.000_05;
/// A delay within this share of the mean interval may be the period of a device that sends each value twice.
const EVEN: f64 = 0.1;
/// Another part is echoed too if it has this many frames for each cycle.
const DOUBLED: f64 = 1.5;

pub fn is_same_delay(delay: f64, usual: f64) -> bool {
    (delay - usual).abs() <= DELAY_SHARE * usual + DELAY_SECONDS
}

fn could_be_echo(signals: Signals, original: usize, frame: usize) -> bool {
    signals.window.are_equal(original, frame) && !signals.window.frames[frame].marks.called_for
}

/// The echoes among the frames of each part, in no order. Empty unless the log has such an echo.
pub fn find(signals: Signals, by_part: &[Vec<usize>]) -> Vec<usize> {
    // A clock changes with every cycle, so its part shows the delay best.
    let clock_part = signals.spec.clock.and_then(|clock| by_part.get(clock.field.feed.part));
    let others = by_part.iter().filter(|frames| clock_part.is_none_or(|own| !std::ptr::eq(own, *frames)));
    let mut parts = clock_part.into_iter().chain(others);
    let by_delay = parts.find_map(|frames| Some((Some(delay_of(signals, frames)?), frames)));
    let by_clock =
        || clock_part.filter(|frames| is_echoed_among_others(signals, frames)).map(|frames| (None, frames));
    let Some((delay, shown_by)) = by_delay.or_else(by_clock) else { return Vec::new() };
    let cycles = shown_by.len() as f64 / 2.0;
    let doubled = by_part.iter().filter(|frames| frames.len() as f64 >= DOUBLED * cycles);
    doubled.flat_map(|frames| Pairs::find(signals, frames, delay).echoes).collect()
}

/// Whether a clock that cannot stand comes twice, with frames of other parts in between. That shows an echo
/// even where the log's times are too noisy to show its delay.
fn is_echoed_among_others(signals: Signals, frames: &[usize]) -> bool {
    let has_late_twin = |i: usize| {
        let twin =
            frames[i + 1..].iter().take(REACH).find(|&&other| could_be_echo(signals, frames[i], other));
        twin.is_some_and(|twin| twin - frames[i] > 1)
    };
    let sampled = frames.len().min(SAMPLED);
    signals.spec.is_slower_than_tick()
        && sampled >= 2 * ENOUGH
        && 2.0 * share(0..sampled, has_late_twin) >= MOSTLY
        && !signals.window.has_request()
}

/// The delay of the echo in seconds, if a part's frames show one.
pub fn delay_of(signals: Signals, frames: &[usize]) -> Option<f64> {
    let window = signals.window;
    let seconds = |from: usize, to: usize| window.seconds(frames[from], frames[to]);
    let later =
        |i: usize| (i + 1..frames.len()).take(REACH).find(|&j| could_be_echo(signals, frames[i], frames[j]));
    let earlier = |i: usize| (0..i).rev().take(REACH).find(|&j| could_be_echo(signals, frames[j], frames[i]));
    let mut delays = Vec::new();
    // The seconds from each pair to the next equal frame, where there is one.
    let mut periods = Vec::new();
    for first in 0..frames.len() {
        if first > SAMPLED && delays.len() < first / ENOUGH {
            return None;
        }
        let Some(second) = later(first) else { continue };
        let delay = seconds(first, second)?;
        let before = earlier(first).and_then(|other| seconds(other, first));
        let after = later(second).and_then(|other| seconds(second, other));
        let stands_alone = before.iter().chain(&after).all(|pause| *pause > ALONE * delay.max(MIN_DELAY));
        if stands_alone && (0.0..=BATCH).contains(&delay) {
            delays.push(delay);
            periods.extend(after.map(|after| after + delay));
        }
    }
    if delays.len() < ENOUGH || ((2 * delays.len()) as f64) < MOSTLY * frames.len() as f64 {
        return None;
    }
    let pairs = delays.len();
    // A stall delivers a frame and its echo at once.
    delays.retain(|delay| *delay >= MIN_DELAY);
    let delay = median(delays.clone()).filter(|_| OUTSIDE_STALLS * delays.len() >= pairs)?;
    let is_fixed = share(&delays, |&other| is_same_delay(other, delay)) >= MOSTLY;

    let mean_interval = seconds(0, frames.len() - 1)? / (frames.len() - 1) as f64;
    let has_fine_clock = signals.clock(frames[0]).is_some() && signals.spec.is_slower_than_tick();
    let could_be_period = (delay - mean_interval).abs() <= EVEN * mean_interval && !has_fine_clock;
    // Two unchanging frames in each batch come in pairs too.
    let is_unchanging = 2 * periods.len() > pairs;
    let could_be_batch = is_unchanging && delay < BEYOND_SPACING && median(periods)? <= BATCH;
    (is_fixed && !could_be_period && !could_be_batch).then_some(delay)
}

/// The pairs among a part's frames. Each frame has one echo at most, and an echo has none.
struct Pairs<'a> {
    signals: Signals<'a>,
    frames: &'a [usize],
    is_paired: Vec<bool>,
    echoes: Vec<usize>,
    /// For each pair: how many places in the window its echo is behind.
    distances: Vec<f64>,
}

impl<'a> Pairs<'a> {
    /// Without a `delay`, a frame's echo is the next equal frame.
    fn find(signals: Signals<'a>, frames: &'a [usize], delay: Option<f64>) -> Self {
        let is_paired = vec![false; frames.len()];
        let mut pairs = Self { signals, frames, is_paired, echoes: Vec::new(), distances: Vec::new() };
        let seconds = |first, second| signals.window.seconds(first, second).unwrap_or(0.0);
        let Some(delay) = delay else {
            pairs.add(|first, second| (seconds(first, second).abs() <= 2.0 * BATCH).then_some(0.0));
            return pairs;
        };
        pairs.add(|first, second| {
            let seconds = seconds(first, second);
            is_same_delay(seconds, delay).then_some((seconds - delay).abs())
        });
        // A stall changes the delay, but not the number of frames in between.
        let is_in_burst = |frame: usize| {
            let after = (frame + 1 < signals.window.len()).then(|| seconds(frame, frame + 1));
            after.into_iter().chain([seconds(frame - 1, frame)]).any(|pause| pause.abs() < SHORTEST_FRAME)
        };
        let usual = median(pairs.distances.clone());
        pairs.add(|first, second| {
            (Some((second - first) as f64) == usual && is_in_burst(second)).then_some(0.0)
        });
        pairs
    }

    /// Pairs each free frame with the equal one that fits it best. `misfit` gives `None` for no pair.
    fn add(&mut self, misfit: impl Fn(usize, usize) -> Option<f64>) {
        let frames = self.frames;
        for first in 0..frames.len() {
            if self.is_paired[first] {
                continue;
            }
            let is_free = |&second: &usize| {
                !self.is_paired[second] && could_be_echo(self.signals, frames[first], frames[second])
            };
            let free = (first + 1..frames.len()).take(REACH).filter(is_free);
            let fitting = free.filter_map(|second| Some((second, misfit(frames[first], frames[second])?)));
            if let Some((second, _)) = fitting.min_by(|a, b| a.1.total_cmp(&b.1)) {
                self.is_paired[first] = true;
                self.is_paired[second] = true;
                self.echoes.push(frames[second]);
                self.distances.push((frames[second] - frames[first]) as f64);
            }
        }
    }
}
