//! Finding the header of a matrix: one row of headings, or two, below any titles.

use std::collections::BTreeSet;

use canmill_layout::FileError;

use super::cells::{Cell, Row, Sheet, column_letters};
use super::fields::{Field, OPTION_NAMES};
use super::headings::{self, Certainty, Meaning, Remarks};
use super::own;
use super::words::{is_one_of, key};
use crate::ReadOptions;

/// The filled rows in which a header is looked for.
const MAX_TITLE_ROWS: usize = 100;
/// A row with fewer understood headings is not even a faulty header.
const MIN_UNDERSTOOD: usize = 2;
/// What a second header row has below a heading.
const UNIT_WORDS: &str = "hex dec dez ms bit bits byte bytes phys raw";

pub const POSITION_FIELDS: [Field; 3] = [Field::StartBit, Field::StartByte, Field::Position];

/// One `--column`.
pub struct GivenColumn {
    field: Field,
    remark: &'static str,
    /// A heading, or the letters of a column.
    heading: String,
}

impl GivenColumn {
    pub fn all(options: &ReadOptions) -> Result<Vec<Self>, FileError> {
        let known =
            || OPTION_NAMES.iter().map(|&(name, field)| (name.split_once(':').unwrap_or((name, "")), field));
        let parse = |(meaning, heading): &(String, String)| {
            let Some(((_, remark), field)) = known().find(|((name, _), _)| key(name) == key(meaning)) else {
                let names = known().map(|((name, _), _)| name).collect::<Vec<_>>().join(", ");
                return Err(FileError::whole(format!("--column knows no `{meaning}`; it takes {names}")));
            };
            Ok(Self { field, remark, heading: heading.trim().to_owned() })
        };
        options.columns.iter().map(parse).collect()
    }

    /// The place among `columns` of the one that is meant.
    fn find(&self, columns: &[Column]) -> Option<usize> {
        let wanted = key(&self.heading);
        let is_wanted = |text: &str| text == self.heading || !wanted.is_empty() && key(text) == wanted;
        let is_heading = |column: &Column| !starts_with_digit(&column.heading);
        (columns.iter().position(|column| is_wanted(&column.heading)))
            .or_else(|| columns.iter().position(|column| column.heading.lines().any(is_wanted)))
            .or_else(|| {
                columns
                    .iter()
                    .position(|column| column_letters(column.index) == self.heading && is_heading(column))
            })
    }
}

/// A column that has a heading.
#[derive(Clone, Debug)]
pub struct Column {
    pub index: u32,
    pub heading: String,
    /// `None` while it is not understood.
    pub field: Option<Field>,
    pub certainty: Certainty,
    pub remarks: Remarks,
}

impl Column {
    fn new(index: u32, heading: &str, meaning: Option<Meaning>) -> Self {
        let heading = heading.trim().to_owned();
        match meaning {
            Some(Meaning { field, certainty, remarks }) => {
                Self { index, heading, field: Some(field), certainty, remarks }
            }
            None => {
                Self { index, heading, field: None, certainty: Certainty::Vague, remarks: Remarks::default() }
            }
        }
    }

    /// Its letters and the first line of its heading.
    pub fn label(&self) -> String {
        let first_line = self.heading.lines().next().unwrap_or_default();
        format!("{} ({})", column_letters(self.index), first_line.trim().replace("_x000D_", ""))
    }
}

#[derive(Clone, Debug)]
pub struct Header {
    /// The index of its last row.
    pub row: u32,
    /// From left to right.
    pub columns: Vec<Column>,
}

