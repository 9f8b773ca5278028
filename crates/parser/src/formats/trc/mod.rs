//! PEAK's TRC traces, versions 1.0 to 3.0. Times are milliseconds from the start.
//!
//! ```text
//! ;$FILEVERSION=2.1                         absent in 1.0
//! ;$STARTTIME=45244.9259259259              days since 1899-12-30, by the wall clock
//! ;$COLUMNS=N,O,T,B,I,d,R,L,D               from 2.0 on
//! ;   Start time: 14.11.2023 22:13:20.000.0
//!
//! 1)  250      0123     2  11 22            1.0; five digits or more make an ID extended
//! 1)  250.0    Rx 0123  2  11 22            1.1
//! 1)  250.000  1 Rx 0123    2  11 22        1.2: the bus
//! 1)  250.000  1 Rx 0123 -  2  11 22        1.3
//! 1)  250.0    Rx 0123  2  RTR              remote
//! 1)  250.0    Error 0008  4  00 19 08 08   an error frame; 1.0 has ERROR before the data
//! 1)  250.0    Warng FFFFFFFF  4  00 00 00 08  BUSHEAVY   a status
//!
//! 1   250.000  DT 0123 Rx 2  11 22          2.0; FD, FB, FE and BI are CAN FD, and RR is remote
//! 1   250.000  DT 1 0123 Rx - 2  11 22      2.1
//! 1   250.000  DT 1 123 Rx - - - - - - 2  11 22   3.0
//! 1   250.000  ER 1 - Rx - 5  04 00 02 00 00      an error frame; ST is a status; EC, EV and XL are skipped
//! ```

mod columns;
mod grammar;
mod start;
mod tuned;

use canmill_frame::{Batch, Frame};
use jiff::tz::TimeZone;

use crate::channels::Channels;
use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::swar::{Seconds, Window};
use crate::tally::Findings;
use crate::text::words::{after, or_damage};
use crate::text::{self, Dialect, Ending, History, LastTime, Line, NonFrame, Sequencer, head_lines};
use crate::time::add;
use columns::Columns;
use start::{Days, Start};

pub(super) static FORMAT: Format = Format {
    name: "trc",
    title: "TRC",
    extensions: &[("trc", Extension::Shared)],
    is_often_a_copy: true,
    may_hold_something_else: false,
    recognise: Recognise::Lines(is_trc),
    lookalike: Some(lookalike),
    read: ReadLog::Streaming(read),
    write: None,
    rewritten_header: None,
};

/// The lines that may stand above a header, as a note.
const NOTE_LINES: usize = 8;

/// How to parse the next line, by the header lines so far.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trc<'a> {
    zone: &'a TimeZone,
    columns: Columns,
    /// The `$STARTTIME` of the present header.
    days: Option<Days>,
}

impl<'a> Trc<'a> {
    /// For the first line of a log. Until a header says otherwise, the columns are those that fit `head` best.
    pub fn new(head: &[u8], zone: &'a TimeZone) -> Self {
        Self { zone, columns: grammar::likely_columns(head), days: None }
    }

    /// Reads what follows a semicolon.
    fn comment(&mut self, text: &[u8]) -> NonFrame<Start> {
        if let Some(version) = setting(text, "$FILEVERSION") {
            self.columns = Columns::of_version(version).unwrap_or(self.columns);
            self.days = None;
            NonFrame::Header(Start::UNKNOWN)
        } else if let Some(days) = setting(text, "$STARTTIME") {
            self.days = Days::read(days);
            NonFrame::Header(Start::of_days(self.days, self.zone))
        } else if let Some(letters) = setting(text, "$COLUMNS") {
            let Some(columns) = Columns::named(letters) else {
                return NonFrame::Damage("$COLUMNS cannot be read, so the version's usual columns are taken");
            };
            self.columns = columns;
            NonFrame::Structure
        } else {
            let start =
                after(text, "Start time:").and_then(|date| Start::of_comment(date, self.days, self.zone));
            start.map_or(NonFrame::Structure, NonFrame::Header)
        }
    }
}

/// The value in `$NAME=value`. Some writers put a semicolon after it.
fn setting<'a>(text: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let value = after(text, name)?.trim_ascii_start().strip_prefix(b"=")?;
    Some(value.strip_suffix(b";").unwrap_or(value).trim_ascii())
}

impl Dialect for Trc<'_> {
    type Header = Start;

    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a, Start>
    where
        Self: 'a,
    {
        match line.trim_ascii() {
            [] => Line::Blank,
            [b';', text @ ..] => self.comment(text.trim_ascii_start()).into(),
            [b'#', ..] | [b'/', b'/', ..] => NonFrame::Comment.into(),
            record @ [b'0'..=b'9' | b'-', ..] => {
                or_damage(grammar::record(&self.columns, record, ending), ending)
            }
            _ => NonFrame::Text.into(),
        }
    }

    #[inline(always)]
    fn tuned(
        &self,
        window: Window<'_>,
        _: &mut Seconds,
        channels: &Channels,
        batch: &mut Batch,
    ) -> Option<usize> {
        tuned::line(&self.columns, window, channels, batch)
    }
}

fn is_trc(head: &[u8]) -> bool {
    let top = || head_lines(head).take(NOTE_LINES + 1).take_while(|line| !line.starts_with(b"```"));
    let has_version = top().any(|line| after(line.trim_ascii_start(), ";$FILEVERSION").is_some());
    let has_first_header =
        head.starts_with(b";##") && memchr::memmem::find(head, b"Columns description").is_some();
    has_version || has_first_header || text::is_log(head, Trc::new(head, &TimeZone::UTC))
}

/// Another tool's traces have the same extension.
fn lookalike(head: &[u8]) -> Option<&'static str> {
    head.starts_with(b"@ TEXT @").then_some(
        "a CarBusAnalyzer trace, which is not a PEAK TRC log and is not supported; SavvyCAN can save it as GVRET CSV",
    )
}

fn read(mut input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let trc = Trc::new(input.head(), &options.zone);
    let mut sequencer = Sequencer::new(TrcHistory::default());
    text::read_chunks(&mut input, options, trc, &mut sequencer, each)?;
    let start = sequencer.history.first_start.unwrap_or(sequencer.history.start);
    Ok(sequencer.finish(start, input.broken()))
}

#[derive(Default)]
struct TrcHistory {
    /// What the next frames count from.
    start: Option<i64>,
    /// What the first frame counted from, once there is one.
    first_start: Option<Option<i64>>,
    last_time: LastTime,
}

impl History for TrcHistory {
    type Header = Start;

    fn frames(&mut self, frames: &mut [Frame]) {
        self.first_start.get_or_insert(self.start);
        self.last_time.see(frames);
        let start = self.start.unwrap_or(0);
        for frame in frames {
            frame.time = add(start, frame.time);
        }
    }

    fn other_line(&mut self, header: Option<Start>, _: Option<i64>) {
        if let Some(start) = header {
            self.start = start.time;
            self.last_time = LastTime::default();
        }
    }

    fn is_headless(&self, frame: &Frame) -> bool {
        self.last_time.may_have_lost_digits(frame)
    }
}
