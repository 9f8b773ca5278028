//! Tells noise from numbers that are worth compressing.
//!
//! zstd spends most of its time on noise, and takes no more off it than packing its bits tightly does.

/// So many of a page's numbers are looked at. A page is not judged unless it has twice as many.
const SAMPLES: usize = 512;
/// Tight packing may take this much more room than zstd is estimated to.
const ALLOWANCE: f64 = 1.05;
/// The bits by which a sample understates the entropy, for each distinct byte in it (Miller and Madow).
const SAMPLING_BIAS: f64 = 0.5 / std::f64::consts::LN_2;

/// The places of the numbers by which a page of `count` is judged. Each has a number before it.
pub fn sample_places(count: usize) -> Option<impl Iterator<Item = usize> + Clone> {
    (count >= 2 * SAMPLES).then(|| (0..SAMPLES).map(move |sample| 1 + sample * (count - 1) / SAMPLES))
}

/// The most bits for each number with which tight packing is about as good as zstd on `width` whole bytes.
/// `samples` are numbers with the one before each.
pub fn bits_to_beat(samples: impl Iterator<Item = (u64, u64)>, width: usize) -> f64 {
    let mut byte_counts = [0u16; 256];
    let mut numbers = 0.0;
    let mut changes = 0.0;
    for (before, number) in samples {
        number.to_le_bytes()[..width].iter().for_each(|&byte| byte_counts[usize::from(byte)] += 1);
        numbers += 1.0;
        changes += f64::from(number != before);
    }
    // zstd codes each byte by how often it comes, and a repeated number costs it next to nothing.
    let bytes = numbers * width as f64;
    let counts = byte_counts.iter().filter(|&&count| count > 0).map(|&count| f64::from(count));
    let bits: f64 = counts.map(|count| count * (bytes / count).log2() + SAMPLING_BIAS).sum();
    ALLOWANCE * (bits / numbers) * (changes / numbers)
}

/// Whether these doubles have digits all through, as integers times 0.01 have. Those that were 32-bit floats or
/// integers end in zeros.
pub fn are_long_fractions(values: &[f64]) -> bool {
    const LAST_DIGITS: u64 = 0xFFFF;
    let samples = values.iter().step_by(values.len().div_ceil(SAMPLES).max(1));
    2 * samples.clone().filter(|value| value.to_bits() & LAST_DIGITS != 0).count() > samples.len()
}
