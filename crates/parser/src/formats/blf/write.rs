//! BLF: a file header, then zlib containers of CAN_MESSAGE, CAN_FD_MESSAGE and CAN_ERROR_EXT objects
//! with times in nanoseconds.

use std::io;

use canmill_frame::{Flags, MAX_CLASSIC_LEN};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use libdeflater::{CompressionLvl, Compressor};
use rayon::prelude::*;

use super::layout::{self, BASE_HEADER_LEN, CONTAINER_HEADER_LEN, FILE_HEADER_LEN, V1_HEADER_LEN};
use crate::encode::{Change, Changes, Encoder, Entry, Start};

/// How much a container holds before compression, as in Vector's files.
const CONTAINER_CAPACITY: usize = 128 << 10;
/// How many bytes of objects are gathered, for their containers to be compressed side by side.
const GATHERED: usize = 16 * CONTAINER_CAPACITY;
const COMPRESSION_LEVEL: u8 = 4;
/// The version of Vector's library whose layout this is, 4.7.1.0.
const LIBRARY_VERSION: u32 = 4_070_100;

/// Four reserved bytes follow the payload.
const FD_MESSAGE_BODY_LEN: usize = layout::CAN_FD_MESSAGE_BODY_LEN + 4;
const ERROR_BODY_LEN: usize = 32;

/// Where the fields stand in a body. Those that are not named stay zero.
const CHANNEL: usize = 0;
const MESSAGE_FLAGS: usize = 2;
const MESSAGE_DLC: usize = 3;
const MESSAGE_ID: usize = 4;
const CLASSIC_DATA: usize = 8;
const FD_FLAGS: usize = 13;
const FD_LEN: usize = 14;
const FD_DATA: usize = 20;
const ERROR_DLC: usize = 10;
const ERROR_ID: usize = 16;
const ERROR_DATA: usize = 24;

pub(super) struct BlfEncoder {
    zone: TimeZone,
    /// Absent until the first header is written.
    start: Option<Start>,
    /// The latest time of any frame, and not before the start.
    latest: i64,
    /// The objects that are in no container yet.
    objects: Vec<u8>,
    object_count: u32,
    /// The size of the containers so far, as stored and as they would be without compression.
    stored: u64,
    inflated: u64,
}

impl Encoder for BlfEncoder {
    fn numbers_channels(&self) -> bool {
        true
    }

    fn begin(&mut self, earliest: i64, out: &mut Vec<u8>) -> io::Result<Option<i64>> {
        let start = Start::before(earliest, &self.zone)?;
        self.start = Some(start);
        self.latest = start.time;
        out.extend(self.file_header()?);
        Ok(Some(start.time))
    }

    fn frame(&mut self, entry: &Entry<'_>, out: &mut Vec<u8>, changes: &mut Changes) -> io::Result<()> {
        let origin = self.start.map_or(0, |start| start.time);
        changes.count_if(Change::BeforeStart, entry.time < origin);
        self.latest = self.latest.max(entry.time);
        let offset = entry.time.max(origin).abs_diff(origin);

        if entry.flags.has(Flags::ERROR) {
            // python-can reads no other kind of error frame, so this one serves for CAN FD too.
            changes.count_if(Change::ErrorDetails, entry.flags.has(Flags::FD | Flags::RX | Flags::TX));
            self.push_object(layout::CAN_ERROR_EXT, offset, &error_body(entry));
        } else {
            changes.count_if(Change::NoDirection, !entry.flags.has(Flags::RX | Flags::TX));
            if entry.flags.has(Flags::FD) {
                self.push_object(layout::CAN_FD_MESSAGE, offset, &fd_body(entry));
            } else {
                self.push_object(layout::CAN_MESSAGE, offset, &classic_body(entry));
            }
        }
        if self.objects.len() >= GATHERED { self.pack(GATHERED, out) } else { Ok(()) }
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> io::Result<Option<Vec<u8>>> {
        self.pack(self.objects.len(), out)?;
        self.file_header().map(Some)
    }
}

impl BlfEncoder {
    pub fn new(zone: TimeZone) -> Self {
        Self { zone, start: None, latest: 0, objects: Vec::new(), object_count: 0, stored: 0, inflated: 0 }
    }

    /// Appends an object whose time is `offset` nanoseconds after the start.
    #[inline]
    fn push_object(&mut self, object_type: u32, offset: u64, body: &[u8]) {
        let no_client_or_object_version = [0; 4];
        base_header(&mut self.objects, V1_HEADER_LEN, V1_HEADER_LEN + body.len(), object_type);
        self.objects.extend_from_slice(&layout::NANOSECONDS.to_le_bytes());
        self.objects.extend_from_slice(&no_client_or_object_version);
        self.objects.extend_from_slice(&offset.to_le_bytes());
        self.objects.extend_from_slice(body);
        self.object_count = self.object_count.saturating_add(1);
    }

    /// Moves the first `len` bytes of objects into containers.
    fn pack(&mut self, len: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let containers: Vec<_> =
            self.objects[..len].par_chunks(CONTAINER_CAPACITY).map(container).collect::<Result<_, _>>()?;
        self.objects.drain(..len);
        self.inflated += (len + containers.len() * CONTAINER_HEADER_LEN) as u64;
        for container in containers {
            self.stored += container.len() as u64;
            out.extend(container);
        }
        Ok(())
    }

