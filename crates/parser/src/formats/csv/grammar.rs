//! Reads any row of a table.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use canmill_frame::{FD_LENGTHS, Flags, Frame, MAX_CLASSIC_LEN, MAX_DLC, MAX_FD_LEN, dlc_of, is_fd_length};

use super::cells::without_zero_decimals;
use super::header::{Field, Header, Row, Writer};
use super::hex::{self, Treatment};
use super::{Csv, times};
use crate::limits::MAX_CHANNEL_NAME;
use crate::text::words::{
    BAD_BYTE, BAD_CHANNEL, BAD_DIRECTION, BAD_LENGTH, Cause, ONLY_CHANNEL, Size, WRONG_LENGTH, after, bus,
    direction, is, is_digits, may_end_within_byte, prefixed, unpadded_byte, whole,
};
use crate::text::{CUT_OFF, Ending, Record, Remark};

const MAY_BE_DECIMAL: &str = "the ID lacks python-can's 0x, here and perhaps below; it is read as hex, which is \
    wrong if another program has made it decimal; use the original file to be sure";

/// The columns that hold one flag each, other than that of an extended ID.
const FLAGS: [(Field, Flags); 5] = [
    (Field::Remote, Flags::REMOTE),
    (Field::Error, Flags::ERROR),
    (Field::Fd, Flags::FD),
    (Field::Brs, Flags::BRS),
    (Field::Esi, Flags::ESI),
];

pub(super) fn row<'a>(
    csv: &Csv<'_>,
    header: &Header,
    line: &'a [u8],
    ending: Ending,
) -> Result<Record<'a>, Cause> {
    let row = Row::new(header, line);
    let is_used = |column: usize| column < header.width || header.byte_columns().any(|other| other == column);
    if row
        .cells
        .iter()
        .enumerate()
        .skip(header.width)
        .any(|(column, cell)| !cell.is_empty() && !is_used(column))
    {
        return Err("the row has more cells than the header");
    }
    // Some spreadsheets leave off the last line end, but none is cut off as a logger is.
    let is_resaved = csv.habits.data.are_numbers();
    let ending = if ending == Ending::Eof && is_resaved { Ending::Newline } else { ending };
    if ending == Ending::Cut && may_end_within_number(&row) {
        return Err(CUT_OFF);
    }

    let (time, time_doubt) = times::read(row.cell(Field::Time), header.writer, csv.zone)?;
    let mut record = Record { flags: flags(&row)?, ..Record::new(time, channel(&row)?) };
    let id_doubt = set_id(&mut record, &row, csv.habits.ids)?;
    let mut data_doubt = None;
    if record.flags.has(Flags::REMOTE) {
        record.set_remote(size(&row, Field::Dlc)?)?;
    } else if header.writer == Writer::Gvret {
        set_byte_cells(&mut record, &row, line, ending)?;
    } else {
        data_doubt = set_data(&mut record, &row, csv, ending)?;
    }
    let doubt = id_doubt.or(data_doubt).or(time_doubt.filter(|_| !csv.habits.has_rounded_times));
    record.remark = if time == Frame::NO_TIME { Some(Remark::NoTime) } else { doubt.map(Remark::Doubt) };
    Ok(record)
}

/// Whether the line ends in a cell that is still valid without its last characters.
fn may_end_within_number(row: &Row<'_, '_>) -> bool {
    let is_last_or_lost =
        |field| row.header.column(field).is_some_and(|column| column + 1 >= row.cells.len());
    [Field::Time, Field::Channel, Field::Id, Field::Direction].into_iter().any(is_last_or_lost)
}

/// A truth value, also in the words of a German, French, Spanish, Italian or Dutch spreadsheet.
pub(super) fn flag(cell: &[u8]) -> Result<bool, Cause> {
    const FALSE: [&str; 6] = ["0", "false", "falsch", "faux", "falso", "onwaar"];
    const TRUE: [&str; 7] = ["1", "true", "wahr", "vrai", "verdadero", "vero", "waar"];
    let cell = without_zero_decimals(cell);
    if FALSE.iter().any(|name| is(cell, name)) {
        return Ok(false);
    }
    TRUE.iter().any(|name| is(cell, name)).then_some(true).ok_or("a flag is neither true nor false")
}

