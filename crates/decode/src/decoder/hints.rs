//! What the IDs of a finished recording suggest about its databases' protocols.

use canmill_frame::j1939::is_proprietary;
use canmill_layout::protocols::gmlan;
use canmill_layout::{FrameId, Protocol};
use foldhash::{HashMap, HashSet};

use super::state::Decoder;
use crate::claims::Member;
use crate::router::Claim;
use crate::{IdOutcome, Warning};

/// Below this, the PGN of an ID is 0 or 1 on any bus that merely uses small extended IDs.
const LOWEST_TELLING_ID: u32 = 0x2_0000;

impl Decoder<'_> {
    pub(super) fn hint_at_protocols(&mut self, ids: &[IdOutcome]) {
        self.hint_at_j1939(ids);
        self.warn_of_mixed_senders();
    }

    /// One hint for each file with a message that never came by its own ID, but did by its PGN.
    fn hint_at_j1939(&mut self, ids: &[IdOutcome]) {
        let mut unmatched =
            ids.iter().filter(|id| id.unmatched > 0 && id.id.number() >= LOWEST_TELLING_ID).peekable();
        if unmatched.peek().is_none() {
            return;
        }
        let came: HashSet<_> = self.messages.tables.iter().map(|table| table.claim).collect();
        let mut hinted = HashSet::default();
        for id in unmatched {
            let mut is_first_miss = |claim: Claim| {
                let is_on_channel = self.setup.sources[claim.source].source.is_on(&id.channel);
                is_on_channel && !came.contains(&claim) && hinted.insert(claim.source)
            };
            for (_, Member { claim, .. }) in self.setup.claims.if_j1939(id.id) {
                if is_first_miss(claim) {
                    self.journal.warn(self.setup.j1939_hint(claim, id.id));
                }
            }
            for &Member { claim, id: own } in self.setup.claims.of_pgn(id.id) {
                if is_proprietary(own.pgn()) && is_first_miss(claim) {
                    let source = self.setup.sources[claim.source].source.name();
                    let name = &self.setup.frame(claim).name;
                    self.journal.warn(format!(
                        "{source}: ID {} is not decoded, since `{name}` is proprietary and has other addresses, \
                         as {own}; if it is the same message, give it address 254 in the file, which means any",
                        id.id
                    ));
                }
            }
        }
    }

    /// A GMLAN table has no column for the sender.
    fn warn_of_mixed_senders(&mut self) {
        let mut first_senders = HashMap::default();
        for slot in &self.router.slots {
            let Some(claim) = slot.claim.filter(|claim| claim.source < self.setup.sources.len()) else {
                continue;
            };
            let frame = self.setup.frame(claim);
            let sender = gmlan::sender(slot.id);
            if matches!(frame.id, FrameId::Gmlan(_))
                && *first_senders.entry((claim, slot.channel)).or_insert(sender) != sender
            {
                let source = self.setup.sources[claim.source].source.name();
                self.journal.warn(Warning::Protocol {
                    finding: format!(
                        "{source}: several nodes send `{}`, and its table has the rows of all",
                        frame.name
                    ),
                    case: "only the file's own ID is wanted",
                    remedy: Protocol::Plain,
                });
            }
        }
    }
}
