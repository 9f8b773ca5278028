//! Reads any line of a BUSMASTER log.

use canmill_frame::{CanId, Flags, MAX_CLASSIC_LEN};
use jiff::tz::TimeZone;

use super::header::BusmasterHeader;
use crate::text::words::{
    BAD_DIRECTION, BAD_LENGTH, BAD_TIME, Cause, Size, Words, after, bus, direction, hex_byte, is,
    may_end_within_byte, or_damage, prefixed, time_in, unpadded_byte, whole,
};
use crate::text::{CUT_OFF, Dialect, Ending, Line, NonFrame, Record};
use crate::time::{HOUR, MILLISECOND, MINUTE, SECOND};

/// The kinds of frame, other than error frames.
const TYPES: [(&str, Flags, bool); 6] = [
    ("s", Flags::NONE, false),
    ("x", Flags::NONE, true),
    ("sr", Flags::REMOTE, false),
    ("xr", Flags::REMOTE, true),
    ("s-fd", Flags::FD, false),
    ("x-fd", Flags::FD, true),
];

/// How to parse the next line, by the header lines so far.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Busmaster<'a> {
    pub zone: &'a TimeZone,
    /// Of IDs and bytes: 16 or 10.
    pub radix: u32,
}

impl Dialect for Busmaster<'_> {
    type Header = BusmasterHeader;

    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a, BusmasterHeader>
    where
        Self: 'a,
    {
        match line.trim_ascii() {
            [] => Line::Blank,
            [b'*', b'*', b'*', text @ ..] => self.header(text).into(),
            [b'#', ..] | [b'/', b'/', ..] => NonFrame::Comment.into(),
            [b'0'..=b'9', ..] => {
                let mut words = Words(line);
                let Some(time) = words.next().and_then(time) else { return or_damage(Err(BAD_TIME), ending) };
                match or_damage(self.record(time, words, ending), ending) {
                    // The step of a line that is no frame still counts.
                    Line::Other(other, _) => Line::Other(other, Some(time)),
                    frame => frame,
                }
            }
            _ => NonFrame::Text.into(),
        }
    }
}

impl Busmaster<'_> {
    fn header(&mut self, text: &[u8]) -> NonFrame<BusmasterHeader> {
        if after(text, "HEX*").is_some() {
            self.radix = 16;
        } else if after(text, "DEC*").is_some() {
            self.radix = 10;
        }
        BusmasterHeader::read(text, self.zone).map_or(NonFrame::Structure, NonFrame::Header)
    }

    /// Reads what follows the time.
    fn record<'a>(
        &self,
        time: i64,
        mut words: Words<'a>,
        ending: Ending,
    ) -> Result<Line<'a, BusmasterHeader>, Cause> {
        let first = words.need()?;
        let Some(direction) = direction(first) else {
            return self.j1939(Record::new(time, bus(first).or(Err(BAD_DIRECTION))?), words, ending);
        };
        let mut record = Record { flags: direction, ..Record::new(time, bus(words.need()?)?) };
        let id = words.need()?;
        let kind = words.need()?;
        if after(kind, "ERR").is_some() {
            record.add(Flags::ERROR);
            return Ok(Line::Frame(record));
        }
        let &(_, flags, is_extended) =
            TYPES.iter().find(|(name, ..)| is(kind, name)).ok_or("the type is none that BUSMASTER has")?;
        if self.radix == 10 && after(id, "0x").is_some() {
            return Err("the ID is in hex, but the header says DEC");
        }
        record.set_id(prefixed(id, self.radix), is_extended)?;
        record.add(flags);
        let size = Size::Bytes(whole(words.need()?, 10).ok_or(BAD_LENGTH)?);
        if flags == Flags::REMOTE {
            record.set_remote(size)?;
        } else {
            record.data = self.bytes(words, ending)?;
            record.set_size(size, ending)?;
        }
        Ok(Line::Frame(record))
    }

    /// Reads what follows the channel in a J1939 log.
    fn j1939<'a>(
        &self,
        mut record: Record<'a>,
        mut words: Words<'a>,
        ending: Ending,
    ) -> Result<Line<'a, BusmasterHeader>, Cause> {
        let id = words.need()?;
        let pgn = prefixed(words.need()?, self.radix);
        // The ID may be in hex whatever the header says. The PGN beside it tells.
        let has_pgn = |id: &u64| {
            let pgn_of = |id: u64| CanId::new(id.try_into().ok()?, true).map(CanId::pgn);
            pgn_of(*id).is_some_and(|own| Some(own) == pgn.and_then(|pgn| pgn_of(pgn.checked_mul(1 << 8)?)))
        };
        let id = [self.radix, 16].into_iter().filter_map(|radix| prefixed(id, radix)).find(has_pgn);
        record.set_id(Some(id.ok_or("the ID does not fit the PGN")?), true)?;
        // The type, source, destination and priority repeat what the ID says.
        record.add(words.find_map(direction).ok_or(BAD_DIRECTION)?);
        let len = whole(words.need()?, 10).ok_or(BAD_LENGTH)?;
        record.data = self.bytes(words, ending)?;
        if record.data.len() > MAX_CLASSIC_LEN {
            return Ok(NonFrame::Skipped("j1939_message").into());
        }
        record.set_size(Size::Bytes(len), Ending::Cut)?;
        Ok(Line::Frame(record))
    }

    fn bytes(&self, words: Words<'_>, ending: Ending) -> Result<Vec<u8>, Cause> {
        if may_end_within_byte(words.0, self.radix, ending) {
            return Err(CUT_OFF);
        }
        words
            .map(|word| if self.radix == 16 { hex_byte(word) } else { unpadded_byte(word, self.radix) })
            .collect()
    }
}

/// Reads `22:13:21:2500`. The hours go on past 23.
fn time(word: &[u8]) -> Option<i64> {
    /// BUSMASTER's counter runs out after 120 hours, and no converter's log is this long.
    const MAX_HOURS: i64 = 100_000;
    let mut parts = word.split(|&byte| byte == b':');
    let mut below = |limit: i64| i64::try_from(whole(parts.next()?, 10)?).ok().filter(|&value| value < limit);
    let whole_seconds = below(MAX_HOURS)? * HOUR + below(60)? * MINUTE + below(60)? * SECOND;
    let digits = parts.next().filter(|digits| whole(digits, 10).is_some())?;
    let unit = match digits.len() {
        ..=3 => MILLISECOND,
        count @ 4..=9 => SECOND / 10i64.pow(count as u32),
        _ => return None,
    };
    parts.next().is_none().then_some(whole_seconds + time_in(unit, digits)?)
}
