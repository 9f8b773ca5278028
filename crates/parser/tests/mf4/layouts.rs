//! Known frames, written in random layouts, come back as they were.

use canmill_parser::{Flags, ReaderBuilder};
use fastrand::Rng;

use crate::file::*;
use crate::{Row, T, UTC, read, skipped, try_read};

const FD_LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];
const KINDS: [(&str, Flags); 3] =
    [("CAN_DataFrame", Flags::NONE), ("CAN_RemoteFrame", Flags::REMOTE), ("CAN_ErrorFrame", Flags::ERROR)];
const LIN_LEN: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Payload {
    Fixed,
    MaximumLength,
    SignalData,
    OwnGroup,
}

/// One group of frames, and what has been written for it.
struct Layout {
    kind: usize,
    /// Present if the group has one bus channel, which then takes no bits.
    bus_channel: Option<u64>,
    payload: Payload,
    time: Channel,
    /// By their bare names.
    members: Vec<Channel>,
    len: usize,
    payloads: Vec<u8>,
    count: u64,
}

impl Layout {
    fn new(rng: &mut Rng, file: &mut File, kind: usize, is_sorted: bool) -> Self {
        let forms = [Payload::Fixed, Payload::MaximumLength, Payload::SignalData, Payload::OwnGroup];
        let payload = if kind == 1 { Payload::Fixed } else { forms[rng.usize(..4 - usize::from(is_sorted))] };
        let bus_channel = rng.bool().then(|| rng.u64(1..4));
        let mut sizes =
            vec![("ID", 29), ("IDE", 1), ("DLC", 4), ("Dir", 1), ("EDL", 1), ("BRS", 1), ("ESI", 1)];
        sizes.extend([("t", 64), ("DataBytes", if is_in_record(payload) { 512 } else { 64 })]);
        sizes.extend(rng.bool().then_some(("DataLength", 7)));
        sizes.extend(bus_channel.is_none().then_some(("BusChannel", 2)));
        rng.shuffle(&mut sizes);

        let mut next_bit = 0usize;
        let mut members = Vec::new();
        for (name, bits) in sizes {
            let data_type = match name {
                "DataBytes" => BYTES,
                "t" => rng.u8(UNSIGNED..=FLOAT_BIG),
                _ => [UNSIGNED, UNSIGNED, UNSIGNED_BIG][rng.usize(..3)],
            };
            // A big-endian member counts its bits from its last byte, so it shares none.
            let is_alone = data_type != UNSIGNED || bits >= 64;
            let gap = if data_type >= FLOAT || name == "DataBytes" { 0 } else { rng.usize(..8) };
            let first_bit = if is_alone { next_bit.next_multiple_of(8) } else { next_bit } + gap;
            next_bit = if is_alone { (first_bit + bits).next_multiple_of(8) } else { first_bit + bits };
            members.push(channel(name, data_type, first_bit, bits));
        }
        if let Some(number) = bus_channel {
            let conversion = file.linear(number as f64, 0.0);
            members.push(Channel { kind: VIRTUAL, conversion, ..channel("BusChannel", UNSIGNED, 0, 0) });
        }
        let mut time = members.remove(members.iter().position(|member| member.name == "t").expect("a time"));
        time.kind = MASTER;
        time.conversion = if time.data_type >= FLOAT { 0 } else { file.linear(0.0, 1e-6) };
        Self {
            kind,
            bus_channel,
            payload,
            time,
            members,
            len: next_bit.div_ceil(8),
            payloads: Vec::new(),
            count: 0,
        }
    }

    fn random_row(&self, rng: &mut Rng, micros: u64) -> Row {
        let is_extended = rng.bool();
        let is_fd = self.kind != 1 && rng.bool();
        let dlc = rng.usize(..16);
        let len = if is_fd { FD_LENGTHS[dlc] } else { dlc.min(8) };
        Row {
            time: T + 1000 * micros as i64,
            channel: self.bus_channel.unwrap_or_else(|| rng.u64(..4)).to_string(),
            id: if is_extended { rng.u32(..1 << 29) >> rng.u32(..29) } else { rng.u32(..0x800) },
            flags: KINDS[self.kind].1
                | Flags::EXTENDED.when(is_extended)
                | Flags::FD.when(is_fd)
                | Flags::BRS.when(is_fd && rng.bool())
                | Flags::ESI.when(is_fd && rng.bool())
                | if rng.bool() { Flags::RX } else { Flags::TX },
            dlc: dlc as u8,
            data: (0..if self.kind == 1 { 0 } else { len }).map(|_| rng.u8(..)).collect(),
        }
    }

