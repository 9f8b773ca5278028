//! Cuts a text log into chunks of whole lines, and has them parsed in parallel, and finished and handed over in order.
//!
//! A stream is read in the ordered step that cuts it. In a plain file that step only looks for a line end, and
//! the task that parses a chunk also reads it.

use std::io;

use super::chunk::{TextChunk, last_line_end};
use super::line::HeaderLine;
use crate::error::Error;
use crate::input::{DirectFile, Input};
use crate::pipeline::{self, Each};
use crate::seek::{became_shorter, read_exact_at};

/// So many bytes before a chunk's end are searched for a line end. Without one, the chunk is read like a stream's.
const PROBE: usize = 1 << 10;

struct Job<H, P> {
    text: TextChunk<H>,
    /// Where its text starts in the log.
    offset: u64,
    /// The text is yet to be read from the file.
    is_unread: bool,
    /// What parsing gave. Present from then until its frames are finished.
    parsed: Option<Result<P, Error>>,
    /// Why they could not be. It ends the reading when the chunks before have been handed over.
    error: Option<Error>,
}

impl<H, P> Default for Job<H, P> {
    fn default() -> Self {
        Self { text: TextChunk::default(), offset: 0, is_unread: false, parsed: None, error: None }
    }
}

struct Cutter<'i, 'a> {
    input: &'i mut Input<'a>,
    direct: Option<DirectFile<'a>>,
    size: usize,
    /// The last bytes that `input` has given, with which the next chunk starts.
    carry: Vec<u8>,
}

impl Cutter<'_, '_> {
    /// Returns whether more follows.
    fn cut<H: HeaderLine, P>(&mut self, job: &mut Job<H, P>) -> Result<bool, Error> {
        job.offset = self.input.position() - self.carry.len() as u64;
        // The first chunk is all of a small log.
        if let Some(direct) = self.direct.filter(|_| job.offset > 0)
            && let Some(len) = self.whole_lines(direct, job.offset)
        {
            job.is_unread = true;
            job.text.make_room_for_lines(len);
            self.carry.clear();
            self.input.jump_to(direct, job.offset + len as u64)?;
            return Ok(true);
        }
        job.is_unread = false;
        job.text.fill(self.input, &mut self.carry, self.size)
    }

    /// The length of a chunk from `offset` on, unless it would reach the file's end or end in a long line.
    fn whole_lines(&self, direct: DirectFile<'_>, offset: u64) -> Option<usize> {
        let mut probe = [0; PROBE];
        let probe = &mut probe[..PROBE.min(self.size)];
        let before_probe = self.size - probe.len();
        // Any other failure shows again when the chunk is read like a stream's.
        read_exact_at(direct.file, offset + before_probe as u64, probe).ok()?;
        Some(before_probe + last_line_end(probe)?)
    }
}

/// Reads a chunk whose end [`Cutter::whole_lines`] has found. It has a name of its own in a profile.
#[inline(never)]
fn read_lines(direct: DirectFile<'_>, offset: u64, text: &mut [u8]) -> Result<(), Error> {
    read_exact_at(direct.file, offset, text).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => became_shorter(),
        _ => error.into(),
    })
}

/// The ordered step before a chunk is handed over. It works while earlier chunks are decoded.
struct Finisher<'a, F> {
    direct: Option<DirectFile<'a>>,
    /// How many of the log's bytes have come through the stream, or have been shown in its place.
    shown: u64,
    finish: F,
    /// A chunk has an error, so no later one is wanted.
    has_failed: bool,
}

impl<F> Finisher<'_, F> {
    /// It has a name of its own in a profile.
    #[inline(never)]
    fn take<H: HeaderLine, P>(&mut self, job: &mut Job<H, P>)
    where
        F: FnMut(&mut TextChunk<H>, P) -> Result<(), Error>,
    {
        let Some(parsed) = job.parsed.take().filter(|_| !self.has_failed) else { return };
        let finished = parsed.and_then(|parsed| {
            // Two chunks may share some erased bytes.
            if let Some(direct) = self.direct
                && let Some(unshown) = job.text.bytes_mut().get((self.shown - job.offset) as usize..)
            {
                (direct.show)(unshown);
                self.shown += unshown.len() as u64;
            }
            (self.finish)(&mut job.text, parsed)
        });
        self.has_failed = finished.is_err();
        job.error = finished.err();
    }
}

/// Passes each chunk of about `size` bytes through `parse`, and then with its result through `finish`.
/// Its batch then goes to `each`.
pub(crate) fn for_each_chunk<H: HeaderLine + Send, P: Send>(
    input: &mut Input<'_>,
    size: usize,
    parse: impl Fn(&mut TextChunk<H>) -> P + Sync,
    finish: impl FnMut(&mut TextChunk<H>, P) -> Result<(), Error> + Send,
    each: Each<'_>,
) -> Result<(), Error> {
    let direct = input.bypass_stream();
    let mut finisher = Finisher { direct, shown: input.head().len() as u64, finish, has_failed: false };
    let mut cutter = Cutter { input, direct, size, carry: Vec::new() };
    let mut finish = |job: &mut Job<H, P>| {
        finisher.take(job);
        Ok(())
    };
    let mut hand_over = |job: &mut Job<H, P>| match job.error.take() {
        Some(error) => Err(error),
        None => each(&mut job.text.batch),
    };
    pipeline::run_in_steps(
        |job: &mut Job<H, P>| cutter.cut(job),
        |job| {
            let read = match direct.filter(|_| job.is_unread) {
                Some(direct) => read_lines(direct, job.offset, job.text.bytes_mut()),
                None => Ok(()),
            };
            job.parsed = Some(read.map(|()| parse(&mut job.text)));
        },
        vec![&mut finish, &mut hand_over],
    )
}
