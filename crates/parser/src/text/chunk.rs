//! A run of whole lines: how it is cut from the input, and how it is parsed on its own.

use memchr::{memchr3, memrchr3};

use super::{CUT_OFF, Dialect, Ending, Line, Mark, tidy};
use crate::channels::Channels;
use crate::input::Input;
use crate::limits::MAX_LINE;
use crate::swar::{Seconds, WINDOW, Window};
use crate::{Batch, Error, Frame};

/// A [`Mark`] and its place in a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Marked {
    pub mark: Mark,
    pub time: Option<i64>,
    /// How many of the chunk's frames and line ends come before it.
    pub frames: usize,
    pub lines: u64,
}

/// Whole lines of a log, and what they hold.
#[derive(Default)]
pub(crate) struct Chunk {
    /// `len` bytes of text, then at least a window of zeros.
    bytes: Vec<u8>,
    len: usize,
    /// What follows the last byte.
    ending: Ending,
    /// The frames, with the times as written and the chunk's own channel indices.
    pub(crate) batch: Batch,
    pub(crate) channels: Channels,
    pub(crate) marks: Vec<Marked>,
    pub(crate) lines: u64,
}

impl Chunk {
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
            // A CR in last place may be half of a CRLF.
            let text = &self.bytes[..self.len];
            if let Some(end) = memrchr3(b'\n', b'\r', 0, text.strip_suffix(b"\r").unwrap_or(text)) {
                carry.extend_from_slice(&text[end + 1..]);
                self.len = end + 1;
                break true;
            }
            if self.len > MAX_LINE + 1 {
                // Parsing refuses the line, and the ordered step knows its number.
                break false;
            }
            step = self.len;
        };
        self.bytes[self.len..self.len + WINDOW].fill(0);
        Ok(more)
    }

    fn reserve(&mut self, len: usize) {
        if self.bytes.is_empty() {
            // Fresh zeroed pages cost nothing until they are used, which a small log never does.
            self.bytes = vec![0; len + 2 * WINDOW];
        } else if self.bytes.len() < len + WINDOW {
            self.bytes.resize(len + WINDOW, 0);
        }
    }

    /// Parses the lines into frames and marks.
    pub fn parse<D: Dialect>(&mut self, mut dialect: D) {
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
    }

    /// Reads the first line of `text` by the grammar, and returns its length with its end.
    #[inline(never)]
    fn any_line<D: Dialect>(&mut self, dialect: &mut D, text: &[u8]) -> usize {
        let (line, rest) = text.split_at(memchr3(b'\n', b'\r', 0, text).unwrap_or(text.len()));
        let (ending, end_len) = match rest {
            [] => (self.ending, 0),
            [0, ..] => (Ending::Cut, rest.iter().take_while(|&&byte| byte == 0).count()),
            [b'\r', b'\n', ..] => (Ending::Newline, 2),
            _ => (Ending::Newline, 1),
        };
        if line.len() > MAX_LINE {
            self.mark(Mark::TooLong, None);
        } else if !line.is_empty() {
            let line = tidy(line);
            let glued = dialect.last_start(&line).filter(|&start| !line[..start].trim_ascii().is_empty());
            if let Some(start) = glued
                && let last @ Line::Frame(_) = dialect.line(&line[start..], ending)
            {
                let first = dialect.line(&line[..start], Ending::Cut);
                // Text before the first frame may be a prompt, which is no damage.
                let is_text =
                    matches!(first, Line::Mark(Mark::Text | Mark::Comment | Mark::Skipped("note"), _));
                let is_comment = matches!(first, Line::Mark(Mark::Comment, _));
                self.add(first);
                if !is_text {
                    self.mark(Mark::Damage(CUT_OFF), None);
                }
                if !is_comment {
                    self.add(last);
                }
            } else {
                self.add(dialect.line(&line, ending));
            }
        }
        match rest.first() {
            Some(0) => self.mark(Mark::Nuls, None),
            Some(_) => self.lines += 1,
            None => {}
        }
        line.len() + end_len
    }

    fn add(&mut self, line: Line<'_>) {
        match line {
            Line::Blank => {}
            Line::Mark(mark, time) => self.mark(mark, time),
            Line::Lost { channel, frames, time } => {
                let channel = channel.and_then(|name| self.channel(name));
                self.mark(Mark::Lost { channel, frames }, time);
            }
            Line::Frame(record) => {
                let Some(channel) = self.channel(record.channel) else { return };
                if record.follows_loss {
                    self.mark(Mark::Overrun, None);
                }
                if let Some(remark) = record.remark {
                    self.mark(remark, None);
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
            None => self.mark(Mark::TooManyChannels, None),
            Some(index) if usize::from(index) == known => self.mark(Mark::NewChannel, None),
            Some(_) => {}
        }
        index
    }

    fn mark(&mut self, mark: Mark, time: Option<i64>) {
        self.marks.push(Marked { mark, time, frames: self.batch.frames().len(), lines: self.lines });
    }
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
