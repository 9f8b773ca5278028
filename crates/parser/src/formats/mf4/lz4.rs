//! Undoes LZ4, in the frame format that MDF 4.3 uses. Its optional checksums are not checked.

use crate::fields::Fields;

const MAGIC: u32 = 0x184D_2204;
/// Of a frame's flags: each block ends in a checksum; the header has the content's size; it names a dictionary.
const BLOCK_CHECKSUMS: u8 = 0x10;
const CONTENT_SIZE: u8 = 0x08;
const DICTIONARY: u8 = 0x01;
/// In a block's length: its bytes are stored as they are.
const STORED: u32 = 1 << 31;
/// A length of four bits that goes on in the next bytes.
const LONG: u8 = 15;
const MIN_MATCH: usize = 4;

/// Writes what `packed` holds to the start of `out`, and returns its length. `None` if it is corrupt or too long.
pub(super) fn decompress(packed: &[u8], out: &mut [u8]) -> Option<usize> {
    let mut fields = Fields(packed);
    let magic = fields.u32()?;
    let flags = fields.u8()?;
    let _largest_block = fields.u8()?;
    if magic != MAGIC || flags & DICTIONARY != 0 {
        return None;
    }
    if flags & CONTENT_SIZE != 0 {
        fields.u64()?;
    }
    let _header_checksum = fields.u8()?;

    let mut output = Output { bytes: out, len: 0 };
    while let head @ 1.. = fields.u32()? {
        let block = fields.0.split_off(..(head & !STORED) as usize)?;
        if head & STORED != 0 { output.append(block) } else { output.unpack(block) }?;
        if flags & BLOCK_CHECKSUMS != 0 {
            fields.u32()?;
        }
    }
    Some(output.len)
}

struct Output<'a> {
    bytes: &'a mut [u8],
    /// How many of them have been written.
    len: usize,
}

impl Output<'_> {
    fn append(&mut self, bytes: &[u8]) -> Option<()> {
        self.bytes[self.len..].get_mut(..bytes.len())?.copy_from_slice(bytes);
        self.len += bytes.len();
        Some(())
    }

    /// A block has literal bytes and repeats of earlier ones by turns, and ends with literal ones.
    fn unpack(&mut self, block: &[u8]) -> Option<()> {
        let mut fields = Fields(block);
        loop {
            let token = fields.u8()?;
            let literal_len = length(token >> 4, &mut fields)?;
            self.append(fields.0.split_off(..literal_len)?)?;
            if fields.0.is_empty() {
                return Some(());
            }
            let distance = fields.u16().filter(|&distance| distance > 0)?;
            self.repeat(distance.into(), MIN_MATCH + length(token & LONG, &mut fields)?)?;
        }
    }

    /// A repeat may be longer than its distance, and then repeats itself.
    fn repeat(&mut self, distance: usize, len: usize) -> Option<()> {
        let start = self.len.checked_sub(distance)?;
        let end = self.len.checked_add(len).filter(|&end| end <= self.bytes.len())?;
        while self.len < end {
            let step = (self.len - start).min(end - self.len);
            self.bytes.copy_within(start..start + step, self.len);
            self.len += step;
        }
        Some(())
    }
}

fn length(first: u8, fields: &mut Fields<'_>) -> Option<usize> {
    let mut len = usize::from(first);
    let mut goes_on = first == LONG;
    while goes_on {
        let more = fields.u8()?;
        len += usize::from(more);
        goes_on = more == u8::MAX;
    }
    Some(len)
}
