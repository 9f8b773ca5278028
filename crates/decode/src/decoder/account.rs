//! The account of a finished recording.

use canmill_frame::SortSeldom;

use super::state::Decoder;
use crate::router::Tapping;
use crate::{FrameCounts, IdOutcome, Outcome, SourceOutcome, Warning};

impl Decoder<'_> {
    pub(super) fn account(mut self) -> Outcome {
        let sources = self.account_for_sources();
        let mut frames = self.counts;
        let ids = self.account_for_ids(&sources, &mut frames);
        self.hint_at_protocols(&ids);
        frames.read += self.repeated.read;
        frames.remote += self.repeated.remote;
        frames.error += self.repeated.error;
        frames.unmatched = ids.iter().map(|id| id.unmatched).sum();
        frames.decoded = frames.read - frames.unmatched - frames.remote - frames.error;
        frames.short = self.journal.short;
        frames.duplicate += self.devices.iter().map(|device| device.repeats()).sum::<u64>();
        let has_no_times = self.span.is_none() && frames.read > 0;
        if has_no_times && self.setup.options.chooses_times() {
            self.journal.warn(Warning::NoTimesToChooseBy);
        }
        Outcome {
            frames,
            cut: self.journal.cut,
            span: self.span,
            sources,
            ids,
            transports: self.reassembly.take_survey(),
            events: self.outbox.events,
            warnings: self.journal.warnings,
        }
    }

    fn account_for_sources(&mut self) -> Vec<SourceOutcome> {
        let channels = &self.outbox.channels;
        let given = self.setup.sources.iter().map(|compiled| &compiled.source);
        let detected = self.devices.iter().filter(|device| device.is_detected()).map(|device| &device.source);
        let mut sources = Vec::new();
        for (index, source) in given.chain(detected).enumerate() {
            let device = self.devices.iter().find(|device| device.index == index);
            let own_tables = self.messages.tables.iter().filter(|table| table.claim.source == index);
            sources.push(SourceOutcome {
                source: source.clone(),
                evidence: device.and_then(|device| device.evidence.clone()),
                settings: device.map(|device| device.settings()).unwrap_or_default(),
                bindings: device.map(|device| device.bindings()).unwrap_or_default(),
                tables: self.outbox.rows.remove(source.name()).unwrap_or_default(),
                counters: device.map(|device| device.counters(channels)).unwrap_or_default(),
                unavailable: own_tables.filter_map(|table| table.buffer.null_counts.clone()).collect(),
            });
            let absent = source.channels().iter().filter(|channel| !channels.contains(channel));
            for channel in absent.filter(|_| !channels.is_empty()) {
                let present = channels.join(", ");
                self.journal
                    .warn(format!("{}: the log has no channel `{channel}`; it has {present}", source.name()));
            }
        }
        sources
    }

    /// Also adds the claimed frames that joined logs had in common to `frames.duplicate`.
    fn account_for_ids(&mut self, sources: &[SourceOutcome], frames: &mut FrameCounts) -> Vec<IdOutcome> {
        let mut ids = Vec::with_capacity(self.router.slots.len());
        for slot in &self.router.slots {
            let channel = self.outbox.channels[usize::from(slot.channel)].clone();
            let mut outcome = IdOutcome { channel, id: slot.id, unmatched: slot.unmatched, claim: None };
            if let Some(claim) = slot.claim {
                let source = &sources[claim.source].source;
                let frame = &source.layout().frames[claim.frame];
                outcome.claim = Some((claim.source, frame.name.clone()));
                if slot.unmatched > 0 && !frame.shared {
                    self.journal.warn(Warning::IdKnownLate {
                        source: source.name().into(),
                        id: slot.id.to_string(),
                        channel: outcome.channel.clone(),
                        frames: slot.unmatched,
                    });
                }
            } else if let Some(device) =
                self.devices.iter().find(|device| device.is_internal(slot.channel, slot.id))
            {
                // Internal traffic is settled last, so that any other source, even a detected one, comes first.
                outcome.claim = Some((device.index, "internal".into()));
                outcome.unmatched = 0;
            }
            if let Tapping::Tap(tap) = slot.tapping {
                let tap = self.reassembly.account(tap as usize, self.setup);
                outcome.unmatched = (outcome.unmatched + tap.kept_unmatched).saturating_sub(tap.taken);
                outcome.claim = outcome.claim.or(tap.claim);
            }
            if outcome.claim.is_some() {
                frames.duplicate += slot.repeated;
            } else {
                outcome.unmatched += slot.repeated;
            }
            ids.push(outcome);
        }
        ids.sort_seldom_by(|a, b| (&a.channel, a.id).cmp(&(&b.channel, b.id)));
        ids
    }
}
