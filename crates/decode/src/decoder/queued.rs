//! The tuned path for the frames of devices. It does what [`Decoder::route`] would.

use canmill_frame::{Flags, Frame};

use super::overlap::ChannelNumbers;
use super::route::id_of;
use super::state::Decoder;
use crate::message::Stamp;
use crate::router::{Claim, IdSlot, Route, Taker, Tapping};

impl Decoder<'_> {
    /// Takes the first frames for as long as each is a classic data frame that only joins one device's queue,
    /// and returns their number.
    #[inline(never)]
    pub(super) fn route_queued(&mut self, frames: &[Frame], channels: &ChannelNumbers) -> usize {
        let router = &mut self.router;
        let devices = &mut self.devices[..];
        let mut take = |(frame, seq): (&Frame, u64)| {
            let bytes = frame.word().filter(|_| !frame.flags.has(Flags::ERROR | Flags::REMOTE))?;
            let channel = channels[usize::from(frame.channel)];
            let id = id_of(frame);
            let slot = router.find(channel, id)?;
            let IdSlot { route: Route::Devices(takers), tapping: Tapping::None, claim, .. } =
                &mut router.slots[slot]
            else {
                return None;
            };
            let [Taker { device, frame: index }] = takers[..] else { return None };
            let device = &mut devices[device];
            let at = Stamp { seq, time: frame.time };
            device.queue.as_mut()?.push_classic(index, at, id, channel, *bytes, frame.payload_len() as u8);
            *claim = Some(Claim { source: device.index, frame: index });
            Some(())
        };
        let mut numbered = frames.iter().zip(self.counts.read..);
        let taken = numbered.position(|frame| take(frame).is_none()).unwrap_or(frames.len());
        self.counts.read += taken as u64;
        taken
    }
}
