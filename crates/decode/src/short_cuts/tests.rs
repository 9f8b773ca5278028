//! Decodes spoilt logs with the short cuts on several threads, and without them on one.

use std::cell::Cell;
use std::collections::BTreeMap;

use arrow::array::{AsArray, RecordBatch};
use arrow::compute::concat_batches;
use arrow::datatypes::TimestampNanosecondType;
use canmill_frame::{Batch, Flags, Frame};
use canmill_layout::{Choices, Database, Device};
use canmill_parser::ReaderBuilder;
use fastrand::Rng;

use crate::{Decoder, Options, Setup, Source, builtin};

const MILLISECOND: i64 = 1_000_000;

thread_local! {
    static ARE_ON: Cell<bool> = const { Cell::new(true) };
}

pub fn are_on() -> bool {
    ARE_ON.get()
}

/// Frames on the channels 0 and 1, with their payloads.
type Log = Vec<(Frame, Vec<u8>)>;

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// An S sensor on a vehicle that stands, and then speeds up and slows down.
fn optical_sensor(random: &mut Rng, cycles: i64) -> Log {
    let period = pick(random, &[1, 1, 2, 5, 32]);
    let sends_amounts = random.u8(..4) == 0;
    let first_tick = random.i64(0..1 << 16);
    let mut total_mm = 0;
    let mut log = Log::new();
    for cycle in 0..cycles {
        let speed_mps = (30.0 * ((cycle * period) as f64 / 900.0 - 0.2).sin()).max(0.0);
        let amount_mm = (speed_mps * 4.0 * period as f64) as u16;
        total_mm = amount_mm.wrapping_add(total_mm);
        let clock = (first_tick + cycle * period) as u16;
        let payloads = [
            vec![1, 2, 3, 26, 2],
            [clock, (100.0 * speed_mps) as u16, random.u16(..9), 0].map(u16::to_le_bytes).concat(),
            if sends_amounts { amount_mm } else { total_mm }.to_le_bytes().to_vec(),
        ];
        for (part, payload) in (0..).zip(payloads) {
            let time = cycle * period * 4 * MILLISECOND + i64::from(part) * 120_000;
            log.push((Frame::new(time, 0, 0x7FA + part, Flags::NONE, payload.len() as u8), payload));
        }
    }
    log
}

/// The sample rig, which has every family.
fn rig() -> Log {
    let file = std::fs::File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/rig.log"));
    let reader = ReaderBuilder::new().open(file.expect("the sample log")).expect("a log");
    let mut log = Log::new();
    let read = reader.for_each(|batch| {
        log.extend(batch.frames().iter().map(|frame| (*frame, batch.payload(frame).to_vec())));
        Ok::<_, canmill_parser::Error>(())
    });
    read.expect("a whole log");
    log
}

/// The log with some of the mishaps of a logger and of a bus, each at a rate of its own.
fn spoil(random: &mut Rng, sent: &Log) -> Log {
    let [losses, repeats, swaps, flips, cuts, steps, dropouts, replays] =
        [(); 8].map(|()| pick(random, &[0.0, 0.0, 0.0, 0.000_2, 0.002]));
    let batch = pick(random, &[1, 1, 1, MILLISECOND, 15_625_000]);
    let jitter = pick(random, &[1, 50_000, 900_000]);
    let mut offset = 0;
    let mut to_lose = 0;
    let mut log = Log::new();
    for (mut frame, mut payload) in sent.iter().cloned() {
        let mut happens = |rate: f64| random.f64() < rate;
        let [is_lost, is_repeated, is_swapped, is_flipped, is_cut] =
            [losses, repeats, swaps, flips, cuts].map(&mut happens);
        let [is_set, drops_out, is_replayed] = [steps, dropouts, replays].map(|rate| happens(rate / 4.0));
        to_lose += usize::from(is_lost) + if drops_out { pick(random, &[3, 9, 600]) } else { 0 };
        if to_lose > 0 {
            to_lose -= 1;
            continue;
        }
        if is_set {
            offset += MILLISECOND * pick(random, &[-5000, -90, 90, 110, 9000]);
        }
        frame.time = (frame.time + random.i64(0..jitter)) / batch * batch + offset;
        if let Some(byte) = payload.get_mut(random.usize(..8)).filter(|_| is_flipped) {
            *byte ^= 1 << random.u8(..8);
        }
        if is_cut {
            payload.truncate(random.usize(..8));
        }
        if is_repeated {
            log.push((frame, payload.clone()));
        }
        log.insert(log.len().saturating_sub(is_swapped.into()), (frame, payload));
        if is_replayed {
            log.extend_from_within(log.len().saturating_sub(pick(random, &[3, 7, 40]))..);
        }
    }
    log
}

