//! The sources to decode and the options, checked once for any number of logs.

use std::sync::{Arc, OnceLock};

use arrow::datatypes::SchemaRef;
use canmill_layout::{Binding, CanId, Device, FrameId};
use foldhash::HashMap;

use crate::router::Claim;
use crate::table::{Computed, TablePlan};
use crate::{Error, Options, Source, families};

/// The J1939 address that a DBC file gives a message of any sender.
const ANY_SENDER: u8 = 0xFE;

/// A table that a source can fill.
#[derive(Clone, Debug)]
pub struct TableInfo {
    /// Its name.
    pub name: String,
    /// What a row is.
    pub comment: String,
    /// Its columns.
    pub schema: SchemaRef,
}

/// A source whose tables are compiled when first used: a log seldom holds all of a large DBC.
pub(crate) struct Compiled {
    pub source: Arc<Source>,
    plans: Vec<OnceLock<Arc<TablePlan>>>,
}

impl Compiled {
    pub fn new(source: Source) -> Self {
        Self { plans: vec![OnceLock::new(); source.layout().tables.len()], source: Arc::new(source) }
    }

    /// The table that the source's protocol fills.
    pub fn computed_table(&self, options: &Options) -> Option<Computed> {
        let make = families::of(self.source.layout())?.computed_table?;
        Some(make(&self.source, options))
    }

    pub fn plan(&self, table: usize, options: &Options) -> &Arc<TablePlan> {
        self.plans[table].get_or_init(|| Arc::new(TablePlan::new(&self.source, table, options)))
    }
}

/// A J1939 message and the ID that its file gives it.
struct GroupMember {
    claim: Claim,
    id: CanId,
}

/// Sources that do not contradict each other.
pub struct Setup {
    pub(crate) sources: Vec<Compiled>,
    pub(crate) options: Options,
    /// Both are in the order of the sources.
    by_id: HashMap<CanId, Vec<Claim>>,
    by_pgn: HashMap<u32, Vec<GroupMember>>,
}

/// A J1939 ID's sender.
fn source_address(id: CanId) -> u8 {
    id.number() as u8
}

/// A J1939 ID's receiver, or its group extension.
fn pdu_specific(id: CanId) -> u8 {
    (id.number() >> 8) as u8
}

impl Setup {
    /// Checks that the sources have different names, and that no two claim one ID on one channel.
    pub fn new(sources: Vec<Source>, options: Options) -> Result<Self, Error> {
        let mut setup =
            Self { sources: Vec::new(), options, by_id: HashMap::default(), by_pgn: HashMap::default() };
        for source in sources {
            setup.add(source)?;
        }
        Ok(setup)
    }

    fn add(&mut self, source: Source) -> Result<(), Error> {
        let name = source.name().to_lowercase();
        if self.sources().any(|other| other.name().to_lowercase() == name) {
            return Err(Error::SameName(source.name().into()));
        }
        let layout = source.layout();
        let bindings = layout.bind(source.device().map_or(&[], |device| &device.ids));
        let is_j1939 = |binding: &Binding| matches!(layout.frames[binding.frame].id, FrameId::J1939(_));
        for binding in &bindings {
            for rival in self.rivals(binding.id, is_j1939(binding)) {
                self.check_conflict(&source, binding, rival)?;
            }
        }
        for binding in &bindings {
            let claim = Claim { source: self.sources.len(), frame: binding.frame };
            self.by_id.entry(binding.id).or_default().push(claim);
            if is_j1939(binding) {
                self.by_pgn.entry(binding.id.pgn()).or_default().push(GroupMember { claim, id: binding.id });
            }
        }
        self.sources.push(Compiled::new(source));
        Ok(())
    }

    /// The frames so far that have this ID, or for J1939 its parameter group and sender.
    fn rivals(&self, id: CanId, is_j1939: bool) -> impl Iterator<Item = Claim> {
        let exact = self.by_id.get(&id).into_iter().flatten().copied();
        let group = self.by_pgn.get(&id.pgn()).filter(|_| is_j1939).into_iter().flatten();
        let same_sender = group.filter(move |member| source_address(member.id) == source_address(id));
        exact.chain(same_sender.map(|member| member.claim))
    }

    /// Two sources may have one ID on different channels, or as a frame that both mark as shared.
    fn check_conflict(&self, source: &Source, binding: &Binding, rival: Claim) -> Result<(), Error> {
        let other = &self.sources[rival.source].source;
        let Some(channel) = source.common_channel(other) else { return Ok(()) };
        let frame = &source.layout().frames[binding.frame];
        let other_frame = &other.layout().frames[rival.frame];
        let is_shared_frame = frame.shared && other_frame.shared && frame.name == other_frame.name;
        let can_share =
            |(a, b): (&Device, &Device)| families::of(&a.layout).is_none_or(|family| family.can_share(a, b));
        if is_shared_frame && source.device().zip(other.device()).is_some_and(can_share) {
            return Ok(());
        }
        Err(Error::Conflict {
            first: other.name().into(),
            second: source.name().into(),
            id: binding.id,
            channel,
        })
    }

    /// The sources, as given.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().map(|compiled| &*compiled.source)
    }

    /// The tables that the source with this index can fill under the options.
    pub fn tables(&self, source: usize) -> Vec<TableInfo> {
        let compiled = &self.sources[source];
        let tables = compiled.source.layout().tables.iter().enumerate();
        let planned =
            tables.map(|(i, table)| (compiled.plan(i, &self.options).heading.clone(), table.comment.clone()));
        let computed =
            compiled.computed_table(&self.options).map(|table| (table.heading, table.comment.into()));
        let wanted = planned.chain(computed).filter(|(heading, _)| heading.wanted);
        wanted
            .map(|(heading, comment)| TableInfo {
                name: heading.table.to_string(),
                comment,
                schema: heading.schema,
            })
            .collect()
    }

    /// The DBC message with exactly this ID.
    pub(crate) fn message(&self, channel: &str, id: CanId) -> Option<Claim> {
        let is_message = |claim: &Claim| {
            let source = &self.sources[claim.source].source;
            source.device().is_none() && source.is_on(channel)
        };
        self.by_id.get(&id)?.iter().copied().find(is_message)
    }

    /// The J1939 message for this ID: best its sender's own, then one for any sender.
    pub(crate) fn parameter_group(&self, channel: &str, id: CanId) -> Option<Claim> {
        let group = self.by_pgn.get(&id.pgn()).filter(|_| id.is_extended())?;
        let candidates =
            group.iter().filter(|member| self.sources[member.claim.source].source.is_on(channel));
        let misfits = |member: &&GroupMember| {
            let sender = source_address(member.id);
            (sender != source_address(id), sender != ANY_SENDER, pdu_specific(member.id) != pdu_specific(id))
        };
        candidates.min_by_key(misfits).map(|member| member.claim)
    }
}
