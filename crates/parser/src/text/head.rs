//! A look at the first lines of a log, before it is read.

use std::borrow::Cow;

use super::dialect::Dialect;
use super::line::{Ending, Line, NonFrame};
use super::tidy::tidy;
use crate::blank::first_erased_run;

/// The lines of a log's head, tidied.
pub(crate) fn head_lines(head: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    let ends = memchr::memchr3_iter(b'\n', b'\r', 0, head).chain([head.len()]);
    let lines = ends.scan(0, move |start, end| {
        let line = &head[std::mem::replace(start, end + 1)..end];
        Some(first_erased_run(line).map_or(line, |run| &line[..run.start]))
    });
    lines.filter(|line| !line.is_empty()).map(tidy)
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
            Line::Other(other, _) if other.proves_log() => records += 1,
            Line::Other(NonFrame::Text, _) if records > 0 => below += 1,
            Line::Other(NonFrame::Text | NonFrame::Comment, _) if records == 0 => above += 1,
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
