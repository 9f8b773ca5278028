//! The threads of one call.
//!
//! rayon's global pool lives as long as the process. A forked process, such as a worker of Python's
//! `multiprocessing`, inherits that pool without its threads, and would wait for them forever. So each
//! call has a pool of its own. polars has a global pool too, and this crate keeps to its serial functions.

use rayon::prelude::*;
use rayon::{ThreadBuilder, ThreadPoolBuilder};

use crate::error::Error;

/// Runs `work` on the caller's pool, if the caller is in one. Otherwise it starts threads that end with it.
pub fn in_pool<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    if rayon::current_thread_index().is_some() {
        return work();
    }
    let done = ThreadPoolBuilder::new().build_scoped(ThreadBuilder::run, |pool| pool.install(work));
    done.map_err(|error| Error::Compute(format!("cannot start threads: {error}").into()))?
}

/// Maps on all cores. Of several errors it gives the first in order, not the first to happen.
pub fn in_parallel<I: IntoParallelIterator, T: Send>(
    items: I,
    work: impl Fn(I::Item) -> Result<T, Error> + Sync + Send,
) -> Result<Vec<T>, Error> {
    items.into_par_iter().map(work).collect::<Vec<_>>().into_iter().collect()
}
