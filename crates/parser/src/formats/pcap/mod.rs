//! pcap and pcapng captures.

use crate::error::Error;
use crate::format::{Format, ReadLog, Recognise};

pub(super) static FORMAT: Format = Format {
    name: "pcap",
    title: "pcap",
    extensions: &["pcap", "pcapng"],
    recognise: Recognise::Signature(|_| false),
    read: ReadLog::Streaming(|_, _, _| Err(Error::Empty)),
    write: None,
    rewritten_header: None,
};
