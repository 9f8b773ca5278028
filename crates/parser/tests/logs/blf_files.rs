//! Builds BLF files, field by field.

use std::io::Write;

pub const STORED: u8 = 0;
pub const ZLIB: u8 = 2;

/// `len` zeros, with each field at its offset.
pub fn fields(len: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![0; len];
    for (at, field) in fields {
        bytes[*at..at + field.len()].copy_from_slice(field);
    }
    bytes
}

/// A file that starts at [`crate::T`] and whose header gives its size.
pub fn file(body: &[u8]) -> Vec<u8> {
    let start = [2023, 11, 2, 14, 22, 13, 20, 0].map(u16::to_le_bytes);
    let size = (144 + body.len() as u64).to_le_bytes();
    [&fields(144, &[(0, b"LOGG\x90"), (16, &size), (40, start.as_flattened())]), body].concat()
}

/// An object with the first header version and a time in nanoseconds, without padding.
pub fn object(kind: u8, time: i64, body: &[u8]) -> Vec<u8> {
    let size = (32 + body.len() as u32).to_le_bytes();
    let header =
        [(0, &b"LOBJ\x20\0\x01"[..]), (8, &size), (12, &[kind]), (16, &[2]), (24, &time.to_le_bytes())];
    [&fields(32, &header), body].concat()
}

/// A CAN_MESSAGE received on channel 1.
pub fn message(time: i64, id: u32, data: &[u8]) -> Vec<u8> {
    object(1, time, &fields(16, &[(0, &[1, 0, 0, data.len() as u8]), (4, &id.to_le_bytes()), (8, data)]))
}

/// Messages with these IDs.
pub fn messages(ids: impl IntoIterator<Item = u32>) -> Vec<u8> {
    ids.into_iter().flat_map(|id| message(0, id, &[0xEE; 8])).collect()
}

/// A container, padded as Vector pads it.
pub fn container(method: u8, objects: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(objects).expect("a Vec takes everything");
    let zlib = encoder.finish().expect("a Vec takes everything");
    let body = if method == STORED { objects } else { &zlib };
    let [size, inflated] = [32 + body.len(), objects.len()].map(|size| (size as u32).to_le_bytes());
    let header =
        fields(32, &[(0, b"LOBJ\x10\0\x01"), (8, &size), (12, &[10]), (16, &[method]), (24, &inflated)]);
    [&header, body, &[0; 3][..body.len() % 4]].concat()
}

/// Containers of `len` bytes each, cut without regard to the objects.
pub fn containers(method: u8, objects: &[u8], len: usize) -> Vec<u8> {
    objects.chunks(len).flat_map(|part| container(method, part)).collect()
}

/// `bytes` with another size in the object header at `at`.
pub fn with_size(mut bytes: Vec<u8>, at: usize, size: u32) -> Vec<u8> {
    bytes[at + 8..at + 12].copy_from_slice(&size.to_le_bytes());
    bytes
}
