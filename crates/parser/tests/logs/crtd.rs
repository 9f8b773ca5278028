use super::*;

#[test]
fn frames_and_other_records() {
    let (rows, report) = read(
        "1700000000.000000 CXX any text\n\
         1700000000.250000 R11 123 11 2 \n\
         1700000000.500 2T29 123\n\
         1700000000.600 1CEV vehicle.on\n\
         1700000000.700 1CST Status rxovr=3\n\
         1700000000.700 2CST Status rxovr=9\n\
         1700000000.800 1CER Error rxerr=1 rxovr=3\n\
         1700000000.900 1CER Error rxerr=1 rxovr=4\n",
    );
    let expected = [
        row(T + 250 * MILLI, "1", 0x123, Flags::RX, 2, &[0x11, 0x02]),
        row(T + 500 * MILLI, "2", 0x123, Flags::TX | Flags::EXTENDED, 0, &[]),
    ];
    assert_eq!((report.format.name(), report.clock.name(), rows), ("crtd", "absolute", expected.to_vec()));
    assert_eq!((skipped(&report), report.damaged), (vec![("event", 1), ("status", 3)], 0));
    assert!(report.losses == 1 && report.warnings[0].starts_with("line 8: "));
}

#[test]
fn a_last_line_is_judged_by_the_earlier_frames_of_its_id() {
    let earlier = "1.0 R11 123 11 22\n2.0 R11 123 11 22\n";
    assert_eq!(clean(format!("{earlier}3.0 R11 123 11 22")).len(), 3);
    for cut in ["3.0 R11 123 11 2", "3.0 R11 123 11", "3.0 R11 12"] {
        let (rows, warning) = warned(format!("{earlier}{cut}"));
        assert_eq!((rows.len(), &*warning), (2, "line 3: the line is cut off"));
    }
}

#[test]
fn times_without_any_decimals_are_a_guess() {
    let (rows, warning) = warned("5 R11 123 11\n6 R11 123 11\n");
    assert!(times(&rows) == [5 * SECOND, 6 * SECOND] && warning.contains("microseconds"));
    assert_eq!(times(&clean("5 R11 123 11\n5.5 R11 123 11\n")), [5 * SECOND, 5500 * MILLI]);
}

#[test]
fn damage() {
    for (bad, cause) in [
        ("1.x R11 123 11", "time"),
        ("1.5 R12 123 11", "type"),
        ("1.5 R29 FFFFFFFF", "ID"),
        ("1.5 R11 123 112", "byte"),
        ("1.5 R11 123 1 2 3 4 5 6 7 8 9", "this many bytes"),
    ] {
        assert_damage("", "1.5 R11 123 11", bad, cause);
    }
}
