use super::*;

pub const GVRET: &str = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n";
pub const PYTHON_CAN: &str = "timestamp,arbitration_id,extended,remote,error,dlc,data\n";
pub const CSS: &str = "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n";
pub const OURS: &str = "timestamp,channel,id,extended,kind,fd,brs,esi,direction,dlc,data\n";

#[test]
fn gvret() {
    let (rows, report) = read(format!(
        "{GVRET}250000,00000123,false,Rx,0,2,11,22,00,00,00,00,00,00,\n\
         1700000000000001,00000123,true,Tx,1,1,0A,,,,,,,\n\
         -5,7E8,false,Rx,0,12{}\n\
         Time Stamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n\
         7,00000001,false,2,0",
        ",07".repeat(12)
    ));
    let expected = vec![
        row(250 * MILLI, "0", 0x123, Flags::RX, 2, &[0x11, 0x22]),
        row(T + 1000, "1", 0x123, Flags::TX | Flags::EXTENDED, 1, &[0x0A]),
        row(-5000, "0", 0x7E8, Flags::RX | Flags::FD, 9, &[7; 12]),
        row(7000, "2", 1, Flags::NONE, 0, &[]),
    ];
    assert_eq!((report.format.name(), report.warnings, rows), ("gvret", vec![], expected));
}

#[test]
fn gvret_with_prefixed_hex_and_a_negative_time_that_wrapped() {
    let log = format!("{GVRET}{},0x123,False,0,1,2,0x0A,0xE8\n", u64::MAX - 499);
    assert_eq!(clean(log), [row(-500_000, "1", 0x123, Flags::RX, 2, &[0x0A, 0xE8])]);
    assert_eq!(times(&clean(format!("{GVRET}{},00000123,false,Rx,0,0,\n", u64::MAX))), [-1000]);
}

#[test]
fn python_can() {
    let rows = clean(format!(
        "{PYTHON_CAN}1700000000.25,0x123,0,0,0,2,ESI=\n\
         5e-05,0x123,1,1,0,8,\n\
         0.0,0x0,1,0,1,0,\n\
         0.5,0x123,0,0,0,12,BwcHBwcHBwcHBwcH\n\
         0.6,0x123,0,0,0,9,BwcHBwcHBwcHBwcH\n"
    ));
    let expected = [
        row(T + 250 * MILLI, "1", 0x123, Flags::NONE, 2, &[0x11, 0x22]),
        row(50_000, "1", 0x123, Flags::EXTENDED | Flags::REMOTE, 8, &[]),
        row(0, "1", 0, Flags::ERROR, 0, &[]),
        row(500 * MILLI, "1", 0x123, Flags::FD, 9, &[7; 12]),
        row(600 * MILLI, "1", 0x123, Flags::FD, 9, &[7; 12]),
    ];
    assert_eq!(rows, expected);
}

#[test]
fn css() {
    let (rows, report) = read(format!(
        "{CSS}1700000000.000001;2;1E5;0;2;2;1;0;0;0;0;0012\n\
         1700000000.000000;1;100;1;9;12;0;1;1;1;0;{}\n\
         1700000000.000000;1;100;0;15;8;0;0;0;0;0;1000000000000000\n\
         1700000000.000000;1;100;0;3;0;0;0;0;0;1;\n",
        "07".repeat(12)
    ));
    let expected = vec![
        row(T + 1000, "2", 0x1E5, Flags::TX, 2, &[0, 0x12]),
        row(T, "1", 0x100, Flags::RX | Flags::EXTENDED | Flags::FD | Flags::BRS | Flags::ESI, 9, &[7; 12]),
        row(T, "1", 0x100, Flags::RX, 15, &[0x10, 0, 0, 0, 0, 0, 0, 0]),
        row(T, "1", 0x100, Flags::RX | Flags::REMOTE, 3, &[]),
    ];
    assert_eq!((report.format.name(), report.warnings, rows), ("csv", vec![], expected));
}

