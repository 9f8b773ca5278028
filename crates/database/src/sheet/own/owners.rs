//! Which message a signal's row of our own matrix names, after a person has sorted, copied or renamed rows.

use std::collections::{HashMap, HashSet};

use canmill_layout::FileError;

use crate::sheet::cells::Row;
use crate::sheet::fields::Field;
use crate::sheet::ids::{Ids, Target};
use crate::sheet::matrix::{Entry, Matrix};

/// Is shown the rows from top to bottom.
pub struct Owners<'a> {
    matrix: &'a Matrix<'a>,
    /// The messages of each name, wherever their rows are.
    by_name: HashMap<&'a str, HashSet<Target>>,
    /// The names of messages that signals' rows have.
    named_by_signals: HashSet<&'a str>,
    /// The last row with an ID: its message, and the name in it.
    above: Option<(Target, Option<&'a str>)>,
    /// The signals so far, by message and name.
    signals: HashSet<(Target, &'a str)>,
}

impl<'a> Owners<'a> {
    pub fn new(matrix: &'a Matrix<'a>, ids: &Ids<'a>) -> Self {
        let mut by_name: HashMap<_, HashSet<_>> = HashMap::new();
        let mut named_by_signals = HashSet::new();
        for row in matrix.rows() {
            let Some(name) = matrix.peek(row, Field::MessageName) else { continue };
            if let Ok(Some((target, _))) = ids.of(row) {
                by_name.entry(name.text).or_default().insert(target);
            }
            if matrix.peek(row, Field::SignalName).is_some() {
                named_by_signals.insert(name.text);
            }
        }
        Self { matrix, by_name, named_by_signals, above: None, signals: HashSet::new() }
    }

    /// Takes note of a row that has an ID.
    pub fn pass(&mut self, target: Target, name: Option<Entry<'a>>) {
        self.above = Some((target, name.map(|name| name.text)));
    }

    /// The message of a row that has a message's `name` and no ID. `None` if no row gives it one.
    pub fn of(&mut self, row: &'a Row, name: Entry<'a>) -> Result<Option<Target>, FileError> {
        let matrix = self.matrix;
        let Some(signal) = matrix.peek(row, Field::SignalName) else { return Ok(None) };
        let Some(targets) = self.by_name.get(name.text) else { return Ok(self.renamed(name)) };
        let above = self.above.map(|(target, _)| target).filter(|target| targets.contains(target));
        let sole = targets.iter().next().copied().filter(|_| targets.len() == 1);
        let Some(target) = above.or(sole) else {
            return Err(matrix.error(name, "is the name of several messages; give this row its ID too"));
        };
        let is_new = self.signals.insert((target, signal.text));
        if !is_new && above.is_none() {
            let cause =
                "has a signal of this name already; if the row is a copy, write its new message's name";
            return Err(matrix.error(name, cause));
        }
        Ok(Some(target))
    }

    /// The message above, if no signal names it, since then it was renamed in its own row alone.
    fn renamed(&self, old_name: Entry) -> Option<Target> {
        let (target, name) = self.above?;
        if name.is_some_and(|name| self.named_by_signals.contains(name)) {
            return None;
        }
        self.matrix.warn(old_name, "is no message's name, so the signal is given to the message above");
        Some(target)
    }
}
