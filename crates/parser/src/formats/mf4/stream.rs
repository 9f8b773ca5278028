//! The bytes of a list of data blocks as one stream, of which a window is in memory.

use std::collections::VecDeque;

use super::blocks::BLOCK_HEAD_LEN;
use super::inflate::resize;
use super::pieces::{Form, PACKED_START, Piece};
use super::storage::{Job, Storage};
use crate::error::Error;
use crate::tally::Place;

/// How much is read after a jump, since another may follow.
const JUMP_READ: usize = 1 << 10;

/// How much memory a stream may use.
#[derive(Clone, Copy)]
pub(super) struct Share {
    /// How many bytes of a plain block are read at a time.
    pub read_len: usize,
    /// How many compressed blocks it may hold inflated. With 0 each goes to the temporary file.
    pub blocks: usize,
}

/// Some consecutive bytes of the stream.
#[derive(Default)]
struct Window {
    start: u64,
    bytes: Vec<u8>,
}

impl Window {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// The bytes from `position` on, which are none if that lies outside.
    #[inline(always)]
    fn from(&self, position: u64) -> &[u8] {
        let skipped = usize::try_from(position.wrapping_sub(self.start)).unwrap_or(usize::MAX);
        self.bytes.get(skipped..).unwrap_or_default()
    }
}

pub(super) struct DataStream {
    pieces: Vec<Piece>,
    pub share: Share,
    /// Lies within one piece.
    window: Window,
    /// A copy of bytes that lie on both sides of the end of a window.
    seam: Window,
    /// The pieces that have been inflated before their turn, in order and with their indices.
    ahead: VecDeque<(usize, Job)>,
    /// The index after the last piece that has been inflated in its turn.
    inflated: usize,
    spare: Vec<Vec<u8>>,
}

impl DataStream {
    pub fn new(pieces: Vec<Piece>) -> Self {
        Self {
            pieces,
            share: Share { read_len: JUMP_READ, blocks: 0 },
            window: Window::default(),
            seam: Window::default(),
            ahead: VecDeque::new(),
            inflated: 0,
            spare: Vec::new(),
        }
    }

    pub fn len(&self) -> u64 {
        self.pieces.last().map_or(0, |last| last.start + last.len)
    }

    /// The most that one of its compressed blocks inflates to.
    pub fn largest_packed(&self) -> u64 {
        let packed = self.pieces.iter().filter(|piece| matches!(piece.form, Form::Packed(_)));
        packed.map(|piece| piece.len).max().unwrap_or(0)
    }

    /// Where `position` is in the file. Within a compressed block, that is the block's place.
    pub fn place(&self, position: u64) -> Place {
        let piece = self.pieces.get(self.index_of(position)).or(self.pieces.last());
        Place::Byte(piece.map_or(0, |piece| match piece.form {
            Form::Plain => piece.block + BLOCK_HEAD_LEN + (position - piece.start).min(piece.len),
            _ => piece.block,
        }))
    }

    /// Where the piece ends that holds `position`.
    pub fn end_of_piece(&self, position: u64) -> u64 {
        self.pieces.get(self.index_of(position)).map_or(position, |piece| piece.start + piece.len)
    }

    /// The bytes from `position` on that are in memory.
    #[inline(always)]
    pub fn bytes(&self, position: u64) -> &[u8] {
        match self.window.from(position) {
            [] => self.seam.from(position),
            bytes => bytes,
        }
    }

    /// Sees that [`DataStream::bytes`] gives at least `len` bytes, unless the end or a lost block comes first.
    #[inline(always)]
    pub fn load(&mut self, position: u64, len: usize, storage: &mut Storage<'_, '_>) -> Result<(), Error> {
        if self.bytes(position).len() >= len { Ok(()) } else { self.load_more(position, len, storage) }
    }

