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

use crate::format::Format;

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

/// Whether only reading a file of this format shows that it holds no CAN frames, as [`NoCanLog`](crate::Error::NoCanLog).
pub fn may_hold_something_else(format: &Format) -> bool {
    [&mf4::FORMAT, &pcap::FORMAT].contains(&format)
}

/// Whether a file of this format that lies beside another log is likely to have been converted from it.
pub fn is_often_a_copy(format: &Format) -> bool {
    ![&candump::FORMAT, &asc::FORMAT, &blf::FORMAT].contains(&format)
}

/// What `text` is, if it is the head of a file that looks like a log of some format and is none.
pub(crate) fn lookalike(text: &[u8]) -> Option<&'static str> {
    trc::lookalike(text).or_else(|| busmaster::lookalike(text)).or_else(|| csv::lookalike(text))
}

/// The formats as a sentence lists them. With `" or "` before the last: `candump, ASC, ... or CSV`.
pub fn list(before_last: &str) -> String {
    let titles: Vec<_> = ALL.iter().map(|format| format.title).collect();
    match titles.split_last() {
        Some((last, others @ [_, ..])) => format!("{}{before_last}{last}", others.join(", ")),
        _ => titles.concat(),
    }
}
