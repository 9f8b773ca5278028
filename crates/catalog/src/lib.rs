//! Which columns of decoded tables are signals, and choosing them by glob.
//!
//! ```
//! let signals = ["car.Wheel.Speed", "car.Wheel.Gear", "car.Engine.Speed"];
//! let chosen = canmill_catalog::select(&["*.Speed".into()], &signals, &["car.Wheel", "car.Engine"]);
//! assert_eq!(chosen.ok(), Some(vec![0, 2]));
//! ```
//!
//! This crate is a part of `canmill`, whose API is the stable one.

#![forbid(unsafe_code)]

use std::collections::HashSet;

use arrow::datatypes::Field;
use wildmatch::WildMatch;

/// The column that says when a row came.
pub const TIMESTAMP: &str = "timestamp";
/// The column that says on which bus.
pub const CHANNEL: &str = "channel";
/// The column of a J1939 table that says from which sender.
pub const SOURCE_ADDRESS: &str = "source_address";
/// The column of a J1939 table that says to which receiver, if its PGN has one.
pub const DESTINATION_ADDRESS: &str = "destination_address";

/// The comments of those two columns, in every release. They tell them from signals of the same names.
pub const SOURCE_ADDRESS_COMMENT: &str = "The J1939 sender.";
/// See [`SOURCE_ADDRESS_COMMENT`].
pub const DESTINATION_ADDRESS_COMMENT: &str = "The J1939 receiver.";

/// The comment of the column that holds a device's own clock in seconds, in every release.
pub const CLOCK_COMMENT: &str = "The device's own clock, unwrapped.";

/// The comment of the flag that says where the counter in `column` was bridged, in every release.
pub fn estimated_comment(column: &str) -> String {
    format!("The step of {column} to this row rests on an estimate.")
}

/// The source of the fault codes, and of messages as bytes.
pub const DIAGNOSTICS: &str = "diagnostics";

/// A glob that matches no signal.
#[derive(Debug)]
pub struct NoMatch {
    /// The glob.
    pub glob: String,
    /// What to try instead.
    pub hint: String,
}

/// Whether a column says when, from where or to where a row went, and so is no signal.
pub fn is_key(field: &Field) -> bool {
    let has_comment = |comment: &str| field.metadata().get("comment").is_some_and(|own| own == comment);
    match field.name().as_str() {
        TIMESTAMP | CHANNEL => true,
        SOURCE_ADDRESS => has_comment(SOURCE_ADDRESS_COMMENT),
        DESTINATION_ADDRESS => has_comment(DESTINATION_ADDRESS_COMMENT),
        _ => false,
    }
}

/// The indices of the signals that the globs match, in the order of the globs, each once.
///
/// `signals` are named `source.table.column`, and `tables` `source.table`.
pub fn select(globs: &[String], signals: &[&str], tables: &[impl AsRef<str>]) -> Result<Vec<usize>, NoMatch> {
    let mut seen = HashSet::new();
    let mut chosen = Vec::new();
    for glob in globs {
        let pattern = WildMatch::new(glob);
        let mut matches = (0..signals.len()).filter(|index| pattern.matches(signals[*index])).peekable();
        if matches.peek().is_none() {
            return Err(NoMatch { glob: glob.clone(), hint: hint(glob, signals, tables) });
        }
        chosen.extend(matches.filter(|index| seen.insert(*index)));
    }
    Ok(chosen)
}

/// What to try when a glob matches nothing: the signals that a looser one would match, or the tables.
fn hint(glob: &str, signals: &[&str], tables: &[impl AsRef<str>]) -> String {
    let last_part = glob.rsplit('.').next().unwrap_or(glob).trim_matches('*');
    for looser in [glob, last_part].into_iter().filter(|text| !text.is_empty()) {
        let pattern = WildMatch::new_case_insensitive(&format!("*{looser}*"));
        let near: Vec<_> = signals.iter().filter(|name| pattern.matches(name)).collect();
        if !near.is_empty() {
            return format!(
                "globs match the whole of source.table.column, in its letter case; try {}",
                some_of(&near)
            );
        }
    }
    format!("globs match the whole of source.table.column, and {}", table_hint(tables))
}

/// The end of a message that says which tables there are.
pub fn table_hint(tables: &[impl AsRef<str>]) -> String {
    if tables.is_empty() {
        "this log has no tables".to_owned()
    } else {
        format!("the tables are {}", some_of(tables))
    }
}

/// A list short enough for a message.
pub fn some_of(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
