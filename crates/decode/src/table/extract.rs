//! Makes one column from raw rows.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, Float64Array, Int32Array, Int64Array, StringArray,
    StringDictionaryBuilder,
};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::{DataType, Int32Type};
use canmill_layout::{Feed, Layout, Signal};
use foldhash::HashMap;

use super::bit_field::BitField;
use super::coded::Coded;
use super::convert::{Conversion, bits, from_bcd, numbers, short_numbers};
use super::null_counts::NullCounts;
use super::plan::{Recipe, TablePlan};
use super::rows::{NULL, RawRows};
use super::time::timestamps;

/// Raw rows that no longer change.
pub struct RawTable {
    plan: Arc<TablePlan>,
    rows: RawRows,
    channels: Arc<[String]>,
    /// The least length of each part in any row, within its slot.
    shortest: Vec<usize>,
    null_counts: Option<Arc<NullCounts>>,
    /// For each column, whether its nulls have been added to those counts.
    counted: Vec<AtomicBool>,
    /// The rows in which a multiplexer has a value, which all signals of that page ask for.
    pages: Mutex<HashMap<(BitField, u64), BooleanBuffer>>,
}

fn nulls(present: Option<BooleanBuffer>) -> Option<NullBuffer> {
    present.map(NullBuffer::new).filter(|nulls| nulls.null_count() > 0)
}

