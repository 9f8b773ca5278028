//! A run of whole lines: how it is cut from the input, and how it is parsed on its own.

use canmill_frame::{Batch, Frame};
use memchr::{memchr3, memmem, memrchr3};

use super::dialect::Dialect;
use super::line::{CUT_OFF, Ending, HeaderLine, Line, NonFrame, Remark};
use super::tidy::tidy;
use crate::blank::{ERASED, ERASED_RUN, first_erased_run};
use crate::channels::Channels;
use crate::error::Error;
use crate::input::Input;
use crate::limits::MAX_LINE;
use crate::swar::{Seconds, WINDOW, Window};

/// A chunk that is longer and has no line end may end in erased flash.
const LONG_CHUNK: usize = 64 << 10;

/// Something among a chunk's frames that the ordered step must see. Channels are the chunk's own indices.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Mark<H> {
    /// A line without a frame, and its time as written.
    Line(NonFrame<H>, Option<i64>),
    /// A remark about the next frame.
    Remark(Remark),
    /// A run of this byte, which is NUL or erased flash.
    Blank(u8),
    /// The logger's note that it lost frames.
    Lost {
        channel: Option<u8>,
        frames: Option<u64>,
        time: Option<i64>,
    },
    /// The next frame says that the logger lost frames before it, on its channel.
    Overrun,
    /// The chunk's first use of a channel comes next.
    NewChannel(u8),
    TooManyChannels,
    TooLong,
}

/// A [`Mark`], and how many of its chunk's frames and line ends come before it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlacedMark<H> {
    pub mark: Mark<H>,
    pub frames_before: usize,
    pub lines_before: u64,
}

/// Whole lines of a log, and what they hold.
pub(crate) struct TextChunk<H> {
    /// `len` bytes of text, then at least a window of zeros.
    bytes: Vec<u8>,
    len: usize,
    /// What follows the last byte.
    ending: Ending,
    /// The frames, with the times as written and the chunk's own channel indices.
    pub batch: Batch,
    pub channels: Channels,
    /// In log order.
    pub marks: Vec<PlacedMark<H>>,
    /// How many line ends the text has.
    pub lines: u64,
}

impl<H> Default for TextChunk<H> {
    fn default() -> Self {
        Self {
            bytes: Vec::new(),
            len: 0,
            ending: Ending::Newline,
            batch: Batch::default(),
            channels: Channels::default(),
            marks: Vec::new(),
            lines: 0,
        }
    }
}

impl<H: HeaderLine> TextChunk<H> {
    /// Takes `carry` and about `size` more bytes, and leaves the unfinished last line in `carry`.
    /// Returns whether more follows.
    pub fn fill(&mut self, input: &mut Input<'_>, carry: &mut Vec<u8>, size: usize) -> Result<bool, Error> {
        self.reserve(carry.len() + size);
        self.len = carry.len();
        self.bytes[..self.len].copy_from_slice(carry);
        carry.clear();
        self.ending = Ending::Newline;
        let mut step = size;
        let more = loop {
            self.reserve(self.len + step);
            let count = input.fill(&mut self.bytes[self.len..self.len + step])?;
            self.len += count;
            if count < step {
                self.ending = if input.broken().is_some() { Ending::Cut } else { Ending::Eof };
                break false;
            }
            let text = &self.bytes[..self.len];
            if let Some(end) = last_line_end(text) {
                carry.extend_from_slice(&text[end..]);
                self.len = end;
                break true;
            }
            // Both chunks get the end of an erased run, so that each sees it wherever it is cut.
            if self.len > LONG_CHUNK
                && let Some(start @ 1..) = memmem::rfind(text, &ERASED_RUN)
            {
                carry.extend_from_slice(&text[start..]);
                self.len = start + ERASED_RUN.len();
                break true;
            }
            // A run at the start, and the first bytes of one at the end, are no part of the line.
            if self.len > MAX_LINE + 2 * ERASED_RUN.len() {
                // Parsing refuses the line, and the ordered step knows its number.
                break false;
            }
            // Doubling keeps the search through one long line linear.
            step = self.len;
        };
        self.bytes[self.len..self.len + WINDOW].fill(0);
        Ok(more)
    }

    /// Makes this a chunk of `len` bytes that end with a line, which the caller puts in [`Self::bytes_mut`].
    pub fn make_room_for_lines(&mut self, len: usize) {
        self.reserve(len);
        self.len = len;
        self.ending = Ending::Newline;
        self.bytes[len..len + WINDOW].fill(0);
    }

    /// The text.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }

    fn reserve(&mut self, len: usize) {
        if self.bytes.is_empty() {
            // Fresh zeroed pages cost nothing until they are used, which a small log never does.
            self.bytes = vec![0; len + 2 * WINDOW];
        } else if self.bytes.len() < len + WINDOW {
            self.bytes.resize(len + WINDOW, 0);
        }
    }

