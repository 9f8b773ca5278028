//! Respells a statement so that can-dbc, whose grammar is strict and ASCII, reads what its writer meant.

use std::collections::HashMap;

use canmill_frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID};

use super::statements::Statement;
use super::tokens::DbcToken::{self, Broken, Mark, Text, Word};
use crate::CanId;
use crate::text::parse_integer;

pub const FRAME_FORMAT: &str = "VFrameFormat";
pub const PROTOCOL_TYPE: &str = "ProtocolType";
pub const TRANSPORT_TYPE: &str = "TransportProtocolType";
pub const GM_PARAMETER_IDS: &str = "UseGMParameterIDs";
pub const LONG_MESSAGE_NAME: &str = "SystemMessageLongSymbol";
pub const LONG_SIGNAL_NAME: &str = "SystemSignalLongSymbol";
/// The attributes that bear on decoding. The values of all others are skipped unread.
const NEEDED_ATTRIBUTES: [&str; 6] =
    [FRAME_FORMAT, PROTOCOL_TYPE, TRANSPORT_TYPE, GM_PARAMETER_IDS, LONG_MESSAGE_NAME, LONG_SIGNAL_NAME];

/// The message that holds the signals that are in no message. Its ID is one that no frame can have.
const INDEPENDENT_SIGNALS: &str = "VECTOR__INDEPENDENT_SIG_MSG";
/// The bit by which a DBC file marks an ID as extended.
const EXTENDED_FLAG: u32 = 1 << 31;
/// The start of a name's stand-in.
const STAND_IN: &str = "_canmill_";

/// Stands a short ASCII token in for each string, and for each name that can-dbc would refuse.
#[derive(Default)]
pub struct Speller {
    /// The strings and names as the file has them. A stand-in holds an index into this list.
    originals: Vec<String>,
    /// That index for each name, so that a name has the same stand-in in every statement.
    names: HashMap<String, usize>,
}

/// What to do with a statement.
pub enum Spelling {
    /// Give this to can-dbc.
    Parse(String),
    /// It has no bearing on the tables.
    Skip,
    /// It is about a message whose ID has more than 29 bits.
    ImpossibleId,
}

/// Where a statement names the message and the signals that it is about.
struct NamePlaces {
    /// The index of the message's ID among the tokens.
    id: Option<usize>,
    /// The number of names after the ID, or at the start if there is no ID.
    names: usize,
}

impl NamePlaces {
    /// `None` for a statement that has no bearing on the tables.
    fn of(statement: &Statement) -> Option<Self> {
        let with_id = |id, names| Some(Self { id: Some(id), names });
        let without_id = |names| Some(Self { id: None, names });
        match (statement.keyword, statement.tokens.as_slice()) {
            ("BO_", [_, Word(INDEPENDENT_SIGNALS), ..]) => None,
            ("BO_", _) => with_id(0, 1),
            // A bare keyword is from the list of symbols at the top of a file.
            (_, []) => None,
            ("SG_", _) => without_id(1),
            ("SIG_VALTYPE_", _) => with_id(0, 1),
            ("SG_MUL_VAL_", _) => with_id(0, 2),
            // A value table that starts with a name is an environment variable's.
            ("VAL_", [Word(id), _, _, ..]) if starts_with_digit(id) => with_id(0, 1),
            ("CM_", [Word("BU_" | "EV_"), ..] | [Text(_)]) => None,
            ("CM_", [Word("BO_" | "SG_"), ..]) => with_id(1, 1),
            ("CM_", _) => with_id(0, 0),
            ("BA_", [Text(name), ..]) if !NEEDED_ATTRIBUTES.contains(&name.as_ref()) => None,
            ("BA_", [_, Word("BO_"), ..]) => with_id(2, 0),
            ("BA_", [_, Word("SG_"), ..]) => with_id(2, 1),
            ("BA_" | "BA_DEF_" | "BA_DEF_DEF_", _) => without_id(0),
            _ => None,
        }
    }

    fn is_name(&self, index: usize) -> bool {
        let first = self.id.map_or(0, |id| id + 1);
        (first..first + self.names).contains(&index)
    }
}

impl Speller {
    /// The string that can-dbc returned this stand-in for.
    pub fn text(&self, stand_in: &str) -> &str {
        stand_in.parse().ok().and_then(|index: usize| self.originals.get(index)).map_or("", String::as_str)
    }

    /// A name that can-dbc returned, as the file has it.
    pub fn name<'a>(&'a self, name: &'a str) -> &'a str {
        name.strip_prefix(STAND_IN).map_or(name, |index| self.text(index))
    }

