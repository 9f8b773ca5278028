//! The USBoard-USS4: parameter sets of nine frames, and the sum that acknowledges a write.

use arrow::datatypes::DataType;
use canmill_layout::{Frame, Layout};

use super::{Context, Protocol, Verdict, stream_of};
use crate::events::Kind;
use crate::message::{Message, Stamp};
use crate::table::{Computed, Value, described};
use crate::{Options, Source};

const GET_DATA_1TO8: u64 = 2;
const GET_DATA_9TO16: u64 = 3;
const WRITE_PARASET: u64 = 4;
const WRITE_PARASET_TO_EEPROM: u64 = 5;
const READ_PARASET: u64 = 6;
const GET_ANALOGIN: u64 = 7;

const BLOCKS: u64 = 9;
const BYTES: usize = 54;
/// Frames further apart than this, in seconds, are not of one set.
const PATIENCE: f64 = 2.0;

pub fn table(source: &Source, options: &Options) -> Computed {
    let field = |name, data_type, comment| described(name, data_type, "", comment, true);
    let fields = vec![
        field("operation", DataType::Utf8, "One of read, write, write_eeprom."),
        field("data", DataType::Binary, "The 54 bytes; null if a frame was lost."),
        field("checksum", DataType::Int32, "The sum of those bytes."),
        field("checksum_reported", DataType::Int32, "The sum in the last reply to a write."),
        field("checksum_ok", DataType::Boolean, "The two sums are equal."),
    ];
    Computed::new(source, "parameter_sets", "One row per parameter set read or written.", fields, options)
}

/// A set on its way.
struct Transfer {
    command: u64,
    first: Stamp,
    last: (u64, Stamp),
    bytes: [Option<u8>; BYTES],
    /// The replies to a write so far.
    replies: u64,
}

pub struct Board {
    command: usize,
    read_reply: usize,
    /// The replies to the two kinds of write.
    write_replies: [(usize, u64); 2],
    /// The stream that each command asks for a row of.
    polls: [(u64, usize); 3],
    read: Option<Transfer>,
    write: Option<Transfer>,
}

impl Board {
    pub fn new(layout: &Layout) -> Option<Self> {
        Some(Self {
            command: layout.frame("command")?,
            read_reply: layout.frame("read_reply")?,
            write_replies: [
                (layout.frame("write_reply")?, WRITE_PARASET),
                (layout.frame("eeprom_reply")?, WRITE_PARASET_TO_EEPROM),
            ],
            polls: [
                (GET_DATA_1TO8, stream_of(layout, "ranges_1_4")?),
                (GET_DATA_9TO16, stream_of(layout, "ranges_9_12")?),
                (GET_ANALOGIN, stream_of(layout, "analog")?),
            ],
            read: None,
            write: None,
        })
    }

    fn reply(&mut self, command: u64, sum: Option<u64>, context: &mut Context) {
        let Some(write) = self.write.as_mut().filter(|write| write.command == command) else { return };
        write.replies += 1;
        // The first eight replies are 0, so any other is the ninth even if some were lost.
        if sum.is_some_and(|sum| sum != 0) || write.replies >= BLOCKS {
            close(&mut self.write, sum, context);
        }
    }
}

fn add(slot: &mut Option<Transfer>, command: u64, frame: &Frame, message: &Message, context: &mut Context) {
    let Some(block) = frame.get("block", message.payload) else { return };
    if block >= BLOCKS {
        return context.notes.event(
            message.at,
            Kind::OutOfRange,
            format!("block {block} of a parameter set, which has 0 to 8"),
        );
    }
    let ended = |open: &Transfer| {
        open.command != command
            || block <= open.last.0
            || message.at.since(open.last.1).is_some_and(|pause| pause > PATIENCE)
    };
    if slot.as_ref().is_some_and(ended) {
        close(slot, None, context);
    }
    let (at, bytes) = (message.at, [None; BYTES]);
    let open = slot.get_or_insert(Transfer { command, first: at, last: (block, at), bytes, replies: 0 });
    open.last = (block, at);
    let parameters = (0..frame.signals.len()).filter(|&i| frame.signals[i].name.starts_with("parameter_"));
    for (byte, signal) in open.bytes.iter_mut().zip(parameters) {
        *byte = byte.or(frame.read(signal, message.payload).map(|raw| raw as u8));
    }
}

fn close(slot: &mut Option<Transfer>, reported: Option<u64>, context: &mut Context) {
    let Some(set) = slot.take() else { return };
    let operation = match set.command {
        READ_PARASET => "read",
        WRITE_PARASET => "write",
        _ => "write_eeprom",
    };
    let data: Option<Vec<u8>> = set.bytes.iter().copied().collect();
    let sum = data.as_ref().map(|data| data.iter().map(|&byte| i32::from(byte)).sum::<i32>());
    let reported = reported.map(|sum| sum as i32);
    let problem = match (sum, reported) {
        (None, _) => {
            let lost = set.bytes.iter().filter(|byte| byte.is_none()).count();
            Some((Kind::Incomplete, format!("lacks {lost} of its {BYTES} bytes")))
        }
        (_, None) if set.command != READ_PARASET => {
            Some((Kind::Incomplete, "lacks the reply with its sum".into()))
        }
        (Some(sum), Some(reported)) if sum != reported => {
            Some((Kind::ChecksumMismatch, format!("sums to {sum}, but the board reports {reported}")))
        }
        _ => None,
    };
    if let Some((kind, problem)) = problem {
        context.notes.event(set.first, kind, format!("a parameter set ({operation}) {problem}"));
    }
    let values = vec![
        Value::Text(operation),
        data.map_or(Value::Null, Value::Bytes),
        sum.map_or(Value::Null, Value::Int),
        reported.map_or(Value::Null, Value::Int),
        sum.zip(reported).map_or(Value::Null, |(sum, reported)| Value::Flag(sum == reported)),
    ];
    context.add_row(set.first, values);
}

impl Protocol for Board {
    fn see(&mut self, index: usize, message: &Message, context: &mut Context) -> Verdict {
        let frame = &context.layout.frames[index];
        if index == self.command {
            match frame.get("command", message.payload) {
                Some(command @ (WRITE_PARASET | WRITE_PARASET_TO_EEPROM)) => {
                    close(&mut self.read, None, context);
                    add(&mut self.write, command, frame, message, context);
                }
                Some(READ_PARASET) => close(&mut self.read, None, context),
                command => {
                    let polled = self.polls.iter().filter(|(poll, _)| Some(*poll) == command);
                    polled.for_each(|&(_, stream)| context.streams[stream].request());
                }
            }
        } else if index == self.read_reply {
            // The board answers in order, so an earlier write gets no more replies.
            close(&mut self.write, None, context);
            add(&mut self.read, READ_PARASET, frame, message, context);
            if self.read.as_ref().is_some_and(|read| read.last.0 == BLOCKS - 1) {
                close(&mut self.read, None, context);
            }
        } else if let Some(&(_, command)) = self.write_replies.iter().find(|(reply, _)| *reply == index) {
            self.reply(command, frame.get("checksum_reported", message.payload), context);
        }
        Verdict::Take
    }

    fn finish(&mut self, context: &mut Context) {
        close(&mut self.read, None, context);
        close(&mut self.write, None, context);
    }
}
