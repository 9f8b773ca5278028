//! Writes frames as a log, through the encoder of its format.

use std::io::{self, Write};

use canmill_frame::{
    Batch, FD_LENGTHS, Flags, Frame, MAX_CLASSIC_LEN, MAX_DLC, MAX_EXTENDED_ID, MAX_FD_LEN, dlc_of,
    is_fd_length,
};
use jiff::tz::TimeZone;

use crate::encode::{Change, Changes, ChannelNumbers, Encoder, Entry};
use crate::format::Format;

/// Writes batches of frames as one log. It never seeks, so `W` may be a pipe, and it buffers for itself.
///
/// ```
/// use canmill_parser::{Batch, Flags, Frame, LogWriter, formats};
///
/// let mut batch = Batch::new(vec!["can0".into()]);
/// batch.push(Frame::new(1_500_000_000, 0, 0x123, Flags::NONE, 2), &[0x11, 0x22]);
/// let candump = formats::named("candump").expect("a format of the table");
/// let mut writer = LogWriter::new(candump, Vec::new(), jiff::tz::TimeZone::UTC)?;
/// writer.write(&batch)?;
/// assert_eq!(writer.finish()?.out, b"(1.500000) can0 123#1122\n");
/// # Ok::<_, std::io::Error>(())
/// ```
pub struct LogWriter<W: Write> {
    out: W,
    encoder: Box<dyn Encoder>,
    /// Whether the encoder has written its header.
    has_begun: bool,
    /// What the encoder has made of the current batch. Empty between calls.
    buffer: Vec<u8>,
    numbers: ChannelNumbers,
    changes: Changes,
    /// The time of the last frame that had one, or else the start time.
    time: i64,
}

/// A log that is written to its end.
#[derive(Debug)]
pub struct Finished<W> {
    /// Where it was written, flushed.
    pub out: W,
    /// For BLF, the final file header, to be written over the start of the file. Without that the log
    /// can be read, but lacks its sizes and end time.
    pub header: Option<Vec<u8>>,
    /// How channels were numbered, and what the format could not hold.
    pub notes: Vec<String>,
}

impl<W: Write> LogWriter<W> {
    /// A writer of `format`, unless that is only read. A header states its start as the wall clock of `zone`.
    pub fn new(format: &Format, out: W, zone: TimeZone) -> io::Result<Self> {
        let only_read =
            || io::Error::new(io::ErrorKind::Unsupported, format!("{} logs cannot be written", format.title));
        let new_encoder = format.write.ok_or_else(only_read)?;
        Ok(Self {
            out,
            encoder: new_encoder(zone),
            has_begun: false,
            buffer: Vec::new(),
            numbers: ChannelNumbers::default(),
            changes: Changes::default(),
            time: 0,
        })
    }

    /// Appends the frames of `batch`.
    pub fn write(&mut self, batch: &Batch) -> io::Result<()> {
        if batch.frames().is_empty() {
            return Ok(());
        }
        let names = batch.channels();
        let numbers =
            if self.encoder.numbers_channels() { self.numbers.of(names)? } else { vec![0; names.len()] };
        self.begin(batch.frames())?;
        let mut room = [0; MAX_FD_LEN];
        for frame in batch.frames() {
            if frame.time == Frame::NO_TIME {
                self.changes.count(Change::NoTime);
            } else {
                self.time = frame.time;
            }
            let channel = usize::from(frame.channel);
            let unnamed =
                || io::Error::new(io::ErrorKind::InvalidInput, "a frame names no channel of its batch");
            let payload = padded(batch.payload(frame), &mut room, &mut self.changes);
            let data = if frame.flags.has(Flags::REMOTE) { &[] } else { payload };
            let flags = frame.flags | Flags::FD.when(data.len() > MAX_CLASSIC_LEN);
            let entry = Entry {
                time: self.time,
                channel_name: names.get(channel).ok_or_else(unnamed)?,
                channel_number: numbers[channel],
                id: frame.id & MAX_EXTENDED_ID,
                flags,
                dlc: fitting_dlc(frame.dlc, flags, data.len()),
                data,
            };
            self.encoder.frame(&entry, &mut self.buffer, &mut self.changes)?;
        }
        self.out.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    /// Ends the log.
    pub fn finish(mut self) -> io::Result<Finished<W>> {
        self.begin(&[])?;
        let header = self.encoder.finish(&mut self.buffer)?;
        self.out.write_all(&self.buffer)?;
        self.out.flush()?;
        let notes = self.numbers.note().into_iter().chain(self.changes.notes()).collect();
        Ok(Finished { out: self.out, header, notes })
    }

    /// Writes the header for a log that starts with `frames`, unless that is done.
    fn begin(&mut self, frames: &[Frame]) -> io::Result<()> {
        if !self.has_begun {
            // Frames of several channels are often a little out of order, so the first is not the earliest.
            let times = frames.iter().map(|frame| frame.time).filter(|&time| time != Frame::NO_TIME);
            let start = self.encoder.begin(times.min().unwrap_or(0), &mut self.buffer)?;
            self.time = start.unwrap_or(0);
            self.has_begun = true;
        }
        Ok(())
    }
}

/// `data` as it goes on the bus: padded with zeros, in `room`, if no DLC stands for its length.
#[inline]
fn padded<'a>(data: &'a [u8], room: &'a mut [u8; MAX_FD_LEN], changes: &mut Changes) -> &'a [u8] {
    if data.len() <= MAX_CLASSIC_LEN || is_fd_length(data.len()) {
        return data;
    }
    changes.count(Change::OddLength);
    room.fill(0);
    room[..data.len()].copy_from_slice(data);
    let full_len = FD_LENGTHS[usize::from(dlc_of(data.len()))];
    &room[..full_len.into()]
}

/// The DLC of a classic data frame is its length, except that 8 bytes may go with a higher one.
#[inline]
fn fitting_dlc(dlc: u8, flags: Flags, len: usize) -> u8 {
    let is_full_with_higher_dlc = len == MAX_CLASSIC_LEN && usize::from(dlc) > len;
    if flags.has(Flags::REMOTE | Flags::FD) || is_full_with_higher_dlc { dlc.min(MAX_DLC) } else { len as u8 }
}
