//! Runs the three steps of reading on the rayon pool: split in order, parse in parallel, consume
//! in order.
//!
//! Consuming may itself have several steps, which then work on different chunks at the same time.
//!
//! The ordered steps are tokens that a task takes if they are free. A task that finds one taken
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

/// What is done to every parsed chunk, in order.
pub(crate) type Consume<'a, C> = &'a mut (dyn FnMut(&mut C) -> Result<(), Error> + Send);

/// One step of consuming.
struct Step<'a, C> {
    /// Absent while a task is at it.
    consume: Option<Consume<'a, C>>,
    /// How many chunks have passed it.
    passed: u64,
    /// The chunks that have passed all that comes before it, by their numbers.
    waiting: BTreeMap<u64, Box<C>>,
}

struct State<'a, C, S> {
    /// Absent while a task reads, and after the end of the input.
    split: Option<S>,
    /// At least one.
    steps: Vec<Step<'a, C>>,
    /// How many chunks have been given to `split`, and how many of them have passed every step.
    started: u64,
    consumed: u64,
    /// How long the latest chunk took to parse. It only decides which thread does what.
    parse_time: Option<Duration>,
    spare: Vec<Box<C>>,
    error: Option<Error>,
}

struct Pipeline<'a, C, S, P> {
    state: Mutex<State<'a, C, S>>,
    parse: P,
    in_flight: u64,
}

/// Fills chunks with `split` until it returns `false`, and passes each of them, that last one too,
/// through `parse` and `consume`. Chunks are reused. The first error stops everything.
pub(crate) fn run<C: Default + Send>(
    split: impl FnMut(&mut C) -> Result<bool, Error> + Send,
    parse: impl Fn(&mut C) + Sync,
    mut consume: impl FnMut(&mut C) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    run_in_steps(split, parse, vec![&mut consume])
}

/// The same with one or more steps of consuming, which each chunk passes in turn.
pub(crate) fn run_in_steps<C: Default + Send>(
    split: impl FnMut(&mut C) -> Result<bool, Error> + Send,
    parse: impl Fn(&mut C) + Sync,
    steps: Vec<Consume<'_, C>>,
) -> Result<(), Error> {
    let step = |consume| Step { consume: Some(consume), passed: 0, waiting: BTreeMap::new() };
    let state = State {
        split: Some(split),
        steps: steps.into_iter().map(step).collect(),
        started: 0,
        consumed: 0,
        parse_time: None,
        spare: Vec::new(),
        error: None,
    };
    let in_flight = (rayon::current_num_threads() * CHUNKS_PER_THREAD).min(MAX_CHUNKS) as u64;
    let pipeline = Pipeline { state: Mutex::new(state), parse, in_flight };
    rayon::scope(|scope| pipeline.start_next(scope, &mut pipeline.lock()));
    pipeline.lock().error.take().map_or(Ok(()), Err)
}

impl<'a, C, S, P> Pipeline<'a, C, S, P>
where
    C: Default + Send,
    S: FnMut(&mut C) -> Result<bool, Error> + Send,
    P: Fn(&mut C) + Sync,
{
    fn lock(&self) -> MutexGuard<'_, State<'a, C, S>> {
        // No step runs under the lock, so a panic in one leaves the state whole.
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Spawns the task for one more chunk, if the input is free and there is room.
    fn start_next<'s>(&'s self, scope: &Scope<'s>, state: &mut State<'a, C, S>) {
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

    /// Parses a chunk. It then takes all that are next in order through each step, up to one that another task is at.
    fn parse_and_consume<'s>(&'s self, scope: &Scope<'s>, mut chunk: Box<C>, number: u64) {
        let start = Instant::now();
        (self.parse)(&mut chunk);
        let parse_time = start.elapsed();
        let mut state = self.lock();
        state.parse_time = Some(parse_time);
        state.steps[0].waiting.insert(number, chunk);
        for step in 0..state.steps.len() {
            // The task that has a step goes on to the later ones.
            let Some(consume) = state.steps[step].consume.take() else { return };
            while let (None, next) = (&state.error, state.steps[step].passed)
                && let Some(mut chunk) = state.steps[step].waiting.remove(&next)
            {
                drop(state);
                let result = consume(&mut chunk);
                state = self.lock();
                if let Err(error) = result {
                    state.error = Some(error);
                }
                state.pass_on(step, chunk);
                self.start_next(scope, &mut state);
            }
            state.steps[step].consume = Some(consume);
        }
    }
}

impl<C, S> State<'_, C, S> {
    /// Takes the chunk that has just passed a step.
    fn pass_on(&mut self, step: usize, chunk: Box<C>) {
        let number = self.steps[step].passed;
        self.steps[step].passed += 1;
        if let Some(next) = self.steps.get_mut(step + 1) {
            next.waiting.insert(number, chunk);
        } else {
            self.consumed += 1;
            self.spare.push(chunk);
        }
    }
}
