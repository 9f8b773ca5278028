//! Runs the three steps of reading on the rayon pool: split in order, parse in parallel, consume
//! in order.
//!
//! The two ordered steps are tokens that a task takes if they are free. A task that finds one taken
//! ends instead of waiting, so its thread can steal the rayon work that the consumer hands out.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use canmill_frame::Batch;
use rayon::Scope;

use crate::error::Error;

/// Takes a log's batches in order. It may change a batch or take it. Its error must end the reading.
pub type Each<'a> = &'a mut (dyn FnMut(&mut Batch) -> Result<(), Error> + Send);

/// Enough that no thread runs dry while the consumer works through a slow batch.
const CHUNKS_PER_THREAD: usize = 4;
/// Keeps memory flat on machines with more threads than the ordered steps can feed.
const MAX_CHUNKS: usize = 64;
/// Reading is slow if a chunk takes so many times as long to read as to parse, as with gzip.
const SLOW_READING: u32 = 2;

struct State<C, S, F> {
    /// Absent while a task reads, and after the end of the input.
    split: Option<S>,
    /// Absent while a task consumes.
    consume: Option<F>,
    /// How many chunks have been given to `split`, and how many of them are consumed.
    started: u64,
    consumed: u64,
    /// How long the latest chunk took to parse. It only decides which thread does what.
    parse_time: Option<Duration>,
    parsed: BTreeMap<u64, Box<C>>,
    spare: Vec<Box<C>>,
    error: Option<Error>,
}

struct Pipeline<C, S, P, F> {
    state: Mutex<State<C, S, F>>,
    parse: P,
    in_flight: u64,
}

/// Fills chunks with `split` until it returns `false`, and passes each of them, that last one too,
/// through `parse` and `consume`. Chunks are reused. The first error stops everything.
pub(crate) fn run<C: Default + Send>(
    split: impl FnMut(&mut C) -> Result<bool, Error> + Send,
    parse: impl Fn(&mut C) + Sync,
    consume: impl FnMut(&mut C) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let state = State {
        split: Some(split),
        consume: Some(consume),
        started: 0,
        consumed: 0,
        parse_time: None,
        parsed: BTreeMap::new(),
        spare: Vec::new(),
        error: None,
    };
    let in_flight = (rayon::current_num_threads() * CHUNKS_PER_THREAD).min(MAX_CHUNKS) as u64;
    let pipeline = Pipeline { state: Mutex::new(state), parse, in_flight };
    rayon::scope(|scope| pipeline.start_next(scope, &mut pipeline.lock()));
    pipeline.lock().error.take().map_or(Ok(()), Err)
}

impl<C, S, P, F> Pipeline<C, S, P, F>
where
    C: Default + Send,
    S: FnMut(&mut C) -> Result<bool, Error> + Send,
    P: Fn(&mut C) + Sync,
    F: FnMut(&mut C) -> Result<(), Error> + Send,
{
    fn lock(&self) -> MutexGuard<'_, State<C, S, F>> {
        // No step runs under the lock, so a panic in one leaves the state whole.
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Spawns the task for one more chunk, if the input is free and there is room.
    fn start_next<'s>(&'s self, scope: &Scope<'s>, state: &mut State<C, S, F>) {
        if state.error.is_none()
            && state.started - state.consumed < self.in_flight
            && let Some(split) = state.split.take()
        {
            let number = state.started;
            state.started += 1;
            scope.spawn(move |scope| self.read(scope, split, number));
        }
    }

    fn read<'s>(&'s self, scope: &Scope<'s>, mut split: S, number: u64) {
        let mut state = self.lock();
        if state.error.is_some() {
            return;
        }
        let mut chunk = state.spare.pop().unwrap_or_default();
        drop(state);

        let start = Instant::now();
        let more = split(&mut chunk);
        let read_time = start.elapsed();
        state = self.lock();
        match more {
            Ok(more) => state.split = more.then_some(split),
            Err(error) => {
                state.error.get_or_insert(error);
                return;
            }
        }
        let is_slow = state.parse_time.is_some_and(|parse_time| read_time > SLOW_READING * parse_time);
        if is_slow && rayon::current_num_threads() > 1 {
            // Slow reading must never wait for a free thread. This one goes on with the task that it spawns last.
            scope.spawn(move |scope| self.parse_and_consume(scope, chunk, number));
            self.start_next(scope, &mut state);
        } else {
            // The chunk is in this core's cache.
            self.start_next(scope, &mut state);
            drop(state);
            self.parse_and_consume(scope, chunk, number);
        }
    }

    /// Parses a chunk. Unless another task is consuming, it then consumes all that are next in order.
    fn parse_and_consume<'s>(&'s self, scope: &Scope<'s>, mut chunk: Box<C>, number: u64) {
        let start = Instant::now();
        (self.parse)(&mut chunk);
        let parse_time = start.elapsed();
        let mut state = self.lock();
        state.parse_time = Some(parse_time);
        state.parsed.insert(number, chunk);
        let Some(mut consume) = state.consume.take() else { return };
        while let (None, next) = (&state.error, state.consumed)
            && let Some(mut chunk) = state.parsed.remove(&next)
        {
            drop(state);
            let result = consume(&mut chunk);
            state = self.lock();
            state.consumed += 1;
            state.spare.push(chunk);
            if let Err(error) = result {
                state.error = Some(error);
            }
            self.start_next(scope, &mut state);
        }
        state.consume = Some(consume);
    }
}
