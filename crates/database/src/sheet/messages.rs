//! From the rows of a matrix to its messages and nodes.

use std::collections::BTreeSet;

use canmill_frame::{FD_LENGTHS, MAX_CLASSIC_LEN, MAX_FD_LEN, is_fd_length};
use canmill_layout::{
    AttributeDef, AttributeKind, AttributeOwner, AttributeValue, CanId, Database, FileError, MessageDef,
    Transport,
};

use super::cells::Row;
use super::fields::Field;
use super::ids::{self, Ids, Target};
use super::matrix::{Entry, Matrix};
use super::nodes::{add_nodes, node_names};
use super::positions::{self, MAX_MESSAGE_BYTES};
use super::rows::{self, MessageRows};
use super::unplaced::Unplaced;
use super::words::{is_one_of, key};
use super::{multiplexing, own, signals, start_bits};
use crate::ReadOptions;

/// Columns that DBC files have as attributes of messages.
const MESSAGE_ATTRIBUTES: [(Field, &str); 4] = [
    (Field::SendType, "GenMsgSendType"),
    (Field::FastCycle, "GenMsgCycleTimeFast"),
    (Field::Repetitions, "GenMsgNrOfRepetition"),
    (Field::Delay, "GenMsgDelayTime"),
];
/// Fills a database from a matrix, and from the `list` of its messages if that is a sheet of its own.
pub fn read<'a>(
    matrix: &'a Matrix<'a>,
    list: Option<&'a Matrix<'a>>,
    options: &ReadOptions,
    database: &mut Database,
) -> Result<(), FileError> {
    let bus = rows::pick_bus(matrix, options)?;
    let ids = Ids::new(matrix);
    let sorted = rows::sort(matrix, &ids, list, bus)?;
    let written = positions::read(matrix, &sorted)?;
    let mut unplaced = Vec::new();
    for (rows, positions) in sorted.iter().zip(written) {
        let cells = MessageCells { matrix, list, rows };
        let mut message = cells.message(&ids)?;
        for (signal_rows, position) in rows.signals.iter().zip(&positions) {
            message.signals.push(signals::read(matrix, signal_rows, position.length)?);
        }
        multiplexing::link(matrix, &rows.signals, &mut message.signals)?;
        if let Some(row) = rows.own_rows.first().filter(|_| matrix.is_own) {
            own::read_message_extras(matrix, row, &mut message)?;
        }
        let is_in_frame = rows.target != Target::Independent;
        unplaced.push(Unplaced { length: cells.length()?, is_in_frame, message, positions });
    }
    expand_length_codes(list.unwrap_or(matrix), &mut unplaced);
    start_bits::place(matrix, &mut unplaced)?;
    for Unplaced { mut message, length, is_in_frame, .. } in unplaced {
        if !is_in_frame {
            message.signals.iter_mut().for_each(|own| own.signal.when = None);
            database.independent_signals = message.signals;
            continue;
        }
        let needed = message.signals.iter().map(|own| own.signal.end()).fold(MAX_CLASSIC_LEN, usize::max);
        let frame =
            FD_LENGTHS.into_iter().map(usize::from).find(|&length| length >= needed && !message.is_j1939);
        message.length = length.or(frame).unwrap_or(needed);
        let needs_fd = message.length > MAX_CLASSIC_LEN && is_fd_length(message.length) && !message.is_j1939;
        message.is_fd |= needs_fd && message.transport.is_none() && !matrix.is_own;
        database.messages.push(message);
    }
    if !matrix.is_own {
        database.name = bus.unwrap_or_default().to_owned();
        add_nodes(matrix, database);
        define_send_types(database);
        if matrix.has(Field::FactorAndUnit) && !matrix.has(Field::Offset) {
            matrix.warn_of_sheet(
                "no column has offsets, as in canmatrix's sheets, so each is 0 unless its range says otherwise",
            );
        }
        if !matrix.has(Field::Type) && !matrix.has(Field::IsSigned) {
            matrix.warn_of_sheet(
                "no column says which signals are signed, so each is read as unsigned unless its minimum says \
                 otherwise; add a column `Type`, or name it with --column type=HEADING",
            );
        }
    }
    Ok(())
}

/// The cells of one message, which may stand in any of its rows.
struct MessageCells<'a> {
    matrix: &'a Matrix<'a>,
    list: Option<&'a Matrix<'a>>,
    rows: &'a MessageRows<'a>,
}

