//! What one protocol alone does, beyond what its layout can say. Bits are only ever read by signal name.

use canmill_layout::{FrameLayout, Layout};

use crate::events::Notes;
use crate::ids::Ids;
use crate::message::{Message, Stamp};
use crate::queue::Queued;
use crate::stream::{RowStream, Sifted, Signals};
use crate::table::{ComputedCell, ComputedRow};

/// Whether a frame is the device's.
pub enum Verdict {
    /// It goes into a row.
    Take,
    /// Only so many of its bytes mean anything.
    TakeOnly(usize),
    /// The log contradicts the layout. The payloads of this kind of row are left out, from the frame with
    /// the number `since` up to this one, but for those of one part.
    Withhold { since: u64, except: Option<usize> },
    /// It is another device's, or nobody's. Only for a family with `Routing::ByProtocol`.
    Decline,
}

/// What a protocol can act on: its device on one channel.
pub struct Context<'a, 'b> {
    pub layout: &'a Layout,
    pub channel: u8,
    /// The frame's number among the device's frames on the channel.
    pub place: u64,
    pub ids: &'a mut Ids,
    /// One for each kind of row, in the layout's order.
    pub streams: &'a mut [RowStream],
    pub computed: &'a mut Vec<ComputedRow>,
    pub notes: &'a mut Notes<'b>,
}

impl Context<'_, '_> {
    /// The host has asked for a row of a stream.
    pub fn request(&mut self, stream: usize, at: Stamp) {
        self.streams[stream].request(self.layout, at, self.place, self.notes);
    }

    /// Adds a row to the table that the protocol fills.
    pub fn add_row(&mut self, at: Stamp, cells: Vec<ComputedCell>) {
        self.computed.push(ComputedRow { at, channel: self.channel, cells });
    }
}

/// A device's state on one channel, which it shares with no other.
///
/// `see` or `pass` is given each frame, `sift` is called between two such calls whenever a stream makes rows, and `finish`
/// once after the last of both. `learned` may then be asked.
pub trait Protocol: Send {
    /// Takes each data frame on the device's IDs, before it becomes part of a row. They come in log order,
    /// repeats and swapped frames included, and may be short. `frame` is the index in the layout.
    fn see(&mut self, frame: usize, message: &Message, context: &mut Context) -> Verdict;

    /// The short cut for `see`: takes the first of some frames for as long as each is a classic data frame
    /// for which `see` would leave the context alone and say [`Verdict::Take`]. Returns their number.
    fn pass(&mut self, _frames: &[Queued]) -> usize {
        0
    }

    /// Judges a stream's window, at least up to frame `end`, if no general rule can: where several senders
    /// share an ID. `None` leaves it to the general rules. The context has no streams in this call.
    fn sift(
        &mut self,
        _stream: usize,
        _signals: Signals,
        _end: usize,
        _context: &mut Context,
    ) -> Option<Sifted> {
        None
    }

    /// The recording has ended, and all windows are judged.
    fn finish(&mut self, _context: &mut Context) {}

    /// The settings that the log has shown.
    fn learned(&self) -> Vec<(&'static str, u64)> {
        Vec::new()
    }
}

/// Whether the manual lists a payload's `command`.
pub fn is_listed(frame: &FrameLayout, payload: &[u8]) -> bool {
    let command = frame.signal("command").zip(frame.get("command", payload));
    command.is_some_and(|(signal, code)| frame.signals[signal].label(code).is_some())
}

/// The index among a lane's streams of the kind of row that starts with this frame.
pub fn stream_of(layout: &Layout, frame: &str) -> Option<usize> {
    let frame = layout.frame(frame)?;
    layout.tables.iter().flat_map(|table| &table.rows).position(|row| row.parts[0].frame == frame)
}
