//! Follows the links from the header to the data groups and their channel groups.

use super::blocks::{Block, Blocks, Fault};
use super::channel::RecordSize;
use super::frame::{FrameLayout, GroupFacts};
use super::header::Header;
use super::members::Members;
use super::origin::Origins;
use crate::error::Error;
use crate::limits::MAX_MF4_FRAME_GROUPS;

/// Of a channel group's flags: its records are values of variable length; they are events on a bus; those
/// have no signals; its time is in another group.
const VARIABLE_LENGTH: u16 = 1;
const BUS_EVENT: u16 = 2;
const PLAIN_BUS_EVENT: u16 = 4;
const REMOTE_MASTER: u16 = 8;

/// The kinds as which records of decoded signals are counted, and those of events that have no known name.
const SIGNALS: &str = "signals";
const OTHER: &str = "other";

/// Channel groups whose records share one stream.
pub(super) struct DataGroup {
    /// The size of the ID before each record. With 0 there is only one channel group.
    pub id_len: usize,
    /// The link to its records.
    pub data: u64,
    pub groups: Vec<ChannelGroup>,
}

pub(super) struct ChannelGroup {
    pub offset: u64,
    pub record_id: u64,
    /// How many records it says it has, if that can be trusted.
    pub count: Option<u64>,
    pub size: RecordSize,
    pub content: Content,
}

pub(super) enum Content {
    Frames(Box<FrameLayout>),
    /// Values of variable length for another group, each after its length.
    Values,
    /// Records that are counted as this kind.
    Other(&'static str),
    /// Records that cannot be read, for a cause that is counted as damage.
    Lost,
}

impl DataGroup {
    pub fn frame_layouts(&self) -> impl Iterator<Item = &FrameLayout> {
        self.groups.iter().filter_map(|group| match &group.content {
            Content::Frames(layout) => Some(&**layout),
            _ => None,
        })
    }
}

/// All data groups that can be reached. A sound file without a group for CAN frames is an error.
pub(super) fn read(blocks: &mut Blocks<'_, '_>, header: &Header) -> Result<(Vec<DataGroup>, Origins), Error> {
    let mut reader = StructureReader { blocks, header, frame_groups: 0, origins: Origins::default() };
    let mut data_groups = Vec::new();
    let mut link = header.first_data_group;
    while let Some(block) = reader.next_in_list(&mut link, *b"DG")? {
        let data_group = reader.data_group(&block);
        data_groups.extend(reader.blocks.tolerate(data_group)?);
    }
    let StructureReader { frame_groups, origins, .. } = reader;
    if frame_groups == 0 && blocks.tally.damaged == 0 {
        if data_groups.is_empty() && header.stale.counts {
            blocks.tolerate::<()>(Err(Fault::at(0, "the file was left before its groups were written")))?;
        } else {
            return Err(no_can_log(&data_groups));
        }
    }
    Ok((data_groups, origins))
}

fn no_can_log(data_groups: &[DataGroup]) -> Error {
    let mut contents =
        data_groups.iter().flat_map(|data_group| &data_group.groups).map(|group| &group.content);
    let has_events =
        contents.any(|content| matches!(content, Content::Other(kind) if ![SIGNALS, OTHER].contains(kind)));
    let what = match has_events {
        true => "other bus events",
        false if data_groups.is_empty() => "nothing",
        false => "only signals",
    };
    Error::NoCanLog(format!(
        "this MF4 file holds {what} and no CAN frames; give the raw bus log, or open this file with asammdf"
    ))
}

struct StructureReader<'r, 'a, 'log> {
    blocks: &'r mut Blocks<'a, 'log>,
    header: &'r Header,
    /// How many channel groups of CAN frames have been found.
    frame_groups: usize,
    origins: Origins,
}

impl StructureReader<'_, '_, '_> {
    /// The block at `link`, which moves on to the next. Damage ends the list.
    fn next_in_list(&mut self, link: &mut u64, kind: [u8; 2]) -> Result<Option<Block>, Error> {
        if *link == 0 {
            return Ok(None);
        }
        let block = self.blocks.claim(*link, &[kind]);
        Ok(self.blocks.tolerate(block)?.inspect(|block| *link = block.link(0)))
    }

    fn data_group(&mut self, block: &Block) -> Result<DataGroup, Fault> {
        let id_len = usize::from(block.parse(|fields| fields.u8())?);
        let mut groups = Vec::new();
        let mut link = block.link(1);
        while let Some(group) = self.next_in_list(&mut link, *b"CG")? {
            let group = self.channel_group(&group);
            groups.extend(self.blocks.tolerate(group)?);
        }
        let mut ids: Vec<u64> = groups.iter().map(|group| group.record_id).collect();
        ids.sort_unstable();
        let are_ids_distinct = ids.windows(2).all(|pair| pair[0] != pair[1]);
        match id_len {
            0 if groups.len() <= 1 => {}
            1 | 2 | 4 | 8 if are_ids_distinct => {}
            _ => return Err(block.fault("has records that cannot be told apart, so they are lost")),
        }
        Ok(DataGroup { id_len, data: block.link(2), groups })
    }

    fn channel_group(&mut self, block: &Block) -> Result<ChannelGroup, Fault> {
        let (record_id, count, flags, size) = block.parse(|fields| {
            let record_id = fields.u64()?;
            let count = fields.u64()?;
            let flags = fields.u16()?;
            let _separator_and_reserved = fields.bytes::<6>()?;
            let size = RecordSize { data: fields.u32()? as usize, invalidation: fields.u32()? as usize };
            Some((record_id, count, flags, size))
        })?;
        let content =
            if flags & VARIABLE_LENGTH != 0 { Ok(Content::Values) } else { self.content(block, flags, size) };
        let content = self.blocks.tolerate(content)?.unwrap_or(Content::Lost);
        let count = (!self.header.stale.counts).then_some(count);
        Ok(ChannelGroup { offset: block.offset, record_id, count, size, content })
    }

    fn content(&mut self, block: &Block, flags: u16, size: RecordSize) -> Result<Content, Fault> {
        let name = self.blocks.text(block.link(2))?;
        let members = Members::find(self.blocks, block.link(1), &name)?;
        let Some(kind) = members.kind else {
            let other_event = members.other_event.filter(|_| flags & BUS_EVENT != 0);
            let is_plain_event = flags & PLAIN_BUS_EVENT != 0;
            return Ok(Content::Other(other_event.unwrap_or(if is_plain_event { OTHER } else { SIGNALS })));
        };
        self.frame_groups += 1;
        if self.frame_groups > MAX_MF4_FRAME_GROUPS {
            let cause = format!("more groups of CAN frames than the limit of {MAX_MF4_FRAME_GROUPS}");
            return Err(Error::Refused(cause).into());
        }
        if flags & REMOTE_MASTER != 0 {
            return Err(stored_by_column().into());
        }
        let bus_channel = self.origins.note(self.blocks, block, &name, &members)?;
        let facts = GroupFacts { offset: block.offset, size, bus_channel, start: self.header.start };
        Ok(Content::Frames(Box::new(FrameLayout::read(self.blocks, kind, &members, facts)?)))
    }
}

pub(super) fn stored_by_column() -> Error {
    Error::Refused("frames that are stored by column (MDF 4.2) are not read; save the file as MDF 4.1".into())
}
