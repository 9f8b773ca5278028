//! Cuts one data group's stream into records, and makes frames of those that hold them.

use super::blocks::ALIGNMENT;
use super::bytes::{self, PayloadForm};
use super::frame::FrameLayout;
use super::groups::{Group, PayloadSource, RecordIds, Role};
use super::master::Master;
use super::payloads::{self, LENGTH_LEN, MISSING, PayloadGroup};
use super::resync::{LOOKAHEAD, starts_records};
use super::run::{BusChannels, Run};
use super::storage::Storage;
use super::stream::DataStream;
use super::tuned;
use crate::blank::{self, ERASED_RUN, is_blank};
use crate::error::Error;
use crate::tally::{Place, Tally};

/// A run ends after so many bytes even if they hold few frames, so that the reading can be stopped.
const MAX_RUN_BYTES: u64 = 16 << 20;

/// Why the walk through the bytes in memory ended.
enum Stop {
    /// The next record needs so many bytes.
    Needs(usize),
    RunIsFull,
    /// No record starts here.
    Unknown,
    /// A run of this byte, which is NUL or erased flash.
    Blank(u8),
}

/// One data group, as far as it has been read.
pub(super) struct Records {
    pub stream: DataStream,
    pub ids: RecordIds,
    pub groups: Vec<Group>,
    pub payload_streams: Vec<DataStream>,
    pub payload_groups: Vec<PayloadGroup>,
    /// As in [`Pieces`](super::pieces::Pieces).
    pub may_be_padded: bool,
    pub ends_in_damage: bool,
    pub progress: Progress,
}

#[derive(Default)]
pub(super) struct Progress {
    /// Where the next record starts in the stream, or where the search for one goes on.
    position: u64,
    /// Damage has hidden where records start.
    is_searching: bool,
    /// Where the last record that was passed over began, which may run past the end.
    last_skipped: u64,
    /// How many frames there have been in all, and how many there had been at the latest damage.
    frames: u64,
    frames_at_damage: Option<u64>,
    /// The byte that the record before the next was full of, if it was blank.
    after_blank: Option<u8>,
    pub is_done: bool,
}

impl Progress {
    /// Notes damage, and returns whether there has been no frame since the last. `run` is the one being filled.
    fn enter_damage(&mut self, run: &Run) -> bool {
        let frames = self.frames + run.batch.frames().len() as u64;
        self.frames_at_damage.replace(frames).is_some_and(|before| before >= frames)
    }
}

impl Records {
    pub fn frame_layouts(&self) -> impl Iterator<Item = &FrameLayout> {
        self.groups.iter().filter_map(|group| match &group.role {
            Role::Frames(layout, _) => Some(&**layout),
            _ => None,
        })
    }

    /// Whether a long step back in its times suggests a clock that has wrapped or been set. Groups that share
    /// a stream may well lag behind each other.
    pub fn should_not_step_back(&self) -> bool {
        let mut masters = self.frame_layouts().flat_map(|layout| &layout.master);
        self.frame_layouts().count() == 1 || masters.any(Master::may_wrap)
    }

    /// Fills the empty `run` up to about this weight.
    pub fn read(
        &mut self,
        run: &mut Run,
        weight: usize,
        channels: &mut BusChannels,
        storage: &mut Storage<'_, '_>,
    ) -> Result<(), Error> {
        let last_position = self.progress.position + MAX_RUN_BYTES;
        let mut needed = 1;
        while !self.progress.is_done && self.progress.position < last_position {
            let position = self.progress.position;
            if self.progress.is_searching {
                self.search(storage)?;
                continue;
            }
            self.stream.load(position, needed, storage)?;
            let available = self.stream.bytes(position).len();
            if available < needed {
                self.pass_gap(position + available as u64, run, storage.tally);
                needed = 1;
                continue;
            }
            needed = 1;
            match self.walk(run, weight, channels, storage)? {
                Stop::Needs(len) => needed = len,
                Stop::RunIsFull => break,
                Stop::Unknown if self.is_at_padding() => self.finish(storage.tally),
                Stop::Unknown => self.begin_damage("no record starts here", run, storage.tally),
                Stop::Blank(filler) => {
                    self.begin_damage(blank::cause(filler), run, storage.tally);
                    self.progress.after_blank = self.progress.after_blank.and(Some(filler));
                }
            }
        }
        self.progress.frames += run.batch.frames().len() as u64;
        Ok(())
    }

