//! BLF: a file header, then zlib containers of CAN_MESSAGE, CAN_FD_MESSAGE and CAN_ERROR_EXT objects
//! with times in nanoseconds.

use std::io;

use canmill_frame::Flags;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use libdeflater::{CompressionLvl, Compressor};
use rayon::prelude::*;

use crate::encode::{Change, Changes, Encoder, Entry, Start};

const FILE_HEADER: usize = 144;
const CONTAINER_HEADER: usize = 32;
/// How much a container holds before compression, as in Vector's files.
const CONTAINER: usize = 128 << 10;
/// How many containers are compressed side by side.
const AT_ONCE: usize = 16;
const LEVEL: u8 = 4;
/// The version of Vector's library whose layout this is, 4.7.1.0.
const VERSION: u32 = 4_070_100;

const CAN_MESSAGE: u32 = 1;
const LOG_CONTAINER: u32 = 10;
const CAN_ERROR_EXT: u32 = 73;
const CAN_FD_MESSAGE: u32 = 100;

pub(super) struct BlfEncoder {
    zone: TimeZone,
    start: Option<Start>,
    latest: i64,
    /// The objects that are in no container yet.
    objects: Vec<u8>,
    count: u32,
    /// The size of the containers so far, as stored and as they would be without compression.
    stored: u64,
    inflated: u64,
}

impl BlfEncoder {
    pub fn new(zone: TimeZone) -> Self {
        Self { zone, start: None, latest: 0, objects: Vec::new(), count: 0, stored: 0, inflated: 0 }
    }
}

impl Encoder for BlfEncoder {
    fn numbers_channels(&self) -> bool {
        true
    }

    fn begin(&mut self, earliest: i64, out: &mut Vec<u8>) -> io::Result<Option<i64>> {
        let start = Start::before(earliest, &self.zone)?;
        (self.start, self.latest) = (Some(start), start.time);
        out.extend(self.header()?);
        Ok(Some(start.time))
    }

    fn frame(&mut self, entry: &Entry<'_>, out: &mut Vec<u8>, changes: &mut Changes) -> io::Result<()> {
        let Entry { time, channel_number: channel, id, flags, dlc, data, .. } = *entry;
        let origin = self.start.map_or(0, |start| start.time);
        changes.count_if(Change::BeforeStart, time < origin);
        self.latest = self.latest.max(time);

        let bit = |flag: Flags, at: u8| u8::from(flags.has(flag)) << at;
        let id = (id | u32::from(flags.has(Flags::EXTENDED)) << 31).to_le_bytes();
        let mut body = [0; 88];
        let mut put = |at: usize, bytes: &[u8]| body[at..at + bytes.len()].copy_from_slice(bytes);
        put(0, &channel.to_le_bytes());
        let (kind, len) = if flags.has(Flags::ERROR) {
            // python-can reads no other kind of error frame, so this one serves for CAN FD too.
            changes.count_if(Change::ErrorDetails, flags.has(Flags::FD | Flags::RX | Flags::TX));
            let data = &data[..data.len().min(8)];
            put(10, &[if data.len() == 8 { dlc.max(8) } else { data.len() as u8 }]);
            put(16, &id);
            put(24, data);
            (CAN_ERROR_EXT, 32)
        } else {
            changes.count_if(Change::NoDirection, !flags.has(Flags::RX | Flags::TX));
            put(2, &[bit(Flags::TX, 0) | bit(Flags::REMOTE, 7), dlc]);
            put(4, &id);
            if flags.has(Flags::FD) {
                put(13, &[1 | bit(Flags::BRS, 1) | bit(Flags::ESI, 2), data.len() as u8]);
                put(20, data);
                (CAN_FD_MESSAGE, 88)
            } else {
                put(8, data);
                (CAN_MESSAGE, 16)
            }
        };
        object_header(&mut self.objects, 32, 32 + len, kind);
        // The flag for nanoseconds, and no client index or object version.
        self.objects.extend_from_slice(&2u64.to_le_bytes());
        self.objects.extend_from_slice(&time.max(origin).abs_diff(origin).to_le_bytes());
        self.objects.extend_from_slice(&body[..len]);
        self.count = self.count.saturating_add(1);
        if self.objects.len() >= AT_ONCE * CONTAINER { self.pack(AT_ONCE * CONTAINER, out) } else { Ok(()) }
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> io::Result<Option<Vec<u8>>> {
        self.pack(self.objects.len(), out)?;
        self.header().map(Some)
    }
}

impl BlfEncoder {
    /// Moves the first `len` bytes of objects into containers.
    fn pack(&mut self, len: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let containers: Vec<_> =
            self.objects[..len].par_chunks(CONTAINER).map(container).collect::<Result<_, _>>()?;
        self.objects.drain(..len);
        self.inflated += (len + containers.len() * CONTAINER_HEADER) as u64;
        for container in containers {
            self.stored += container.len() as u64;
            out.extend(container);
        }
        Ok(())
    }

    fn header(&self) -> io::Result<Vec<u8>> {
        let mut header = b"LOGG".to_vec();
        header.extend([FILE_HEADER as u32, VERSION].map(u32::to_le_bytes).as_flattened());
        // No known application, and so no version of it.
        header.extend([0, LEVEL, 0, 0]);
        header.extend(
            [self.stored, self.inflated].map(|size| (FILE_HEADER as u64 + size).to_le_bytes()).as_flattened(),
        );
        header.extend([self.count, 0].map(u32::to_le_bytes).as_flattened());
        // A log with no wall clock leaves both times zero.
        if let Some(start) = self.start.filter(|start| start.time != 0) {
            let latest = Timestamp::from_nanosecond(self.latest.into()).map_err(io::Error::other)?;
            header.extend(
                [start.civil, self.zone.to_datetime(latest)].map(system_time).as_flattened().as_flattened(),
            );
        }
        header.resize(FILE_HEADER, 0);
        Ok(header)
    }
}

/// Windows' SYSTEMTIME.
fn system_time(time: DateTime) -> [[u8; 2]; 8] {
    let weekday = time.weekday().to_sunday_zero_offset();
    let [month, weekday, day, hour, minute, second] =
        [time.month(), weekday, time.day(), time.hour(), time.minute(), time.second()].map(i16::from);
    [time.year(), month, weekday, day, hour, minute, second, time.millisecond()].map(i16::to_le_bytes)
}

fn object_header(out: &mut Vec<u8>, header_len: u8, size: usize, kind: u32) {
    out.extend_from_slice(&[b'L', b'O', b'B', b'J', header_len, 0, 1, 0]);
    out.extend_from_slice([size as u32, kind].map(u32::to_le_bytes).as_flattened());
}

fn container(objects: &[u8]) -> io::Result<Vec<u8>> {
    let mut compressor = Compressor::new(CompressionLvl::new(LEVEL.into()).unwrap_or_default());
    let mut zlib = vec![0; compressor.zlib_compress_bound(objects.len())];
    let len = compressor.zlib_compress(objects, &mut zlib).map_err(io::Error::other)?;
    let size = CONTAINER_HEADER + len;
    let mut container = Vec::with_capacity(size + 3);
    object_header(&mut container, 16, size, LOG_CONTAINER);
    // Method 2 is zlib.
    container.extend([2, 0, objects.len() as u32, 0].map(u32::to_le_bytes).as_flattened());
    container.extend_from_slice(&zlib[..len]);
    // Vector pads by the remainder itself, not up to a multiple of four.
    container.resize(size + size % 4, 0);
    Ok(container)
}
