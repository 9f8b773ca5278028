//! The forms of BLF.

use canmill_parser::{Clock, Flags};

use crate::blf_files::*;
use crate::*;

const EXTENDED_ID: [u8; 4] = 0x98FE_F100u32.to_le_bytes();

#[test]
fn every_type_of_frame() {
    let (id, rx, fd) = (0x18FE_F100, Flags::RX | Flags::EXTENDED, Flags::FD | Flags::EXTENDED);
    let error = Flags::ERROR | Flags::EXTENDED;
    let classic = |len, bits, dlc| fields(len, &[(0, &[2, 0, bits, dlc]), (4, &EXTENDED_ID), (8, &[9; 8])]);
    let fd_message = |bits, dlc, len| {
        fields(88, &[(0, &[2, 0, 0, dlc]), (4, &EXTENDED_ID), (13, &[bits, len]), (20, &[9; 64])])
    };
    let fd_64 = |bits: u16, dlc, len, held: usize| {
        fields(
            40 + held,
            &[
                (0, &[2, dlc, len]),
                (4, &EXTENDED_ID),
                (12, &bits.to_le_bytes()),
                (34, &[1]),
                (40, &vec![9; held]),
            ],
        )
    };
    let error_ext = fields(32, &[(0, &[2]), (10, &[2]), (16, &EXTENDED_ID), (24, &[9; 8])]);
    let error_64 = fields(56, &[(0, &[2, 9, 12]), (12, &EXTENDED_ID), (44, &[9; 12])]);
    let error_flags = |bits| fields(48, &[(0, &[2, 2, 2]), (8, &[bits]), (12, &EXTENDED_ID), (44, &[9; 2])]);
    let on_xl_channel = |id: u32, bits: u16, dlc, len| {
        let head = fields(
            104,
            &[(0, &[2]), (12, &id.to_le_bytes()), (18, &[dlc, 0, len]), (48, &bits.to_le_bytes())],
        );
        [head, vec![9; len.into()]].concat()
    };
    let padded = [[9; 8], [0; 8]].concat();
    // Its optional fields start after eight bytes of data.
    let mut with_extra = fd_64(0x1000, 10, 16, 16);
    with_extra[35] = 80;
    for (kind, body, id, flags, dlc, data) in [
        (1, classic(16, 0, 3), id, rx, 3, &[9; 3][..]),
        (1, classic(16, 0, 13), id, rx, 13, &[9; 8]),
        (1, classic(16, 0x80, 4), id, rx | Flags::REMOTE, 4, &[]),
        (86, classic(24, 1, 8), id, Flags::TX | Flags::EXTENDED, 8, &[9; 8]),
        (100, fd_message(3, 9, 12), id, rx | fd | Flags::BRS, 9, &[9; 12]),
        (100, fd_message(0, 2, 2), id, rx, 2, &[9; 2]),
        (101, fd_64(0x5000, 15, 64, 64), id, Flags::TX | fd | Flags::ESI, 15, &[9; 64]),
        (101, fd_64(0x10, 5, 0, 0), id, Flags::TX | Flags::EXTENDED | Flags::REMOTE, 5, &[]),
        (101, fd_64(0x1000, 10, 16, 8), id, Flags::TX | fd, 10, &padded),
        (101, with_extra, id, Flags::TX | fd, 10, &padded),
        (2, fields(8, &[(0, &[2])]), 0, Flags::ERROR, 0, &[]),
        (73, error_ext, id, error, 2, &[9; 2]),
        (104, error_64, id, error | fd, 9, &[9; 12]),
        (104, error_flags(0x10), id, error, 2, &[9; 2]),
        (104, error_flags(0xC0), id, error | fd | Flags::BRS, 2, &[9; 2]),
        (104, error_flags(0xA0), id, error | fd | Flags::ESI, 2, &[9; 2]),
        (101, fd_64(0, 10, 16, 16), id, Flags::TX | fd, 10, &[9; 16]),
        (139, on_xl_channel(0x55, 0, 3, 3), 0x55, Flags::RX, 3, &[9; 3]),
        (139, on_xl_channel(0x8000_0055, 0x10, 4, 0), 0x55, rx | Flags::REMOTE, 4, &[]),
        (139, on_xl_channel(id, 0x7000, 13, 32), id, rx | fd | Flags::BRS | Flags::ESI, 13, &[9; 32]),
    ] {
        // Several, so that the middle ones take the tuned path.
        let mut object = object(kind, 7, &body);
        // Some writers state the length of a container's header for every object.
        for header_len in [32, 16] {
            object[4] = header_len;
            let log = file(&container(ZLIB, &object.repeat(4)));
            assert_eq!(clean(log), vec![row(T + 7, "2", id, flags, dlc, data); 4], "type {kind}");
        }
    }
}

