//! The lengths that each ID has had, which tell whether a last line is whole.

use canmill_frame::{Flags, Frame, MAX_CLASSIC_LEN};

use super::line::Ending;

/// Room for the IDs of a busy vehicle. An ID that loses its slot is merely unknown again.
const SLOTS: usize = 4096;
/// 2^64 divided by the golden ratio, which spreads keys evenly.
const HASH_FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;

/// What has been seen of one ID on one channel.
#[derive(Clone, Copy, Default)]
struct Slot {
    /// Zero in an unused slot, which no frame's key is.
    key: u64,
    /// A bit for each DLC.
    dlcs: u16,
    /// The ID has come more than once.
    is_repeated: bool,
}

pub(crate) struct Lengths(Box<[Slot; SLOTS]>);

impl Lengths {
    pub fn new() -> Self {
        Self(Box::new([Slot::default(); SLOTS]))
    }

    #[inline]
    pub fn see(&mut self, frame: &Frame) {
        let key = key(frame);
        let slot = &mut self.0[index(key)];
        let is_repeated = slot.key == key;
        // Nearly every frame is like the last of its ID, and then nothing is written.
        if is_repeated && slot.is_repeated && slot.dlcs & 1 << frame.dlc != 0 {
            return;
        }
        let earlier_dlcs = if is_repeated { slot.dlcs } else { 0 };
        *slot = Slot { key, dlcs: earlier_dlcs | 1 << frame.dlc, is_repeated };
    }

    /// Whether a frame whose line has no end is as long as it was sent.
    pub fn is_whole(&self, frame: &Frame, ending: Ending) -> bool {
        let key = key(frame);
        let slot = Some(self.0[index(key)]).filter(|slot| slot.key == key).unwrap_or_default();
        let highest_dlc = slot.dlcs.checked_ilog2();
        let has_been_longer = highest_dlc.is_some_and(|highest| highest > frame.dlc.into());
        if ending == Ending::Cut {
            // The writer was interrupted, so the frame must be as long as its ID has ever been, or be full.
            let is_full = usize::from(frame.dlc) == MAX_CLASSIC_LEN && !frame.flags.has(Flags::FD);
            if highest_dlc.is_some() { !has_been_longer } else { is_full }
        } else {
            // Editors leave off the last line end, so only a break with a fixed length speaks against it.
            let has_fixed_length = slot.is_repeated && slot.dlcs.is_power_of_two();
            !(has_fixed_length && has_been_longer)
        }
    }
}

/// The frame's kind, channel and ID. The kind is inverted, so that no key is zero.
#[inline]
fn key(frame: &Frame) -> u64 {
    let kind = frame.flags.bits() & (Flags::EXTENDED | Flags::REMOTE | Flags::ERROR).bits();
    u64::from(!kind) << 40 | u64::from(frame.channel) << 32 | u64::from(frame.id)
}

#[inline]
fn index(key: u64) -> usize {
    (key.wrapping_mul(HASH_FACTOR) >> (u64::BITS - SLOTS.ilog2())) as usize
}
