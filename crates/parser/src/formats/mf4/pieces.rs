//! Lists the blocks that hold one stream of records or payloads, and finds out how long each really is.

use super::blocks::{ALIGNMENT, BLOCK_HEAD_LEN, Block, Blocks, DATA_KINDS, Fault, Kind};
use super::header::Stale;
use super::inflate::{Inflater, Method, Packing, resize};
use super::structure::stored_by_column;
use crate::error::Error;
use crate::limits::MAX_MF4_INFLATED;
use crate::tally::Place;

/// The head of a DZ block and its fields, after which the compressed bytes start.
pub(super) const PACKED_START: u64 = BLOCK_HEAD_LEN + 24;
/// No zlib stream inflates to more than this many times its length.
const MAX_ZLIB_RATIO: u64 = 1032;

const WRONG_LENGTH: &str = "a data block states a wrong length";

const ANY_DATA: [Kind; 7] = [*b"DT", *b"DV", *b"SD", *b"DZ", *b"HL", *b"DL", *b"LD"];
const LISTS: [Kind; 2] = [*b"DL", *b"LD"];
/// Of a DL block's flags: all its blocks but the last have one length.
const EQUAL_LENGTH: u8 = 1;
/// Of an LD block's flags: invalidation bits are in blocks of their own.
const SEPARATE_INVALIDATION: u32 = 1 << 31;

/// One block's share of a stream.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    /// Where the block is in the file.
    pub block: u64,
    /// Where its bytes are in the stream.
    pub start: u64,
    pub len: u64,
    pub form: Form,
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    Plain,
    Packed(Packing),
    /// Inflated, at this offset in the temporary file.
    Spilled(u64),
    /// For a cause that has been counted as damage.
    Lost,
}

/// The blocks of one stream.
#[derive(Default)]
pub(super) struct Pieces {
    /// In order, without gaps, and none empty.
    pub list: Vec<Piece>,
    /// The last block's length had to be taken from where the next block starts, so it may end in padding.
    pub may_be_padded: bool,
    /// Damage has been counted for the end of the stream.
    pub ends_in_damage: bool,
}

/// A data block as its list has it.
struct Entry {
    link: u64,
    /// How many bytes of the stream the list says it holds.
    listed_len: Option<u64>,
}

/// Lists streams, one after another.
pub(super) struct Lister<'r, 'a, 'log> {
    pub blocks: &'r mut Blocks<'a, 'log>,
    pub stale: Stale,
    /// Only one data group has records, so a data block that no list has yet must be its.
    pub is_only_stream: bool,
}