impl Header {
    /// The first complete header of a sheet, or else the row that comes closest.
    pub fn find(sheet: &Sheet, given: &[GivenColumn]) -> Option<Self> {
        let rows: Vec<&Row> = sheet.rows.values().take(MAX_TITLE_ROWS).collect();
        let mut best: Option<Self> = None;
        for (place, row) in rows.iter().enumerate() {
            let single = Self::of_row(row).with(given);
            let double = rows.get(place + 1).and_then(|lower| Self::of_two_rows(row, lower));
            let double =
                double.map(|header| header.with(given)).filter(|double| double.score() >= single.score());
            let header = double.unwrap_or(single);
            // A signal's row has words such as `Intel` and `Signed` too.
            let is_data =
                !header.is_complete() && row.cells.iter().any(|(_, cell)| starts_with_digit(&cell.text));
            if !is_data && best.as_ref().is_none_or(|best| header.score() > best.score()) {
                best = Some(header);
            } else if best.as_ref().is_some_and(Self::is_complete) {
                break;
            }
        }
        best.filter(|best| best.understood() >= MIN_UNDERSTOOD)
    }

    pub fn of_row(row: &Row) -> Self {
        let column = |(index, cell): &(u32, Cell)| Column::new(*index, &cell.text, meaning_of(&cell.text));
        Self { row: row.index, columns: row.cells.iter().map(column).collect() }
    }

    /// A header with groups above its headings, or with units or translations below them.
    fn of_two_rows(upper: &Row, lower: &Row) -> Option<Self> {
        let lower_texts = || lower.cells.iter().map(|(_, cell)| cell.text.trim());
        // One cell alone is a title.
        if upper.cells.len() < 2 || lower.index != upper.index + 1 || lower_texts().any(starts_with_digit) {
            return None;
        }
        let is_of_header = |text: &&str| is_one_of(&key(text), UNIT_WORDS) || meaning_of(text).is_some();
        if lower_texts().filter(is_of_header).count() < MIN_UNDERSTOOD {
            return None;
        }
        let indices: BTreeSet<u32> =
            upper.cells.iter().chain(&lower.cells).map(|(index, _)| *index).collect();
        // A group's name stands over its first column only.
        let mut group = "";
        let columns = indices.into_iter().map(|index| {
            let above = upper.cell(index).map(|cell| cell.text.trim());
            group = above.unwrap_or(group);
            let below = lower.cell(index).map(|cell| cell.text.trim()).filter(|&below| Some(below) != above);
            match below {
                None => Column::new(index, group, meaning_of(group)),
                Some(below) => column_of_two(index, group, above.is_some(), below),
            }
        });
        Some(Self { row: lower.index, columns: columns.collect() })
    }

    fn with(mut self, given: &[GivenColumn]) -> Self {
        for own in given {
            let Some(place) = own.find(&self.columns) else { continue };
            let column = &mut self.columns[place];
            column.field = Some(own.field);
            column.certainty = Certainty::Given;
            column.remarks =
                if own.remark.is_empty() { headings::remarks(&column.heading) } else { Remarks::default() };
            column.remarks.add(own.remark);
        }
        self
    }

    pub fn check_given(&self, sheet: &Sheet, given: &[GivenColumn]) -> Result<(), FileError> {
        let Some(missing) = given.iter().find(|own| own.find(&self.columns).is_none()) else { return Ok(()) };
        let place = sheet.place(self.row, None);
        let cause =
            format!("--column names `{}`, and the columns are {}", missing.heading, labels(&self.columns));
        Err(FileError::whole(format!("{place}: {cause}")))
    }

    fn with_any<'a>(&'a self, fields: &'a [Field]) -> impl Iterator<Item = &'a Column> {
        self.columns.iter().filter(|column| column.field.is_some_and(|field| fields.contains(&field)))
    }

    fn has_any(&self, fields: &[Field]) -> bool {
        self.with_any(fields).next().is_some()
    }

    fn understood(&self) -> usize {
        self.columns.iter().filter(|column| column.field.is_some()).count()
    }

    /// Whether it has the columns without which nothing is a matrix.
    pub fn is_complete(&self) -> bool {
        self.has_any(&[Field::SignalName, Field::AnyName])
            && self.has_any(&POSITION_FIELDS)
            && self.understood() > MIN_UNDERSTOOD
    }

    /// Of two headers, the better has the higher.
    pub fn score(&self) -> (bool, usize) {
        (self.is_complete(), self.understood())
    }

