//! The table of log formats. Recognition, help texts, errors and the search for logs all start from it.

mod asc;
mod blf;
mod candump;
mod mf4;
mod pcap;
#[cfg(test)]
mod tests;

use crate::format::Format;

/// Every format, in the order in which messages list them and text formats are tried.
pub static ALL: &[&Format] = &[&candump::FORMAT, &asc::FORMAT, &blf::FORMAT, &mf4::FORMAT, &pcap::FORMAT];

/// The format with this [name](Format::name).
pub fn named(name: &str) -> Option<&'static Format> {
    ALL.iter().copied().find(|format| format.name == name)
}

/// The formats as a sentence lists them. With `" or "` before the last: `candump, ASC or BLF`.
pub fn list(before_last: &str) -> String {
    let titles: Vec<_> = ALL.iter().map(|format| format.title).collect();
    match titles.split_last() {
        Some((last, others @ [_, ..])) => format!("{}{before_last}{last}", others.join(", ")),
        _ => titles.concat(),
    }
}