#[test]
fn header_versions_and_time_units() {
    let mut coarse = message(3, 1, &[]);
    coarse[16] = 1;
    let mut second = with_size(message(5, 1, &[]), 0, 56);
    second.splice(32..32, [0xFF; 8]);
    (second[4], second[6]) = (40, 2);
    let rows = clean(file(&[coarse.clone(), coarse, second, message(-2, 1, &[])].concat()));
    assert_eq!(rows, [30_000, 30_000, 5, -2].map(|time| row(T + time, "1", 1, Flags::RX, 0, &[])));
}

#[test]
fn start_time() {
    let mut log = file(&[]);
    log[54] = 250;
    let (rows, report) = read(&log);
    assert_eq!(
        (rows.len(), report.format.name(), report.clock, report.damaged),
        (0, "blf", Clock::Absolute, 0)
    );
    assert_eq!(report.start, Some(T + 250 * MILLI));
    assert_eq!(read_with(&berlin(), &log).1.start, Some(T + 250 * MILLI - 3600 * SECOND));
}

#[test]
fn a_header_that_was_never_finished_or_is_wrong() {
    for (range, byte, cause) in
        [(8..144, 0, "never finished"), (0..144, 0, "never finished"), (42..43, 13, "start time")]
    {
        let mut log = file(&container(ZLIB, &message(7, 1, &[])));
        log[range].fill(byte);
        let (rows, report) = read(log);
        assert_eq!(
            (times(&rows), report.clock, report.start, report.damaged),
            (vec![7], Clock::Relative, None, 0)
        );
        assert!(report.warnings[0].contains(cause), "{report:?}");
    }
}

#[test]
fn objects_span_any_border() {
    let objects = [messages(1..3), object(65, 0, &[1; 7]), vec![0; 3], messages(3..6)].concat();
    for method in [STORED, ZLIB] {
        for len in 1..100 {
            assert_eq!(ids(&clean(file(&containers(method, &objects, len)))), [1, 2, 3, 4, 5], "{len}");
        }
    }
    let mixed =
        [messages([1]), container(ZLIB, &messages([2])), messages([3]), container(STORED, &messages([4]))];
    assert_eq!(ids(&clean(file(&mixed.concat()))), [1, 2, 3, 4]);
}

#[test]
fn any_padding_and_unknown_types() {
    for padding in 0..8 {
        let objects = [object(72, 0, &[1; 5]), messages([1]), object(200, 0, &[]), messages([2])];
        let objects = objects.map(|object| [object, vec![0; padding]].concat()).concat();
        for body in [container(ZLIB, &objects), objects] {
            let (rows, report) = read(file(&body));
            assert_eq!((ids(&rows), report.damaged), (vec![1, 2], 0));
            assert_eq!(skipped(&report), [("other", 1), ("system_variable", 1)]);
        }
    }
}

