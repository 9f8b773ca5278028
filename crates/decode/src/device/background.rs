//! Works through a device's queues on any thread, while the decoder goes on routing.
//!
//! Each checkpoint's queue gives one [`Output`], which is the same whichever thread makes it and when.
//! The decoder never waits for a task to be started: it does what is left itself.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::state::DeviceState;
use crate::events::Journal;
use crate::queue::{FrameQueue, Queued};
use crate::table::{Blocks, Buffer, ComputedRow};

/// What has become final by a checkpoint.
struct Output {
    /// For each table.
    rows: Vec<Blocks>,
    computed_rows: Vec<ComputedRow>,
    journal: Journal,
}

struct Progress {
    /// Absent while a thread works with it.
    device: Option<Box<DeviceState>>,
    /// Oldest first, each with the channels' names.
    queues: VecDeque<(FrameQueue, Arc<[String]>)>,
    /// Oldest first. A panic in a task would abort the process, so it is passed on to where it can unwind.
    outputs: VecDeque<Result<Output, Box<dyn Any + Send>>>,
}

struct Shared {
    progress: Mutex<Progress>,
    has_output: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works through the oldest queue, unless there is none or another thread is at work. Returns whether it did.
    fn work(&self) -> bool {
        let mut progress = self.lock();
        let Some(mut device) = progress.device.take() else { return false };
        let Some((queue, channels)) = progress.queues.pop_front() else {
            progress.device = Some(device);
            return false;
        };
        drop(progress);
        let output = catch_unwind(AssertUnwindSafe(|| device.make_output(&queue, &channels)));
        let mut progress = self.lock();
        progress.device = Some(device);
        progress.outputs.push_back(output);
        self.has_output.notify_one();
        true
    }

    /// Has an idle thread work through the queues.
    fn offer(self: &Arc<Self>) {
        let shared = self.clone();
        rayon::spawn(move || while shared.work() {});
    }
}

pub struct Background {
    shared: Arc<Shared>,
}

impl Background {
    fn new(device: DeviceState) -> Self {
        let progress =
            Progress { device: Some(device.into()), queues: VecDeque::new(), outputs: VecDeque::new() };
        Self { shared: Arc::new(Shared { progress: Mutex::new(progress), has_output: Condvar::new() }) }
    }

    fn push(&self, queue: FrameQueue, channels: Arc<[String]>) {
        self.shared.lock().queues.push_back((queue, channels));
        if rayon::current_num_threads() > 1 {
            self.shared.offer();
        } else {
            self.shared.work();
        }
    }

    /// The output of the oldest queue. There must be one that has not been popped.
    fn pop(&self) -> Output {
        loop {
            if let Some(output) = self.shared.lock().outputs.pop_front() {
                return output.unwrap_or_else(|panic| resume_unwind(panic));
            }
            if self.shared.work() {
                // A task may have ended because this thread had the device.
                self.shared.offer();
            } else if rayon::yield_now() != Some(rayon::Yield::Executed) {
                let is_busy =
                    |progress: &mut Progress| progress.outputs.is_empty() && progress.device.is_none();
                drop(self.shared.has_output.wait_while(self.shared.lock(), is_busy));
            }
        }
    }
}

impl DeviceState {
    /// About the most bytes that its queue takes, with the rows that it may give: one for each frame.
    pub fn most_bytes(&self) -> usize {
        let row_bytes = |table: &Buffer| table.plan.shape.stride + table.plan.shape.extras * size_of::<i64>();
        let widest = self.tables.iter().map(row_bytes).max().unwrap_or(0);
        self.queue.as_ref().map_or(0, |queue| queue.len() * (size_of::<Queued>() + widest))
    }

    /// Starts on what is due at a checkpoint, and returns what it has noted so far. A device with no queue has
    /// then done it all. [`DeviceState::end_checkpoint`] has to follow, once for each call.
    pub fn start_checkpoint(&mut self, channels: &Arc<[String]>) -> Journal {
        match self.queue.as_mut().map(FrameQueue::take) {
            Some(queue) => {
                let background = self.background.take().unwrap_or_else(|| Background::new(self.detach()));
                self.background.insert(background).push(queue, channels.clone());
            }
            None => self.collect_rows(channels),
        }
        std::mem::take(&mut self.journal)
    }

    /// Takes over the rows of the oldest checkpoint that has not ended, and returns what was noted with them.
    pub fn end_checkpoint(&mut self) -> Option<Journal> {
        let Output { rows, mut computed_rows, journal } = self.background.as_ref()?.pop();
        for (table, rows) in self.tables.iter_mut().zip(rows) {
            table.blocks.append(&table.plan.shape, rows);
        }
        self.computed.iter_mut().for_each(|table| table.rows.append(&mut computed_rows));
        Some(journal)
    }

    /// Takes the lanes back. All checkpoints have ended.
    pub fn recall(&mut self) {
        if let Some(device) =
            self.background.take().and_then(|background| background.shared.lock().device.take())
        {
            self.lanes = device.lanes;
        }
    }

    /// Never inlined, so that a profile shows the work that each device does in order.
    #[inline(never)]
    fn make_output(&mut self, queue: &FrameQueue, channels: &[String]) -> Output {
        self.feed(queue, channels);
        self.collect_rows(channels);
        Output {
            rows: self.tables.iter_mut().map(|table| std::mem::take(&mut table.blocks)).collect(),
            computed_rows: std::mem::take(&mut self.computed_rows),
            journal: std::mem::take(&mut self.journal),
        }
    }
}
