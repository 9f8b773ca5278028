//! The columns that a table's rows give.

use std::collections::HashMap;

use crate::{Layout, Part, Signal, Table};

/// A signal that feeds a column: one signal in one part of one kind of row. Each field is an index.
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
        table.rows.iter().enumerate().flat_map(move |(kind, row)| {
            (0..row.parts.len()).flat_map(move |part| {
                let frame = row.parts[part].frame;
                self.signals_in(&row.parts[part]).map(move |signal| Feed { kind, part, frame, signal })
            })
        })
    }

    /// The first signal of this name in the table.
    pub fn feed(&self, table: &Table, name: &str) -> Option<Feed> {
        self.feeds(table).find(|&feed| self.signal(feed).name == name)
    }

    /// The indices of the signals that can be present in the payloads that a part takes.
    fn signals_in<'a>(&'a self, part: &'a Part) -> impl Iterator<Item = usize> + 'a {
        let frame = &self.frames[part.frame];
        (0..frame.signals.len()).filter(move |&signal| match &part.when {
            Some(taken) => !frame.conditions(signal).any(|when| when.excludes(taken)),
            None => true,
        })
    }

    /// The table's columns, in the order of their signals. An unwrapped value follows its raw signal.
    ///
    /// Signals that give one name to the same origin share a column. One name for two origins gives two
    /// columns, for which a layout file is refused.
    pub fn columns(&self, table: &Table) -> Vec<Column> {
        let mut columns: Vec<Column> = Vec::new();
        let mut index_of: HashMap<&str, usize> = HashMap::new();
        if let Some(name) = &table.kind_column {
            columns.push(Column { name: name.clone(), origin: Origin::Kind, feeds: Vec::new() });
        }
        for feed in self.feeds(table) {
            for (name, origin) in columns_of(self.signal(feed), table) {
                match index_of.get(name) {
                    Some(&index) if columns[index].origin == origin => columns[index].feeds.push(feed),
                    _ => {
                        index_of.insert(name, columns.len());
                        columns.push(Column { name: name.into(), origin, feeds: vec![feed] });
                    }
                }
            }
        }
        columns
    }
}

/// The name and the origin of each column that a signal fills in this table.
fn columns_of<'a>(signal: &'a Signal, table: &'a Table) -> impl Iterator<Item = (&'a str, Origin)> {
    let mut columns = vec![
        (signal.column.as_deref(), Origin::Value),
        (signal.label_column.as_deref(), Origin::Label),
        (signal.unit_column.as_deref(), Origin::Unit),
        (signal.bcd_column.as_deref(), Origin::Bcd),
    ];
    if let Some(clock) = table.clock.as_ref().filter(|clock| clock.signal == signal.name) {
        columns.push((Some(&clock.column), Origin::Clock));
    }
    for (index, counter) in table.counters.iter().enumerate() {
        if counter.signal == signal.name {
            columns.push((Some(&counter.column), Origin::Total(index)));
            columns.push((counter.estimated_column.as_deref(), Origin::Estimated(index)));
        }
    }
    columns.into_iter().filter_map(|(name, origin)| Some((name?, origin)))
}
