//! What a text format supplies: a [`Dialect`] to parse any chunk, and a [`History`] to follow them in order.

use canmill_frame::{Batch, Frame};

use super::line::{Ending, HeaderLine, Line};
use crate::channels::Channels;
use crate::swar::{Seconds, Window};

/// Reads lines. Each chunk gets a dialect of its own, which sees that chunk's lines in order and no others.
///
/// [`Dialect::tuned`] is tried first on every line. The rest go to [`Dialect::last_start`] and
/// [`Dialect::line`], which may be asked about parts of a line and then about all of it.
pub(crate) trait Dialect {
    type Header: HeaderLine;

    /// The grammar: reads one line, without its end. Times stay as written.
    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a, Self::Header>
    where
        Self: 'a;

    /// Where the last record in `line` may start, if a logger that was restarted wrote it onto a cut one.
    fn last_start(&self, _line: &[u8]) -> Option<usize> {
        None
    }

    /// The tuned path: if `window` starts with a common line on a known channel, appends the one frame
    /// that [`Dialect::line`] would give and returns the line's length with its end. Else it appends nothing.
    fn tuned(
        &self,
        _window: Window<'_>,
        _seconds: &mut Seconds,
        _channels: &Channels,
        _batch: &mut Batch,
    ) -> Option<usize> {
        None
    }
}

/// What earlier lines tell about later ones. Its methods are called in log order, for each line once.
/// How frames are grouped into calls depends on the chunk size, and must make no difference.
pub(crate) trait History {
    type Header: HeaderLine;

    /// Replaces the times of the next frames, which are as written, with their final times.
    fn frames(&mut self, frames: &mut [Frame]);

    /// Takes note of a line that is no frame, and of its time as written.
    fn other_line(&mut self, header: Option<Self::Header>, time: Option<i64>);

    /// Whether the first frame after NUL bytes has lost the start of its line to them. It is then dropped.
    fn is_headless(&self, _frame: &Frame) -> bool {
        false
    }

    /// Whether to keep the next frame, which [may be cut](super::Remark::MaybeCut).
    fn is_whole(&self, _frame: &Frame, ending: Ending) -> bool {
        ending == Ending::Eof
    }
}
