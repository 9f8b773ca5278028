//! Which payloads of a frame the rows of a layout have taken. Each payload goes to one row.

use crate::{FrameLayout, Selection};

#[derive(Clone, Default)]
pub struct FrameClaims {
    /// All that entries such as `"frame.signal = 1"` have taken. They name one multiplexer, and no value
    /// twice.
    by_value: Option<Selection>,
    /// A bare `"frame"` has taken the rest.
    rest_is_taken: bool,
}

impl FrameClaims {
    /// Takes the selected payloads, or with `None` the rest. Returns false if they are not free.
    pub fn take(&mut self, wanted: Option<&Selection>) -> bool {
        let Some(wanted) = wanted else {
            let was_free = !self.rest_is_taken;
            self.rest_is_taken = true;
            return was_free;
        };
        let taken = self.by_value.get_or_insert(Selection { selector: wanted.selector, values: Vec::new() });
        let is_free = wanted.excludes(taken);
        if is_free {
            taken.values.extend(wanted.values.iter().cloned());
        }
        is_free
    }

    /// Whether rows take some of the frame's payloads by value.
    pub fn is_divided(&self) -> bool {
        self.by_value.is_some()
    }

    /// The payloads that are not taken by value. `None` stands for all, as in a `Part`.
    pub fn rest(&self, frame: &FrameLayout) -> Option<Selection> {
        self.by_value.as_ref().map(|taken| taken.inverse(frame.signals[taken.selector].mask()))
    }

    /// Whether some payloads go to no row.
    pub fn has_leftovers(&self, frame: &FrameLayout) -> bool {
        let every_value_is_taken = self.rest(frame).is_some_and(|rest| rest.values.is_empty());
        !self.rest_is_taken && !every_value_is_taken
    }
}
