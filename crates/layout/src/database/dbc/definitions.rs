//! The statements that define messages, signals, multiplexing and environment variables.

use std::ops::RangeInclusive;

use super::fields::{Fields, MessageKey};
use super::signal_body::SignalBody;
use crate::database::model::VariableDef;

/// A `BO_`.
pub struct MessageHead {
    pub key: MessageKey,
    pub name: String,
    pub length: u64,
    pub senders: Vec<String>,
}

impl MessageHead {
    /// `256 Name: 8 Sender`
    pub fn read(mut fields: Fields) -> Option<Self> {
        let key = fields.message_key()?;
        let name = fields.word()?.to_owned();
        fields.mark(':')?;
        let length = fields.integer()?;
        Some(Self { key, name, length, senders: fields.names()? })
    }
}

/// An `SG_`, as far as it can be read.
#[derive(Default)]
pub struct SignalLine {
    pub line: usize,
    pub name: String,
    pub role: Role,
    /// `None` if the statement cannot be read. `name` and `role` may then be empty.
    pub body: Option<SignalBody>,
}

impl SignalLine {
    /// `Name m3 : 0|16@1+ (0.1,0) [0|100] "unit" Receiver`
    pub fn read(line: usize, mut fields: Fields) -> Self {
        let name = fields.word().unwrap_or_default().to_owned();
        let role = fields.parse(Role::read).unwrap_or_default();
        let body = SignalBody::read(fields).filter(|_| !name.is_empty());
        Self { line, name, role, body }
    }
}

/// A signal's part in multiplexing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Role {
    /// It is marked `M`.
    pub selects: bool,
    /// The 3 of its mark `m3`.
    pub selected_by: Option<u64>,
}

impl Role {
    fn read(word: &str) -> Option<Self> {
        // Some writers mark the multiplexer in lower case.
        if word.eq_ignore_ascii_case("M") {
            return Some(Self { selects: true, selected_by: None });
        }
        let value = word.strip_prefix('m')?;
        let selected_by = value.strip_suffix('M').unwrap_or(value).parse().ok()?;
        Some(Self { selects: value.ends_with('M'), selected_by: Some(selected_by) })
    }
}

/// What an `SG_MUL_VAL_` says of its signal.
#[derive(Clone)]
pub struct ExtendedSelection {
    pub multiplexer: String,
    pub values: Vec<RangeInclusive<u64>>,
}

impl ExtendedSelection {
    /// `Multiplexer 1-3, 7-7`
    pub fn read(mut fields: Fields) -> Option<Self> {
        let multiplexer = fields.word()?.to_owned();
        let mut values = Vec::new();
        loop {
            let mut range = fields.word()?.to_owned();
            // There may be spaces round the hyphen.
            while range.ends_with('-') || !range.contains('-') {
                let more =
                    fields.parse(|word| (range.ends_with('-') != word.starts_with('-')).then_some(word))?;
                range += more;
            }
            let (first, last) = range.split_once('-')?;
            let range = first.parse().ok()?..=last.parse().ok()?;
            values.push(Some(range).filter(|range| !range.is_empty())?);
            fields.skip(',');
            if fields.end().is_some() {
                return Some(Self { multiplexer, values });
            }
        }
    }

    pub fn contains(&self, value: u64) -> bool {
        self.values.iter().any(|range| range.contains(&value))
    }
}

/// `Name: 0 [0|1] "unit" 0 1 DUMMY_NODE_VECTOR0 Node`
pub fn variable(mut fields: Fields) -> Option<VariableDef> {
    let name = fields.word()?.to_owned();
    fields.mark(':')?;
    Some(VariableDef {
        name,
        kind: fields.integer()?,
        range: fields.pair(['[', '|', ']'])?,
        unit: fields.text()?.to_owned(),
        initial: fields.number()?,
        id: fields.integer()?,
        access: fields.word()?.to_owned(),
        nodes: fields.names()?,
        ..VariableDef::default()
    })
}
