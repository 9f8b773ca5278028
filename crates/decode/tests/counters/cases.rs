//! One situation at a time.

use crate::decoded::{check_rows, decode, decode_with, model, steps, worst};
use crate::drive::{Drive, Model};
use crate::logger::Logger;

fn with_dropout(model: Model, from: f64, to: f64) -> Drive {
    Drive { logger: dropping(from..to), ..Drive::steady(model, to + 5.0) }
}

fn dropping(time: std::ops::Range<f64>) -> Logger {
    Logger { dropouts: vec![time], ..Logger::default() }
}

fn with_outage(model: Model, from: f64, to: f64) -> Drive {
    Drive { outages: vec![from..to], ..Drive::steady(model, to + 5.0) }
}

#[test]
fn both_counters_wrap_without_an_event() {
    for model in Model::ALL {
        let (decoded, _) = decode(&Drive { periods: vec![25], ..Drive::steady(model, 300.0) });
        let last = decoded.rows.last().expect("rows");
        // 2999 cycles of 0.1 s at 30 m/s, from a clock that stood at 4 s.
        assert_eq!((last.distance_m, last.sensor_time_s), (Some(8997.0), Some(303.9)));
        assert_eq!((decoded.events.len(), decoded.estimated_rows().len()), (0, 0));
    }
}

#[test]
fn a_dropout_of_four_seconds_hides_two_wraps_and_costs_nothing() {
    for model in Model::ALL {
        let (decoded, truth) = decode(&with_dropout(model, 2.01, 6.41));
        assert_eq!(worst(&decoded, &truth), 0);
        assert_eq!(decoded.estimated_rows(), [101]);
        assert_eq!(
            decoded.details("gap"),
            ["no row of samples for 4.420 s; distance_m has 2 hidden wraps restored from speed_mps"]
        );
    }
}

#[test]
fn a_dropout_right_after_the_first_row_is_a_gap_too() {
    for delta in [false, true] {
        let (decoded, truth) = decode(&Drive { delta, ..with_dropout(Model::S, 0.01, 5.01) });
        assert_eq!((worst(&decoded, &truth), decoded.details("gap").len()), (0, 1));
    }
}

#[test]
fn a_short_gap_needs_no_estimate() {
    let (decoded, truth) = decode(&with_dropout(Model::S, 2.01, 2.11));
    assert_eq!((worst(&decoded, &truth), decoded.estimated_rows().len()), (0, 0));
    assert_eq!(decoded.details("gap"), ["no row of samples for 0.120 s"]);
}

#[test]
fn a_gap_longer_than_the_clock_takes_its_wraps_from_the_log_and_is_called_unsure() {
    let (decoded, truth) = decode(&Drive {
        logger: Logger { drift: 1e-4, ..dropping(2.01..602.01) },
        ..Drive::steady(Model::Lf, 607.0)
    });
    assert_eq!((worst(&decoded, &truth), decoded.details("reset").len()), (0, 0));
    assert!(decoded.details("gap")[0].ends_with("the gap is too long for the wrap count to be sure"));
}

#[test]
fn what_a_delta_sensor_loses_is_bridged_by_its_speed() {
    let drive = Drive {
        delta: true,
        speeds: vec![(0.0, 10.0), (10.0, 30.0)],
        ..with_dropout(Model::HsCe, 2.01, 7.01)
    };
    let (decoded, truth) = decode(&drive);
    assert!(worst(&decoded, &truth) <= 1);
    assert_eq!((decoded.reading.as_str(), decoded.estimated_rows()), ("delta", vec![101]));
    // From 2 s to 7 s at a mean of 19 m/s.
    assert_eq!(
        decoded.details("gap"),
        ["no row of samples for 5.020 s; distance_m is bridged by 95.000 m from speed_mps"]
    );
}

#[test]
fn a_long_standstill_does_not_decide_the_reading() {
    for (delta, first_mm) in [(false, 0), (false, 40_000), (true, 0)] {
        // More rows at rest than are ever held back.
        let speeds = vec![(0.0, 0.0), (300.0, 0.0), (305.0, 15.0)];
        let (decoded, truth) =
            decode(&Drive { delta, first_mm, speeds, periods: vec![1], ..Drive::steady(Model::L, 312.0) });
        assert_eq!((worst(&decoded, &truth), decoded.events.len()), (0, 0));
        assert_eq!(decoded.reading, if delta { "delta" } else { "cumulative" });
    }
}