    /// Goes through the records that are in memory.
    fn walk(
        &mut self,
        run: &mut Run,
        weight: usize,
        channels: &mut BusChannels,
        storage: &mut Storage<'_, '_>,
    ) -> Result<Stop, Error> {
        let start = self.progress.position;
        let bytes = self.stream.bytes(start);
        let id_len = self.ids.len;
        let mut at = 0;
        // How many frames the run had before the record before this one.
        let mut frames_before = run.batch.frames().len();
        let stop = loop {
            if self.progress.after_blank.is_none() {
                let walk = tuned::Walk {
                    ids: &self.ids,
                    groups: &mut self.groups,
                    payload_streams: &self.payload_streams,
                    payload_groups: &mut self.payload_groups,
                    channels,
                    run,
                };
                let len = walk.frames(&bytes[at..], weight);
                if len > 0 {
                    at += len;
                    frames_before = run.batch.frames().len() - 1;
                }
            }
            if run.weight() >= weight {
                break Stop::RunIsFull;
            }
            let rest = &bytes[at..];
            if rest.len() < id_len {
                break Stop::Needs(id_len);
            }
            let Some(group) = self.ids.group_of(rest).map(|index| &mut self.groups[index]) else {
                let is_blank = rest.get(..ALIGNMENT as usize).is_some_and(is_blank);
                break if is_blank { Stop::Blank(rest[0]) } else { Stop::Unknown };
            };
            let body = &rest[id_len..];
            let Some(len) = group.record_len(body) else { break Stop::Needs(id_len + LENGTH_LEN) };
            let position = start + at as u64;
            let result = match (&group.role, body.get(..len)) {
                (Role::Frames(layout, source), Some(record)) => {
                    if position > 0 && is_blank_record(&rest[..id_len + len], layout) {
                        break Stop::Blank(rest[0]);
                    }
                    let frames = run.batch.frames().len();
                    // The blank bytes before may reach into this record.
                    let is_touched = self.progress.after_blank.take() == Some(record[0]);
                    let result = match (layout.stated(record, group.seen), &layout.payload, *source) {
                        _ if is_touched => Ok(()),
                        (Err(why), ..) => Err(why.into()),
                        (Ok(stated), &PayloadForm::Fixed { start, room }, _) => {
                            run.add(&stated, &body[start..], room, channels)
                        }
                        (Ok(stated), PayloadForm::Numbers(fields), _) => {
                            let payload = bytes::of_numbers(fields, record);
                            run.add(&stated, &payload, payload.len(), channels)
                        }
                        (Ok(stated), PayloadForm::Elsewhere { offset, .. }, PayloadSource::Group(index)) => {
                            self.payload_groups[index].add_frame(&stated, offset.bits(record), run, channels)
                        }
                        (Ok(stated), PayloadForm::Elsewhere { offset, .. }, PayloadSource::Stream(index)) => {
                            let stream = &mut self.payload_streams[index];
                            match payloads::in_stream(stream, offset.bits(record), storage)? {
                                Some((bytes, room)) => run.add(&stated, bytes, room, channels),
                                None if stated.needs_no_bytes() => run.add(&stated, &[], 0, channels),
                                None => Err(MISSING.into()),
                            }
                        }
                        (Ok(stated), ..) => run.add(&stated, &[], 0, channels),
                    };
                    frames_before = frames;
                    result
                }
                _ if !group.allows(len) => break Stop::Unknown,
                (&Role::Payloads(index), Some(record)) => {
                    frames_before = run.batch.frames().len();
                    self.payload_groups[index].add_payload(record, run, channels)
                }
                (Role::Frames(..) | Role::Payloads(_), None) => break Stop::Needs(id_len + len),
                (_, Some(_)) => {
                    frames_before = run.batch.frames().len();
                    Ok(())
                }
                // It is passed over without being read.
                (_, None) => {
                    group.seen += 1;
                    self.progress.last_skipped = position;
                    self.progress.position = position + id_len as u64 + len as u64;
                    return Ok(Stop::Needs(1));
                }
            };
            group.seen += 1;
            if let Err(refusal) = result {
                let is_in_damage = refusal.is_damage() && self.progress.enter_damage(run);
                refusal.count(self.stream.place(position), is_in_damage, storage.tally)?;
            }
            at += id_len + len;
        };
        // The blank bytes may have begun within the record before.
        if matches!(stop, Stop::Blank(filler) if bytes[..at].last() == Some(&filler)) {
            run.batch.frames_mut().truncate(frames_before);
        }
        self.progress.position = start + at as u64;
        Ok(stop)
    }

    /// Whether only the zeros are left that pad the last block.
    fn is_at_padding(&self) -> bool {
        let left = self.stream.len().saturating_sub(self.progress.position);
        let bytes = self.stream.bytes(self.progress.position);
        self.may_be_padded && left < ALIGNMENT && bytes.iter().all(|&byte| byte == 0)
    }

