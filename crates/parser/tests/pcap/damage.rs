//! Damage is counted with its place, and the rest is kept.

use canmill_parser::Kind;

use crate::captures::Order::{Big, Little};
use crate::captures::{COOKED, COOKED_V2, MICROSECONDS, SOCKETCAN, cooked, cooked_v2};
use crate::{T, pcap, read, simple_frame, try_read};

/// A capture of the IDs 0 to 39, with the place of its first packet and the length of each.
struct Sample {
    bytes: Vec<u8>,
    first: usize,
    each: usize,
}

const FRAMES: u32 = 40;

fn samples() -> [Sample; 2] {
    let frames: Vec<_> = (0..FRAMES).map(simple_frame).collect();
    let packets = frames.iter().flat_map(|frame| Little.packet(0, T * 1_000_000, frame, &[])).collect();
    let pcapng = [Little.section(), Little.interface(SOCKETCAN, &[]), packets].concat();
    [
        Sample { bytes: pcap(Little, SOCKETCAN, &frames), first: 24, each: 32 },
        Sample { bytes: pcapng, first: 48, each: 48 },
    ]
}

#[test]
fn a_file_cut_anywhere_gives_its_whole_packets() {
    for Sample { bytes, first, each } in samples() {
        for len in 12..first + 3 * each {
            let log = read(&bytes[..len]);
            let whole = len.saturating_sub(first) / each;
            assert_eq!(log.ids(), (0..whole as u32).collect::<Vec<_>>(), "{len}");
            if len >= first {
                assert_eq!(log.report.damaged, u64::from(len != first + whole * each), "{len}");
            }
        }
    }
}

#[test]
fn erased_flash_from_a_sector_on_costs_the_packets_that_it_touches() {
    const SECTOR: usize = 512;
    for Sample { mut bytes, first, each } in samples() {
        bytes.truncate(SECTOR);
        bytes.resize(2 << 20, 0xFF);
        let log = read(&bytes);
        assert_eq!(log.ids(), (0..((SECTOR - first) / each) as u32).collect::<Vec<_>>());
        assert_eq!(log.report.damaged, 1);
    }
}

#[test]
fn a_lying_length_costs_one_packet() {
    for (Sample { bytes, first, each }, field) in samples().into_iter().zip([8, 4]) {
        for lie in [0, 12, 20, 96, 1000, 1 << 19, u32::MAX] {
            let start = first + 5 * each;
            let mut bytes = bytes.clone();
            bytes[start + field..][..4].copy_from_slice(&lie.to_le_bytes());
            let log = read(&bytes);
            assert_eq!(log.ids(), (0..FRAMES).filter(|id| *id != 5).collect::<Vec<_>>(), "{lie}");
            assert_eq!(log.report.damaged, 1);
            assert!(
                log.report.warnings[0].starts_with(&format!("byte {start}: ")),
                "{:?}",
                log.report.warnings
            );
        }
    }
}

#[test]
fn bytes_between_two_packets_cost_none() {
    for Sample { bytes, first, each } in samples() {
        for junk in [&[0; 999][..], b"tcpdump: listening on can0\n"] {
            let (before, after) = bytes.split_at(first + 7 * each);
            let log = read(&[before, junk, after].concat());
            assert_eq!((log.ids(), log.report.damaged), ((0..FRAMES).collect(), 1));
        }
    }
}

#[test]
fn a_frame_whose_data_a_power_loss_has_zeroed_is_left_out() {
    let mut frames = vec![simple_frame(1); 14];
    frames.push(Big.frame(2, [4, 0, 0], &[0x22; 64], 72));
    let mut bytes = pcap(Little, SOCKETCAN, &frames);
    bytes.truncate(512);
    bytes.resize(4096, 0);
    let log = read(&bytes);
    assert_eq!((log.ids(), log.report.damaged), (vec![1; 14], 1));
    assert!(log.report.warnings[0].contains("NUL bytes"));
}

#[test]
fn a_snap_length_may_cut_padding_but_not_data() {
    let record = |data: &[u8]| Little.record(T, 0, &Big.frame(1, [0; 3], data, 16)[..12], 16);
    let log = read(&[Little.file_header(MICROSECONDS, SOCKETCAN), record(&[7; 5]), record(&[7; 4])].concat());
    assert_eq!((log.column(|row| row.data.clone()), log.report.damaged), (vec![vec![7; 4]], 1));
    assert!(log.report.warnings[0].starts_with("byte 24: the capture's snap length"));
}

#[test]
fn a_lost_description_puts_no_packet_on_the_wrong_interface() {
    let mut spoiled = Little.interface(SOCKETCAN, &[(2, b"second")]);
    spoiled[4] = 0xFF;
    let blocks = [
        Little.section(),
        Little.interface(SOCKETCAN, &[(2, b"first")]),
        spoiled,
        Little.interface(SOCKETCAN, &[(2, b"third")]),
        [0, 1].map(|interface| Little.packet(interface, 1, &simple_frame(1), &[])).concat(),
    ];
    let log = read(&blocks.concat());
    assert_eq!((log.channels(), log.report.damaged), (vec!["first".into()], 2));
}

#[test]
fn mutated_captures_give_sound_frames_or_an_error() {
    let frame = Little.frame(0x9234_5678, [5, 0, 0], &[9; 12], 72);
    let rich = [
        Big.section(),
        Big.interface(COOKED, &[(2, b"any"), (9, &[9]), (14, &[0; 8])]),
        Big.interface(COOKED_V2, &[]),
        Big.packet(0, 1, &cooked(4, 280, 0x0D, &frame), &[(2, &[0, 0, 0, 1]), (4, &[1; 8])]),
        Big.packet(1, 1, &cooked_v2(3, 1, 0x0D, &frame), &[]),
        Big.statistics(0, &[(5, &[0xFF; 8]), (7, &[0xFF; 8])]),
    ];
    let [classic, ng] = samples().map(|sample| sample.bytes[..300].to_vec());
    let originals = [classic, ng, rich.concat()];
    let mut frames = 0;
    for seed in 0..1500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = originals[random.usize(..originals.len())].clone();
        for _ in 0..random.usize(1..6) {
            let at = random.usize(..bytes.len());
            match random.u8(..4) {
                0 => bytes[at] = random.u8(..),
                1 => bytes[at] = [0, 1, 2, 3, 0x7F, 0x80, 0xFF][random.usize(..7)],
                2 => drop(bytes.drain(at..bytes.len().min(at + random.usize(..20)))),
                _ => bytes.extend_from_within(at..),
            }
        }
        for row in try_read(&bytes).map(|log| log.rows).unwrap_or_default() {
            let kind = canmill_parser::Frame::new(row.time, 0, row.id, row.flags, row.dlc).kind();
            assert!(row.id < 1 << 29 && row.dlc < 16 && row.data.len() <= 64, "seed {seed}");
            assert!(kind != Kind::Remote || row.data.is_empty(), "seed {seed}");
            frames += 1;
        }
    }
    assert!(frames > 3000, "only {frames} frames survived");
}
