//! Reads a container's common frames in the task that has inflated it, which spares the ordered step that work.
//!
//! That task has to guess where an object starts, and what the objects before it have set. The ordered step
//! takes the frames only if its own walk comes to the same byte, and knows the same.

use std::ops::Range;

use canmill_frame::{Batch, Frame};

use super::tuned::{self, Context};

/// So many bytes of a container complete any common object that began in the one before.
pub(super) const BORDER: usize = 256;
/// A common object is looked for in so many bytes after those.
const SEARCH: usize = 256;

/// What has been read ahead in the containers of one chunk.
#[derive(Default)]
pub(super) struct ReadAhead {
    context: Context,
    batch: Batch,
    /// By rising `container`.
    stretches: Vec<Stretch>,
}

struct Stretch {
    /// Where its container starts among the chunk's inflated bytes.
    container: usize,
    /// Of that container.
    bytes: Range<usize>,
    /// Of the batch.
    frames: Range<usize>,
}

/// What the tuned path reads from these bytes of a container, if it has this context.
pub(super) struct Guess<'a> {
    pub context: &'a Context,
    pub bytes: Range<usize>,
    pub frames: &'a [Frame],
}

impl ReadAhead {
    /// Forgets all frames, and reads the next with this context.
    pub fn restart(&mut self, context: Context) {
        self.context = context;
        self.batch.clear();
        self.stretches.clear();
    }

    /// Reads the `bytes` of the container that starts at this place among the inflated bytes.
    pub fn read(&mut self, container: usize, bytes: &[u8]) {
        let mut starts = BORDER..bytes.len().min(BORDER + SEARCH);
        let Some(start) = starts.find(|&start| tuned::starts_with_message(&bytes[start..])) else { return };
        let first = self.batch.frames().len();
        let len = tuned::messages(&bytes[start..], &self.context, &mut self.batch);
        let frames = first..self.batch.frames().len();
        self.stretches.push(Stretch { container, bytes: start..start + len, frames });
    }

    /// What has been read of the container at this range of the inflated bytes.
    pub fn guess(&self, container: &Range<usize>) -> Option<Guess<'_>> {
        let index =
            self.stretches.binary_search_by_key(&container.start, |stretch| stretch.container).ok()?;
        let Stretch { bytes, frames, .. } = &self.stretches[index];
        let frames = &self.batch.frames()[frames.clone()];
        // An empty container starts where the next one does.
        (!container.is_empty()).then(|| Guess { context: &self.context, bytes: bytes.clone(), frames })
    }
}
