//! Counts what a format could not hold.

/// A way in which a frame is not written as it was.
#[derive(Clone, Copy)]
pub(crate) enum Change {
    NoTime,
    BeforeStart,
    NoDirection,
    LongDlc,
    ErrorDetails,
    Nanoseconds,
    OddLength,
    OwnBlock,
}

/// In the order of [`Change`].
const NOTES: [&str; 8] = [
    "frames without a time, written with that of the frame before or of the start",
    "frames from before the log's start time, which BLF cannot hold, written at that time",
    "frames without a direction, written as received",
    "classic frames with a DLC above 8, written with 8 because python-can cannot read more in this format",
    "error frames whose details this format cannot hold",
    "frames whose times are cut to whole microseconds, as can-utils needs (BLF keeps nanoseconds)",
    "CAN FD frames of a length that no DLC stands for, padded with zeros",
    "frames far from the start time or before it, written in a trigger block whose date asc2log ignores",
];

/// How many frames each [`Change`] was made to.
#[derive(Default)]
pub(crate) struct Changes([u64; NOTES.len()]);

impl Changes {
    pub fn count(&mut self, loss: Change) {
        self.count_if(loss, true);
    }

    pub fn count_if(&mut self, loss: Change, condition: bool) {
        self.0[loss as usize] += u64::from(condition);
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        NOTES
            .iter()
            .zip(self.0)
            .filter(|&(_, count)| count > 0)
            .map(|(note, count)| format!("{note}: {count}"))
    }
}
