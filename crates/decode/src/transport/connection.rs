//! One sender's messages to one receiver, put together from numbered pieces.

use std::ops::Range;

use super::receiver::{Cause, MAX_MESSAGE_BYTES, Origin, Receiver, Role};
use super::rhythm::Rhythm;
use crate::message::{Message, Stamp, word};

/// Two equal frames within so many nanoseconds are one frame that was logged twice.
pub const ECHO: u64 = 10_000_000;
/// A connection keeps a buffer up to this size for its next message.
pub const SMALL_MESSAGE_BYTES: usize = 4096;

/// How a message is cut up: a head in its first frame, and then pieces of one length, numbered from 1.
#[derive(Clone, Copy, Default)]
pub struct Cut {
    pub size: usize,
    pub head: usize,
    pub piece: usize,
}

impl Cut {
    fn pieces(self) -> usize {
        self.size.saturating_sub(self.head).div_ceil(self.piece)
    }

    fn place(self, number: usize) -> Range<usize> {
        let start = self.head + (number - 1) * self.piece;
        start..self.size.min(start + self.piece)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    /// Pieces are missing.
    Open,
    /// The receiver has the whole message.
    Delivered,
    /// The receiver has been told that it is incomplete, so its further frames need no report.
    Broken,
}

pub struct Connection {
    state: State,
    /// Of the latest message.
    pub origin: Origin,
    /// The number of the piece that should come next.
    pub next: usize,
    /// The highest number that the receiver has asked for.
    asked: usize,
    /// A fast packet's sequence counter, or the number that ETP adds to its packets' own.
    pub counter: Option<usize>,
    /// The latest frame, in either direction.
    pub last: Stamp,
    /// That frame's first 8 bytes.
    last_word: Option<u64>,
    /// The nanoseconds between the two latest frames.
    pub pause: u64,
    cut: Cut,
    /// As long as the message. Only the head and the pieces that are `present` mean anything.
    bytes: Vec<u8>,
    present: Vec<bool>,
    /// How many of `present` are false.
    missing: usize,
    rhythm: Rhythm,
}

/// The nanoseconds between two frames, whichever way the clock went. 0 in a log with no times.
fn between(a: Stamp, b: Stamp) -> u64 {
    if a.has_time() && b.has_time() { a.time.abs_diff(b.time) } else { 0 }
}

impl Connection {
    pub fn new(origin: Origin) -> Self {
        Self {
            state: State::Idle,
            origin,
            next: 1,
            asked: 0,
            counter: None,
            last: origin.at,
            last_word: None,
            pause: 0,
            cut: Cut::default(),
            bytes: Vec::new(),
            present: Vec::new(),
            missing: 0,
            rhythm: Rhythm::default(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.state == State::Open
    }

    pub fn size(&self) -> usize {
        self.cut.size
    }

    /// Comes first for each frame of the connection, and applies the time-out. False for an echo.
    pub fn admit(&mut self, frame: &Message, timeout: u64, receiver: &mut dyn Receiver) -> bool {
        let pause = between(frame.at, self.last);
        let first_bytes = Some(word(frame.payload));
        if first_bytes == self.last_word && pause <= ECHO {
            return false;
        }
        self.last = frame.at;
        self.last_word = first_bytes;
        self.pause = pause;
        if pause > timeout {
            // The rest of an open message needs no second report. Any other frame now is a new message's.
            if !self.is_open() {
                self.state = State::Idle;
            }
            self.fail(Cause::TimedOut, receiver);
        }
        true
    }

    /// Opens a message, in the place of any that is open. `head` may have padding.
    pub fn start(&mut self, origin: Origin, cut: Cut, head: &[u8], receiver: &mut dyn Receiver) {
        self.fail(Cause::Replaced, receiver);
        self.rhythm.note_period(between(origin.at, self.origin.at));
        self.origin = origin;
        self.cut = cut;
        self.next = 1;
        self.asked = 0;
        self.state = State::Open;
        self.missing = cut.pieces();
        if cut.size > MAX_MESSAGE_BYTES {
            return self.fail(Cause::TooLong, receiver);
        }
        self.bytes.resize(cut.size, 0);
        self.present.clear();
        self.present.resize(self.missing, false);
        let head = &head[..cut.head.min(cut.size)];
        self.bytes[..head.len()].copy_from_slice(head);
        self.deliver_if_whole(receiver);
    }

    /// Puts a piece into the open message, which breaks if the piece cannot be its own.
    pub fn add(&mut self, number: usize, data: &[u8], receiver: &mut dyn Receiver) -> Role {
        self.next = number + 1;
        if let Some(cause) = self.misfit(number, data) {
            self.fail(cause, receiver);
            return Role::Stray;
        }
        self.rhythm.note_pause(self.pause);
        let place = self.cut.place(number);
        self.bytes[place.clone()].copy_from_slice(&data[..place.len()]);
        self.present[number - 1] = true;
        self.missing -= 1;
        self.deliver_if_whole(receiver);
        Role::Next
    }

    fn misfit(&self, number: usize, data: &[u8]) -> Option<Cause> {
        if number == 0 || self.present.get(number - 1) != Some(&false) {
            return Some(Cause::FrameMissing);
        }
        let is_last = number == self.present.len();
        if data.len() < self.cut.place(number).len() || (!is_last && data.len() != self.cut.piece) {
            return Some(Cause::FrameTooShort);
        }
        self.rhythm.is_overdue(self.pause, between(self.last, self.origin.at)).then_some(Cause::Overdue)
    }

    fn deliver_if_whole(&mut self, receiver: &mut dyn Receiver) {
        if self.missing == 0 {
            self.state = State::Delivered;
            receiver.whole(&self.origin, &self.bytes);
            self.release_large_buffer();
        }
    }

    /// The receiver of the open message asks for these pieces, perhaps again.
    pub fn expect(&mut self, first: usize, count: usize) {
        let was_skipped = first < self.next && self.present.get(first - 1) == Some(&false);
        let is_again = first <= self.asked || was_skipped;
        self.asked = self.asked.max(first + count - 1);
        if !is_again {
            // A logger may stamp its own request after the first pieces of the answer.
            self.next = self.next.max(first);
            return;
        }
        self.next = first;
        for present in self.present.iter_mut().skip(first - 1).take(count) {
            self.missing += usize::from(std::mem::take(present));
        }
    }

    /// Whether this may be a piece of the delivered message once more.
    pub fn is_delivered(&self, number: usize, data: &[u8]) -> bool {
        let is_a_piece = self.state == State::Delivered && (1..=self.cut.pieces()).contains(&number);
        // The bytes of a large message are gone.
        is_a_piece && self.bytes.get(self.cut.place(number)).is_none_or(|bytes| data.starts_with(bytes))
    }

    /// Takes a piece while no message is open. `goes_on` says that it follows the piece before it.
    pub fn stray(&mut self, origin: Origin, goes_on: bool, receiver: &mut dyn Receiver) -> Role {
        if !(goes_on && self.state == State::Broken) {
            self.origin = origin;
            self.state = State::Broken;
            receiver.incomplete(&origin, Cause::NoFirstFrame, None);
        }
        Role::Stray
    }

    /// Gives up the open message, if there is one.
    pub fn fail(&mut self, cause: Cause, receiver: &mut dyn Receiver) {
        if self.is_open() {
            self.state = State::Broken;
            let Cut { size, head, piece } = self.cut;
            let came = (head + (self.cut.pieces() - self.missing) * piece).min(size);
            receiver.incomplete(&self.origin, cause, Some((came, size)));
            self.release_large_buffer();
        }
    }

    /// As `fail`, and any piece that comes now is a new message's.
    pub fn end(&mut self, cause: Cause, receiver: &mut dyn Receiver) {
        self.fail(cause, receiver);
        self.state = State::Idle;
    }

    fn release_large_buffer(&mut self) {
        if self.bytes.len() > SMALL_MESSAGE_BYTES {
            self.bytes = Vec::new();
            self.present = Vec::new();
        }
    }
}
