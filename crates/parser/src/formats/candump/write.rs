//! The log form of candump.
//!
//! ```text
//! (1700000000.123456) can0 123#1122 R
//! (1700000000.123456) can0 00000123#R5 T
//! (1700000000.123456) can0 123##31122
//! (1700000000.123456) can0 20000080#
//! ```

use std::io;

use canmill_frame::{Flags, MAX_STANDARD_ID};

use crate::encode::{Change, Changes, Encoder, Entry, text};
use crate::formats::socketcan::{BUS_ERROR, ERROR_BIT, fd_bits};

pub(super) struct CandumpEncoder;

impl Encoder for CandumpEncoder {
    fn numbers_channels(&self) -> bool {
        false
    }

    fn begin(&mut self, _earliest: i64, _out: &mut Vec<u8>) -> io::Result<Option<i64>> {
        Ok(None)
    }

    fn frame(&mut self, entry: &Entry<'_>, out: &mut Vec<u8>, changes: &mut Changes) -> io::Result<()> {
        line(entry, out, changes);
        Ok(())
    }

    fn finish(&mut self, _out: &mut Vec<u8>) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }
}

fn line(entry: &Entry<'_>, out: &mut Vec<u8>, changes: &mut Changes) {
    let Entry { time, id, flags, dlc, mut data, channel_name: channel, .. } = *entry;
    out.extend_from_slice(if time < 0 { b"(-" } else { b"(" });
    text::seconds(out, time.unsigned_abs(), 1, changes);
    out.extend_from_slice(b") ");
    out.extend(channel.bytes().map(|byte| if byte <= b' ' { b'_' } else { byte }));
    out.push(b' ');

    let (id, digits) = if flags.has(Flags::ERROR) {
        // SocketCAN's ID and data tell the cause. Those from Vector's numbered channels are of the
        // frame that was hit, and would read as a wrong cause.
        let is_foreign = id == 0 || channel.bytes().all(|byte| byte.is_ascii_digit());
        changes.count_if(Change::ErrorDetails, is_foreign && (id != 0 || !data.is_empty()));
        data = if is_foreign { &[] } else { data };
        (ERROR_BIT | if is_foreign { BUS_ERROR } else { id }, 8)
    } else {
        (id, if flags.has(Flags::EXTENDED) || id > MAX_STANDARD_ID { 8 } else { 3 })
    };
    text::number::<16>(out, id.into(), digits, b'0');
    out.push(b'#');

    let is_remote = flags.has(Flags::REMOTE);
    if is_remote {
        out.push(b'R');
        out.extend((dlc > 0).then_some(b'0' + dlc.min(8)));
    } else if flags.has(Flags::FD) {
        out.extend_from_slice(&[b'#', b'0' + fd_bits(flags)]);
    }
    // candump would add `_E`, at which python-can gives up on the whole file.
    let is_classic = is_remote || !flags.has(Flags::FD | Flags::ERROR);
    changes.count_if(Change::LongDlc, is_classic && dlc > 8);
    text::bytes(out, data, b"");
    out.extend_from_slice(match (flags.has(Flags::TX), flags.has(Flags::RX)) {
        (true, _) => b" T\n",
        (_, true) => b" R\n",
        _ => b"\n",
    });
}
