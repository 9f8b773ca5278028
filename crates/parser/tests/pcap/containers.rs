//! Times, interfaces and counts in the two kinds of file.

use canmill_parser::{Clock, Flags, Frame};

use crate::captures::Order::{Big, Little};
use crate::captures::{ETHERNET, MICROSECONDS, MODIFIED, NANOSECONDS, SOCKETCAN};
use crate::{SECOND, T, pcap, read, simple_frame, try_read};

const NAME: u16 = 2;
const RESOLUTION: u16 = 9;
const OFFSET: u16 = 14;
const START: i64 = T as i64 * SECOND;

#[test]
fn pcap_is_read_in_each_byte_order_and_unit() {
    for order in [Little, Big] {
        for (magic, nanoseconds) in [(MICROSECONDS, 123_000), (NANOSECONDS, 123), (MODIFIED, 123_000)] {
            let mut record = order.record(T, 123, &simple_frame(7), 16);
            if magic == MODIFIED {
                record.splice(16..16, [0xEE; 8]);
            }
            let log = read(&[order.file_header(magic, SOCKETCAN), record.clone(), record].concat());
            assert_eq!(log.column(|row| (row.time, row.id)), [(START + nanoseconds, 7); 2]);
            assert_eq!(log.channels(), ["can0"; 2]);
            assert_eq!((log.report.format.name(), log.report.clock), ("pcap", Clock::Absolute));
        }
    }
}

#[test]
fn pcap_files_that_were_joined_are_read_through() {
    let log = read(
        &[pcap(Little, SOCKETCAN, &[simple_frame(1)]), pcap(Big, SOCKETCAN, &[simple_frame(2)])].concat(),
    );
    assert_eq!((log.ids(), log.report.damaged), (vec![1, 2], 0));
}

#[test]
fn each_interface_has_its_own_unit_and_offset_of_time() {
    for order in [Little, Big] {
        let offset = order.number(T, 8);
        let blocks = [
            order.section(),
            order.interface(SOCKETCAN, &[]),
            order.interface(SOCKETCAN, &[(RESOLUTION, &[9])]),
            order.interface(SOCKETCAN, &[(RESOLUTION, &[0x80 | 10]), (OFFSET, &offset)]),
            order.interface(SOCKETCAN, &[(RESOLUTION, &[12]), (OFFSET, &offset)]),
            order.packet(0, T * 1_000_000 + 1, &simple_frame(1), &[]),
            order.packet(1, START as u64 + 1, &simple_frame(1), &[]),
            order.packet(2, 1024 + 256, &simple_frame(1), &[]),
            order.packet(3, 5000, &simple_frame(1), &[]),
        ];
        assert_eq!(read(&blocks.concat()).column(|row| row.time - START), [1000, 1, 1_250_000_000, 5]);
    }
}

#[test]
fn interfaces_are_channels_by_name_across_sections() {
    let packet = |order: crate::Order, interface| order.packet(interface, 1, &simple_frame(1), &[]);
    let blocks = [
        Little.section(),
        Little.interface(ETHERNET, &[(NAME, b"eth0")]),
        Little.interface(SOCKETCAN, &[(NAME, b"body\0")]),
        Little.interface(SOCKETCAN, &[]),
        Little.interface(SOCKETCAN, &[(NAME, b"body")]),
        Little.block(0xBAD, &[0; 8], &[]),
        [0, 1, 2, 3].map(|interface| packet(Little, interface)).concat(),
        Big.section(),
        Big.interface(SOCKETCAN, &[(NAME, b"body")]),
        packet(Big, 0),
    ];
    let log = read(&blocks.concat());
    assert_eq!(log.channels(), ["body", "can2", "body_3", "body"]);
    assert_eq!((log.report.skipped["other"], log.report.damaged, log.report.clock), (1, 0, Clock::Relative));
}

#[test]
fn more_channels_than_the_limit_are_refused() {
    let each =
        (0..257).flat_map(|n| [Little.interface(SOCKETCAN, &[]), Little.packet(n, 1, &simple_frame(1), &[])]);
    let capture: Vec<u8> = [Little.section()].into_iter().chain(each).flatten().collect();
    assert!(try_read(&capture).is_err_and(|error| error.contains("more channels")));
}

#[test]
fn a_packet_may_have_a_direction_and_each_drop_counts_once() {
    for order in [Little, Big] {
        let count = |count| order.number(count, 8);
        let blocks = [
            order.section(),
            order.interface(SOCKETCAN, &[]),
            order.interface(ETHERNET, &[]),
            order.packet(0, 1, &simple_frame(1), &[(2, &order.number(1, 4))]),
            order.packet(0, 2, &simple_frame(2), &[(2, &order.number(2, 4)), (4, &count(3))]),
            order.statistics(0, &[(5, &count(3))]),
            order.statistics(0, &[(4, &count(99)), (5, &count(4)), (7, &count(6))]),
            order.statistics(1, &[(5, &count(50))]),
        ];
        let log = read(&blocks.concat());
        assert_eq!(log.column(|row| row.flags), [Flags::RX, Flags::TX]);
        assert_eq!(log.losses, [(1, Some(3)), (2, Some(7))]);
        assert_eq!((log.report.losses, log.report.damaged), (2, 0));
    }
}

#[test]
fn simple_packets_have_no_time_and_obsolete_ones_are_read() {
    for order in [Little, Big] {
        let start =
            [order.section(), order.interface(SOCKETCAN, &[]), order.interface(SOCKETCAN, &[])].concat();
        let simple = order.block(3, &[order.number(16, 4), simple_frame(1)].concat(), &[]);
        let log = read(&[start.clone(), simple].concat());
        assert_eq!((log.column(|row| row.time), log.report.clock), (vec![Frame::NO_TIME], Clock::Missing));

        let fields = [(1, 2), (0xFFFF, 2), (0, 4), (5, 4), (16, 4), (16, 4)]
            .map(|(value, len)| order.number(value, len));
        let log = read(&[start, order.block(2, &[fields.concat(), simple_frame(1)].concat(), &[])].concat());
        assert_eq!(log.column(|row| (row.time, row.channel.clone())), [(5000, "can1".into())]);
    }
}
