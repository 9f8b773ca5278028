//! Cuts a BLF file into containers, and the stretches outside any.

use jiff::tz::TimeZone;

use super::chunk::{BinaryChunk, Piece};
use super::file_header::FileHeader;
use super::inflate::Fit;
use super::layout::{BASE_HEADER_LEN, CONTAINER_HEADER_LEN, FILE_HEADER_LEN, OBJECT_SIGNATURE, STORED, ZLIB};
use super::object_header::ObjectHeader;
use super::padding::{LOOKAHEAD, MAX_PADDING, padding};
use crate::error::Error;
use crate::fields::Fields;
use crate::input::Input;
use crate::limits::MAX_BLF_OBJECT;
use crate::lookahead::Lookahead;

/// How much is searched at a time.
const STEP: usize = 64 << 10;

/// What the last piece was cut from.
#[derive(Clone, Copy, PartialEq)]
enum Region {
    Containers,
    /// Objects outside any container, each with a proven size.
    Bare,
    /// After a size that does not hold: everything up to the next container goes to the object walk.
    Loose,
}

/// The header of a container.
#[derive(Clone, Copy)]
struct Container {
    header: ObjectHeader,
    method: u8,
    inflated_size: usize,
}

impl Container {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let header = ObjectHeader::parse(bytes).filter(|header| header.is_container())?;
        let mut fields = Fields(bytes.get(BASE_HEADER_LEN..CONTAINER_HEADER_LEN)?);
        let method = fields.u8()?;
        let _reserved = fields.bytes::<7>()?;
        let inflated_size = fields.u32()? as usize;
        Some(Self { header, method, inflated_size })
    }
}

/// Each method that cuts a piece pushes it onto the chunk, and returns how many bytes of the file it took.
pub(super) struct Splitter<'a> {
    file: Lookahead<'a>,
    /// Where the file ends by its last header, or 0.
    stated_end: u64,
    region: Region,
    zone: TimeZone,
}

