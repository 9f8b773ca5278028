//! Decodes random frames at a source's IDs, and checks what must hold for any layout.

use arrow::array::{Array, AsArray};
use arrow::compute::take;
use canmill_decode::{Chunk, Decoder, Options, Setup, Source};
use canmill_frame::{Batch, Flags, Frame};
use canmill_layout::Binding;

use super::choices::Choices;

/// More than a device reads ahead, or needs to learn its period.
const MAX_FRAMES: usize = 400;
const MILLISECOND: i64 = 1_000_000;
/// The usual time between two frames is 10 ms. These are bursts, dropouts and steps back, in nanoseconds.
const ODD_STEPS: [i64; 8] =
    [0, 1, 100_000, 1000 * MILLISECOND, 100_000 * MILLISECOND, -10 * MILLISECOND, 1 << 62, -(1 << 62)];
/// The payload's length for each DLC.
const LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

/// Returns the number of rows in the source's tables.
pub fn decode(source: Source, bindings: &[Binding], choices: &mut Choices) -> usize {
    let options =
        Options { labels: choices.one_in(2), microseconds: choices.one_in(4), ..Options::default() };
    let batch = frames(&source, bindings, choices);
    let setup = Setup::new(vec![source], options).expect("one source has no rival");
    let mut decoder = Decoder::new(&setup);
    let mut chunks = decoder.push(&batch).expect("a few IDs");
    let (last, outcome) = decoder.finish();
    chunks.extend(last);
    chunks.iter().for_each(check_columns);

    let counts = outcome.frames;
    assert_eq!(counts.read, batch.frames().len() as u64);
    assert_eq!(counts.read, counts.decoded + counts.unmatched + counts.remote);
    let rows = chunks.iter().filter(|chunk| chunk.source().is_some()).map(Chunk::rows).sum();
    assert!(rows as u64 <= counts.decoded, "{rows} rows of {} frames", counts.decoded);
    rows
}

/// Parquet and CSV are written from a column's compact form, and Arrow from the plain one.
fn check_columns(chunk: &Chunk) {
    let batch = chunk.to_batch().expect("columns that fit the schema");
    for (index, plain) in batch.columns().iter().enumerate() {
        let mut compact = chunk.column(index, true);
        if compact.data_type() != plain.data_type() {
            let coded = compact.as_any_dictionary();
            compact = take(coded.values(), coded.keys(), None).expect("keys in range");
        }
        assert_eq!(&compact, plain, "{}", chunk.schema().field(index).name());
    }
}

/// The frames come mostly in turn, on time and whole, so that rows and counters get somewhere.
fn frames(source: &Source, bindings: &[Binding], choices: &mut Choices) -> Batch {
    let mut batch = Batch::new(vec!["can0".into(), "can1".into()]);
    let timed = !choices.one_in(16);
    let mut time: i64 = 0;
    let mut payloads = vec![[0u8; 64]; bindings.len()];
    for turn in (0..bindings.len()).cycle().take(MAX_FRAMES) {
        if choices.is_used_up() {
            break;
        }
        let index = if choices.one_in(8) { choices.below(bindings.len().min(256)) } else { turn };
        let Binding { id, frame, .. } = bindings[index];
        let whole = source.layout().frames[frame].length;
        let whole_dlc = LENGTHS.iter().position(|&length| length >= whole).unwrap_or(LENGTHS.len() - 1);
        let dlc = if choices.one_in(8) { choices.below(LENGTHS.len()) } else { whole_dlc };
        let payload = &mut payloads[index][..LENGTHS[dlc]];
        change(payload, choices);

        let step = if choices.one_in(8) { choices.pick(&ODD_STEPS) } else { 10 * MILLISECOND };
        time = time.saturating_add(step).max(Frame::NO_TIME + 1);
        let channel = u8::from(choices.one_in(16));
        let mut flags = if id.is_extended() { Flags::EXTENDED } else { Flags::NONE };
        let remote = choices.one_in(32);
        if remote {
            flags = flags | Flags::REMOTE;
        }
        let frame =
            Frame::new(if timed { time } else { Frame::NO_TIME }, channel, id.number(), flags, dlc as u8);
        batch.push(frame, if remote { &[] } else { payload });
    }
    batch
}

/// Makes a frame's next payload from its last.
fn change(payload: &mut [u8], choices: &mut Choices) {
    match choices.below(8) {
        0 => {}
        1 => payload.fill(choices.pick(&[0, 1, 2, 0x7F, 0x80, 0xFF])),
        2 => payload.iter_mut().take(16).for_each(|byte| *byte = choices.byte()),
        _ => payload.iter_mut().for_each(|byte| *byte = byte.wrapping_add(1)),
    }
}
