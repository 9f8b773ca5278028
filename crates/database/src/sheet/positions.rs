//! What a matrix says of each signal's place, length and byte order, in the sheet's own way of counting.

use canmill_layout::FileError;

use super::cells::Row;
use super::fields::Field;
use super::matrix::{Entry, Matrix};
use super::rows::MessageRows;
use super::words::{self, Order, half_width, is_one_of, key};

pub const MAX_MESSAGE_BYTES: u32 = canmill_frame::MAX_MESSAGE_LEN as u32;
const MAX_MESSAGE_BITS: u32 = 8 * MAX_MESSAGE_BYTES;
/// Beside a column of bytes alone, lengths up to this cannot be meant as bits.
const MAX_USUAL_BYTES: u32 = 4;
/// The words that may stand around the numbers of bytes and bits.
const POSITION_WORDS: &str = "byte bytes bit bits b d data to bis 字节 位 第";

/// One number of a byte or a bit, or a range of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub low: u32,
    /// `None` for one number.
    pub high: Option<u32>,
}

impl Span {
    fn count(self) -> Option<u32> {
        Some(self.high? - self.low + 1)
    }
}

/// The position of one signal. It has a byte, a bit or both.
#[derive(Clone, Debug)]
pub struct Position {
    pub row: u32,
    pub byte: Option<Span>,
    pub bit: Option<Span>,
    /// In bits.
    pub length: u32,
    pub order: Option<Order>,
}

/// The positions of each message's signals.
pub fn read(matrix: &Matrix, messages: &[MessageRows]) -> Result<Vec<Vec<Position>>, FileError> {
    let first_rows: Vec<&Row> =
        messages.iter().flat_map(|message| &message.signals).map(|rows| rows[0]).collect();
    let lengths_are_bytes = lengths_are_bytes(matrix, &first_rows)?;
    let of_message = |message: &MessageRows| {
        let shared_order = message.own_rows.first().map(|row| order(matrix, row)).transpose()?.flatten();
        let of_signal = |rows: &Vec<&Row>| {
            let own = position(matrix, rows[0], lengths_are_bytes)?;
            Ok(Position { order: own.order.or(shared_order), ..own })
        };
        message.signals.iter().map(of_signal).collect()
    };
    messages.iter().map(of_message).collect()
}

fn position(matrix: &Matrix, row: &Row, lengths_are_bytes: bool) -> Result<Position, FileError> {
    let span_in = |field| matrix.get(row, field)?.map(|entry| span(matrix, entry)).transpose();
    let (byte, mut bit) = match matrix.get(row, Field::Position)? {
        Some(entry) if !matrix.has(Field::StartBit) => j1939_position(matrix, entry)?,
        _ => (span_in(Field::StartByte)?, span_in(Field::StartBit)?),
    };
    if byte.is_none() && bit.is_none() {
        let column = [Field::StartBit, Field::StartByte, Field::Position]
            .into_iter()
            .find_map(|field| matrix.column(field));
        return Err(matrix.error_at(row.index, column, "this signal has no start bit"));
    }
    let stated = matrix.get(row, Field::Length)?;
    if let (None, Some(start), Some(end)) = (stated, bit, span_in(Field::EndBit)?) {
        bit = Some(Span { low: start.low.min(end.low), high: Some(start.low.max(end.low)) });
    }
    // `Byte 2-3, bit 0-7` gives the bits of each byte.
    if byte.is_some_and(|byte| byte.high.is_some()) && bit.and_then(Span::count) == Some(8) {
        bit = None;
    }
    let whole_bytes = byte.filter(|_| bit.is_none()).and_then(Span::count).map(|bytes| 8 * bytes);
    let spanned = bit.and_then(Span::count).or(whole_bytes);
    let length = match stated {
        Some(entry) => {
            let length = length(matrix, entry, lengths_are_bytes)?;
            if let Some(spanned) =
                spanned.filter(|&spanned| spanned != length && !matrix.has(Field::Position))
            {
                return Err(matrix
                    .error(entry, format!("is not the {spanned} bits that the signal's position spans")));
            }
            length
        }
        None => spanned.or_else(|| implied_length(matrix, row, byte, bit)).ok_or_else(|| {
            match matrix.column(Field::Length) {
                Some(column) => matrix.error_at(row.index, Some(column), "this signal has no length"),
                None => matrix.header.lacks(matrix.sheet, "the signals' lengths", Field::Length),
            }
        })?,
    };
    if bit.is_none() && !length.is_multiple_of(8) {
        if !matrix.has(Field::Position) {
            let cause = format!("this signal of {length} bits has a byte, but no bit at which it starts");
            return Err(matrix.error_at(
                row.index,
                matrix.column(Field::StartBit).or(matrix.column(Field::StartByte)),
                cause,
            ));
        }
        bit = Some(Span { low: 1, high: None });
    }
    Ok(Position { row: row.index, byte, bit, length, order: order(matrix, row)? })
}

