//! What an export warns of, in one message for each kind.

use canmill_catalog::some_of;
use canmill_export::mf4::TimeFindings;

use crate::wording::count;

/// The lists hold the names of tables or of signals.
#[derive(Default)]
pub struct Warnings {
    untimed_rows: u64,
    untimed: Vec<String>,
    sorted: Vec<String>,
    rounded: Vec<String>,
    pub guessed_value_tables: Vec<String>,
    pub unused_value_tables: Vec<String>,
}

impl Warnings {
    pub fn note_times(&mut self, table: String, findings: &TimeFindings) {
        self.untimed_rows += findings.untimed;
        self.untimed.extend((findings.untimed > 0).then(|| table.clone()));
        self.sorted.extend(findings.were_sorted.then(|| table.clone()));
        self.rounded.extend(findings.were_rounded.then_some(table));
    }

    /// `signals` is how many were written.
    pub fn into_messages(self, signals: u64) -> Vec<String> {
        const OLD_FOLDER: &str =
            "an earlier release wrote this folder, which does not say if a signal is scaled";
        const REMEDY: &str = "decode the log again to be sure";
        let untimed = format!("left out {} with no timestamp", count(self.untimed_rows, "row"));
        let guessed = format!("the value table is applied as if unscaled, since {OLD_FOLDER}; {REMEDY}");
        let unused = format!("the value table is only in the comment, since {OLD_FOLDER}; {REMEDY}");
        let kinds = [
            (self.untimed, untimed.as_str()),
            (
                self.sorted,
                "the log's time steps back, so the rows were put in time order; if the clock was set back, \
                 samples from before and after that alternate",
            ),
            (self.rounded, "times are over 97 days from the start, and are rounded by up to a microsecond"),
            (self.guessed_value_tables, guessed.as_str()),
            (self.unused_value_tables, unused.as_str()),
        ];
        let found = kinds.into_iter().filter(|(names, _)| !names.is_empty());
        let mut messages: Vec<_> =
            found.map(|(names, what)| format!("{}: {what}", some_of(&names))).collect();
        if signals == 0 {
            messages.push("the file holds no signals".into());
        }
        messages
    }
}