impl<'a> MessageCells<'a> {
    fn all_rows(&self) -> impl Iterator<Item = (&'a Matrix<'a>, &'a Row)> {
        self.list
            .zip(self.rows.listed)
            .into_iter()
            .chain(self.rows.rows.iter().map(|&row| (self.matrix, row)))
    }

    /// Those that can say what a field is. In our own matrix, a name with no ID only refers to its message.
    fn rows_for(&self, field: Field) -> impl Iterator<Item = (&'a Matrix<'a>, &'a Row)> {
        let needs_id = self.matrix.is_own && field == Field::MessageName;
        self.all_rows().filter(move |(matrix, row)| !needs_id || matrix.peek(row, Field::Id).is_some())
    }

    fn first(&self, field: Field) -> Option<(&'a Matrix<'a>, Entry<'a>)> {
        self.rows_for(field).find_map(|(matrix, row)| Some((matrix, matrix.peek(row, field)?)))
    }

    /// The cell that all rows agree on, unless they leave it empty.
    fn agreed(&self, field: Field) -> Result<Option<(&'a Matrix<'a>, Entry<'a>)>, FileError> {
        let first = self.first(field);
        for (matrix, row) in self.rows_for(field) {
            if let (Some(entry), Some((_, first))) = (matrix.get(row, field)?, first)
                && key(entry.text) != key(first.text)
            {
                let cause =
                    format!("differs from `{}` in row {}, which has the same ID", first.text, first.row + 1);
                return Err(matrix.error(entry, cause));
            }
        }
        Ok(first)
    }

    /// The first text of a field in the rows that are of no signal.
    fn own_prose(&self, field: Field) -> Option<String> {
        let rows = self
            .list
            .zip(self.rows.listed)
            .into_iter()
            .chain(self.rows.own_rows.iter().take(1).map(|&row| (self.matrix, row)));
        rows.map(|(matrix, row)| matrix.prose(row, field)).find(|text| !text.is_empty())
    }

    fn prose(&self, field: Field) -> Option<String> {
        self.rows_for(field)
            .find(|(matrix, row)| matrix.peek(row, field).is_some())
            .map(|(matrix, row)| matrix.prose(row, field))
    }

    /// The message without its length and its signals.
    fn message(&self, ids: &Ids) -> Result<MessageDef, FileError> {
        let id = match self.rows.target {
            Target::Message(id) => id,
            Target::Independent => CanId::on_wire(0, false),
        };
        self.agreed(Field::MessageName)?;
        let name = self.prose(Field::MessageName).or_else(|| self.own_prose(Field::SignalName));
        let mut message =
            MessageDef::new(name.unwrap_or_else(|| format!("Message_{:X}", id.number())), id, 0);
        message.line = self.all_rows().next().map(|(_, row)| row.index as usize + 1);
        message.comment =
            self.prose(Field::MessageComment).or_else(|| self.own_prose(Field::Comment)).unwrap_or_default();
        for (matrix, row) in self.all_rows() {
            let format = ids::frame_format(matrix, row)?;
            message.is_fd |= format.is_fd;
            message.is_j1939 |= format.is_j1939;
            for sender in node_names(matrix, row, Field::Senders, |role| role.sends)? {
                if !message.senders.contains(&sender) {
                    message.senders.push(sender);
                }
            }
        }
        if let Some((matrix, entry)) = self.first(Field::Pgn).filter(|_| id.is_extended()) {
            // A sheet may count a destination address as a part of the PGN.
            let is_of_id = ids.pgn(entry).is_some_and(|pgn| id.with_pgn(pgn).pgn() == id.pgn());
            message.is_j1939 |= is_of_id;
            if !is_of_id {
                matrix.warn(entry, "is not the PGN of this row's ID; the ID counts");
            }
        }
        if let Some((matrix, entry)) = self.first(Field::Transport) {
            message.transport = Some(
                transport(entry.text)
                    .ok_or_else(|| matrix.error(entry, "is neither ISO-TP nor Fast packet"))?,
            );
        }
        message.cycle_ms = self.first(Field::Cycle).and_then(|(matrix, entry)| cycle_ms(matrix, entry));
        for (field, name) in MESSAGE_ATTRIBUTES {
            let Some((matrix, entry)) = self.first(field) else { continue };
            match matrix.number(entry) {
                _ if field == Field::SendType => {
                    message.attributes.insert(name.into(), AttributeValue::Text(entry.text.into()))
                }
                Ok(number) => message.attributes.insert(name.into(), AttributeValue::Number(number)),
                Err(_) => {
                    matrix.leave_out(entry, "is not a number, and is left out");
                    continue;
                }
            };
        }
        Ok(message)
    }

