//! Which rows of a matrix belong to which message and signal.

use std::collections::HashMap;

use canmill_layout::FileError;

use super::cells::Row;
use super::fields::Field;
use super::ids::{Ids, Target};
use super::matrix::{Entry, Matrix};
use super::own::Owners;
use super::row_kinds::{
    check_width, continues, has_position, is_repeated_header, is_unplaced, warn_of_withheld_id,
};
use crate::ReadOptions;

/// The rows of one message.
pub struct MessageRows<'a> {
    pub target: Target,
    /// Its row in a separate list of messages.
    pub listed: Option<&'a Row>,
    /// All of them in the matrix, with those of its signals.
    pub rows: Vec<&'a Row>,
    /// Those that are of no signal.
    pub own_rows: Vec<&'a Row>,
    /// The rows of each signal. Those after its first only name further values.
    pub signals: Vec<Vec<&'a Row>>,
}

/// The message that a row without one of its own belongs to.
#[derive(Clone, Copy)]
enum Current {
    None,
    /// An index into `Sorter::messages`.
    Message(usize),
    /// One that is struck out, or is on another bus.
    Skipped,
}

struct Sorter<'a> {
    matrix: &'a Matrix<'a>,
    messages: Vec<MessageRows<'a>>,
    by_target: HashMap<Target, usize>,
    by_name: HashMap<&'a str, usize>,
    /// In our own matrix, this takes the place of `by_name`.
    owners: Option<Owners<'a>>,
    current: Current,
    /// The last signal of the current message takes further rows of values.
    is_in_signal: bool,
}

/// The messages of a matrix, in the order of their first rows.
pub fn sort<'a>(
    matrix: &'a Matrix<'a>,
    ids: &Ids<'a>,
    list: Option<&'a Matrix<'a>>,
    bus: Option<&str>,
) -> Result<Vec<MessageRows<'a>>, FileError> {
    let mut sorter = Sorter {
        matrix,
        messages: Vec::new(),
        by_target: HashMap::new(),
        by_name: HashMap::new(),
        owners: matrix.is_own.then(|| Owners::new(matrix, ids)),
        current: Current::None,
        is_in_signal: false,
    };
    if let Some(list) = list {
        sorter.add_list(list)?;
    }
    let mut is_on_bus = true;
    for row in matrix.rows() {
        check_width(matrix, row)?;
        if is_repeated_header(matrix, row)? || matrix.is_own && matrix.peek(row, Field::Entry).is_some() {
            continue;
        }
        if let (Some(bus), Some(entry)) = (bus, matrix.peek(row, Field::Bus)) {
            is_on_bus = buses_in(entry).any(|own| own == bus);
        }
        if is_on_bus {
            sorter.add(row, ids)?;
        } else {
            sorter.current = Current::Skipped;
        }
    }
    Ok(sorter.messages)
}

/// The bus to read from a matrix that has a column of them.
pub fn pick_bus<'a>(matrix: &'a Matrix, options: &ReadOptions) -> Result<Option<&'a str>, FileError> {
    let heading = matrix.column(Field::Bus).map(|column| column.heading.as_str());
    let mut buses: Vec<&str> =
        matrix.entries(Field::Bus).flat_map(buses_in).filter(|&bus| Some(bus) != heading).collect();
    buses.sort_unstable();
    buses.dedup();
    if buses.is_empty() { Ok(None) } else { Ok(Some(buses[options.pick_bus(&buses)?])) }
}

fn buses_in(entry: Entry<'_>) -> impl Iterator<Item = &str> {
    entry.text.split([',', ';', '\n']).map(str::trim).filter(|bus| !bus.is_empty())
}

impl<'a> Sorter<'a> {
    fn add_list(&mut self, list: &'a Matrix<'a>) -> Result<(), FileError> {
        let ids = Ids::new(list);
        for row in list.rows().filter(|row| row.cells.len() > 1 && !list.is_struck_out(row, Field::Id)) {
            let Some((target, entry)) = ids.of(row)? else { continue };
            let index = self.message_with(target);
            if self.messages[index].listed.replace(row).is_some() {
                return Err(list.error(entry, "is the ID of an earlier row too"));
            }
            if let Some(name) = list.peek(row, Field::MessageName)
                && self.by_name.insert(name.text, index).is_some()
            {
                return Err(list.error(name, "is the name in an earlier row too"));
            }
        }
        Ok(())
    }

    fn message_with(&mut self, target: Target) -> usize {
        *self.by_target.entry(target).or_insert_with(|| {
            let rows = MessageRows {
                target,
                listed: None,
                rows: Vec::new(),
                own_rows: Vec::new(),
                signals: Vec::new(),
            };
            self.messages.push(rows);
            self.messages.len() - 1
        })
    }

