//! TRC, BUSMASTER, CRTD and CSV logs that are cut or changed at random.

use fastrand::Rng;

use super::csv::{CSS, GVRET, OURS, PYTHON_CAN};
use super::*;

/// A header, and a line in which `@` stands for a digit of the time.
const LOGS: [(&str, &str); 10] = [
    (";$FILEVERSION=1.1\n;$STARTTIME=45244.9259259259\n", "  1)  12@0.5  Rx  0123  2  11 22 "),
    (";####\n; Start time: 11/14/2023 10:13:20.123.4 PM\n 1) 1 0001 0\n", " 1) 12@0  0123  2  11 22"),
    (
        ";$FILEVERSION=2.1\n;$COLUMNS=O,T,B,I,L,D\n",
        "12@0.500 FD 1 00000123 9 01 02 03 04 05 06 07 08 09 10 11 12",
    ),
    (
        "***BUSMASTER***\n***START DATE AND TIME 14:11:2023 22:13:20:0***\n***DEC***\n***SYSTEM MODE***\n",
        "22:13:2@:1234 Rx 1 0291 s 2 017 134",
    ),
    ("***BUSMASTER***\n***ABSOLUTE MODE***\n", "10:00:2@:1234 1 18ea2000 0x00EA00 RQST 00 20 006 Tx 2 11 22"),
    ("118.0 R11 123 00 00\n119.0 R11 123 00 00\n", "12@.500 R11 123 11 22"),
    (GVRET, "12@000,00000123,false,Rx,0,8,11,22,33,44,55,66,77,88"),
    (PYTHON_CAN, "12@.123456,0x123,0,0,0,4,ESIzRA=="),
    (CSS, "12@.123456;1;123;0;4;4;0;0;0;0;0;11223344"),
    (
        OURS,
        "2023-11-14T22:13:2@.000000000Z,can0,291,false,data,true,false,false,rx,9,112233445566778899101112",
    ),
];

fn logs() -> impl Iterator<Item = (usize, Vec<u8>)> {
    LOGS.iter().map(|(header, line)| {
        let lines: String = (0..4).map(|digit| line.replace('@', &digit.to_string()) + "\n").collect();
        (header.len(), format!("{header}{lines}").into_bytes())
    })
}

#[test]
fn a_cut_gives_no_frame_that_was_not_there() {
    for (header_len, log) in logs() {
        let whole = clean(&log);
        for cut in header_len..log.len() {
            let with_hole = |filler| [&log[..cut], &[filler; 20], &log[log.len().min(cut + 20)..]].concat();
            for spoilt in [&log[..cut], &with_hole(0), &with_hole(0xFF)] {
                let (rows, report) = read(spoilt);
                assert!(rows.iter().all(|row| whole.contains(row)), "{}", spoilt.escape_ascii());
                assert!(spoilt.len() == cut || (report.damaged > 0 && rows.len() + 3 >= whole.len()));
            }
        }
    }
}

#[test]
fn a_long_tail_of_erased_flash_costs_no_frame() {
    for (_, log) in logs() {
        let (rows, report) = read([&log[..], &vec![0xFF; 2 << 20]].concat());
        assert_eq!((rows, report.damaged), (clean(&log), 1), "{}", log.escape_ascii());
    }
}

#[test]
fn any_change_gives_well_formed_frames_whatever_the_chunks() {
    const PIECES: [&str; 14] = [
        " ",
        ",",
        ";",
        ".",
        ":",
        "\"",
        "-",
        "\n",
        "\0",
        "E+",
        "e-",
        "0",
        "99999999999",
        "9223372036854775807",
    ];
    let mut rng = Rng::with_seed(12);
    for (_, log) in logs() {
        for _ in 0..300 {
            let mut log = log.clone();
            for _ in 0..rng.usize(1..5) {
                let at = rng.usize(..log.len());
                let piece =
                    if rng.bool() { PIECES[rng.usize(..PIECES.len())].into() } else { vec![rng.u8(..)] };
                log.splice(at..log.len().min(at + rng.usize(..3)), piece);
            }
            let outcome = |size| {
                try_read(&ReaderBuilder::new().chunk_size(size), &log).map_err(|error| error.to_string())
            };
            let whole = outcome(1 << 12);
            assert_eq!(outcome(rng.usize(1..100)), whole, "{}", log.escape_ascii());
            for row in whole.iter().flat_map(|(rows, _)| rows) {
                let most = if row.flags.has(Flags::FD | Flags::ERROR) { 64 } else { 8 };
                assert!(row.id < 1 << 29 && row.dlc < 16 && row.data.len() <= most, "{row:?}");
            }
        }
    }
}