impl RawTable {
    pub fn new(
        plan: Arc<TablePlan>,
        rows: RawRows,
        channels: Arc<[String]>,
        null_counts: Option<Arc<NullCounts>>,
    ) -> Self {
        let parts = plan.shape.slots.len();
        let least = |part| match parts {
            1 => rows.lens.iter().copied().min(),
            _ => rows.lens.chunks_exact(parts).map(|lens| lens[part]).min(),
        };
        Self {
            shortest: (0..parts).map(|part| least(part).unwrap_or(0).into()).collect(),
            counted: plan.recipes.iter().map(|_| AtomicBool::new(false)).collect(),
            pages: Mutex::default(),
            null_counts,
            plan,
            rows,
            channels,
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        let rows = self.rows.slice(&self.plan.shape, rows);
        Self::new(self.plan.clone(), rows, self.channels.clone(), self.null_counts.clone())
    }

    fn layout(&self) -> &Layout {
        self.plan.source.layout()
    }

    fn kind_name(&self, tag: u16) -> &str {
        &self.plan.table().rows[usize::from(tag)].name
    }

    /// A column as keys, if it has few distinct values.
    pub fn coded_column(&self, index: usize) -> Option<Coded> {
        let data_type = self.plan.heading.schema.field(index).data_type();
        match &self.plan.recipes[index] {
            Recipe::Channel => {
                let numbers = self.rows.channel.iter().map(|&number| number.into()).collect();
                let name = |&number: &u16| self.channels[usize::from(number)].as_str();
                Some(Coded::new(numbers, None, |distinct| texts(distinct.iter().map(name))))
            }
            Recipe::Kind => {
                let names = |tags: &[u16]| texts(tags.iter().map(|&tag| self.kind_name(tag)));
                Some(Coded::new(self.rows.tag.clone(), None, names))
            }
            Recipe::Value(feeds) if !matches!(data_type, DataType::Boolean | DataType::Binary) => {
                let field = self.common_field(feeds)?;
                if !field.is_short() {
                    return self.constant_values(index, feeds, field, data_type);
                }
                self.dictionary_pays(field).then(|| self.coded_values(index, feeds, field, data_type))
            }
            _ => None,
        }
    }

    pub fn column(&self, index: usize) -> ArrayRef {
        let data_type = self.plan.heading.schema.field(index).data_type();
        let cells =
            |cell| self.rows.extra.chunks_exact(self.plan.shape.extras).map(move |row: &[i64]| row[cell]);
        let filled = |cell| nulls(Some(bits(cells(cell).map(|value| value != NULL))));
        match &self.plan.recipes[index] {
            Recipe::Time => timestamps(self.rows.time.clone(), data_type),
            Recipe::Channel => {
                texts(self.rows.channel.iter().map(|&number| self.channels[usize::from(number)].as_str()))
            }
            Recipe::Kind => texts(self.rows.tag.iter().map(|&tag| self.kind_name(tag))),
            Recipe::SourceAddress => self.addresses(|[source, _]| source),
            Recipe::DestinationAddress => self.addresses(|[_, destination]| destination),
            Recipe::Value(feeds) => self.values(index, feeds, data_type),
            Recipe::Category(feeds) => {
                // The codes are counted on the way.
                self.available(index, feeds);
                self.categories(feeds)
            }
            Recipe::Label(feeds) => Arc::new(self.cells(feeds, Signal::label).collect::<StringArray>()),
            Recipe::Unit(feeds) => {
                Arc::new(self.cells(feeds, |signal, _| Some(&signal.unit)).collect::<StringArray>())
            }
            Recipe::Bcd(feeds) => Arc::new(self.cells(feeds, |_, raw| from_bcd(raw)).collect::<Int64Array>()),
            Recipe::Count(cell, scale) => Arc::new(Float64Array::new(
                cells(*cell).map(|count| scale.apply(count as f64)).collect(),
                filled(*cell),
            )),
            Recipe::Mark(cell) => {
                Arc::new(BooleanArray::new(bits(cells(*cell).map(|mark| mark == 1)), filled(*cell)))
            }
        }
    }

    fn addresses(&self, pick: fn([u8; 2]) -> u8) -> ArrayRef {
        Arc::new(Int32Array::from_iter_values(self.rows.tag.iter().map(|tag| pick(tag.to_le_bytes()).into())))
    }

    /// For a signal with codes for no value: the rows that have it, with another value. It counts the codes.
    fn available(&self, column: usize, feeds: &[(Feed, Conversion)]) -> Option<BooleanBuffer> {
        // Only a database's signals have such codes, and each has a column to itself.
        let feed = feeds[0].0;
        let signal = self.layout().signal(feed);
        let rows = self.len();
        let is_value = match (&signal.unavailable[..], self.field(feed.part, signal)) {
            ([], _) => return None,
            ([codes], Some(field)) => {
                let mut raws = self.raws(field);
                BooleanBuffer::collect_bool(rows, |_| raws.next().is_some_and(|raw| !codes.contains(&raw)))
            }
            _ => BooleanBuffer::collect_bool(rows, |row| self.value(feed, row).is_some()),
        };
        let (present_rows, available) = match self.present(feed) {
            Some(present) => (present.count_set_bits(), &present & &is_value),
            None => (rows, is_value),
        };
        if let Some(counts) = &self.null_counts
            && !self.counted[column].swap(true, Ordering::Relaxed)
        {
            counts.add(column, present_rows - available.count_set_bits());
        }
        Some(available)
    }

    /// A feed's raw bits in one row, unless they are missing or a code for no value.
    fn value(&self, feed: Feed, row: usize) -> Option<u64> {
        self.read(feed, row).filter(|&raw| !self.layout().signal(feed).is_unavailable(raw))
    }

    /// A feed's raw bits in one row, if the row has them. Every tuned path must agree with this.
    fn read(&self, feed: Feed, row: usize) -> Option<u64> {
        if self.plan.table().rows.len() > 1 && usize::from(self.rows.tag[row]) != feed.kind {
            return None;
        }
        self.layout().frames[feed.frame]
            .read(feed.signal, self.rows.payload(&self.plan.shape, row, feed.part))
    }

    fn cells<'a, T>(
        &'a self,
        feeds: &'a [Feed],
        show: impl Fn(&'a Signal, u64) -> Option<T> + 'a,
    ) -> impl Iterator<Item = Option<T>> + 'a {
        (0..self.len()).map(move |row| {
            feeds.iter().find_map(|&feed| show(self.layout().signal(feed), self.read(feed, row)?))
        })
    }

