//! Cuts and spoils each format at random places.

use std::ops::Range;

use canmill_parser::Flags;
use fastrand::Rng;

use crate::blf_files::{STORED, ZLIB, container, file, message};
use crate::*;

/// A log, its frames, and the bytes that each frame depends on.
pub struct Sample {
    pub name: &'static str,
    pub bytes: Vec<u8>,
    pub rows: Vec<Row>,
    spans: Vec<Range<usize>>,
}

impl Sample {
    /// `count` random frames in every format.
    pub fn all(rng: &mut Rng, count: i64) -> [Self; 6] {
        // Each ID has its length, and comes twice at the start.
        let rows = (0..count).map(|n| {
            let id = if n < 8 { 1 + n as u32 % 4 } else { rng.u32(1..5) };
            let data: Vec<_> = (0..2 * id).map(|_| rng.u8(1..)).collect();
            row(T + n * MILLI, "1", id, Flags::RX, data.len() as u8, &data)
        });
        let rows: Vec<_> = rows.collect();
        let plain: Vec<_> = rows.iter().map(|row| Row { flags: Flags::NONE, ..row.clone() }).collect();
        let hex = |row: &Row, gap| row.data.iter().map(|byte| format!("{gap}{byte:02X}")).collect::<String>();
        let time = |time: i64| format!("{:4}.{:06}", time / SECOND, time % SECOND / 1000);
        [
            Self::text("log", "", &plain, |row| {
                format!("({}) 1 {:03X}#{}", time(row.time), row.id, hex(row, ""))
            }),
            Self::text("screen", "", &plain, |row| {
                format!(" ({})  1  {:03X}  [{}] {}", time(row.time), row.id, row.dlc, hex(row, " "))
            }),
            Self::text("asc", "date Tue Nov 14 22:13:20 2023\nbase hex\n", &rows, |row| {
                format!("{} 1  {:X}  Rx   d {}{}", time(row.time - T), row.id, row.dlc, hex(row, " "))
            }),
            Self::blf("bare", None, &rows),
            Self::blf("stored", Some(STORED), &rows),
            Self::blf("zlib", Some(ZLIB), &rows),
        ]
    }

    fn text(name: &'static str, header: &str, rows: &[Row], line: impl Fn(&Row) -> String) -> Self {
        let (mut text, mut spans) = (header.to_owned(), Vec::new());
        for row in rows {
            let start = text.len().saturating_sub(1);
            text += &(line(row) + "\n");
            spans.push(start..text.len());
        }
        Self { name, bytes: text.into_bytes(), rows: rows.to_vec(), spans }
    }

    fn blf(name: &'static str, method: Option<u8>, rows: &[Row]) -> Self {
        const LEN: usize = 250;
        let objects: Vec<_> = rows.iter().flat_map(|row| message(row.time - T, row.id, &row.data)).collect();
        let (mut body, mut starts) = (Vec::new(), vec![144]);
        for part in objects.chunks(LEN) {
            body.extend(method.map_or(part.to_vec(), |method| container(method, part)));
            starts.push(144 + body.len());
        }
        let span = |index: usize| {
            let (first, last) = (48 * index, 48 * index + 47);
            let place = |at: usize| starts[at / LEN] + 32 + at % LEN;
            match method {
                None => 144 + first..145 + last,
                // An object across a border depends on the first container's size, which the next one proves.
                Some(STORED) if first / LEN == last / LEN => place(first)..place(last) + 1,
                _ => starts[first / LEN]..starts[last / LEN + 1],
            }
        };
        Self { name, bytes: file(&body), rows: rows.to_vec(), spans: (0..rows.len()).map(span).collect() }
    }

    /// A place after the frames that teach each ID's length.
    fn place(&self, rng: &mut Rng) -> usize {
        rng.usize(self.spans[8].end..self.bytes.len() - 8)
    }

    /// The frames that `harm` does not touch.
    fn untouched(&self, harm: Range<usize>) -> impl Iterator<Item = &Row> {
        let spans = self.spans.iter();
        self.rows
            .iter()
            .zip(spans)
            .filter(move |(_, span)| span.end <= harm.start || span.start >= harm.end)
            .map(|(row, _)| row)
    }
}

