//! Finds an echo that comes late: every frame is logged again a fixed time later, with others in between.
//!
//! One part has to show the delay, by frames that come in pairs. The other parts, whose payloads may never
//! change, are then paired by it.

use super::spec::Signals;
use crate::pace::BATCH;
use crate::statistics::{median, share};

/// A frame's echo is looked for among so many later frames of its part.
const REACH: usize = 8;
/// So many pairs show a habit, if they hold this share of a part's frames.
const ENOUGH: usize = 6;
const MOSTLY: f64 = 0.7;
/// A pair stands alone if the next equal frame is this many times its delay away.
const ALONE: f64 = 3.0;
/// An echo that comes sooner than this, in seconds, follows at once. Other rules find it.
const MIN_DELAY: f64 = 0.000_15;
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

/// The echoes among the frames of each part, in no order. Empty unless the log has such an echo.
pub fn find(signals: Signals, by_part: &[Vec<usize>]) -> Vec<usize> {
    // A clock changes with every cycle, so its part shows the delay best.
    let clock_part = signals.spec.clock.and_then(|clock| by_part.get(clock.feed.part));
    let mut parts = clock_part.into_iter().chain(by_part);
    let Some((delay, shown_by)) = parts.find_map(|frames| Some((delay_of(signals, frames)?, frames))) else {
        return Vec::new();
    };
    let cycles = shown_by.len() as f64 / 2.0;
    let doubled = by_part.iter().filter(|frames| frames.len() as f64 >= DOUBLED * cycles);
    doubled.flat_map(|frames| pair_by(signals, frames, delay)).collect()
}

/// The delay of the echo in seconds, if a part's frames show one.
fn delay_of(signals: Signals, frames: &[usize]) -> Option<f64> {
    let window = signals.window;
    let seconds = |from: usize, to: usize| window.seconds(frames[from], frames[to]);
    let later =
        |i: usize| (i + 1..frames.len()).take(REACH).find(|&j| window.are_equal(frames[i], frames[j]));
    let earlier = |i: usize| (0..i).rev().take(REACH).find(|&j| window.are_equal(frames[i], frames[j]));
    let mut delays = Vec::new();
    // The seconds from each pair to the next equal frame, where there is one.
    let mut periods = Vec::new();
    for first in 0..frames.len() {
        // Most logs have no echo, which their first frames show.
        if first > 2 * REACH * ENOUGH && delays.len() < first / ENOUGH {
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
    let delay = median(delays.clone()).filter(|delay| *delay >= MIN_DELAY)?;
    let is_fixed = share(&delays, |&other| is_same_delay(other, delay)) >= MOSTLY;

    let mean_interval = seconds(0, frames.len() - 1)? / (frames.len() - 1) as f64;
    let has_fine_clock = signals.clock(frames[0]).is_some() && signals.spec.is_slower_than_tick();
    let could_be_period = (delay - mean_interval).abs() <= EVEN * mean_interval && !has_fine_clock;
    // Two unchanging frames in each batch come in pairs too.
    let is_unchanging = 2 * periods.len() > delays.len();
    let could_be_batch = is_unchanging && delay < BEYOND_SPACING && median(periods)? <= BATCH;
    (is_fixed && !could_be_period && !could_be_batch).then_some(delay)
}

/// The frames that follow an equal one by the delay. Each frame has one echo at most, and an echo has none.
fn pair_by(signals: Signals, frames: &[usize], delay: f64) -> Vec<usize> {
    let window = signals.window;
    let mut is_echo = vec![false; frames.len()];
    for first in 0..frames.len() {
        if is_echo[first] {
            continue;
        }
        let error = |second: usize| {
            let seconds = window.seconds(frames[first], frames[second])?;
            let fits = !is_echo[second]
                && is_same_delay(seconds, delay)
                && window.are_equal(frames[first], frames[second]);
            fits.then_some((second, (seconds - delay).abs()))
        };
        let nearest =
            (first + 1..frames.len()).take(REACH).filter_map(error).min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((second, _)) = nearest {
            is_echo[second] = true;
        }
    }
    frames.iter().zip(is_echo).filter(|(_, is_echo)| *is_echo).map(|(frame, _)| *frame).collect()
}