impl Lister<'_, '_, '_> {
    /// The pieces of the stream to which `link` leads.
    pub fn pieces(&mut self, link: u64) -> Result<Pieces, Error> {
        let mut pieces = Pieces::default();
        let mut entries = Vec::new();
        let listed = self.list(link, &mut entries);
        let is_list_whole = self.blocks.tolerate(listed)?.is_some();
        let mut start = 0u64;
        for (index, entry) in entries.iter().enumerate() {
            let damaged_before = self.blocks.tally.damaged;
            let piece = self.piece(entry, index + 1 == entries.len(), &mut pieces.may_be_padded);
            let piece = match piece {
                // A cut takes many blocks, and counts once.
                Err(Fault::Damage { .. }) if pieces.ends_in_damage => None,
                piece => self.blocks.tolerate(piece)?,
            };
            pieces.ends_in_damage = piece.is_none() || self.blocks.tally.damaged > damaged_before;
            // Without the length of a lost block, the records after it cannot be found.
            let Some((len, form)) = piece.or(entry.listed_len.map(|len| (len, Form::Lost))) else { break };
            let Some(end) = start.checked_add(len).filter(|&end| end < i64::MAX as u64) else { break };
            if len > 0 {
                pieces.list.push(Piece { block: entry.link, start, len, form });
            }
            start = end;
            // Nothing can join on to a block that is cut off.
            let is_short = entry.listed_len.is_none_or(|listed| listed != len);
            if pieces.ends_in_damage && is_short {
                break;
            }
        }
        pieces.ends_in_damage |= !is_list_whole;
        Ok(pieces)
    }

    fn list(&mut self, link: u64, entries: &mut Vec<Entry>) -> Result<(), Fault> {
        if link == 0 {
            return Ok(());
        }
        let first = self.blocks.read(link, &ANY_DATA)?;
        if DATA_KINDS.contains(&first.kind) {
            entries.push(Entry { link, listed_len: None });
            return Ok(());
        }
        let mut next = if first.kind == *b"HL" { first.link(0) } else { link };
        // The offset that the list before gave its last block, whose length follows from this list's first.
        let mut last_offset: Option<u64> = None;
        while next != 0 {
            let list = self.blocks.claim(next, &LISTS)?;
            next = list.link(0);
            let links: Vec<u64> = list.links.iter().skip(1).copied().filter(|&link| link != 0).collect();
            let (equal_len, offsets) = list_lengths(&list, links.len())?;
            if let (Some(entry), Some(last), Some(first)) = (entries.last_mut(), last_offset, offsets.first())
            {
                entry.listed_len = first.checked_sub(last);
            }
            last_offset = offsets.last().copied();
            entries.extend(links.iter().enumerate().map(|(index, &link)| {
                let between_offsets = || offsets.get(index + 1)?.checked_sub(offsets[index]);
                Entry { link, listed_len: equal_len.or_else(between_offsets) }
            }));
            if next == 0 && self.stale.lists {
                self.add_unlisted(links.last().map_or(list.offset, |&last| last.max(list.offset)), entries)?;
            }
        }
        if let Some(last) = entries.last_mut() {
            last.listed_len = None;
        }
        Ok(())
    }

    /// Adds the data blocks that directly follow the block at `offset`, and that the logger had yet to list.
    fn add_unlisted(&mut self, mut offset: u64, entries: &mut Vec<Entry>) -> Result<(), Fault> {
        loop {
            let Ok(block) = self.blocks.any(offset) else { return Ok(()) };
            let end = offset.saturating_add(block.len.max(BLOCK_HEAD_LEN));
            offset = end.min(self.blocks.log.size()).next_multiple_of(ALIGNMENT);
            let Ok(next) = self.blocks.read(offset, &DATA_KINDS) else { return Ok(()) };
            if self.blocks.linked()?.contains(&offset) {
                return Ok(());
            }
            if !self.is_only_stream {
                return Err(next.fault("is in no list, so it is not known whose records it holds"));
            }
            entries.push(Entry { link: offset, listed_len: None });
        }
    }

    /// The length and form of a block's bytes.
    fn piece(
        &mut self,
        entry: &Entry,
        is_last: bool,
        may_be_padded: &mut bool,
    ) -> Result<(u64, Form), Fault> {
        let block = self.blocks.claim(entry.link, &DATA_KINDS)?;
        if block.kind == *b"DZ" {
            return self.packed_piece(&block, entry.listed_len);
        }
        let data_start = block.offset + BLOCK_HEAD_LEN;
        let stated_end = block.offset.saturating_add(block.len);
        let is_possible = (data_start..=self.blocks.next_claimed(block.offset)).contains(&stated_end);
        if is_possible && self.blocks.is_border(stated_end)? {
            return Ok((stated_end - data_start, Form::Plain));
        }

        let room_end = self.blocks.next_linked(block.offset)?.max(data_start);
        let room = room_end - data_start;
        let fills_room = |len: &u64| room.checked_sub(*len).is_some_and(|rest| rest < ALIGNMENT);
        let is_at_end = room_end == self.blocks.log.size();
        let truer_len = entry.listed_len.filter(fills_room).filter(|&len| data_start + len != stated_end);
        let is_cut =
            is_at_end && stated_end > room_end && entry.listed_len.is_none_or(|listed| listed > room);
        let len = if is_last && self.stale.lengths {
            *may_be_padded = !is_at_end;
            room
        } else if let Some(listed) = truer_len {
            self.damage(block.offset, WRONG_LENGTH);
            listed
        } else if is_last && is_at_end && self.has_more_after(stated_end, data_start)? {
            // A logger that loses power may leave records for which it has not yet raised the length.
            if stated_end == data_start {
                self.damage(block.offset, WRONG_LENGTH);
                room
            } else {
                let cause =
                    format!("the last {} bytes are in no block, and are not read", room_end - stated_end);
                self.damage(stated_end, &cause);
                stated_end - data_start
            }
        } else if (data_start..=room_end).contains(&stated_end) {
            stated_end - data_start
        } else if is_cut {
            self.damage(room_end, "the file ends within a data block; it is cut off, or a length is wrong");
            room
        } else if is_last {
            self.damage(block.offset, WRONG_LENGTH);
            room
        } else {
            return Err(block.fault("states a wrong length, and its records are lost"));
        };
        Ok((len, Form::Plain))
    }

    /// Whether other bytes than zeros follow the `end` of a block whose bytes are from `start` on.
    fn has_more_after(&mut self, end: u64, start: u64) -> Result<bool, Error> {
        let bytes = self.blocks.bytes(end, BLOCK_HEAD_LEN)?;
        Ok(end >= start && bytes.len() as u64 >= ALIGNMENT && bytes.iter().any(|&byte| byte != 0))
    }

    fn packed_piece(&mut self, block: &Block, listed_len: Option<u64>) -> Result<(u64, Form), Fault> {
        let (method, columns, len, packed_len) = block.parse(|fields| {
            let _original_kind = fields.u16()?;
            let method = fields.u8()?;
            let _reserved = fields.u8()?;
            Some((method, fields.u32()?, fields.u64()?, fields.u64()?))
        })?;
        // Each method comes plain and then transposed.
        let columns = if method % 2 == 1 { columns } else { 0 };
        let method = match method {
            0 | 1 => Method::Zlib,
            2 | 3 => Method::Zstd,
            4 | 5 => Method::Lz4,
            _ => return Err(block.fault("names an unknown compression, and its records are lost")),
        };
        let is_impossible = method == Method::Zlib && len > packed_len.saturating_mul(MAX_ZLIB_RATIO);
        if is_impossible || packed_len > block.len {
            return Err(block.fault("states a length that cannot be, and its records are lost"));
        }
        if len.max(packed_len) > MAX_MF4_INFLATED as u64 {
            let limit = MAX_MF4_INFLATED >> 20;
            return Err(refusal(block, &format!("inflates to more than the limit of {limit} MiB")));
        }
        let mut packing = Packing { method, columns, packed_len: packed_len as u32 };
        let room = self.blocks.log.size() - block.offset - PACKED_START;
        if packed_len > room {
            packing = Packing { method: Method::CutZlib, columns, packed_len: room as u32 };
            let cut_off = |_| block.fault("is cut off, and its records are lost");
            let len = self.try_inflating(block, packing, len)?.map_err(cut_off)?;
            self.damage(self.blocks.log.size(), "the file is cut off within a compressed block");
            return Ok((len, Form::Packed(packing)));
        }
        // If the block is the one that is wrong, its list must place the blocks after it.
        if listed_len.is_some_and(|listed| listed != len) {
            self.try_inflating(block, packing, len)?.map_err(|cause| Fault::at(block.offset, cause))?;
        }
        Ok((len, Form::Packed(packing)))
    }

    /// How many bytes the block gives, or why it gives none.
    fn try_inflating(
        &mut self,
        block: &Block,
        packing: Packing,
        len: u64,
    ) -> Result<Result<u64, &'static str>, Error> {
        let mut inflater = Inflater::default();
        resize(&mut inflater.packed, packing.packed_len as usize);
        self.blocks.log.read_at(block.offset + PACKED_START, &mut inflater.packed)?;
        let mut out = Vec::new();
        Ok(inflater.inflate(packing, len as usize, &mut out).map(|()| out.len() as u64))
    }

    fn damage(&mut self, offset: u64, cause: &str) {
        self.blocks.tally.damage(Place::Byte(offset), cause);
    }
}

/// The one length that a list gives all its blocks, or else the offsets in the stream of the first `count`.
fn list_lengths(list: &Block, count: usize) -> Result<(Option<u64>, Vec<u64>), Fault> {
    if list.kind == *b"LD" {
        if list.parse(|fields| fields.u32())? & SEPARATE_INVALIDATION != 0 {
            return Err(stored_by_column().into());
        }
        return Ok((None, Vec::new()));
    }
    list.parse(|fields| {
        let flags = fields.u8()?;
        let _reserved_and_count = fields.bytes::<7>()?;
        Some(match flags & EQUAL_LENGTH {
            0 => (None, std::iter::from_fn(|| fields.u64()).take(count).collect()),
            _ => (fields.u64(), Vec::new()),
        })
    })
}

fn refusal(block: &Block, what: &str) -> Fault {
    Error::Refused(format!("byte {}: a block {what}", block.offset)).into()
}