#[test]
fn a_crawl_of_a_millimetre_per_cycle_decides_it() {
    for delta in [false, true] {
        let drive = Drive {
            delta,
            first_mm: 0,
            periods: vec![1],
            speeds: vec![(0.0, 0.25)],
            ..Drive::steady(Model::S, 1.0)
        };
        let (decoded, truth) = decode(&drive);
        assert_eq!(worst(&decoded, &truth), 0);
    }
}

#[test]
fn a_log_that_never_moves_leaves_the_reading_open() {
    let (decoded, _) =
        decode(&Drive { first_mm: 0, speeds: vec![(0.0, 0.0)], ..Drive::steady(Model::S, 2.0) });
    assert_eq!((decoded.reading.as_str(), decoded.rows[99].distance_m), ("auto", Some(0.0)));
}

#[test]
fn the_setting_overrules_the_evidence() {
    let drive = Drive { delta: true, ..Drive::steady(Model::L, 2.0) };
    let settings = [("distance".into(), "cumulative".into())];
    let decoded = decode_with(model(&drive), &settings, &[&drive.record().0], 4096, 1);
    // Every message after the first says 600 mm, which as a total never grows.
    assert_eq!((decoded.reading.as_str(), decoded.rows[99].distance_m), ("cumulative", Some(0.6)));
}

#[test]
fn a_power_cycle_at_rest_adds_nothing() {
    for model in Model::ALL {
        let speeds = vec![(0.0, 10.0), (4.0, 0.0), (9.0, 0.0), (12.0, 9.0)];
        let (decoded, truth) = decode(&Drive { speeds, ..with_outage(model, 5.0, 7.0) });
        assert_eq!((worst(&decoded, &truth), decoded.details("reset").len()), (0, 1));
    }
}

#[test]
fn a_restart_at_speed_is_bridged_whatever_the_counters_showed() {
    // 64,285 puts the clock at its last tick when the power goes, so that the restart looks like its wrap.
    for first_ticks in [0, 30_000, 60_000, 64_285] {
        for (first_mm, length) in [(0, 0.004), (30_000, 0.004), (20_000, 1.0), (40_000, 3.0)] {
            let (decoded, truth) =
                decode(&Drive { first_ticks, first_mm, ..with_outage(Model::Sf, 5.001, 5.001 + length) });
            assert!(worst(&decoded, &truth) <= 1, "{first_ticks} {first_mm} {length}");
            assert_eq!(decoded.details("reset").len(), 1, "{first_ticks} {first_mm} {length}");
        }
    }
}

#[test]
fn a_restart_shows_even_if_the_first_clock_after_it_is_lost() {
    // The cycle at 7.02 s keeps only its distance frame.
    let drive = Drive { logger: dropping(7.0..7.0205), ..with_outage(Model::S, 5.0, 7.0) };
    let (decoded, truth) = decode(&drive);
    assert!(truth[250].ticks.is_none() && truth[250].distance_mm.is_some());
    assert!(worst(&decoded, &truth) < 150);
    assert_eq!(decoded.details("reset").len(), 1);
}

#[test]
fn a_reset_command_is_named_in_the_event() {
    let drive = with_outage(Model::Lf, 5.0, 5.2);
    let (log, truth) = drive.record();
    let log = log
        .replace("(1700000005.220200)", "(1700000004.990000) can0 700#AA00000000000000\n(1700000005.220200)");
    let decoded = decode_with(model(&drive), &[], &[&log], 4096, 1);
    check_rows(&drive, &decoded, &truth);
    assert!(decoded.details("reset")[0].starts_with("the device restarted on command 0.020 s before"));
}

#[test]
fn slow_polling_wraps_and_is_no_gap() {
    let rhythms = [vec![750], vec![30, 700, 120, 900, 400], [vec![5; 40], vec![750; 40]].concat()];
    for (periods, polled, delta) in
        rhythms.iter().flat_map(|p| [(p, true, false), (p, true, true), (p, false, false), (p, false, true)])
    {
        let drive = Drive { periods: periods.clone(), polled, delta, ..Drive::steady(Model::S, 100.0) };
        let (decoded, truth) = decode(&drive);
        assert_eq!((worst(&decoded, &truth), &decoded.events), (0, &vec![]), "{drive:?}");
        assert!(steps(&decoded, &truth).iter().all(|step| step.estimated || step.true_mm < 65_536));
    }
}

