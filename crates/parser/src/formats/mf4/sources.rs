//! Prepares each data group for reading, and shares the memory out among them.

use std::collections::HashMap;

use super::blocks::{Blocks, Fault};
use super::bytes::PayloadForm;
use super::groups::{Group, PayloadSource, RecordIds, Role};
use super::header::Header;
use super::payloads::PayloadGroup;
use super::pieces::Lister;
use super::records::{Progress, Records, skip_many};
use super::stream::{DataStream, Share};
use super::structure::{Content, DataGroup};
use super::tuned::TunedGroup;
use crate::error::Error;

/// For the windows on plain blocks together, and the least and the most for one.
const READ_MEMORY: usize = 8 << 20;
const MIN_READ: usize = 1 << 10;
const MAX_READ: usize = 256 << 10;
/// For inflated blocks together. Those of further streams go through a temporary file.
const INFLATED_MEMORY: u64 = 64 << 20;
/// Several blocks of a stream are inflated side by side, as long as all of them take no more than this.
const PARALLEL_MEMORY: u64 = 16 << 20;
/// For payloads that wait for their frames, in all groups together, and the least and the most for one.
const PAIRING_MEMORY: usize = 16 << 20;
const MIN_PAIRING: usize = 4 << 10;
const MAX_PAIRING: usize = 2 << 20;

/// The data groups whose records must be read. Those of the others are counted as skipped.
pub(super) fn open(
    blocks: &mut Blocks<'_, '_>,
    header: &Header,
    mut data_groups: Vec<DataGroup>,
) -> Result<Vec<Records>, Error> {
    drop_untimed_groups(blocks, &mut data_groups)?;
    let is_only_stream = data_groups.iter().filter(|data_group| data_group.data != 0).count() == 1;
    let mut lister = Lister { blocks, stale: header.stale, is_only_stream };
    let mut sources = Vec::new();
    for data_group in data_groups {
        let has_frames = data_group.frame_layouts().next().is_some();
        let has_lengths = data_group.groups.iter().any(|group| group.size.total() > 0);
        if has_frames || (header.stale.counts && has_lengths) {
            sources.push(records(&mut lister, data_group)?);
            continue;
        }
        for group in &data_group.groups {
            if let (Content::Other(kind), Some(count)) = (&group.content, group.count) {
                skip_many(lister.blocks.tally, kind, count);
            }
        }
    }
    share_memory(&mut sources);
    Ok(sources)
}

/// Frames without times have no place among frames that have them.
fn drop_untimed_groups(blocks: &mut Blocks<'_, '_>, data_groups: &mut [DataGroup]) -> Result<(), Error> {
    if data_groups.iter().flat_map(DataGroup::frame_layouts).all(|layout| layout.master.is_none()) {
        return Ok(());
    }
    for group in data_groups.iter_mut().flat_map(|data_group| &mut data_group.groups) {
        if matches!(&group.content, Content::Frames(layout) if layout.master.is_none())
            && group.count != Some(0)
        {
            group.content = Content::Lost;
            blocks.tolerate::<()>(Err(Fault::at(
                group.offset,
                "a group of CAN frames has no time, so they are lost",
            )))?;
        }
    }
    Ok(())
}

fn records(lister: &mut Lister<'_, '_, '_>, data_group: DataGroup) -> Result<Records, Error> {
    let pieces = lister.pieces(data_group.data)?;
    let mut records = Records {
        stream: DataStream::new(pieces.list),
        ids: RecordIds::new(data_group.id_len, data_group.groups.iter().map(|group| group.record_id)),
        groups: Vec::new(),
        payload_streams: Vec::new(),
        payload_groups: Vec::new(),
        may_be_padded: pieces.may_be_padded,
        ends_in_damage: pieces.ends_in_damage,
        progress: Progress::default(),
    };
    // The source to which each link leads, once a group of frames has used it.
    let mut linked = HashMap::from([(0, PayloadSource::None)]);
    let value_groups = data_group.groups.iter().filter(|group| matches!(group.content, Content::Values));
    let value_ids: HashMap<u64, u64> = value_groups.map(|group| (group.offset, group.record_id)).collect();

    for group in data_group.groups {
        let len = (!matches!(group.content, Content::Values)).then_some(group.size.total());
        let role = match group.content {
            Content::Frames(layout) => {
                let link = if let PayloadForm::Elsewhere { link, .. } = layout.payload { link } else { 0 };
                let source = match (linked.get(&link), value_ids.get(&link)) {
                    (Some(&known), _) => known,
                    (None, Some(&id)) => {
                        records.payload_groups.push(PayloadGroup::new(id, lister.stale));
                        PayloadSource::Group(records.payload_groups.len() - 1)
                    }
                    (None, None) => {
                        records.payload_streams.push(DataStream::new(lister.pieces(link)?.list));
                        PayloadSource::Stream(records.payload_streams.len() - 1)
                    }
                };
                linked.insert(link, source);
                Role::Frames(layout, source)
            }
            Content::Other(kind) => Role::Skipped(kind),
            Content::Values | Content::Lost => Role::Ignored,
        };
        let tuned = if let Role::Frames(layout, _) = &role {
            TunedGroup::new(layout, group.size.total())
        } else {
            None
        };
        records.groups.push(Group { offset: group.offset, len, role, tuned, count: group.count, seen: 0 });
    }
    for group in records.groups.iter_mut().filter(|group| group.len.is_none()) {
        if let Some(&PayloadSource::Group(index)) = linked.get(&group.offset) {
            group.role = Role::Payloads(index);
        }
    }
    Ok(records)
}

fn share_memory(sources: &mut [Records]) {
    let payload_groups: Vec<_> = sources.iter_mut().flat_map(|source| &mut source.payload_groups).collect();
    let room = (PAIRING_MEMORY / payload_groups.len().max(1)).clamp(MIN_PAIRING, MAX_PAIRING);
    payload_groups.into_iter().for_each(|group| group.room = room);

    let streams: Vec<_> = sources
        .iter_mut()
        .flat_map(|source| std::iter::once(&mut source.stream).chain(&mut source.payload_streams))
        .collect();
    let read_len = (READ_MEMORY / streams.len().max(1)).clamp(MIN_READ, MAX_READ);
    let one_of_each: u64 = streams.iter().map(|stream| stream.largest_packed()).sum();
    let side_by_side =
        ((PARALLEL_MEMORY / one_of_each.max(1)) as usize).clamp(1, rayon::current_num_threads());
    let mut left = INFLATED_MEMORY;
    for stream in streams {
        let rest = left.checked_sub(stream.largest_packed());
        stream.share = Share { read_len, blocks: if rest.is_some() { side_by_side } else { 0 } };
        left = rest.unwrap_or(left);
    }
}
