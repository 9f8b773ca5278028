//! The lines of ASC that say how to read the lines after them.

use super::date::Date;
use crate::options::LogTimes;
use crate::text::HeaderLine;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::formats) enum AscHeader {
    /// The `date` line, and its date if that can be read.
    Date(Option<Date>),
    /// The start of a trigger block, and its date if that can be read.
    Block(Option<Date>),
    /// The `base` line, and its `timestamps` word.
    Base { decimal: bool, times: Option<LogTimes> },
    /// The start of the measurement, and whether python-can wrote it.
    Start { by_python_can: bool },
}

impl HeaderLine for AscHeader {
    fn starts_log(self) -> bool {
        matches!(self, Self::Date(_) | Self::Base { .. })
    }

    fn proves_log(self) -> bool {
        matches!(self, Self::Base { .. } | Self::Block(Some(_)) | Self::Start { .. })
    }

    fn warning(self) -> Option<&'static str> {
        matches!(self, Self::Date(None) | Self::Block(None))
            .then_some("the date cannot be read, so it sets no wall clock")
    }
}
