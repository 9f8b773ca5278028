//! Finds the members of a CAN frame among a group's channels, by the names that the standard gives them.

use std::collections::{HashMap, HashSet, VecDeque};

use canmill_frame::Kind;

use super::blocks::{Blocks, Fault, LOOP};
use super::channel::Channel;

const FRAME_NAMES: [(&str, Kind); 3] =
    [("can_dataframe", Kind::Data), ("can_remoteframe", Kind::Remote), ("can_errorframe", Kind::Error)];

/// The members that are read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Name {
    BusChannel,
    Id,
    Ide,
    Dlc,
    DataLength,
    DataBytes,
    Dir,
    Edl,
    Brs,
    Esi,
    Rtr,
}

const MEMBER_NAMES: [(&str, Name); 12] = [
    ("buschannel", Name::BusChannel),
    ("id", Name::Id),
    ("ide", Name::Ide),
    ("dlc", Name::Dlc),
    ("datalength", Name::DataLength),
    ("databytes", Name::DataBytes),
    ("dir", Name::Dir),
    ("edl", Name::Edl),
    ("fdf", Name::Edl),
    ("brs", Name::Brs),
    ("esi", Name::Esi),
    ("rtr", Name::Rtr),
];

/// What a time channel is called that its writer has not marked as the master.
const TIME_NAMES: [&str; 4] = ["t", "time", "timestamp", "timestamps"];

/// How the channels of other events start, and the kind as which their records are counted.
const OTHER_EVENTS: [(&str, &str); 9] = [
    ("can_overloadframe", "overload_frame"),
    ("can_busstatistic", "statistics"),
    ("can_xl", "can_xl"),
    ("canxl_", "can_xl"),
    ("lin_", "lin"),
    ("flx_", "flexray"),
    ("flexray_", "flexray"),
    ("eth_", "ethernet"),
    ("most_", "most"),
];

/// The channels of one group that matter to a frame.
#[derive(Default)]
pub(super) struct Members {
    /// Absent if the group holds no CAN frames.
    pub kind: Option<Kind>,
    /// The channel that stands for the whole frame.
    pub parent: Option<Channel>,
    pub master: Option<Channel>,
    pub by_name: HashMap<Name, Channel>,
    /// Channels such as `DataBytes[0]` or `DataByte0`, by their numbers.
    pub numbered_bytes: HashMap<usize, Channel>,
    /// What the channels' names suggest that the group holds instead.
    pub other_event: Option<&'static str>,
}

impl Members {
    /// Searches the channels from `first` on, and the members of a frame among them.
    pub fn find(blocks: &mut Blocks<'_, '_>, first: u64, group_name: &str) -> Result<Self, Fault> {
        let mut search = Search::default();
        let mut seen = HashSet::new();
        // The start of each list of channels, and whether that lies within a frame.
        let mut lists = VecDeque::from([(first, false)]);
        while let Some((mut link, is_in_frame)) = lists.pop_front() {
            while link != 0 {
                let block = blocks.read(link, &[*b"CN", *b"CA"])?;
                if !seen.insert(link) {
                    return Err(block.fault(LOOP));
                }
                if block.kind == *b"CA" {
                    break;
                }
                let channel = Channel::new(blocks, &block)?;
                link = channel.next;
                let composition = channel.composition;
                if search.note(channel, is_in_frame) {
                    lists.push_back((composition, true));
                }
            }
        }
        Ok(search.finish(group_name))
    }
}

#[derive(Default)]
struct Search {
    found: Members,
    /// Channels outside the frame that have a member's bare name. They count only if the frame has no ID.
    bare: HashMap<Name, Channel>,
    unmarked_time: Option<Channel>,
}

impl Search {
    /// Returns whether the channel may have members of the frame below it.
    fn note(&mut self, channel: Channel, is_in_frame: bool) -> bool {
        let name = channel.name.to_ascii_lowercase();
        if channel.is_time_master() {
            self.found.master.get_or_insert(channel);
            return false;
        }
        let (kind, rest) = split_frame_name(&name).unzip();
        self.found.kind = self.found.kind.or(kind);
        if kind.is_some() && kind != self.found.kind {
            return false;
        }
        let rest = rest.unwrap_or(&name);
        let belongs = kind.is_some() || is_in_frame;
        let own_name = rest.strip_prefix("flags.").unwrap_or(rest);
        if let Some(&(_, member)) = MEMBER_NAMES.iter().find(|(known, _)| *known == own_name) {
            let members = if belongs { &mut self.found.by_name } else { &mut self.bare };
            members.entry(member).or_insert(channel);
        } else if let Some(number) = byte_number(rest).filter(|_| belongs) {
            self.found.numbered_bytes.entry(number).or_insert(channel);
        } else if kind.is_some() && rest.is_empty() {
            self.found.parent.get_or_insert(channel);
            return true;
        } else if TIME_NAMES.contains(&rest) {
            self.unmarked_time.get_or_insert(channel);
        } else if let Some(&(_, event)) = OTHER_EVENTS.iter().find(|(start, _)| name.starts_with(start)) {
            self.found.other_event.get_or_insert(event);
        }
        // Any other structure in a frame holds signals, which may have any name.
        belongs && rest == "flags"
    }

    fn finish(mut self, group_name: &str) -> Members {
        self.found.master = self.found.master.or(self.unmarked_time);
        if !self.found.by_name.contains_key(&Name::Id) && self.bare.contains_key(&Name::Id) {
            let named_kind = split_frame_name(&group_name.to_ascii_lowercase()).map(|(kind, _)| kind);
            self.found.kind = self.found.kind.or(named_kind);
            self.bare.extend(self.found.by_name);
            self.found.by_name = self.bare;
        }
        // A signal that is merely named after the frame that carried it makes no frame.
        if self.found.parent.is_none() && self.found.by_name.is_empty() {
            self.found.kind = None;
        }
        self.found
    }
}

/// The number in a name such as `databytes[0]`, `databytes_0` or `databyte0`.
fn byte_number(name: &str) -> Option<usize> {
    name.strip_prefix("databyte")?.trim_start_matches(['s', '[', '_']).trim_end_matches(']').parse().ok()
}

/// The kind of frame in a name such as `can1.can_dataframe.id`, and what follows it and its separator.
pub(super) fn split_frame_name(name: &str) -> Option<(Kind, &str)> {
    FRAME_NAMES.iter().find_map(|&(frame, kind)| {
        let (_, rest) = name.split_once(frame)?;
        let member =
            if rest.is_empty() { rest } else { rest.strip_prefix(|c: char| c.is_ascii_punctuation())? };
        Some((kind, member))
    })
}
