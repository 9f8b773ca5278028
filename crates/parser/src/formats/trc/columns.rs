//! Which columns the lines of a trace have.

/// A column before the data, which is always the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Number,
    Offset,
    /// From 2.0 on: `DT`, `FD` and so on.
    Type,
    /// In 1.x: the direction, or `Error` or `Warng`.
    Event,
    Bus,
    Id,
    Direction,
    /// A dash, or the destination of a J1939 message of several frames.
    Reserved,
    /// One that only CAN XL frames fill.
    Unused,
    Length,
    Dlc,
}

/// Version 3.0 has 13.
const MAX_COLUMNS: usize = 20;

/// The columns before the data, in order. They include an offset, an ID, and a length or DLC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Columns {
    columns: [Column; MAX_COLUMNS],
    len: usize,
    /// Absent unless they are in PEAK's order.
    pub usual: Option<UsualColumns>,
}

/// Which columns there are of `number offset type bus event ID direction dashes size`, the order of every version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct UsualColumns {
    pub has_number: bool,
    pub has_type: bool,
    pub has_bus: bool,
    pub has_event: bool,
    pub has_direction: bool,
    pub dashes: usize,
    /// The size is a DLC, not a length.
    pub has_dlc: bool,
}

impl UsualColumns {
    fn of(list: &[Column]) -> Option<Self> {
        let mut rest = list.iter().peekable();
        let mut take = |column| rest.next_if(|&&next| next == column).is_some();
        let has_number = take(Column::Number);
        let has_offset = take(Column::Offset);
        let has_type = take(Column::Type);
        let has_bus = take(Column::Bus);
        let has_event = take(Column::Event);
        let has_id = take(Column::Id);
        let has_direction = take(Column::Direction);
        let dashes = (0..MAX_COLUMNS).take_while(|_| take(Column::Reserved) || take(Column::Unused)).count();
        let has_dlc = take(Column::Dlc);
        let has_size = has_dlc || take(Column::Length);
        let usual = Self { has_number, has_type, has_bus, has_event, has_direction, dashes, has_dlc };
        (has_offset && has_id && has_size && rest.next().is_none()).then_some(usual)
    }
}

/// The usual columns of each version.
const VERSIONS: [(&str, &[Column]); 7] = {
    use Column::*;
    [
        ("1.0", &[Number, Offset, Id, Length]),
        ("1.1", &[Number, Offset, Event, Id, Length]),
        ("1.2", &[Number, Offset, Bus, Event, Id, Length]),
        ("1.3", &[Number, Offset, Bus, Event, Id, Reserved, Length]),
        ("2.0", &[Number, Offset, Type, Id, Direction, Length]),
        ("2.1", &[Number, Offset, Type, Bus, Id, Direction, Reserved, Dlc]),
        (
            "3.0",
            &[
                Number, Offset, Type, Bus, Id, Direction, Reserved, Unused, Unused, Unused, Unused, Unused,
                Dlc,
            ],
        ),
    ]
};

impl Default for Columns {
    fn default() -> Self {
        Self::new(VERSIONS[0].1)
    }
}

impl Columns {
    fn new(list: &[Column]) -> Self {
        let mut columns = [Column::Unused; MAX_COLUMNS];
        columns[..list.len()].copy_from_slice(list);
        Self { columns, len: list.len(), usual: UsualColumns::of(list) }
    }

    pub fn of_each_version() -> impl Iterator<Item = Self> {
        VERSIONS.iter().map(|(_, list)| Self::new(list))
    }

    pub fn of_version(version: &[u8]) -> Option<Self> {
        VERSIONS.iter().find(|(name, _)| name.as_bytes() == version).map(|(_, list)| Self::new(list))
    }

    /// Those of `$COLUMNS`, such as `N,O,T,I,d,l,D`.
    pub fn named(letters: &[u8]) -> Option<Self> {
        let letters = letters.strip_suffix(b"D")?.trim_ascii_end().strip_suffix(b",")?;
        let list = letters.split(|&byte| byte == b',').map(|letter| column(letter.trim_ascii()));
        let list = list.collect::<Option<Vec<_>>>()?;
        let count = |column| list.iter().filter(|&&other| other == column).count();
        let has_each_once = count(Column::Offset) == 1 && count(Column::Id) == 1;
        let has_size = count(Column::Length) + count(Column::Dlc) > 0;
        (has_each_once && has_size && list.len() <= MAX_COLUMNS).then(|| Self::new(&list))
    }

    /// Whether the message number must end in a bracket. In 1.0 nothing else tells a record from any row of numbers.
    #[inline(always)]
    pub fn need_bracket(&self) -> bool {
        self.usual.is_some_and(|usual| !usual.has_type && !usual.has_event)
    }

    pub fn list(&self) -> &[Column] {
        &self.columns[..self.len]
    }
}

fn column(letter: &[u8]) -> Option<Column> {
    Some(match letter {
        b"N" => Column::Number,
        b"O" => Column::Offset,
        b"T" => Column::Type,
        b"B" => Column::Bus,
        b"I" => Column::Id,
        b"d" => Column::Direction,
        b"R" => Column::Reserved,
        b"V" | b"S" | b"A" | b"r" | b"s" => Column::Unused,
        b"l" => Column::Length,
        b"L" => Column::Dlc,
        _ => return None,
    })
}
