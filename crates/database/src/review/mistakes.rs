//! Mistakes in what a database says, whatever its format.

use canmill_frame::{MAX_CLASSIC_LEN, MAX_FD_LEN, is_fd_length};
use canmill_layout::{Database, Encoding, FileError, Finding, MessageDef, Signal, SignalDef};

use super::facts::rounded;
use super::parameter_groups;

/// Every pair of a message's signals is compared, so a message with more is not searched for overlaps.
const MAX_COMPARED_SIGNALS: usize = 10_000;
/// Files round their ranges, to as few digits as a 32-bit float has.
const RANGE_TOLERANCE: f64 = 1e-6;

/// Overlaps, signals outside their frames, values that the bits cannot give, and lengths that no frame has.
pub fn mistakes(database: &Database) -> Vec<Finding> {
    let mut found = Vec::new();
    for message in &database.messages {
        found.extend(odd_length(message));
        for definition in &message.signals {
            let own = SignalCheck { message, definition, signal: &definition.signal };
            let checks =
                [own.outside(), own.factor(), own.range(), own.selection(), own.keys(), own.initial()];
            found.extend(checks.into_iter().flatten());
        }
        found.extend(overlaps(message));
    }
    for (first, rival) in parameter_groups::rivals(&database.messages) {
        found.push(parameter_groups::finding(&database.messages[first], &database.messages[rival]));
    }
    found
}

fn odd_length(message: &MessageDef) -> Option<Finding> {
    let MessageDef { name, length, line, .. } = message;
    let is_transported = message.is_j1939 || message.transport.is_some();
    if *length <= MAX_CLASSIC_LEN || is_transported || (message.is_fd && is_fd_length(*length)) {
        return None;
    }
    let (cause, remedy) = if message.is_fd && *length <= MAX_FD_LEN {
        ("which no CAN FD frame has", "use 12, 16, 20, 24, 32, 48 or 64")
    } else {
        ("more than its kind of frame holds", "mark it as CAN FD or J1939, unless it comes by ISO-TP")
    };
    Some(Finding::warning(
        "length",
        FileError { line: *line, cause: format!("`{name}` has {length} bytes, {cause}") },
        remedy,
    ))
}

struct SignalCheck<'a> {
    message: &'a MessageDef,
    definition: &'a SignalDef,
    signal: &'a Signal,
}

impl SignalCheck<'_> {
    fn about(&self, what: &str) -> FileError {
        let cause = format!("`{}` of `{}` {what}", self.signal.name, self.message.name);
        FileError { line: self.definition.line.or(self.message.line), cause }
    }

    fn is_integer(&self) -> bool {
        !matches!(self.signal.encoding, Encoding::Float | Encoding::Bytes)
    }

    fn outside(&self) -> Option<Finding> {
        let needed = self.signal.end();
        let length = self.message.length;
        (needed > length).then(|| {
            let what = self
                .about(&format!("lies outside the frame: it needs {needed} bytes, and there are {length}"));
            Finding::fault(
                "outside",
                what,
                "lengthen the message, or correct the start bit or the byte order",
            )
        })
    }

    fn factor(&self) -> Option<Finding> {
        let fault = || {
            Finding::fault("factor", self.about("has the factor 0"), "use 1 for a value that is not scaled")
        };
        (self.signal.scale == 0.0).then(fault)
    }

    fn range(&self) -> Option<Finding> {
        let signal = self.signal;
        let (lowest, highest) = signal.range?;
        let stated = || format!("has the range {} to {}", rounded(lowest), rounded(highest));
        if lowest > highest {
            let what = self.about(&format!("{}, which runs backwards", stated()));
            return Some(Finding::fault("range", what, "swap the minimum and the maximum"));
        }
        let (least, most) = signal.physical_limits();
        let slack = |limit: f64| signal.scale.abs() / 2.0 + limit.abs() * RANGE_TOLERANCE;
        let is_too_wide = lowest < least - slack(least) || highest > most + slack(most);
        (is_too_wide && self.is_integer() && signal.scale != 0.0).then(|| {
            let what =
                format!("{}, but its bits give only {} to {}", stated(), rounded(least), rounded(most));
            Finding::warning(
                "range",
                self.about(&what),
                "correct the range, or the length, sign, factor or offset",
            )
        })
    }

    fn selection(&self) -> Option<Finding> {
        let when = self.signal.when.as_ref()?;
        let multiplexer = &self.message.signals[when.selector].signal;
        when.values.iter().all(|range| *range.start() > multiplexer.mask()).then(|| {
            let what = format!(
                "is never present: its multiplexer `{}` ends at {}",
                multiplexer.name,
                multiplexer.mask()
            );
            Finding::fault(
                "multiplexing",
                self.about(&what),
                "correct the value, or the multiplexer's length",
            )
        })
    }

    fn keys(&self) -> Option<Finding> {
        let (lowest, highest) = self.signal.raw_limits();
        let key = self.signal.values.keys().find(|key| !(lowest..=highest).contains(key))?;
        self.is_integer().then(|| {
            let what =
                self.about(&format!("names the value {key}, but its raw values are {lowest} to {highest}"));
            Finding::warning("values", what, "give raw values in a value table, not physical ones")
        })
    }

    fn initial(&self) -> Option<Finding> {
        let initial = self.definition.initial?;
        let (lowest, _) = self.signal.raw_limits();
        // The start value of a signed signal is often given without its sign.
        let fits = (lowest as f64..=self.signal.mask() as f64).contains(&initial);
        (!fits && self.is_integer()).then(|| {
            let what = self
                .about(&format!("starts at the raw value {}, which its bits cannot hold", rounded(initial)));
            Finding::warning("initial", what, "give the start value as a raw value")
        })
    }
}

/// For each signal, the first one above it that shares a bit with it in some frame.
fn overlaps(message: &MessageDef) -> Vec<Finding> {
    let signals = &message.signals;
    if signals.len() > MAX_COMPARED_SIGNALS {
        let cause =
            format!("`{}` has more than {MAX_COMPARED_SIGNALS} signals, too many to compare", message.name);
        return vec![Finding::warning(
            "overlap",
            FileError { line: message.line, cause },
            "see to its overlaps yourself",
        )];
    }
    let mut found = Vec::new();
    for (index, definition) in signals.iter().enumerate() {
        let signal = &definition.signal;
        if let Some(other) = message.first_overlapped_by(index) {
            let what = SignalCheck { message, definition, signal }
                .about(&format!("overlaps `{}`", signals[other].signal.name));
            found.push(Finding::fault(
                "overlap",
                what,
                "correct a start bit, length or byte order, or multiplex them",
            ));
        }
    }
    found
}
