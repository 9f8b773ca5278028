//! Loops, cuts, wrong lengths and corrupt blocks: each is named with its place, and the rest is kept.

use std::ops::Range;

use crate::file::*;
use crate::*;

const COUNT: u32 = 100;
/// The records are cut into blocks of this length, which is no multiple of theirs.
const BLOCK_LEN: usize = 500;
const ZLIB: Packing = Packing::Packed(0, 0);

/// Frames with the IDs 1 to 100, a millisecond apart.
fn records() -> Vec<u8> {
    (1..=COUNT).flat_map(|id| plain_record(i64::from(id) * 1_000_000, id)).collect()
}

fn stored(store: impl FnOnce(&mut File, &[u8]) -> u64) -> File {
    let mut file = File::new(T, UTC);
    let group = plain_group(&mut file, 0, COUNT as usize);
    sorted_file(file, &group, |file| store(file, &records()))
}

fn in_one_block(packing: Packing) -> File {
    stored(|file, records| file.data(b"DT", records, packing))
}

fn in_a_list(packing: Packing) -> File {
    stored(|file, records| file.listed(b"DT", records, packing, BLOCK_LEN))
}

/// As a logger leaves it: unfinalized and unsorted, each payload its frame's ID in a record of its own.
/// Returns where the records start too.
fn from_a_logger(is_payload_first: bool) -> (File, usize) {
    let mut file = File::new(T, UTC);
    let payloads = file.group(&Group { id: 2, flags: 1, ..Group::default() });
    let mut group = plain_group(&mut file, 1, 0);
    group.channels[1].members[2].kind = VLSD;
    group.channels[1].members[2].data = payloads;
    let frames = file.group(&group);
    let data_group = file.data_group(1, &[frames, payloads], 0);
    let data = file.block(b"DT", &[], &[]);
    file.set_link(data_group, 2, data);
    file.unfinalize(0x25);
    for (id, record) in (1..).zip(records().chunks(PLAIN_LEN)) {
        let frame = [&[1], &record[..13], &(12 * (u64::from(id) - 1)).to_le_bytes()].concat();
        let payload = [&[2, 8, 0, 0, 0][..], &[id; 8]].concat();
        file.0.extend(if is_payload_first { [payload, frame] } else { [frame, payload] }.concat());
    }
    (file, data as usize + 24)
}

/// The length of a frame and its payload in such a file.
const PAIR_LEN: usize = 35;

/// The file has one piece of damage with this place and cause, and gives all frames but the `lost`.
#[track_caller]
fn assert_damage(file: &File, place: u64, cause: &str, lost: Range<u32>) -> Vec<Row> {
    let (rows, report) = read(file);
    assert_eq!((report.damaged, report.warnings.len()), (1, 1), "{report:?}");
    let warning = &report.warnings[0];
    assert!(warning.starts_with(&format!("byte {place}: ")) && warning.contains(cause), "{warning}");
    assert_eq!(ids(&rows), Vec::from_iter((1..=COUNT).filter(|id| !lost.contains(id))));
    rows
}

#[test]
fn a_loop_ends_its_list() {
    for kind in [b"DG", b"CG", b"DL"] {
        let mut file = in_a_list(Packing::Plain);
        let last = file.find(kind)[0];
        file.set_link(last, 0, last);
        assert_damage(&file, last, "loop", 0..0);
    }
    let mut file = in_a_list(Packing::Plain);
    let last = file.find(b"CN")[0];
    file.set_link(last, 0, last);
    assert_damage(&file, last, "loop", 1..101);
}

#[test]
fn a_block_that_is_listed_twice_is_read_once() {
    let mut file = in_a_list(ZLIB);
    let first = file.find(b"DZ")[0];
    file.set_link(file.find(b"DL")[1], 2, first);
    assert_damage(&file, first, "loop", 24..49);
}

#[test]
fn a_cut_keeps_the_records_before_it() {
    let mut file = in_one_block(Packing::Plain);
    file.0.truncate(file.0.len() - 10 * PLAIN_LEN - 1);
    assert_damage(&file, file.0.len() as u64, "cut off", 90..101);

    let mut file = in_one_block(ZLIB);
    file.0.truncate(file.0.len() - 5);
    let (rows, report) = read(&file);
    assert!(rows.len() >= 99 && report.damaged == 1, "{report:?}");

    for cut in [1, 13, 14, PAIR_LEN - 1] {
        let (mut file, _) = from_a_logger(false);
        file.0.truncate(file.0.len() - cut);
        let (rows, report) = read(&file);
        assert_eq!((rows.len(), report.damaged), (99, 1), "{report:?}");
    }
}

#[test]
fn a_file_that_is_cut_before_its_groups_says_so() {
    for len in [10, 70, 200] {
        let mut file = in_one_block(ZLIB);
        file.0.truncate(len);
        assert_damage(&file, len as u64, "cut off", 1..101);
    }
}

#[test]
fn a_wrong_length_of_a_plain_block_costs_nothing() {
    for len in [0, 100, 2000, 1 << 60, u64::MAX] {
        let mut file = in_a_list(Packing::Plain);
        let block = file.find(b"DT")[1];
        file.set_word(block + 8, len);
        assert_damage(&file, block, "wrong length", 0..0);
    }
}

#[test]
fn a_wrong_number_of_records_is_named() {
    let mut file = in_one_block(Packing::Plain);
    let group = file.find(b"CG")[0];
    file.set_word(group + 80, u64::MAX);
    assert_damage(&file, group, "frames and has 100", 0..0);
}

