//! When rows leave the decoder. This is what keeps memory flat.

use canmill_frame::SortSeldom;

use super::state::Decoder;
use crate::device::DeviceState;
use crate::table::Buffer;

/// A table is handed out at this many rows, or bytes. Each time makes one Parquet row group.
const FULL_ROWS: usize = 1 << 17;
const FULL_BYTES: usize = 8 << 20;
/// Smaller row groups cost a device's files little room, and a run touches less new memory.
const FULL_DEVICE_BYTES: usize = 4 << 20;
/// The raw rows of all tables together. Past this, the largest leave until a quarter is free.
const BUDGET: usize = 24 << 20;
/// Events and computed rows are handed out at this many.
const FULL_EVENTS: usize = 1 << 16;
const FULL_COMPUTED: usize = 1 << 15;

impl Decoder<'_> {
    pub(super) fn flush_full(&mut self) {
        self.pass_checkpoint();
        let of_devices = self.devices.iter_mut().filter_map(|device| device.computed.as_mut());
        for table in of_devices.chain(self.reassembly.tables()) {
            if table.rows.len() >= FULL_COMPUTED || table.bytes >= FULL_BYTES {
                self.outbox.take_computed(table, table.rows_to_keep());
            }
        }
        if self.journal.events.len() >= FULL_EVENTS {
            self.flush_events();
        }
        let messages = self.messages.tables.iter_mut().map(|table| &mut table.buffer);
        let mut tables: Vec<&mut Buffer> =
            messages.chain(self.devices.iter_mut().flat_map(|device| &mut device.tables)).collect();
        for buffer in &mut tables {
            let is_large = buffer.size() >= FULL_BYTES || buffer.blocks.size() >= FULL_DEVICE_BYTES;
            if buffer.len() >= FULL_ROWS || is_large {
                self.outbox.take_rows(buffer, true);
            }
        }
        let mut total: usize = tables.iter().map(|buffer| buffer.size()).sum();
        if total > BUDGET {
            tables.sort_seldom_by_key(|buffer| buffer.size());
            while let Some(buffer) = tables.pop().filter(|_| total > BUDGET / 4 * 3) {
                total -= buffer.size();
                self.outbox.take_rows(buffer, false);
            }
        }
    }

    pub(super) fn flush_all(&mut self) {
        for table in &mut self.messages.tables {
            table.buffer.expect_no_more();
            self.outbox.take_rows(&mut table.buffer, false);
        }
        self.on_devices(DeviceState::finish);
        for device in &mut self.devices {
            device.tables.iter_mut().for_each(|buffer| self.outbox.take_rows(buffer, false));
            device.computed.iter_mut().for_each(|table| self.outbox.take_computed(table, 0));
        }
        self.reassembly.tables().for_each(|table| self.outbox.take_computed(table, 0));
        self.flush_events();
    }

    fn flush_events(&mut self) {
        self.outbox.take_events(std::mem::take(&mut self.journal.events), self.setup.options.microseconds);
    }
}