/// The length that a type gives, or one number in a column whose other cells are ranges.
fn implied_length(matrix: &Matrix, row: &Row, byte: Option<Span>, bit: Option<Span>) -> Option<u32> {
    if let Some(bits) = matrix.peek(row, Field::Type).and_then(|entry| words::signal_type(entry.text)?.bits) {
        return Some(bits);
    }
    let has_ranges = |field| {
        matrix.has_entry(field, "range", |entry| span(matrix, entry).is_ok_and(|span| span.high.is_some()))
    };
    match (byte, bit) {
        _ if matrix.has(Field::Length) => None,
        (_, Some(_)) => has_ranges(Field::StartBit).then_some(1),
        (Some(_), None) => (has_ranges(Field::StartByte) || has_ranges(Field::StartBit)).then_some(8),
        (None, None) => None,
    }
}

/// Reads `7`, `Bit 7`, `0-7`, `7..0` or `2,3`.
fn span(matrix: &Matrix, entry: Entry) -> Result<Span, FileError> {
    let text = half_width(entry.text);
    let text = text.strip_suffix(".0").filter(|whole| whole.parse::<u32>().is_ok()).unwrap_or(&text);
    let between: Vec<&str> =
        text.split(|letter: char| letter.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
    if between.contains(&".") {
        let hint = "if it is a byte and a bit, both counted from 1, say --column j1939-position=HEADING";
        return Err(matrix.error(entry, format!("is not a whole number; {hint}")));
    }
    let is_plain = |part: &&str| {
        part.split(|letter: char| !letter.is_alphabetic())
            .all(|word| word.is_empty() || is_one_of(&key(word), POSITION_WORDS))
    };
    let digits = text.split(|letter: char| !letter.is_ascii_digit()).filter(|part| !part.is_empty());
    let numbers: Vec<u32> = digits.map(|part| part.parse().unwrap_or(u32::MAX)).collect();
    let is_list = between.iter().any(|part| part.contains([',', '+', '/', '&', ';']));
    let is_run = numbers.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1);
    let is_sound =
        between.iter().all(is_plain) && !text.starts_with('-') && (is_run || numbers.len() == 2 && !is_list);
    match (numbers.iter().min(), numbers.iter().max()) {
        (Some(&low), Some(&high)) if is_sound && high < MAX_MESSAGE_BITS => {
            Ok(Span { low, high: (numbers.len() > 1).then_some(high) })
        }
        _ => Err(matrix.error(entry, "is not the number of a byte or a bit in a message")),
    }
}

/// Reads `4` (a byte), `4-5` (bytes), or `4.3` (a byte and a bit), which may go on to its end.
fn j1939_position(matrix: &Matrix, entry: Entry) -> Result<(Option<Span>, Option<Span>), FileError> {
    let text = half_width(entry.text);
    let start = text.split(['-', ' ']).next().unwrap_or_default().trim_end_matches(',');
    let Some((byte, bit)) = start.split_once(['.', ',']) else {
        let first_only = Entry { text: start, ..entry };
        return Ok((Some(span(matrix, if text.contains('.') { first_only } else { entry })?), None));
    };
    match (byte.parse(), bit.parse()) {
        (Ok(byte @ 1..MAX_MESSAGE_BYTES), Ok(bit @ 1..=8)) => {
            Ok((Some(Span { low: byte, high: None }), Some(Span { low: bit, high: None })))
        }
        _ => Err(matrix.error(entry, "is not a position as J1939 writes it, such as 4.1 or 4-5")),
    }
}