impl<'a> Splitter<'a> {
    /// Starts after `header`.
    pub fn new(input: Input<'a>, header: &FileHeader, zone: TimeZone) -> Result<Self, Error> {
        let mut file = Lookahead::new(input);
        let len = file.peek(header.len)?.len();
        file.advance(len);
        Ok(Self { file, stated_end: header.size, region: Region::Containers, zone })
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> u64 {
        self.file.offset()
    }

    pub fn stated_end(&self) -> u64 {
        self.stated_end
    }

    /// Why the input ended early, if it did.
    pub fn broken(&self) -> Option<&str> {
        self.file.broken()
    }

    /// Fills `chunk` with pieces that inflate to about `size` bytes. Returns whether more follows.
    pub fn fill(&mut self, chunk: &mut BinaryChunk, size: usize) -> Result<bool, Error> {
        chunk.clear();
        let mut filled = 0;
        while filled < size {
            let head = self.file.peek(CONTAINER_HEADER_LEN)?;
            if head.is_empty() {
                chunk.push(self.offset(), Piece::Break);
                return Ok(false);
            }
            let container = Container::parse(head);
            let len = if let Some(container) = container {
                self.container(chunk, container)?
            } else if FileHeader::starts(head) {
                self.further_file(chunk)?
            } else {
                let header = ObjectHeader::parse(head);
                self.outside(chunk, header)?
            };
            self.file.advance(len);
            let inflated_size = container.map_or(0, |container| container.inflated_size.min(MAX_BLF_OBJECT));
            filled += len.max(inflated_size);
        }
        Ok(true)
    }

    /// Cuts the header of a file that is joined on to the one before.
    fn further_file(&mut self, chunk: &mut BinaryChunk) -> Result<usize, Error> {
        let offset = self.offset();
        let bytes = self.file.peek(FILE_HEADER_LEN + BASE_HEADER_LEN)?;
        let header = FileHeader::parse(bytes, &self.zone);
        self.stated_end = offset.saturating_add(header.size.max(FILE_HEADER_LEN as u64));
        self.region = Region::Containers;
        chunk.push(offset, Piece::Break);
        chunk.push(offset, Piece::Header(header));
        Ok(bytes.len().min(FILE_HEADER_LEN))
    }

    fn container(&mut self, chunk: &mut BinaryChunk, container: Container) -> Result<usize, Error> {
        self.enter(Region::Containers, chunk);
        let size = container.header.size;
        let padded_len = self.proven_len(container.header)?.filter(|_| size >= CONTAINER_HEADER_LEN);
        match (container.method, padded_len) {
            (ZLIB, Some(padded_len)) => {
                chunk.push_zlib(self.offset(), &self.file.peek(size)?[CONTAINER_HEADER_LEN..], Fit::Proven);
                Ok(padded_len)
            }
            (ZLIB, None) => self.zlib_of_wrong_size(chunk, size),
            (STORED, Some(padded_len)) => self.stored(chunk, size, padded_len),
            (STORED, None) => self.header_only(chunk, Piece::SuspectSize),
            _ => self.header_only(chunk, Piece::Gap("a container has an unknown compression method")),
        }
    }

    /// A zlib stream knows its own end, so it needs only a bound: the next container.
    fn zlib_of_wrong_size(&mut self, chunk: &mut BinaryChunk, size: usize) -> Result<usize, Error> {
        let len = self.next_boundary(CONTAINER_HEADER_LEN, MAX_BLF_OBJECT)?;
        let is_last = self.file.peek(len + 1)?.len() == len;
        let size_fits = (CONTAINER_HEADER_LEN + 1..=len).contains(&size);
        let fit = if is_last && !size_fits { Fit::EndOfFile } else { Fit::Unproven };
        chunk.push_zlib(self.offset(), &self.file.peek(len)?[CONTAINER_HEADER_LEN..], fit);
        Ok(len)
    }

    /// Cuts an uncompressed container that another object or the end follows.
    ///
    /// Its objects lie open, so a wrong size may hit one by chance. An object that follows therefore proves
    /// less than a container does, and the stream runs on into it unbroken.
    fn stored(&mut self, chunk: &mut BinaryChunk, size: usize, padded_len: usize) -> Result<usize, Error> {
        let body_offset = self.offset() + CONTAINER_HEADER_LEN as u64;
        let bytes = self.file.peek(padded_len + BASE_HEADER_LEN)?;
        let runs_on = ObjectHeader::parse(&bytes[padded_len..]).is_some_and(|next| !next.is_container());
        if runs_on {
            if ObjectHeader::find_container(bytes, CONTAINER_HEADER_LEN..padded_len).is_some() {
                return self.header_only(chunk, Piece::SuspectSize);
            }
            self.region = Region::Bare;
        }
        let end = if runs_on { padded_len } else { size };
        chunk.push_plain(body_offset, &bytes[CONTAINER_HEADER_LEN..end]);
        Ok(padded_len)
    }

    /// Cuts only the header of a container that cannot be trusted, and leaves its body to the object walk.
    fn header_only(&mut self, chunk: &mut BinaryChunk, fault: Piece) -> Result<usize, Error> {
        chunk.push(self.offset(), fault);
        self.region = Region::Loose;
        // The header itself may be cut short by the next object.
        let bytes = self.file.peek(CONTAINER_HEADER_LEN + BASE_HEADER_LEN)?;
        let next = ObjectHeader::find(bytes, OBJECT_SIGNATURE.len()..CONTAINER_HEADER_LEN);
        Ok(next.unwrap_or(CONTAINER_HEADER_LEN))
    }

    /// Cuts an object outside any container, or else bytes of any kind.
    fn outside(&mut self, chunk: &mut BinaryChunk, header: Option<ObjectHeader>) -> Result<usize, Error> {
        let proven_len = match header {
            Some(header) if self.region != Region::Loose => self.proven_len(header)?,
            _ => None,
        };
        // What has been appended to a whole file is no part of its last object.
        let is_appended = self.offset() == self.stated_end && proven_len.is_none();
        if is_appended && self.region == Region::Bare {
            chunk.push(self.offset(), Piece::Break);
        }
        self.enter(if proven_len.is_some() { Region::Bare } else { Region::Loose }, chunk);
        let len = proven_len.map_or_else(|| self.next_boundary(1, STEP), Ok)?;
        chunk.push_plain(self.offset(), self.file.peek(len)?);
        Ok(len)
    }

    /// An object never runs from a container into what lies outside, or back.
    fn enter(&mut self, region: Region, chunk: &mut BinaryChunk) {
        if (region == Region::Containers) != (self.region == Region::Containers) {
            chunk.push(self.offset(), Piece::Break);
        }
        self.region = region;
    }

    /// The length of the next object with its padding, if what follows bears its size out.
    fn proven_len(&mut self, header: ObjectHeader) -> Result<Option<usize>, Error> {
        if !header.has_possible_size() {
            return Ok(None);
        }
        let to_stated_end = self.stated_end.checked_sub(self.offset() + header.size as u64);
        let bytes = self.file.peek(header.size + LOOKAHEAD)?;
        let Some(after) = bytes.get(header.size..) else { return Ok(None) };
        // The file's header proves the last object whatever has been appended, unless the file was cut
        // off and another appended.
        let last_padding = || {
            let len = to_stated_end.filter(|&len| len <= MAX_PADDING.min(after.len()) as u64)?;
            FileHeader::find(bytes, 0..header.size).is_none().then_some(len as usize)
        };
        Ok(padding(after).or_else(last_padding).map(|padding| header.size + padding))
    }

    /// How far it is to the first container or file at or after `from`, or else to the end or to `limit`.
    fn next_boundary(&mut self, mut from: usize, limit: usize) -> Result<usize, Error> {
        while from < limit {
            let to = limit.min(from + STEP);
            let bytes = self.file.peek(to + BASE_HEADER_LEN)?;
            let container = ObjectHeader::find_container(bytes, from..to);
            let file = FileHeader::find(bytes, from..container.unwrap_or(to));
            match file.or(container) {
                Some(at) => return Ok(at),
                None if bytes.len() <= to => return Ok(bytes.len()),
                None => from = to,
            }
        }
        Ok(limit)
    }
}
