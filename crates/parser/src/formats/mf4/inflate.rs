//! Undoes the compression of one DZ block, and its transposition.

use flate2::{Decompress, FlushDecompress};
use libdeflater::{DecompressionError, Decompressor};

const TOO_LONG: &str = "a compressed block inflates to more than it states, and its records are lost";
const TOO_SHORT: &str = "a compressed block inflates to less than it states, and its records are lost";
const CORRUPT: &str = "a compressed block is corrupt, and its records are lost";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Zlib,
    /// Of which the end is missing.
    CutZlib,
    Zstd,
}

/// How a block is compressed.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub method: Method,
    /// The length of the rows that were transposed before compressing. Below 2 nothing was.
    pub columns: u32,
    pub packed_len: u32,
}

/// What one thread needs to inflate block after block.
#[derive(Default)]
pub(super) struct Inflater {
    decompressor: Decompressor,
    /// The block to inflate.
    pub packed: Vec<u8>,
    transposed: Vec<u8>,
}

impl Inflater {
    /// Makes `out` the `len` bytes that `packed` holds, or of a cut block as many as it still gives.
    pub fn inflate(&mut self, packing: Packing, len: usize, out: &mut Vec<u8>) -> Result<(), &'static str> {
        let is_transposed = packing.columns > 1;
        let target = if is_transposed { &mut self.transposed } else { &mut *out };
        resize(target, len);
        let written = match packing.method {
            Method::Zlib => {
                self.decompressor.zlib_decompress(&self.packed, target).map_err(|error| match error {
                    DecompressionError::InsufficientSpace => TOO_LONG,
                    DecompressionError::BadData => CORRUPT,
                })?
            }
            Method::Zstd => {
                zstd::bulk::decompress_to_buffer(&self.packed, &mut target[..]).map_err(|_| CORRUPT)?
            }
            Method::CutZlib => {
                let mut stream = Decompress::new(true);
                stream.decompress(&self.packed, target, FlushDecompress::None).map_err(|_| CORRUPT)?;
                stream.total_out() as usize
            }
        };
        if written < len && (packing.method != Method::CutZlib || is_transposed) {
            return Err(TOO_SHORT);
        }
        resize(out, written);
        if is_transposed {
            untranspose(&self.transposed, packing.columns as usize, out);
        }
        Ok(())
    }
}

/// Sets the length of a buffer whose content is about to be replaced, without the slack of a growing one.
pub(super) fn resize(buffer: &mut Vec<u8>, len: usize) {
    if len > buffer.capacity() {
        *buffer = vec![0; len];
    }
    buffer.resize(len, 0);
}

/// The side of the squares of bytes that are turned in registers.
const SIDE: usize = 8;
/// So many rows are finished together, while they are in the cache.
const BAND: usize = 256;

/// `transposed` has the first byte of every row, then the second, and so on. An incomplete last row is as it was.
fn untranspose(transposed: &[u8], columns: usize, out: &mut [u8]) {
    let rows = transposed.len() / columns;
    let whole = rows * columns;
    out[whole..].copy_from_slice(&transposed[whole..]);

    let rows_in_squares = if columns < SIDE { 0 } else { rows - rows % SIDE };
    for first_row in (0..rows_in_squares).step_by(BAND) {
        let band_rows = BAND.min(rows_in_squares - first_row);
        let band = &mut out[first_row * columns..][..band_rows * columns];
        // The last squares overlap those before them, so that no column is left over.
        for first_column in (0..columns).step_by(SIDE).map(|column| column.min(columns - SIDE)) {
            let sources: [&[[u8; SIDE]]; SIDE] = std::array::from_fn(|column| {
                &transposed[(first_column + column) * rows + first_row..].as_chunks().0[..band_rows / SIDE]
            });
            for square in 0..band_rows / SIDE {
                let words = turn(std::array::from_fn(|column| u64::from_le_bytes(sources[column][square])));
                for (row, word) in words.into_iter().enumerate() {
                    let at = (square * SIDE + row) * columns + first_column;
                    band[at..at + SIDE].copy_from_slice(&word.to_le_bytes());
                }
            }
        }
    }
    for row in rows_in_squares..rows {
        for column in 0..columns {
            out[row * columns + column] = transposed[column * rows + row];
        }
    }
}

/// Transposes eight words of eight bytes, by swapping single bytes, then pairs, then halves.
#[inline(always)]
fn turn(mut words: [u64; SIDE]) -> [u64; SIDE] {
    const STAGES: [(usize, u64, [usize; 4]); 3] = [
        (1, 0x00FF_00FF_00FF_00FF, [0, 2, 4, 6]),
        (2, 0x0000_FFFF_0000_FFFF, [0, 1, 4, 5]),
        (4, 0x0000_0000_FFFF_FFFF, [0, 1, 2, 3]),
    ];
    for (distance, mask, firsts) in STAGES {
        for first in firsts {
            let difference = (words[first] >> (8 * distance) ^ words[first + distance]) & mask;
            words[first] ^= difference << (8 * distance);
            words[first + distance] ^= difference;
        }
    }
    words
}