    /// The frame's record, and its payload with the length before it.
    fn record(&mut self, row: &Row, has_offsets: bool) -> (Vec<u8>, Vec<u8>) {
        let mut record = vec![0; self.len];
        let micros = (row.time - T) as u64 / 1000;
        self.time.put(
            &mut record,
            if self.time.data_type >= FLOAT { (micros as f64 / 1e6).to_bits() } else { micros },
        );
        for member in &self.members {
            let value = match member.name.as_str() {
                "BusChannel" => row.channel.parse().expect("a number"),
                "ID" => row.id.into(),
                "IDE" => row.flags.has(Flags::EXTENDED).into(),
                "DLC" => row.dlc.into(),
                "DataLength" => row.data.len() as u64,
                "Dir" => row.flags.has(Flags::TX).into(),
                "EDL" => row.flags.has(Flags::FD).into(),
                "BRS" => row.flags.has(Flags::BRS).into(),
                "ESI" => row.flags.has(Flags::ESI).into(),
                _ if is_in_record(self.payload) => {
                    let room = &mut record[member.first_bit / 8..][..64];
                    room.fill(0xEE);
                    room[..row.data.len()].copy_from_slice(&row.data);
                    continue;
                }
                _ if self.payload == Payload::OwnGroup && !has_offsets => 0,
                _ => self.payloads.len() as u64,
            };
            member.put(&mut record, value);
        }
        let payload = [&(row.data.len() as u32).to_le_bytes()[..], &row.data].concat();
        self.payloads.extend(&payload);
        self.count += 1;
        (record, payload)
    }

    /// Writes its group with this record ID, and any group of its payloads with the next.
    fn write(&self, rng: &mut Rng, file: &mut File, id: u64, is_finalized: bool) -> Vec<u64> {
        let count = if is_finalized { self.count } else { 0 };
        let mut members = self.members.clone();
        let mut blocks = Vec::new();
        let bytes = members.iter_mut().find(|member| member.name == "DataBytes").expect("a payload");
        (bytes.kind, bytes.data) = match self.payload {
            Payload::Fixed => (0, 0),
            Payload::MaximumLength => (MLSD, 0),
            Payload::SignalData => (VLSD, store(rng, file, b"SD", &self.payloads, 12)),
            Payload::OwnGroup => {
                blocks.push(file.group(&Group { id: id + 1, count, flags: 1, ..Group::default() }));
                (VLSD, blocks[0])
            }
        };
        let frame = KINDS[self.kind].0;
        if rng.bool() {
            members.iter_mut().for_each(|member| member.name = format!("{frame}.{}", member.name));
        }
        let mut channels = vec![self.time.clone()];
        if rng.bool() {
            channels.push(Channel { members, ..channel(frame, BYTES, 0, 8 * self.len) });
        } else {
            channels.extend(members);
        }
        rng.shuffle(&mut channels);
        let group =
            Group { name: frame.into(), id, count, flags: 6, len: self.len, channels, ..Group::default() };
        blocks.insert(rng.usize(..=blocks.len()), file.group(&group));
        blocks
    }
}

fn is_in_record(payload: Payload) -> bool {
    matches!(payload, Payload::Fixed | Payload::MaximumLength)
}

/// Stores a stream in any of the standard's ways.
fn store(rng: &mut Rng, file: &mut File, kind: &[u8; 2], bytes: &[u8], record_len: usize) -> u64 {
    let columns = if rng.bool() { record_len } else { rng.usize(1..30) };
    let packing = if rng.bool() { Packing::Plain } else { Packing::Packed(rng.u8(..4), columns) };
    match rng.usize(..3) {
        _ if bytes.is_empty() && rng.bool() => 0,
        0 => file.data(kind, bytes, packing),
        _ => file.listed(
            kind,
            bytes,
            packing,
            rng.usize(1..=bytes.len().max(1)).div_ceil(rng.usize(1..9)).max(bytes.len() / 40),
        ),
    }
}

