//! Finds built-in devices among the frames that nothing claims, in the same pass that decodes.
//!
//! The latest unclaimed frames of each ID are held. At each checkpoint every family looks at them, by
//! content, length and rhythm. A device that is found is given the held frames, so it loses none.

use crate::family::{Detect, Family};
use crate::held::Held;
use crate::message::Message;
use crate::router::{IdSlot, Router};
use crate::traffic::{Finding, Traffic};
use crate::{Setup, families};

/// The frames held of each ID at least, unless all IDs together exceed the budget.
const KEEP: usize = 2048;
const BUDGET: usize = 1 << 19;

pub struct Detector {
    detectors: Vec<Detect>,
    /// The slots that have held a frame since the last search.
    touched: Vec<usize>,
    /// By slot: whether it is in `touched`.
    is_touched: Vec<bool>,
    /// At least the number of frames held.
    held: usize,
}

impl Detector {
    pub fn new(setup: &Setup) -> Option<Self> {
        let has_anonymous = |family: &Family| {
            let mut devices = setup.sources().filter_map(|source| source.device());
            devices.any(|device| {
                families::of(&device.layout).is_some_and(|own| std::ptr::eq(own, family))
                    && family.is_anonymous(device)
            })
        };
        let wanted = families::FAMILIES.iter().filter(|family| setup.options.detect || has_anonymous(family));
        let detectors: Vec<Detect> = wanted.flat_map(|family| family.detectors).copied().collect();
        if detectors.is_empty() {
            return None;
        }
        Some(Self { detectors, touched: Vec::new(), is_touched: Vec::new(), held: 0 })
    }

    #[inline(never)]
    pub fn hold(&mut self, index: usize, slot: &mut IdSlot, message: &Message) {
        slot.held.push(Held::new(message));
        self.held += 1;
        if self.is_touched.len() <= index {
            self.is_touched.resize(index + 1, false);
        }
        if !std::mem::replace(&mut self.is_touched[index], true) {
            self.touched.push(index);
        }
    }

    /// Looks at the IDs with new frames, or at `all`.
    pub fn search(&self, router: &Router, all: bool) -> Vec<Finding> {
        let slots: Vec<usize> = if all { (0..router.slots.len()).collect() } else { self.touched.clone() };
        let mut findings: Vec<Finding> = Vec::new();
        for slot in slots.into_iter().map(|slot| &router.slots[slot]).filter(|slot| !slot.held.is_empty()) {
            let traffic = Traffic { router, channel: slot.channel, id: slot.id };
            for finding in self.detectors.iter().filter_map(|detect| detect(&traffic)) {
                // A device may be found from several of its IDs.
                let same = |other: &Finding| {
                    std::ptr::eq(other.model, finding.model)
                        && other.channel == finding.channel
                        && other.settings == finding.settings
                };
                if !findings.iter().any(same) {
                    findings.push(finding);
                }
            }
        }
        findings
    }

    /// Lets go of the oldest frames.
    pub fn trim(&mut self, router: &mut Router) {
        for index in self.touched.drain(..) {
            self.is_touched[index] = false;
            let held = &mut router.slots[index].held;
            if held.len() >= 2 * KEEP {
                self.held -= held.drain(..held.len() - KEEP).len();
            }
        }
        if self.held > BUDGET {
            self.free_half(router);
        }
    }

    /// Cuts the longest histories until half of the budget is free. They all grow again afterwards.
    #[cold]
    fn free_half(&mut self, router: &mut Router) {
        let total = |keep: usize| router.slots.iter().map(|slot| slot.held.len().min(keep)).sum::<usize>();
        let mut keep = 2 * KEEP;
        while total(keep) > BUDGET / 2 {
            keep /= 2;
        }
        self.held = total(keep);
        for held in router.slots.iter_mut().map(|slot| &mut slot.held) {
            held.drain(..held.len().saturating_sub(keep));
            held.shrink_to_fit();
        }
    }
}

#[cfg(test)]
mod tests {
    use canmill_layout::CanId;

    use super::*;
    use crate::Options;
    use crate::message::Stamp;

    /// Holds so many frames of each ID in turn, with a checkpoint after each.
    fn send(detector: &mut Detector, router: &mut Router, ids: std::ops::Range<u32>, frames: usize) {
        for id in ids.map(|number| CanId::on_wire(number, true)) {
            let slot = router.find(0, id).or_else(|| router.add(0, id)).expect("room for the ID");
            let message = Message { at: Stamp::default(), id, channel: 0, remote: false, payload: &[1] };
            (0..frames).for_each(|_| detector.hold(slot, &mut router.slots[slot], &message));
            detector.trim(router);
        }
    }

    #[test]
    fn the_history_stays_within_its_budget_and_recovers_after_a_flood_of_ids() {
        let setup =
            Setup::new(Vec::new(), Options { detect: true, ..Options::default() }).expect("no sources");
        let mut detector = Detector::new(&setup).expect("detection is on");
        let mut router = Router::default();
        send(&mut detector, &mut router, 0..6000, 100);
        assert!(router.slots.iter().map(|slot| slot.held.len()).sum::<usize>() <= BUDGET);
        assert!(router.slots[0].held.len() < 100);

        send(&mut detector, &mut router, 0..1, 3 * KEEP);
        assert_eq!(router.slots[0].held.len(), KEEP);
    }
}
