//! Members that are missing, converted, invalid or oddly stored, and files that hold no frames.

use canmill_parser::{Error, Flags};

use crate::file::*;
use crate::*;

/// A file whose records have a time of one byte in seconds, and then these members from bit 8 on.
fn with_members(file: File, members: Vec<Channel>, invalidation_len: usize, records: &[&[u8]]) -> File {
    let len = records[0].len() - invalidation_len;
    let time = Channel { kind: MASTER, ..channel("t", UNSIGNED, 0, 8) };
    let channels = vec![time, Channel { members, ..channel("CAN_DataFrame", UNSIGNED, 8, 8) }];
    let count = records.len() as u64;
    let group = Group { name: "CAN3_Rx".into(), count, len, invalidation_len, channels, ..Group::default() };
    with_records(file, &group, &records.concat())
}

fn id_and_bytes(first_byte: usize, len: usize) -> Vec<Channel> {
    vec![channel("ID", UNSIGNED, 8, 8), channel("DataBytes", BYTES, 8 * first_byte, 8 * len)]
}

#[test]
fn with_only_an_id_and_bytes_all_bytes_count_and_the_name_gives_the_channel() {
    let rows = clean(&with_members(File::new(T, UTC), id_and_bytes(2, 3), 0, &[&[1, 0x12, 7, 8, 9]]));
    let row = Row {
        time: T + SECOND,
        channel: "3".into(),
        id: 0x12,
        flags: Flags::NONE,
        dlc: 3,
        data: vec![7, 8, 9],
    };
    assert_eq!(rows, [row]);
}

#[test]
fn without_ide_the_top_bit_or_the_size_of_an_id_makes_it_extended() {
    for data_type in [UNSIGNED, SIGNED] {
        let members = vec![channel("ID", data_type, 8, 32), channel("DataBytes", BYTES, 40, 8)];
        let records: [&[u8]; 3] = [&[1, 5, 0, 0, 0, 9], &[2, 5, 0, 0, 0x80, 9], &[3, 0, 8, 0, 0, 9]];
        let rows = clean(&with_members(File::new(T, UTC), members, 0, &records));
        let found: Vec<_> = rows.iter().map(|row| (row.id, row.flags.has(Flags::EXTENDED))).collect();
        assert_eq!(found, [(5, false), (5, true), (0x800, true)]);
    }
}

#[test]
fn a_length_may_be_the_dlc_through_a_table() {
    for (room, lengths) in [(8, [2, 8, 8]), (64, [2, 12, 64])] {
        let mut file = File::new(T, UTC);
        let conversion = file.conversion(5, &[0.0, 0.0, 2.0, 2.0, 8.0, 8.0, 9.0, 12.0, 15.0, 64.0], &[]);
        let mut members = id_and_bytes(3, room);
        members.push(channel("DLC", UNSIGNED, 16, 4));
        members.push(Channel { conversion, ..channel("DataLength", UNSIGNED, 16, 4) });
        let records = [2, 9, 15].map(|dlc| [vec![1, 1, dlc], vec![7; room]].concat());
        let rows = clean(&with_members(file, members, 0, &records.each_ref().map(Vec::as_slice)));
        assert_eq!(rows.iter().map(|row| row.data.len()).collect::<Vec<_>>(), lengths);
        assert_eq!(rows.iter().map(|row| row.dlc).collect::<Vec<_>>(), [2, 9, 15]);
        assert_eq!(rows[2].flags.has(Flags::FD), room == 64);
    }
}

#[test]
fn a_payload_of_maximum_length_links_to_its_length_whatever_that_is_called() {
    let mut file = File::new(T, UTC);
    let mut members = id_and_bytes(3, 4);
    members[1].kind = MLSD;
    members[1].data = file.channels(&[channel("Size", UNSIGNED, 16, 8)]);
    assert_eq!(clean(&with_members(file, members, 0, &[&[1, 1, 2, 6, 7, 8, 9]]))[0].data, [6, 7]);
}

