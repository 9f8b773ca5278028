//! What the fuzz targets of DBC and layout files check.

use canmill_decode::{Decoder, Options, Setup, Source};
use canmill_export::{DbcDevice, write_dbc};
use canmill_layout::{Binding, Device, Layout, text};
use canmill_parser::{Batch, Flags, Frame};

/// A DBC file that loads must also decode.
pub fn check_dbc(file: &[u8]) {
    let Ok((layout, _)) = Layout::from_dbc(&text::decode(file)) else { return };
    let bindings = layout.bind(&[]);
    decode(Source::Dbc { name: "bus".into(), layout, channels: Vec::new() }, &bindings, file);
}

/// A layout that loads must make a device that decodes, and a DBC file that loads with no warning.
pub fn check_layout(file: &[u8]) {
    let Ok(layout) = Layout::from_toml(&text::decode(file)) else { return };
    let Ok(device) = Device::new("device", &layout, &[]) else { return };
    let bindings = device.bindings();
    let entry = DbcDevice { device: &device, bindings: bindings.clone(), note: String::new() };
    let written = text::decode(&write_dbc("device", &[entry], None));
    let (read, warnings) = Layout::from_dbc(&written).unwrap_or_else(|error| panic!("{error}\n{written}"));
    assert!(warnings.is_empty() && read.frames.len() == bindings.len(), "{warnings:?}\n{written}");
    decode(Source::Device(device), &bindings, file);
}

/// Decodes a few rounds of every frame, whole and short, with payloads drawn from the file's own bytes.
fn decode(source: Source, bindings: &[Binding], file: &[u8]) {
    crate::use_own_thread();
    let options = Options { labels: file.len().is_multiple_of(2), ..Options::default() };
    let setup = Setup::new(vec![source], options).expect("one source has no rival");
    let mut batch = Batch::new(vec!["can0".into()]);
    for (round, (dlc, length)) in [(15, 64), (8, 8), (8, 8), (8, 8), (1, 1), (0, 0)].into_iter().enumerate() {
        let bytes = file.iter().cycle().skip(round).take(length);
        let payload: Vec<u8> = bytes.map(|byte| [*byte, 0, 0xFF, byte & 3][round % 4]).collect();
        for Binding { id, .. } in bindings.iter().take(16) {
            let flags = if id.is_extended() { Flags::EXTENDED } else { Flags::NONE };
            let time = (round * round) as i64 * 10_000_000;
            batch.push(Frame::new(time, 0, id.number(), flags, dlc), &payload);
        }
    }
    let mut decoder = Decoder::new(&setup);
    let mut chunks = decoder.push(&batch).expect("a few IDs");
    let (last, outcome) = decoder.finish();
    chunks.extend(last);
    for chunk in chunks {
        chunk.to_batch().expect("columns that fit the schema");
    }
    assert_eq!(outcome.frames.read, outcome.frames.decoded + outcome.frames.unmatched);
}
