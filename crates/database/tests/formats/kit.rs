//! Reading a file from its text, and decoding a payload with it.

use canmill_database::ReadOptions;
use canmill_layout::{Database, FileWarnings, MessageDef, Signal, SignalDef};

pub fn read(text: &str) -> Database {
    read_with(text, &ReadOptions::default())
}

pub fn read_with(text: &str, options: &ReadOptions) -> Database {
    canmill_database::parse_with(text.as_bytes(), options).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn bus(name: &str) -> ReadOptions {
    ReadOptions { bus: Some(name.into()), ..ReadOptions::default() }
}

pub fn refusal(text: &str) -> String {
    canmill_database::parse(text.as_bytes()).map(drop).expect_err("the file is read").to_string()
}

pub fn signal<'a>(message: &'a MessageDef, name: &str) -> &'a SignalDef {
    let found = message.signals.iter().find(|definition| definition.signal.name == name);
    found.unwrap_or_else(|| panic!("no signal {name}"))
}

/// The signals that a payload has, as `a=1 b=2.5`.
pub fn decode(message: &MessageDef, payload: &[u8]) -> String {
    let signals = message.signals.iter().map(|definition| &definition.signal);
    let present = signals.filter(|signal| is_selected(message, signal, payload));
    let values = present
        .filter_map(|signal| Some(format!("{}={}", signal.name, signal.physical(signal.raw(payload)?))));
    values.collect::<Vec<_>>().join(" ")
}

fn is_selected(message: &MessageDef, signal: &Signal, payload: &[u8]) -> bool {
    signal.when.as_ref().is_none_or(|when| {
        let selector = &message.signals[when.selector].signal;
        is_selected(message, selector, payload) && selector.raw(payload).is_some_and(|raw| when.contains(raw))
    })
}

/// A value table as `0=Off 1=On`.
pub fn names(signal: &Signal) -> String {
    signal.values.iter().map(|(raw, name)| format!("{raw}={name}")).collect::<Vec<_>>().join(" ")
}

/// Checks that there are just so many warnings, and that each has its part.
#[track_caller]
pub fn assert_warnings(warnings: &FileWarnings, parts: &[&str]) {
    let warnings = warnings.to_strings();
    assert_eq!(warnings.len(), parts.len(), "{warnings:#?}");
    for part in parts {
        assert!(warnings.iter().any(|warning| warning.contains(part)), "{part}\n{warnings:#?}");
    }
}

/// The line on which a part of a text first stands.
pub fn line_of(text: &str, part: &str) -> usize {
    1 + text.lines().position(|line| line.contains(part)).expect("the part is there")
}