fn flags(row: &Row<'_, '_>) -> Result<Flags, Cause> {
    let mut flags = match row.get(Field::Kind) {
        Some(kind) if is(kind, "remote") => Flags::REMOTE,
        Some(kind) if is(kind, "error") => Flags::ERROR,
        Some(kind) if !is(kind, "data") => return Err("the kind is not data, remote or error"),
        _ => Flags::NONE,
    };
    for (field, meaning) in FLAGS {
        flags = flags | meaning.when(row.get(field).map_or(Ok(false), flag)?);
    }
    let cell = row.cell(Field::Direction);
    let by_number = || flag(cell).ok().map(|is_sent| if is_sent { Flags::TX } else { Flags::RX });
    Ok(if cell.is_empty() {
        flags
    } else {
        flags | direction(cell).or_else(by_number).ok_or(BAD_DIRECTION)?
    })
}

fn channel<'a>(row: &Row<'a, '_>) -> Result<&'a str, Cause> {
    let Some(cell) = row.get(Field::Channel) else { return Ok(ONLY_CHANNEL) };
    let cell = without_zero_decimals(cell);
    match row.header.writer {
        Writer::Gvret | Writer::Css => bus(cell),
        Writer::PythonCan | Writer::Canmill => {
            let is_name = |name: &&str| {
                (1..=MAX_CHANNEL_NAME).contains(&name.len()) && !name.contains(char::is_control)
            };
            str::from_utf8(cell).ok().filter(is_name).ok_or(BAD_CHANNEL)
        }
    }
}

/// Returns the warning if the ID could be wrong.
fn set_id(
    record: &mut Record<'_>,
    row: &Row<'_, '_>,
    treatment: Treatment,
) -> Result<Option<&'static str>, Cause> {
    let cell = row.cell(Field::Id);
    let is_extended = flag(row.cell(Field::Extended))?;
    let (id, doubt) = match row.header.writer {
        Writer::Canmill => (prefixed(without_zero_decimals(cell), 10), None),
        Writer::PythonCan => {
            (prefixed(cell, 16), (is_digits(cell) && cell.len() > 1).then_some(MAY_BE_DECIMAL))
        }
        Writer::Gvret | Writer::Css => {
            hex::id(cell, is_extended, treatment).map(|(id, doubt)| (Some(id), doubt))?
        }
    };
    let flags = record.flags;
    record.set_id(id, is_extended)?;
    if flags.has(Flags::ERROR) {
        // Its ID is a class of error. python-can calls that extended, as it does any ID by default.
        record.flags = flags | Flags::EXTENDED.when(is_extended && row.header.writer == Writer::Canmill);
    }
    Ok(doubt)
}

/// The size in the `preferred` column, or else in the other one.
fn size(row: &Row<'_, '_>, preferred: Field) -> Result<Size, Cause> {
    let field =
        [preferred, Field::Length].into_iter().find(|&field| row.get(field).is_some()).unwrap_or(Field::Dlc);
    let number =
        whole(without_zero_decimals(row.cell(field)), 10).filter(|&number| number <= MAX_FD_LEN as u64);
    number.map(if field == Field::Dlc { Size::Dlc } else { Size::Bytes }).ok_or(BAD_LENGTH)
}

/// How many bytes the row says that it has.
pub(super) fn stated_len(row: &Row<'_, '_>) -> Result<usize, Cause> {
    Ok(match size(row, Field::Length)? {
        Size::Dlc(dlc) if dlc <= MAX_DLC.into() => {
            let len = usize::from(FD_LENGTHS[dlc as usize]);
            if row.get(Field::Fd).map(flag) == Some(Ok(false)) { len.min(MAX_CLASSIC_LEN) } else { len }
        }
        size => size.number() as usize,
    })
}

