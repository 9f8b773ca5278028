//! Merges the frames of all data groups by time, in bounded memory.
//!
//! Each data group is read in runs, which are sorted and then wait. A group's later frames are taken to be no
//! earlier than the earliest of those that it gave last, over a stretch that is its *reach*. That time is its
//! *horizon*. The group with the lowest horizon is read next, and the frames before that horizon are handed over.
//! All of this counts frames and bytes, so no result depends on threads.

use std::collections::VecDeque;

use canmill_frame::{Batch, Frame};

use super::origin::Origins;
use super::records::Records;
use super::run::{BusChannels, Run, step_back};
use super::storage::Storage;
use crate::error::Error;
use crate::time::{MINUTE, SECOND};

/// The reach of all data groups together, in bytes of frames. That is about a million classic frames.
const TOTAL_REACH: usize = 24 << 20;
/// The reach of a data group with one group of frames, which the standard wants in order already.
const SHORT_REACH: usize = 3 << 20;
/// Above this, the earliest frames are handed over whatever the horizon.
const MAX_WAITING: usize = 2 * TOTAL_REACH;
/// The least and the most that a run weighs. A reach is at least so many runs, if that leaves them the least.
const MIN_RUN: usize = 1 << 10;
const MAX_RUN: usize = 192 << 10;
const RUNS_IN_REACH: usize = 4;
/// About the most frames in a batch.
const MAX_BATCH: usize = 1 << 16;
/// So many emptied runs are kept for their memory.
const MAX_SPARE: usize = 8;
/// A copy of a frame is looked for among so many before it.
const COPY_REACH: usize = 16;

struct Source {
    records: Records,
    reach: usize,
    /// The time of its latest record, if steps back from that are watched for.
    last_time: Option<i64>,
    /// The earliest time and the weight of each of its latest runs, which together just cover its reach.
    recent: VecDeque<(i64, usize)>,
    /// The lowest time until its reach is covered, and the highest once it is read to its end.
    horizon: i64,
    /// In the order of their records. None is empty.
    waiting: Vec<WaitingRun>,
}

struct WaitingRun {
    run: Run,
    /// How many of its frames have been handed over.
    taken: usize,
    /// The times of the first and last of the rest.
    first: i64,
    last: i64,
}

impl Source {
    /// Takes a sorted run that has just been read.
    fn add(&mut self, run: Run) {
        let frames = run.batch.frames();
        if let (Some(first), Some(last)) = (frames.first(), frames.last()) {
            self.recent.push_back((first.time, run.weight()));
            self.waiting.push(WaitingRun { taken: 0, first: first.time, last: last.time, run });
        }
        let mut covered: usize = self.recent.iter().map(|(_, weight)| weight).sum();
        while let Some((_, oldest)) = self.recent.pop_front_if(|(_, oldest)| covered - *oldest >= self.reach)
        {
            covered -= oldest;
        }
        if self.records.progress.is_done {
            self.horizon = i64::MAX;
        } else if covered >= self.reach {
            self.horizon = self.recent.iter().map(|&(first, _)| first).min().unwrap_or(i64::MIN);
        }
    }
}

pub(super) struct Merger<'a, 'log> {
    sources: Vec<Source>,
    storage: Storage<'a, 'log>,
    channels: BusChannels,
    /// The weight of all runs that wait.
    waiting: usize,
    spare: Vec<Batch>,
    /// The latest time that has been handed over, and how many frames have come after a later one.
    latest: i64,
    out_of_order: u64,
    /// In nanoseconds, of the sources that should have none.
    longest_step_back: u64,
    may_have_copies: bool,
}

impl<'a, 'log> Merger<'a, 'log> {
    pub fn new(sources: Vec<Records>, origins: &Origins, storage: Storage<'a, 'log>) -> Self {
        let has_frames =
            |records: &&Records| records.stream.len() > 0 && records.frame_layouts().next().is_some();
        let share = TOTAL_REACH / sources.iter().filter(has_frames).count().max(1);
        let sources = sources.into_iter().map(|records| {
            let reach = if records.frame_layouts().count() > 1 { share } else { share.min(SHORT_REACH) };
            let last_time = records.should_not_step_back().then_some(i64::MIN);
            Source {
                records,
                reach,
                last_time,
                recent: VecDeque::new(),
                horizon: i64::MIN,
                waiting: Vec::new(),
            }
        });
        Self {
            sources: sources.collect(),
            storage,
            channels: BusChannels::new(origins.bus_names()),
            waiting: 0,
            spare: Vec::new(),
            latest: i64::MIN,
            out_of_order: 0,
            longest_step_back: 0,
            may_have_copies: origins.may_have_copies,
        }
    }

