//! The link types, and the frames in their packets.

use canmill_parser::{Error, Flags};

use crate::captures::Order::{Big, Little};
use crate::captures::{COOKED, COOKED_V2, ETHERNET, SOCKETCAN, cooked, cooked_v2};
use crate::{T, pcap, read, read_in_chunks, simple_frame};

const CAN_DEVICE: u16 = 280;
const EIGHT: &[u8] = &[1, 2, 3, 4, 5, 6, 7, 8];

#[test]
fn every_kind_of_socketcan_frame_is_read() {
    let fd = Flags::FD;
    // The ID with its flags, the three bytes after the length, the data, the packet's length; then the frame.
    let cases = [
        (0x123, [0, 0, 0], EIGHT, 16, 0x123, Flags::NONE, 8),
        (0x7FF, [0, 0, 0], &[9], 0, 0x7FF, Flags::NONE, 1),
        (0x8000_0123, [0, 0, 0], &[], 16, 0x123, Flags::EXTENDED, 0),
        (0x123, [0, 0, 14], EIGHT, 16, 0x123, Flags::NONE, 14),
        (0x123, [0, 0, 14], &[9], 16, 0x123, Flags::NONE, 1),
        // What an old kernel left in the spare bytes.
        (0x123, [0x2D, 0x92, 0x0C], EIGHT, 16, 0x123, Flags::NONE, 8),
        (0x123, [4, 0, 0], &[9], 0, 0x123, fd, 1),
        (0x123, [7, 0, 0], &[9; 64], 72, 0x123, fd | Flags::BRS | Flags::ESI, 15),
        (0x123, [1, 0, 0], &[9], 72, 0x123, fd | Flags::BRS, 1),
        (0x123, [0, 0, 0], &[9; 12], 0, 0x123, fd, 9),
        (0x2000_0080, [0, 0, 0], EIGHT, 16, 0x80, Flags::ERROR, 8),
    ];
    for (word, extra, data, len, id, flags, dlc) in cases {
        let log = read(&pcap(Little, SOCKETCAN, &[Big.frame(word, extra, data, len)]));
        let found = log.column(|row| (row.id, row.flags, row.dlc, row.data.clone()));
        assert_eq!(found, [(id, flags, dlc, data.to_vec())], "{word:X} {extra:?}");
        assert!(log.report.warnings.is_empty());
    }
}

#[test]
fn a_remote_frame_has_a_length_code_and_no_data() {
    let padded = Big.frame(0xC000_0001, [0; 3], &[0; 5], 16);
    let log = read(&pcap(Little, SOCKETCAN, &[padded[..8].to_vec(), padded]));
    assert_eq!(
        log.column(|row| (row.flags, row.dlc, row.data.len())),
        [(Flags::EXTENDED | Flags::REMOTE, 5, 0); 2]
    );
}

#[test]
fn a_controller_that_overflowed_has_lost_frames() {
    let overflow = Big.frame(0x2000_0004, [0; 3], &[0, 1, 0, 0, 0, 0, 0, 0], 16);
    assert_eq!(read(&pcap(Little, SOCKETCAN, &[simple_frame(1), overflow])).losses, [(1, None)]);
}

#[test]
fn can_xl_is_skipped() {
    let xl = [&[0, 0, 1, 0x23, 0x80, 3, 1, 0][..], &[0; 5]].concat();
    for capture in [
        pcap(Little, SOCKETCAN, std::slice::from_ref(&xl)),
        pcap(Little, COOKED, &[cooked(1, CAN_DEVICE, 0x0E, &xl)]),
    ] {
        let log = read(&capture);
        assert_eq!((log.rows.len(), log.report.skipped["can_xl"], log.report.damaged), (0, 1, 0));
    }
}

#[test]
fn ids_in_the_wrong_byte_order_are_noticed_even_if_some_would_pass() {
    // The first reads as the extended ID 0x00F1FE98.
    let packets = [0x98FE_F180, 0x123].map(|id| Little.frame(id, [0; 3], EIGHT, 16));
    let log = read(&pcap(Little, SOCKETCAN, &packets));
    assert_eq!(log.ids(), [0x18FE_F180, 0x123]);
    assert!(log.report.warnings[0].contains("little-endian"));

    let log = read(&pcap(Little, SOCKETCAN, &[simple_frame(0x123), simple_frame(0x0100_0000)]));
    assert_eq!((log.ids(), log.report.damaged), (vec![0x123], 1));
}

#[test]
fn a_cooked_packet_has_a_direction_and_an_id_in_the_order_of_the_file() {
    for order in [Little, Big] {
        let classic = order.frame(0x123, [0; 3], EIGHT, 16);
        let fd = order.frame(0x9234_5678, [1, 0, 0], &[9], 0);
        let packets = [cooked(1, CAN_DEVICE, 0x0C, &classic), cooked(4, CAN_DEVICE, 0x0D, &fd)];
        let log = read(&pcap(order, COOKED, &packets));
        let sent = Flags::EXTENDED | Flags::FD | Flags::BRS | Flags::TX;
        assert_eq!(log.column(|row| (row.id, row.flags)), [(0x123, Flags::RX), (0x1234_5678, sent)]);
        assert!(log.report.warnings.is_empty());
    }
}

#[test]
fn a_capture_of_all_interfaces_keeps_the_buses_apart_or_warns() {
    let frame = Little.frame(0x123, [0; 3], EIGHT, 16);
    let packets =
        [cooked_v2(3, 1, 0x0C, &frame), cooked_v2(1, 0, 0x0800, &[0; 20]), cooked_v2(4, 4, 0x0C, &frame)];
    let log = read(&pcap(Little, COOKED_V2, &packets));
    assert_eq!(log.channels(), ["if3", "if4"]);
    assert_eq!(log.column(|row| row.flags), [Flags::RX, Flags::TX]);
    assert_eq!((log.report.skipped["other"], log.report.warnings.len()), (1, 0));

    let netlink = cooked(0, 824, 0x0C, &frame);
    let log = read(&pcap(Little, COOKED, &[cooked(1, CAN_DEVICE, 0x0C, &frame), netlink]));
    assert_eq!(log.ids(), [0x123]);
    assert!(log.report.warnings[0].contains("which bus"));
}

#[test]
fn a_capture_with_no_can_is_named_as_such_and_one_of_an_idle_bus_is_empty() {
    let ethernet =
        [Little.section(), Little.interface(ETHERNET, &[]), Little.packet(0, T, &[0; 60], &[])].concat();
    let internet = pcap(Little, COOKED, &[cooked(0, 1, 0x0800, &[0; 20])]);
    for capture in [ethernet, internet, pcap(Big, ETHERNET, &[])] {
        assert!(
            matches!(read_in_chunks(&capture, 100), Err(Error::NoCanLog(text)) if text.contains("no CAN frames"))
        );
    }
    assert!(read(&pcap(Little, SOCKETCAN, &[])).rows.is_empty());
}
