//! The header at the start of a BLF file.

use std::ops::Range;

use jiff::tz::TimeZone;

use super::layout::{FILE_HEADER_LEN, FILE_SIGNATURE, OBJECT_SIGNATURE, START_TIME};
use crate::fields::Fields;
use crate::time::{MILLISECOND, wall_clock};

/// The signature of a file, and the length that its header usually states.
const USUAL_START: &[u8] = b"LOGG\x90\0\0\0";

/// What a file header says.
#[derive(Clone)]
pub(super) struct FileHeader {
    /// Where the first object starts.
    pub len: usize,
    /// The size of the whole file. It is 0 until the recorder has filled it in.
    pub size: u64,
    pub start: Option<i64>,
    /// Why there is no start time, if that is a fault.
    pub fault: Option<HeaderFault>,
}

#[derive(Clone, Copy)]
pub(super) struct HeaderFault {
    /// Where in the header it shows.
    pub offset: usize,
    pub cause: &'static str,
}

/// The fields of a header, unchecked. All are zero if it is cut off or lacks its signature.
#[derive(Default)]
struct RawHeader {
    len: usize,
    size: u64,
    start_time: [u16; 8],
}

impl RawHeader {
    fn parse(head: &[u8]) -> Option<Self> {
        let mut fields = Fields(head.strip_prefix(FILE_SIGNATURE)?);
        let len = fields.u32()? as usize;
        let _versions = fields.bytes::<8>()?;
        let size = fields.u64()?;
        let _inflated_size = fields.u64()?;
        let _object_counts = fields.bytes::<8>()?;
        let mut start_time = [0; 8];
        for part in &mut start_time {
            *part = fields.u16()?;
        }
        Some(Self { len, size, start_time })
    }
}

impl FileHeader {
    /// Reads the header that `head` starts with, however little of it is there.
    pub fn parse(head: &[u8], zone: &TimeZone) -> Self {
        let RawHeader { len, size, start_time } = RawHeader::parse(head).unwrap_or_default();
        let ends_at_len =
            head.get(len..).is_some_and(|rest| rest.is_empty() || rest.starts_with(OBJECT_SIGNATURE));
        let is_len_true = len >= START_TIME.end && ends_at_len;

        let start = system_time(start_time, zone);
        let has_start_time = start_time.iter().any(|&part| part != 0);
        let is_unfinished = size <= FILE_HEADER_LEN as u64 && head.len() > FILE_HEADER_LEN;
        let fault = match start {
            None if has_start_time => Some(HeaderFault {
                offset: START_TIME.start,
                cause: "the start time cannot be read, so times count from 1970",
            }),
            None if is_unfinished => Some(HeaderFault {
                offset: 0,
                cause: "the header was never finished, so times count from 1970",
            }),
            _ => None,
        };
        Self { len: if is_len_true { len } else { FILE_HEADER_LEN }, size, start, fault }
    }

    /// Whether the header of a further file starts here, as `cat` leaves it.
    pub fn starts(bytes: &[u8]) -> bool {
        bytes.starts_with(USUAL_START)
    }

    /// The first such header that starts within `range`.
    pub fn find(bytes: &[u8], range: Range<usize>) -> Option<usize> {
        let end = bytes.len().min(range.end + USUAL_START.len() - 1);
        memchr::memmem::find(bytes.get(range.start..end)?, USUAL_START).map(|at| range.start + at)
    }
}

/// Nanoseconds since 1970 of Windows' SYSTEMTIME in `zone`.
fn system_time(parts: [u16; 8], zone: &TimeZone) -> Option<i64> {
    let [year, month, _weekday, day, hour, minute, second, millis] = parts;
    let whole = wall_clock([year, month, day, hour, minute, second], zone).filter(|_| millis < 1000)?;
    whole.checked_add(i64::from(millis) * MILLISECOND)
}
