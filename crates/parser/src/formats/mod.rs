//! The table of log formats. Recognition, help texts, errors and the search for logs all start from it.

mod asc;
mod blf;
mod busmaster;
mod candump;
mod crtd;
mod csv;
mod mf4;
mod pcap;
mod socketcan;
#[cfg(test)]
mod tests;
mod trc;

use crate::format::{Extension, Format};

/// Every format, in the order in which messages list them and text formats are tried.
pub static ALL: &[&Format] = &[
    &candump::FORMAT,
    &asc::FORMAT,
    &blf::FORMAT,
    &mf4::FORMAT,
    &pcap::FORMAT,
    &trc::FORMAT,
    &busmaster::FORMAT,
    &crtd::FORMAT,
    &csv::GVRET,
    &csv::FORMAT,
];

/// The format with this [name](Format::name).
pub fn named(name: &str) -> Option<&'static Format> {
    ALL.iter().copied().find(|format| format.name == name)
}

/// What this extension, in lower case, says of a file, if it is that of a log.
pub fn extension(wanted: &str) -> Option<Extension> {
    let mut extensions = ALL.iter().flat_map(|format| format.extensions);
    extensions.find(|(name, _)| *name == wanted).map(|&(_, extension)| extension)
}

/// What `text` is, if it is the head of a file that looks like a log of some format and is none.
pub(crate) fn lookalike(text: &[u8]) -> Option<&'static str> {
    ALL.iter().filter_map(|format| format.lookalike).find_map(|lookalike| lookalike(text))
}

/// The formats as a sentence lists them. With `" or "` before the last: `candump, ASC, ... or CSV`.
pub fn list(before_last: &str) -> String {
    let titles: Vec<_> = ALL.iter().map(|format| format.title).collect();
    match titles.split_last() {
        Some((last, others @ [_, ..])) => format!("{}{before_last}{last}", others.join(", ")),
        _ => titles.concat(),
    }
}
