//! Which writer a table is from, and which column holds what.

use canmill_frame::{MAX_CLASSIC_LEN, MAX_FD_LEN};

use super::cells::{Cells, DELIMITERS};
use crate::limits::MAX_CSV_COLUMNS;
use crate::text::head_lines;

/// The header is among this many lines, even below a title or a logger's notes.
const TOP_LINES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Writer {
    Gvret,
    PythonCan,
    Css,
    Canmill,
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Time,
    Channel,
    Id,
    Extended,
    Direction,
    /// `data`, `remote` or `error`.
    Kind,
    Remote,
    Error,
    Fd,
    Brs,
    Esi,
    Dlc,
    Length,
    /// All bytes, or GVRET's first.
    Data,
}

const FIELD_COUNT: usize = Field::Data as usize + 1;

/// A writer's names for its columns, in lower case and without spaces and underscores.
struct Names {
    writer: Writer,
    required: &'static [(&'static str, Field)],
    optional: &'static [(&'static str, Field)],
}

const WRITERS: [Names; 4] = {
    use Field::*;
    [
        Names {
            writer: Writer::Gvret,
            required: &[
                ("timestamp", Time),
                ("id", Id),
                ("extended", Extended),
                ("len", Length),
                ("d1", Data),
            ],
            optional: &[("dir", Direction), ("bus", Channel)],
        },
        Names {
            writer: Writer::PythonCan,
            required: &[
                ("timestamp", Time),
                ("arbitrationid", Id),
                ("extended", Extended),
                ("remote", Remote),
                ("error", Error),
                ("dlc", Length),
                ("data", Data),
            ],
            optional: &[("channel", Channel)],
        },
        Names {
            writer: Writer::Css,
            required: &[("timestampepoch", Time), ("id", Id), ("ide", Extended), ("databytes", Data)],
            optional: &[
                ("buschannel", Channel),
                ("dlc", Dlc),
                ("datalength", Length),
                ("dir", Direction),
                ("edl", Fd),
                ("brs", Brs),
                ("esi", Esi),
                ("rtr", Remote),
            ],
        },
        Names {
            writer: Writer::Canmill,
            required: &[
                ("timestamp", Time),
                ("id", Id),
                ("extended", Extended),
                ("kind", Kind),
                ("dlc", Dlc),
                ("data", Data),
            ],
            optional: &[
                ("channel", Channel),
                ("fd", Fd),
                ("brs", Brs),
                ("esi", Esi),
                ("direction", Direction),
            ],
        },
    ]
};

/// GVRET's columns, with commas and in the order in which it writes them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct UsualGvret {
    pub has_direction: bool,
}

/// What a header says. It has a length or a DLC.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    pub writer: Writer,
    pub delimiter: u8,
    /// The number of columns, up to the last that has a name.
    pub width: usize,
    /// The column of each [`Field`].
    columns: [Option<u8>; FIELD_COUNT],
    /// GVRET's column for each byte, up to the first that has none. If they are the last, they go on past `width`.
    bytes: [Option<u8>; MAX_FD_LEN],
    pub usual_gvret: Option<UsualGvret>,
}

impl Header {
    /// The first header in the head of a file.
    pub fn find(head: &[u8]) -> Option<Self> {
        head_lines(head)
            .take(TOP_LINES)
            .take_while(|line| !line.starts_with(b"```"))
            .find_map(|line| Self::read(&line))
    }

    /// What `line` says, if it is the header of a known writer.
    pub fn read(line: &[u8]) -> Option<Self> {
        // Every header has this, which spares splitting each damaged row four times.
        line.windows("stamp".len()).find(|word| word.eq_ignore_ascii_case(b"stamp"))?;
        DELIMITERS.into_iter().find_map(|delimiter| {
            let names: Vec<_> = Cells::new(line, delimiter).take(MAX_CSV_COLUMNS).map(plain_name).collect();
            WRITERS.iter().find_map(|writer| Self::of_writer(writer, &names, delimiter))
        })
    }

    fn of_writer(writer: &Names, names: &[String], delimiter: u8) -> Option<Self> {
        let column = |name: &str| names.iter().position(|other| other == name).map(|index| index as u8);
        let mut header = Self {
            writer: writer.writer,
            delimiter,
            width: names.iter().rposition(|name| !name.is_empty())? + 1,
            columns: [None; FIELD_COUNT],
            bytes: [None; MAX_FD_LEN],
            usual_gvret: None,
        };
        for &(name, field) in writer.required {
            header.columns[field as usize] = Some(column(name)?);
        }
        for &(name, field) in writer.optional {
            header.columns[field as usize] = column(name);
        }
        if writer.writer == Writer::Gvret {
            // Some writers count the bytes from 0.
            let first = usize::from(column("d0").is_none());
            let named: Vec<u8> =
                (first..first + MAX_FD_LEN).map_while(|number| column(&format!("d{number}"))).collect();
            let are_last = named.last().is_some_and(|&last| usize::from(last) + 1 == header.width);
            let further = (header.width..MAX_CSV_COLUMNS).filter(|_| are_last).map(|index| index as u8);
            for (slot, index) in header.bytes.iter_mut().zip(named.into_iter().chain(further)) {
                *slot = Some(index);
            }
            header.usual_gvret = usual_gvret(&names[..header.width]).filter(|_| delimiter == b',');
        }
        header.column(Field::Length).or(header.column(Field::Dlc)).map(|_| header)
    }

    pub fn column(&self, field: Field) -> Option<usize> {
        self.columns[field as usize].map(usize::from)
    }

    pub fn byte_columns(&self) -> impl Iterator<Item = usize> {
        self.bytes.iter().map_while(|column| column.map(usize::from))
    }
}

fn plain_name(cell: &[u8]) -> String {
    let letters = cell.iter().filter(|byte| !matches!(byte, b' ' | b'_'));
    letters.map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}

fn usual_gvret(names: &[String]) -> Option<UsualGvret> {
    let names = names.join(",");
    let rest = names.strip_prefix("timestamp,id,extended,")?;
    let after_direction = rest.strip_prefix("dir,");
    let bytes = after_direction.unwrap_or(rest).strip_prefix("bus,len,")?;
    let are_in_order = bytes.split(',').zip(1..).all(|(name, number)| name == format!("d{number}"));
    let is_usual = are_in_order && (MAX_CLASSIC_LEN..=MAX_FD_LEN).contains(&bytes.split(',').count());
    is_usual.then_some(UsualGvret { has_direction: after_direction.is_some() })
}

/// The cells of one line below a header.
pub(super) struct Row<'a, 'h> {
    pub header: &'h Header,
    pub cells: Vec<&'a [u8]>,
}

impl<'a, 'h> Row<'a, 'h> {
    pub fn new(header: &'h Header, line: &'a [u8]) -> Self {
        let mut cells = Vec::with_capacity(header.width + 1);
        cells.extend(Cells::new(line, header.delimiter).take(MAX_CSV_COLUMNS));
        Self { header, cells }
    }

    /// Absent if the header has no such column. Cells that the line lacks are empty.
    pub fn get(&self, field: Field) -> Option<&'a [u8]> {
        Some(self.cells.get(self.header.column(field)?).copied().unwrap_or_default())
    }

    /// The same, but empty without the column.
    pub fn cell(&self, field: Field) -> &'a [u8] {
        self.get(field).unwrap_or_default()
    }

    /// GVRET's cells for the bytes, as far as the line has them.
    pub fn byte_cells(&self) -> impl Iterator<Item = &'a [u8]> {
        self.header.byte_columns().map_while(|column| self.cells.get(column).copied())
    }
}
