//! A signal that is read from every frame or row, with all that can be worked out beforehand.

use canmill_layout::{Feed, Layout};

use crate::message::CLASSIC_BYTES;
use crate::table::BitField;

#[derive(Clone, Copy)]
pub struct Field {
    pub feed: Feed,
    /// The highest raw value.
    pub mask: u64,
    /// Where it lies in the first 8 bytes. `None` for a signal that is split or multiplexed, or lies further on.
    bits: Option<BitField>,
    /// The length of the shortest payload that holds those bits.
    end: usize,
}

impl Field {
    pub fn new(layout: &Layout, feed: Feed) -> Self {
        let signal = layout.signal(feed);
        let bits = BitField::of(signal, &(0..CLASSIC_BYTES)).filter(|_| signal.when.is_none());
        Self { feed, mask: signal.mask(), bits, end: signal.bits.end() }
    }

    /// The raw value in a payload of `len` bytes that starts with `head`, unless that lacks the signal.
    /// The whole `payload` is only asked for if it is needed.
    #[inline(always)]
    pub fn read<'a>(
        &self,
        layout: &Layout,
        head: [u8; CLASSIC_BYTES],
        len: u8,
        payload: impl FnOnce() -> &'a [u8],
    ) -> Option<u64> {
        let Some(bits) = self.bits else { return self.read_by_layout(layout, payload()) };
        (usize::from(len) >= self.end).then_some(bits.read_word(head))
    }

    #[cold]
    fn read_by_layout(&self, layout: &Layout, payload: &[u8]) -> Option<u64> {
        layout.frames[self.feed.frame].read(self.feed.signal, payload)
    }
}

#[cfg(test)]
mod tests {
    use canmill_layout::{Bits, ByteOrder};

    use super::*;
    use crate::message::word;

    #[test]
    fn a_field_reads_what_its_layout_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut layout = crate::builtin::find("correvit-s").expect("a built-in model").clone();
        let feed = Feed { kind: 0, part: 0, frame: 0, signal: 0 };
        for _ in 0..5000 {
            let order = if random.bool() { ByteOrder::Little } else { ByteOrder::Big };
            let bits =
                Bits { byte: random.usize(..9), shift: random.u32(..8), len: random.u32(1..=64), order };
            layout.frames[0].signals[0].bits = bits;
            let payload: Vec<u8> = (0..random.usize(..14)).map(|_| random.u8(..)).collect();
            let head = word(&payload).to_le_bytes();
            let read = Field::new(&layout, feed).read(&layout, head, payload.len() as u8, || &payload);
            assert_eq!(read, layout.frames[0].read(0, &payload), "{bits:?} in {payload:?}");
        }
    }
}
