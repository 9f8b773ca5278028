//! The columns that a table's rows give.

use std::collections::HashMap;

use crate::{Layout, Part, Signal, Table};

/// One signal in one part of one kind of row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Feed {
    /// The kind of row.
    pub kind: usize,
    /// The part of that row.
    pub part: usize,
    /// The frame in the layout.
    pub frame: usize,
    /// The signal in that frame.
    pub signal: usize,
}

/// What a column shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Its feeds' values.
    Value,
    /// The names of its feeds' values.
    Label,
    /// Its feeds' units.
    Unit,
    /// Its feeds' values read as binary-coded decimal.
    Bcd,
    /// The name of the row's kind.
    Kind,
    /// The unwrapped clock.
    Clock,
    /// The total of the counter with this index.
    Total(usize),
    /// Whether that counter's step is an estimate.
    Estimated(usize),
}

/// A column after `timestamp` and `channel`.
#[derive(Clone, Debug)]
pub struct Column {
    /// Its name.
    pub name: String,
    /// What it shows.
    pub origin: Origin,
    /// The signals that fill it. In each row, the first one present does.
    pub feeds: Vec<Feed>,
}

impl Layout {
    /// The signal of a feed.
    pub fn signal(&self, feed: Feed) -> &Signal {
        &self.frames[feed.frame].signals[feed.signal]
    }

    /// Every signal that a row of the table can hold.
    pub fn feeds<'a>(&'a self, table: &'a Table) -> impl Iterator<Item = Feed> + 'a {
        let parts =
            table.rows.iter().enumerate().flat_map(|(kind, row)| {
                row.parts.iter().enumerate().map(move |(part, spec)| (kind, part, spec))
            });
        parts.flat_map(move |(kind, part, spec)| {
            (0..self.frames[spec.frame].signals.len())
                .filter(move |&signal| self.reaches(spec, signal))
                .map(move |signal| Feed { kind, part, frame: spec.frame, signal })
        })
    }

    /// The first signal of this name in the table.
    pub fn feed(&self, table: &Table, name: &str) -> Option<Feed> {
        self.feeds(table).find(|&feed| self.signal(feed).name == name)
    }

    fn reaches(&self, part: &Part, signal: usize) -> bool {
        let Some(only) = &part.when else { return true };
        self.frames[part.frame]
            .conditions(signal)
            .all(|when| when.selector != only.selector || when.meets(only))
    }

    /// The table's columns, in the order of their signals. An unwrapped value follows its raw signal.
    pub fn columns(&self, table: &Table) -> Vec<Column> {
        let mut columns: Vec<Column> = Vec::new();
        let mut known: HashMap<&str, usize> = HashMap::new();
        if let Some(name) = &table.kind_column {
            columns.push(Column { name: name.clone(), origin: Origin::Kind, feeds: Vec::new() });
        }
        for feed in self.feeds(table) {
            let signal = self.signal(feed);
            let mut names = vec![
                (signal.column.as_ref(), Origin::Value),
                (signal.label_column.as_ref(), Origin::Label),
                (signal.unit_column.as_ref(), Origin::Unit),
                (signal.bcd_column.as_ref(), Origin::Bcd),
            ];
            let clock = table.clock.iter().filter(|clock| clock.signal == signal.name);
            names.extend(clock.map(|clock| (Some(&clock.column), Origin::Clock)));
            for (i, counter) in table.counters.iter().enumerate().filter(|(_, c)| c.signal == signal.name) {
                names.push((Some(&counter.column), Origin::Total(i)));
                names.push((counter.estimated_column.as_ref(), Origin::Estimated(i)));
            }
            for (name, origin) in names {
                let Some(name) = name else { continue };
                match known.get(name.as_str()) {
                    Some(&at) if columns[at].origin == origin => columns[at].feeds.push(feed),
                    _ => {
                        known.insert(name, columns.len());
                        columns.push(Column { name: name.clone(), origin, feeds: vec![feed] });
                    }
                }
            }
        }
        columns
    }
}
