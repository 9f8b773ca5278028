//! The sources to decode and the options, checked once for any number of logs.

use std::sync::{Arc, OnceLock};

use arrow::datatypes::SchemaRef;
use canmill_frame::SortSeldom;
use canmill_layout::{Binding, CanId, Device, FrameId, FrameLayout, Protocol};

use crate::claims::{Claims, Member, Misfit};
use crate::diagnostics::Diagnostics;
use crate::events::Journal;
use crate::router::Claim;
use crate::table::{Computed, TablePlan};
use crate::{Error, Options, Source, Warning, families};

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

/// Sources that do not contradict each other.
pub struct Setup {
    pub(crate) sources: Vec<Compiled>,
    pub(crate) options: Options,
    pub(crate) claims: Claims,
    /// The sources with a message that J1939's transports may have to carry.
    with_long_groups: Vec<usize>,
}

impl Setup {
    /// Checks that the sources have different names, and that no other claims a device's ID on its channel.
    pub fn new(sources: Vec<Source>, options: Options) -> Result<Self, Error> {
        let mut setup =
            Self { sources: Vec::new(), options, claims: Claims::default(), with_long_groups: Vec::new() };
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
        for binding in &bindings {
            for (_, rival) in self.claims.exact(binding.id) {
                self.check_conflict(&source, binding, rival.claim)?;
            }
        }
        for binding in &bindings {
            let claim = Claim { source: self.sources.len(), frame: binding.frame };
            self.claims.add(Member { claim, id: binding.id }, &layout.frames[binding.frame]);
        }
        let is_long_group = |frame: &FrameLayout| {
            frame.exceeds_a_classic_frame()
                && (matches!(frame.id, FrameId::J1939(_)) || frame.framing.may_be_j1939)
        };
        if layout.frames.iter().any(is_long_group) {
            self.with_long_groups.push(self.sources.len());
        }
        self.sources.push(Compiled::new(source));
        Ok(())
    }

    /// Two sources may have one ID on different channels, or as a frame that both mark as shared.
    /// So may two databases, of which the first wins.
    fn check_conflict(&self, source: &Source, binding: &Binding, rival: Claim) -> Result<(), Error> {
        let other = &self.sources[rival.source].source;
        if source.device().is_none() && other.device().is_none() {
            return Ok(());
        }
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

    pub(crate) fn frame(&self, claim: Claim) -> &FrameLayout {
        &self.sources[claim.source].source.layout().frames[claim.frame]
    }

    /// Fresh state for the source of that name, if it is given.
    pub(crate) fn diagnostics(&self) -> Option<Diagnostics> {
        let index = self.sources().position(|source| matches!(source, Source::Diagnostics))?;
        Some(Diagnostics::new(index, &Source::Diagnostics, &self.options))
    }

    /// The first source on a channel that may miss a J1939 transport's message of unknown PGN.
    pub(crate) fn source_of_long_groups(&self, channel: &str) -> Option<usize> {
        self.with_long_groups.iter().copied().find(|&source| self.sources[source].source.is_on(channel))
    }

    /// The database's message with exactly this ID.
    pub(crate) fn message(&self, channel: &str, id: CanId, journal: &mut Journal) -> Option<Claim> {
        self.best(self.claims.exact(id), channel, id, journal)
    }

    /// The J1939 or GMLAN message for this ID.
    pub(crate) fn message_by_part(&self, channel: &str, id: CanId, journal: &mut Journal) -> Option<Claim> {
        self.best(self.claims.by_part(id), channel, id, journal)
    }

    /// The message for a payload that a J1939 transport has carried under this ID.
    pub(crate) fn carried(&self, channel: &str, id: CanId, journal: &mut Journal) -> Option<Claim> {
        self.best(self.claims.carried(id), channel, id, journal)
    }

    /// The best fit among the databases' messages on a channel. Of two that fit alike, the first given wins.
    fn best(
        &self,
        candidates: impl Iterator<Item = (Misfit, Member)>,
        channel: &str,
        id: CanId,
        journal: &mut Journal,
    ) -> Option<Claim> {
        let source = |claim: Claim| &self.sources[claim.source].source;
        let claims = candidates.map(|(misfit, member)| (misfit, member.claim));
        let mut fits: Vec<_> = claims
            .filter(|(_, claim)| source(*claim).device().is_none() && source(*claim).is_on(channel))
            .collect();
        fits.sort_seldom_by_key(|(misfit, claim)| (*misfit, claim.source));
        let &(least, winner) = fits.first()?;
        for &(misfit, other) in &fits {
            if misfit == least
                && other.source != winner.source
                && !self.frame(winner).decodes_like(self.frame(other))
            {
                let first = source(winner).name();
                let second = source(other).name();
                journal.warn(format!(
                    "{first} and {second} define ID {id} differently; it is decoded with {first}, which is given first"
                ));
            }
        }
        Some(winner)
    }

    /// Says that a message would take this ID if its file said J1939.
    pub(crate) fn j1939_hint(&self, claim: Claim, id: CanId) -> Warning {
        let source = self.sources[claim.source].source.name();
        let name = &self.frame(claim).name;
        Warning::Protocol {
            finding: format!("{source}: ID {id} is not decoded, but has the PGN of `{name}`"),
            case: "the file is for J1939 or NMEA 2000",
            remedy: Protocol::J1939,
        }
    }
}
