//! The stage before routing, with a small transport of the test's own.

use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{Int32Type, TimestampNanosecondType};
use canmill_decode::{Decoder, Options, Outcome, Reassembler, Reassembly, Setup, Source, Transport};
use canmill_frame::{Batch, Flags, Frame};
use canmill_layout::{CanId, Database};

const CARRIER: u32 = 0x10;
const LONG: u32 = 0x20;
/// The first byte of a frame on the carrier's ID.
const SINGLE: u8 = 0;
const MORE: u8 = 1;
const LAST: u8 = 2;

const DBC: &str = r#"
BO_ 16 Short: 2 X
 SG_ Value : 8|8@1+ (1,0) [0|0] "" X
BO_ 32 Long: 1000 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Middle : 2392|16@1+ (1,0) [0|0] "" X
 SG_ Last : 7992|8@1+ (1,0) [0|0] "" X
"#;

#[derive(Default)]
struct Chain {
    start: Option<i64>,
    bytes: Vec<u8>,
}

impl Transport for Chain {
    fn longest_message(&self) -> usize {
        1785
    }

    fn carries(&self, _: &str, id: CanId) -> bool {
        id.number() == CARRIER
    }

    fn reassembler(&self) -> Box<dyn Reassembler> {
        Box::new(Self::default())
    }
}

impl Reassembler for Chain {
    fn take(&mut self, time: i64, _: CanId, payload: &[u8]) -> Reassembly<'_> {
        if payload[0] == SINGLE {
            return Reassembly::Single;
        }
        if self.start.is_none() {
            self.bytes.clear();
        }
        let time = *self.start.get_or_insert(time);
        self.bytes.extend(&payload[1..]);
        if payload[0] == MORE {
            return Reassembly::Fragment;
        }
        self.start = None;
        Reassembly::Complete { time, id: CanId::on_wire(LONG, false), payload: &self.bytes }
    }
}

/// The frames of a message whose byte `n` is `n + seed`.
fn fragments(len: usize, seed: usize) -> Vec<Vec<u8>> {
    let bytes: Vec<u8> = (0..len).map(|n| (n + seed) as u8).collect();
    let mut frames: Vec<Vec<u8>> = bytes.chunks(7).map(|chunk| [&[MORE], chunk].concat()).collect();
    frames.last_mut().expect("a frame")[0] = LAST;
    frames
}

/// Decodes frames, each given with its channel. A frame's time is its number.
fn decode(frames: &[(u8, Vec<u8>)]) -> (Vec<(String, RecordBatch)>, Outcome) {
    let (layout, _) = Database::parse(DBC.as_bytes()).expect("a valid file").into_layout();
    let source = Source::Dbc { name: "bus".into(), layout, channels: Vec::new() };
    let options = Options { transports: vec![Arc::new(Chain::default())], ..Options::default() };
    let setup = Setup::new(vec![source], options).expect("one source");
    let mut batch = Batch::new(vec!["can0".into(), "can1".into()]);
    for (time, (channel, payload)) in (0..).zip(frames) {
        batch.push(Frame::new(time, *channel, CARRIER, Flags::NONE, payload.len() as u8), payload);
    }
    let mut decoder = Decoder::new(&setup);
    assert!(decoder.push(&batch).expect("few IDs").is_empty());
    let (chunks, outcome) = decoder.finish();
    let tables = chunks.iter().map(|chunk| (chunk.table().to_owned(), chunk.to_batch().expect("columns")));
    (tables.collect(), outcome)
}

fn column(tables: &[(String, RecordBatch)], table: &str, name: &str) -> Vec<Option<i32>> {
    let (_, batch) = tables.iter().find(|(own, _)| own == table).expect("the table");
    batch[name].as_primitive::<Int32Type>().iter().collect()
}

#[test]
fn a_long_message_is_one_row_with_nulls_beyond_its_end() {
    let lengths = [1000, 999, 301, 300, 255, 9, 1785];
    let frames: Vec<_> = lengths.iter().flat_map(|&len| fragments(len, 5)).map(|frame| (0, frame)).collect();
    let (tables, outcome) = decode(&frames);

    // Bytes 299 and 300, and byte 999.
    let middle = Some(48 + 49 * 256);
    let last = Some(1004 % 256);
    assert_eq!(column(&tables, "Long", "First"), [Some(5); 7]);
    assert_eq!(column(&tables, "Long", "Middle"), [middle, middle, middle, None, None, None, middle]);
    assert_eq!(column(&tables, "Long", "Last"), [last, None, None, None, None, None, last]);
    assert!(tables.iter().all(|(table, _)| table != "Short"), "a fragment is decoded as a message");
    assert_eq!(outcome.frames.decoded, frames.len() as u64);
    assert_eq!(outcome.frames.short, 5);
}

#[test]
fn channels_keep_their_own_fragments_and_single_frames_pass() {
    let pairs = fragments(1000, 1).into_iter().zip(fragments(1000, 2));
    let mut frames: Vec<_> = pairs.flat_map(|(first, second)| [(0, first), (1, second)]).collect();
    frames.insert(10, (0, vec![SINGLE, 77]));
    frames.insert(20, (0, vec![SINGLE, 78]));
    let (tables, _) = decode(&frames);

    assert_eq!(column(&tables, "Short", "Value"), [Some(77), Some(78)]);
    assert_eq!(column(&tables, "Long", "Last"), [Some(1000 % 256), Some(1001 % 256)]);
    let (_, long) = tables.iter().find(|(table, _)| table == "Long").expect("the table");
    assert_eq!(long["timestamp"].as_primitive::<TimestampNanosecondType>().values(), &[0, 1]);
}
