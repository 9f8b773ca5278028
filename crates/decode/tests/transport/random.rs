//! Random interleaved transfers with losses and echoes: each comes out whole or is reported, and none is mixed.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::decoded::{Decoded, line};
use crate::senders::{PROTOCOLS, Protocol, Sender};

const SEEDS: u64 = 30;
const MESSAGES_PER_SENDER: usize = 12;
/// In microseconds. Each sender has its own place in a tick, so a time names one frame.
const START: i64 = 1_700_000_000_000_000;
const TICK: i64 = 100;
const BEYOND_TIMEOUTS: i64 = 1_300_000;

/// Each table has the payload's first byte, and byte 200.
const DBC: &str = r#"
BO_ 2566841342 Broadcast: 1785 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Far : 1600|8@1+ (1,0) [0|0] "" X
BO_ 2565340926 Addressed: 2400 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Far : 1600|8@1+ (1,0) [0|0] "" X
BO_ 2381841918 Fast: 223 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Far : 1600|8@1+ (1,0) [0|0] "" X
BO_ 2024 Classic: 700 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Far : 1600|8@1+ (1,0) [0|0] "" X
BO_ 2025 Fd: 4200 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Far : 1600|8@1+ (1,0) [0|0] "" X
BO_ 2026 Extended: 700 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Far : 1600|8@1+ (1,0) [0|0] "" X
BA_ "ProtocolType" "J1939";
BA_ "TransportProtocolType" BO_ 2024 "ISOTP";
BA_ "TransportProtocolType" BO_ 2025 "ISOTP";
BA_ "TransportProtocolType" BO_ 2026 "ISOTP";
"#;

fn table_of(protocol: Protocol) -> &'static str {
    match protocol {
        Protocol::Bam => "Broadcast",
        Protocol::RtsCts | Protocol::Etp => "Addressed",
        Protocol::FastPacket => "Fast",
        Protocol::IsoTp => "Classic",
        Protocol::IsoTpFd => "Fd",
        Protocol::IsoTpExtended => "Extended",
    }
}

struct Sent {
    protocol: Protocol,
    payload: Vec<u8>,
    /// The times of its frames that are in the log.
    times: Vec<i64>,
    is_damaged: bool,
    /// Its start is lost, and so is a part of the message before it. One event may then stand for both.
    may_be_merged: bool,
}

/// One sender's messages. A log that loses the end of one and the start of the next within the time-out cannot
/// be told from a whole one, so a pause stands between two damaged messages.
fn transmit(
    sender: &mut Sender,
    place: i64,
    channel: usize,
    log: &mut Vec<(i64, String)>,
    random: &mut Rng,
) -> Vec<Sent> {
    let mut time = START + place;
    let mut messages: Vec<Sent> = Vec::new();
    for _ in 0..MESSAGES_PER_SENDER {
        let mut payload = vec![0; sender.random_size(random)];
        random.fill(&mut payload);
        let frames = sender.frames(&payload, random);
        let mut lost = 0..0;
        if random.u8(..3) == 0 {
            // After 16 lost frames, ISO-TP's numbers fit again.
            let first = random.usize(..frames.len());
            lost = first..first + [1, 1, 1, 2, 3, 16][random.usize(..6)];
        }
        let follows_damage = messages.last().is_some_and(|last| last.is_damaged);
        time +=
            if follows_damage && !lost.is_empty() { BEYOND_TIMEOUTS } else { TICK * random.i64(110..400) };
        let mut sent = Sent {
            protocol: sender.protocol,
            payload,
            times: Vec::new(),
            is_damaged: false,
            may_be_merged: follows_damage && lost.contains(&0),
        };
        for (index, frame) in frames.iter().enumerate() {
            time += TICK * random.i64(2..30);
            if lost.contains(&index) {
                sent.is_damaged |= frame.is_needed;
                continue;
            }
            log.push((time, line(time, channel, frame.id, &frame.data)));
            sent.times.push(time);
            if frames.len() > 1 && random.u8(..40) == 0 {
                log.push((time + TICK, line(time + TICK, channel, frame.id, &frame.data)));
            }
        }
        // What is left may be only the receiver's answers, which show no message.
        let has_own_frames = frames
            .iter()
            .enumerate()
            .any(|(index, frame)| !lost.contains(&index) && frame.id as u8 == frames[0].id as u8);
        sent.may_be_merged |= !has_own_frames;
        messages.push(sent);
    }
    messages
}

