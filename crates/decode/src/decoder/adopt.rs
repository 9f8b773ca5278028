//! Takes on the devices that detection finds, and gives them the frames held until then.

use canmill_layout::Device;

use super::Decoder;
use crate::Source;
use crate::detect::Finding;
use crate::device::DeviceState;
use crate::router::Target;
use crate::setup::Compiled;

/// More devices than this are not on one rig; the traffic only looks like them.
const MAX_DETECTED: usize = 256;

impl Decoder<'_> {
    /// At the `end` of the recording, what is still in doubt becomes a warning.
    pub(super) fn adopt_devices(&mut self, end: bool) {
        let Some(detector) = &mut self.detector else { return };
        let (mut findings, first_new) = (detector.search(&self.router, end), self.devices.len());
        findings.sort_by_key(|finding| finding.first_seq);
        let mut channels = Vec::new();
        for finding in findings.iter().filter(|finding| finding.sure) {
            if self.devices.len() < MAX_DETECTED
                && self.adopt(finding)
                && !channels.contains(&finding.channel)
            {
                channels.push(finding.channel);
            }
        }
        for &channel in &channels {
            self.replay(channel, first_new);
        }
        let Some(detector) = &mut self.detector else { return };
        if !end {
            return detector.trim(&mut self.router);
        }
        for finding in if channels.is_empty() { findings } else { detector.search(&self.router, true) } {
            let (option, evidence) = (finding.option(&self.outbox.channels), finding.evidence);
            self.journal.warn(format!(
                "not decoded, for lack of certainty: {evidence}; to decode it, add --device {option}"
            ));
        }
    }

    fn adopt(&mut self, finding: &Finding) -> bool {
        let channel = &self.outbox.channels[usize::from(finding.channel)];
        let names = self
            .setup
            .sources()
            .map(Source::name)
            .chain(self.devices.iter().map(|device| device.source.name()));
        let names: Vec<_> = names.map(str::to_lowercase).collect();
        let model = &finding.model.model;
        let mut choices = std::iter::once(model.clone()).chain((2..).map(|n| format!("{model}-{n}")));
        let name = choices.find(|name| !names.contains(name)).unwrap_or_default();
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
            self.setup.sources.len() + self.devices.iter().filter(|device| device.evidence.is_some()).count();
        let state = DeviceState::new(index, &Compiled::new(Source::Device(device)), &self.setup.options);
        self.devices.extend(
            state.map(|state| state.with_evidence(format!("{} on channel {channel}", finding.evidence))),
        );
        true
    }

    /// Offers a channel's held frames to the new devices, in log order. What they leave is held again.
    fn replay(&mut self, channel: u8, first_new: usize) {
        let mut frames = Vec::new();
        for (index, slot) in
            self.router.slots.iter_mut().enumerate().filter(|(_, slot)| slot.channel == channel)
        {
            slot.target = Target::Unknown;
            slot.unmatched -= slot.held.iter().filter(|held| !held.remote).count() as u64;
            frames.extend(std::mem::take(&mut slot.held).into_iter().map(|held| (held, index, slot.id)));
        }
        frames.sort_by_key(|(held, ..)| held.at.seq);
        for (held, slot, id) in &frames {
            self.deliver(*slot, &held.message(*id, channel), first_new);
        }
    }
}