#[test]
fn a_payload_may_be_an_array_and_signals_below_it_are_no_members() {
    let mut file = File::new(T, UTC);
    let mut array = id_and_bytes(2, 1);
    array[1].array = file.block(b"CA", &[0], &[1 << 16, 1, 3].map(u64::to_le_bytes).concat());
    let mut with_signals = id_and_bytes(2, 3);
    with_signals[1].members = vec![channel("DLC", UNSIGNED, 16, 8)];
    for members in [array, with_signals] {
        assert_eq!(clean(&with_members(file.clone(), members, 0, &[&[1, 1, 1, 2, 3]]))[0].data, [1, 2, 3]);
    }
}

#[test]
fn the_texts_of_dir_say_which_way_is_which() {
    let mut file = File::new(T, UTC);
    let mut members = id_and_bytes(3, 1);
    let conversion = file.conversion(7, &[0.0, 1.0, 2.0], &["Tx", "Rx", "TxRq", ""]);
    members.push(Channel { conversion, ..channel("Dir", UNSIGNED, 16, 8) });
    let (rows, report) =
        read(&with_members(file, members, 0, &[&[1, 1, 0, 9], &[2, 1, 1, 9], &[3, 1, 2, 9]]));
    assert_eq!(rows.iter().map(|row| row.flags).collect::<Vec<_>>(), [Flags::TX, Flags::RX]);
    assert_eq!(skipped(&report), [("tx_request", 1)]);
}

#[test]
fn an_invalid_member_is_missing_and_an_invalid_id_or_payload_is_no_frame() {
    let mut members = id_and_bytes(3, 1);
    members.extend([channel("Dir", UNSIGNED, 16, 1), channel("DLC", UNSIGNED, 20, 4)]);
    for (bit, member) in (0..3).zip(&mut members) {
        member.invalidation_bit = Some(bit);
    }
    let records = [0, 1, 2, 4].map(|invalid| [1, invalid, 0x11, 9, invalid]);
    let (rows, report) =
        read(&with_members(File::new(T, UTC), members, 1, &records.each_ref().map(|r| &r[..])));
    assert_eq!(
        rows.iter().map(|row| (row.id, row.flags)).collect::<Vec<_>>(),
        [(0, Flags::TX), (4, Flags::NONE)]
    );
    assert_eq!((skipped(&report), report.damaged), (vec![("invalid", 2)], 0));
}

#[test]
fn a_group_that_cannot_be_understood_is_damage_and_gives_no_frame() {
    let mut file = File::new(T, UTC);
    let mut by_formula = id_and_bytes(2, 1);
    by_formula[0].conversion = file.conversion(3, &[], &["X*2"]);
    for (members, cause) in [
        (by_formula, "the channel ID has a conversion of type 3"),
        (id_and_bytes(2, 2), "the channel DataBytes lies outside its record"),
        (vec![], "has no member ID"),
    ] {
        let (rows, report) = read(&with_members(file.clone(), members, 0, &[&[1, 1, 1]]));
        assert_eq!((rows.len(), report.damaged), (0, 1));
        assert!(report.warnings[0].contains(cause), "{report:?}");
    }
}

#[test]
fn signals_are_skipped_beside_frames_and_refused_alone() {
    let channels =
        vec![Channel { kind: MASTER, ..channel("t", UNSIGNED, 0, 8) }, channel("ID", UNSIGNED, 8, 8)];
    let signals = Group { count: 2, len: 2, channels, ..Group::default() };
    let mut file = with_records(File::new(T, UTC), &signals, &[1, 2, 3, 4]);
    assert!(matches!(refusal(&file.0), Error::NoCanLog(message) if message.contains("only signals")));

    let frames = plain_group(&mut file, 0, 1);
    let (rows, report) = read(&with_records(file, &frames, &plain_record(5, 6)));
    assert_eq!((ids(&rows), skipped(&report)), (vec![6], vec![("signals", 2)]));
}

