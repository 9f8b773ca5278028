//! What names and source (SI) blocks say of where a group's frames come from.

use std::collections::HashSet;

use super::blocks::{Block, Blocks};
use super::members::{Members, Name, split_frame_name};
use crate::error::Error;

/// The type of a source that is a bus.
const BUS_SOURCE: u8 = 2;
/// What stands before a channel's number, as in `CAN2`.
const CHANNEL_WORDS: [&str; 6] = ["canfd", "can", "vcan", "channel", "ch", "bus"];
/// A greater number in a name is something else, such as a bit rate.
const MAX_NAMED_NUMBER: u64 = 99;

/// The channel of frames about which nothing is known.
const DEFAULT_CHANNEL: u64 = 1;
/// No record may state a bus channel from this on. Those stand for [`Origins::bus_names`].
pub(super) const FIRST_NAMED_BUS: u64 = 1 << 32;

/// What the groups of frames say, all together.
#[derive(Default)]
pub(super) struct Origins {
    /// The buses of the groups that lack the member `BusChannel`, each once.
    buses: Vec<String>,
    /// The paths, such as `CAN_DataFrame.ID=291`, of the groups that hold one message.
    messages: HashSet<String>,
    /// A message has several groups. Kvaser's converter puts a multiplexed frame in each that has its signals.
    pub may_have_copies: bool,
}

struct Source {
    is_bus: bool,
    name: String,
    path: String,
    /// The link to its comment.
    comment: u64,
}

impl Origins {
    /// Takes in a group of frames, and returns the bus channel of its records that state none.
    pub fn note(
        &mut self,
        blocks: &mut Blocks<'_, '_>,
        group: &Block,
        group_name: &str,
        members: &Members,
    ) -> Result<u64, Error> {
        let frame = members.parent.as_ref().or(members.by_name.get(&Name::Id));
        let mut sources = Vec::new();
        for link in [group.link(3), frame.map_or(0, |frame| frame.source)] {
            sources.extend(Source::read(blocks, link)?);
        }
        if let Some(source) = sources.iter().find(|source| source.path.contains(".ID=")) {
            self.may_have_copies |= !self.messages.insert(source.path.clone());
        }

        let source_names = sources.iter().flat_map(Source::names);
        let mut names = [group_name].into_iter().chain(source_names).chain(frame.map(|frame| &*frame.name));
        let number = names.find_map(number_in);
        if members.by_name.contains_key(&Name::BusChannel) {
            return Ok(number.unwrap_or(DEFAULT_CHANNEL));
        }
        let mut property = None;
        for source in &sources {
            property = property.or(channel_property(&blocks.comment(source.comment)?));
        }
        let mut bus_names = sources.iter().filter(|source| source.is_bus).flat_map(Source::names);
        let bus = match (property.or(number), bus_names.find(|name| is_own_name(name))) {
            (None, Some(name)) => name.replace(|c: char| c.is_whitespace() || c.is_control(), "_"),
            (number, _) => number.unwrap_or(DEFAULT_CHANNEL).to_string(),
        };
        let index = self.buses.iter().position(|known| *known == bus).unwrap_or(self.buses.len());
        if index == self.buses.len() {
            self.buses.push(bus);
        }
        Ok(FIRST_NAMED_BUS + index as u64)
    }

    /// The names of the channels from [`FIRST_NAMED_BUS`] on. A bus goes by a word only to be told from another.
    pub fn bus_names(&self) -> Vec<String> {
        match &self.buses[..] {
            [only] if only.parse::<u64>().is_err() => vec![DEFAULT_CHANNEL.to_string()],
            buses => buses.to_vec(),
        }
    }
}

impl Source {
    /// `None` if it is missing or damaged.
    fn read(blocks: &mut Blocks<'_, '_>, link: u64) -> Result<Option<Self>, Error> {
        let Ok(block) = blocks.read(link, &[*b"SI"]) else { return Ok(None) };
        Ok(Some(Self {
            is_bus: block.data.first() == Some(&BUS_SOURCE),
            name: blocks.text(block.link(0))?,
            path: blocks.text(block.link(1))?,
            comment: block.link(2),
        }))
    }

    fn names(&self) -> [&str; 2] {
        [&self.name, &self.path]
    }
}

/// The number in `<e name="ChannelNo">2</e>`.
fn channel_property(comment: &str) -> Option<u64> {
    let (_, element) = comment.split_once("\"ChannelNo\"")?;
    element.split(['>', '<']).nth(1)?.trim().parse::<u32>().ok().map(u64::from)
}

/// The number in a name such as `CAN2` or `Channel 2 Rx`.
fn number_in(name: &str) -> Option<u64> {
    let name = name.to_ascii_lowercase();
    let rest = CHANNEL_WORDS.iter().find_map(|word| name.strip_prefix(word))?;
    let word = rest.trim_start_matches([' ', '_', '-']).split(|c: char| !c.is_alphanumeric()).next()?;
    let digits = word.trim_end_matches("rx").trim_end_matches("tx");
    digits.parse().ok().filter(|&number| number <= MAX_NAMED_NUMBER)
}

/// Whether a name says more than that its source is a CAN bus.
fn is_own_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    !name.is_empty() && !CHANNEL_WORDS.contains(&name.as_str()) && split_frame_name(&name).is_none()
}