#[test]
fn a_can_xl_frame_is_skipped() {
    let xl = object(139, 0, &fields(404, &[(0, &[1]), (18, &[43, 1, 44, 1]), (48, &[0, 0x30, 0x40])]));
    let (rows, report) = read(file(&[xl, messages([1])].concat()));
    assert_eq!((ids(&rows), report.damaged, skipped(&report)), (vec![1], 0, vec![("can_xl", 1)]));
}

#[test]
fn bytes_after_a_marker_are_no_damage_unless_a_frame_may_have_been_there() {
    let mut unsigned = messages([9]);
    unsigned[0] = b'X';
    for (kind, tail, damaged) in [
        (96, vec![0; 19], 0),
        (96, vec![0; 200], 0),
        (96, b"lap 3 of the wet track".to_vec(), 0),
        (65, vec![0; 19], 0),
        (65, vec![0; 48], 2),
        (96, unsigned, 2),
    ] {
        let event = [object(kind, 0, &[1; 45]), tail].concat();
        let objects = [messages([1]), event.clone(), messages([2]), event].concat();
        for body in [containers(ZLIB, &objects, 30), container(STORED, &objects), objects] {
            let (rows, report) = read(file(&body));
            assert_eq!((ids(&rows), report.damaged), (vec![1, 2], damaged), "{kind} {report:?}");
        }
    }
}

#[test]
fn a_header_inside_a_payload_is_none() {
    let payload = [message(0, 9, &[]), container(STORED, &[])[..16].to_vec()].concat();
    let fd = object(101, 0, &fields(104, &[(0, &[1, 15, 64]), (4, &[2]), (13, &[0x10]), (40, &payload)]));
    let objects = [message(0, 1, b"LOBJLOBJ"), fd, object(71, 0, &payload), messages([3])].concat();
    for body in [container(STORED, &objects), containers(ZLIB, &objects, 50), objects] {
        let rows = clean(file(&body));
        assert_eq!((ids(&rows), &rows[1].data), (vec![1, 2, 3], &payload));
    }
}

#[test]
fn an_object_size_that_lies() {
    // With a size that is possible and covers the frame, the frame itself is kept.
    for (size, kept) in
        [(0, false), (20, false), (40, false), (60, true), (96, true), (9999, true), (u32::MAX, false)]
    {
        let (rows, report) = read(file(&container(STORED, &with_size(messages(1..6), 48, size))));
        assert_eq!(ids(&rows), if kept { vec![1, 2, 3, 4, 5] } else { vec![1, 3, 4, 5] }, "{size}");
        assert!(report.damaged == 1 && report.warnings[0].starts_with("byte 224: "), "{size} {report:?}");
    }
}

#[test]
fn a_container_size_that_lies() {
    for size in [0, 40, 300, 1 << 20, u32::MAX] {
        for (method, len) in [(ZLIB, 100), (STORED, 96)] {
            let (rows, report) = read(file(&with_size(containers(method, &messages(1..9), len), 0, size)));
            assert_eq!((ids(&rows), report.damaged), ((1..9).collect(), 1), "{method} {size}");
            assert!(report.warnings[0].starts_with("byte 144: "));
        }
    }
}

#[test]
fn a_spoilt_container_costs_the_frames_that_touch_it() {
    let objects = messages(1..8);
    let [first, second, third] = [0..100, 100..196, 196..336].map(|range| container(ZLIB, &objects[range]));
    // Its signature, its method and its data.
    for at in [0, 16, 45] {
        let mut second = second.clone();
        second[at] ^= 0x55;
        let (rows, report) = read(file(&[&first[..], &second, &third].concat()));
        assert_eq!((ids(&rows), report.damaged), (vec![1, 2, 6, 7], 1), "{at} {report:?}");
    }
}

#[test]
fn a_cut_between_containers_shows_in_the_header() {
    let first = container(ZLIB, &messages([1]));
    let (rows, report) = read(&file(&first.repeat(2))[..144 + first.len()]);
    assert_eq!((ids(&rows), report.damaged), (vec![1], 1));
    assert!(report.warnings[0].contains("shorter than its header says"));
    assert_eq!(read(&file(&[])[..60]).1.damaged, 1);
}

