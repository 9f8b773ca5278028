//! The time axis that the page's plots and lists share.

/// All three times are in nanoseconds since 1970.
#[derive(Clone, Copy, Default)]
pub struct TimeAxis {
    /// What is shown as 0 s.
    origin: i64,
    pub start: i64,
    pub end: i64,
}

impl TimeAxis {
    /// The axis that covers `times`. Like `--from` and `--to` it counts from the log's first frame,
    /// if the time of that is known.
    pub fn covering(times: &[i64], log_start: Option<i64>) -> Self {
        let Some((&start, &end)) = times.iter().min().zip(times.iter().max()) else { return Self::default() };
        Self { origin: log_start.unwrap_or(start), start, end }
    }

    /// A time as the page shows it.
    pub fn seconds(self, time: i64) -> f64 {
        (i128::from(time) - i128::from(self.origin)) as f64 / 1e9
    }

    pub fn length_s(self) -> f64 {
        self.seconds(self.end) - self.seconds(self.start)
    }
}
