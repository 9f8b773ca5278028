//! The limits on open connections, and the order of rows across row groups.

use crate::decoded::{Decoded, line};

const START: i64 = 1_700_000_000_000_000;
const MIB: u32 = 1 << 20;

const DBC: &str = r#"
BO_ 2565340926 Addressed: 14 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
BA_ "ProtocolType" "J1939";
"#;

fn decode(frames: impl IntoIterator<Item = (u32, [u8; 8])>) -> Decoded {
    let log: String =
        frames.into_iter().zip(START..).map(|((id, data), time)| line(time, 0, id, &data)).collect();
    Decoded::new(DBC, &log, 1 << 16, 2)
}

fn count(decoded: &Decoded, cause: &str) -> usize {
    decoded.event_details().iter().filter(|detail| detail.contains(cause)).count()
}

fn request(addresses: u32) -> (u32, [u8; 8]) {
    (0x1CEC_0000 | addresses, [16, 14, 0, 2, 0xFF, 0x00, 0xE7, 0x00])
}

fn packet(addresses: u32, number: u8, value: u8) -> (u32, [u8; 8]) {
    (0x1CEB_0000 | addresses, [number, value, 0, 0, 0, 0, 0, 0])
}

#[test]
fn at_most_4096_connections_are_held_and_the_newest_stay() {
    let last = 9_999;
    let decoded = decode((0..=last).map(request).chain([packet(last, 1, 7), packet(last, 2, 0)]));
    assert_eq!(decoded.numbers("Addressed", "First"), [Some(7)]);
    assert!(count(&decoded, "the log ends") < 4096);
    assert_eq!(count(&decoded, "too many transfers") + count(&decoded, "the log ends"), 9_999);
    assert_eq!(decoded.outcome.warnings.len(), 1);
}

#[test]
fn large_messages_share_32_mib() {
    let announce = |(source, size): (u32, u32)| {
        let [a, b, c, d] = size.to_le_bytes();
        (0x1CC8_2600 | source, [20, a, b, c, d, 0x00, 0xE7, 0x00])
    };
    let sizes = [16 * MIB, 16 * MIB, 16 * MIB + 1, 10 * MIB, 6 * MIB, u32::MAX];
    let decoded = decode((1..).zip(sizes).map(announce));
    let causes = ["too many", "log ends", "longer than 16 MiB", "log ends", "log ends", "longer than 16 MiB"];
    assert_eq!(decoded.event_details().len(), causes.len());
    for (detail, cause) in decoded.event_details().iter().zip(causes) {
        assert!(detail.contains(cause), "{detail}");
    }
}

#[test]
fn rows_are_in_the_order_of_their_first_frames_across_row_groups() {
    // Each slow transfer ends after 99 messages of one frame that began later.
    let round = |_| {
        let singles = std::iter::repeat_n((0x18E7_2602, [2; 8]), 99);
        [request(0x2601), packet(0x2601, 1, 1)].into_iter().chain(singles).chain([packet(0x2601, 2, 0)])
    };
    let decoded = decode((0..1600).flat_map(round));
    assert!(decoded.tables["Addressed"].len() > 1);
    assert!(decoded.times("Addressed").is_sorted());
    let expected: Vec<_> = (0..160_000).map(|row| Some(if row % 100 == 0 { 1 } else { 2 })).collect();
    assert!(decoded.numbers("Addressed", "First") == expected);
}