fn in_order<'a>(mut part: impl Iterator<Item = &'a Row>, whole: &[Row]) -> bool {
    let mut whole = whole.iter();
    part.all(|row| whole.any(|other| other == row))
}

/// Calls `check` with many samples of each format, and a label for failures.
fn for_samples(mut check: impl FnMut(&Sample, &mut Rng, &str)) {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        for sample in Sample::all(&mut rng, 30) {
            check(&sample, &mut rng, &format!("{} with seed {seed}", sample.name));
        }
    }
}

#[test]
fn a_cut_keeps_all_before_and_invents_nothing() {
    for_samples(|sample, rng, label| {
        // A finished BLF header vouches for the last object.
        let cut = sample.place(rng).min(sample.bytes.len() - 56);
        let filler = if rng.bool() { 0 } else { 0xFF };
        let padding = vec![filler; if rng.bool() { 0 } else { rng.usize(64..600) }];
        let (rows, report) = read([&sample.bytes[..cut], &padding].concat());
        assert!(
            sample.rows.starts_with(&rows),
            "{label}, cut at {cut} + {}: {:?}",
            padding.len(),
            rows.last()
        );
        assert!(rows.len() >= sample.untouched(cut..usize::MAX).count(), "{label}");
        // Only a cut between two lines of text leaves no trace.
        let line = sample.bytes[..cut].rsplit(|&byte| byte == b'\n').next().unwrap();
        let is_text = !sample.bytes.starts_with(b"LOGG");
        let is_traceless =
            is_text && padding.is_empty() && (line.trim_ascii().is_empty() || sample.bytes[cut] == b'\n');
        assert_eq!(report.damaged, u64::from(!is_traceless), "{label}: {report:?}");
    });
}

/// The tail is longer than a line may be.
#[test]
fn a_long_tail_of_erased_flash_is_one_piece_of_damage() {
    for sample in Sample::all(&mut Rng::with_seed(1), 30) {
        let (rows, report) = read([&sample.bytes[..], &vec![0xFF; 2 << 20]].concat());
        assert_eq!((rows, report.damaged), (sample.rows, 1), "{}", sample.name);
        assert!(report.warnings[0].contains("erased flash"), "{}: {report:?}", sample.name);
    }
}

#[test]
fn the_same_holds_in_utf16_and_reading_goes_on_after_it() {
    let line = "(1700000000.000000) can0 123#1122334455667788\n";
    let utf16: Vec<u8> = line.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for text in [line.as_bytes(), &utf16] {
        let (rows, report) = read([text, &vec![0xFF; 2 << 20], text, text].concat());
        assert_eq!((rows, report.damaged), (clean(line.repeat(3)), 1));
    }
}

#[test]
fn spoilt_bytes_cost_only_the_frames_that_they_touch() {
    for_samples(|sample, rng, label| {
        let start = sample.place(rng);
        let harm = start..sample.bytes.len().min(start + rng.usize(1..120));
        let mut bytes = sample.bytes.clone();
        let zeros = rng.bool();
        bytes[harm.clone()].fill_with(|| if zeros { 0 } else { rng.u8(..) });
        let (rows, report) = read(&bytes);
        assert!(in_order(sample.untouched(harm.clone()), &rows), "{label}, {harm:?}: {report:?}");
        assert!(
            rows.len() == sample.rows.len() || report.damaged > 0,
            "{label}: {}",
            bytes[harm.clone()].escape_ascii()
        );
        // Only zlib has a checksum, and only in text can a zero never be data.
        // A zero in place of a container's method takes the checksum away.
        let is_checked = !zeros || !sample.spans.iter().any(|span| harm.contains(&(span.start + 16)));
        if (sample.name == "zlib" && is_checked) || (zeros && !sample.bytes.starts_with(b"LOGG")) {
            assert!(in_order(rows.iter(), &sample.rows), "{label}, {harm:?}: {report:?}");
        }
    });
}

#[test]
fn missing_bytes_cost_only_the_frames_that_they_touch() {
    for_samples(|sample, rng, label| {
        let start = sample.place(rng);
        let harm = start..sample.bytes.len().min(start + rng.usize(1..120));
        let (rows, report) = read([&sample.bytes[..harm.start], &sample.bytes[harm.end..]].concat());
        assert!(in_order(sample.untouched(harm.clone()), &rows), "{label}, {harm:?}: {report:?}");
    });
}
