//! The tuned path for a bus that only databases describe. It does what [`Decoder::route`] would.

use canmill_frame::{Flags, Frame};

use super::overlap::ChannelNumbers;
use super::route::id_of;
use super::state::Decoder;
use crate::router::{Route, Tapping};

impl Decoder<'_> {
    /// Takes the first frames for as long as each is a whole row of 8 bytes or nobody's, and returns their number.
    /// There must be no detector, which would want the latter.
    #[inline(never)]
    pub(super) fn route_plain(&mut self, frames: &[Frame], channels: &ChannelNumbers) -> usize {
        let router = &mut self.router;
        let tables = &mut self.messages.tables[..];
        let mut take = |frame: &Frame| {
            if frame.flags.has(Flags::ERROR | Flags::REMOTE) {
                return None;
            }
            let channel = channels[usize::from(frame.channel)];
            let slot = router.find(channel, id_of(frame))?;
            let slot = &mut router.slots[slot];
            match (slot.tapping, &slot.route) {
                (Tapping::None, &Route::Message(table)) => {
                    tables[table].try_push_word(frame, channel).then_some(())?
                }
                (Tapping::None, Route::Unclaimed) => slot.unmatched += 1,
                _ => return None,
            }
            Some(())
        };
        let taken = frames.iter().position(|frame| take(frame).is_none()).unwrap_or(frames.len());
        self.counts.read += taken as u64;
        taken
    }
}
