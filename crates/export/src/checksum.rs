//! The checksum of files.

use twox_hash::XxHash3_128;

/// XXH3-128 of all bytes that are added.
#[derive(Default)]
pub struct Checksum(XxHash3_128);

impl Checksum {
    /// Takes the next bytes.
    pub fn add(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    /// The checksum so far, as 32 hex digits.
    pub fn hex(&self) -> String {
        format!("{:032x}", self.0.finish_128())
    }
}