    fn add(&mut self, row: &'a Row, ids: &Ids<'a>) -> Result<(), FileError> {
        let matrix = self.matrix;
        if [Field::Id, Field::Pgn, Field::MessageName].iter().any(|&field| matrix.is_struck_out(row, field)) {
            matrix.warn_of_row(row.index, "this is struck out, and is passed over");
            // A signal's row that is struck out from end to end says nothing against its message.
            let is_of_current =
                self.current_message().and_then(|message| message.rows.first()).is_some_and(|first| {
                    let id = |row: &'a Row| row.cell(matrix.column(Field::Id)?.index).map(|cell| &cell.text);
                    id(first).is_some() && id(first) == id(row)
                });
            if !is_of_current {
                self.current = Current::Skipped;
            }
            self.is_in_signal = false;
            return Ok(());
        }
        if let Some(message) = self.message_of(row, ids)? {
            self.is_in_signal &= matches!((self.current, message), (Current::Message(old), Current::Message(new)) if old == new);
            self.current = message;
        }
        match self.current {
            Current::Message(index) => self.add_to(index, row),
            Current::None if has_position(matrix, row) => {
                let column = matrix
                    .column(Field::Id)
                    .or(matrix.column(Field::Pgn))
                    .or(matrix.column(Field::MessageName));
                Err(matrix.error_at(
                    row.index,
                    column,
                    "this signal has no ID in its row, nor a message above it",
                ))
            }
            Current::Skipped if matrix.peek(row, Field::SignalName).is_some() && !matrix.has(Field::Bus) => {
                matrix.warn_of_row(row.index, "this signal is passed over, since its message is struck out");
                Ok(())
            }
            Current::None | Current::Skipped => Ok(()),
        }
    }

    fn current_message(&self) -> Option<&MessageRows<'a>> {
        match self.current {
            Current::Message(index) => Some(&self.messages[index]),
            Current::None | Current::Skipped => None,
        }
    }

    /// The message that a row names, if it names any.
    fn message_of(&mut self, row: &'a Row, ids: &Ids<'a>) -> Result<Option<Current>, FileError> {
        let matrix = self.matrix;
        let name = matrix.get(row, Field::MessageName)?;
        // A row with no bits and no length is a title or a footnote. It may also be a faulty message, so it
        // ends the last one.
        let is_title = !has_position(matrix, row) && matrix.peek(row, Field::MessageLength).is_none();
        let title = |entry| {
            matrix.leave_out(entry, "is taken for a remark");
            Ok(Some(Current::None))
        };
        let id = match (ids.of(row), matrix.peek(row, Field::Id).or(matrix.peek(row, Field::Pgn))) {
            (Err(_), Some(entry)) if is_title && !entry.text.starts_with("0x") => return title(entry),
            (id, _) => id?,
        };
        if let Some((target, _)) = id {
            let index = self.message_with(self.as_current(target, row));
            if let Some(owners) = &mut self.owners {
                owners.pass(target, name);
            } else if let Some(name) = name {
                self.by_name.insert(name.text, index);
            }
            return Ok(Some(Current::Message(index)));
        }
        let Some(name) = name else {
            warn_of_withheld_id(matrix, row);
            return Ok(None);
        };
        if let Some(owners) = &mut self.owners
            && let Some(target) = owners.of(row, name)?
        {
            return Ok(Some(Current::Message(self.message_with(target))));
        }
        match self.by_name.get(name.text) {
            Some(&index) => Ok(Some(Current::Message(index))),
            None if is_title => title(name),
            None => Err(matrix.error(name, "is a message with no ID")),
        }
    }

    /// A row may repeat a message's ID without the cells that make it extended, or that give its sender.
    fn as_current(&self, target: Target, row: &'a Row) -> Target {
        let matrix = self.matrix;
        let Some(message) = self.current_message().filter(|_| !matrix.is_own) else { return target };
        let text = |row, field| matrix.peek(row, field).map(|entry| entry.text);
        let parts = [
            Field::Id,
            Field::Pgn,
            Field::MessageName,
            Field::FrameFormat,
            Field::MessageType,
            Field::IsExtended,
            Field::Priority,
            Field::SourceAddress,
        ];
        let agrees = |first: &&'a Row| {
            parts.iter().all(|&field| text(row, field).is_none_or(|own| Some(own) == text(first, field)))
        };
        if message.rows.first().is_some_and(agrees) { message.target } else { target }
    }

    fn add_to(&mut self, index: usize, row: &'a Row) -> Result<(), FileError> {
        let matrix = self.matrix;
        let message = &mut self.messages[index];
        let is_first = message.rows.is_empty();
        message.rows.push(row);
        let was_in_signal = std::mem::replace(&mut self.is_in_signal, false);
        if matrix.is_struck_out(row, Field::SignalName) {
            matrix.warn_of_row(row.index, "this is struck out, and is passed over");
            return Ok(());
        }
        let name = matrix.get(row, Field::SignalName)?;
        if let Some(last) = message.signals.last_mut().filter(|_| was_in_signal)
            && continues(matrix, last[0], row)?
        {
            last.push(row);
            self.is_in_signal = true;
            return Ok(());
        }
        let is_placed = has_position(matrix, row);
        match name {
            None if is_placed && matrix.is_own => {
                return Err(matrix.error_at(
                    row.index,
                    matrix.column(Field::SignalName),
                    "this signal has no name",
                ));
            }
            None if is_placed => {
                matrix.warn_of_row(row.index, "these bits have no signal's name, and are passed over")
            }
            None => message.own_rows.push(row),
            // One column has the names of both.
            Some(_) if is_first && !is_placed && !matrix.has(Field::MessageName) => {
                message.own_rows.push(row)
            }
            Some(name) if is_unplaced(matrix, row) => {
                matrix.warn(name, "has no fixed place or length, and is passed over")
            }
            Some(_) => {
                message.signals.push(vec![row]);
                self.is_in_signal = true;
            }
        }
        Ok(())
    }
}
