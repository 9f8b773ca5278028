//! What the head of a table says about all of its rows: whether a spreadsheet has saved it, and with what harm.

use super::cells::{Scientific, without_zero_decimals};
use super::grammar::{flag, stated_len};
use super::header::{Field, Header, Row, Writer};
use super::hex::{FULL_ID_DIGITS, Treatment, excess_digits, is_flat_standard_id};
use super::times;
use crate::text::head_lines;
use crate::text::words::is_digits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CsvHabits {
    pub ids: Treatment,
    pub data: Treatment,
    /// Some data of more than 15 decimal digits is not rounded.
    pub keeps_long_numbers: bool,
    pub has_rounded_times: bool,
}

/// How many cells of a column speak for each treatment.
#[derive(Default)]
struct Evidence {
    intact: usize,
    /// Those that are shorter than they were written, unless the writer `is_unpadded`.
    short: usize,
    exponents: usize,
    flat: usize,
    /// A cell with letters is short too, which no spreadsheet does.
    is_unpadded: bool,
}

impl Evidence {
    /// Counts a cell that was written with this many digits, if that is known.
    fn see(&mut self, cell: &[u8], width: Option<usize>) {
        let cell = without_zero_decimals(cell);
        if Scientific::read(cell).is_some() {
            self.exponents += 1;
        } else if !is_digits(cell) {
            self.intact += usize::from(looks_like_exponent(cell));
            let is_hex = !cell.is_empty() && cell.iter().all(u8::is_ascii_hexdigit);
            self.is_unpadded |= is_hex && width.is_some_and(|width| cell.len() < width);
        } else if cell.len() > 1 && cell[0] == b'0' {
            self.intact += 1;
        } else if let Some(width) = width {
            self.short += usize::from(cell.len() < width);
            self.flat += usize::from(cell.len() > width && cell.ends_with(b"00"));
        }
    }

    fn treatment(&self) -> Option<Treatment> {
        let short = if self.is_unpadded { 0 } else { self.short };
        if short + self.exponents + self.flat > self.intact {
            Some(if self.flat > 0 { Treatment::FlatNumbers } else { Treatment::Numbers })
        } else {
            (self.intact > 0).then_some(Treatment::Text)
        }
    }
}

impl CsvHabits {
    pub fn of(head: &[u8]) -> Self {
        // The last line may be cut, by the end of the head or of the file.
        let whole_lines = &head[..memchr::memrchr2(b'\n', b'\r', head).unwrap_or(0)];
        let mut lines = head_lines(whole_lines);
        let header = lines.find_map(|line| Header::read(&line));
        let lines: Vec<_> = lines.take_while(|line| Header::read(line).is_none()).collect();
        let rows = header.iter().flat_map(|header| lines.iter().map(|line| Row::new(header, line)));
        let rows: Vec<_> = rows.filter(|row| flag(row.cell(Field::Extended)).is_ok()).collect();

        let mut ids = Evidence::default();
        let mut data = Evidence::default();
        let mut keeps_long_numbers = false;
        for row in &rows {
            see_id(row, &mut ids);
            match row.header.writer {
                Writer::Gvret => row.byte_cells().for_each(|cell| data.see(cell, Some(2))),
                Writer::PythonCan => {}
                Writer::Css | Writer::Canmill => {
                    let cell = row.cell(Field::Data);
                    data.see(cell, stated_len(row).ok().filter(|&len| len <= 8).map(|len| 2 * len));
                    keeps_long_numbers |=
                        is_digits(cell) && excess_digits(cell).iter().any(|&digit| digit != b'0');
                }
            }
        }
        let ids = ids.treatment();
        let data = data.treatment();
        let is_harmed = [ids, data].into_iter().flatten().any(Treatment::are_numbers);
        let is_resaved = is_harmed || rows.first().is_some_and(is_restyled);
        let unknown = if is_resaved { Treatment::Suspect } else { Treatment::Unknown };
        // What multiplies out one column's exponents does so in the other too.
        let is_flat = [ids, data].contains(&Some(Treatment::FlatNumbers));
        let settle = |treatment: Option<Treatment>| match treatment {
            Some(Treatment::Numbers) if is_flat => Treatment::FlatNumbers,
            _ => treatment.unwrap_or(unknown),
        };
        Self {
            ids: settle(ids.or(data)),
            data: settle(data),
            keeps_long_numbers,
            has_rounded_times: times::are_rounded(&rows, is_resaved),
        }
    }
}

fn see_id(row: &Row<'_, '_>, evidence: &mut Evidence) {
    let cell = without_zero_decimals(row.cell(Field::Id));
    let writer = row.header.writer;
    let is_standard = flag(row.cell(Field::Extended)) == Ok(false);
    if matches!(writer, Writer::Canmill | Writer::PythonCan) {
        // Their IDs are decimal, or start with `0x`.
    } else if is_standard && cell.len() != FULL_ID_DIGITS && is_flat_standard_id(cell) {
        evidence.flat += 1;
    } else {
        evidence.see(cell, (writer == Writer::Gvret).then_some(FULL_ID_DIGITS));
    }
}

/// Whether a row has another delimiter than its writer's, or a spreadsheet's `TRUE` and `FALSE`.
fn is_restyled(row: &Row<'_, '_>) -> bool {
    let usual_delimiter = if row.header.writer == Writer::Css { b';' } else { b',' };
    let is_upper_case = row.cell(Field::Extended).first().is_some_and(u8::is_ascii_uppercase);
    row.header.delimiter != usual_delimiter || is_upper_case
}

/// Like `7E8`, which a spreadsheet would have changed.
fn looks_like_exponent(cell: &[u8]) -> bool {
    let letter = cell.iter().position(|byte| matches!(byte, b'e' | b'E'));
    letter.is_some_and(|at| is_digits(&cell[..at]) && is_digits(&cell[at + 1..]) && cell[at + 1..].len() <= 2)
}