#[test]
fn a_bus_log_without_frames_is_no_error() {
    let mut file = File::new(T, UTC);
    let group = plain_group(&mut file, 0, 0);
    assert_eq!(clean(&sorted_file(file, &group, |_| 0)), []);
}

#[test]
fn older_versions_and_containers_are_refused_by_name() {
    for (start, name) in
        [("MDF     3.30    ", "MDF 3"), ("MDF     2.00    ", "MDF 2"), ("Generic File", "mdf2finalized")]
    {
        let error = refusal(&[start.as_bytes(), &[0; 300]].concat());
        assert!(matches!(&error, Error::Refused(message) if message.contains(name)), "{error}");
    }
}

#[test]
fn a_direction_may_be_text() {
    let mut members = id_and_bytes(4, 1);
    members.push(channel("Dir", 6, 16, 16));
    let rows = clean(&with_members(
        File::new(T, UTC),
        members,
        0,
        &[b"\x01\x01Tx9", b"\x02\x01Rx9", b"\x03\x01--9"],
    ));
    assert_eq!(rows.iter().map(|row| row.flags).collect::<Vec<_>>(), [Flags::TX, Flags::RX, Flags::NONE]);
}

#[test]
fn each_byte_may_be_a_channel_or_a_wider_element_of_an_array() {
    let mut file = File::new(T, UTC);
    let mut array = id_and_bytes(2, 2);
    array[1].data_type = UNSIGNED;
    array[1].array = file.block(b"CA", &[0], &[1 << 16, 2, 2].map(u64::to_le_bytes).concat());
    let named = |first: &str, second: &str| {
        vec![channel("ID", UNSIGNED, 8, 8), channel(second, UNSIGNED, 32, 8), channel(first, UNSIGNED, 16, 8)]
    };
    for members in [array, named("DataBytes[0]", "DataBytes[1]"), named("DataByte0", "DataByte1")] {
        assert_eq!(clean(&with_members(file.clone(), members, 0, &[&[1, 1, 7, 0, 9, 0]]))[0].data, [7, 9]);
    }
}

#[test]
fn a_text_is_hex_only_if_that_gives_the_stated_length() {
    let members =
        vec![channel("ID", UNSIGNED, 8, 8), channel("DLC", UNSIGNED, 16, 8), channel("DataBytes", 6, 24, 40)];
    let records: [&[u8]; 3] = [b"\x01\x01\x021A 2b", b"\x02\x01\x011A\0\0\0", b"\x03\x01\x021A\0\0\0"];
    let rows = clean(&with_members(File::new(T, UTC), members, 0, &records));
    assert_eq!(rows.iter().map(|row| &row.data[..]).collect::<Vec<_>>(), [&[0x1A, 0x2B][..], &[0x1A], b"1A"]);
}

#[test]
fn a_length_in_the_dlcs_byte_is_the_code_if_no_frame_is_so_long() {
    let mut members = id_and_bytes(3, 64);
    members.extend([channel("DLC", UNSIGNED, 16, 8), channel("DataLength", UNSIGNED, 16, 8)]);
    let records = [8, 9, 13, 15, 48].map(|value| [vec![1, 1, value], vec![7; 64]].concat());
    let rows = clean(&with_members(File::new(T, UTC), members, 0, &records.each_ref().map(Vec::as_slice)));
    assert_eq!(rows.iter().map(|row| row.data.len()).collect::<Vec<_>>(), [8, 12, 32, 64, 48]);
}

#[test]
fn brs_and_esi_mean_nothing_in_a_classic_frame() {
    let mut members = id_and_bytes(3, 1);
    members
        .extend([("EDL", 16), ("BRS", 17), ("ESI", 18)].map(|(name, bit)| channel(name, UNSIGNED, bit, 1)));
    let rows = clean(&with_members(File::new(T, UTC), members, 0, &[&[1, 1, 6, 9], &[2, 1, 7, 9]]));
    assert_eq!([rows[0].flags, rows[1].flags], [Flags::NONE, Flags::FD | Flags::BRS | Flags::ESI]);
}
