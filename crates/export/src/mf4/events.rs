//! Events, as a list of markers that concern the whole file.

use std::io;

use super::blocks::{Blocks, Link, NIL};

const MARKER: u8 = 6;
const SYNC_TIME: u8 = 1;
const POINT: u8 = 0;
const CAUSED_BY_TOOL: u8 = 2;
/// The event was not recorded, but found afterwards.
const POST_PROCESSING: u8 = 1;
const SECONDS_PER_NANOSECOND: f64 = 1e-9;

const LINKS: usize = 5;
const NEXT_LINK: usize = 0;
const NAME_LINK: usize = 3;
const COMMENT_LINK: usize = 4;

/// How many bytes of events are held before they are written.
const FLUSH_AT: usize = 64 << 10;

#[derive(Default)]
pub struct EventList {
    pub first: Link,
    /// Its block is still held, so that it can be linked to the next.
    last: Option<Link>,
}

impl EventList {
    /// `offset` is in nanoseconds from the start. Nothing else may flush `blocks` between two events.
    pub fn add(&mut self, blocks: &mut Blocks<'_>, offset: i64, name: &str, comment: &str) -> io::Result<()> {
        let event = blocks.position();
        match self.last.replace(event) {
            Some(last) => blocks.set_link(last, NEXT_LINK, event),
            None => self.first = event,
        }
        if blocks.held_len() >= FLUSH_AT {
            blocks.flush()?;
        }

        let mut data = vec![MARKER, SYNC_TIME, POINT, CAUSED_BY_TOOL, POST_PROCESSING];
        data.extend([0; 3]); // reserved
        data.extend(0u32.to_le_bytes()); // the number of scopes
        data.extend(0u16.to_le_bytes()); // that of attachments
        data.extend(0u16.to_le_bytes()); // the index of the FH block that made it
        data.extend(offset.to_le_bytes());
        data.extend(SECONDS_PER_NANOSECOND.to_le_bytes());
        blocks.add(b"##EV", &[NIL; LINKS], &data);

        let name = blocks.text(name);
        blocks.set_link(event, NAME_LINK, name);
        let comment = blocks.comment("EVcomment", comment);
        blocks.set_link(event, COMMENT_LINK, comment);
        Ok(())
    }
}