#[test]
fn a_compressed_block_that_lies_or_is_corrupt_costs_only_its_records() {
    for (at, word, cause) in [
        (32, 100, "more than it states"),
        (32, 600, "less than it states"),
        (32, 1 << 50, "cannot be"),
        (56, 0, "corrupt"),
    ] {
        let mut file = in_a_list(ZLIB);
        let block = file.find(b"DZ")[1];
        file.set_word(block + at, word);
        assert_damage(&file, block, cause, 24..49);
    }
}

#[test]
fn a_block_above_the_limit_is_refused() {
    let mut file = in_one_block(Packing::Packed(2, 0));
    let block = file.find(b"DZ")[0];
    file.set_word(block + 32, 1 << 40);
    assert!(refusal(&file.0).to_string().contains("more than the limit of 64 MiB"));
}

#[test]
fn an_lz4_block_with_any_byte_changed_gives_no_more_than_it_states() {
    // The first 14 bytes of a record, a repeat of 7 from 1 back, and a stored block with the next record.
    let mut frame = vec![0x04, 0x22, 0x4D, 0x18, 0x40, 0x40, 0xC0, 18, 0, 0, 0, 0xE3];
    frame.extend(
        [&plain_record(1, 1)[..14], &[1, 0, 0], &[21, 0, 0, 0x80], &plain_record(2, 2), &[0; 4]].concat(),
    );
    let file_of = |frame: &[u8]| {
        let mut file = File::new(T, UTC);
        let group = plain_group(&mut file, 0, 2);
        let sizes = [2 * PLAIN_LEN as u64, frame.len() as u64].map(u64::to_le_bytes).concat();
        sorted_file(file, &group, |file| {
            file.block(b"DZ", &[], &[b"DT\x04\0\0\0\0\0", &sizes[..], frame].concat())
        })
    };
    let rows = clean(&file_of(&frame));
    assert_eq!((ids(&rows), &rows[0].data[..]), (vec![1, 2], &[0xA5; 8][..]));
    for (at, byte) in (0..frame.len()).flat_map(|at| [(at, 0), (at, 0xFF)]) {
        let mut changed = frame.clone();
        changed[at] = byte;
        let (rows, report) = read(&file_of(&changed));
        assert!(rows.len() == 2 || (rows.len() < 2 && report.damaged > 0), "{at} {report:?}");
    }
}

#[test]
fn unsorted_records_are_found_again_with_their_own_payloads() {
    for (is_payload_first, filler, cause) in
        [(false, 0xEE, "no record"), (true, 0xEE, "no record"), (false, 0xFF, "0xFF"), (false, 0, "NUL")]
    {
        let (mut file, start) = from_a_logger(is_payload_first);
        let hole = start + 40 * PAIR_LEN;
        file.0[hole..hole + 10 * PAIR_LEN - 3].fill(filler);
        // The search finds a frame, and so passes the payload that comes first.
        let rows = assert_damage(&file, hole as u64, cause, 41..51 + u32::from(is_payload_first));
        assert!(rows.iter().all(|row| row.data == [row.id as u8; 8]));
    }
}

#[test]
fn zeros_are_no_frames_and_cost_the_records_that_they_touch() {
    let mut file = in_one_block(Packing::Plain);
    let start = file.find(b"DT")[0] as usize + 24;
    file.0[start + 40 * PLAIN_LEN - 2..start + 50 * PLAIN_LEN + 2].fill(0);
    assert_damage(&file, (start + 40 * PLAIN_LEN) as u64, "NUL", 40..52);

    let (mut file, _) = from_a_logger(false);
    let end = file.0.len();
    file.0.truncate(end - 2);
    file.0.resize(end + 100_000, 0);
    assert_damage(&file, end as u64, "NUL", 100..101);
}

#[test]
fn so_does_erased_flash() {
    let mut file = in_one_block(Packing::Plain);
    let start = file.find(b"DT")[0] as usize + 24;
    file.0[start + 40 * PLAIN_LEN - 2..start + 50 * PLAIN_LEN + 2].fill(0xFF);
    assert_damage(&file, (start + 40 * PLAIN_LEN) as u64, "erased flash", 40..52);

    let (mut file, _) = from_a_logger(false);
    let end = file.0.len();
    file.0.truncate(end - 2);
    file.0.resize(end + (2 << 20), 0xFF);
    assert_damage(&file, end as u64, "erased flash", 100..101);

    let mut file = in_one_block(Packing::Plain);
    file.0.extend(vec![0xFF; 2 << 20]);
    assert_eq!(ids(&read(&file).0), Vec::from_iter(1..=COUNT));
}

#[test]
fn an_unfinalized_list_may_have_empty_links_and_lack_its_last_blocks() {
    let mut file = stored(|file, records| {
        let list =
            file.block(b"DL", &[0; 9], &[1 | 8 << 32, BLOCK_LEN as u64].map(u64::to_le_bytes).concat());
        let blocks: Vec<u64> = records.chunks(BLOCK_LEN).map(|part| file.block(b"DT", &[], part)).collect();
        (1..).zip(&blocks[..3]).for_each(|(index, &block)| file.set_link(list, index, block));
        file.set_word(blocks[4] + 8, 24);
        list
    });
    file.unfinalize(0x15);
    assert_eq!(ids(&clean(&file)), Vec::from_iter(1..=COUNT));
}

#[test]
fn offsets_that_a_logger_left_out_without_saying_so_are_not_followed() {
    for is_payload_first in [false, true] {
        let (mut file, start) = from_a_logger(is_payload_first);
        let first_offset = start + if is_payload_first { 27 } else { 14 };
        (0..COUNT as usize).for_each(|pair| file.set_word((first_offset + pair * PAIR_LEN) as u64, 0));
        let payloads: Vec<u8> = clean(&file).iter().map(|row| row.data[0]).collect();
        assert_eq!(payloads, Vec::from_iter(1..=COUNT as u8));
    }
}
