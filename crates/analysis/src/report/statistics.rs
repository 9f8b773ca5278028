//! A signal's statistics, over every sample and not the thinned plot.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{Int64Type, UInt64Type};
use polars_core::prelude::{ChunkAgg, ChunkVar, Float64Chunked, PlSmallStr};

use super::numbers::{VALUE_DIGITS, number};
use super::values::PlotValues;

/// A mean below this share of the standard deviation is only the rounding error of values that cancel.
const ROUNDING_NOISE: f64 = 1e-12;
/// Makes the standard deviation that of a sample: the sum of squares is divided by n - 1.
const DELTA_DEGREES_OF_FREEDOM: u8 = 1;

#[derive(Debug, Default, PartialEq)]
pub struct Statistics {
    pub samples: usize,
    /// NaN and infinities, which the figures below leave out.
    pub not_finite: usize,
    /// The minimum and the maximum. They are text, because 64-bit integers do not fit a float.
    pub range: Option<(String, String)>,
    pub mean: Option<f64>,
    pub median: Option<f64>,
    pub deviation: Option<f64>,
    /// Whether all finite values are equal.
    pub constant: bool,
}

impl Statistics {
    /// `rows` are those at which `column` is not null.
    pub fn new(column: &ArrayRef, values: Option<&PlotValues>, rows: &[usize]) -> Self {
        let counted = Self { samples: rows.len(), ..Self::default() };
        let Some(values) = values else { return counted };
        let finite = rows.iter().map(|row| values.numbers.value(*row)).filter(|value| value.is_finite());
        let finite = Float64Chunked::from_vec(PlSmallStr::EMPTY, finite.collect());
        let range = finite.min_max();
        let counted = Self { constant: range.is_some_and(|(low, high)| low == high), ..counted };
        if values.nominal {
            return counted;
        }
        let range = if let Some(column) = column.as_primitive_opt::<Int64Type>() {
            exact_range(rows.iter().map(|row| column.value(*row)))
        } else if let Some(column) = column.as_primitive_opt::<UInt64Type>() {
            exact_range(rows.iter().map(|row| column.value(*row)))
        } else {
            range.map(|(low, high)| (number(low, VALUE_DIGITS), number(high, VALUE_DIGITS)))
        };
        // Summing equal values leaves rounding noise, which would read as movement.
        let deviation = finite.std(DELTA_DEGREES_OF_FREEDOM);
        let deviation = deviation.map(|deviation| if counted.constant { 0.0 } else { deviation });
        Self {
            not_finite: rows.len() - finite.len(),
            range,
            mean: finite.mean().map(|mean| if is_rounding_noise(mean, deviation) { 0.0 } else { mean }),
            median: median(finite.into_no_null_iter().collect()),
            deviation,
            ..counted
        }
    }
}

/// Not that of polars, which is not generic and so is left unoptimised by a release build.
fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    let has_two_middles = values.len().is_multiple_of(2);
    let (_, &mut lower, above) = values.select_nth_unstable_by(middle, f64::total_cmp);
    match above.iter().copied().reduce(f64::min) {
        Some(upper) if has_two_middles && upper != lower => Some(lower + (upper - lower) / 2.0),
        _ => Some(lower),
    }
}

fn is_rounding_noise(mean: f64, deviation: Option<f64>) -> bool {
    deviation.is_some_and(|deviation| deviation.is_finite() && mean.abs() < deviation * ROUNDING_NOISE)
}

fn exact_range<T: Ord + ToString>(values: impl Iterator<Item = T> + Clone) -> Option<(String, String)> {
    Some((values.clone().min()?.to_string(), values.max()?.to_string()))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow::array::{Float64Array, StringArray, UInt64Array};
    use arrow::datatypes::Field;

    use super::*;

    fn of(column: ArrayRef) -> Statistics {
        let values = PlotValues::new(&Field::new("x", column.data_type().clone(), true), &column).unwrap();
        Statistics::new(&column, values.as_ref(), &(0..column.len()).collect::<Vec<_>>())
    }

    #[test]
    fn figures_leave_out_what_is_not_finite() {
        let got = of(Arc::new(Float64Array::from(vec![9.0, f64::NAN, 1.0, 2.0, f64::INFINITY])));
        assert_eq!((got.samples, got.not_finite, got.range), (5, 2, Some(("1".into(), "9".into()))));
        assert_eq!((got.mean, got.median), (Some(4.0), Some(2.0)));
        // (25 + 9 + 4) / 2
        assert!((got.deviation.unwrap() - 19f64.sqrt()).abs() < 1e-12);
        assert_eq!(of(Arc::new(Float64Array::from(vec![f64::NAN]))).range, None);
    }

    #[test]
    fn the_median_of_an_even_count_lies_halfway() {
        assert_eq!(median(vec![10.0, 1.0, 4.0, 2.0]), Some(3.0));
        assert_eq!(median(vec![7.0]), Some(7.0));
        assert_eq!(median(Vec::new()), None);
    }

    #[test]
    fn wide_integers_have_an_exact_range() {
        let got = of(Arc::new(UInt64Array::from(vec![u64::MAX - 1, 3])));
        assert_eq!(got.range, Some(("3".into(), "18446744073709551614".into())));
    }

    #[test]
    fn text_is_only_counted() {
        assert_eq!(
            of(Arc::new(StringArray::from(vec!["P", "D"]))),
            Statistics { samples: 2, ..Default::default() }
        );
    }
}