    pub fn spell(&mut self, statement: &Statement) -> Spelling {
        let Some(places) = NamePlaces::of(statement) else { return Spelling::Skip };
        let keyword = statement.keyword;
        let tokens = without_nodes(statement);
        // can-dbc reads a signal only below a message, so it gets an empty one.
        let mut spelled = String::from(if keyword == "SG_" { "BO_ 0 M: 0 N\nSG_" } else { keyword });
        for (index, token) in tokens.iter().enumerate() {
            let piece = match token {
                Word(id) if places.id == Some(index) => match spell_id(id) {
                    Some(id) => id,
                    None => return Spelling::ImpossibleId,
                },
                Word(name) if places.is_name(index) => {
                    let lacks_colon = keyword == "SIG_VALTYPE_" && tokens.get(index + 1) != Some(&Mark(':'));
                    self.spell_name(name) + if lacks_colon { " :" } else { "" }
                }
                // Some writers mark the multiplexer in lower case.
                Word("m") if keyword == "SG_" => "M".to_owned(),
                Word(key) if keyword == "VAL_" => spell_table_key(key),
                Word(word) => without_bare_point(word),
                Text(text) => format!("\"{}\"", self.keep(text)),
                Mark(mark) => mark.to_string(),
                // can-dbc refuses a lone quote.
                Broken => "\"".to_owned(),
            };
            spelled.push(' ');
            spelled.push_str(&piece);
        }
        // A message ends in its sender and a signal in its receiver, for which any name will do.
        spelled.push_str(if matches!(keyword, "BO_" | "SG_") { " N\n" } else { ";\n" });
        Spelling::Parse(spelled)
    }

    /// Keeps a string or a name, and returns its index.
    fn keep(&mut self, original: &str) -> usize {
        self.originals.push(original.to_owned());
        self.originals.len() - 1
    }

    fn spell_name(&mut self, name: &str) -> String {
        if is_identifier(name) && !name.starts_with(STAND_IN) {
            return name.to_owned();
        }
        let index = self.names.get(name).copied().unwrap_or_else(|| self.keep(name));
        self.names.insert(name.to_owned(), index);
        format!("{STAND_IN}{index}")
    }
}

/// The tokens without a message's sender or a signal's receivers, which are often missing or separated by
/// spaces.
/// If anything but names stands in their place, all tokens stay, so that can-dbc refuses the statement.
fn without_nodes<'s, 'a>(statement: &'s Statement<'a>) -> &'s [DbcToken<'a>] {
    /// The ID, the name, the colon and the length.
    const TOKENS_BEFORE_SENDER: usize = 4;

    let tokens = statement.tokens.as_slice();
    let first_node = match statement.keyword {
        "BO_" => Some(TOKENS_BEFORE_SENDER),
        "SG_" => tokens.iter().position(|token| matches!(token, Text(_))).map(|unit| unit + 1),
        _ => None,
    };
    match first_node.and_then(|first_node| tokens.split_at_checked(first_node)) {
        Some((before, nodes)) if nodes.iter().all(|token| matches!(token, Word(_) | Mark(','))) => before,
        _ => tokens,
    }
}

/// An ID in decimal, and flagged if it is extended, since can-dbc cuts any other to 16 bits.
/// `None` if it has more than 29 bits. What is no 32-bit number is spelled so that can-dbc refuses it.
fn spell_id(word: &str) -> Option<String> {
    let Some(written) = parse_integer(word).and_then(|id| u32::try_from(id).ok()) else {
        return Some("?".to_owned());
    };
    let number = written & !EXTENDED_FLAG;
    let is_extended = written > MAX_STANDARD_ID;
    (number <= MAX_EXTENDED_ID).then(|| CanId::on_wire(number, is_extended).flagged().to_string())
}

/// can-dbc holds a key in an i64, so the upper half of u64 passes as its two's complement.
fn spell_table_key(word: &str) -> String {
    let word = word.strip_suffix(".0").unwrap_or(word);
    let key = parse_integer(word).and_then(|key| u64::try_from(key).ok());
    key.map_or_else(|| word.to_owned(), |key| key.cast_signed().to_string())
}

/// `5.` as `5`, and `5.E-001` as `5E-001`: can-dbc wants a digit after a decimal point.
fn without_bare_point(word: &str) -> String {
    word.trim_end_matches('.').replace(".e", "e").replace(".E", "E")
}

fn starts_with_digit(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
}

fn is_identifier(name: &str) -> bool {
    !starts_with_digit(name) && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