    /// The number of bytes, if it is stated.
    fn length(&self) -> Result<Option<usize>, FileError> {
        let Some((matrix, entry)) = self.agreed(Field::MessageLength)? else { return Ok(None) };
        if key(entry.text).starts_with("var") {
            return Ok(None);
        }
        let (count, unit) = matrix.count(entry)?;
        let is_in_bits = entry.column.remarks.say_bits() || key(&unit).starts_with("bit");
        let bytes = if is_in_bits { count.div_ceil(8) } else { count };
        if bytes > MAX_MESSAGE_BYTES {
            return Err(matrix.error(entry, format!("is above the limit of {MAX_MESSAGE_BYTES} bytes")));
        }
        Ok(Some(bytes as usize))
    }
}

pub fn transport(text: &str) -> Option<Transport> {
    let key = key(text);
    if is_one_of(&key, "isotp iso157652") {
        return Some(Transport::IsoTp);
    }
    is_one_of(&key, "fastpacket nmeatp").then_some(Transport::FastPacket)
}

/// `None` for words such as "on event".
fn cycle_ms(matrix: &Matrix, entry: Entry) -> Option<u32> {
    let remarks = &entry.column.remarks;
    let milliseconds = matrix.quantity(entry).ok().and_then(|(number, unit)| match key(&unit).as_str() {
        "hz" => Some(1000.0 / number),
        "s" | "sec" => Some(1000.0 * number),
        "" if remarks.is("hz") => Some(1000.0 / number),
        "" if remarks.is("s sec") => Some(1000.0 * number),
        "" if !remarks.is("ms inms") && key(&entry.column.heading).contains("frequency") => None,
        "" | "ms" | "msec" | "毫秒" => Some(number),
        _ => None,
    });
    let cycle =
        milliseconds.filter(|ms| (0.0..=f64::from(u32::MAX)).contains(ms)).map(|ms| ms.round() as u32);
    if cycle.is_none() {
        matrix.leave_out(entry, "is not one time in ms, and is left out");
    }
    cycle.filter(|&cycle| cycle > 0 || matrix.is_own)
}

/// A DLC of 9 to 15 is CAN FD's code for 12 to 64 bytes, though many sheets call the number of bytes so too.
fn expand_length_codes(matrix: &Matrix, messages: &mut [Unplaced]) {
    let is_dlc =
        matrix.column(Field::MessageLength).is_some_and(|column| key(&column.heading).contains("dlc"));
    let lengths = || messages.iter().filter(|own| !own.message.is_j1939).filter_map(|own| own.length);
    let are_codes =
        lengths().all(|length| length < FD_LENGTHS.len()) && lengths().any(|length| !is_fd_length(length));
    if !is_dlc || !are_codes {
        return;
    }
    matrix.warn_of_column(
        Field::MessageLength,
        &format!("9 to 15 are read as CAN FD's codes for 12 to {MAX_FD_LEN} bytes"),
    );
    for own in messages.iter_mut().filter(|own| !own.message.is_j1939) {
        own.length = own.length.map(|code| FD_LENGTHS[code].into());
    }
}

/// Vector's tools expect send types to be enumerations.
fn define_send_types(database: &mut Database) {
    let signals = database.messages.iter().flat_map(|message| &message.signals);
    let of_messages = database.messages.iter().map(|message| &message.attributes).collect::<Vec<_>>();
    let of_signals = signals.map(|signal| &signal.attributes).collect();
    for (name, owner, all) in [
        ("GenMsgSendType", AttributeOwner::Message, of_messages),
        (signals::SEND_TYPE, AttributeOwner::Signal, of_signals),
    ] {
        let used: BTreeSet<String> =
            all.iter().filter_map(|attributes| attributes.get(name)).map(ToString::to_string).collect();
        if used.is_empty() {
            continue;
        }
        let unset = if owner == AttributeOwner::Message { "NoMsgSendType" } else { "NoSigSendType" };
        let names = used.into_iter().filter(|used| used != unset).chain([unset.to_owned()]).collect();
        let default = Some(AttributeValue::Text(unset.into()));
        database.attribute_definitions.push(AttributeDef {
            name: name.into(),
            owner,
            kind: AttributeKind::Enum(names),
            default,
        });
    }
}
