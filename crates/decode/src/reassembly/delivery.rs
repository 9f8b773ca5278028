//! Takes the messages that come out of the transports to the tables, the diagnostics and the events.

use canmill_layout::{CanId, FrameId};
use foldhash::HashMap;

use super::survey::Survey;
use super::tap::TapClaim;
use super::verdict::with_lead;
use crate::diagnostics::Diagnostics;
use crate::events::{Event, EventKind, Journal};
use crate::message::Message;
use crate::message_table::MessageTables;
use crate::router::Claim;
use crate::setup::Setup;
use crate::transport::{Cause, Origin, Receiver, Transport, j1939};
use crate::{MAX_IDS, Warning};

/// The parts of the decoder that this stage writes to.
pub struct Outlets<'a> {
    pub setup: &'a Setup,
    pub channels: &'a [String],
    pub messages: &'a mut MessageTables,
    pub journal: &'a mut Journal,
}

/// The database's message that joined payloads are rows of.
#[derive(Clone, Copy)]
pub struct Target {
    pub claim: Claim,
    /// The bytes that its signals expect before the payload.
    pub lead: usize,
}

/// Who gets which message.
#[derive(Default)]
pub struct Recipients {
    /// By channel and ID: the messages that come on their own ID.
    pub on_own_id: HashMap<(u8, CanId), Target>,
    /// The same for those that a J1939 transport carries, as far as they have been looked up.
    carried: HashMap<(u8, CanId), Option<Claim>>,
    /// The one sender of each such message whose table has no column for it.
    only_sender: HashMap<Claim, u8>,
    pub diagnostics: Option<Diagnostics>,
    pub survey: Option<Survey>,
    /// Room for a payload with its lead.
    bytes: Vec<u8>,
}

impl Recipients {
    pub fn new(setup: &Setup) -> Self {
        let survey = setup.options.survey.then(Survey::default);
        Self { diagnostics: setup.diagnostics(), survey, ..Self::default() }
    }
}

pub struct Delivery<'a, 'b> {
    pub recipients: &'a mut Recipients,
    pub outlets: &'a mut Outlets<'b>,
}

impl Delivery<'_, '_> {
    /// Who wants the messages with this ID and transport, if anyone does.
    pub fn claim(&mut self, channel: u8, id: CanId, transport: Transport) -> Option<TapClaim> {
        let message = self.target(channel, id, transport).map(|target| TapClaim::Message(target.claim));
        let is_listed = self.recipients.diagnostics.is_some() && Diagnostics::wants(id, transport);
        message.or(is_listed.then_some(TapClaim::Diagnostics))
    }

    fn target(&mut self, channel: u8, id: CanId, transport: Transport) -> Option<Target> {
        let key = (channel, id);
        if !transport.is_j1939() {
            return self.recipients.on_own_id.get(&key).copied();
        }
        let claim = match self.recipients.carried.get(&key) {
            Some(known) => *known,
            None => self.look_up_carried(channel, id),
        };
        Some(Target { claim: claim?, lead: 0 })
    }

    #[cold]
    fn look_up_carried(&mut self, channel: u8, id: CanId) -> Option<Claim> {
        let Outlets { setup, channels, journal, .. } = self.outlets;
        let name = &channels[usize::from(channel)];
        let mut claim = if j1939::is_data_id(id) { None } else { setup.carried(name, id, journal) };
        if let Some(undeclared) = claim.filter(|claim| !matches!(setup.frame(*claim).id, FrameId::J1939(_))) {
            let sender = *self.recipients.only_sender.entry(undeclared).or_insert(id.source_address());
            if sender != id.source_address() {
                journal.warn(setup.j1939_hint(undeclared, id));
                claim = None;
            }
        }
        if self.recipients.carried.len() == MAX_IDS {
            self.recipients.carried.clear();
        }
        self.recipients.carried.insert((channel, id), claim);
        claim.into_iter().for_each(|claim| self.expect_late_rows(claim));
        claim
    }

    /// Adds a row that may be older than the table's last.
    pub fn add_row(&mut self, claim: Claim, message: &Message) {
        let Outlets { setup, messages, journal, .. } = self.outlets;
        messages.get(setup, claim).push(message, journal);
    }

    pub fn expect_late_rows(&mut self, claim: Claim) {
        self.outlets.messages.get(self.outlets.setup, claim).expect_late_rows();
    }

    /// Takes a DM1 or DM2 of one frame.
    pub fn take_faults(&mut self, frame: &Message) -> Option<TapClaim> {
        let channel = &self.outlets.channels[usize::from(frame.channel)];
        self.recipients.diagnostics.as_mut()?.take_faults(frame, channel, self.outlets.journal);
        Some(TapClaim::Diagnostics)
    }

    /// The source that misses a message.
    fn owner(&mut self, origin: &Origin) -> Option<usize> {
        match self.claim(origin.channel, origin.id, origin.transport) {
            Some(TapClaim::Message(claim)) => Some(claim.source),
            Some(TapClaim::Diagnostics) => self.recipients.diagnostics.as_ref().map(|each| each.source),
            None if j1939::is_data_id(origin.id) => {
                self.outlets.setup.source_of_long_groups(&self.outlets.channels[usize::from(origin.channel)])
            }
            None => None,
        }
    }
}

impl Receiver for Delivery<'_, '_> {
    fn whole(&mut self, origin: &Origin, payload: &[u8]) {
        match self.target(origin.channel, origin.id, origin.transport) {
            Some(Target { claim, lead: 0 }) => self.add_row(claim, &origin.message(payload)),
            Some(Target { claim, lead }) => {
                let mut bytes = std::mem::take(&mut self.recipients.bytes);
                with_lead(&mut bytes, lead, origin, payload);
                self.add_row(claim, &origin.message(&bytes));
                self.recipients.bytes = bytes;
            }
            None => {}
        }
        let channel = &self.outlets.channels[usize::from(origin.channel)];
        if let Some(diagnostics) = &mut self.recipients.diagnostics
            && Diagnostics::wants(origin.id, origin.transport)
        {
            diagnostics.take_joined(origin, payload, channel, self.outlets.journal);
        }
        if let Some(survey) = &mut self.recipients.survey {
            survey.count(origin, channel, Some(payload.len()));
        }
    }

    fn incomplete(&mut self, origin: &Origin, cause: Cause, progress: Option<(usize, usize)>) {
        let channel = &self.outlets.channels[usize::from(origin.channel)];
        if let Some(survey) = &mut self.recipients.survey {
            survey.count(origin, channel, None);
        }
        let Some(source) = self.owner(origin) else { return };
        let source = self.outlets.setup.sources[source].source.name();
        let progress = progress.map(|(came, size)| format!(" after {came} of {size} bytes"));
        let detail =
            format!("{} on channel {channel}: {cause}{}", describe(origin), progress.unwrap_or_default());
        let journal = &mut self.outlets.journal;
        journal.events.push(Event {
            at: origin.at,
            source: source.into(),
            kind: EventKind::Incomplete,
            detail,
        });
        if matches!(cause, Cause::TooLong | Cause::TooManyOpen) {
            journal.warn(Warning::Text(format!("{source}: a message is left out, since {cause}")));
        }
    }
}

fn describe(origin: &Origin) -> String {
    let Origin { id, transport, .. } = *origin;
    let name = transport.name();
    if transport == Transport::IsoTp {
        return format!("{name} message on ID {id}");
    }
    let pgn = if j1939::is_data_id(id) { String::new() } else { format!(" of PGN {}", id.pgn()) };
    format!("{name}{pgn} from address {}", id.source_address())
}
