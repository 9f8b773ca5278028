//! Makes one column from raw rows.
//!
//! A column has a plain form, and a compact one: 16-bit keys into its distinct values. Signals are mostly
//! short, so their raw bits index a table of those values directly and nothing is hashed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array, StringArray,
    StringDictionaryBuilder, UInt16Array,
};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::{DataType, Int32Type};
use canmill_layout::{ByteOrder, Feed, Layout, Signal};

use super::convert::{Conversion, from_bcd, numbers};
use super::null_counts::NullCounts;
use super::plan::{Recipe, TablePlan};
use super::rows::{NULL, RawRows};
use super::time::timestamps;

/// The bytes that one load reads.
const WORD: usize = size_of::<u64>();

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
}

fn nulls(present: Option<BooleanBuffer>) -> Option<NullBuffer> {
    present.map(NullBuffer::new).filter(|nulls| nulls.null_count() > 0)
}

fn dictionary(keys: Vec<u16>, nulls: Option<NullBuffer>, values: ArrayRef) -> ArrayRef {
    Arc::new(DictionaryArray::new(UInt16Array::new(keys.into(), nulls), values))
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
            _ => rows.lens.iter().copied().skip(part).step_by(parts).min(),
        };
        Self {
            shortest: (0..parts).map(|part| least(part).unwrap_or(0).into()).collect(),
            counted: plan.recipes.iter().map(|_| AtomicBool::new(false)).collect(),
            null_counts,
            plan,
            rows,
            channels,
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    fn layout(&self) -> &Layout {
        self.plan.source.layout()
    }

    pub fn column(&self, index: usize, compact: bool) -> ArrayRef {
        let data_type = self.plan.heading.schema.field(index).data_type();
        let cells =
            |cell| self.rows.extra.chunks_exact(self.plan.shape.extras).map(move |row: &[i64]| row[cell]);
        let filled = |cell| nulls(Some(cells(cell).map(|value| value != NULL).collect()));
        match &self.plan.recipes[index] {
            Recipe::Time => timestamps(self.rows.time.clone(), data_type),
            Recipe::Channel => {
                names(&self.rows.channel, self.channels.iter().map(String::as_str).collect(), compact)
            }
            Recipe::Kind => names(
                &self.rows.tag,
                self.plan.table().rows.iter().map(|row| row.name.as_str()).collect(),
                compact,
            ),
            Recipe::SourceAddress => self.addresses(|[source, _]| source),
            Recipe::DestinationAddress => self.addresses(|[_, destination]| destination),
            Recipe::Value(feeds) => self.values(feeds, self.available(index, feeds), data_type, compact),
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
                Arc::new(BooleanArray::new(cells(*cell).map(|mark| mark == 1).collect(), filled(*cell)))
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

    fn values(
        &self,
        feeds: &[(Feed, Conversion)],
        available: Option<BooleanBuffer>,
        data_type: &DataType,
        compact: bool,
    ) -> ArrayRef {
        let &(first, ref conversion) = &feeds[0];
        let signal = self.layout().signal(first);
        if *data_type == DataType::Binary {
            let bytes =
                |row| &self.rows.payload(&self.plan.shape, row, first.part)[signal.bits.byte..signal.end()];
            return Arc::new(
                (0..self.len()).map(|row| self.read(first, row).map(|_| bytes(row))).collect::<BinaryArray>(),
            );
        }
        let alike = feeds.iter().all(|(feed, own)| {
            let other = self.layout().signal(*feed);
            feed.part == first.part && other.bits == signal.bits && other.high.is_none() && own == conversion
        });
        if let Some(field) = self.field(first.part, signal).filter(|_| alike) {
            let in_any_feed = || {
                let mut each = feeds.iter().map(|(feed, _)| self.present(*feed));
                each.next().flatten().and_then(|first| each.try_fold(first, |all, own| Some(&all | &own?)))
            };
            let nulls = nulls(available.or_else(in_any_feed));
            let fits_keys = signal.width() <= u16::BITS && *data_type != DataType::Boolean;
            if compact && fits_keys && self.dictionary_pays(field) {
                let (keys, distinct) = self.keys(field, nulls.as_ref());
                return dictionary(
                    keys,
                    nulls,
                    numbers(data_type, distinct.iter().map(|&raw| (conversion, raw.into())), None),
                );
            }
            return numbers(data_type, self.raws(field).map(|raw| (conversion, raw)), nulls);
        }
        let found: Vec<_> = (0..self.len()).map(|row| self.first_present(feeds, row)).collect();
        let nulls = nulls(Some(found.iter().map(Option::is_some).collect()));
        numbers(
            data_type,
            found.iter().map(|cell| cell.map_or((conversion, 0), |(entry, raw)| (&entry.1, raw))),
            nulls,
        )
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
            let value = |row: usize| field.read(&self.rows.bytes[row * self.plan.shape.stride..]);
            tests.push(match &when.values[..] {
                [only] if only.start() == only.end() => {
                    BooleanBuffer::collect_bool(rows, |row| value(row) == *only.start())
                }
                _ => BooleanBuffer::collect_bool(rows, |row| when.contains(value(row))),
            });
        }
        if end > self.plan.shape.slots[feed.part].len() {
            return row_by_row();
        }
        if self.shortest[feed.part] < end {
            tests.push(BooleanBuffer::collect_bool(rows, |row| {
                usize::from(self.rows.lens[row * parts + feed.part]) >= end
            }));
        }
        if self.plan.table().rows.len() > 1 {
            tests.push(BooleanBuffer::collect_bool(rows, |row| usize::from(self.rows.tag[row]) == feed.kind));
        }
        tests.into_iter().reduce(|a, b| &a & &b)
    }

    /// The eight bytes of a row that hold a signal, unless no eight do.
    fn field(&self, part: usize, signal: &Signal) -> Option<BitField> {
        let slot = &self.plan.shape.slots[part];
        let bits = &signal.bits;
        if signal.high.is_some() || bits.span() > WORD || bits.end() > slot.len() {
            return None;
        }
        let first = bits.byte.min(slot.len() - WORD);
        let below = match bits.order {
            ByteOrder::Little => bits.byte - first,
            ByteOrder::Big => first + WORD - bits.end(),
        };
        Some(BitField {
            at: slot.start + first,
            is_big_endian: bits.order == ByteOrder::Big,
            shift: u8::BITS * below as u32 + bits.shift,
            mask: bits.mask(),
        })
    }

    #[inline]
    fn raws(&self, field: BitField) -> impl Iterator<Item = u64> + '_ {
        self.rows.bytes.chunks_exact(self.plan.shape.stride).map(move |row| field.read(row))
    }

    /// Whether a dictionary is likely to pay. A wide signal in few rows is judged by a spread of them.
    fn dictionary_pays(&self, field: BitField) -> bool {
        const PROBES: usize = 512;
        if self.len() > 4 * field.mask as usize || self.len() < 4 * PROBES {
            return true;
        }
        let mut probes: Vec<_> = self.raws(field).step_by(self.len() / PROBES).collect();
        let count = probes.len();
        probes.sort_unstable();
        probes.dedup();
        // Among d distinct values, n probes hold about n² / 2d repeats. It pays up to d = rows / 2.
        (count - probes.len()) * self.len() >= count * count
    }

    /// Each row's index among the distinct raw values, and those values in order of first use.
    fn keys(&self, field: BitField, nulls: Option<&NullBuffer>) -> (Vec<u16>, Vec<u16>) {
        // For each raw value: one more than its index, or 0 until it has come.
        let mut index_of = vec![0u32; field.mask as usize + 1];
        let mut distinct = Vec::new();
        let mut key = |raw: u64| {
            let index = &mut index_of[raw as usize];
            if *index == 0 {
                distinct.push(raw as u16);
                *index = distinct.len() as u32;
            }
            (*index - 1) as u16
        };
        let keys = match nulls {
            None => self.raws(field).map(key).collect(),
            Some(nulls) => {
                let mut keys = vec![0; self.len()];
                for row in nulls.valid_indices() {
                    keys[row] = key(field.read(&self.rows.bytes[row * self.plan.shape.stride..]));
                }
                keys
            }
        };
        (keys, distinct)
    }
}

fn names<Code: Copy + Into<u16>>(codes: &[Code], names: Vec<&str>, compact: bool) -> ArrayRef {
    if compact {
        // Only the names up to the highest in use, so that the file does not depend on what the reader saw ahead.
        let used = codes.iter().map(|&code| usize::from(code.into()) + 1).max().unwrap_or(0);
        dictionary(
            codes.iter().map(|&code| code.into()).collect(),
            None,
            Arc::new(StringArray::from(names[..used].to_vec())),
        )
    } else {
        Arc::new(StringArray::from_iter_values(codes.iter().map(|&code| names[usize::from(code.into())])))
    }
}

/// Where a signal lies in a row, so that reading it is one load, shift and mask.
#[derive(Clone, Copy)]
struct BitField {
    /// The first of the eight bytes.
    at: usize,
    is_big_endian: bool,
    shift: u32,
    mask: u64,
}

impl BitField {
    #[inline]
    fn read(self, row: &[u8]) -> u64 {
        let mut bytes = [0; WORD];
        bytes.copy_from_slice(&row[self.at..self.at + WORD]);
        let word = if self.is_big_endian { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) };
        word >> self.shift & self.mask
    }
}
