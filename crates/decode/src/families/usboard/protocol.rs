//! The USBoard-USS4: parameter sets of nine frames, and the sum that acknowledges a write.

use arrow::datatypes::DataType;
use canmill_layout::{FrameLayout, Layout};

use crate::events::EventKind;
use crate::message::{Message, Stamp};
use crate::pace::BATCH;
use crate::protocol::{Context, Protocol, Verdict, stream_of};
use crate::table::{Computed, ComputedCell, described};
use crate::{Options, Source};

const GET_DATA_1TO8: u64 = 2;
const GET_DATA_9TO16: u64 = 3;
const WRITE_PARASET: u64 = 4;
const WRITE_PARASET_TO_EEPROM: u64 = 5;
const READ_PARASET: u64 = 6;
const GET_ANALOGIN: u64 = 7;

const BLOCKS: u64 = 9;
const BLOCK_BYTES: usize = 6;
const BYTES: usize = 54;
/// The manual sums all bytes, the vendor's newer driver only the first so many.
const SUMMED_BY_NEWER_BOARDS: usize = 48;
/// A repeat, or a reply, comes at most this many blocks late.
const MAX_OVERTAKING: u64 = 2;
/// A block that comes again within so many seconds of the last is an echo, however far back it lies.
const ECHO_TIME: f64 = 0.000_5;
/// Frames further apart than this, in seconds, are not of one set.
const PATIENCE: f64 = 2.0;

pub fn table(source: &Source, options: &Options) -> Computed {
    let field = |name, data_type, comment| described(name, data_type, "", comment, true);
    let fields = vec![
        field("operation", DataType::Utf8, "One of read, write, write_eeprom."),
        field("data", DataType::Binary, "The 54 bytes; null if a frame was lost."),
        field(
            "checksum",
            DataType::Int32,
            "The sum of those bytes, or of the first 48 if the board reports that.",
        ),
        field("checksum_reported", DataType::Int32, "The sum in the last reply to a write."),
        field("checksum_ok", DataType::Boolean, "The two sums are equal."),
    ];
    Computed::new(source, "parameter_sets", "One row per parameter set read or written.", fields, options)
}

/// A set on its way. It stays open until a frame cannot be part of it, since the log may repeat its last
/// frames or have them in the wrong order.
struct Transfer {
    command: u64,
    first: Stamp,
    /// The highest block so far, and when the last one came.
    highest: u64,
    last_at: Stamp,
    bytes: [Option<u8>; BYTES],
    /// The replies to a write so far, and the first sum in them that is not 0.
    replies: u64,
    reported: Option<u64>,
}

impl Transfer {
    /// Whether a block with these bytes can be part of it.
    fn takes(&self, command: u64, block: u64, bytes: &[Option<u8>], at: Stamp) -> bool {
        let Self { highest, last_at, .. } = *self;
        let held = &self.bytes[block as usize * BLOCK_BYTES..][..BLOCK_BYTES];
        let is_soon = at.since(last_at).is_some_and(|pause| pause.abs() <= ECHO_TIME);
        let is_repeat = held == bytes && (block + MAX_OVERTAKING >= highest || is_soon);
        let is_late = block + 1 == highest && held.iter().all(Option::is_none);
        let is_next = block > highest && (self.reported.is_none() || block == BLOCKS - 1);
        let has_waited = at.since(last_at).is_some_and(|pause| pause > PATIENCE);
        command == self.command && (is_repeat || is_late || is_next) && !has_waited
    }

    /// The sum in the last reply. The first eight replies are 0, so any other is the ninth.
    fn reported(&self, sum: Option<i32>) -> Option<u64> {
        let is_zero = self.replies == BLOCKS || (self.replies > BLOCKS && sum == Some(0));
        self.reported.or(is_zero.then_some(0))
    }
}

/// The reply to one kind of write.
#[derive(Clone, Copy)]
struct WriteReply {
    frame: usize,
    command: u64,
    stream: usize,
}

pub struct Board {
    /// The indices of two frames.
    command: usize,
    read_reply: usize,
    write_replies: [WriteReply; 2],
    /// The blocks written that still wait for their reply.
    unanswered: u64,
    /// The stream that each command asks for a row of.
    polls: [(u64, usize); 3],
    last_read_request: Option<Stamp>,
    read: Option<Transfer>,
    write: Option<Transfer>,
}

impl Board {
    pub fn new(layout: &Layout) -> Option<Self> {
        let reply = |name, command| {
            Some(WriteReply { frame: layout.frame(name)?, command, stream: stream_of(layout, name)? })
        };
        Some(Self {
            command: layout.frame("command")?,
            read_reply: layout.frame("read_reply")?,
            write_replies: [
                reply("write_reply", WRITE_PARASET)?,
                reply("eeprom_reply", WRITE_PARASET_TO_EEPROM)?,
            ],
            unanswered: 0,
            polls: [
                (GET_DATA_1TO8, stream_of(layout, "ranges_1_4")?),
                (GET_DATA_9TO16, stream_of(layout, "ranges_9_12")?),
                (GET_ANALOGIN, stream_of(layout, "analog")?),
            ],
            last_read_request: None,
            read: None,
            write: None,
        })
    }

