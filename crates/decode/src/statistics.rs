//! The few statistics that judging a log's timing needs.

/// The value below which this share of the values lies. Reorders them.
pub fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let index = (values.len().checked_sub(1)? as f64 * share) as usize;
    // Sorted by their bits, which is quicker, only the negative values are out of order among themselves.
    let by_bits = *values.select_nth_unstable_by_key(index, |value| value.to_bits() as i64).1;
    if by_bits.is_sign_positive() {
        return Some(by_bits);
    }
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    quantile(&mut values, 0.5)
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.into_iter().fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}

/// The share of the items that pass a test; 0 if there are none.
pub fn share<T>(items: impl IntoIterator<Item = T>, test: impl Fn(T) -> bool) -> f64 {
    let count = |(passed, all): (u32, u32), item| (passed + u32::from(test(item)), all + 1);
    let (passed, all) = items.into_iter().fold((0, 0), count);
    f64::from(passed) / f64::from(all.max(1))
}
