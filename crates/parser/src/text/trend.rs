//! Tells from their values whether a log's times are offsets from its start, or steps from line to line.
//!
//! Offsets climb, though frames may be a little out of order and a clock may be set back. Steps go
//! nowhere: they fall about as often as they rise, or stay the same.

use canmill_frame::Frame;

use super::dialect::Dialect;
use super::head::head_lines;
use super::line::{Ending, HeaderLine, Line, NonFrame};
use crate::time::{Clock, clock_of};

/// The warnings for a guess that could be wrong.
pub(crate) const GUESSED_OFFSETS: &str = "the times are read as offsets from the start, but may be steps \
    from line to line; say which with --log-times offsets or --log-times steps";
pub(crate) const GUESSED_STEPS: &str = "the times are read as steps from line to line, but may be offsets \
    from the start; say which with --log-times steps or --log-times offsets";

/// Most logs show in this many times that they climb, which spares parsing the rest of the head.
const FIRST_LOOK: usize = 128;
/// How many lines out of order a climbing time may be. Each distance is tried.
const DISORDER: [usize; 6] = [2, 4, 8, 16, 32, 64];
/// A time climbs if it exceeds at least this many earlier ones in a row.
const MIN_WINDOW: usize = 8;
/// Steps rise this often in a row by chance once in 5,040 logs.
const SURE_RISES: usize = 6;
/// Offsets may fall to half or less once in this many times, and fall at all once for this many rises.
const TIMES_PER_PLUNGE: usize = 20;
const RISES_PER_FALL: usize = 10;
/// Times that fall once for this many rises are still more likely offsets than steps.
const LIKELY_RISES_PER_FALL: usize = 3;

/// A decision, and the warning for it if it could be wrong.
#[derive(Clone, Copy)]
pub(crate) struct Guess<T> {
    pub value: T,
    pub doubt: Option<&'static str>,
}

impl<T> Guess<T> {
    pub fn sure(value: T) -> Self {
        Self { value, doubt: None }
    }

    pub fn unsure(value: T, warning: &'static str) -> Self {
        Self { value, doubt: Some(warning) }
    }
}

/// What the values say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trend {
    /// Both readings give the same.
    Irrelevant,
    /// They are wall-clock times, which are never steps.
    WallClock,
    /// They climb too steadily for steps.
    Climbing,
    /// They mostly rise, but this few times, which steps may do by chance.
    Rising { rises: usize },
    /// They stay the same after the first, as the steps of a periodic frame on an exact clock do.
    Constant { repeats: usize, starts_at_zero: bool },
    /// They go up and down, with this many falls.
    Level { falls: usize },
}

/// A line's time as written, and the number of its channel in order of first use.
#[derive(Clone, Copy)]
struct Sample {
    time: i64,
    channel: usize,
}

impl Trend {
    /// The trend of the times in `head`, up to the first timed line that follows a second header.
    pub fn of(head: &[u8], mut dialect: impl Dialect) -> Self {
        let mut channels: Vec<String> = Vec::new();
        let mut samples = Vec::new();
        for line in head_lines(head) {
            let (time, name) = match dialect.line(&line, Ending::Newline) {
                Line::Frame(record) if record.time != Frame::NO_TIME => (record.time, record.channel),
                Line::Other(NonFrame::Header(header), _) if header.starts_log() && !samples.is_empty() => {
                    break;
                }
                Line::Other(_, Some(time)) => (time, ""),
                _ => continue,
            };
            let channel = channels.iter().position(|known| known == name).unwrap_or_else(|| {
                channels.push(name.to_owned());
                channels.len() - 1
            });
            samples.push(Sample { time, channel });
            if samples.len() == FIRST_LOOK
                && let sure @ (Self::Climbing | Self::WallClock) = Self::of_samples(&samples)
            {
                return sure;
            }
        }
        Self::of_samples(&samples)
    }

    fn of_samples(all: &[Sample]) -> Self {
        if all.iter().any(|sample| clock_of(sample.time) == Clock::Absolute) {
            return Self::WallClock;
        }
        // Either kind of log may start with zeros.
        let zeros = all.iter().take_while(|sample| sample.time == 0).count();
        let samples = &all[zeros..];
        if samples.len() < 2 {
            return Self::Irrelevant;
        }
        if all.len() > 2 && all[1..].iter().all(|sample| sample.time == all[1].time) {
            return Self::Constant { repeats: all.len() - 2, starts_at_zero: zeros > 0 };
        }

        // Each channel is judged alone, since their frames interleave loosely.
        let series = by_channel(samples);
        let rises = count_pairs(&series, |a, b| b > a);
        let falls = count_pairs(&series, |a, b| b < a);
        // A fall to zero is left out: that is a second recording in one file.
        let plunges = count_pairs(&series, |a, b| b > 0 && b <= a / 2);
        let seldom_plunges = plunges * TIMES_PER_PLUNGE <= samples.len();
        let climbs = DISORDER.into_iter().filter_map(|lag| climbs(&series, lag)).max().unwrap_or(0);

        let rises_steadily = seldom_plunges && rises >= SURE_RISES && falls * RISES_PER_FALL <= rises;
        if climbs >= SURE_RISES || rises_steadily {
            return Self::Climbing;
        }
        let rises_from_zero = rises + usize::from(zeros > 0);
        let mostly_rises = rises > 0 && (falls * LIKELY_RISES_PER_FALL <= rises_from_zero || climbs > 0);
        let all_falls = samples.windows(2).filter(|pair| pair[1].time < pair[0].time).count();
        if all_falls == 0 || (seldom_plunges && mostly_rises) {
            Self::Rising { rises: rises.saturating_sub(falls) }
        } else {
            Self::Level { falls: all_falls }
        }
    }
}

fn by_channel(samples: &[Sample]) -> Vec<Vec<i64>> {
    let mut series = Vec::new();
    for sample in samples {
        series.resize_with(series.len().max(sample.channel + 1), Vec::new);
        series[sample.channel].push(sample.time);
    }
    series
}

/// How many pairs of neighbours pass `test`.
fn count_pairs(series: &[Vec<i64>], test: fn(i64, i64) -> bool) -> usize {
    series.iter().flat_map(|times| times.windows(2)).filter(|pair| test(pair[0], pair[1])).count()
}

/// How many times exceed a whole stretch of times that ends `lag` lines before them, if four in five do.
fn climbs(series: &[Vec<i64>], lag: usize) -> Option<usize> {
    let mut compared = 0;
    let mut higher = 0;
    // Over a great distance, a single change of the traffic's pace would pass for a climb.
    for times in series.iter().filter(|times| lag <= (times.len() / 4).max(DISORDER[0])) {
        for (index, time) in times.iter().enumerate().skip(lag) {
            let mut earlier = times[..=index - lag].iter().rev().take(lag.max(MIN_WINDOW));
            compared += 1;
            higher += usize::from(earlier.all(|earlier| earlier < time));
        }
    }
    (higher * 5 >= compared * 4).then_some(higher)
}
