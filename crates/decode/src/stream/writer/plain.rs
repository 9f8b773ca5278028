//! The short cut for a stretch of plain rows, which are copied column by column.
//!
//! A plain row is whole, has its classic frames in order with nothing between them, is not marked by a protocol,
//! and is no earlier than the row before.

use canmill_layout::{Layout, Repeats};

use super::{RowWriter, first_parts};
use crate::counter::Sample;
use crate::events::Notes;
use crate::message::CLASSIC_BYTES;
use crate::stream::sorted::{CutWindow, SortedWindow};
use crate::stream::spec::RowSpec;
use crate::stream::window::Arrival;
use crate::table::{Buffer, NULL};

/// The most rows at a time. Their frames stay in the nearest cache from one column to the next.
const MAX_ROWS: usize = 128;

impl RowWriter {
    /// Writes the plain cycles from `first` on, as [`RowWriter::write`] would. Returns their number.
    #[inline(never)]
    pub(super) fn write_plain(
        &mut self,
        layout: &Layout,
        spec: &RowSpec,
        cut: &mut CutWindow,
        sorted: &SortedWindow,
        first: usize,
        notes: &mut Notes,
    ) -> usize {
        let start = sorted.cycles.frames(first)[0];
        let size = usize::from(cut.window.frames[start].parts);
        if !cut.window.is_classic() || cut.window.frames[start].done {
            return 0;
        }
        let due = (cut.end - start).div_ceil(size).min(MAX_ROWS);
        let unbroken = sorted.cycles.unbroken(first, size, due);
        let frames = &mut cut.window.frames[start..start + unbroken * size];
        let mut count = 0;
        for (row, &sent) in frames.chunks_exact(size).zip(&sorted.order[first..]) {
            if sent != first + count || !is_plain(row) || !self.follows_on(layout, spec, row) {
                break;
            }
            count += 1;
        }
        if count == 0 {
            return 0;
        }
        let frames = &mut frames[..count * size];
        frames.iter_mut().for_each(|frame| frame.done = true);
        let first_row = self.buffer.end();
        self.copy(frames, size);

        let clean = Sample { off_grid: self.next.off_grid, ..Sample::default() };
        let mut next = std::mem::replace(&mut self.next, clean);
        let Some(tracker) = &mut self.tracker else { return count };
        self.stamps.clear();
        self.stamps.extend(frames.chunks_exact(size).map(|row| row[0].at));
        let mut index = 0;
        while index < count {
            let row = first_row + index as u64;
            let stamps = &self.stamps[index..];
            let plain =
                if next.retimed { 0 } else { tracker.push_plain(layout, row, stamps, &mut self.buffer) };
            if plain == 0 {
                self.has_used_intervals = true;
                let interval = sorted.interval_to(first + index, cut);
                tracker.push(
                    layout,
                    Sample { row, at: stamps[0], interval, ..next },
                    &mut self.buffer,
                    notes,
                );
            }
            next = clean;
            index += plain.max(1);
        }
        count
    }

    /// Whether the recording has surely no row for a cycle yet. Its clock is then taken note of.
    #[inline]
    fn follows_on(&mut self, layout: &Layout, spec: &RowSpec, row: &[Arrival]) -> bool {
        let Some(clock) = spec.clock.as_ref().filter(|_| spec.repeats != Repeats::Keep) else { return true };
        let Some(Arrival { at, head, len, .. }) = row.get(clock.field.feed.part) else { return false };
        let now = clock.field.read(layout, *head, *len, || &head[..usize::from(*len)]);
        now.is_some_and(|now| self.rewind.follow_on(*at, now))
    }

    /// Adds a row for each `size` of the frames.
    fn copy(&mut self, frames: &[Arrival], size: usize) {
        let Buffer { plan, rows, .. } = &mut self.buffer;
        let shape = &plan.shape;
        let firsts = || frames.chunks_exact(size).map(|row| row[0].at);
        let last_seq = self.seqs.last().copied().unwrap_or(0);
        self.seqs.extend(firsts().map(|at| at.seq.max(last_seq)));
        self.rows_written += firsts().len() as u64;
        self.parts_seen |= first_parts(size);

        let before = rows.len();
        rows.time.extend(firsts().map(|at| at.time));
        let total = rows.len();
        let slots = shape.slots.len();
        rows.channel.resize(total, self.channel);
        rows.tag.resize(total, self.kind as u16);
        rows.extra.resize(total * shape.extras, NULL);
        if shape.stride == size * CLASSIC_BYTES {
            rows.lens.extend(frames.iter().map(|frame| frame.len));
            return rows.bytes.extend(frames.iter().flat_map(|frame| frame.head));
        }
        // Other rows of the table are longer.
        rows.lens.resize(total * slots, 0);
        rows.bytes.resize(total * shape.stride, 0);
        for (index, row) in (before..).zip(frames.chunks_exact(size)) {
            for (part, (frame, slot)) in row.iter().zip(&shape.slots).enumerate() {
                rows.lens[index * slots + part] = frame.len;
                rows.bytes[index * shape.stride + slot.start..][..CLASSIC_BYTES].copy_from_slice(&frame.head);
            }
        }
    }
}

#[inline]
fn is_plain(row: &[Arrival]) -> bool {
    let is_in_place = |(part, frame): (usize, &Arrival)| {
        usize::from(frame.part) == part && !frame.done && !frame.marks.any()
    };
    usize::from(row[0].parts) == row.len() && row.iter().enumerate().all(is_in_place)
}
