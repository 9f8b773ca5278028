//! ASC, laid out as Vector's tools write it.
//!
//! ```text
//! date Tue Nov 14 10:13:20.123 pm 2023
//! base hex  timestamps absolute
//! internal events logged
//! // version 9.0.0
//! Begin Triggerblock Tue Nov 14 10:13:20.123 pm 2023
//!    0.000000 Start of measurement
//!    0.000456 1  123             Rx   d 2 11 22
//!    0.000456 1  123x            Tx   r 5
//!    0.000456 1  ErrorFrame
//!    0.000456 CANFD   1 Rx        123  ...  1 0 2  2 11 22 0 0 3000 0 0 0 0 0
//! End TriggerBlock
//! ```

use std::io::{self, Write};

use canmill_frame::{Flags, MAX_STANDARD_ID};
use jiff::tz::TimeZone;

use super::syntax::{BRS_BIT, ESI_BIT, FD_BIT, is_unix_time};
use crate::encode::{Change, Changes, Encoder, Entry, Start, text};

const END: &[u8] = b"End TriggerBlock\r\n";
/// The width of the ID in a classic line, and of the ID and the empty name in a `CANFD` line.
const CLASSIC_ID_WIDTH: usize = 16;
const FD_ID_AND_NAME_WIDTH: usize = 43;

pub(super) struct AscEncoder {
    zone: TimeZone,
    /// The start in the header.
    start: Option<Start>,
    /// The start of the current trigger block.
    origin: Option<i64>,
}

impl AscEncoder {
    pub fn new(zone: TimeZone) -> Self {
        Self { zone, start: None, origin: None }
    }

    /// The start of the trigger block for a frame at `time`, which is opened if need be. asc2log counts
    /// from the header's date alone, so every frame that can count from there does.
    fn origin_for(&mut self, time: i64, out: &mut Vec<u8>, changes: &mut Changes) -> io::Result<i64> {
        if let Some(start) = self.start.filter(|start| can_count_from(start.time, time)) {
            return if self.origin == Some(start.time) { Ok(start.time) } else { self.block(start, out) };
        }
        changes.count(Change::OwnBlock);
        match self.origin {
            Some(origin) if can_count_from(origin, time) => Ok(origin),
            _ => self.block(Start::before(time, &self.zone)?, out),
        }
    }

    /// Opens a trigger block, and returns its start time.
    fn block(&mut self, start: Start, out: &mut Vec<u8>) -> io::Result<i64> {
        // CANalyzer is reported to refuse more than three decimals here.
        let date = start.civil.strftime("%a %b %d %I:%M:%S.%3f %P %Y");
        if self.origin.replace(start.time).is_some() {
            out.extend_from_slice(END);
        } else {
            write!(out, "date {date}\r\nbase hex  timestamps absolute\r\n")?;
            out.extend_from_slice(b"internal events logged\r\n// version 9.0.0\r\n");
        }
        write!(out, "Begin Triggerblock {date}\r\n   0.000000 Start of measurement\r\n")?;
        Ok(start.time)
    }
}

impl Encoder for AscEncoder {
    fn numbers_channels(&self) -> bool {
        true
    }

    fn begin(&mut self, earliest: i64, out: &mut Vec<u8>) -> io::Result<Option<i64>> {
        let start = Start::before(earliest, &self.zone)?;
        self.start = Some(start);
        self.block(start, out).map(Some)
    }

    fn frame(&mut self, entry: &Entry<'_>, out: &mut Vec<u8>, changes: &mut Changes) -> io::Result<()> {
        let Entry { time, channel_number: channel, id, flags, data, .. } = *entry;
        let origin = self.origin_for(time, out, changes)?;
        text::seconds(out, time.abs_diff(origin), 4, changes);

        let direction = if flags.has(Flags::TX) { b"Tx   " } else { b"Rx   " };
        let is_fd = flags.has(Flags::FD) && !flags.has(Flags::REMOTE);
        if is_fd {
            out.extend_from_slice(b" CANFD ");
            text::number::<10>(out, channel.into(), 3, b' ');
            out.push(b' ');
            out.extend_from_slice(direction);
        } else {
            out.push(b' ');
            text::number::<10>(out, channel.into(), 1, b' ');
            out.extend_from_slice(b"  ");
        }
        if flags.has(Flags::ERROR) {
            changes.count_if(Change::ErrorDetails, id != 0 || !data.is_empty());
            out.extend_from_slice(b"ErrorFrame\r\n");
            return Ok(());
        }
        changes.count_if(Change::NoDirection, !flags.has(Flags::RX | Flags::TX));

        let column = out.len();
        text::number::<16>(out, id.into(), if is_fd { 8 } else { 1 }, b' ');
        out.extend((flags.has(Flags::EXTENDED) || id > MAX_STANDARD_ID).then_some(b'x'));
        if is_fd {
            text::pad(out, column + FD_ID_AND_NAME_WIDTH);
            fd_body(entry, out);
        } else {
            text::pad(out, column + CLASSIC_ID_WIDTH);
            out.extend_from_slice(direction);
            classic_body(entry, out);
        }
        out.extend_from_slice(b"\r\n");
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> io::Result<Option<Vec<u8>>> {
        out.extend_from_slice(END);
        Ok(None)
    }
}

/// What follows the direction in a classic line.
fn classic_body(entry: &Entry<'_>, out: &mut Vec<u8>) {
    out.extend_from_slice(if entry.flags.has(Flags::REMOTE) { b"r " } else { b"d " });
    text::number::<16>(out, entry.dlc.into(), 1, b' ');
    text::bytes(out, entry.data, b" ");
}

/// What follows the name in a `CANFD` line.
fn fd_body(entry: &Entry<'_>, out: &mut Vec<u8>) {
    let brs = entry.flags.has(Flags::BRS);
    let esi = entry.flags.has(Flags::ESI);
    out.extend_from_slice(if brs { b"1 " } else { b"0 " });
    out.extend_from_slice(if esi { b"1 " } else { b"0 " });
    text::number::<16>(out, entry.dlc.into(), 1, b' ');
    text::number::<10>(out, entry.data.len() as u64, 3, b' ');
    text::bytes(out, entry.data, b" ");
    // The duration and bit count before the flags are not known, nor the CRC and bit timings after them.
    out.extend_from_slice(b"        0    0");
    let bits = FD_BIT | (BRS_BIT * u32::from(brs)) | (ESI_BIT * u32::from(esi));
    text::number::<16>(out, bits.into(), 9, b' ');
    out.extend_from_slice(b" 0 0 0 0 0");
}

/// Whether `time` can be written as an offset from `origin`. python-can drops a line with a negative time.
fn can_count_from(origin: i64, time: i64) -> bool {
    time.checked_sub(origin).is_some_and(|offset| offset >= 0 && !is_unix_time(offset, origin))
}
