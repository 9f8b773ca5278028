//! Undoes the compression of one DZ block, and its transposition.

use std::ops::{BitOr, Shl};

use flate2::{Decompress, FlushDecompress};
use libdeflater::{DecompressionError, Decompressor};

use super::lz4;

const TOO_LONG: &str = "a compressed block inflates to more than it states, and its records are lost";
const TOO_SHORT: &str = "a compressed block inflates to less than it states, and its records are lost";
const CORRUPT: &str = "a compressed block is corrupt, and its records are lost";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Zlib,
    /// Of which the end is missing.
    CutZlib,
    Zstd,
    Lz4,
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
            Method::Lz4 => lz4::decompress(&self.packed, target).ok_or(CORRUPT)?,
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

/// So many columns are put together at a time, for so many rows.
const STRIP: usize = 8;
const BAND: usize = 256;

/// `transposed` has the first byte of every row, then the second, and so on. An incomplete last row is as it was.
fn untranspose(transposed: &[u8], columns: usize, out: &mut [u8]) {
    let rows = transposed.len() / columns;
    let whole = rows * columns;
    out[whole..].copy_from_slice(&transposed[whole..]);

    let rows_in_bands = if columns < STRIP { 0 } else { rows - rows % BAND };
    let mut pairs = [[0u16; BAND]; STRIP / 2];
    let mut halves = [[0u32; BAND]; STRIP / 4];
    let mut strip = [0u64; BAND];
    for first_row in (0..rows_in_bands).step_by(BAND) {
        let band = &mut out[first_row * columns..][..BAND * columns];
        // The last strip overlaps the one before it, so that no column is left over.
        for first_column in (0..columns).step_by(STRIP).map(|column| column.min(columns - STRIP)) {
            let column = |index: usize| &transposed[(first_column + index) * rows + first_row..][..BAND];
            for (index, pair) in pairs.iter_mut().enumerate() {
                join(column(2 * index), column(2 * index + 1), pair);
            }
            join(&pairs[0], &pairs[1], &mut halves[0]);
            join(&pairs[2], &pairs[3], &mut halves[1]);
            join(&halves[0], &halves[1], &mut strip);
            for (row, word) in band.chunks_exact_mut(columns).zip(&strip) {
                row[first_column..][..STRIP].copy_from_slice(&word.to_le_bytes());
            }
        }
    }
    for row in rows_in_bands..rows {
        for column in 0..columns {
            out[row * columns + column] = transposed[column * rows + row];
        }
    }
}

/// Makes numbers of twice the width from their low and high halves. The compiler does many at once.
#[inline(always)]
fn join<Half: Copy, Whole>(low: &[Half], high: &[Half], out: &mut [Whole; BAND])
where
    Whole: From<Half> + Shl<usize, Output = Whole> + BitOr<Output = Whole>,
{
    for ((whole, &low), &high) in out.iter_mut().zip(low).zip(high) {
        *whole = Whole::from(low) | Whole::from(high) << (8 * size_of::<Half>());
    }
}