#[test]
fn the_tuned_path_reads_as_the_general_one() {
    let mut rng = fastrand::Rng::with_seed(3);
    let objects = (0..2000).map(|_| {
        let (kind, len) = if rng.bool() { (1, 16) } else { (86, 24) };
        let mut body: Vec<_> = (0..len).map(|_| rng.u8(..)).collect();
        (body[0], body[1], body[3]) = (rng.u8(..3), rng.u8(..2), rng.u8(..20));
        let mut object = object(kind, rng.i64(..) >> rng.u32(..64), &body);
        object[16] = rng.u8(..4);
        object
    });
    let objects: Vec<_> = objects.collect();
    // Padding keeps an object off the tuned path.
    let (tuned, general) = (read(file(&objects.concat())), read(file(&objects.join(&0))));
    assert!(tuned.0.len() > 1800 && tuned.0 == general.0 && tuned.1.damaged == general.1.damaged);
}

/// Only compressed containers are read ahead.
#[test]
fn frames_that_are_read_ahead_are_those_of_the_ordered_walk() {
    let minute_field = 50;
    for seed in 0..8 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut objects = Vec::new();
        for time in 0..3000 {
            let mut frame = message(time, rng.u32(..0x800), &rng.u64(..).to_le_bytes()[..rng.usize(..=8)]);
            // New channels keep coming.
            frame[32] = rng.u8(1..=1 + (time / 500) as u8);
            objects.extend(frame);
            match rng.u8(..100) {
                0 => objects.extend([0; 3]),
                // An object that holds what looks like frames.
                1 => objects.extend(object(71, 0, &messages(0x800..0x800 + rng.u32(..20)))),
                _ => {}
            }
        }
        let len = rng.usize(300..4000);
        let [ahead, in_order] = [ZLIB, STORED].map(|method| {
            let first = file(&containers(method, &objects, len));
            let mut second = first.clone();
            second[minute_field] += 1;
            let (rows, report) = read([first, second].concat());
            (rows, report.damaged, report.skipped)
        });
        assert!(ahead == in_order, "seed {seed}");
        assert!(ahead.0.len() >= 6000, "seed {seed}");
    }
}

#[test]
fn nul_padding_after_a_finished_file_costs_no_frame() {
    let objects = message(0, 1, &[0; 8]).repeat(3);
    for body in [container(ZLIB, &objects), container(STORED, &objects), objects] {
        let (rows, report) = read([file(&body), vec![0; 500]].concat());
        assert_eq!((ids(&rows), report.damaged), (vec![1; 3], 1));
        assert!(report.warnings[0].starts_with(&format!("byte {}: NUL bytes", 144 + body.len())));
    }
}

#[test]
fn files_joined_end_to_end_each_count_from_their_own_start() {
    let (size_field, minute_field) = (16..24, 50);
    let objects = [message(5, 1, &[1]), message(7, 2, &[2])].concat();
    for body in [container(ZLIB, &objects), container(STORED, &objects), objects.clone()] {
        let first = file(&body);
        let mut second = file(&body);
        second[minute_field] += 2;
        let mut unfinished = first.clone();
        unfinished[size_field.clone()].fill(0);
        let later = T + 120 * SECOND;
        for first in [first, unfinished] {
            assert_eq!(times(&clean([first, second.clone()].concat())), [T + 5, T + 7, later + 5, later + 7]);
        }
    }
    // The first is cut off, as by a power loss.
    let first = file(&container(ZLIB, &messages(0..200)));
    let mut second = file(&container(ZLIB, &objects));
    second[minute_field] += 1;
    let (rows, report) = read([&first[..first.len() - 30], &second].concat());
    assert_eq!(times(&rows[rows.len() - 2..]), [T + 60 * SECOND + 5, T + 60 * SECOND + 7]);
    assert_eq!(report.damaged, 1);
}