    fn first_present<'a>(
        &self,
        feeds: &'a [(Feed, Conversion)],
        row: usize,
    ) -> Option<(&'a (Feed, Conversion), u64)> {
        feeds.iter().find_map(|entry| Some((entry, self.value(entry.0, row)?)))
    }

    fn categories(&self, feeds: &[(Feed, Conversion)]) -> ArrayRef {
        let mut builder = StringDictionaryBuilder::<Int32Type>::new();
        for row in 0..self.len() {
            match self.first_present(feeds, row) {
                Some(((feed, conversion), raw)) => match self.layout().signal(*feed).label(raw) {
                    Some(label) => builder.append_value(label),
                    None => builder.append_value(conversion.text(raw)),
                },
                None => builder.append_null(),
            }
        }
        Arc::new(builder.finish())
    }

    fn values(&self, column: usize, feeds: &[(Feed, Conversion)], data_type: &DataType) -> ArrayRef {
        let &(first, ref conversion) = &feeds[0];
        let signal = self.layout().signal(first);
        if *data_type == DataType::Binary {
            let bytes =
                |row| &self.rows.payload(&self.plan.shape, row, first.part)[signal.bits.byte..signal.end()];
            return Arc::new(
                (0..self.len()).map(|row| self.read(first, row).map(|_| bytes(row))).collect::<BinaryArray>(),
            );
        }
        if let Some(field) = self.common_field(feeds) {
            let nulls = self.nulls_of(column, feeds);
            if field.is_short() {
                let raws = field.read_short(&self.rows.bytes, self.plan.shape.stride);
                return short_numbers(data_type, conversion, &raws, nulls);
            }
            return numbers(data_type, self.raws(field).map(|raw| (conversion, raw)), nulls);
        }
        // The codes are counted on the way.
        self.available(column, feeds);
        let found: Vec<_> = (0..self.len()).map(|row| self.first_present(feeds, row)).collect();
        let nulls = nulls(Some(bits(found.iter().map(Option::is_some))));
        numbers(
            data_type,
            found.iter().map(|cell| cell.map_or((conversion, 0), |(entry, raw)| (&entry.1, raw))),
            nulls,
        )
    }

    fn coded_values(
        &self,
        column: usize,
        feeds: &[(Feed, Conversion)],
        field: BitField,
        data_type: &DataType,
    ) -> Coded {
        let conversion = &feeds[0].1;
        let nulls = self.nulls_of(column, feeds);
        let raws = match &nulls {
            None => field.read_short(&self.rows.bytes, self.plan.shape.stride),
            Some(nulls) => {
                let mut raws = Vec::with_capacity(nulls.len() - nulls.null_count());
                raws.extend(nulls.valid_indices().map(|row| self.raw(field, row) as u16));
                raws
            }
        };
        Coded::new(raws, nulls, |distinct| short_numbers(data_type, conversion, distinct, None))
    }

    /// A column whose field is the same in every row, as a serial number is.
    fn constant_values(
        &self,
        column: usize,
        feeds: &[(Feed, Conversion)],
        field: BitField,
        data_type: &DataType,
    ) -> Option<Coded> {
        let mut raws = self.raws(field);
        let raw = raws.next().filter(|&first| raws.all(|raw| raw == first))?;
        let nulls = self.nulls_of(column, feeds);
        let keys = vec![0; self.len() - nulls.as_ref().map_or(0, NullBuffer::null_count)];
        let distinct = numbers(data_type, vec![(&feeds[0].1, raw)].into_iter(), None);
        (!keys.is_empty()).then_some(Coded { keys, nulls, distinct })
    }

    /// The one field that all feeds of a column read, if they do so with the same conversion.
    fn common_field(&self, feeds: &[(Feed, Conversion)]) -> Option<BitField> {
        let &(first, ref conversion) = &feeds[0];
        let signal = self.layout().signal(first);
        let alike = feeds.iter().all(|(feed, own)| {
            let other = self.layout().signal(*feed);
            feed.part == first.part && other.bits == signal.bits && other.high.is_none() && own == conversion
        });
        self.field(first.part, signal).filter(|_| alike)
    }

    /// The rows that have no value of any feed, if there are such.
    fn nulls_of(&self, column: usize, feeds: &[(Feed, Conversion)]) -> Option<NullBuffer> {
        let in_any_feed = || {
            let mut each = feeds.iter().map(|(feed, _)| self.present(*feed));
            each.next().flatten().and_then(|first| each.try_fold(first, |all, own| Some(&all | &own?)))
        };
        nulls(self.available(column, feeds).or_else(in_any_feed))
    }

    /// The rows in which a multiplexer has this value.
    fn page(&self, selector: BitField, value: u64) -> BooleanBuffer {
        let pages = || self.pages.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(page) = pages().get(&(selector, value)) {
            return page.clone();
        }
        let page = BooleanBuffer::collect_bool(self.len(), |row| self.raw(selector, row) == value);
        pages().insert((selector, value), page.clone());
        page
    }

    /// Which rows have a feed; `None` if all do.
    fn present(&self, feed: Feed) -> Option<BooleanBuffer> {
        let frame = &self.layout().frames[feed.frame];
        let rows = self.len();
        let parts = self.plan.shape.slots.len();
        let row_by_row = || Some(BooleanBuffer::collect_bool(rows, |row| self.read(feed, row).is_some()));
        // A row has the feed if it passes every test, and is long enough for the signal and its multiplexers.
        let mut tests = Vec::new();
        let mut end = frame.signals[feed.signal].end();
        for when in frame.conditions(feed.signal) {
            let selector = &frame.signals[when.selector];
            let Some(field) = self.field(feed.part, selector) else {
                return row_by_row();
            };
            end = end.max(selector.end());
            tests.push(match &when.values[..] {
                [only] if only.start() == only.end() => self.page(field, *only.start()),
                _ => BooleanBuffer::collect_bool(rows, |row| when.contains(self.raw(field, row))),
            });
        }
        if end > self.plan.shape.slots[feed.part].len() {
            return row_by_row();
        }
        if self.shortest[feed.part] < end {
            tests.push(bits(
                self.rows.lens.chunks_exact(parts).map(|lens| usize::from(lens[feed.part]) >= end),
            ));
        }
        if self.plan.table().rows.len() > 1 {
            tests.push(bits(self.rows.tag.iter().map(|&tag| usize::from(tag) == feed.kind)));
        }
        tests.into_iter().reduce(|a, b| &a & &b)
    }

    fn field(&self, part: usize, signal: &Signal) -> Option<BitField> {
        BitField::of(signal, &self.plan.shape.slots[part])
    }

    #[inline]
    fn raw(&self, field: BitField, row: usize) -> u64 {
        field.read(&self.rows.bytes[row * self.plan.shape.stride..])
    }

    #[inline]
    fn raws(&self, field: BitField) -> impl Iterator<Item = u64> + '_ {
        self.rows.bytes.chunks_exact(self.plan.shape.stride).map(move |row| field.read(row))
    }

    /// Whether a dictionary is likely to pay for a field of up to 16 bits. A wide one is judged by a spread of rows.
    fn dictionary_pays(&self, field: BitField) -> bool {
        const MIN_ROWS_TO_PROBE: usize = 2048;
        let rows = self.len();
        if rows > 4 * field.mask as usize || rows < MIN_ROWS_TO_PROBE {
            return true;
        }
        // A dictionary pays up to rows / 2 entries, which the rows have if they draw from d = 2/3 rows values.
        // Then n probes hold about n² / 2d repeats, and this n makes that 12.
        const REPEATS: usize = 12;
        let probes = 4 * rows.isqrt();
        let mut seen = [0u64; (1 << u16::BITS) / 64];
        let is_repeat = |&probe: &usize| {
            let raw = self.raw(field, probe * rows / probes) as usize;
            let bit = 1 << (raw % 64);
            let before = seen[raw / 64];
            seen[raw / 64] |= bit;
            before & bit != 0
        };
        (0..probes).filter(is_repeat).nth(REPEATS - 1).is_some()
    }
}

fn texts<'a>(texts: impl Iterator<Item = &'a str>) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(texts))
}
