//! Numbers and lists in messages.

use std::fmt::Display;

use indicatif::HumanCount;

/// Like `1 frame` or `1,200 frames`.
pub fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", HumanCount(number))
}

/// Like `gap 3, reset 1,200`.
pub fn counts<'a>(counts: impl IntoIterator<Item = (impl Display, &'a u64)>) -> String {
    let entries = counts.into_iter().map(|(name, number)| format!("{name} {}", HumanCount(*number)));
    entries.collect::<Vec<_>>().join(", ")
}

/// Like `a, b or c`.
pub fn alternatives(choices: impl IntoIterator<Item = impl Display>) -> String {
    let mut choices: Vec<String> = choices.into_iter().map(|choice| choice.to_string()).collect();
    let last = choices.pop().unwrap_or_default();
    if choices.is_empty() { last } else { format!("{} or {last}", choices.join(", ")) }
}

/// Like `.csv or .arrow`.
pub fn extensions<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    alternatives(names.into_iter().map(|name| format!(".{name}")))
}
