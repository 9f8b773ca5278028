//! The sources to decode and the options, checked once for any number of logs.

use std::sync::{Arc, OnceLock};

use arrow::datatypes::SchemaRef;
use canmill_layout::{CanId, FrameId};
use foldhash::HashMap;

use crate::table::{Computed, Plan};
use crate::{Error, Options, Source, families};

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
    plans: Vec<OnceLock<Arc<Plan>>>,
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

    pub fn plan(&self, table: usize, options: &Options) -> &Arc<Plan> {
        self.plans[table].get_or_init(|| Arc::new(Plan::new(&self.source, table, options)))
    }
}

/// A frame of a source: indices into the setup and into that source's layout.
pub(crate) type Claim = (usize, usize);

/// Sources that do not contradict each other.
pub struct Setup {
    pub(crate) sources: Vec<Compiled>,
    pub(crate) options: Options,
    by_id: HashMap<CanId, Vec<Claim>>,
    by_pgn: HashMap<u32, Vec<(Claim, CanId)>>,
}

impl Setup {
    /// Checks that the sources have different names, and that no two claim one ID on one channel.
    pub fn new(sources: Vec<Source>, options: Options) -> Result<Self, Error> {
        let (mut by_id, mut by_pgn) = (HashMap::<_, Vec<Claim>>::default(), HashMap::<_, Vec<_>>::default());
        for (index, source) in sources.iter().enumerate() {
            if sources[..index]
                .iter()
                .any(|other| other.name().to_lowercase() == source.name().to_lowercase())
            {
                return Err(Error::SameName(source.name().into()));
            }
            for binding in source.layout().bind(source.device().map_or(&[], |device| &device.ids)) {
                let (id, frame) = (binding.id, &source.layout().frames[binding.frame]);
                let mut rivals: Vec<Claim> = by_id.get(&id).cloned().unwrap_or_default();
                if matches!(frame.id, FrameId::J1939(_)) {
                    let group: &mut Vec<(Claim, CanId)> = by_pgn.entry(id.pgn()).or_default();
                    let earlier = group.iter().take_while(|((other, _), _)| *other != index);
                    let same_sender = earlier.filter(|(_, other)| other.number() as u8 == id.number() as u8);
                    rivals.extend(same_sender.map(|(claim, _)| *claim));
                    group.push(((index, binding.frame), id));
                }
                for (other, other_frame) in rivals.into_iter().filter(|(other, _)| *other != index) {
                    let other = &sources[other];
                    let other_frame = &other.layout().frames[other_frame];
                    let shared = frame.shared
                        && other_frame.shared
                        && frame.name == other_frame.name
                        && source.device().zip(other.device()).is_some_and(|(a, b)| {
                            families::of(&a.layout).is_none_or(|family| family.can_share(a, b))
                        });
                    if let Some(channel) = source.common_channel(other).filter(|_| !shared) {
                        return Err(Error::Conflict {
                            first: other.name().into(),
                            second: source.name().into(),
                            id,
                            channel,
                        });
                    }
                }
                by_id.entry(id).or_default().push((index, binding.frame));
            }
        }
        Ok(Self { sources: sources.into_iter().map(Compiled::new).collect(), options, by_id, by_pgn })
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
        let is_message = |(source, _): &Claim| {
            let source = &self.sources[*source].source;
            source.device().is_none() && source.is_on(channel)
        };
        self.by_id.get(&id)?.iter().copied().find(is_message)
    }

    /// The J1939 message for this ID: best its sender's own, then one for any sender (address 254).
    pub(crate) fn parameter_group(&self, channel: &str, id: CanId) -> Option<Claim> {
        let group = self.by_pgn.get(&id.pgn()).filter(|_| id.is_extended())?;
        let candidates = group.iter().filter(|((source, _), _)| self.sources[*source].source.is_on(channel));
        let [sender, receiver, ..] = id.number().to_le_bytes();
        let distance = |(_, own): &&(Claim, CanId)| {
            let own = own.number().to_le_bytes();
            (own[0] != sender, own[0] != 0xFE, own[1] != receiver)
        };
        candidates.min_by_key(distance).map(|(claim, _)| *claim)
    }
}
