//! What a layout says of one kind of row, in the form that sorting frames into rows needs.

use canmill_layout::{Layout, Reading, Repeats, RowKind, Table};

use super::window::FrameWindow;
use crate::counter::DeviceClock;
use crate::field::Field;

/// A counter and the signal that gives its growth.
#[derive(Clone, Copy)]
pub struct CounterFeeds {
    pub count: Field,
    pub rate: Option<Field>,
    pub reading: Reading,
    /// One count, in the unit of the rate × seconds.
    pub scale: f64,
}

#[derive(Clone)]
pub struct RowSpec {
    /// The most parts in a row. This is also the part number of a request.
    pub parts: usize,
    /// For each part, the signal that says how many parts its row has.
    pub part_count: Vec<Option<usize>>,
    /// The longest pause between two frames of a row, in seconds.
    pub within: f64,
    /// The period that the layout states, in seconds.
    pub stated_period: Option<f64>,
    pub clock: Option<DeviceClock>,
    /// The table's first counter.
    pub counter: Option<CounterFeeds>,
    pub repeats: Repeats,
}

impl RowSpec {
    /// Whether the stated period is longer than a tick of the clock, so that no two cycles have the same.
    pub fn is_slower_than_tick(&self) -> bool {
        self.clock.zip(self.stated_period).is_some_and(|(clock, period)| period > clock.tick)
    }

    pub fn new(layout: &Layout, table: &Table, row: &RowKind, repeats: Repeats) -> Self {
        let frames = || row.parts.iter().map(|part| &layout.frames[part.frame]);
        let counter = table.counters.first().and_then(|counter| {
            Some(CounterFeeds {
                count: Field::new(layout, layout.feed(table, &counter.signal)?),
                rate: counter
                    .rate
                    .as_ref()
                    .and_then(|rate| layout.feed(table, rate))
                    .map(|feed| Field::new(layout, feed)),
                reading: counter.reading,
                scale: counter.scale,
            })
        });
        Self {
            parts: row.parts.len(),
            part_count: frames().map(|frame| frame.signal(row.count.as_ref()?)).collect(),
            within: f64::from(row.within_ms) / 1000.0,
            stated_period: frames().find_map(|frame| frame.cycle_ms).map(|ms| f64::from(ms) / 1000.0),
            clock: DeviceClock::of(layout, table),
            counter,
            repeats,
        }
    }
}

/// Reads a window's frames by their layout. Each method gives `None` for a frame that lacks the signal.
#[derive(Clone, Copy)]
pub struct Signals<'a> {
    pub layout: &'a Layout,
    pub spec: &'a RowSpec,
    pub window: &'a FrameWindow,
}

impl Signals<'_> {
    #[inline(always)]
    pub fn read(&self, field: &Field, frame: usize) -> Option<u64> {
        let arrival = &self.window.frames[frame];
        if usize::from(arrival.part) != field.feed.part {
            return None;
        }
        field.read(self.layout, arrival.head, arrival.len, || self.window.payload(frame))
    }

    #[inline]
    pub fn is_request(&self, frame: usize) -> bool {
        self.window.part(frame) == self.spec.parts
    }

    /// The device's clock as sent.
    #[inline]
    pub fn clock(&self, frame: usize) -> Option<u64> {
        self.read(&self.spec.clock.as_ref()?.field, frame)
    }

    /// The ticks of the device's clock from one frame to another, unless it went back.
    #[inline]
    pub fn ticks(&self, from: usize, to: usize) -> Option<u64> {
        self.spec.clock.as_ref()?.forward(self.clock(from)?, self.clock(to)?)
    }

    /// The counter as sent.
    #[inline]
    pub fn count(&self, frame: usize) -> Option<u64> {
        self.read(&self.spec.counter.as_ref()?.count, frame)
    }

    /// The counter's growth from one frame to another, if it is a running total and did not go back.
    #[inline]
    pub fn growth(&self, from: usize, to: usize) -> Option<u64> {
        let mask = self.spec.counter.as_ref()?.count.mask;
        let step = self.count(to)?.wrapping_sub(self.count(from)?) & mask;
        (step <= mask / 2).then_some(step)
    }

    /// The counter's rate, in counts per second.
    pub fn rate(&self, frame: usize) -> Option<f64> {
        let counter = self.spec.counter?;
        let field = counter.rate?;
        let rate = self.layout.signal(field.feed).physical(self.read(&field, frame)?).abs() / counter.scale;
        rate.is_finite().then_some(rate)
    }
}
