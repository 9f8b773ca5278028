//! What one protocol alone does, beyond what its layout can say. Bits are only ever read by signal name.

use canmill_layout::{FrameLayout, Layout};

use crate::events::Notes;
use crate::ids::Ids;
use crate::message::{Message, Stamp};
use crate::stream::{Sifted, Signals, Stream};
use crate::table::{Computed, Value};

/// Whether a frame is the device's.
pub enum Verdict {
    Take,
    /// Only so many of its bytes mean anything.
    TakeOnly(usize),
    /// The log contradicts the layout. The payloads of this kind of row are left out, from the frame with
    /// the number `since` up to this one, but for those of one part.
    Withhold {
        since: u64,
        except: Option<usize>,
    },
    Decline,
}

/// What a protocol can act on: its device on one channel.
pub struct Context<'a, 'b> {
    pub layout: &'a Layout,
    pub channel: u8,
    /// The frame's number among the device's frames on the channel.
    pub place: u64,
    pub ids: &'a mut Ids,
    pub streams: &'a mut [Stream],
    pub computed: Option<&'a mut Computed>,
    pub notes: &'a mut Notes<'b>,
}

impl Context<'_, '_> {
    pub fn add_row(&mut self, at: Stamp, values: Vec<Value>) {
        if let Some(table) = &mut self.computed {
            table.rows.push((at, self.channel, values));
        }
    }
}

/// A device's state on one channel. It sees each data frame before the frame becomes part of a row.
pub trait Protocol: Send {
    /// Takes each data frame on the device's IDs in log order, repeats and swapped frames included.
    /// `frame` is its index in the layout.
    fn see(&mut self, frame: usize, message: &Message, context: &mut Context) -> Verdict;

    /// Judges a stream's window, at least up to frame `end`, if no general rule can: where several senders
    /// share an ID. The context has no streams then.
    fn sift(&mut self, _stream: usize, _window: (Signals, usize), _context: &mut Context) -> Option<Sifted> {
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
