//! What the fuzz targets check.

mod sources;

// Shared with the seeded test of random layouts.
#[path = "../../../crates/decode/tests/random_layouts/choices.rs"]
mod choices;
#[path = "../../../crates/decode/tests/random_layouts/layout.rs"]
mod layout;
#[path = "../../../crates/decode/tests/random_layouts/traffic.rs"]
mod traffic;

use std::sync::Once;

use canmill_parser::{Error, Kind, ReaderBuilder, Report};

pub use sources::{check_dbc, check_decoding, check_layout};

/// Reads `header` and `body` as one log, whole and in small chunks. Both readings must agree, and
/// every frame must be one that the rest of canmill can rely on.
pub fn check_log(header: &[u8], body: &[u8]) {
    use_own_thread();
    let log = [header, body].concat();
    assert_eq!(read(&log, 1 << 16), read(&log, 1 + body.len() % 97));
}

/// On the fuzzer's own thread, coverage is the same on every run.
fn use_own_thread() {
    static POOL: Once = Once::new();
    POOL.call_once(|| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .use_current_thread()
            .build_global()
            .expect("no pool yet")
    });
}

type Row = (i64, String, u32, canmill_parser::Flags, u8, Vec<u8>);

fn read(log: &[u8], chunk_size: usize) -> Result<(Vec<Row>, Report), String> {
    let mut rows = Vec::new();
    let report = ReaderBuilder::new().chunk_size(chunk_size).open(log).and_then(|reader| {
        reader.for_each(|batch| {
            for frame in batch.frames() {
                let (channel, payload) =
                    (&batch.channels()[usize::from(frame.channel)], batch.payload(frame));
                assert!(frame.id < 1 << 29 && frame.dlc < 16 && payload.len() <= 64, "{frame:?}");
                assert!(frame.kind() != Kind::Remote || payload.is_empty(), "{frame:?}");
                rows.push((frame.time, channel.clone(), frame.id, frame.flags, frame.dlc, payload.to_vec()));
            }
            Ok::<_, Error>(())
        })
    });
    Ok((rows, report.map_err(|error| error.to_string())?))
}
