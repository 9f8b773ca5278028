//! Counts the messages of each transport, for `inspect`.

use std::collections::BTreeMap;

use canmill_frame::SortSeldom;
use canmill_layout::CanId;

use crate::MAX_IDS;
use crate::transport::{Origin, Transport, j1939};

/// The messages that one transport carried under one ID.
#[derive(Clone, Debug)]
pub struct TransportOutcome {
    /// The channel's name.
    pub channel: String,
    /// The transport.
    pub transport: Transport,
    /// The ID that the messages would have in one frame. `None` for J1939 packets that nothing announced.
    pub id: Option<CanId>,
    /// The messages that came whole.
    pub whole: u64,
    /// The others.
    pub incomplete: u64,
    /// The bytes of the shortest and the longest whole one.
    pub lengths: Option<(usize, usize)>,
}

#[derive(Default)]
pub struct Survey {
    /// By channel, transport and ID. At most `MAX_IDS`.
    entries: BTreeMap<(u8, Transport, Option<CanId>), TransportOutcome>,
}

impl Survey {
    /// `length` is `None` for an incomplete message.
    pub fn count(&mut self, origin: &Origin, channel: &str, length: Option<usize>) {
        let Origin { transport, id, .. } = *origin;
        let id = Some(id).filter(|id| !j1939::is_data_id(*id));
        let key = (origin.channel, transport, id);
        if self.entries.len() == MAX_IDS && !self.entries.contains_key(&key) {
            return;
        }
        let entry = self.entries.entry(key).or_insert_with(|| TransportOutcome {
            channel: channel.into(),
            transport,
            id,
            whole: 0,
            incomplete: 0,
            lengths: None,
        });
        let Some(length) = length else {
            entry.incomplete += 1;
            return;
        };
        entry.whole += 1;
        let (shortest, longest) = entry.lengths.unwrap_or((length, length));
        entry.lengths = Some((shortest.min(length), longest.max(length)));
    }

    pub fn into_outcomes(self) -> Vec<TransportOutcome> {
        let mut outcomes: Vec<_> = self.entries.into_values().collect();
        outcomes.sort_seldom_by(|a, b| a.channel.cmp(&b.channel));
        outcomes
    }
}