#[test]
fn our_own() {
    let log = format!(
        "{OURS}2023-11-14T22:13:20.000000001Z,can0,291,false,data,false,false,false,tx,2,1122\n\
         2023-11-14T23:13:20+01:00,\"a,b\",291,true,remote,false,false,false,,5,\"\"\n\
         2023-11-14 22:13:20,1,128,false,error,false,false,false,rx,0,\n\
         2023-11-14T22:13:20Z,1,1,false,data,true,true,false,,9,{}\n",
        "11".repeat(10)
    );
    let expected = [
        row(T + 1, "can0", 291, Flags::TX, 2, &[0x11, 0x22]),
        row(T, "a,b", 291, Flags::EXTENDED | Flags::REMOTE, 5, &[]),
        row(T, "1", 128, Flags::ERROR | Flags::RX, 0, &[]),
        row(T, "1", 1, Flags::FD | Flags::BRS, 9, &[0x11; 10]),
    ];
    assert_eq!(clean(&log), expected);
    assert_eq!(times(&read_with(&berlin(), &log).0), [T + 1, T, T - 3600 * SECOND, T]);
    let (rows, report) = read(format!("{OURS},can0,1,false,data,false,false,false,,0,\n"));
    assert_eq!((rows.len(), report.clock.name()), (1, "none"));
}

#[test]
fn a_header_alone_is_an_empty_log() {
    for header in [GVRET, PYTHON_CAN, CSS, OURS] {
        assert_eq!(clean(header), []);
    }
}

#[test]
fn damage() {
    for (bad, cause) in [
        ("1.5,00000123,false,Rx,0,1,11", "microseconds"),
        ("1,0000012G,false,Rx,0,1,11", "ID"),
        ("1,00000123,maybe,Rx,0,1,11", "flag"),
        ("1,00000123,false,Rx,0,3,11,22", "length"),
        ("1,00000123,false,Rx,0,3,11,,22,33", "byte"),
        ("1,00000123,false,Rx,0,12,00,00,00,00,00,00,00,00,", "only 8 bytes"),
        ("1,00000123,false,0,2,01,22,", "Dir"),
        ("1,00000123,false,Rx,0,1,11,2000,00000123,false,Rx,0,0", "byte"),
    ] {
        assert_damage(GVRET, "1,00000123,false,Rx,0,1,11", bad, cause);
    }
    for (bad, cause) in [
        ("1.5,0x1,0,0,0,2,EQ==", "length"),
        ("1.5,0x1,0,0,0,1,#NAME?", "base64"),
        ("1.5,0x1,0,0,0,0,,7", "cells"),
    ] {
        assert_damage(PYTHON_CAN, "1.000001,0x1,0,0,0,1,EQ==", bad, cause);
    }
    // Other cells keep their leading zeros, so this one has not lost any.
    let row = "1.000001;1;123;0;2;2;0;0;0;0;0;";
    assert_damage(CSS, &format!("{row}0012"), &format!("{row}12"), "length");
}

#[test]
fn a_decimal_point_that_was_taken_for_a_mark_between_thousands() {
    let (rows, warning) = warned(format!("{CSS}1.700.000.000.161.550;1;123;0;0;0;0;0;0;0;0;\n"));
    assert!(times(&rows) == [T + 161_550_000] && warning.contains("rounded"));
    let rest = ";1;123;0;0;0;0;0;0;0;0;";
    assert_damage(CSS, &format!("0.999123{rest}"), &format!("1.000.250{rest}"), "decimal point");
    let header = PYTHON_CAN.replace(',', ";");
    for time in ["12.345.678", "170.000.000.016.155"] {
        assert_damage(&header, "0.999123;0x1;0;0;0;0;", &format!("{time};0x1;0;0;0;0;"), "decimal point");
    }
}

#[test]
fn an_id_that_has_lost_python_cans_prefix_is_a_guess() {
    let (rows, warning) = warned(format!("{PYTHON_CAN}0.000001,291,0,0,0,0,\n0.000002,292,0,0,0,0,\n"));
    assert!(ids(&rows) == [0x291, 0x292] && warning.contains("decimal"));
}
