//! The windows that are cut off a stream, and the writer that makes rows of them.
//!
//! While the stream takes more frames, idle threads sort its windows, and one of them writes those that are next.
//! The stream never waits for a task to be started: it does what is left itself. Waiting in rayon would have
//! its thread take up other work, such as a column to encode, while all later frames wait for it.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::sorted::{CutWindow, SortedWindow, Sorter};
use super::writer::RowWriter;

/// If no thread has been free for a window while so many more were cut, the stream sees to it. Its frames are
/// then still in the cache.
const MAX_UNTOUCHED: usize = 2;

/// Whoever holds the lock may sort the window.
struct Job {
    /// `None` once it has been taken out.
    cut: Option<CutWindow>,
    sorted: Option<SortedWindow>,
}

impl Job {
    fn take_if_sorted(&mut self) -> Option<(CutWindow, SortedWindow)> {
        let sorted = self.sorted.take()?;
        Some((self.cut.take()?, sorted))
    }
}

struct Shared {
    sorter: Sorter,
    /// Oldest first. Only the thread that has the writer takes one out.
    jobs: Mutex<VecDeque<Arc<Mutex<Job>>>>,
    writer: Mutex<RowWriter>,
    /// The last window that was written had a use for its intervals. This only decides which thread works them out.
    expects_intervals: AtomicBool,
}

impl Shared {
    fn jobs(&self) -> MutexGuard<'_, VecDeque<Arc<Mutex<Job>>>> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn sort(&self, job: &mut Job) {
        if job.sorted.is_none() {
            let expects_intervals = self.expects_intervals.load(Ordering::Relaxed);
            job.sorted = job.cut.as_ref().map(|cut| self.sorter.sort(cut, expects_intervals));
        }
    }

    fn sort_if_free(&self, job: &Mutex<Job>) {
        if let Ok(mut job) = job.try_lock() {
            self.sort(&mut job);
        }
    }

    fn write(&self, writer: &mut RowWriter, (cut, sorted): (CutWindow, SortedWindow)) {
        writer.write_next(self.sorter.source.layout(), &self.sorter.spec, cut, &sorted);
        self.expects_intervals.store(writer.has_used_intervals, Ordering::Relaxed);
    }

    /// Sorts a window, and then writes the oldest for as long as they are sorted. It leaves alone what another
    /// thread is at.
    fn work_on(&self, job: &Mutex<Job>) {
        self.sort_if_free(job);
        let Ok(mut writer) = self.writer.try_lock() else { return };
        while let Some(window) = self.pop_if_sorted() {
            self.write(&mut writer, window);
        }
    }

    fn pop_if_sorted(&self) -> Option<(CutWindow, SortedWindow)> {
        let mut jobs = self.jobs();
        let window = jobs.front()?.try_lock().ok()?.take_if_sorted()?;
        jobs.pop_front();
        Some(window)
    }

    /// While another thread has a lock, this one sorts windows.
    fn lock_after_helping<'a, T>(&self, wanted: &'a Mutex<T>) -> MutexGuard<'a, T> {
        for index in 0.. {
            if let Ok(guard) = wanted.try_lock() {
                return guard;
            }
            let Some(job) = self.jobs().get(index).cloned() else { break };
            self.sort_if_free(&job);
        }
        wanted.lock().expect("no task has panicked over a window")
    }
}

/// Each of its windows starts with the last frames of the one before.
pub struct Backlog(Arc<Shared>);

impl Backlog {
    pub fn new(sorter: Sorter, writer: RowWriter) -> Self {
        let writer = Mutex::new(writer);
        Self(Arc::new(Shared { sorter, jobs: Mutex::default(), writer, expects_intervals: false.into() }))
    }

    pub fn push(&self, cut: CutWindow) {
        self.0.jobs().push_back(Arc::new(Mutex::new(Job { cut: Some(cut), sorted: None })));
    }

    /// Lets another thread work on the newest window, if there is one with nothing to do.
    pub fn offer_newest(&self) {
        let passed_over = self.0.jobs().iter().nth_back(MAX_UNTOUCHED).cloned();
        if let Some(job) = passed_over {
            self.0.work_on(&job);
        }
        let Some(job) = self.0.jobs().back().filter(|_| rayon::current_num_threads() > 1).cloned() else {
            return;
        };
        let shared = Arc::downgrade(&self.0);
        rayon::spawn(move || {
            let Some(shared) = shared.upgrade() else { return };
            // A panic here would abort the process. It poisons a lock, and so comes again where it can unwind.
            drop(catch_unwind(AssertUnwindSafe(|| shared.work_on(&job))));
        });
    }

    /// The writer, however far it has come.
    pub fn writer(&self) -> MutexGuard<'_, RowWriter> {
        self.0.lock_after_helping(&self.0.writer)
    }

    /// The writer, once it has written all windows.
    pub fn write_all(&self) -> MutexGuard<'_, RowWriter> {
        let shared = &self.0;
        let mut writer = self.writer();
        let pop = || shared.jobs().pop_front();
        while let Some(oldest) = pop() {
            let mut job = shared.lock_after_helping(&oldest);
            shared.sort(&mut job);
            if let Some(window) = job.take_if_sorted() {
                shared.write(&mut writer, window);
            }
        }
        writer
    }
}