    /// Makes `batch` the next frames, which may be none. Returns whether there are more.
    pub fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        if self.next_cut().is_none() {
            self.read_run()?;
        }
        if let Some(cut) = self.next_cut() {
            self.hand_over(self.limited(cut), batch);
        }
        if self.may_have_copies {
            self.drop_copies(batch);
        }
        batch.set_channels(self.channels.names());
        Ok(self.sources.iter().any(|source| !source.records.progress.is_done || !source.waiting.is_empty()))
    }

    pub fn finish(self) {
        if self.longest_step_back > MINUTE as u64 {
            self.storage.tally.warn_of_all(&format!(
                "the records' times step back by as much as {} s; if the logger's clock ran over or was set, the \
                 frames after that are sorted in among earlier ones",
                self.longest_step_back / SECOND as u64
            ));
        }
        if self.out_of_order > 0 {
            self.storage.tally.warn_of_all(&format!(
                "{} frames come after later ones, since their records lie too far from their place in time to be \
                 sorted; none is lost",
                self.out_of_order
            ));
        }
    }

    fn read_run(&mut self) -> Result<(), Error> {
        let unfinished = self.sources.iter_mut().filter(|source| !source.records.progress.is_done);
        let Some(source) = unfinished.min_by_key(|source| source.horizon) else { return Ok(()) };
        let weight = (source.reach / RUNS_IN_REACH).clamp(MIN_RUN, MAX_RUN);
        let mut run = Run { batch: self.spare.pop().unwrap_or_default(), long_bytes: 0 };
        let frames = run.batch.frames_mut();
        let capacity = weight / size_of::<Frame>() + 1;
        frames.shrink_to(2 * capacity);
        frames.reserve_exact(capacity);
        source.records.read(&mut run, weight, &mut self.channels, &mut self.storage)?;
        if let (Some(last_time), Some(first), Some(last)) =
            (&mut source.last_time, run.batch.frames().first(), run.batch.frames().last())
        {
            self.longest_step_back = self.longest_step_back.max(step_back(*last_time, first.time));
            *last_time = last.time;
        }
        self.longest_step_back = self.longest_step_back.max(run.sort(source.last_time.is_some()));
        if run.batch.frames().len() < capacity / 2 {
            run.batch.frames_mut().shrink_to_fit();
        }
        if !run.batch.frames().is_empty() {
            self.waiting += run.weight();
        }
        source.add(run);
        Ok(())
    }

    /// Keeps one of the frames that are alike in all, down to their time.
    fn drop_copies(&mut self, batch: &mut Batch) {
        let content = |frame: &Frame| (frame.channel, frame.id, frame.flags, batch.payload(frame).to_vec());
        let mut kept: Vec<Frame> = Vec::new();
        for frame in batch.frames() {
            let mut ties = kept.iter().rev().take(COPY_REACH).take_while(|other| other.time == frame.time);
            if frame.time != Frame::NO_TIME && ties.any(|other| content(other) == content(frame)) {
                self.storage.tally.skip("copy");
            } else {
                kept.push(*frame);
            }
        }
        *batch.frames_mut() = kept;
    }

    /// The time up to which frames can be handed over now. It is the end of a run.
    fn next_cut(&self) -> Option<i64> {
        let horizon = self.sources.iter().map(|source| source.horizon).min()?;
        let cut = self.sources.iter().flat_map(|source| &source.waiting).map(|waiting| waiting.last).min()?;
        (cut < horizon || self.waiting > MAX_WAITING).then_some(cut)
    }

    /// An earlier cut, if this one might make a batch too large.
    fn limited(&self, cut: i64) -> i64 {
        let runs =
            self.sources.iter().flat_map(|source| &source.waiting).filter(|waiting| waiting.first <= cut);
        let share = MAX_BATCH / runs.clone().count().max(1);
        let beyond_share = runs.filter_map(|waiting| waiting.run.batch.frames().get(waiting.taken + share));
        beyond_share.map(|frame| frame.time).fold(cut, i64::min)
    }

    /// Moves the frames up to `cut` into the empty `batch`, in order.
    fn hand_over(&mut self, cut: i64, batch: &mut Batch) {
        let mut parts = 0;
        // When very many frames have the time of the cut, the later ones are left for the next batch.
        let mut are_ties_left = false;
        for source in &mut self.sources {
            source.waiting.retain_mut(|waiting| {
                are_ties_left |= waiting.first == cut && size_of_val(batch.frames()) > MAX_RUN;
                if waiting.first > cut || (waiting.first == cut && are_ties_left) {
                    return true;
                }
                parts += 1;
                let weight = waiting.run.weight();
                let is_emptied = waiting.take(cut - i64::from(are_ties_left), batch);
                if is_emptied {
                    self.waiting -= weight;
                    if self.spare.len() < MAX_SPARE {
                        waiting.run.batch.clear();
                        self.spare.push(std::mem::take(&mut waiting.run.batch));
                    }
                }
                !is_emptied
            });
        }
        if parts > 1 {
            batch.frames_mut().sort_by_key(|frame| frame.time);
        }
        self.out_of_order += batch.frames().partition_point(|frame| frame.time < self.latest) as u64;
        self.latest = self.latest.max(cut);
    }
}

impl WaitingRun {
    /// Appends its frames up to `cut` to `batch`, and returns whether that was all.
    fn take(&mut self, cut: i64, batch: &mut Batch) -> bool {
        let own = &mut self.run.batch;
        if self.taken == 0 && self.last <= cut && batch.frames().is_empty() {
            std::mem::swap(own, batch);
            return true;
        }
        let rest = &own.frames()[self.taken..];
        let (due, later) = rest.split_at(rest.partition_point(|frame| frame.time <= cut));
        if self.run.long_bytes == 0 {
            batch.frames_mut().extend_from_slice(due);
        } else {
            due.iter().for_each(|frame| batch.push(*frame, own.payload(frame)));
        }
        self.taken += due.len();
        self.first = later.first().map_or(self.last, |frame| frame.time);
        later.is_empty()
    }
}