#[test]
fn a_trigger_between_the_ticks_is_no_gap() {
    // Every 5 ms and every 10 ms, as a clock of 4 ms ticks sees it.
    for (periods, step_us) in [(vec![1, 1, 1, 2], 5000), (vec![2, 3], 10_000)] {
        let drive = Drive { periods, ..Drive::steady(Model::Lf, 3.0) };
        let retime = |(i, line): (usize, &str)| {
            let micros = i / 2 * step_us + i % 2 * 200;
            format!("({}.{:06}{}\n", 1_700_000_000 + micros / 1_000_000, micros % 1_000_000, &line[18..])
        };
        let log: String = drive.record().0.lines().enumerate().map(retime).collect();
        assert_eq!(decode_with(model(&drive), &[], &[&log], 4096, 1).events, []);
    }
}

#[test]
fn a_log_clock_that_is_set_is_neither_a_gap_nor_a_reset() {
    for (by, speed) in [(-20.0, 30.0), (3600.0, 30.0), (3600.0, 0.0), (-0.5, 0.0)] {
        let (decoded, truth) = decode(&Drive {
            logger: Logger { steps: vec![(2.0, by)], ..Logger::default() },
            speeds: vec![(0.0, speed)],
            ..Drive::steady(Model::Sf, 4.0)
        });
        assert_eq!((worst(&decoded, &truth), decoded.kinds()), (0, vec!["clock_step"]), "{by} s");
    }
}

#[test]
fn the_halves_of_two_cycles_are_never_one_row() {
    // The dropout takes the end of one cycle and the start of the next, also before any period has been seen.
    for (from, to) in [(0.0005, 0.0205), (1.0005, 1.0205), (1.0003, 1.0203)] {
        let (decoded, truth) = decode(&with_dropout(Model::S, from, to));
        assert_eq!((worst(&decoded, &truth), decoded.details("incomplete").len()), (0, 2));
    }
}

#[test]
fn a_log_without_times_is_unwrapped_by_the_sensor_clock() {
    let drive = Drive { first_ticks: 65_000, ..with_dropout(Model::Lf, 2.01, 7.01) };
    let (log, truth) = drive.record();
    let screen = |line: &str| {
        let (id, data) = line[25..].split_once('#').expect("a frame");
        let bytes: Vec<_> = (0..8).map(|byte| &data[2 * byte..][..2]).collect();
        format!("  can0  {id}   [8]  {}\n", bytes.join(" "))
    };
    let decoded = decode_with(model(&drive), &[], &[&log.lines().map(screen).collect::<String>()], 4096, 1);
    assert!(
        decoded.rows.iter().zip(&truth).all(|(row, truth)| row.time_ns.is_none()
            && row.sensor_time_s == truth.ticks.map(|t| t as f64 / 250.0))
    );
    assert_eq!(worst(&decoded, &truth), 0);
}

#[test]
fn a_total_that_trembles_adds_no_turn() {
    let drive = Drive { first_mm: 0x1234, speeds: vec![(0.0, 0.0)], ..Drive::steady(Model::Lf, 2.0) };
    let log =
        drive.record().0.replace("(1700000001.000400) can0 7FE#1234", "(1700000001.000400) can0 7FE#1232");
    assert!(log.contains("7FE#1232"));
    assert_eq!(decode_with(model(&drive), &[], &[&log], 4096, 1).rows[99].distance_m, Some(0.0));
}

#[test]
fn each_channel_keeps_its_own_state_and_the_rows_stay_in_log_order() {
    // The second sensor falls silent in mid-cycle, which must not hold the first one's rows back for good.
    let long = Drive { periods: vec![1], ..Drive::steady(Model::L, 1100.0) };
    let short = Drive {
        delta: true,
        speeds: vec![(0.0, 5.0)],
        logger: dropping(1.0003..9.0),
        ..Drive::steady(Model::L, 2.0)
    };
    let ((first, first_truth), (second, second_truth)) = (long.record(), short.record());
    let second = second.replace("can0", "can1");
    let mut lines: Vec<_> = first.split_inclusive('\n').chain(second.split_inclusive('\n')).collect();
    lines.sort_by_key(|line| &line[..19]);
    let mut decoded = decode_with(model(&long), &[], &[&lines.concat()], 1 << 18, 2);
    assert!(decoded.rows.is_sorted_by_key(|row| row.time_ns));
    let rows = std::mem::take(&mut decoded.rows);
    for (channel, truth) in [("can0", first_truth), ("can1", second_truth)] {
        decoded.rows = rows.iter().filter(|row| row.channel == channel).cloned().collect();
        assert_eq!((decoded.rows.len(), worst(&decoded, &truth)), (truth.len(), 0));
    }
}
