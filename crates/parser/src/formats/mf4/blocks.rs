//! Reads single blocks, wherever a link points, and keeps links from leading in circles.

use std::collections::BTreeSet;

use crate::error::Error;
use crate::fields::Fields;
use crate::limits::MAX_MF4_BLOCKS;
use crate::seek::SeekableLog;
use crate::tally::{Place, Tally};

/// The two letters after a block's `##`.
pub(super) type Kind = [u8; 2];

/// Where the HD block is, from which all links start.
pub(super) const HEADER_BLOCK: u64 = 64;
/// `##`, the kind, 4 spare bytes, the length and the number of links.
pub(super) const BLOCK_HEAD_LEN: u64 = 24;
/// Blocks start at multiples of this, so fewer bytes than this may lie between two.
pub(super) const ALIGNMENT: u64 = 8;
const LINK_LEN: u64 = 8;

/// The blocks that hold records or payloads. They have no links, and their lengths may be out of date.
pub(super) const DATA_KINDS: [Kind; 4] = [*b"DT", *b"DV", *b"SD", *b"DZ"];
/// The blocks whose data is read whole. Of the others, [`SHORT_DATA`] bytes hold all that is needed.
const TABLE_KINDS: [Kind; 2] = [*b"DL", *b"CC"];
const SHORT_DATA: u64 = 160;
/// So much of a comment is searched for its properties.
const MAX_COMMENT: u64 = 1 << 10;
/// Enough for the usual block in one read.
const FIRST_READ: u64 = 256;
/// The most that is read of any block's links and table.
const MAX_READ: u64 = 16 << 20;
/// Blocks may be shared, and so read more than once. This many times the file's size is enough for that.
const MAX_REREADING: u64 = 64;

/// Why a part of the file cannot be used.
pub(super) enum Fault {
    /// The rest of the file can still be read.
    Damage {
        offset: u64,
        cause: String,
    },
    Fatal(Error),
}