/// Reads GVRET's bytes. Its rows are filled up with zeros or with empty cells.
fn set_byte_cells(
    record: &mut Record<'_>,
    row: &Row<'_, '_>,
    line: &[u8],
    ending: Ending,
) -> Result<(), Cause> {
    if lacks_direction(row) {
        return Err("the row has no cell for the header's Dir");
    }
    let byte = |cell| unpadded_byte(after(cell, "0x").unwrap_or(without_zero_decimals(cell)), 16);
    let size = size(row, Field::Length)?;
    let len = size.number() as usize;
    record.data = row.byte_cells().take_while(|cell| !cell.is_empty()).map(byte).collect::<Result<_, _>>()?;
    if row.byte_cells().skip(record.data.len()).any(|cell| !cell.is_empty()) {
        return Err(BAD_BYTE);
    }
    if record.data.len() <= len && len > 0 && may_end_within_byte(line, 16, ending) {
        return Err(CUT_OFF);
    }
    if is_fd_length(len) {
        record.data.truncate(len);
    }
    if len > MAX_CLASSIC_LEN && record.data.len() == MAX_CLASSIC_LEN {
        return Err(
            "the row is short of its length; SavvyCAN keeps only 8 bytes of a CAN FD frame in a CSV file",
        );
    }
    record.add(Flags::FD.when(len > MAX_CLASSIC_LEN));
    record.set_size(size, ending)
}

/// Whether a row of the older form stands under the newer header. Its bus passes for a direction, and its
/// first byte for a length.
fn lacks_direction(row: &Row<'_, '_>) -> bool {
    let len = row.cell(Field::Length);
    let is_like_a_byte = len.len() == 2 && len[0] == b'0';
    is_digits(row.cell(Field::Direction)) && is_like_a_byte
}

/// Reads the bytes of one cell. Returns the warning if they could be wrong.
fn set_data(
    record: &mut Record<'_>,
    row: &Row<'_, '_>,
    csv: &Csv<'_>,
    ending: Ending,
) -> Result<Option<&'static str>, Cause> {
    let cell = row.cell(Field::Data);
    let len = stated_len(row)?;
    let is_whole_line = ending == Ending::Newline;
    let writer = row.header.writer;
    // `canmill frames` keeps the bytes of a CAN FD frame that are fewer than its DLC stands for.
    let has_loose_length = writer == Writer::Canmill && len > MAX_CLASSIC_LEN;
    let mut doubt = None;
    record.data = if writer == Writer::PythonCan {
        BASE64
            .decode(cell)
            .or(Err("the data is not base64; if a spreadsheet has changed it, use the original file"))?
    } else {
        let is_exact = !is_whole_line || (has_loose_length && !csv.habits.data.are_numbers());
        let treatment = if is_exact { Treatment::Text } else { csv.habits.data };
        let bytes;
        (bytes, doubt) = hex::payload(cell, len, treatment, csv.habits.keeps_long_numbers)?;
        bytes
    };

    let count = record.data.len();
    let dlc = size(row, Field::Dlc)?.number();
    let is_error_as_written = record.flags.has(Flags::ERROR) && count <= MAX_FD_LEN;
    let is_loose_fit = has_loose_length && count <= len && u64::from(dlc_of(count)) == dlc;
    if is_whole_line && (is_error_as_written || is_loose_fit) {
        record.dlc = if writer == Writer::Canmill { dlc.min(MAX_DLC.into()) as u8 } else { dlc_of(count) };
        record.add(Flags::FD.when(is_loose_fit));
        return Ok(doubt);
    }
    if writer == Writer::Css && row.get(Field::Length).is_some() {
        if count != len {
            return Err(WRONG_LENGTH);
        }
        // Only the DLC can say that a classic frame has a code above 8.
        let size = if count == MAX_CLASSIC_LEN { Size::Dlc(dlc) } else { Size::Bytes(len as u64) };
        record.set_size(size, ending)?;
    } else {
        record.set_size(size(row, Field::Length)?, ending)?;
    }
    Ok(doubt)
}