/// A file, its frames in time order, and its number of LIN records.
pub fn random_file(rng: &mut Rng, max_frames: usize) -> (File, Vec<Row>, u64) {
    let mut file = File::new(T, UTC);
    let is_finalized = rng.bool();
    let has_offsets = is_finalized || rng.bool();
    let mut rows = Vec::new();
    let mut lin_records = 0;
    for _ in 0..rng.usize(1..4) {
        let id_len = [0, 0, 1, 2, 4, 8][rng.usize(..6)];
        let first_id = if id_len > 1 { rng.u64(1..3000) } else { 1 };
        let id = |number: usize| (first_id + number as u64).to_le_bytes()[..id_len].to_vec();
        let kinds: Vec<usize> =
            (0..if id_len == 0 { 1 } else { rng.usize(1..5) }).map(|_| rng.usize(..3)).collect();
        let mut layouts: Vec<_> =
            kinds.iter().map(|&kind| Layout::new(rng, &mut file, kind, id_len == 0)).collect();

        let mut stream = Vec::new();
        let mut late_payloads = Vec::new();
        let payload_place = rng.usize(..3);
        let mut lin_count = 0;
        for step in 0..rng.u64(..=max_frames as u64) {
            let index = rng.usize(..layouts.len());
            // Among frames of one time, one whose payload comes much later has that payload's place.
            let tie_break = if payload_place == 2 { 1 + step % 20 } else { 0 };
            let micros = 1 + 30 * (step + rng.u64(..20)) + tie_break;
            let row = layouts[index].random_row(rng, micros);
            let (record, payload) = layouts[index].record(&row, has_offsets);
            let record = [id(1 + 2 * index), record].concat();
            let has_group = layouts[index].payload == Payload::OwnGroup;
            let payload = if has_group { [id(2 + 2 * index), payload].concat() } else { Vec::new() };
            match payload_place {
                0 => stream.extend([payload, record].concat()),
                1 => stream.extend([record, payload].concat()),
                _ => {
                    stream.extend(record);
                    late_payloads.extend(payload);
                }
            }
            if id_len > 0 && rng.usize(..8) == 0 {
                stream.extend([id(0), vec![0x55; LIN_LEN]].concat());
                stream.append(&mut late_payloads);
                lin_count += 1;
            }
            rows.push(row);
        }
        stream.append(&mut late_payloads);
        lin_records += lin_count;

        let mut groups = Vec::new();
        for (index, layout) in layouts.iter().enumerate() {
            groups.extend(layout.write(rng, &mut file, first_id + 1 + 2 * index as u64, is_finalized));
        }
        if id_len > 0 {
            let channels = vec![channel("LIN_Frame", BYTES, 0, 8 * LIN_LEN)];
            let lin = Group {
                id: first_id,
                count: lin_count,
                flags: 6,
                len: LIN_LEN,
                channels,
                ..Group::default()
            };
            groups.push(file.group(&lin));
        }
        let data = store(rng, &mut file, b"DT", &stream, layouts[0].len);
        file.data_group(id_len, &groups, data);
        if !is_finalized && data != 0 && file.0[data as usize..].starts_with(b"##DT") {
            file.set_word(data + 8, 24);
        }
    }
    if !is_finalized {
        file.unfinalize(if has_offsets { 0x25 } else { 0x65 });
    }
    rows.sort_by_key(|row| row.time);
    (file, rows, lin_records)
}

#[test]
fn every_layout_gives_its_frames_in_time_order() {
    for seed in 0..400 {
        let (file, expected, lin_records) = random_file(&mut Rng::with_seed(seed), 120);
        let (rows, report) = read(&file);
        assert_eq!((report.damaged, &report.warnings), (0, &vec![]), "seed {seed}");
        assert_eq!(rows.len(), expected.len(), "seed {seed}");
        for (row, expected) in rows.iter().zip(&expected) {
            assert_eq!(row, expected, "seed {seed}");
        }
        assert_eq!(
            skipped(&report),
            Vec::from_iter((lin_records > 0).then_some(("lin", lin_records))),
            "seed {seed}"
        );
    }
}

#[test]
fn long_files_are_the_same_on_any_number_of_threads() {
    for seed in 0..4 {
        let (file, expected, _) = random_file(&mut Rng::with_seed(seed), 15_000);
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("a pool");
            let (rows, _) = pool.install(|| read(&file));
            assert!(rows == expected, "seed {seed}, {threads} threads");
        }
    }
}

#[test]
fn a_cut_file_gives_no_frame_that_it_did_not_hold() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let (mut file, expected, _) = random_file(&mut rng, 30);
        file.0.truncate(rng.usize(file.0.len() / 2..file.0.len() - 8));
        let (rows, report) = read(&file);
        assert!(rows.iter().all(|row| expected.contains(row)), "seed {seed}");
        assert!(report.damaged > 0, "seed {seed}");
    }
}

#[test]
fn no_change_to_a_file_makes_the_reader_panic_or_hang() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let (whole, ..) = random_file(&mut rng, 30);
        let blocks: Vec<u64> = [b"DG", b"CG", b"CN", b"CC", b"DL", b"HL", b"DZ", b"DT", b"SD"]
            .iter()
            .filter_map(|kind| rng.choice(whole.find(kind)))
            .collect();
        for _ in 0..20 {
            let mut file = whole.clone();
            for _ in 0..rng.usize(1..4) {
                let block = blocks[rng.usize(..blocks.len())];
                let at = (block + 8 * rng.u64(..15)).min(file.0.len() as u64 - 8);
                match rng.usize(..5) {
                    0 => file.set_word(at, blocks[rng.usize(..blocks.len())]),
                    1 => file.set_word(at, rng.u64(..) >> rng.u32(..64)),
                    2 => {
                        file.set_word(at, [0, 1, u64::MAX, i64::MAX as u64, u32::MAX.into()][rng.usize(..5)])
                    }
                    3 => file.0[at as usize + rng.usize(..8)] = rng.u8(..),
                    _ => file.0[rng.usize(60..whole.0.len())] ^= 1 << rng.u8(..8),
                }
            }
            for row in try_read(&ReaderBuilder::new(), &file.0).map(|(rows, _)| rows).unwrap_or_default() {
                assert!(row.id < 1 << 29 && row.dlc < 16, "seed {seed}");
                assert!(row.data.len() <= if row.flags.has(Flags::FD) { 64 } else { 8 }, "seed {seed}");
            }
        }
    }
}
