//! Start times, and masters of each kind.

use canmill_parser::{Clock, Frame, ReaderBuilder};

use crate::file::*;
use crate::*;

const HOUR: i64 = 3600 * SECOND;

/// A file whose records have these bits in a master that `change` may alter.
fn with_master(mut file: File, bits: &[u64], change: impl FnOnce(&mut File, &mut Channel)) -> File {
    let mut group = plain_group(&mut file, 0, bits.len());
    change(&mut file, &mut group.channels[0]);
    let records: Vec<u8> = bits.iter().flat_map(|&bits| plain_record(bits as i64, 1)).collect();
    with_records(file, &group, &records)
}

fn offsets(file: &File) -> Vec<i64> {
    clean(file).iter().map(|row| row.time - T).collect()
}

fn in_seconds(_: &mut File, master: &mut Channel) {
    master.data_type = FLOAT;
    master.conversion = 0;
}

#[test]
fn integers_are_exact_beyond_the_reach_of_a_float() {
    let file = with_master(File::new(0, UTC), &[T as u64 + 1], |_, _| {});
    let (rows, report) = read(&file);
    assert_eq!((rows[0].time, report.clock, report.start), (T + 1, Clock::Absolute, None));
}

#[test]
fn floats_go_to_the_nearest_nanosecond_or_if_too_large_for_that_to_the_microsecond() {
    let seconds = [-0.3, 0.000_000_001, 65_785.123_456_789].map(f64::to_bits);
    let file = with_master(File::new(T, UTC), &seconds, in_seconds);
    assert_eq!(offsets(&file), [-300_000_000, 1, 65_785_123_456_789]);
    let file = with_master(File::new(0, UTC), &[1_700_000_000.161_55_f64.to_bits()], in_seconds);
    assert_eq!(offsets(&file), [161_550_000]);
}

#[test]
fn masters_may_be_virtual_signed_rational_unmarked_or_in_another_unit() {
    let times = |bits: &[u64], change: fn(&mut File, &mut Channel)| {
        offsets(&with_master(File::new(T, UTC), bits, change))
    };
    let is_virtual = |file: &mut File, master: &mut Channel| {
        *master = Channel {
            kind: VIRTUAL_MASTER,
            conversion: file.linear(2.0, 0.01),
            ..channel("t", UNSIGNED, 0, 0)
        };
    };
    assert_eq!(times(&[7, 7], is_virtual), [2 * SECOND, 2_010_000_000]);
    assert_eq!(times(&[-5i64 as u64], |_, master| master.data_type = SIGNED), [-5]);
    assert_eq!(times(&[5], |_, master| master.kind = 0), [5]);
    let rational = |file: &mut File, master: &mut Channel| {
        master.conversion = file.conversion(2, &[0.0, 1.0, 0.0, 0.0, 0.0, 4000.0], &[]);
    };
    assert_eq!(times(&[3], rational), [750_000]);
    assert_eq!(
        times(&[3], |file, master| (master.conversion, master.unit) = (0, file.text("ms"))),
        [3_000_000]
    );
}

#[test]
fn only_a_local_start_time_follows_the_zone() {
    let berlin =
        ReaderBuilder::new().timezone(jiff::tz::TimeZone::get("Europe/Berlin").expect("a bundled zone"));
    for (flags, start) in [(0, T), (1, T - HOUR), (UTC, T)] {
        let file = with_master(File::new(T, flags), &[5], |_, _| {});
        let (rows, report) = try_read(&berlin, &file.0).expect("a readable log");
        assert_eq!((rows[0].time, report.start), (start + 5, Some(start)));
    }
}

#[test]
fn the_clock_is_relative_without_a_start_and_missing_without_a_master() {
    assert_eq!(read(&with_master(File::new(0, 1), &[5], |_, _| {})).1.clock, Clock::Relative);
    let file =
        with_master(File::new(T, UTC), &[5], |_, master| *master = channel("Counter", UNSIGNED, 0, 64));
    let (rows, report) = read(&file);
    assert_eq!((rows[0].time, report.clock), (Frame::NO_TIME, Clock::Missing));
}

#[test]
fn a_time_that_is_no_number_is_damage() {
    let (rows, report) =
        read(&with_master(File::new(T, UTC), &[1.0, f64::NAN, 1e300, 2.0].map(f64::to_bits), in_seconds));
    assert_eq!((rows.len(), report.damaged), (2, 1));
}

#[test]
fn masters_that_count_from_1970_are_not_added_to_the_start() {
    let seconds = [1_600_000_000.25_f64, 1_600_000_001.5].map(f64::to_bits);
    let (rows, report) = read(&with_master(File::new(T + 123, UTC), &seconds, in_seconds));
    let times: Vec<i64> = rows.iter().map(|row| row.time).collect();
    assert_eq!(times, [1_600_000_000_250_000_000, 1_600_000_001_500_000_000]);
    assert_eq!((report.start, report.warnings.len()), (None, 1));
    assert!(report.warnings[0].contains("count from 1970"));
}

/// python-can writes times that are relative so.
#[test]
fn masters_that_lead_back_to_1970_make_the_clock_relative() {
    let (rows, report) =
        read(&with_master(File::new(T, UTC), &[(-1_699_999_998.5_f64).to_bits()], in_seconds));
    assert_eq!((rows[0].time, report.clock), (1_500_000_000, Clock::Relative));
}

#[test]
fn a_unit_is_that_of_the_converted_value_unless_the_factor_leads_to_seconds() {
    let cases =
        [("ms", 1.0, 3_000_000, 0), ("ms", 0.1, 300_000, 0), ("ns", 1e-9, 3, 0), ("ms", 1e-3, 3_000_000, 1)];
    for (unit, factor, time, warnings) in cases {
        let (rows, report) = read(&with_master(File::new(T, UTC), &[3], |file, master| {
            master.conversion = file.linear(0.0, factor);
            let unit = file.text(unit);
            file.set_link(master.conversion, 1, unit);
        }));
        assert_eq!((rows[0].time - T, report.warnings.len()), (time, warnings), "{unit} {factor}");
    }
}
