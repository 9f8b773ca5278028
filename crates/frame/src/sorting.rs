//! Sorting where no run spends its time.
//!
//! The standard sort is compiled anew for each type and key, and each copy adds half a second to a release build.
//! These share one copy, which sorts indices, and are some times slower for it.

use std::cmp::Ordering;

/// Stable sorts for lists that are short or seldom sorted.
pub trait SortSeldom<T> {
    /// As `sort_by`.
    fn sort_seldom_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// As `sort_by_key`.
    fn sort_seldom_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.sort_seldom_by(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> SortSeldom<T> for [T] {
    fn sort_seldom_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        for (a, b) in sorting_swaps(self.len(), &|a, b| compare(&self[a], &self[b])) {
            self.swap(a, b);
        }
    }
}

/// The swaps that put a list in order, given how the items at two indices compare.
fn sorting_swaps(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<(usize, usize)> {
    // For each place, where its item is now.
    let mut sources: Vec<usize> = (0..len).collect();
    sources.sort_by(|a, b| compare(*a, *b));
    let mut swaps = Vec::new();
    for first in 0..len {
        // The item that was at `first` is handed along a cycle of places, until it reaches its own.
        let mut place = first;
        while sources[place] != first && sources[place] != place {
            let source = std::mem::replace(&mut sources[place], place);
            swaps.push((place, source));
            place = source;
        }
        sources[place] = place;
    }
    swaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_as_the_standard_library_does_and_keeps_ties_in_order() {
        // Every list of six keys from 0 to 3, each with its place.
        for code in 0..4_usize.pow(6) {
            let mut ours: Vec<(usize, usize)> =
                (0..6).map(|place| ((code >> (2 * place)) & 3, place)).collect();
            let mut standard = ours.clone();
            ours.sort_seldom_by_key(|(key, _)| *key);
            standard.sort_by_key(|(key, _)| *key);
            assert_eq!(ours, standard);
        }
    }
}
