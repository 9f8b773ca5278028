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

/// The frames held of each ID at least, and of all IDs at most.
const KEEP: usize = 2048;
const BUDGET: usize = 1 << 19;

pub struct Detector {
    detectors: Vec<Detect>,
    /// The slots that have held a frame since the last search.
    touched: Vec<usize>,
    /// By slot: whether it is in `touched`.
    is_touched: Vec<bool>,
    /// The frames that each ID keeps. It starts at `KEEP`, and is halved while the budget is exceeded.
    keep: usize,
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
        Some(Self { detectors, touched: Vec::new(), is_touched: Vec::new(), keep: KEEP, held: 0 })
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
            if held.len() >= 2 * self.keep {
                self.held -= held.drain(..held.len() - self.keep).len();
            }
        }
        while self.held > BUDGET {
            self.held = router.slots.iter().map(|slot| slot.held.len()).sum();
            if self.held > BUDGET / 2 {
                self.keep /= 2;
                for held in router.slots.iter_mut().map(|slot| &mut slot.held) {
                    self.held -= held.drain(..held.len().saturating_sub(self.keep)).len();
                    held.shrink_to_fit();
                }
            }
        }
    }
}
