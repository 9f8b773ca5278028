//! The habits of other writers than asammdf and CANedge, and the names by which they tell buses apart.

use canmill_parser::Flags;

use crate::file::*;
use crate::*;

/// The links of a CG block and of a CN block to their sources.
const SOURCE: u64 = 3;

fn bus_source(file: &mut File, name: &str, path: &str, comment: &str) -> u64 {
    let links = [file.text(name), file.text(path), file.block(b"MD", &[], comment.as_bytes())];
    file.block(b"SI", &links, &[2, 2, 0, 0, 0, 0, 0, 0])
}

/// Adds a group with these records, and returns its CG block and the CN block of its frame.
fn add_group(file: &mut File, name: &str, records: &[Vec<u8>]) -> (u64, u64) {
    let group = Group { name: name.into(), ..plain_group(file, 0, records.len()) };
    let group = file.group(&group);
    let data = file.data(b"DT", &records.concat(), Packing::Plain);
    file.data_group(0, &[group], data);
    let master = file.word(group + 32);
    (group, file.word(master + 24))
}

/// The channels of one frame for each of these sources, which are a name, a path and a comment.
fn channels_of(sources: &[[&str; 3]], is_on_frame: bool) -> Vec<String> {
    let mut file = File::new(T, UTC);
    for [name, path, comment] in sources {
        let (group, frame) = add_group(&mut file, "", &[plain_record(1, 1)]);
        let source = bus_source(&mut file, name, path, comment);
        file.set_link(if is_on_frame { frame } else { group }, SOURCE, source);
    }
    clean(&file).into_iter().map(|row| row.channel).collect()
}

#[test]
fn a_source_gives_the_channel_by_its_property_or_by_a_number_in_its_names() {
    let comment = format!("<SIcomment>{:200}<e name=\"ChannelNo\" ro=\"true\">7</e></SIcomment>", "");
    let sources = [
        ["CAN1", "", &comment],
        ["", "CAN2", ""],
        ["CANFD3", "", ""],
        ["Channel 4", "", ""],
        ["vcan0", "", ""],
        ["CAN", "CAN_DataFrame", ""],
    ];
    for is_on_frame in [false, true] {
        assert_eq!(channels_of(&sources, is_on_frame), ["7", "2", "3", "4", "0", "1"]);
    }
}

#[test]
fn buses_without_numbers_are_kept_apart_by_their_names() {
    let sources = [["Power train", "", ""], ["CAN", "Body", ""], ["CAN_500k", "", ""], ["Body", "", ""]];
    assert_eq!(channels_of(&sources, false), ["Power_train", "Body", "CAN_500k", "Body"]);
    assert_eq!(channels_of(&[["Body", "", ""]; 2], false), ["1", "1"]);
}

#[test]
fn a_frame_in_several_groups_of_one_message_counts_once() {
    for (path, expected) in [("CAN_DataFrame.ID=5", vec![1, 2, 3]), ("CAN_DataFrame", vec![1, 1, 2, 3, 3])] {
        let mut file = File::new(T, UTC);
        for times in [&[1, 2, 3][..], &[1], &[3]] {
            let records: Vec<_> = times.iter().map(|&time| plain_record(time, 5)).collect();
            let (group, _) = add_group(&mut file, "Engine", &records);
            let source = bus_source(&mut file, "", path, "");
            file.set_link(group, SOURCE, source);
        }
        assert_eq!(clean(&file).iter().map(|row| row.time - T).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn an_id_may_have_socketcans_bits() {
    let frames = [
        (0x0000_0123, Flags::NONE),
        (0x8000_0123, Flags::EXTENDED),
        (0x4000_0123, Flags::REMOTE),
        (0x4000_1234, Flags::REMOTE | Flags::EXTENDED),
        (0x2000_0004, Flags::ERROR),
    ];
    // So many that the tuned path sees them too.
    let frames = frames.repeat(20);
    let records: Vec<_> = (1..).zip(&frames).map(|(time, &(id, _))| plain_record(time, id)).collect();
    let mut file = File::new(T, UTC);
    add_group(&mut file, "", &records);
    let found: Vec<_> = clean(&file).iter().map(|row| (row.id, row.flags)).collect();
    assert_eq!(found, frames.iter().map(|&(id, flags)| (id & 0xFFFF, flags)).collect::<Vec<_>>());
}

#[test]
fn a_clock_that_runs_over_is_warned_of() {
    for count in [2, 20_000] {
        let times = (0..count).map(|step| 4294 * SECOND + step).chain(1..3);
        let mut file = File::new(T, UTC);
        add_group(&mut file, "", &times.map(|time| plain_record(time, 1)).collect::<Vec<_>>());
        let (rows, report) = read(&file);
        assert_eq!(rows.len() as i64, count + 2);
        assert!(report.warnings[0].contains("step back by as much as 4294 s"), "{report:?}");
    }
}

#[test]
fn records_past_the_last_blocks_length_are_not_dropped_in_silence() {
    for (stated, expected, cause) in [(0, vec![1, 2], "wrong length"), (1, vec![1], "last 21 bytes")] {
        let mut file = File::new(T, UTC);
        let group = plain_group(&mut file, 0, stated);
        let mut file = with_records(file, &group, &[plain_record(1, 1), plain_record(2, 2)].concat());
        file.set_word(file.find(b"DT")[0] + 8, (24 + stated * PLAIN_LEN) as u64);
        let (rows, report) = read(&file);
        assert_eq!((ids(&rows), report.damaged), (expected, 1));
        assert!(report.warnings[0].contains(cause), "{report:?}");
    }
}

/// Kvaser's converter: the time is the last channel, and a remote frame has no IDE, but a number for its bytes.
#[test]
fn kvasers_remote_frames() {
    let mut file = File::new(T, UTC);
    let length = channel("CAN_RemoteFrame.DataLength", UNSIGNED, 136, 8);
    let data = file.channels(std::slice::from_ref(&length));
    let conversion = file.linear(2.0, 0.0);
    let members = vec![
        Channel { kind: VIRTUAL, conversion, ..channel("CAN_RemoteFrame.BusChannel", UNSIGNED, 64, 0) },
        channel("CAN_RemoteFrame.ID", UNSIGNED, 64, 32),
        channel("CAN_RemoteFrame.Flags", UNSIGNED, 96, 32),
        channel("CAN_RemoteFrame.DLC", UNSIGNED, 128, 8),
        length,
        Channel { kind: MLSD, data, ..channel("CAN_RemoteFrame.DataBytes", UNSIGNED, 144, 64) },
    ];
    let time = Channel { kind: MASTER, conversion: file.linear(0.0, 1e-9), ..channel("t", UNSIGNED, 0, 64) };
    let channels = vec![Channel { members, ..channel("CAN_RemoteFrame", BYTES, 64, 144) }, time];
    let group = Group { count: 1, flags: 6, len: 26, channels, ..Group::default() };
    let record = [&7u64.to_le_bytes()[..], &[0x13, 0, 0, 0x80, 5, 0, 0, 0, 4, 4], &[0; 8]].concat();
    let flags = Flags::REMOTE | Flags::EXTENDED;
    let row = Row { time: T + 7, channel: "2".into(), id: 0x13, flags, dlc: 4, data: vec![] };
    assert_eq!(clean(&with_records(file, &group, &record)), [row]);
}
