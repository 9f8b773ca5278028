//! What the times of a text log mean: offsets, steps or times of day.

use canmill_parser::LogTimes;
use fastrand::Rng;

use crate::*;

const MICRO: i64 = 1000;
const DATE: &str = "date Tue Nov 14 22:13:20 2023\n";
/// The time of day of [`DATE`], in milliseconds.
const DAYTIME: i64 = 80_000_000;
const RELATIVE: &str = "base hex  timestamps relative\n";
const ABSOLUTE: &str = "base hex  timestamps absolute\n";
const UNSTATED: &str = "base hex  no internal events logged\n";

/// A time in microseconds, and a channel.
type Stamp = (i64, u8);

fn screen(stamps: &[Stamp]) -> String {
    let line = |(time, channel): &Stamp| {
        format!(" ({:03}.{:06})  can{channel}  123   [0]\n", time / 1_000_000, time % 1_000_000)
    };
    stamps.iter().map(line).collect()
}

fn asc(header: &str, stamps: &[Stamp]) -> String {
    let line = |(time, channel): &Stamp| {
        format!("{:4}.{:06} {} 123 Rx d 0\n", time / 1_000_000, time % 1_000_000, channel + 1)
    };
    header.to_owned() + &stamps.iter().map(line).collect::<String>()
}

fn stamps(millis: &[i64]) -> Vec<Stamp> {
    millis.iter().map(|time| (time * 1000, 0)).collect()
}

/// The times in units of `unit` after `start`, and whether a warning names the option.
#[track_caller]
fn reading(options: &ReaderBuilder, log: &str, start: i64, unit: i64) -> (Vec<i64>, bool) {
    let (rows, report) = read_with(options, log);
    assert!(report.warnings.iter().all(|warning| warning.contains("--log-times")), "{report:?}");
    (rows.iter().map(|row| (row.time - start) / unit).collect(), !report.warnings.is_empty())
}

#[track_caller]
fn millis(log: &str) -> (Vec<i64>, bool) {
    reading(&ReaderBuilder::new(), log, if log.starts_with(DATE) { T } else { 0 }, MILLI)
}

/// The times of a few periodic senders on up to three buses, each sender on a clock of its own.
fn traffic(rng: &mut Rng) -> Vec<Stamp> {
    let jitter = [0, 20, 300][rng.usize(..3)];
    let mut stamps = Vec::new();
    for _ in 0..rng.usize(1..6) {
        let period = [4_000, 10_000, 10_001, 20_000, 100_000][rng.usize(..5)];
        let (phase, channel) = (rng.i64(0..period), rng.u8(..3));
        stamps.extend((0..300).map(|cycle| (phase + cycle * period + rng.i64(0..=jitter), channel)));
    }
    stamps.sort_unstable();
    stamps.truncate(rng.usize(60..300));
    let first = stamps[0].0;
    stamps.iter().map(|&(time, channel)| (time - first, channel)).collect()
}

#[test]
fn the_values_tell_steps_from_offsets() {
    let options = ReaderBuilder::new();
    for seed in 0..48 {
        let mut rng = Rng::with_seed(seed);
        let truth = traffic(&mut rng);
        let mut steps = truth.clone();
        for (step, before) in steps[1..].iter_mut().zip(&truth) {
            step.0 -= before.0;
        }
        // Offsets as a logger stamps them: one bus late, in batches, with jitter, or from a clock set back.
        let mut offsets = truth.clone();
        let middle = truth[truth.len() / 2].0;
        for (time, channel) in &mut offsets {
            *time = match seed % 4 {
                0 => *time + i64::from(*channel) * 30_000,
                1 => *time / 8000 * 8000,
                2 => *time + rng.i64(0..6000),
                _ if *time >= middle => *time - middle,
                _ => *time,
            };
        }
        for (written, right) in [(&steps, &truth), (&offsets, &offsets)] {
            let right: Vec<_> = right.iter().map(|stamp| stamp.0).collect();
            for log in [screen(written), asc(RELATIVE, written)] {
                assert_eq!(reading(&options, &log, 0, MICRO), (right.clone(), false), "seed {seed}");
            }
        }
    }
}