fn length(matrix: &Matrix, entry: Entry, lengths_are_bytes: bool) -> Result<u32, FileError> {
    let (count, unit) = matrix.count(entry)?;
    let is_in_bytes = match key(&unit).as_str() {
        "" => lengths_are_bytes,
        "bit" | "bits" | "位" => false,
        "byte" | "bytes" | "字节" => true,
        _ => return Err(matrix.error(entry, "is not a number of bits or bytes")),
    };
    let bits = count.saturating_mul(if is_in_bytes { 8 } else { 1 });
    let is_whole_bytes = bits.is_multiple_of(8) && (8..=MAX_MESSAGE_BITS).contains(&bits);
    if !(1..=u64::BITS).contains(&bits) && !is_whole_bytes {
        return Err(matrix.error(entry, "is no signal's length, which is 1 to 64 bits or whole bytes"));
    }
    Ok(bits)
}

/// Whether lengths with no unit of their own are numbers of bytes.
fn lengths_are_bytes(matrix: &Matrix, rows: &[&Row]) -> Result<bool, FileError> {
    let Some(column) = matrix.column(Field::Length) else { return Ok(false) };
    if column.remarks.say_bytes() || column.remarks.say_bits() || key(&column.heading).contains("bit") {
        return Ok(column.remarks.say_bytes());
    }
    let bare = |row: &Row| matrix.peek(row, Field::Length)?.text.parse::<u32>().ok();
    let lengths: Vec<u32> = rows.iter().filter_map(|row| bare(row)).collect();
    let Some(&longest) = lengths.iter().max().filter(|&&longest| longest <= 8) else { return Ok(false) };
    let type_bits = |row: &Row| words::signal_type(matrix.peek(row, Field::Type)?.text)?.bits;
    let is_bytes_of_type =
        |row: &&Row| bare(row).is_some_and(|length| length > 1 && type_bits(row) == Some(8 * length));
    let has_only_bytes = !matrix.has(Field::StartBit) && !matrix.has(Field::Position);
    if has_only_bytes && longest <= MAX_USUAL_BYTES {
        matrix.warn_of_column(
            Field::Length,
            "lengths are read as bytes; --column length-in-bytes=HEADING confirms that",
        );
        return Ok(true);
    }
    if has_only_bytes && lengths.iter().any(|&length| length != 8) || rows.iter().any(is_bytes_of_type) {
        let cause =
            "these could be bits or bytes; say --column length=HEADING or --column length-in-bytes=HEADING";
        return Err(matrix.column_error(Field::Length, cause));
    }
    Ok(false)
}

fn order(matrix: &Matrix, row: &Row) -> Result<Option<Order>, FileError> {
    if let Some(entry) = matrix.get(row, Field::ByteOrder)? {
        if let Some(order) = words::order(entry.text) {
            return Ok(Some(order));
        }
        // A heading such as `Byte Order (0: Intel, 1: Motorola)` has its own codes.
        let heading = key(&entry.column.heading);
        let code = key(entry.text);
        let is_coded = |words: [&str; 2]| words.iter().any(|word| heading.contains(&format!("{code}{word}")));
        let has_codes_first = heading.find(['0', '1']) < heading.find("intel").or(heading.find("little"))
            && heading.find(['0', '1']) < heading.find("motorola").or(heading.find("big"));
        let has_codes = heading.contains(['0', '1']);
        let order = match code.as_str() {
            "0" | "1" if has_codes && has_codes_first && is_coded(["intel", "little"]) => {
                return Ok(Some(Order::Intel));
            }
            "0" | "1" if has_codes && has_codes_first && is_coded(["motorola", "big"]) => {
                return Ok(Some(Order::Motorola(None)));
            }
            "1" | "lsb" if !has_codes => Order::Intel,
            "0" | "msb" if !has_codes => Order::Motorola(None),
            _ => {
                return Err(matrix.error(
                    entry,
                    "is not Intel, Motorola, Motorola MSB, Motorola LSB or Motorola sequential",
                ));
            }
        };
        matrix.warn(
            entry,
            "is read so that 1 and LSB mean Intel, and 0 and MSB Motorola; write the names if that is wrong",
        );
        return Ok(Some(order));
    }
    for (field, means_intel) in [(Field::IsIntel, true), (Field::IsMotorola, false)] {
        let Some(entry) = matrix.get(row, field)? else { continue };
        let is_so =
            words::yes_or_no(entry.text).ok_or_else(|| matrix.error(entry, "is neither yes nor no"))?;
        return Ok(Some(if is_so == means_intel { Order::Intel } else { Order::Motorola(None) }));
    }
    Ok(None)
}
