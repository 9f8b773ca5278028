//! Finds built-in devices among the frames that nothing claims, in the same pass that decodes.
//!
//! The latest unclaimed frames of each ID are held. At each checkpoint every family looks at them, by
//! content, length and rhythm. A device that is found is given the held frames, so it loses none.

mod c207;
mod dun;
mod electrak;
mod optical;
mod traffic;
mod usboard;

use canmill_layout::Layout;

use crate::message::Message;
use crate::router::{Router, Slot};
use crate::{Setup, protocol};
pub use traffic::Held;
use traffic::Traffic;

/// The frames held of each ID at least, and of all IDs at most.
const KEEP: usize = 2048;
const BUDGET: usize = 1 << 19;

/// A device that seems to be there.
pub struct Finding {
    pub model: &'static Layout,
    pub settings: Vec<(String, String)>,
    pub evidence: String,
    /// If not, it is only worth a hint.
    pub sure: bool,
    pub channel: u8,
    pub first_seq: u64,
}

impl Finding {
    /// The value of the `--device` option that decodes it under a name.
    pub fn option(&self, name: &str, channel: &str) -> String {
        let model = &self.model.model;
        let name = if name == model { String::new() } else { format!("{name}=") };
        let settings: String = self.settings.iter().map(|(key, value)| format!(",{key}={value}")).collect();
        format!("{name}{model}{settings},channel={channel}")
    }
}

/// Judges whether the frames of one ID, with those around it, come from a device.
type Family = fn(&Traffic) -> Option<Finding>;

pub struct Detector {
    families: &'static [Family],
    /// The slots that have held a frame since the last search.
    touched: Vec<usize>,
    is_touched: Vec<bool>,
    keep: usize,
    /// At least the number of frames held.
    held: usize,
}

impl Detector {
    pub fn new(setup: &Setup) -> Option<Self> {
        let mut devices = setup.sources().filter_map(|source| source.device());
        let families: &[Family] = if setup.options.detect {
            &[
                optical::with_identity,
                optical::height,
                optical::without_identity,
                c207::find,
                usboard::find,
                dun::find,
                electrak::find,
            ]
        } else if devices.any(protocol::is_anonymous_c207) {
            // Such a device follows the first node that answers, and each further node becomes a source of its own.
            &[c207::find]
        } else {
            return None;
        };
        Some(Self { families, touched: Vec::new(), is_touched: Vec::new(), keep: KEEP, held: 0 })
    }

    #[inline(never)]
    pub fn hold(&mut self, index: usize, slot: &mut Slot, message: &Message) {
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
            for finding in self.families.iter().filter_map(|family| family(&traffic)) {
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
