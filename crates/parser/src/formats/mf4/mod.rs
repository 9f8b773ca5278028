//! ASAM MDF 4 bus logs.

use crate::error::Error;
use crate::format::{Format, ReadLog, Recognise};

pub(super) static FORMAT: Format = Format {
    name: "mf4",
    title: "MF4",
    extensions: &["mf4", "mdf"],
    recognise: Recognise::Signature(|_| false),
    read: ReadLog::Seeking(|_, _, _| Err(Error::Empty)),
    write: None,
    rewritten_header: None,
};
