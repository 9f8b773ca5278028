//! What the two text formats share: chunks of whole lines, and the rules for lines that are cut.
//!
//! Lines end in LF, CRLF or CR. A run of NUL bytes is what a file system leaves after a power loss;
//! it cuts the line that it follows, and reading resumes after it.

mod chunk;
mod order;
pub(crate) mod trend;

use std::borrow::Cow;

pub(crate) use chunk::Chunk;
pub(crate) use order::{Order, Timeline};

use crate::channels::Channels;
use crate::formats::asc::Date;
use crate::swar::{Seconds, Window};
use crate::{Batch, Flags, LogTimes};

/// The cause given for a line that stops short.
pub(crate) const CUT_OFF: &str = "the line is cut off";

/// What follows a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ending {
    /// A line end: the line is as it was written.
    #[default]
    Newline,
    /// The end of the file: the line may be whole or cut.
    Eof,
    /// NUL bytes, another record or a broken stream: the writer was interrupted.
    Cut,
}

/// A frame as a line states it.
#[derive(Debug)]
pub(crate) struct Record<'a> {
    pub time: i64,
    pub channel: &'a str,
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    pub data: Vec<u8>,
    /// What else there is to say about this frame.
    pub remark: Option<Mark>,
    /// The frame itself says that the logger lost frames before it.
    pub follows_loss: bool,
}

impl<'a> Record<'a> {
    /// A frame of which only the time and channel are known so far.
    pub fn new(time: i64, channel: &'a str) -> Self {
        Self {
            time,
            channel,
            id: 0,
            flags: Flags::NONE,
            dlc: 0,
            data: Vec::new(),
            remark: None,
            follows_loss: false,
        }
    }
}

/// Something in a log, other than a frame, that the ordered step must see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    /// A record that cannot be read.
    Damage(&'static str),
    /// A run of NUL bytes.
    Nuls,
    /// No record at all: a note above the first frame, damage below it.
    Text,
    /// A record of this kind that is passed over on purpose.
    Skipped(&'static str),
    Warning(&'static str),
    /// The logger lost frames. The channel is an index of the chunk's own.
    Lost {
        channel: Option<u8>,
        frames: Option<u64>,
    },
    /// The next frame says that the logger lost frames before it, on its channel.
    Overrun,
    /// The next frame's time has seven decimals in a log of six. This is its time if they are microseconds.
    Overflow(i64),
    /// The next frame's line has no end, and only earlier frames can tell whether it is whole.
    Unsure(Ending),
    /// The next frame has no time.
    NoTime,
    /// The next frame is the chunk's first on a channel.
    NewChannel,
    TooManyChannels,
    TooLong,
    Comment,
    /// ASC: the `date` line, and its date if that can be read.
    Date(Option<Date>),
    /// ASC: the start of a trigger block, and its date if that can be read.
    Block(Option<Date>),
    /// ASC: the `base` line, and its `timestamps` word.
    Base {
        decimal: bool,
        times: Option<LogTimes>,
    },
    /// ASC: the start of the measurement, and whether python-can wrote it.
    Start {
        unpadded: bool,
    },
    /// Any other line of a header or footer.
    Structure,
}

impl Mark {
    /// Whether it is a line that a log has once, at its start.
    pub fn is_header(self) -> bool {
        matches!(self, Self::Date(_) | Self::Base { .. })
    }

    /// Whether only a log would hold such a line.
    pub fn is_proof(self) -> bool {
        matches!(
            self,
            Self::Skipped("can_xl") | Self::Base { .. } | Self::Block(Some(_)) | Self::Start { .. }
        )
    }
}

/// What one line holds.
#[derive(Debug)]
pub(crate) enum Line<'a> {
    Blank,
    Frame(Record<'a>),
    /// With the line's time, if it has one.
    Mark(Mark, Option<i64>),
    /// The logger's note that it lost frames.
    Lost {
        channel: Option<&'a str>,
        frames: Option<u64>,
        time: Option<i64>,
    },
}

impl From<Mark> for Line<'_> {
    fn from(mark: Mark) -> Self {
        Self::Mark(mark, None)
    }
}

/// A text format.
pub(crate) trait Dialect {
    /// The grammar: reads one line, without its end.
    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a>
    where
        Self: 'a;

    /// Where the last record in `line` may start, if a logger that was restarted wrote it onto a cut one.
    fn last_start(&self, line: &[u8]) -> Option<usize>;

    /// The tuned path: if `window` starts with a common line on a known channel, appends the frame
    /// that [`Dialect::line`] would give and returns the line's length with its end.
    fn tuned(
        &self,
        window: Window<'_>,
        seconds: &mut Seconds,
        channels: &Channels,
        batch: &mut Batch,
    ) -> Option<usize>;
}

/// The lines of a log's head, tidied.
pub(crate) fn head_lines(head: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    head.split(|byte| b"\n\r\0".contains(byte)).filter(|line| !line.is_empty()).map(tidy)
}

/// Removes what terminals, editors and web pages add to a line: colours, byte-order marks (also in
/// mid-file, where logs were joined), DOS's end-of-file mark and no-break spaces.
fn tidy(line: &[u8]) -> Cow<'_, [u8]> {
    if line.iter().fold(true, |plain, byte| plain & (b' '..=b'~').contains(byte)) {
        return Cow::Borrowed(line);
    }
    let mut tidied = Vec::with_capacity(line.len());
    let mut rest = line;
    loop {
        rest = match rest {
            [] => return Cow::Owned(tidied),
            [0xEF, 0xBB, 0xBF, rest @ ..] | [0x1A, rest @ ..] if tidied.is_empty() || rest.is_empty() => rest,
            [0xC2, 0xA0, rest @ ..] => {
                tidied.push(b' ');
                rest
            }
            [0x1B, b'[', codes @ ..]
                if let Some(end) = codes.iter().position(|byte| !matches!(byte, b'0'..=b'9' | b';'))
                    && codes[end] == b'm' =>
            {
                &codes[end + 1..]
            }
            [byte, rest @ ..] => {
                tidied.push(*byte);
                rest
            }
        };
    }
}

/// Tells a log, perhaps damaged or with a note on top, from a document that quotes a few lines of one.
pub(crate) fn is_log(head: &[u8], mut dialect: impl Dialect) -> bool {
    /// No document quotes this many records in a row.
    const LONG_RUN: usize = 100;
    /// A note on top may have this many lines, and some more for each record.
    const NOTE_LINES: usize = 8;
    const NOTE_LINES_PER_RECORD: usize = 4;

    let mut records = 0;
    // The lines of other text before the first record, and after it.
    let mut above = 0;
    let mut below = 0;
    for line in head_lines(head) {
        if line.starts_with(b"```") {
            return false;
        }
        match dialect.line(&line, Ending::Newline) {
            Line::Frame(_) => records += 1,
            Line::Mark(mark, _) if mark.is_proof() => records += 1,
            Line::Mark(Mark::Text, _) if records > 0 => below += 1,
            Line::Mark(Mark::Text | Mark::Comment, _) if records == 0 => above += 1,
            _ => {}
        }
        let starts_with_record = records > 0 && above == 0;
        let has_long_run = records > LONG_RUN && below == 0;
        if starts_with_record || has_long_run {
            return true;
        }
    }
    records > 0 && below <= records && above <= NOTE_LINES + NOTE_LINES_PER_RECORD * records
}
