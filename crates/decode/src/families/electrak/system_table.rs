//! The table `system`, with a row for each round.

use arrow::datatypes::DataType;
use canmill_layout::FrameLayout;

use crate::message::Stamp;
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
    pub at: Stamp,
    /// The seconds from the round's first frame, by the log's clock.
    pub delay: f64,
    pub payload: &'a [u8],
}

/// The indices of the feedback's signals that say where an actuator is and how it moves.
pub struct Motion {
    position: usize,
    speed: usize,
    extending: usize,
    retracting: usize,
}

impl Motion {
    pub fn new(feedback: &FrameLayout) -> Option<Self> {
        Some(Self {
            position: feedback.signal("position_mm")?,
            speed: feedback.signal("speed_mmps")?,
            extending: feedback.signal("extending")?,
            retracting: feedback.signal("retracting")?,
        })
    }

    /// The row of `system`. `delay` gives the true delay of the answer with an index.
    pub fn sum_up(
        &self,
        frame: &FrameLayout,
        answers: &[Answer],
        delay: impl Fn(usize) -> f64,
    ) -> Vec<ComputedCell> {
        let counts_per_mm = frame.signals[self.position].scale.recip().round();
        let mut positions = None;
        let mut moved = None;
        for (index, answer) in answers.iter().enumerate() {
            let Some(position) = frame.read(self.position, answer.payload) else { continue };
            widen(&mut positions, position as f64);
            let Some(speed) = self.velocity(frame, answer.payload) else { continue };
            let speed = speed * counts_per_mm;
            widen(&mut moved, position as f64 - if speed == 0.0 { 0.0 } else { speed * delay(index) });
        }
        let mm = |counts: Option<f64>| {
            counts.map_or(ComputedCell::Null, |counts| ComputedCell::Float(counts.round() / counts_per_mm))
        };
        vec![
            ComputedCell::Int(answers.len() as i32),
            mm(positions.map(|(lowest, _)| lowest)),
            mm(positions.map(|(_, highest)| highest)),
            mm(moved.map(|(lowest, highest)| highest - lowest)),
        ]
    }

    /// In mm/s, and below 0 while it retracts.
    fn velocity(&self, frame: &FrameLayout, payload: &[u8]) -> Option<f64> {
        let extending = frame.read(self.extending, payload)?;
        let retracting = frame.read(self.retracting, payload)?;
        let speed = frame.signals[self.speed].physical(frame.read(self.speed, payload)?);
        Some((extending as f64 - retracting as f64) * speed)
    }
}

/// Lets the lowest and the highest value so far take in one more.
fn widen(ends: &mut Option<(f64, f64)>, value: f64) {
    let (lowest, highest) = ends.unwrap_or((value, value));
    *ends = Some((lowest.min(value), highest.max(value)));
}
