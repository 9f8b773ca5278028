//! Simple curves through noisy samples, and how noisy those are.

use std::ops::Range;

use crate::signal::Series;

/// The rounding of a speed in steps of 0.01 m/s. No signal is taken to be cleaner.
pub const LEAST_NOISE_MPS: f64 = 0.003;
/// The noise cannot be told from fewer samples.
const LEAST_FOR_NOISE: usize = 8;

/// Samples lie on a curve if they scatter around it by no more than so many times their noise,
const MOST_SCATTER: f64 = 1.5;
/// if neither of the next two powers of the time would mend it by more than so many standard errors,
const MOST_BEND: f64 = 2.5;
/// and if the few samples at the place of interest are off by no more than so many.
const MOST_OFFSET: f64 = 3.5;
const SAMPLES_AT_THE_PLACE: usize = 3;
/// It rises if its slope is so many standard errors.
const LEAST_RISE: f64 = 5.0;

/// The degrees of the curves.
pub const LINE: usize = 1;
pub const PARABOLA: usize = 2;
const TERMS: usize = PARABOLA + 3;

/// The standard deviation of the samples around the line through their two neighbours, corners aside.
pub fn noise(series: &Series, samples: Range<usize>) -> f64 {
    /// So many of the residuals of a normal distribution are within its standard deviation.
    const WITHIN_ONE_DEVIATION: f64 = 0.68;
    /// A residual of more than so many standard deviations is a corner.
    const CORNER: f64 = 3.5;
    let Series { times, values } = series;
    let square = |at: usize| {
        let share = (times[at] - times[at - 1]) / (times[at + 1] - times[at - 1]);
        let residual = values[at] - (values[at - 1] + share * (values[at + 1] - values[at - 1]));
        // The neighbours' noise is in the residual too.
        residual.powi(2) / (1.0 + share.powi(2) + (1.0 - share).powi(2))
    };
    let mut squares: Vec<f64> = (samples.start + 1..samples.end.saturating_sub(1)).map(square).collect();
    squares.sort_unstable_by(f64::total_cmp);
    let rough = squares.get((squares.len().saturating_sub(1) as f64 * WITHIN_ONE_DEVIATION) as usize);
    let limit = rough.map_or(0.0, |square| square.max(LEAST_NOISE_MPS.powi(2)) * CORNER.powi(2));
    squares.retain(|square| *square <= limit);
    let variance = squares.iter().sum::<f64>() / squares.len().max(1) as f64;
    // Of a few samples, the corners are the greater part.
    if squares.len() < LEAST_FOR_NOISE { LEAST_NOISE_MPS } else { variance.sqrt().max(LEAST_NOISE_MPS) }
}

/// When a curve reaches a level.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub time: f64,
    pub standard_error: f64,
    /// How many samples lie on the curve.
    pub samples: usize,
}

/// When the curve of least squares through some samples reaches `level`. `None` unless it rises, and they lie on it.
pub fn reaches(
    series: &Series,
    samples: Range<usize>,
    degree: usize,
    level: f64,
    noise: f64,
) -> Option<Estimate> {
    const NEWTON_STEPS: usize = 4;
    let times = &series.times[samples.clone()];
    let values = &series.values[samples];
    // A curve with nearly as many terms as there are samples fits anything.
    if times.len() <= SAMPLES_AT_THE_PLACE * degree {
        return None;
    }
    let middle = times[0].midpoint(times[times.len() - 1]);
    let xs: Vec<f64> = times.iter().map(|time| time - middle).collect();
    let basis = orthonormal(&xs, TERMS.min(degree + 3).min(xs.len()));
    let weights: Vec<f64> = basis.iter().map(|term| dot(&term.sampled(&xs), values)).collect();
    let mut curve = Polynomial::default();
    basis.iter().zip(&weights).take(degree + 1).for_each(|(term, weight)| curve.add(term, *weight));

    let x = (0..NEWTON_STEPS).fold(0.0, |x, _| x - (curve.at(x) - level) / curve.slope(x));
    let residuals: Vec<f64> = xs.iter().zip(values).map(|(x, value)| value - curve.at(*x)).collect();
    let first_near = xs.partition_point(|own| *own < x).saturating_sub(SAMPLES_AT_THE_PLACE / 2);
    let near = &residuals[first_near.min(xs.len() - SAMPLES_AT_THE_PLACE)..][..SAMPLES_AT_THE_PLACE];
    let offset = near.iter().sum::<f64>() / (SAMPLES_AT_THE_PLACE as f64).sqrt();

    let rises = weights[1] >= LEAST_RISE * noise && curve.slope(x) > 0.0;
    let is_reached = (curve.at(x) - level).abs() < LEAST_NOISE_MPS / 10.0;
    let fits = scatter(&residuals, degree + 1) <= MOST_SCATTER * noise
        && weights[degree + 1..].iter().all(|weight| weight.abs() <= MOST_BEND * noise)
        && offset.abs() <= MOST_OFFSET * noise;
    let leverage: f64 = basis[..=degree].iter().map(|term| term.at(x).powi(2)).sum();
    let standard_error = noise * leverage.sqrt() / curve.slope(x);
    (rises && is_reached && fits).then_some(Estimate { time: middle + x, standard_error, samples: xs.len() })
}