/// Each table and the events, and the outcome in words.
fn decode(setup: &Setup, log: &Log, short_cuts: bool) -> (BTreeMap<String, RecordBatch>, String) {
    let threads = if short_cuts { 3 } else { 1 };
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| ARE_ON.set(short_cuts));
    let mut batch = Batch::new(vec!["can0".into(), "can1".into()]);
    log.iter().for_each(|(frame, payload)| batch.push(*frame, payload));
    let (chunks, outcome) = pool.build().expect("threads").install(|| {
        let mut decoder = Decoder::new(setup);
        let mut chunks = decoder.push(&batch).expect("few IDs");
        let (last, outcome) = decoder.finish();
        chunks.extend(last);
        (chunks, outcome)
    });
    let mut tables = BTreeMap::new();
    for chunk in chunks {
        let name = format!("{}/{}", chunk.source().unwrap_or_default(), chunk.table());
        let mut parts: Vec<RecordBatch> = tables.remove(&name).into_iter().collect();
        parts.push(chunk.to_batch().expect("columns"));
        tables.insert(name, concat_batches(chunk.schema(), &parts).expect("one schema"));
    }
    let counters: Vec<_> = outcome.sources.iter().map(|source| &source.counters).collect();
    (tables, format!("{:?} {:?} {counters:?}", outcome.frames, outcome.warnings))
}

fn assert_no_difference(setup: &Setup, log: &Log, seed: u64) {
    let (tables, outcome) = decode(setup, log, true);
    let (careful_tables, careful_outcome) = decode(setup, log, false);
    assert!(tables.len() > 1, "seed {seed}: no device has rows");
    assert_eq!(outcome, careful_outcome, "seed {seed}");
    assert!(tables.keys().eq(careful_tables.keys()), "seed {seed}");
    for (name, table) in &tables {
        assert!(*table == careful_tables[name], "seed {seed}: {name} differs");
    }
}

/// Frames of any kind and length, with more keys than the tuned path has places for.
fn mixed_batch(random: &mut Rng, start: i64) -> Batch {
    let mut channels: Vec<String> = vec!["can0".into(), "can1".into(), "can2".into()];
    random.shuffle(&mut channels);
    let mut batch = Batch::new(channels);
    let jitter = pick(random, &[1, 900 * MILLISECOND]);
    for index in 0..3000 {
        let id = if random.bool() { random.u32(..5) } else { random.u32(..0x400) };
        let flags = [Flags::EXTENDED, Flags::REMOTE, Flags::ERROR, Flags::TX, Flags::FD];
        let flags = flags.into_iter().fold(Flags::NONE, |all, flag| all | flag.when(random.u8(..8) == 0));
        let len = pick(random, &[8, 8, 8, 8, 4, 1, 0, 12]);
        let payload: Vec<u8> = (0..len).map(|_| random.u8(..)).collect();
        let time = start + index * MILLISECOND - random.i64(0..jitter);
        batch.push(Frame::new(time, random.u8(..3), id, flags, len.min(9)), &payload);
    }
    batch
}