    /// A new request ends a set that has broken off.
    fn read_requested(&mut self, at: Stamp, context: &mut Context) {
        let since_last = self.last_read_request.replace(at).and_then(|last| at.since(last));
        let is_echo = since_last.is_some_and(|seconds| seconds.abs() <= BATCH);
        // The log may have the request just after its first answer, or just before the last one's end.
        let is_in_mid_set =
            self.read.as_ref().is_some_and(|read| (1..BLOCKS - MAX_OVERTAKING).contains(&read.highest));
        if is_in_mid_set && !is_echo {
            close(&mut self.read, context);
        }
    }

    fn reply(&mut self, command: u64, sum: Option<u64>) {
        let Some(write) = self.write.as_mut().filter(|write| write.command == command) else { return };
        write.replies += 1;
        write.reported = write.reported.or(sum.filter(|sum| *sum != 0));
    }
}

/// Adds a frame to the open set, or starts one. Returns whether the set lacked that block.
fn add(
    slot: &mut Option<Transfer>,
    command: u64,
    frame: &FrameLayout,
    message: &Message,
    context: &mut Context,
) -> bool {
    let Some(block) = frame.get("block", message.payload) else { return false };
    let at = message.at;
    if block >= BLOCKS {
        context.notes.event(
            at,
            EventKind::OutOfRange,
            format!("block {block} of a parameter set, which has 0 to 8"),
        );
        return false;
    }
    let parameters = (0..frame.signals.len()).filter(|&i| frame.signals[i].name.starts_with("parameter_"));
    let mut own = parameters.skip(block as usize * BLOCK_BYTES);
    let bytes: [Option<u8>; BLOCK_BYTES] =
        std::array::from_fn(|_| Some(frame.read(own.next()?, message.payload)? as u8));
    if slot.as_ref().is_some_and(|open| !open.takes(command, block, &bytes, at)) {
        close(slot, context);
    }
    let open = slot.get_or_insert(Transfer {
        command,
        first: at,
        highest: block,
        last_at: at,
        bytes: [None; BYTES],
        replies: 0,
        reported: None,
    });
    open.highest = open.highest.max(block);
    open.last_at = at;
    let held = &mut open.bytes[block as usize * BLOCK_BYTES..][..BLOCK_BYTES];
    let is_new = held != bytes;
    held.copy_from_slice(&bytes);
    is_new
}

fn close(slot: &mut Option<Transfer>, context: &mut Context) {
    let Some(set) = slot.take() else { return };
    let operation = match set.command {
        READ_PARASET => "read",
        WRITE_PARASET => "write",
        _ => "write_eeprom",
    };
    let data: Option<Vec<u8>> = set.bytes.iter().copied().collect();
    let sum_of =
        |bytes: usize| Some(data.as_ref()?[..bytes].iter().map(|&byte| i32::from(byte)).sum::<i32>());
    let reported = set.reported(sum_of(BYTES)).map(|sum| sum as i32);
    let sum = sum_of(SUMMED_BY_NEWER_BOARDS).filter(|sum| Some(*sum) == reported).or(sum_of(BYTES));
    let problem = match (sum, reported) {
        (None, _) => {
            let lost = set.bytes.iter().filter(|byte| byte.is_none()).count();
            Some((EventKind::Incomplete, format!("lacks {lost} of its {BYTES} bytes")))
        }
        (_, None) if set.command != READ_PARASET => {
            Some((EventKind::Incomplete, "lacks the reply with its sum".into()))
        }
        (Some(sum), Some(reported)) if sum != reported => {
            Some((EventKind::ChecksumMismatch, format!("sums to {sum}, but the board reports {reported}")))
        }
        _ => None,
    };
    if let Some((kind, problem)) = problem {
        context.notes.event(set.first, kind, format!("a parameter set ({operation}) {problem}"));
    }
    let values = vec![
        ComputedCell::Text(operation),
        data.map_or(ComputedCell::Null, ComputedCell::Bytes),
        sum.map_or(ComputedCell::Null, ComputedCell::Int),
        reported.map_or(ComputedCell::Null, ComputedCell::Int),
        sum.zip(reported).map_or(ComputedCell::Null, |(sum, reported)| ComputedCell::Flag(sum == reported)),
    ];
    context.add_row(set.first, values);
}

impl Protocol for Board {
    fn see(&mut self, index: usize, message: &Message, context: &mut Context) -> Verdict {
        let frame = &context.layout.frames[index];
        if index == self.command {
            match frame.get("command", message.payload) {
                Some(command @ (WRITE_PARASET | WRITE_PARASET_TO_EEPROM)) => {
                    let is_new = add(&mut self.write, command, frame, message, context);
                    self.unanswered = self.unanswered.saturating_add(is_new.into()).min(MAX_OVERTAKING);
                }
                Some(READ_PARASET) => self.read_requested(message.at, context),
                command => {
                    let polled = self.polls.iter().filter(|(poll, _)| Some(*poll) == command);
                    polled.for_each(|&(_, stream)| context.request(stream, message.at));
                }
            }
        } else if index == self.read_reply {
            add(&mut self.read, READ_PARASET, frame, message, context);
        } else if let Some(&WriteReply { command, stream, .. }) =
            self.write_replies.iter().find(|reply| reply.frame == index)
        {
            // Eight replies in a row are equal, and each answers a block.
            if self.unanswered > 0 {
                self.unanswered -= 1;
                context.streams[stream].call_for();
            }
            self.reply(command, frame.get("checksum_reported", message.payload));
        }
        Verdict::Take
    }

    fn finish(&mut self, context: &mut Context) {
        close(&mut self.read, context);
        close(&mut self.write, context);
    }
}
