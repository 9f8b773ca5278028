//! What a grammar makes of one line.

use std::fmt::Debug;

use canmill_frame::Flags;

/// The cause given for a line that stops short.
pub(crate) const CUT_OFF: &str = "the line is cut off";

/// What follows a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ending {
    /// A line end: the line is as it was written.
    #[default]
    Newline,
    /// The end of the file: the line may be whole or cut.
    Eof,
    /// NUL bytes, another record or a broken stream: the writer was interrupted.
    Cut,
}

/// What one line holds. `H` is the format's own kind of [`HeaderLine`].
#[derive(Debug)]
pub(crate) enum Line<'a, H = NoHeader> {
    Blank,
    Frame(Record<'a>),
    /// With the line's time as written, if it has one.
    Other(NonFrame<H>, Option<i64>),
    /// The logger's note that it lost frames.
    Lost {
        channel: Option<&'a str>,
        frames: Option<u64>,
        time: Option<i64>,
    },
}

impl<H> From<NonFrame<H>> for Line<'_, H> {
    fn from(other: NonFrame<H>) -> Self {
        Self::Other(other, None)
    }
}

/// A frame as a line states it.
#[derive(Debug)]
pub(crate) struct Record<'a> {
    pub time: i64,
    pub channel: &'a str,
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    pub data: Vec<u8>,
    pub remark: Option<Remark>,
    /// The frame itself says that the logger lost frames before it.
    pub follows_loss: bool,
}

impl<'a> Record<'a> {
    /// A frame of which only the time and channel are known so far.
    pub fn new(time: i64, channel: &'a str) -> Self {
        Self {
            time,
            channel,
            id: 0,
            flags: Flags::NONE,
            dlc: 0,
            data: Vec::new(),
            remark: None,
            follows_loss: false,
        }
    }
}

/// What else there is to say about a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remark {
    /// The frame is good, but the rest of its line is damaged.
    Damage(&'static str),
    Warning(&'static str),
    /// A warning that many frames may share. Only the first place is given.
    Doubt(&'static str),
    /// Its time has seven decimals in a log of six. This is its time if they are microseconds.
    CarriedTime(i64),
    /// Its line has no end, and only earlier frames can tell whether it is whole.
    MaybeCut(Ending),
    NoTime,
}

/// A line that gives no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NonFrame<H = NoHeader> {
    /// A record that cannot be read, and the cause.
    Damage(&'static str),
    /// No record at all: a note above the first frame, damage below it.
    Text,
    /// A record of this kind that is passed over on purpose.
    Skipped(&'static str),
    Warning(&'static str),
    Comment,
    /// A line that says how to read the lines after it.
    Header(H),
    /// Any other line of a header or footer.
    Structure,
}

impl<H: HeaderLine> NonFrame<H> {
    /// Whether only a log would hold such a line.
    pub fn proves_log(self) -> bool {
        match self {
            Self::Header(header) => header.proves_log(),
            other => other == Self::Skipped("can_xl"),
        }
    }
}

/// A format's own lines that say how to read the lines after them.
pub(crate) trait HeaderLine: Copy + Debug + Eq + Send {
    /// Whether a log has it once, at its start, so that in mid-file it starts a second log.
    fn starts_log(self) -> bool;

    /// Whether only a log would hold it.
    fn proves_log(self) -> bool;

    /// What to warn of, if it could be read only in part.
    fn warning(self) -> Option<&'static str>;
}

/// For a format that has no such lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoHeader {}

impl HeaderLine for NoHeader {
    fn starts_log(self) -> bool {
        match self {}
    }

    fn proves_log(self) -> bool {
        match self {}
    }

    fn warning(self) -> Option<&'static str> {
        match self {}
    }
}
