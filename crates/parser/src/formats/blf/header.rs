//! The file header, and the header that every object starts with.

use jiff::tz::TimeZone;
use nom::Parser;
use nom::bytes::complete::{tag, take};
use nom::multi::fill;
use nom::number::complete::{le_u16, le_u32, le_u64};

use crate::limits::MAX_BLF_OBJECT;
use crate::time::wall_clock;
use crate::tokens::Rest;

const SIGNATURE: &[u8] = b"LOBJ";
pub(super) const FILE_HEADER: usize = 144;
/// The signature of a file, and that length.
const USUAL_FILE_START: &[u8] = b"LOGG\x90\0\0\0";
/// The length of the header of an object with a time, by its version.
const TIMED_HEADER_V1: usize = 32;
const TIMED_HEADER_V2: usize = 40;

/// Writers pad by the size modulo 4, up to a multiple of 4 or 8, or not at all.
pub(super) const MAX_PADDING: usize = 7;
/// How many bytes past an object's end decide what to make of it.
pub(super) const LOOKAHEAD: usize = 32;

/// Whether this is the start of a BLF file. Writers fill in the file header last, so after a crash
/// it may be all zeros.
pub(crate) fn is_blf(head: &[u8]) -> bool {
    // No header is 64 KiB long, whereas text that starts with "LOGGER" would say so.
    matches!(head, [b'L', b'O', b'G', b'G', _, _, 0, 0, ..])
        || head.split_at_checked(FILE_HEADER).is_some_and(|(header, rest)| {
            Object::parse(rest)
                .is_some_and(|object| object.is_container() || header.iter().all(|&byte| byte == 0))
        })
}

/// Whether the header of a further file starts here, as `cat` leaves it.
pub(super) fn is_file_header(bytes: &[u8]) -> bool {
    bytes.starts_with(USUAL_FILE_START)
}

/// The first such header that starts within `range`.
pub(super) fn find_file_header(bytes: &[u8], range: std::ops::Range<usize>) -> Option<usize> {
    let end = bytes.len().min(range.end + USUAL_FILE_START.len() - 1);
    memchr::memmem::find(bytes.get(range.start..end)?, USUAL_FILE_START).map(|at| range.start + at)
}

/// What the file header says.
#[derive(Clone)]
pub(super) struct File {
    /// Where the first object starts.
    pub len: usize,
    /// The size of the whole file, or 0.
    pub size: u64,
    pub start: Option<i64>,
    /// Why there is no start time, and the offset in the header that shows it.
    pub warning: Option<(u64, &'static str)>,
}

impl File {
    pub fn parse(head: &[u8], zone: &TimeZone) -> Self {
        let mut time = [0; 8];
        let fields = (tag("LOGG"), le_u32, take(8usize), le_u64, take(16usize), fill(le_u16, &mut time));
        let (len, size) =
            Rest(head).take(fields).map_or((0, 0), |(_, len, _, size, ..)| (len as usize, size));
        let is_true = len >= 56
            && (len == head.len() || head.get(len..).is_some_and(|rest| rest.starts_with(SIGNATURE)));

        let [year, month, _weekday, day, hour, minute, second, millis] = time;
        let start = wall_clock([year, month, day, hour, minute, second], zone)
            .filter(|_| millis < 1000)
            .and_then(|start| start.checked_add(i64::from(millis) * 1_000_000));
        let warning = if start.is_none() && time != [0; 8] {
            Some((40, "the start time cannot be read, so times count from 1970"))
        } else if start.is_none() && size <= FILE_HEADER as u64 && head.len() > FILE_HEADER {
            Some((0, "the header was never finished, so times count from 1970"))
        } else {
            None
        };
        Self { len: if is_true { len } else { FILE_HEADER }, size, start, warning }
    }
}

/// The first 16 bytes of an object.
#[derive(Clone, Copy)]
pub(super) struct Object {
    /// As stated. See [`Object::body_start`].
    pub header_len: usize,
    pub version: u16,
    /// With the header, without padding.
    pub size: usize,
    pub kind: u32,
}

impl Object {
    pub const LEN: usize = 16;

    /// The header at the start of `bytes`, whatever size it states.
    #[inline(always)]
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut fields = (tag(SIGNATURE), le_u16::<_, ()>, le_u16, le_u32, le_u32);
        let (_, (_, header_len, version, size, kind)) =
            fields.parse_complete(&bytes.first_chunk::<{ Self::LEN }>()?[..]).ok()?;
        let object = Self { header_len: header_len.into(), version, size: size as usize, kind };
        ((16..=255).contains(&header_len) && version <= 255 && (1..=0xFFFF).contains(&kind)).then_some(object)
    }

    #[inline(always)]
    pub fn is_container(self) -> bool {
        self.kind == 10 && self.header_len <= 32
    }

    /// Where the body of an object with a time starts. Some writers state only the length of the part that
    /// all objects share, and write the usual header all the same.
    #[inline(always)]
    pub fn body_start(self) -> usize {
        match (self.header_len, self.version) {
            (Self::LEN, 2) => TIMED_HEADER_V2,
            (Self::LEN, _) => TIMED_HEADER_V1,
            (stated, _) => stated,
        }
    }

    #[inline(always)]
    pub fn has_possible_size(self) -> bool {
        (self.header_len..=MAX_BLF_OBJECT).contains(&self.size)
    }

    /// The first header in `bytes` that starts within `range` and is `wanted`.
    pub fn find(bytes: &[u8], range: std::ops::Range<usize>, wanted: fn(Self) -> bool) -> Option<usize> {
        let end = bytes.len().min(range.end + SIGNATURE.len() - 1);
        memchr::memmem::find_iter(bytes.get(range.start..end)?, SIGNATURE)
            .map(|at| range.start + at)
            .find(|&at| Self::parse(&bytes[at..]).is_some_and(wanted))
    }
}

/// How much padding `rest` starts with, if another object or the end comes after that. This is the
/// proof of the size of the object before. `rest` has at least [`LOOKAHEAD`] bytes unless it is the end.
#[inline(always)]
pub(super) fn padding(rest: &[u8]) -> Option<usize> {
    if rest.starts_with(SIGNATURE) {
        return Some(0);
    }
    let is_boundary =
        |next: &[u8]| next.starts_with(SIGNATURE) || SIGNATURE.starts_with(next) || is_file_header(next);
    (0..=MAX_PADDING.min(rest.len())).find(|&len| is_boundary(&rest[len..]))
}

/// The most bytes that a writer is known to put after an object without counting them in its size.
pub(super) const MAX_TAIL: usize = 255;
/// The smallest object that holds a frame.
const MIN_FRAME_OBJECT: usize = 40;

/// How many bytes `rest` starts with that belong to the object before, which is no frame, if another object
/// or the end comes after them. Vector's converter leaves such bytes after a marker. After other objects,
/// only zeros pass, and too few for a frame to have been there.
pub(super) fn tail(rest: &[u8], is_marker: bool, is_end: bool) -> Option<usize> {
    let next = Object::find(rest, 0..MAX_TAIL + 1, Object::has_possible_size);
    let len = next.or(is_end.then_some(rest.len())).filter(|&len| len <= MAX_TAIL)?;
    let is_short = len < MIN_FRAME_OBJECT;
    let is_zeros = rest[..len].iter().all(|&byte| byte == 0);
    let is_tail = if is_marker { is_short || is_zeros } else { is_short && is_zeros };
    is_tail.then_some(len)
}
