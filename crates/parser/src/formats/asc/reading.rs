//! Decides how to read the times under an ASC header, which may say nothing of them or be wrong.

use super::date::Date;
use super::habits::AscHabits;
use crate::options::LogTimes;
use crate::text::trend::{GUESSED_OFFSETS, GUESSED_STEPS, Guess, Trend};
use crate::time::{DAY, HOUR, MINUTE};

/// This many rises without a fall outweigh `timestamps relative`. Steps do that once in 120 logs.
const LIKELY_RISES: usize = 4;
/// This many falls without a climb speak against offsets, whatever the header says.
const MANY_FALLS: usize = 16;

const GUESSED_TIME_OF_DAY: &str = "the times are read as seconds since midnight, since the first fits the \
    header's time of day; if they count from the header's date, give --log-times offsets";
pub(super) const MAYBE_TIME_OF_DAY: &str = "the times are read as offsets from the header's date, but the first is so \
    late that they may be times of day; --log-times offsets confirms the reading";

/// Steps or offsets, from what the `timestamps` word has `stated` and from the trend of the values.
pub(super) fn steps_or_offsets(stated: Option<LogTimes>, trend: Trend, habits: AscHabits) -> Guess<LogTimes> {
    use LogTimes::{Offsets, Steps};
    match (stated, trend) {
        (_, Trend::WallClock | Trend::Climbing) => Guess::sure(Offsets),
        (Some(Steps), Trend::Level { falls: MANY_FALLS.. } | Trend::Irrelevant) => Guess::sure(Steps),
        (Some(Steps), Trend::Rising { .. }) if habits.is_kvaser => Guess::unsure(Offsets, GUESSED_OFFSETS),
        (Some(Steps), _) if habits.is_kvaser => Guess::unsure(Steps, GUESSED_STEPS),
        (Some(Steps), Trend::Rising { rises: LIKELY_RISES.. }) => Guess::unsure(Offsets, GUESSED_OFFSETS),
        (Some(Steps), Trend::Rising { rises: 1.. }) => Guess::unsure(Steps, GUESSED_STEPS),
        (Some(Steps), _) => Guess::sure(Steps),
        (None, Trend::Level { falls: MANY_FALLS.. }) => Guess::unsure(Steps, GUESSED_STEPS),
        (None, Trend::Constant { repeats: MANY_FALLS.., .. })
        | (Some(Offsets), Trend::Level { falls: MANY_FALLS.. }) => Guess::unsure(Offsets, GUESSED_OFFSETS),
        _ => Guess::sure(Offsets),
    }
}

/// Whether times count from the midnight before `date`, given the `first` of them. BUSMASTER's converter
/// writes such times, under a header without the `timestamps` word.
pub(super) fn is_time_of_day(date: Date, first: i64, stated: Option<LogTimes>) -> Guess<bool> {
    let delay = first.saturating_sub(date.since_midnight);
    let is_within_day = (0..DAY).contains(&first);
    // Just after midnight, the first offset of any log is close to the time of day.
    let fits_better = date.since_midnight > 0 && is_within_day && delay.abs() < first / 2;
    let fits_closely = fits_better && delay.abs() < MINUTE && date.since_midnight > 10 * MINUTE;
    let is_not_before = date.since_midnight > 0 && is_within_day && delay > -MINUTE;
    match stated {
        None if fits_closely => Guess::sure(true),
        None if fits_better && is_not_before => Guess::unsure(true, GUESSED_TIME_OF_DAY),
        None if is_within_day && first > HOUR && date.since_midnight > 0 => {
            Guess::unsure(false, MAYBE_TIME_OF_DAY)
        }
        Some(_) if fits_closely => Guess::unsure(true, GUESSED_TIME_OF_DAY),
        _ => Guess::sure(false),
    }
}
