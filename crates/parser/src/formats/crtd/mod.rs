//! The CRTD logs of OVMS and SavvyCAN.
//!
//! ```text
//! 1700000000.250000 R11 123 11 22          received, standard ID, on bus 1
//! 1700000000.250 2T29 00000123 11 22       sent, extended ID, on bus 2
//! 1700000000.250000 CXX any text           a comment
//! 1700000000.250000 1CER Error rxovr=3     this and every other record that starts with C: skipped,
//!                                          but a rise of the bus's overflow counter is a loss
//! ```

use canmill_frame::{Flags, Frame, MAX_CLASSIC_LEN, dlc_of, is_fd_length};

use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::tally::Findings;
use crate::text::words::{
    BAD_TIME, Cause, ONLY_CHANNEL, Words, after, bus, is, is_digits, may_end_within_byte, or_damage, time_in,
    unpadded_byte, whole,
};
use crate::text::{
    self, CUT_OFF, Dialect, Ending, History, LastTime, Lengths, Line, NoHeader, NonFrame, Record, Remark,
    Sequencer, head_lines,
};
use crate::time::SECOND;

pub(super) static FORMAT: Format = Format {
    name: "crtd",
    title: "CRTD",
    extensions: &[("crtd", Extension::Converted)],
    is_often_a_copy: true,
    may_hold_something_else: false,
    recognise: Recognise::Lines(is_crtd),
    lookalike: None,
    read: ReadLog::Streaming(read),
    write: None,
    rewritten_header: None,
};

const WHOLE_TIMES: &str = "the times have no decimals and are read as seconds, as CRTD defines them; SavvyCAN \
    takes such times for microseconds, so if they are, save the log again with it";

/// Whether `head` has frames, and none of them has a time with decimals.
fn has_whole_times(head: &[u8]) -> bool {
    let is_frame = |line: &[u8]| matches!(Crtd::default().line(line, Ending::Newline), Line::Frame(_));
    let mut frames = head_lines(head).filter(|line| is_frame(line)).peekable();
    frames.peek().is_some() && frames.all(|line| Words(&line).next().is_some_and(is_digits))
}

fn is_crtd(head: &[u8]) -> bool {
    let is_comment = |line: &[u8]| {
        let mut words = Words(line);
        words.next().and_then(|time| time_in(SECOND, time)).is_some() && words.next() == Some(b"CXX")
    };
    head_lines(head).next().is_some_and(|line| is_comment(&line)) || text::is_log(head, Crtd::default())
}

fn read(mut input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let mut sequencer =
        Sequencer::new(CrtdHistory { lengths: Lengths::new(), last_time: LastTime::default() });
    let guess = has_whole_times(input.head()).then_some(WHOLE_TIMES);
    text::read_chunks(&mut input, options, Crtd::default(), &mut sequencer, each)?;
    sequencer.warn_of_guess(guess);
    Ok(sequencer.finish(None, input.broken()))
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Crtd {
    /// The last `rxovr=` of each bus below 10. It counts from the logger's start, so only a rise is news.
    overflows: [Option<u64>; 10],
}

impl Dialect for Crtd {
    type Header = NoHeader;

    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a>
    where
        Self: 'a,
    {
        match line.trim_ascii() {
            [] => Line::Blank,
            [b'#', ..] | [b'/', b'/', ..] => NonFrame::Comment.into(),
            [b'0'..=b'9' | b'-', ..] => or_damage(self.record(line, ending), ending),
            _ => NonFrame::Text.into(),
        }
    }
}

impl Crtd {
    fn record<'a>(&mut self, line: &'a [u8], ending: Ending) -> Result<Line<'a>, Cause> {
        let mut words = Words(line);
        let time = time_in(SECOND, words.need()?).ok_or(BAD_TIME)?;
        let word = words.need()?;
        let (number, kind) = word.split_at(word.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let channel = if number.is_empty() { ONLY_CHANNEL } else { bus(number)? };
        let (direction, is_extended) = match kind {
            [b'R' | b'r', b'1', b'1'] => (Flags::RX, false),
            [b'R' | b'r', b'2', b'9'] => (Flags::RX, true),
            [b'T' | b't', b'1', b'1'] => (Flags::TX, false),
            [b'T' | b't', b'2', b'9'] => (Flags::TX, true),
            _ if is(kind, "CER") || is(kind, "CST") => return Ok(self.status(channel, words)),
            _ if is(kind, "CXX") => return Ok(NonFrame::Comment.into()),
            [b'C' | b'c', _, _] => return Ok(NonFrame::Skipped("event").into()),
            _ => return Err("the type is none that CRTD has"),
        };
        let mut record = Record { flags: direction, ..Record::new(time, channel) };
        record.set_id(whole(words.need()?, 16), is_extended)?;
        record.data = words.map(|word| unpadded_byte(word, 16)).collect::<Result<_, _>>()?;
        let len = record.data.len();
        if !is_fd_length(len) {
            return Err("no frame has this many bytes");
        }
        record.dlc = dlc_of(len);
        record.add(Flags::FD.when(len > MAX_CLASSIC_LEN));
        if ending != Ending::Newline {
            // Without any bytes, the ID itself may be cut.
            if len == 0 || may_end_within_byte(line, 16, ending) {
                return Err(CUT_OFF);
            }
            record.remark = Some(Remark::MaybeCut(ending));
        }
        Ok(Line::Frame(record))
    }

    fn status<'a>(&mut self, channel: &'a str, mut words: Words<'_>) -> Line<'a> {
        let count = words.find_map(|word| whole(after(word, "rxovr=")?, 10));
        let known = channel.parse().ok().and_then(|bus: usize| self.overflows.get_mut(bus));
        if let (Some(count), Some(known)) = (count, known)
            && known.replace(count).is_some_and(|before| count > before)
        {
            return Line::Lost { channel: Some(channel), frames: None, time: None };
        }
        NonFrame::Skipped("status").into()
    }
}

/// A line states no length, so only earlier frames can tell whether it is whole.
struct CrtdHistory {
    lengths: Lengths,
    last_time: LastTime,
}

impl History for CrtdHistory {
    type Header = NoHeader;

    fn frames(&mut self, frames: &mut [Frame]) {
        self.last_time.see(frames);
        frames.iter().for_each(|frame| self.lengths.see(frame));
    }

    fn other_line(&mut self, _: Option<NoHeader>, _: Option<i64>) {}

    fn is_headless(&self, frame: &Frame) -> bool {
        self.last_time.may_have_lost_digits(frame)
    }

    fn is_whole(&self, frame: &Frame, ending: Ending) -> bool {
        self.lengths.is_whole(frame, ending)
    }
}
