//! A straight line through noisy samples, and how noisy they are.

use std::ops::Range;

use crate::signal::Series;

/// The rounding of a speed in steps of 0.01 m/s. No signal is taken to be cleaner.
pub const LEAST_NOISE_MPS: f64 = 0.003;

/// Samples lie on a line if they scatter around it by no more than so many times their noise,
const MOST_SCATTER: f64 = 1.5;
/// and if neither their bend nor their offset at the place of interest is more than so many standard errors.
const MOST_STANDARD_ERRORS: f64 = 2.5;
const SAMPLES_AT_THE_PLACE: usize = 3;

/// The standard deviation of the samples around the line through their two neighbours, corners aside.
pub fn noise(series: &Series, samples: Range<usize>) -> f64 {
    /// The smallest nine tenths of the squares of a normal distribution have this mean.
    const TRIMMED_VARIANCE: f64 = 0.623;
    let Series { times, values } = series;
    let square = |at: usize| {
        let share = (times[at] - times[at - 1]) / (times[at + 1] - times[at - 1]);
        let residual = values[at] - (values[at - 1] + share * (values[at + 1] - values[at - 1]));
        // The neighbours' noise is in the residual too.
        residual.powi(2) / (1.0 + share.powi(2) + (1.0 - share).powi(2))
    };
    let mut squares: Vec<f64> = (samples.start + 1..samples.end.saturating_sub(1)).map(square).collect();
    squares.sort_unstable_by(f64::total_cmp);
    // A run has two corners, and each spoils two residuals.
    squares.truncate((squares.len() * 9 / 10).min(squares.len().saturating_sub(4)));
    let variance = squares.iter().sum::<f64>() / squares.len().max(1) as f64 / TRIMMED_VARIANCE;
    variance.sqrt().max(LEAST_NOISE_MPS)
}

/// The line of least squares.
struct Line {
    mean_time: f64,
    mean_value: f64,
    slope: f64,
    /// The sum of the squares of the times around their mean.
    time_spread: f64,
}

impl Line {
    fn through(times: &[f64], values: &[f64]) -> Self {
        let mean = |numbers: &[f64]| numbers.iter().sum::<f64>() / numbers.len() as f64;
        let mean_time = mean(times);
        let mean_value = mean(values);
        let time_spread: f64 = times.iter().map(|time| (time - mean_time).powi(2)).sum();
        let products =
            times.iter().zip(values).map(|(time, value)| (time - mean_time) * (value - mean_value));
        Self { mean_time, mean_value, slope: products.sum::<f64>() / time_spread, time_spread }
    }

    fn residuals(&self, times: &[f64], values: &[f64]) -> Vec<f64> {
        let on_line = |time: f64| self.mean_value + self.slope * (time - self.mean_time);
        times.iter().zip(values).map(|(time, value)| value - on_line(*time)).collect()
    }
}

/// When a line reaches a level.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub time: f64,
    pub standard_error: f64,
}

/// When the line through some samples reaches `level`. `None` unless they rise, and on a straight line.
pub fn reaches(series: &Series, samples: Range<usize>, level: f64, noise: f64) -> Option<Estimate> {
    let times = &series.times[samples.clone()];
    let values = &series.values[samples];
    if times.len() <= SAMPLES_AT_THE_PLACE {
        return None;
    }
    let count = times.len() as f64;
    let line = Line::through(times, values);
    let rise_in_errors = line.slope * line.time_spread.sqrt() / noise;
    if rise_in_errors.is_nan() || rise_in_errors < 2.0 * MOST_STANDARD_ERRORS {
        return None;
    }
    let time = line.mean_time + (level - line.mean_value) / line.slope;

    let residuals = line.residuals(times, values);
    let scatter = (dot(&residuals, &residuals) / (count - 2.0)).sqrt();
    let squares: Vec<f64> = times.iter().map(|time| (time - line.mean_time).powi(2)).collect();
    let parabola = Line::through(times, &squares).residuals(times, &squares);
    let bend = dot(&residuals, &parabola) / dot(&parabola, &parabola).sqrt();
    let first_near = times.partition_point(|own| *own < time).saturating_sub(SAMPLES_AT_THE_PLACE / 2);
    let near = &residuals[first_near.min(times.len() - SAMPLES_AT_THE_PLACE)..][..SAMPLES_AT_THE_PLACE];
    let offset = near.iter().sum::<f64>() / (SAMPLES_AT_THE_PLACE as f64).sqrt();

    let is_straight =
        scatter <= MOST_SCATTER * noise && bend.abs().max(offset.abs()) <= MOST_STANDARD_ERRORS * noise;
    let leverage = 1.0 / count + (time - line.mean_time).powi(2) / line.time_spread;
    is_straight.then(|| Estimate { time, standard_error: noise * leverage.sqrt() / line.slope })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
