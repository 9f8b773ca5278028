//! The windows that are cut off a stream and not written yet. Idle threads sort them in the meantime.
//!
//! The stream never waits for a task to be started: it sorts what is left itself. Waiting in rayon would have
//! its thread take up other work, such as a column to encode, while all later frames wait for it.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::sorted::{CutWindow, SortedWindow, Sorter};

/// Whoever holds the lock may sort the window.
struct Job {
    /// `None` once it has been taken out.
    cut: Option<CutWindow>,
    sorted: Option<SortedWindow>,
}

impl Job {
    fn sort(&mut self, sorter: &Sorter) {
        if self.sorted.is_none() {
            self.sorted = self.cut.as_ref().map(|cut| sorter.sort(cut));
        }
    }
}

pub struct Backlog {
    sorter: Arc<Sorter>,
    /// Oldest first.
    jobs: VecDeque<Arc<Mutex<Job>>>,
}

impl Backlog {
    pub fn new(sorter: Sorter) -> Self {
        Self { sorter: Arc::new(sorter), jobs: VecDeque::new() }
    }

    pub fn push(&mut self, cut: CutWindow) {
        self.jobs.push_back(Arc::new(Mutex::new(Job { cut: Some(cut), sorted: None })));
    }

    /// Lets another thread sort the newest window, if there is one with nothing to do.
    pub fn offer_newest(&self) {
        let Some(job) = self.jobs.back().filter(|_| rayon::current_num_threads() > 1).cloned() else {
            return;
        };
        let sorter = self.sorter.clone();
        rayon::spawn(move || {
            if let Ok(mut job) = job.try_lock() {
                // A panic here would abort the process. It comes again in `pop`, where it can unwind.
                drop(catch_unwind(AssertUnwindSafe(|| job.sort(&sorter))));
            }
        });
    }

    /// Takes out the oldest window, sorted.
    pub fn pop(&mut self) -> Option<(CutWindow, SortedWindow)> {
        let oldest = self.jobs.pop_front()?;
        let mut job = self.lock_after_helping(&oldest);
        job.sort(&self.sorter);
        job.cut.take().zip(job.sorted.take())
    }

    /// While another thread sorts a job, this one sorts later ones.
    fn lock_after_helping<'a>(&self, job: &'a Mutex<Job>) -> MutexGuard<'a, Job> {
        for later in &self.jobs {
            if let Ok(job) = job.try_lock() {
                return job;
            }
            if let Ok(mut later) = later.try_lock() {
                later.sort(&self.sorter);
            }
        }
        job.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