    #[inline(never)]
    fn load_more(&mut self, position: u64, len: usize, storage: &mut Storage<'_, '_>) -> Result<(), Error> {
        if self.bytes(position).is_empty() {
            self.move_window(position, storage)?;
            if self.window.from(position).len() >= len {
                return Ok(());
            }
        }
        self.seam = Window { start: position, bytes: self.bytes(position).to_vec() };
        while self.seam.bytes.len() < len {
            let end = self.seam.end();
            if self.window.from(end).is_empty() {
                self.move_window(end, storage)?;
            }
            let more = self.window.from(end);
            if more.is_empty() {
                break;
            }
            self.seam.bytes.extend_from_slice(&more[..more.len().min(len - self.seam.bytes.len())]);
        }
        Ok(())
    }

    fn index_of(&self, position: u64) -> usize {
        self.pieces.partition_point(|piece| piece.start + piece.len <= position)
    }

    /// Makes the window hold `position`, unless that is past the end or in a lost block.
    fn move_window(&mut self, position: u64, storage: &mut Storage<'_, '_>) -> Result<(), Error> {
        let index = self.index_of(position);
        let Some(&piece) = self.pieces.get(index) else { return Ok(()) };
        let skipped = position - piece.start;
        let is_in_step = position.wrapping_sub(self.window.end()) < JUMP_READ as u64;
        let read_len = if is_in_step { self.share.read_len } else { JUMP_READ };
        let len = (piece.len - skipped).min(read_len as u64) as usize;
        match piece.form {
            Form::Lost => return Ok(()),
            Form::Packed(_) => return self.inflate(index, position, storage),
            Form::Plain => {
                resize(&mut self.window.bytes, len);
                storage.log.read_at(piece.block + BLOCK_HEAD_LEN + skipped, &mut self.window.bytes)?;
            }
            Form::Spilled(offset) => {
                resize(&mut self.window.bytes, len);
                storage.read_spilled(offset + skipped, &mut self.window.bytes)?;
            }
        }
        self.window.start = position;
        Ok(())
    }

    /// Moves the window to `position`, which is in the compressed piece with this index.
    fn inflate(&mut self, index: usize, position: u64, storage: &mut Storage<'_, '_>) -> Result<(), Error> {
        // Payloads may be asked for in any order, and no block is to be inflated over and over.
        let is_held = self.share.blocks > 0 && index >= self.inflated;
        if is_held {
            self.spare.push(std::mem::take(&mut self.window.bytes));
            self.inflated = index + 1;
        }
        let Some(job) = self.take_inflated(index, is_held, storage)? else { return Ok(()) };
        let piece = &mut self.pieces[index];
        if let Some(cause) = job.fault {
            storage.tally.damage(Place::Byte(piece.block), cause);
            piece.form = Form::Lost;
        } else if is_held {
            self.window = Window { start: piece.start, bytes: job.out };
        } else {
            piece.form = Form::Spilled(storage.spill(&job.out)?);
            self.move_window(position, storage)?;
        }
        Ok(())
    }

    /// Inflates the piece with this index, unless that is done. If it is to be held, so are some after it.
    fn take_inflated(
        &mut self,
        index: usize,
        is_held: bool,
        storage: &mut Storage<'_, '_>,
    ) -> Result<Option<Job>, Error> {
        while is_held && let Some((ready, job)) = self.ahead.pop_front() {
            if ready == index {
                return Ok(Some(job));
            }
        }
        let count = if is_held { self.share.blocks } else { 1 };
        let mut jobs = Vec::new();
        for piece in self.pieces[index..].iter().take(count) {
            let Form::Packed(packing) = piece.form else { break };
            let out = self.spare.pop().unwrap_or_default();
            jobs.push(Job {
                offset: piece.block + PACKED_START,
                packing,
                len: piece.len as usize,
                out,
                fault: None,
            });
        }
        storage.inflate(&mut jobs)?;
        let mut jobs = jobs.into_iter();
        let first = jobs.next();
        self.ahead.extend((index + 1..).zip(jobs));
        Ok(first)
    }
}