    /// Whether it is the header of a matrix, and not of a legend or an empty template.
    pub fn has_signals(&self, sheet: &Sheet) -> bool {
        let has_position = |row: &Row| {
            let mut cells = self.with_any(&POSITION_FIELDS).filter_map(|column| row.cell(column.index));
            cells.any(|cell| cell.text.contains(|letter: char| letter.is_ascii_digit()))
        };
        self.is_complete() && (self.is_own() || self.rows_below(sheet).any(has_position))
    }

    pub fn is_own(&self) -> bool {
        self.columns.iter().any(|column| column.heading == own::START_BIT_HEADING)
    }

    pub fn is_of_message_list(&self) -> bool {
        self.has_any(&[Field::Id])
            && self.has_any(&[Field::MessageName, Field::AnyName])
            && !self.has_any(&[Field::SignalName])
            && !self.has_any(&POSITION_FIELDS)
    }

    pub fn rows_below<'a>(&self, sheet: &'a Sheet) -> impl Iterator<Item = &'a Row> + use<'a> {
        sheet.rows.range(self.row.saturating_add(1)..).map(|(_, row)| row)
    }

    /// Why this is not the header of a matrix.
    pub fn shortcoming(&self, sheet: &Sheet) -> FileError {
        if !self.has_any(&[Field::SignalName, Field::AnyName]) {
            return self.lacks(sheet, "the signals' names", Field::SignalName);
        }
        if !self.has_any(&POSITION_FIELDS) {
            return self.lacks(sheet, "the start bits", Field::StartBit);
        }
        if !self.is_complete() {
            return self.lacks(sheet, "the messages' IDs", Field::Id);
        }
        FileError::whole(format!(
            "{}: no signal with a start bit follows this header",
            sheet.place(self.row, None)
        ))
    }

    /// The error for a column that is needed and not found.
    pub fn lacks(&self, sheet: &Sheet, what: &str, field: Field) -> FileError {
        let unknown = labels(self.columns.iter().filter(|column| column.field.is_none()));
        let hint = if unknown.is_empty() { String::new() } else { format!(". Not understood: {unknown}") };
        FileError::whole(format!(
            "{}: no column has {what}; name it with --column {}=HEADING{hint}",
            sheet.place(self.row, None),
            field.option_name()
        ))
    }
}

fn column_of_two(index: u32, group: &str, is_directly_below: bool, below: &str) -> Column {
    let both = format!("{group}\n{below}");
    if is_directly_below && is_one_of(&key(below), UNIT_WORDS) {
        // `Start` above `Bit` is one heading, and `Length` above `Bit` one with its unit.
        let meaning =
            meaning_of(&format!("{group} {below}")).or_else(|| meaning_of(&format!("{group} ({below})")));
        if meaning.is_some() || meaning_of(group).is_some() {
            return Column::new(index, &both, meaning);
        }
    }
    let joined = meaning_of(&format!("{group} {below}"));
    // A heading has its own translation or explanation below it. `Signal` may also be the name of a group.
    let upper = meaning_of(group).filter(|_| is_directly_below);
    match joined.or_else(|| meaning_of(below)) {
        Some(meaning) => Column::new(index, &format!("{below}\n{group}"), Some(meaning)),
        None if upper.is_some() && !is_group_of_nodes(group) => Column::new(index, &both, upper),
        None => Column::new(index, below, None),
    }
}

fn is_group_of_nodes(group: &str) -> bool {
    meaning_of(group).is_some_and(|meaning| matches!(meaning.field, Field::Senders | Field::Receivers))
}

fn meaning_of(text: &str) -> Option<Meaning> {
    if starts_with_digit(text) { None } else { headings::meaning(text.trim()) }
}

fn starts_with_digit(text: &str) -> bool {
    text.trim_start().starts_with(|letter: char| letter.is_ascii_digit())
}

pub fn labels<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    const MAX_LISTED: usize = 40;
    columns.into_iter().take(MAX_LISTED).map(Column::label).collect::<Vec<_>>().join(", ")
}

pub fn none_found() -> FileError {
    FileError::whole(
        "it holds no CAN matrix: no row has headings such as `ID`, `Signal Name`, `Start Bit` and `Length`; \
         name other headings with --column, as in --column signal=HEADING",
    )
}