    fn file_header(&self) -> io::Result<Vec<u8>> {
        let unknown_application = 0;
        let application_version = [0; 2];
        let objects_read = 0u32;
        let mut header = layout::FILE_SIGNATURE.to_vec();
        header.extend((FILE_HEADER_LEN as u32).to_le_bytes());
        header.extend(LIBRARY_VERSION.to_le_bytes());
        header.push(unknown_application);
        header.push(COMPRESSION_LEVEL);
        header.extend(application_version);
        header.extend((FILE_HEADER_LEN as u64 + self.stored).to_le_bytes());
        header.extend((FILE_HEADER_LEN as u64 + self.inflated).to_le_bytes());
        header.extend(self.object_count.to_le_bytes());
        header.extend(objects_read.to_le_bytes());
        // A log with no wall clock leaves both times zero.
        if let Some(start) = self.start.filter(|start| start.time != 0) {
            let latest = Timestamp::from_nanosecond(self.latest.into()).map_err(io::Error::other)?;
            header.extend(system_time(start.civil).as_flattened());
            header.extend(system_time(self.zone.to_datetime(latest)).as_flattened());
        }
        header.resize(FILE_HEADER_LEN, 0);
        Ok(header)
    }
}

fn classic_body(entry: &Entry<'_>) -> [u8; layout::CAN_MESSAGE_BODY_LEN] {
    let mut body = message_body(entry);
    put(&mut body, CLASSIC_DATA, entry.data);
    body
}

fn fd_body(entry: &Entry<'_>) -> [u8; FD_MESSAGE_BODY_LEN] {
    let mut body = message_body(entry);
    body[FD_FLAGS] = layout::MESSAGE_FDF
        | bit(entry, Flags::BRS, layout::MESSAGE_BRS)
        | bit(entry, Flags::ESI, layout::MESSAGE_ESI);
    body[FD_LEN] = entry.data.len() as u8;
    put(&mut body, FD_DATA, entry.data);
    body
}

/// The fields that CAN_MESSAGE and CAN_FD_MESSAGE share.
fn message_body<const LEN: usize>(entry: &Entry<'_>) -> [u8; LEN] {
    let mut body = [0; LEN];
    put(&mut body, CHANNEL, &entry.channel_number.to_le_bytes());
    body[MESSAGE_FLAGS] =
        bit(entry, Flags::TX, layout::MESSAGE_TX) | bit(entry, Flags::REMOTE, layout::MESSAGE_REMOTE);
    body[MESSAGE_DLC] = entry.dlc;
    put(&mut body, MESSAGE_ID, &id_field(entry));
    body
}

fn error_body(entry: &Entry<'_>) -> [u8; ERROR_BODY_LEN] {
    let data = &entry.data[..entry.data.len().min(MAX_CLASSIC_LEN)];
    let len = data.len() as u8;
    let mut body = [0; ERROR_BODY_LEN];
    put(&mut body, CHANNEL, &entry.channel_number.to_le_bytes());
    body[ERROR_DLC] = if data.len() == MAX_CLASSIC_LEN { entry.dlc.max(len) } else { len };
    put(&mut body, ERROR_ID, &id_field(entry));
    put(&mut body, ERROR_DATA, data);
    body
}

fn id_field(entry: &Entry<'_>) -> [u8; 4] {
    let extended = if entry.flags.has(Flags::EXTENDED) { layout::EXTENDED_ID } else { 0 };
    (entry.id | extended).to_le_bytes()
}

/// `mask` if the frame has `flag`, and else 0.
fn bit(entry: &Entry<'_>, flag: Flags, mask: u8) -> u8 {
    if entry.flags.has(flag) { mask } else { 0 }
}

fn put(body: &mut [u8], at: usize, field: &[u8]) {
    body[at..at + field.len()].copy_from_slice(field);
}

/// Windows' SYSTEMTIME.
fn system_time(time: DateTime) -> [[u8; 2]; 8] {
    let weekday = time.weekday().to_sunday_zero_offset();
    let parts = [
        time.year(),
        time.month().into(),
        weekday.into(),
        time.day().into(),
        time.hour().into(),
        time.minute().into(),
        time.second().into(),
        time.millisecond(),
    ];
    parts.map(i16::to_le_bytes)
}

#[inline]
fn base_header(out: &mut Vec<u8>, header_len: usize, size: usize, object_type: u32) {
    let version = 1u16;
    out.extend_from_slice(layout::OBJECT_SIGNATURE);
    out.extend_from_slice(&(header_len as u16).to_le_bytes());
    out.extend_from_slice(&version.to_le_bytes());
    out.extend_from_slice(&(size as u32).to_le_bytes());
    out.extend_from_slice(&object_type.to_le_bytes());
}

fn container(objects: &[u8]) -> io::Result<Vec<u8>> {
    let mut compressor = Compressor::new(CompressionLvl::new(COMPRESSION_LEVEL.into()).unwrap_or_default());
    let mut zlib = vec![0; compressor.zlib_compress_bound(objects.len())];
    let len = compressor.zlib_compress(objects, &mut zlib).map_err(io::Error::other)?;
    let size = CONTAINER_HEADER_LEN + len;
    // Vector pads by the remainder itself, not up to a multiple of four.
    let padded_size = size + size % 4;

    let mut container = Vec::with_capacity(padded_size);
    base_header(&mut container, BASE_HEADER_LEN, size, layout::LOG_CONTAINER);
    // Reserved bytes fill the method and the inflated size up to eight bytes each.
    container.extend(u64::from(layout::ZLIB).to_le_bytes());
    container.extend((objects.len() as u64).to_le_bytes());
    container.extend_from_slice(&zlib[..len]);
    container.resize(padded_size, 0);
    Ok(container)
}