    /// Counts damage at the next record, and goes past its start.
    fn begin_damage(&mut self, cause: &str, run: &Run, tally: &mut Tally) {
        if !self.progress.enter_damage(run) {
            tally.damage(self.stream.place(self.progress.position), cause);
        }
        self.resume_from(self.progress.position + 1, tally);
        self.progress.after_blank = (!self.progress.is_searching).then_some(0);
    }

    /// The next record is cut short at `gap`, by the end of the stream or by a block that is lost.
    fn pass_gap(&mut self, gap: u64, run: &Run, tally: &mut Tally) {
        let position = self.progress.position;
        let end = self.stream.len();
        if gap < end {
            self.progress.enter_damage(run);
            return self.resume_from(self.stream.end_of_piece(gap), tally);
        }
        let is_whole = position == end || (position < end && self.is_at_padding());
        if !is_whole && !self.ends_in_damage && !self.progress.enter_damage(run) {
            let start = if position > end { self.progress.last_skipped } else { position };
            tally.damage(self.stream.place(start), "the last record is cut off");
        }
        self.finish(tally);
    }

    /// Goes on with the first record that starts at `position` or later.
    fn resume_from(&mut self, position: u64, tally: &mut Tally) {
        if let ([group], 0) = (&mut self.groups[..], self.ids.len)
            && let Some(len) = group.len
        {
            group.seen = position.div_ceil(len as u64);
            self.progress.position = (group.seen * len as u64).min(self.stream.len());
        } else if self.frame_layouts().flat_map(|layout| &layout.master).any(|master| master.counts_records())
        {
            tally.warn(
                self.stream.place(position),
                "the frames from here on are lost, since their times are not known",
            );
            self.finish(tally);
        } else {
            self.payload_groups.iter_mut().for_each(PayloadGroup::lose_track);
            self.progress.position = position;
            self.progress.is_searching = true;
        }
    }

    /// Searches the bytes in memory for the start of a record.
    fn search(&mut self, storage: &mut Storage<'_, '_>) -> Result<(), Error> {
        let position = self.progress.position;
        if position >= self.stream.len() {
            self.finish(storage.tally);
            return Ok(());
        }
        self.stream.load(position, 2 * LOOKAHEAD, storage)?;
        let bytes = self.stream.bytes(position);
        let is_all = bytes.len() < 2 * LOOKAHEAD;
        let judged = if is_all { bytes.len() } else { bytes.len() - LOOKAHEAD };
        let first_nonzero = bytes.iter().position(|&byte| byte != 0).unwrap_or(bytes.len());
        let mut places = first_nonzero.saturating_sub(self.ids.len)..judged;
        let found = places.find(|&at| starts_records(&bytes[at..], is_all, &self.ids, &self.groups));
        self.progress.is_searching = found.is_none();
        self.progress.position = match found {
            Some(at) => position + at as u64,
            None if is_all => self.stream.end_of_piece(position + judged as u64),
            None => position + judged as u64,
        };
        Ok(())
    }

    /// Counts the records that were passed over, and holds the numbers of frames against those in the file.
    fn finish(&mut self, tally: &mut Tally) {
        self.progress.is_done = true;
        let mut is_sound = !self.ends_in_damage && self.progress.frames_at_damage.is_none();
        if self.payload_groups.iter().any(PayloadGroup::is_owed) && is_sound {
            tally.damage(
                self.stream.place(self.stream.len()),
                "the records end before the last frame's payload",
            );
            is_sound = false;
        }
        for group in &self.groups {
            let seen = group.seen;
            let place = Place::Byte(group.offset);
            match (&group.role, group.count) {
                (Role::Skipped(kind), _) => skip_many(tally, kind, seen),
                (Role::Frames(..), Some(count)) if is_sound && seen != count => {
                    let cause = format!("a group states {count} frames and has {seen}");
                    if seen < count { tally.damage(place, cause) } else { tally.warn(place, cause) }
                }
                _ => {}
            }
        }
    }
}

pub(super) fn skip_many(tally: &mut Tally, kind: &'static str, count: u64) {
    if count > 0 {
        let total = tally.skipped.entry(kind).or_default();
        *total = total.saturating_add(count);
    }
}

/// Whether a record is blank, although it should have a time in it.
#[inline(always)]
fn is_blank_record(record: &[u8], layout: &FrameLayout) -> bool {
    matches!(record.first_chunk(), Some([0, 0, 0, 0, 0, 0, 0, 0] | &ERASED_RUN))
        && is_blank(record)
        && layout.master.as_ref().is_some_and(|master| !master.counts_records())
}