#[test]
fn a_short_candump_log_leaves_doubt() {
    for (written, read, warns) in [
        (&[0, 10, 2, 8, 10, 2][..], &[0, 10, 12, 20, 30, 32][..], false),
        (&[0, 100, 101, 99, 100, 99], &[0, 100, 201, 300, 400, 499], false),
        (&[0, 10, 10, 10], &[0, 10, 20, 30], false),
        (&[0, 5], &[0, 5], false),
        (&[0, 0, 0], &[0, 0, 0], false),
        (&[0, 10, 2], &[0, 10, 12], true),
        (&[0, 10, 12, 12, 30], &[0, 10, 12, 12, 30], true),
        (&[0, 100, 200, 199, 300], &[0, 100, 200, 199, 300], true),
        (&[0, 11, 10, 21, 20, 31, 30], &[0, 11, 10, 21, 20, 31, 30], true),
    ] {
        assert_eq!(millis(&screen(&stamps(written))), (read.to_vec(), warns));
    }
    // Neither the log form nor the ten digits of `-ta` are ever steps.
    assert_eq!(millis("(0.0) a 001#\n(2.0) a 001#\n(1.0) a 001#\n"), (vec![0, 2000, 1000], false));
    let padded = screen(&stamps(&[0, 2, 1])).replace("(000", "(0000000000");
    assert_eq!(millis(&padded), (vec![0, 2, 1], false));
}

#[test]
fn a_short_asc_log_leaves_doubt() {
    let kvaser = format!("{RELATIVE}// CAN channel: 1 2\n");
    assert_eq!(millis(&asc(RELATIVE, &stamps(&[3, 10, 10]))), (vec![3, 13, 23], false));
    assert_eq!(millis(&asc(RELATIVE, &stamps(&[1, 2, 3]))), (vec![1, 3, 6], true));
    assert_eq!(millis(&asc(&kvaser, &stamps(&[1, 2, 3]))), (vec![1, 2, 3], true));
    assert_eq!(millis(&asc(RELATIVE, &stamps(&[1, 2, 3, 4, 5]))), (vec![1, 2, 3, 4, 5], true));
}

#[test]
fn steps_under_a_header_that_does_not_say_so() {
    let written = [9, 1].repeat(20);
    let summed = (0..40).map(|line| line / 2 * 10 + 9 + line % 2).collect();
    assert_eq!(millis(&asc(UNSTATED, &stamps(&written))), (summed, true));
    assert_eq!(millis(&asc(ABSOLUTE, &stamps(&written))), (written, true));
}

#[test]
fn steps_that_climb_in_a_later_log_of_the_file_are_a_warning() {
    let climbing: Vec<_> = (1..50).collect();
    let log = asc(ABSOLUTE, &stamps(&[1, 2])) + DATE + &asc(RELATIVE, &stamps(&climbing));
    assert!(millis(&log).1);
}

#[test]
fn the_option_overrules_all_but_a_wall_clock() {
    let given = |times, log: &str| reading(&ReaderBuilder::new().log_times(Some(times)), log, 0, MILLI);
    let climbing = stamps(&[1, 2, 3, 4, 5, 6, 7, 8]);
    for log in [screen(&climbing), asc(ABSOLUTE, &climbing), asc("", &climbing)] {
        assert_eq!(given(LogTimes::Steps, &log), (vec![1, 3, 6, 10, 15, 21, 28, 36], false));
    }
    let level = [0, 9, 1, 9, 1];
    let wall_clock = [T / MILLI, T / MILLI + 1];
    for write in [screen, |stamps: &[Stamp]| asc(RELATIVE, stamps)] {
        assert_eq!(given(LogTimes::Offsets, &write(&stamps(&level))), (level.to_vec(), false));
        assert_eq!(given(LogTimes::Steps, &write(&stamps(&wall_clock))), (wall_clock.to_vec(), false));
    }
}

