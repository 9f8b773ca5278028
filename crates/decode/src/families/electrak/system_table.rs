//! The table `system`, with a row for each round.

use arrow::datatypes::DataType;
use canmill_layout::{Feed, Layout};

use crate::field::Field;
use crate::stream::Arrival;
use crate::table::{Computed, ComputedCell, described};
use crate::{Options, Source};

pub fn table(source: &Source, options: &Options) -> Computed {
    let position = |name, comment| described(name, DataType::Float64, "mm", comment, false);
    let fields = vec![
        described("actuators", DataType::Int32, "", "How many answered in the round.", true),
        position("position_min_mm", "The lowest position."),
        position("position_max_mm", "The highest position."),
        position(
            "sync_error_mm",
            "The highest position less the lowest, each moved to the round's time by its speed.",
        ),
    ];
    Computed::new(source, "system", "One row per 100 ms round of feedback frames.", fields, options)
}

/// One actuator's frame in a round.
#[derive(Clone, Copy)]
pub struct Answer<'a> {
    pub frame: &'a Arrival,
    /// The seconds from the round's first frame, by the log's clock.
    pub delay: f64,
}

impl<'a> Answer<'a> {
    /// Feedback is a classic frame, so its head is all that a window keeps.
    #[inline]
    pub fn payload(&self) -> &'a [u8] {
        &self.frame.head[..usize::from(self.frame.len)]
    }

    #[inline(always)]
    fn read(&self, layout: &Layout, field: &Field) -> Option<u64> {
        field.read(layout, self.frame.head, self.frame.len, || self.payload())
    }
}

/// The feedback's signals that say where an actuator is and how it moves.
pub struct Motion {
    position: Field,
    speed: Field,
    extending: Field,
    retracting: Field,
    counts_per_mm: f64,
}

impl Motion {
    /// `frame` is the index of the feedback in the layout.
    pub fn new(layout: &Layout, frame: usize) -> Option<Self> {
        let field = |name: &str| {
            let signal = layout.frames[frame].signal(name)?;
            Some(Field::new(layout, Feed { kind: 0, part: 0, frame, signal }))
        };
        let position = field("position_mm")?;
        Some(Self {
            position,
            speed: field("speed_mmps")?,
            extending: field("extending")?,
            retracting: field("retracting")?,
            counts_per_mm: layout.signal(position.feed).scale.recip().round(),
        })
    }

    /// The row of `system`. `delay` gives the true delay of the answer with an index.
    pub fn sum_up(
        &self,
        layout: &Layout,
        answers: &[Answer],
        delay: impl Fn(usize) -> f64,
    ) -> Vec<ComputedCell> {
        let mut positions = None;
        let mut moved = None;
        for (index, answer) in answers.iter().enumerate() {
            let Some(position) = answer.read(layout, &self.position) else { continue };
            let position = position as i64 as f64;
            widen(&mut positions, position);
            let Some(speed) = self.velocity(layout, answer) else { continue };
            let speed = speed * self.counts_per_mm;
            widen(&mut moved, if speed == 0.0 { position } else { position - speed * delay(index) });
        }
        let mm = |counts: Option<f64>| {
            counts.map_or(ComputedCell::Null, |counts| ComputedCell::Float(counts / self.counts_per_mm))
        };
        vec![
            ComputedCell::Int(answers.len() as i32),
            mm(positions.map(|(lowest, _)| lowest)),
            mm(positions.map(|(_, highest)| highest)),
            mm(moved.map(|(lowest, highest)| (highest - lowest).round())),
        ]
    }

    /// In mm/s, and below 0 while it retracts.
    #[inline]
    fn velocity(&self, layout: &Layout, answer: &Answer) -> Option<f64> {
        let direction =
            answer.read(layout, &self.extending)? as i32 - answer.read(layout, &self.retracting)? as i32;
        let speed = answer.read(layout, &self.speed)?;
        Some(if direction == 0 {
            0.0
        } else {
            f64::from(direction) * layout.signal(self.speed.feed).physical(speed)
        })
    }
}

/// Lets the lowest and the highest value so far take in one more.
#[inline]
fn widen(ends: &mut Option<(f64, f64)>, value: f64) {
    let (lowest, highest) = ends.get_or_insert((value, value));
    *lowest = if value < *lowest { value } else { *lowest };
    *highest = if value > *highest { value } else { *highest };
}
