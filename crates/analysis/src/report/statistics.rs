//! A signal's statistics, over every sample and not the thinned plot.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{Int64Type, UInt64Type};
use polars_core::prelude::{ChunkAgg, ChunkQuantile, ChunkVar, Float64Chunked, PlSmallStr};

use super::html::number;
use super::values::Values;

#[derive(Debug, Default, PartialEq)]
pub struct Statistics {
    pub samples: usize,
    /// NaN and infinities, which the figures below leave out.
    pub not_finite: usize,
    /// Text, because 64-bit integers do not fit a float.
    pub range: Option<(String, String)>,
    pub mean: Option<f64>,
    pub median: Option<f64>,
    pub deviation: Option<f64>,
    pub constant: bool,
}

impl Statistics {
    /// `rows` are those at which `column` is not null.
    pub fn new(column: &ArrayRef, values: Option<&Values>, rows: &[usize]) -> Self {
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
            range.map(|(low, high)| (number(low, 10), number(high, 10)))
        };
        Self {
            not_finite: rows.len() - finite.len(),
            range,
            mean: finite.mean(),
            median: finite.median(),
            // Summing equal values leaves rounding noise, which would read as movement.
            deviation: finite.std(1).map(|deviation| if counted.constant { 0.0 } else { deviation }),
            ..counted
        }
    }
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
        let values = Values::new(&Field::new("x", column.data_type().clone(), true), &column).unwrap();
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
