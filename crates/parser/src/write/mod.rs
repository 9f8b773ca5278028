//! Writes frames as candump, ASC and BLF logs.

mod asc;
mod blf;
mod candump;
mod channels;
mod losses;
mod text;

use std::io::{self, Write};

use canmill_frame::{Batch, Flags, Frame};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::Format;
use channels::Numbers;
use losses::{Loss, Losses};

const SECOND: i64 = 1_000_000_000;
/// Times from 0 up to this, three years, have no wall clock behind them.
const WALL_CLOCK: i64 = 100_000_000 * SECOND;

/// The lengths above 8 that a CAN FD frame can have.
const LONG_LENGTHS: [usize; 7] = [12, 16, 20, 24, 32, 48, 64];

/// Writes batches of frames as one log. It never seeks, so `W` may be a pipe, and it buffers for itself.
///
/// ```
/// use canmill_parser::{Batch, Flags, Format, Frame, LogWriter};
///
/// let mut batch = Batch::new(vec!["can0".into()]);
/// batch.push(Frame::new(1_500_000_000, 0, 0x123, Flags::NONE, 2), &[0x11, 0x22]);
/// let mut writer = LogWriter::new(Format::Candump, Vec::new(), jiff::tz::TimeZone::UTC);
/// writer.write(&batch)?;
/// assert_eq!(writer.finish()?.out, b"(1.500000) can0 123#1122\n");
/// # Ok::<_, std::io::Error>(())
/// ```
pub struct LogWriter<W: Write> {
    out: W,
    encoder: Encoder,
    buffer: Vec<u8>,
    numbers: Numbers,
    losses: Losses,
    /// The time of the last frame.
    time: i64,
}

enum Encoder {
    Candump,
    Asc(asc::Asc),
    Blf(blf::Blf),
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

/// A frame as the encoders take it: with a time, and with flags and a DLC that fit its payload.
struct Entry<'a> {
    time: i64,
    id: u32,
    flags: Flags,
    dlc: u8,
    data: &'a [u8],
}

impl<W: Write> LogWriter<W> {
    /// A writer of `format`. ASC and BLF state their start time as the wall clock of `zone`.
    pub fn new(format: Format, out: W, zone: TimeZone) -> Self {
        let encoder = match format {
            Format::Candump => Encoder::Candump,
            Format::Asc => Encoder::Asc(asc::Asc::new(zone)),
            Format::Blf => Encoder::Blf(blf::Blf::new(zone)),
        };
        Self {
            out,
            encoder,
            buffer: Vec::new(),
            numbers: Numbers::default(),
            losses: Losses::default(),
            time: 0,
        }
    }

    /// Appends the frames of `batch`.
    pub fn write(&mut self, batch: &Batch) -> io::Result<()> {
        if batch.frames().is_empty() {
            return Ok(());
        }
        let Self { buffer, losses, .. } = self;
        let numbers = match self.encoder {
            Encoder::Candump => Vec::new(),
            _ => self.numbers.of(batch.channels())?,
        };
        // Frames of several channels are often a little out of order, so the first is not the earliest.
        let times = batch.frames().iter().map(|frame| frame.time).filter(|&time| time != Frame::NO_TIME);
        let earliest = times.min().unwrap_or(0);
        match &mut self.encoder {
            Encoder::Candump => {}
            Encoder::Asc(asc) => self.time = asc.begin(earliest, buffer)?.unwrap_or(self.time),
            Encoder::Blf(blf) => self.time = blf.begin(earliest, buffer)?.unwrap_or(self.time),
        }
        let mut room = [0; 64];
        for frame in batch.frames() {
            if frame.time == Frame::NO_TIME {
                losses.count(Loss::NoTime);
            } else {
                self.time = frame.time;
            }
            let data = padded(batch.payload(frame), &mut room, losses);
            let entry = Entry::new(frame, self.time, data);
            let channel = usize::from(frame.channel);
            let name = batch
                .channels()
                .get(channel)
                .ok_or_else(|| invalid("a frame names no channel of its batch"))?;
            match &mut self.encoder {
                Encoder::Candump => candump::frame(&entry, name, buffer, losses),
                Encoder::Asc(asc) => asc.frame(&entry, numbers[channel], buffer, losses)?,
                Encoder::Blf(blf) => blf.frame(&entry, numbers[channel], buffer, losses)?,
            }
        }
        self.out.write_all(buffer)?;
        buffer.clear();
        Ok(())
    }

    /// Ends the log.
    pub fn finish(mut self) -> io::Result<Finished<W>> {
        let header = match &mut self.encoder {
            Encoder::Candump => None,
            Encoder::Asc(asc) => asc.finish(&mut self.buffer).map(|()| None)?,
            Encoder::Blf(blf) => Some(blf.finish(&mut self.buffer)?),
        };
        self.out.write_all(&self.buffer)?;
        self.out.flush()?;
        let notes = self.numbers.note().into_iter().chain(self.losses.notes()).collect();
        Ok(Finished { out: self.out, header, notes })
    }
}

/// `data` as it goes on the bus: padded with zeros, in `room`, if no DLC stands for its length.
#[inline]
fn padded<'a>(data: &'a [u8], room: &'a mut [u8; 64], losses: &mut Losses) -> &'a [u8] {
    if data.len() <= 8 || LONG_LENGTHS.contains(&data.len()) {
        return data;
    }
    losses.count(Loss::OddLength);
    room.fill(0);
    room[..data.len()].copy_from_slice(data);
    &room[..LONG_LENGTHS.into_iter().find(|&len| len > data.len()).unwrap_or(64)]
}

impl<'a> Entry<'a> {
    fn new(frame: &Frame, time: i64, data: &'a [u8]) -> Self {
        let is_remote = frame.flags.has(Flags::REMOTE);
        let data = if is_remote { &[] } else { data };
        let flags = frame.flags | Flags::FD.when(data.len() > 8);
        let dlc = if is_remote || flags.has(Flags::FD) || (data.len() == 8 && frame.dlc > 8) {
            frame.dlc.min(15)
        } else {
            data.len() as u8
        };
        Self { time, id: frame.id & 0x1FFF_FFFF, flags, dlc, data }
    }
}

/// The start time in the header of an ASC or BLF log.
#[derive(Clone, Copy)]
struct Start {
    /// Whole milliseconds, as a header holds them.
    civil: DateTime,
    /// What a reader makes of `civil`. In the hour that repeats when summer time ends, that is an hour
    /// earlier than was meant, and the offsets make up for it.
    time: i64,
}

impl Start {
    /// The latest start that is not after `time`; or 1970 for a log with no wall clock, so that its
    /// offsets are its times.
    fn before(time: i64, zone: &TimeZone) -> io::Result<Self> {
        let millis = if (0..WALL_CLOCK).contains(&time) { 0 } else { time.div_euclid(1_000_000) };
        let civil = zone.to_datetime(Timestamp::from_millisecond(millis).map_err(io::Error::other)?);
        let time = zone.to_timestamp(civil).map_err(io::Error::other)?.as_nanosecond();
        Ok(Self { civil, time: time.try_into().map_err(|_| invalid("a frame's time is out of range"))? })
    }
}

fn invalid(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause)
}
