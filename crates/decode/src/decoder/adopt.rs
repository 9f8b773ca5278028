//! Takes on the devices that detection finds, and gives them the frames held until then.

use canmill_frame::SortSeldom;
use canmill_layout::Device;

use super::state::Decoder;
use crate::device::DeviceState;
use crate::router::{Route, Tapping};
use crate::setup::Compiled;
use crate::traffic::Finding;
use crate::{Source, Warning, families};

/// More devices than this are not on one rig; the traffic only looks like them.
const MAX_DETECTED: usize = 256;

impl Decoder<'_> {
    /// At the `end` of the recording, what is still in doubt becomes a warning.
    pub(super) fn adopt_devices(&mut self, end: bool) {
        let Some(detector) = &mut self.detector else { return };
        let first_new = self.devices.len();
        let mut findings = detector.search(&self.router, end);
        findings.sort_seldom_by_key(|finding| finding.first_seq);
        let mut channels = Vec::new();
        for finding in findings.iter().filter(|finding| finding.sure) {
            let is_adopted = self.devices.len() < MAX_DETECTED && self.adopt(finding);
            if is_adopted && !channels.contains(&finding.channel) {
                channels.push(finding.channel);
            }
        }
        // Held frames are older than those that wait in the queues, but their warnings come after.
        if !channels.is_empty() {
            self.on_devices(DeviceState::catch_up);
        }
        for &channel in &channels {
            self.replay(channel, first_new);
            self.on_devices(DeviceState::catch_up);
        }
        let Some(detector) = &mut self.detector else { return };
        if !end {
            return detector.trim(&mut self.router);
        }
        let doubts = if channels.is_empty() { findings } else { detector.search(&self.router, true) };
        self.hint(&doubts);
    }

    /// Says which device would decode each finding. Their names differ, so they can all be given together.
    fn hint(&mut self, doubts: &[Finding]) {
        let detected = self.setup.options.detect && self.devices.iter().any(|device| device.is_detected());
        let mut devices = self.setup.sources().filter_map(Source::device);
        // A sensor with no settings cannot share the bus with another, so its own settings have to change.
        let mut anonymous = devices
            .find(|device| families::of(&device.layout).is_some_and(|family| family.is_anonymous(device)));
        let mut proposed = Vec::new();
        for finding in doubts.iter().take(MAX_DETECTED) {
            let channel = &self.outbox.channels[usize::from(finding.channel)];
            let replaced = anonymous.take_if(|device| device.layout.model == finding.model.model);
            let name =
                replaced.map_or_else(|| self.free_name(finding, &proposed), |device| device.name.clone());
            self.journal.warn(Warning::PossibleDevice {
                evidence: format!("{} on channel {channel}", finding.evidence),
                device: finding.device(&name, channel),
                replaces_given: replaced.is_some(),
                others_detected: detected,
            });
            proposed.push(name);
        }
    }

    /// The model's name, or else with `-2`, `-3` and so on.
    fn free_name(&self, finding: &Finding, reserved: &[String]) -> String {
        let devices = self.devices.iter().map(|device| device.source.name());
        let taken: Vec<_> =
            self.setup.sources().map(Source::name).chain(devices).map(str::to_lowercase).collect();
        let model = &finding.model.model;
        let mut choices = std::iter::once(model.clone()).chain((2..).map(|n| format!("{model}-{n}")));
        choices.find(|name| !taken.contains(name) && !reserved.contains(name)).unwrap_or_default()
    }

    /// Adds the device, unless another has one of its IDs. Returns whether it did.
    fn adopt(&mut self, finding: &Finding) -> bool {
        let channel = &self.outbox.channels[usize::from(finding.channel)];
        let name = self.free_name(finding, &[]);
        let mut settings = finding.settings.clone();
        settings.push(("channel".into(), channel.clone()));
        let Ok(device) = Device::new(&name, finding.model, &settings) else { return false };
        let taken = |binding: &canmill_layout::Binding| {
            let by_device = self
                .devices
                .iter()
                .any(|other| other.frame_at(finding.channel, channel, binding.id).is_some());
            by_device && !device.layout.frames[binding.frame].shared
        };
        if device.bindings().iter().any(taken) {
            return false;
        }
        let index =
            self.setup.sources.len() + self.devices.iter().filter(|device| device.is_detected()).count();
        let state = DeviceState::new(index, &Compiled::new(Source::Device(device)), &self.setup.options);
        self.devices.extend(
            state.map(|state| state.with_evidence(format!("{} on channel {channel}", finding.evidence))),
        );
        true
    }

    /// Offers a channel's held frames to the new devices, in log order. What they leave is held again.
    fn replay(&mut self, channel: u8, first_new: usize) {
        self.ways = None;
        let mut frames = Vec::new();
        for (index, slot) in
            self.router.slots.iter_mut().enumerate().filter(|(_, slot)| slot.channel == channel)
        {
            slot.route = Route::Unknown;
            slot.unmatched -= slot.held.iter().filter(|held| !held.remote).count() as u64;
            frames.extend(std::mem::take(&mut slot.held).into_iter().map(|held| (held, index, slot.id)));
        }
        frames.sort_by_key(|(held, ..)| held.at.seq);
        for (held, slot, id) in &frames {
            self.journal.now = held.at.seq;
            self.deliver(*slot, &held.message(*id, channel), first_new);
            let slot = &mut self.router.slots[*slot];
            if let (Route::Devices(_), Tapping::Tap(tap)) = (&slot.route, slot.tapping) {
                self.reassembly.cancel(tap as usize);
                slot.tapping = Tapping::None;
            }
        }
    }
}