#[test]
fn they_change_nothing_for_a_database() {
    let message =
        |(id, len): (u32, u8)| format!("BO_ {id} M{id}: {len} X\n SG_ s : 0|32@1+ (1,0) [0|0] \"\" X\n");
    let dbc = [(0, 8), (1, 4), (2, 12), (0x8000_0001, 8)].map(message).concat();
    let (layout, _) =
        Database::from_dbc(dbc.as_bytes()).expect("a valid file").into_layout(Choices::default());
    let source = Source::Dbc { name: "bus".into(), layout, channels: vec!["can0".into(), "can2".into()] };
    let setup = Setup::new(vec![source], Options::default()).expect("one source");
    for seed in seeds(3) {
        let random = &mut Rng::with_seed(seed);
        let batches: Vec<_> = (0..8).map(|index| mixed_batch(random, index * 3000 * MILLISECOND)).collect();
        let [tuned, careful] = [true, false].map(|short_cuts| {
            ARE_ON.set(short_cuts);
            let mut decoder = Decoder::new(&setup);
            let mut chunks: Vec<_> =
                batches.iter().flat_map(|batch| decoder.push(batch).expect("few IDs")).collect();
            let (last, outcome) = decoder.finish();
            chunks.extend(last);
            let tables: Vec<_> = chunks.iter().map(|chunk| chunk.to_batch().expect("columns")).collect();
            (tables, format!("{:?} {:?} {:?}", outcome.frames, outcome.ids, outcome.warnings), outcome.span)
        });
        ARE_ON.set(true);
        assert!(tuned.0.len() == 5 && tuned == careful, "seed {seed}");
        let times = || batches.iter().flat_map(Batch::frames).map(|frame| frame.time);
        assert_eq!(tuned.2, times().min().zip(times().max()));
    }
}

fn one_sensor(settings: &[(&str, &str)]) -> Setup {
    let settings: Vec<_> = settings.iter().map(|&(key, value)| (key.into(), value.into())).collect();
    let device = Device::new("sensor", builtin::find("correvit-s").expect("a built-in model"), &settings);
    Setup::new(vec![Source::Device(device.expect("its settings"))], Options::default()).expect("one source")
}

/// `CANMILL_DRIVES` asks for a longer run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("CANMILL_DRIVES").map_or(usual, |count| count.parse().expect("a number"))
}

#[test]
fn they_change_nothing_for_an_optical_sensor() {
    for seed in seeds(16) {
        let random = &mut Rng::with_seed(seed);
        let settings: [&[_]; 5] =
            [&[], &[], &[("repeats", "keep")], &[("repeats", "drop")], &[("distance", "cumulative")]];
        let setup = one_sensor(pick(random, &settings));
        let sent = optical_sensor(random, 2500);
        assert_no_difference(&setup, &spoil(random, &sent), seed);
    }
}

#[test]
fn they_change_nothing_for_the_rig() {
    let setup = Setup::new(Vec::new(), Options { detect: true, ..Options::default() }).expect("no sources");
    let sent = rig();
    for seed in seeds(2) {
        assert_no_difference(&setup, &spoil(&mut Rng::with_seed(seed), &sent), seed);
    }
}

#[test]
fn they_change_nothing_where_the_device_works_some_checkpoints_behind() {
    let random = &mut Rng::with_seed(1);
    let sent = optical_sensor(random, 40_000);
    assert_no_difference(&one_sensor(&[]), &spoil(random, &sent), 1);
}

/// Detection has a device work at once, before it first falls behind.
#[test]
fn the_computed_rows_of_a_detected_device_stay_in_order() {
    const LAP: i64 = 300_000 * MILLISECOND;
    let mut actuators = rig();
    actuators.retain(|(frame, _)| [0x006, 0x007].contains(&frame.id));
    let mut log = Log::new();
    for lap in 0..22 {
        for (mut frame, payload) in actuators.iter().cloned() {
            frame.time += lap * LAP;
            log.push((frame, payload));
        }
    }
    let setup = Setup::new(Vec::new(), Options { detect: true, ..Options::default() }).expect("no sources");
    let (tables, _) = decode(&setup, &log, true);
    let times = tables["electrak-hd-sy2/system"]["timestamp"].as_primitive::<TimestampNanosecondType>();
    assert!(times.len() > 64_000, "some rows have to leave before the end");
    assert!(times.values().is_sorted());
}
