//! The account of a finished recording.

use super::Decoder;
use crate::{IdOutcome, Outcome, SourceOutcome, Warning};

impl Decoder<'_> {
    pub(super) fn account(mut self) -> Outcome {
        let given = self.setup.sources.iter().map(|compiled| &compiled.source);
        let detected =
            self.devices.iter().filter(|device| device.evidence.is_some()).map(|device| &device.source);
        let mut sources = Vec::new();
        for (index, source) in given.chain(detected).enumerate() {
            let device = self.devices.iter().find(|device| device.index == index);
            sources.push(SourceOutcome {
                source: source.clone(),
                evidence: device.and_then(|device| device.evidence.clone()),
                settings: device.map(|device| device.settings()).unwrap_or_default(),
                bindings: device.map(|device| device.bindings()).unwrap_or_default(),
                tables: self.outbox.rows.remove(source.name()).unwrap_or_default(),
                counters: device.map(|device| device.counters(&self.outbox.channels)).unwrap_or_default(),
            });
            let absent = source.channels().iter().filter(|channel| !self.outbox.channels.contains(channel));
            for channel in absent.filter(|_| !self.outbox.channels.is_empty()) {
                let (name, present) = (source.name(), self.outbox.channels.join(", "));
                self.journal.warn(format!("{name}: the log has no channel `{channel}`; it has {present}"));
            }
        }

        let mut frames = self.counts;
        let mut ids = Vec::new();
        for slot in &self.router.slots {
            let (id, channel) = (slot.id, self.outbox.channels[usize::from(slot.channel)].clone());
            let frame =
                slot.claim.map(|(source, frame)| (source, &sources[source].source.layout().frames[frame]));
            let (mut unmatched, mut claim) =
                (slot.unmatched, frame.map(|(source, frame)| (source, frame.name.clone())));
            if let Some((source, _)) = frame.filter(|(_, frame)| unmatched > 0 && !frame.shared) {
                self.journal.warn(Warning::IdKnownLate {
                    source: sources[source].source.name().into(),
                    id: id.to_string(),
                    channel: channel.clone(),
                    frames: unmatched,
                });
            }
            // Internal traffic is settled last, so that any other source, even a detected one, comes first.
            if let Some(device) = self.devices.iter().find(|device| device.is_internal(slot.channel, id)) {
                unmatched = if claim.is_none() { 0 } else { unmatched };
                claim = claim.or(Some((device.index, "internal".into())));
            }
            *(if claim.is_some() { &mut frames.duplicate } else { &mut unmatched }) += slot.repeated;
            ids.push(IdOutcome { channel, id, unmatched, claim });
        }
        ids.sort_by(|a, b| (&a.channel, a.id).cmp(&(&b.channel, b.id)));

        frames.read += self.repeated.read;
        frames.remote += self.repeated.remote;
        frames.error += self.repeated.error;
        frames.unmatched = ids.iter().map(|id| id.unmatched).sum();
        frames.decoded = frames.read - frames.unmatched - frames.remote - frames.error;
        frames.short = self.journal.short;
        frames.duplicate += self.devices.iter().map(|device| device.repeats()).sum::<u64>();
        let options = &self.setup.options;
        if self.span.is_none() && frames.read > 0 && (options.from.is_some() || options.to.is_some()) {
            self.journal.warn(Warning::NoTimesToChooseBy);
        }
        Outcome {
            frames,
            span: self.span,
            sources,
            ids,
            events: self.outbox.events,
            warnings: self.journal.warnings,
        }
    }
}