#[test]
fn times_of_day() {
    let log = |base: &str, written: &[i64]| asc(&format!("{DATE}{base}"), &stamps(written));
    let midnight = 86_400_000 - DAYTIME;
    let across_midnight = log(UNSTATED, &[DAYTIME + 250, 86_399_999, 1, 86_399_998, 2]);
    assert_eq!(
        millis(&across_midnight),
        (vec![250, midnight - 1, midnight + 1, midnight - 2, midnight + 2], false)
    );
    assert_eq!(read(&across_midnight).1.start, Some(T));
    let offsets = ReaderBuilder::new().log_times(Some(LogTimes::Offsets));
    assert_eq!(reading(&offsets, &log(UNSTATED, &[DAYTIME]), T, MILLI), (vec![DAYTIME], false));

    for (base, first, read, warns) in [
        (UNSTATED, DAYTIME + 900_000, 900_000, true),
        (ABSOLUTE, DAYTIME + 250, 250, true),
        (UNSTATED, 7_200_000, 7_200_000, true),
        (UNSTATED, 250, 250, false),
        (ABSOLUTE, DAYTIME + 900_000, DAYTIME + 900_000, false),
    ] {
        assert_eq!(millis(&log(base, &[first])), (vec![read], warns), "{base} {first}");
    }
    // An event at time 0 speaks for offsets, but the first frame for times of day.
    let started = format!("{UNSTATED}   0.000000 Start of measurement\n");
    assert_eq!(millis(&log(&started, &[DAYTIME + 250])), (vec![DAYTIME + 250], true));
    assert_eq!(millis(&log(&started, &[250])), (vec![250], false));
    // A later part of a long measurement, whose block's date bears the offset out.
    let part = format!("{ABSOLUTE}Begin Triggerblock Wed Nov 15 20:26:40 2023\n");
    assert_eq!(millis(&log(&part, &[DAYTIME])), (vec![DAYTIME], false));
}

#[test]
fn microseconds_that_were_not_carried() {
    let micros = |decimals: &[&str]| {
        let (rows, report) =
            read(decimals.iter().map(|text| format!("(1700000000.{text}) can0 123#\n")).collect::<String>());
        (rows.iter().map(|row| (row.time - T) / MICRO).collect::<Vec<_>>(), report.warnings.len())
    };
    assert_eq!(micros(&["000001", "1000000"]), (vec![1, 1_000_000], 0));
    assert_eq!(micros(&["998000", "999000", "1000250"]), (vec![998_000, 999_000, 1_000_250], 1));
    assert_eq!(micros(&["999000", "1000250", "1000500"]), (vec![999_000, 1_000_250, 1_000_500], 2));
    // Seven decimals throughout, or wherever a float needs them, are decimals.
    assert_eq!(micros(&["0999990", "1000000"]), (vec![99_999, 100_000], 0));
    assert_eq!(micros(&["111111", "1234567"]), (vec![111_111, 123_456], 0));
}

#[test]
fn times_past_the_head_that_contradict_the_reading_are_a_warning() {
    // Each of these fills the 64 KiB that choose the reading.
    let offsets: Vec<_> = (0..3200).collect();
    let steps = [9, 1].repeat(1600);
    let zeros = vec![0; 3200];
    let kvaser = format!("{RELATIVE}// CAN channel: 1\n");
    let warns = |log: String| {
        let (_, report) = try_read(&ReaderBuilder::new(), log.as_bytes()).expect("a readable log");
        report.warnings.iter().any(|warning| warning.contains("--log-times"))
    };
    for (head, rest, is_in_doubt) in [
        (&offsets, &steps[..100], true),
        (&steps, &offsets[..100], true),
        (&zeros, &[1000, 1000, 2000], true),
        (&offsets, &offsets[..100], false),
        (&steps, &steps[..100], false),
    ] {
        let written = stamps(&[head, rest].concat());
        assert_eq!(warns(screen(&written)), is_in_doubt, "{:?} {:?}", &head[..2], &rest[..2]);
        assert_eq!(warns(asc(&kvaser, &written)), is_in_doubt, "{:?} {:?}", &head[..2], &rest[..2]);
    }
}