/// When a speed left zero whose gain builds up evenly, as with a clutch. `None` unless the samples are of that kind.
///
/// Its square root is a straight line. The noise of that root is larger at low speeds, so those count less.
pub fn builds_up_from_rest(series: &Series, samples: Range<usize>, noise: f64) -> Option<Estimate> {
    let times = &series.times[samples.clone()];
    let speeds = &series.values[samples];
    if times.len() <= SAMPLES_AT_THE_PLACE || speeds.iter().any(|speed| *speed < 0.0) {
        return None;
    }
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        let terms = times.iter().zip(speeds).map(|(time, speed)| speed * term(time - times[0], speed.sqrt()));
        terms.sum::<f64>() / speeds.iter().sum::<f64>()
    };
    let mean_x = mean(&|x, _| x);
    let slope = mean(&|x, root| (x - mean_x) * root) / mean(&|x, _| (x - mean_x).powi(2));
    let time = times[0] + mean_x - mean(&|_, root| root) / slope;

    let residual = |(own, speed): (&f64, &f64)| speed - (slope * (own - time)).powi(2);
    let residuals: Vec<f64> = times.iter().zip(speeds).map(residual).collect();
    let rises = slope > 0.0 && speeds[speeds.len() - 1] - speeds[0] >= LEAST_RISE * noise;
    let fits = scatter(&residuals, 2) <= MOST_SCATTER * noise;
    (rises && fits).then_some(Estimate { time, standard_error: f64::INFINITY, samples: times.len() })
}

/// The factor of each power, from the lowest.
#[derive(Clone, Copy, Default)]
struct Polynomial([f64; TERMS]);

impl Polynomial {
    fn at(&self, x: f64) -> f64 {
        self.0.iter().rfold(0.0, |sum, factor| sum * x + factor)
    }

    fn slope(&self, x: f64) -> f64 {
        (1..TERMS).rfold(0.0, |sum, power| sum * x + power as f64 * self.0[power])
    }

    fn sampled(&self, xs: &[f64]) -> Vec<f64> {
        xs.iter().map(|x| self.at(*x)).collect()
    }

    fn add(&mut self, other: &Self, times: f64) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += times * other);
    }
}

/// One polynomial of each degree, by Gram and Schmidt. At `xs`, each has length 1 and nothing in common with another.
///
/// So the weight of each in a fit does not depend on the others, and has the standard error of one sample.
fn orthonormal(xs: &[f64], count: usize) -> Vec<Polynomial> {
    let mut basis: Vec<Polynomial> = Vec::new();
    for power in 0..count {
        let mut term = Polynomial::default();
        term.0[power] = 1.0;
        for lower in &basis {
            term.add(lower, -dot(&term.sampled(xs), &lower.sampled(xs)));
        }
        let sampled = term.sampled(xs);
        let length = dot(&sampled, &sampled).sqrt();
        basis.push(Polynomial(term.0.map(|factor| factor / length)));
    }
    basis
}

fn scatter(residuals: &[f64], fitted_terms: usize) -> f64 {
    (dot(residuals, residuals) / (residuals.len() - fitted_terms) as f64).sqrt()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