    /// Parses the lines into frames and marks. Returns the dialect as the last line has left it.
    pub fn parse<D: Dialect<Header = H>>(&mut self, mut dialect: D) -> D {
        self.batch.clear();
        self.channels.clear();
        self.marks.clear();
        self.lines = 0;
        let bytes = std::mem::take(&mut self.bytes);
        let mut seconds = Seconds::default();
        let mut at = 0;
        while at < self.len {
            let before = self.batch.frames().len();
            at += common_lines(&dialect, &bytes[at..], &mut seconds, &self.channels, &mut self.batch);
            self.lines += (self.batch.frames().len() - before) as u64;
            at += self.any_line(&mut dialect, &bytes[at..self.len]);
        }
        self.bytes = bytes;
        dialect
    }

    /// Reads the first line of `text` by the grammar, and returns its length with its end.
    #[inline(never)]
    fn any_line(&mut self, dialect: &mut impl Dialect<Header = H>, text: &[u8]) -> usize {
        let (whole_line, rest) = text.split_at(memchr3(b'\n', b'\r', 0, text).unwrap_or(text.len()));
        let (ending, end_len) = match rest {
            [] => (self.ending, 0),
            [0, ..] => (Ending::Cut, rest.iter().take_while(|&&byte| byte == 0).count()),
            [b'\r', b'\n', ..] => (Ending::Newline, 2),
            _ => (Ending::Newline, 1),
        };
        let mut line = whole_line;
        while let Some(run) = first_erased_run(line) {
            self.add_line(dialect, &line[..run.start], Ending::Cut);
            self.mark(Mark::Blank(ERASED));
            line = &line[run.end..];
        }
        self.add_line(dialect, line, ending);
        match rest.first() {
            Some(0) => self.mark(Mark::Blank(0)),
            Some(_) => self.lines += 1,
            None => {}
        }
        whole_line.len() + end_len
    }

    fn add_line(&mut self, dialect: &mut impl Dialect<Header = H>, line: &[u8], ending: Ending) {
        if line.len() > MAX_LINE {
            self.mark(Mark::TooLong);
        } else if !line.is_empty() {
            self.add_records(dialect, &tidy(line), ending);
        }
    }

    /// Adds what `line` holds. That is two records if a restarted logger wrote a frame onto a cut line.
    fn add_records(&mut self, dialect: &mut impl Dialect<Header = H>, line: &[u8], ending: Ending) {
        let second_start = dialect.last_start(line).filter(|&start| !line[..start].trim_ascii().is_empty());
        let second = second_start.map(|start| (start, dialect.line(&line[start..], ending)));
        let Some((start, frame @ Line::Frame(_))) = second else {
            return self.add(dialect.line(line, ending));
        };
        let first = dialect.line(&line[..start], Ending::Cut);
        let is_commented_out = matches!(first, Line::Other(NonFrame::Comment, _));
        // Text before the first frame may be a prompt, which is no damage.
        let is_text = matches!(first, Line::Other(NonFrame::Text | NonFrame::Skipped("note"), _));
        self.add(first);
        if is_commented_out {
            return;
        }
        if !is_text {
            self.add(NonFrame::Damage(CUT_OFF).into());
        }
        self.add(frame);
    }

    fn add(&mut self, line: Line<'_, H>) {
        match line {
            Line::Blank => {}
            Line::Other(other, time) => self.mark(Mark::Line(other, time)),
            Line::Lost { channel, frames, time } => {
                let channel = channel.and_then(|name| self.channel(name));
                self.mark(Mark::Lost { channel, frames, time });
            }
            Line::Frame(record) => {
                let Some(channel) = self.channel(record.channel) else { return };
                if record.follows_loss {
                    self.mark(Mark::Overrun);
                }
                if let Some(remark) = record.remark {
                    self.mark(Mark::Remark(remark));
                }
                let frame = Frame::new(record.time, channel, record.id, record.flags, record.dlc);
                self.batch.push(frame, &record.data);
            }
        }
    }

    /// The chunk's own index of a channel, or `None` if it is one too many.
    fn channel(&mut self, name: &str) -> Option<u8> {
        let known = self.channels.names().len();
        let index = self.channels.intern(name);
        match index {
            None => self.mark(Mark::TooManyChannels),
            Some(index) if usize::from(index) == known => self.mark(Mark::NewChannel(index)),
            Some(_) => {}
        }
        index
    }

    fn mark(&mut self, mark: Mark<H>) {
        self.marks.push(PlacedMark {
            mark,
            frames_before: self.batch.frames().len(),
            lines_before: self.lines,
        });
    }
}

/// The position after the last line end in `text`. A CR in last place is none, since it may be half of a CRLF.
pub(super) fn last_line_end(text: &[u8]) -> Option<usize> {
    memrchr3(b'\n', b'\r', 0, text.strip_suffix(b"\r").unwrap_or(text)).map(|at| at + 1)
}

/// Takes the tuned path for as long as it goes, and returns how far that is. The zeros after the text
/// match no line, so it stops at the end.
#[inline(never)]
fn common_lines(
    dialect: &impl Dialect,
    text: &[u8],
    seconds: &mut Seconds,
    channels: &Channels,
    batch: &mut Batch,
) -> usize {
    let mut rest = text;
    while let Some(window) = Window::new(rest)
        && let Some(len) = dialect.tuned(window, seconds, channels, batch)
    {
        rest = &rest[len..];
    }
    text.len() - rest.len()
}
