//! The identification at the start of a file, and the HD block after it.

use jiff::tz::TimeZone;

use super::blocks::{Blocks, Fault, HEADER_BLOCK};
use crate::error::Error;
use crate::fields::Fields;
use crate::time::{Clock, clock_of, from_local};

const FINALIZED: &[u8] = b"MDF     ";
const UNFINALIZED: &[u8] = b"UnFinMF ";
/// How CSS Electronics' compressed and encrypted containers start.
const CSS_CONTAINER: &[u8] = b"Generic File";

/// Of the flags that say what finalizing has yet to put right: the groups' numbers of records, the length of
/// each last data block, each last data list, and the offsets of payloads in their groups.
const STALE_COUNTS: u16 = 0x01;
const STALE_LENGTHS: u16 = 0x04;
const STALE_LISTS: u16 = 0x10;
const STALE_OFFSETS: u16 = 0x40;

/// Of the time flags: the start is the wall clock of a zone that the file does not name. Otherwise it is UTC.
const LOCAL_TIME: u8 = 1;

pub(super) fn has_signature(head: &[u8]) -> bool {
    let has_version =
        |rest: &[u8]| matches!(rest.trim_ascii_start(), [] | [b'0'..=b'9'] | [b'0'..=b'9', b'.', ..]);
    let is_mdf =
        [FINALIZED, UNFINALIZED].iter().any(|mark| head.strip_prefix(*mark).is_some_and(has_version));
    is_mdf || head.starts_with(CSS_CONTAINER)
}

/// What cannot be trusted in a file that was not finalized.
#[derive(Clone, Copy)]
pub(super) struct Stale {
    pub counts: bool,
    pub lengths: bool,
    pub lists: bool,
    pub offsets: bool,
}

pub(super) struct Header {
    pub first_data_group: u64,
    /// Nanoseconds since 1970-01-01 UTC, from which all times count.
    pub start: i64,
    pub stale: Stale,
}

impl Header {
    pub fn read(blocks: &mut Blocks<'_, '_>, zone: &TimeZone) -> Result<Self, Fault> {
        let identification = blocks.bytes(0, HEADER_BLOCK)?;
        refuse_other_formats(&identification)?;
        let cut_off = || Fault::at(identification.len() as u64, "the file is cut off in its header");
        let (flags, custom_flags) = unfinalized_flags(&identification).ok_or_else(cut_off)?;
        if custom_flags != 0 {
            blocks
                .tally
                .warn_of_all("the file needs finalizing by its writer's own tool; frames may be missing");
        }
        let is_unfinalized = identification.starts_with(UNFINALIZED);
        let stale = Stale {
            counts: is_unfinalized || flags & STALE_COUNTS != 0,
            lengths: is_unfinalized || flags & STALE_LENGTHS != 0,
            lists: flags & STALE_LISTS != 0,
            offsets: flags & STALE_OFFSETS != 0,
        };

        let block = blocks.claim(HEADER_BLOCK, &[*b"HD"])?;
        let (stated, time_flags) = block.parse(|fields| {
            let start = fields.i64()?;
            let _zone_and_summer_time = fields.u32()?;
            Some((start, fields.u8()?))
        })?;
        let is_local = time_flags & LOCAL_TIME != 0 && clock_of(stated) == Clock::Absolute;
        let start = if is_local { from_local(stated, zone) } else { Some(stated) };
        let start = start.ok_or_else(|| block.fault("states a start time that cannot be"))?;
        Ok(Self { first_data_group: block.link(0), start, stale })
    }
}

fn refuse_other_formats(identification: &[u8]) -> Result<(), Error> {
    if identification.starts_with(CSS_CONTAINER) {
        return Err(Error::Refused(
            "a compressed or encrypted CANedge file (MFC, MFE or MFM) is not read; \
             turn it into MF4 with CSS Electronics' converter mdf2finalized"
                .into(),
        ));
    }
    let version = identification.get(FINALIZED.len()..).unwrap_or_default().trim_ascii_start();
    match version.first() {
        None | Some(b'4') => Ok(()),
        Some(&major) => Err(Error::Refused(format!(
            "MDF {} files are not read, only MDF 4 bus logs; \
             save the frames as MF4, BLF or ASC with the tool that recorded them",
            char::from(major)
        ))),
    }
}

/// The standard's flags, and those of the writer's own.
fn unfinalized_flags(identification: &[u8]) -> Option<(u16, u16)> {
    let mut fields = Fields(identification);
    let _version_and_writer = fields.bytes::<60>()?;
    Some((fields.u16()?, fields.u16()?))
}