fn traffic(random: &mut Rng) -> (String, Vec<Sent>) {
    let mut senders = Vec::new();
    for channel in 0..2 {
        for protocol in PROTOCOLS {
            let is_iso_tp = matches!(protocol, Protocol::IsoTp | Protocol::IsoTpFd | Protocol::IsoTpExtended);
            let pairs: &[(u8, u8)] =
                if is_iso_tp || protocol == Protocol::Etp { &[(1, 2)] } else { &[(1, 2), (2, 1)] };
            senders.extend(
                pairs.iter().map(|&(source, destination)| {
                    (channel, Sender { protocol, source, destination, sent: 0 })
                }),
            );
        }
    }
    let mut log = Vec::new();
    let mut messages = Vec::new();
    for ((channel, sender), place) in senders.iter_mut().zip(0..) {
        messages.extend(transmit(sender, place, *channel, &mut log, random));
    }
    log.sort();
    (log.into_iter().map(|(_, line)| line).collect(), messages)
}

#[test]
fn each_payload_comes_out_whole_or_is_reported() {
    let mut reported = 0;
    for seed in 0..SEEDS {
        let mut random = Rng::with_seed(seed);
        let (log, messages) = traffic(&mut random);
        let decoded = Decoded::new(DBC, &log, random.usize(200..20_000), random.usize(1..=4));

        let mut whole = BTreeMap::new();
        for table in ["messages", "fast_packets"] {
            assert!(decoded.times(table).is_sorted(), "seed {seed}: {table}");
            for (time, payload) in decoded.times(table).into_iter().zip(decoded.payloads(table)) {
                assert!(whole.insert(time, payload).is_none(), "seed {seed}: two rows at {time}");
            }
        }
        let mut events: BTreeSet<i64> = decoded.times("events").into_iter().collect();
        let mut rows: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for sent in messages.iter().filter(|sent| !sent.times.is_empty()) {
            let context = format!("seed {seed}: {:?} at {}", sent.protocol, sent.times[0]);
            let own_events = sent.times.iter().filter(|time| events.remove(time)).count();
            match whole.remove(&sent.times[0]) {
                Some(payload) => {
                    assert_eq!(payload, sent.payload, "{context}");
                    let byte = |index: usize| payload.get(index).map(|&byte| i32::from(byte));
                    rows.entry(table_of(sent.protocol)).or_default().push((
                        sent.times[0],
                        byte(0),
                        byte(200),
                    ));
                }
                None => assert!(sent.is_damaged && (own_events > 0 || sent.may_be_merged), "{context}"),
            }
            assert!(sent.is_damaged || own_events == 0, "{context}: a false event");
            reported += own_events;
        }
        assert!(whole.is_empty(), "seed {seed}: rows that nobody sent");
        assert!(events.is_empty(), "seed {seed}: events of no message");

        for (table, mut expected) in rows {
            expected.sort();
            let values = decoded.numbers(table, "First").into_iter().zip(decoded.numbers(table, "Far"));
            let found =
                decoded.times(table).into_iter().zip(values).map(|(time, (first, far))| (time, first, far));
            assert_eq!(found.collect::<Vec<_>>(), expected, "seed {seed}: {table}");
        }
        if seed % 5 == 0 {
            assert!(Decoded::new(DBC, &log, 1 << 20, 1).tables == decoded.tables, "seed {seed}");
        }
    }
    assert!(reported > 1000, "only {reported} messages were damaged");
}