impl Fault {
    pub fn at(offset: u64, cause: impl Into<String>) -> Self {
        Self::Damage { offset, cause: cause.into() }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

pub(super) struct Block {
    pub offset: u64,
    pub kind: Kind,
    /// As the block states it, with its head.
    pub len: u64,
    pub links: Vec<u64>,
    /// The start of what follows the links.
    pub data: Vec<u8>,
}

impl Block {
    /// 0 stands for no link.
    pub fn link(&self, index: usize) -> u64 {
        self.links.get(index).copied().unwrap_or(0)
    }

    /// What `parse` makes of the block's data. It gives `None` if that is too short.
    pub fn parse<T>(&self, parse: impl FnOnce(&mut Fields<'_>) -> Option<T>) -> Result<T, Fault> {
        parse(&mut Fields(&self.data)).ok_or_else(|| self.fault("is too short"))
    }

    /// `what` goes on from "the DT block".
    pub fn fault(&self, what: &str) -> Fault {
        Fault::at(self.offset, format!("the {} block {what}", self.kind.escape_ascii()))
    }
}

pub(super) struct Blocks<'a, 'log> {
    pub log: &'a mut SeekableLog<'log>,
    pub tally: &'a mut Tally,
    /// The blocks that have one place in the file's tree and have been reached there.
    claimed: BTreeSet<u64>,
    /// Every block to which any link leads. Only a file that is unfinalized or damaged needs them.
    linked: Option<BTreeSet<u64>>,
    /// How many more bytes may be read.
    allowance: u64,
}

impl<'a, 'log> Blocks<'a, 'log> {
    pub fn new(log: &'a mut SeekableLog<'log>, tally: &'a mut Tally) -> Self {
        let allowance = log.size().saturating_mul(MAX_REREADING);
        Self { log, tally, claimed: BTreeSet::new(), linked: None, allowance }
    }

    /// Counts damage, and gives `None` for it.
    pub fn tolerate<T>(&mut self, result: Result<T, Fault>) -> Result<Option<T>, Error> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(Fault::Fatal(error)) => Err(error),
            Err(Fault::Damage { offset, cause }) => {
                self.tally.damage(Place::Byte(offset), cause);
                Ok(None)
            }
        }
    }

    /// The `len` bytes at `offset`, or as many as the file has.
    pub fn bytes(&mut self, offset: u64, len: u64) -> Result<Vec<u8>, Error> {
        let len = len.min(self.log.size().saturating_sub(offset));
        self.allowance = self.allowance.checked_sub(len).ok_or_else(|| {
            Error::Refused(format!("byte {offset}: the file's links lead to the same blocks over and over"))
        })?;
        let mut bytes = vec![0; len as usize];
        if len > 0 {
            self.log.read_at(offset, &mut bytes)?;
        }
        Ok(bytes)
    }

    /// The block at `offset`, of any kind.
    pub fn any(&mut self, offset: u64) -> Result<Block, Fault> {
        let size = self.log.size();
        let mut bytes = self.bytes(offset, FIRST_READ)?;
        let Some((mark, kind, len, link_count)) = parse_head(&bytes) else {
            let cause =
                format!("the file ends before the block at byte {offset}; it is cut off, or a link is wrong");
            return Err(Fault::at(size, cause));
        };
        if !is_block_start(mark, kind) {
            return Err(Fault::at(offset, "a link leads here, but no block starts here"));
        }
        let mut block = Block { offset, kind, len, links: Vec::new(), data: Vec::new() };
        if DATA_KINDS.contains(&kind) {
            block.data = bytes.split_off(BLOCK_HEAD_LEN as usize);
            return Ok(block);
        }
        if len > size - offset {
            return Err(
                block.fault("runs past the end of the file, which is cut off, or its length is wrong")
            );
        }
        let links_end = link_count.saturating_mul(LINK_LEN).saturating_add(BLOCK_HEAD_LEN);
        let wanted =
            if TABLE_KINDS.contains(&kind) { len } else { len.min(links_end.saturating_add(SHORT_DATA)) };
        if links_end > len || wanted > MAX_READ {
            return Err(block.fault("states a length or a number of links that cannot be"));
        }
        if wanted > FIRST_READ {
            bytes = self.bytes(offset, wanted)?;
        }
        let (links, _) = bytes[BLOCK_HEAD_LEN as usize..links_end as usize].as_chunks();
        block.links = links.iter().map(|&link| u64::from_le_bytes(link)).collect();
        block.data = bytes[links_end as usize..wanted as usize].to_vec();
        Ok(block)
    }

    /// The block at `offset`, which must be of one of these kinds.
    pub fn read(&mut self, offset: u64, kinds: &[Kind]) -> Result<Block, Fault> {
        let block = self.any(offset)?;
        if !kinds.contains(&block.kind) {
            return Err(block.fault(&format!("is where a link expects a {} block", kinds[0].escape_ascii())));
        }
        Ok(block)
    }

    /// Like [`Blocks::read`], for a block to which only one link may lead.
    pub fn claim(&mut self, offset: u64, kinds: &[Kind]) -> Result<Block, Fault> {
        let block = self.read(offset, kinds)?;
        if !self.claimed.insert(offset) {
            return Err(block.fault(LOOP));
        }
        check_count(&self.claimed)?;
        Ok(block)
    }

    /// The start of a text. One that is missing or damaged is empty.
    pub fn text(&mut self, link: u64) -> Result<String, Error> {
        self.strict_text(link).or_else(|fault| match fault {
            Fault::Damage { .. } => Ok(String::new()),
            Fault::Fatal(error) => Err(error),
        })
    }

    /// The start of a text. One that is missing is empty.
    pub fn strict_text(&mut self, link: u64) -> Result<String, Fault> {
        if link == 0 {
            return Ok(String::new());
        }
        let block = self.read(link, &[*b"TX", *b"MD"])?;
        let text = block.data.split(|&byte| byte == 0).next().unwrap_or_default();
        Ok(String::from_utf8_lossy(text).trim().to_owned())
    }

    /// The start of a comment in XML. One that is missing or damaged is empty.
    pub fn comment(&mut self, link: u64) -> Result<String, Error> {
        let Ok(block) = self.read(link, &[*b"MD"]) else { return Ok(String::new()) };
        let bytes = self.bytes(link + BLOCK_HEAD_LEN, (block.len - BLOCK_HEAD_LEN).min(MAX_COMMENT))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Whether a block starts at `offset` or after its padding, or the file ends there.
    pub fn is_border(&mut self, offset: u64) -> Result<bool, Error> {
        if offset > self.log.size() {
            return Ok(false);
        }
        let padding = (offset.next_multiple_of(ALIGNMENT) - offset) as usize;
        let bytes = self.bytes(offset, ALIGNMENT + BLOCK_HEAD_LEN)?;
        let has_block_at = |at: usize| {
            let head = bytes.get(at..).and_then(parse_head);
            head.is_some_and(|(mark, kind, ..)| is_block_start(mark, kind))
        };
        let is_end = bytes.len() <= padding && bytes.iter().all(|&byte| byte == 0);
        Ok(is_end || has_block_at(0) || has_block_at(padding))
    }

    /// Where the next of the blocks that have been claimed starts, or else the file ends.
    pub fn next_claimed(&self, offset: u64) -> u64 {
        self.claimed.range(offset + 1..).next().copied().unwrap_or(self.log.size())
    }

    /// Where the next block of all starts, or else the file ends.
    pub fn next_linked(&mut self, offset: u64) -> Result<u64, Error> {
        let claimed = self.next_claimed(offset);
        Ok(self.linked()?.range(offset + 1..claimed).next().copied().unwrap_or(claimed))
    }

    /// Every block to which any link leads.
    pub fn linked(&mut self) -> Result<&BTreeSet<u64>, Error> {
        let linked = match self.linked.take() {
            Some(linked) => linked,
            None => self.follow_all_links()?,
        };
        Ok(self.linked.insert(linked))
    }

    fn follow_all_links(&mut self) -> Result<BTreeSet<u64>, Error> {
        let mut found = BTreeSet::new();
        let mut waiting = BTreeSet::from([HEADER_BLOCK]);
        while let Some(offset) = waiting.pop_first() {
            match self.any(offset) {
                Ok(block) => {
                    found.insert(offset);
                    waiting
                        .extend(block.links.into_iter().filter(|link| *link != 0 && !found.contains(link)));
                }
                // A block that is cut off still ends the one before it.
                Err(Fault::Damage { .. }) if offset < self.log.size() && self.is_start(offset)? => {
                    found.insert(offset);
                }
                Err(Fault::Damage { .. }) => {}
                Err(Fault::Fatal(error)) => return Err(error),
            }
            check_count(&found)?;
            check_count(&waiting)?;
        }
        Ok(found)
    }

    /// Whether a block starts at `offset`, however little of it is there.
    fn is_start(&mut self, offset: u64) -> Result<bool, Error> {
        Ok(b"##".starts_with(&self.bytes(offset, 2)?))
    }
}

/// What is said of a block that is reached a second time.
pub(super) const LOOP: &str = "is reached a second time: the file's links form a loop";

/// The mark, the kind, the length and the number of links.
fn parse_head(bytes: &[u8]) -> Option<([u8; 2], Kind, u64, u64)> {
    let mut fields = Fields(bytes);
    let mark = fields.bytes()?;
    let kind = fields.bytes()?;
    let _reserved = fields.u32()?;
    Some((mark, kind, fields.u64()?, fields.u64()?))
}

fn is_block_start(mark: [u8; 2], kind: Kind) -> bool {
    mark == *b"##" && kind.iter().all(u8::is_ascii_uppercase)
}

fn check_count(blocks: &BTreeSet<u64>) -> Result<(), Error> {
    if blocks.len() > MAX_MF4_BLOCKS {
        return Err(Error::Refused(format!("more blocks than the limit of {MAX_MF4_BLOCKS}")));
    }
    Ok(())
}
