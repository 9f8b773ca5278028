//! Time order, in files that are too long or have too many groups to be held in memory.

use crate::file::*;
use crate::*;

/// The IDs of a file's frames, without the cost of a row for each.
fn ids_and_report(file: &File) -> (Vec<u32>, Report) {
    let mut ids = Vec::new();
    let report = ReaderBuilder::new().open(&file.0[..]).and_then(|reader| {
        reader.for_each(|batch| {
            ids.extend(batch.frames().iter().map(|frame| frame.id));
            Ok(())
        })
    });
    (ids, report.expect("a readable log"))
}

/// One sorted group whose frames have these times, and their positions as IDs.
fn with_times(times: &[i64]) -> File {
    let mut file = File::new(T, UTC);
    let group = plain_group(&mut file, 0, times.len());
    let records: Vec<Vec<u8>> = (0..).zip(times).map(|(id, &time)| plain_record(time, id)).collect();
    with_records(file, &group, &records.concat())
}

#[test]
fn frames_of_one_time_keep_the_order_of_their_records() {
    let mut rng = fastrand::Rng::with_seed(1);
    let jittered: Vec<i64> = (0..300_000).map(|step| (step + rng.i64(0..30_000)) / 50).collect();
    for times in [jittered, vec![7; 300_000]] {
        let mut expected: Vec<u32> = (0..times.len() as u32).collect();
        expected.sort_by_key(|&id| times[id as usize]);
        let (ids, report) = ids_and_report(&with_times(&times));
        assert!(ids == expected);
        assert_eq!(report.warnings, [""; 0]);
    }
}

#[test]
fn a_record_too_far_from_its_place_is_kept_with_a_warning() {
    let mut times: Vec<i64> = (10..300_000).collect();
    times.extend([1, 2]);
    let (mut ids, report) = ids_and_report(&with_times(&times));
    assert!(report.warnings[0].starts_with("2 frames come after later ones"), "{report:?}");
    assert_eq!(report.damaged, 0);
    ids.sort_unstable();
    assert!(ids.into_iter().eq(0..times.len() as u32));
}

#[test]
fn groups_that_follow_one_another_in_one_stream_are_merged() {
    const EACH: u32 = 200_000;
    let mut file = File::new(T, UTC);
    let mut stream = Vec::new();
    let groups = [0, 1].map(|number| {
        for id in (0..EACH).map(|step| 2 * step + number) {
            stream.push(1 + number as u8);
            stream.extend_from_slice(&plain_record(id.into(), id));
        }
        let group = plain_group(&mut file, 1 + u64::from(number), EACH as usize);
        file.group(&group)
    });
    let data = file.data(b"DT", &stream, Packing::Plain);
    file.data_group(1, &groups, data);
    let (ids, report) = ids_and_report(&file);
    assert_eq!(report.warnings, [""; 0]);
    assert!(ids.into_iter().eq(0..2 * EACH));
}

#[test]
fn hundreds_of_compressed_groups_are_merged_though_memory_holds_only_some() {
    const GROUPS: u32 = 200;
    const EACH: u32 = 100;
    const RECORD_LEN: usize = 4000;
    let mut file = File::new(T, UTC);
    for number in 0..GROUPS {
        let mut records = vec![0; EACH as usize * RECORD_LEN];
        for (step, record) in (0..).zip(records.chunks_mut(RECORD_LEN)) {
            let id = step * GROUPS + number;
            record[..PLAIN_LEN].copy_from_slice(&plain_record(id.into(), id));
        }
        let group = Group { len: RECORD_LEN, ..plain_group(&mut file, 0, EACH as usize) };
        file = sorted_file(file, &group, |file| file.data(b"DT", &records, Packing::Packed(2, 0)));
    }
    assert!(ids(&clean(&file)).into_iter().eq(0..GROUPS * EACH));
}

#[test]
fn payloads_may_lie_in_any_order_and_be_shared() {
    let mut file = File::new(T, UTC);
    let payloads: Vec<u8> = (0..=255).flat_map(|byte| [1, 0, 0, 0, byte]).collect();
    let mut group = plain_group(&mut file, 0, 1000);
    let bytes = &mut group.channels[1].members[2];
    bytes.kind = VLSD;
    bytes.data = file.listed(b"SD", &payloads, Packing::Packed(0, 0), 33);
    let chosen: Vec<u8> = (0..1000u32).map(|step| (step * 101) as u8).collect();
    let record =
        |&byte: &u8| [&plain_record(1, 1)[..12], &[1], &(5 * u64::from(byte)).to_le_bytes()].concat();
    let rows = clean(&with_records(file, &group, &chosen.iter().flat_map(record).collect::<Vec<_>>()));
    assert_eq!(rows.iter().flat_map(|row| row.data.clone()).collect::<Vec<_>>(), chosen);
}
