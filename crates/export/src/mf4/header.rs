//! The start of the file, and its history.

use super::blocks::{BLOCK_HEADER_LEN, Blocks, LINK_LEN, Link, NIL, block_start};
use super::time::Start;

const ID_LEN: usize = 64;
const HD_LINKS: usize = 6;
const HD_DATA_LEN: usize = 32;
/// The length of the ID and HD blocks, with which a file starts.
pub const HEADER_LEN: usize = ID_LEN + BLOCK_HEADER_LEN + HD_LINKS * LINK_LEN + HD_DATA_LEN;

const VERSION: u16 = 410;
const TOOL: &str = concat!(
    "<tool_id>canmill</tool_id><tool_vendor>canmill</tool_vendor><tool_version>",
    env!("CARGO_PKG_VERSION"),
    "</tool_version>"
);

/// The first blocks of the file's lists.
pub struct Contents {
    pub first_data_group: Link,
    pub first_event: Link,
}

/// Adds the file's history and comment, and returns the header that points to everything.
pub fn write(blocks: &mut Blocks<'_>, start: Start, comment: &str, contents: &Contents) -> Vec<u8> {
    // The history has the recording's time and not the present one, so that one run always gives one file.
    let history_comment = blocks.xml("FHcomment", "Exported from decoded CAN frames.", TOOL);
    let history = blocks.add(b"##FH", &[NIL, history_comment], &utc_time(start));
    let comment = blocks.xml("HDcomment", comment, "");

    let mut header = b"MDF     4.10    canmill ".to_vec();
    header.extend([0; 4]); // reserved
    header.extend(VERSION.to_le_bytes());
    // The rest is reserved, or flags of a file that is not finalized.
    header.resize(ID_LEN, 0);

    let hierarchy = NIL;
    let attachments = NIL;
    let links: [Link; HD_LINKS] =
        [contents.first_data_group, history, hierarchy, attachments, contents.first_event, comment];
    header.extend(block_start(b"##HD", &links, HD_DATA_LEN as u64));
    header.extend(utc_time(start));
    // The time is from a PC's clock, and there is no start angle or distance.
    header.resize(HEADER_LEN, 0);
    header
}

/// A time as the HD and FH blocks start with it.
fn utc_time(start: Start) -> Vec<u8> {
    let mut bytes = start.nanoseconds().to_le_bytes().to_vec();
    bytes.extend(0i16.to_le_bytes()); // the zone's offset
    bytes.extend(0i16.to_le_bytes()); // that of daylight saving time
    bytes.push(0); // flags: it is UTC, and the offsets are not known
    bytes
}
