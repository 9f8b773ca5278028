//! Tables of frames, known by their headers, also as a spreadsheet has saved them again.
//!
//! ```text
//! Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8        SavvyCAN and GVRET; older ones lack Dir
//! 250000,00000123,false,Rx,0,2,11,22,00,00,00,00,00,00,             microseconds, hex
//!
//! timestamp,arbitration_id,extended,remote,error,dlc,data           python-can
//! 1700000000.25,0x123,0,0,0,2,ESI=                                  seconds, a byte count, base64
//!
//! TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes   CSS Electronics; also ESI and RTR
//! 1700000000.250000;1;123;0;2;2;0;0;0;1122                          seconds, hex
//!
//! timestamp,channel,id,extended,kind,fd,brs,esi,direction,dlc,data  canmill frames
//! 2023-11-14T22:13:20.250000000Z,can0,291,false,data,false,false,false,rx,2,1122   a decimal ID
//! ```

mod cells;
mod grammar;
mod habits;
mod header;
mod hex;
mod times;
mod tuned;

use canmill_frame::{Batch, Frame};
use jiff::tz::TimeZone;

use crate::channels::Channels;
use crate::error::Error;
use crate::format::{Format, ReadLog, Recognise};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::swar::{Seconds, Window};
use crate::tally::Findings;
use crate::text::{
    self, Dialect, Ending, History, LastTime, Line, NoHeader, NonFrame, Sequencer, head_lines,
};
use cells::{Cells, DELIMITERS};
use habits::CsvHabits;
use header::{Header, Writer};

/// Neither format has an extension, since most CSV files beside logs hold something else.
pub(super) static GVRET: Format = Format {
    name: "gvret",
    title: "GVRET",
    extensions: &[],
    is_often_a_copy: true,
    may_hold_something_else: false,
    recognise: Recognise::Lines(|head| {
        Header::find(head).is_some_and(|header| header.writer == Writer::Gvret)
    }),
    lookalike: None,
    read: ReadLog::Streaming(read),
    write: None,
    rewritten_header: None,
};

pub(super) static FORMAT: Format = Format {
    name: "csv",
    title: "CSV",
    recognise: Recognise::Lines(|head| Header::find(head).is_some()),
    extensions: &[],
    is_often_a_copy: true,
    may_hold_something_else: false,
    lookalike: Some(lookalike),
    read: ReadLog::Streaming(read),
    write: None,
    rewritten_header: None,
};

/// Any other table: its first lines are text with as many cells as the header, or one more for a closing delimiter.
fn lookalike(head: &[u8]) -> Option<&'static str> {
    const SAMPLE_LINES: usize = 4;
    let lines: Vec<_> =
        head_lines(head).filter(|line| !line.starts_with(b"sep=")).take(SAMPLE_LINES).collect();
    let is_text = lines.iter().all(|line| line.iter().all(|&byte| byte >= b' ' || byte == b'\t'));
    let is_table = DELIMITERS.into_iter().any(|delimiter| {
        let count = |line: &[u8]| Cells::new(line, delimiter).count();
        lines.len() > 1
            && count(&lines[0]) > 1
            && lines.iter().all(|line| matches!(count(line).checked_sub(count(&lines[0])), Some(0 | 1)))
    });
    (is_text && is_table).then_some(
        "this CSV table is not a CAN log: its header is not that of SavvyCAN (GVRET), python-can, \
         CSS Electronics or `canmill frames`",
    )
}

fn read(mut input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let habits = CsvHabits::of(input.head());
    let mut sequencer = Sequencer::new(CsvHistory::default());
    text::read_chunks(&mut input, options, Csv::new(habits, &options.zone), &mut sequencer, each)?;
    sequencer.warn_of_guess(habits.has_rounded_times.then_some(times::ROUNDED));
    Ok(sequencer.finish(None, input.broken()))
}

/// How to parse the next line.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Csv<'a> {
    zone: &'a TimeZone,
    habits: CsvHabits,
    /// The last header. Absent above the first.
    header: Option<Header>,
}

impl<'a> Csv<'a> {
    fn new(habits: CsvHabits, zone: &'a TimeZone) -> Self {
        Self { zone, habits, header: None }
    }

    /// The dialect after the header in `head`.
    #[cfg(test)]
    pub fn below(head: &[u8], zone: &'a TimeZone) -> Self {
        Self { header: Header::find(head), ..Self::new(CsvHabits::of(head), zone) }
    }
}

impl Dialect for Csv<'_> {
    type Header = NoHeader;

    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a>
    where
        Self: 'a,
    {
        let row = self.header.as_ref().map(|header| grammar::row(self, header, line, ending));
        let cause = match row {
            Some(Ok(record)) => return Line::Frame(record),
            Some(Err(cause)) => Some(cause),
            None => None,
        };
        if let Some(header) = Header::read(line) {
            self.header = Some(header);
            return NonFrame::Structure.into();
        }
        match line.trim_ascii() {
            text if text.iter().all(|byte| DELIMITERS.contains(byte) || b"\" ".contains(byte)) => Line::Blank,
            [b's', b'e', b'p', b'=', ..] | [b'"', b's', b'e', b'p', b'=', ..] => NonFrame::Structure.into(),
            [b'#', ..] | [b'/', b'/', ..] => NonFrame::Comment.into(),
            _ => cause.map_or(NonFrame::Text.into(), |cause| text::words::or_damage(Err(cause), ending)),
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
        let has_direction = self.header.as_ref()?.usual_gvret?.has_direction;
        if self.habits.ids.are_numbers() { None } else { tuned::line(has_direction, window, channels, batch) }
    }
}

#[derive(Default)]
struct CsvHistory(LastTime);

impl History for CsvHistory {
    type Header = NoHeader;

    fn frames(&mut self, frames: &mut [Frame]) {
        self.0.see(frames);
    }

    fn other_line(&mut self, _: Option<NoHeader>, _: Option<i64>) {}

    fn is_headless(&self, frame: &Frame) -> bool {
        self.0.may_have_lost_digits(frame)
    }
}
