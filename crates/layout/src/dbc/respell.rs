//! Respells a statement so that can-dbc, whose grammar is strict and ASCII, reads what its writer meant.

use std::collections::HashMap;

use super::tokens::{Statement, Token};
use crate::file::integer;

/// The message that holds the signals that are in no message. Its ID is one that no frame can have.
const NO_MESSAGE: &str = "VECTOR__INDEPENDENT_SIG_MSG";
const STAND_IN: &str = "_canmill_";

/// Stands a short ASCII token in for each string, and for each name that can-dbc would refuse.
#[derive(Default)]
pub struct Speller {
    texts: Vec<String>,
    names: HashMap<String, usize>,
}

/// What to do with a statement.
pub enum Spelling {
    /// Give this to can-dbc.
    Parse(String),
    /// It has no bearing on the tables.
    Skip,
    /// It is about the signals that are in no message.
    NoMessage,
    /// It is about a message whose ID has more than 29 bits.
    ImpossibleId,
}

impl Speller {
    /// The string that can-dbc returned this stand-in for.
    pub fn text(&self, stand_in: &str) -> &str {
        stand_in.parse().ok().and_then(|index: usize| self.texts.get(index)).map_or("", String::as_str)
    }

    /// The name as the file has it.
    pub fn name<'a>(&'a self, name: &'a str) -> &'a str {
        name.strip_prefix(STAND_IN).map_or(name, |index| self.text(index))
    }

    fn keep(&mut self, text: &str) -> usize {
        self.texts.push(text.to_owned());
        self.texts.len() - 1
    }

    fn spell_name(&mut self, name: &str) -> String {
        let plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if plain && !name.starts_with(|c: char| c.is_ascii_digit()) && !name.starts_with(STAND_IN) {
            return name.to_owned();
        }
        let index = self.names.get(name).copied().unwrap_or_else(|| self.keep(name));
        self.names.insert(name.to_owned(), index);
        format!("{STAND_IN}{index}")
    }

    pub fn spell(&mut self, statement: &Statement) -> Spelling {
        use Token::{Mark, Text, Word};
        let (keyword, mut tokens) = (statement.keyword, statement.tokens.as_slice());
        // Where the message's ID is, and how many names follow it.
        let (id_at, names) = match (keyword, tokens) {
            ("BO_", [_, Word(NO_MESSAGE), ..]) => return Spelling::NoMessage,
            ("BO_", _) => (Some(0), 1),
            // The list of symbols at the top of a file.
            (_, []) => return Spelling::Skip,
            ("SIG_VALTYPE_", _) => (Some(0), 1),
            // The others are of environment variables.
            ("VAL_", [Word(id), _, _, ..]) if id.starts_with(|c: char| c.is_ascii_digit()) => (Some(0), 1),
            ("SG_MUL_VAL_", _) => (Some(0), 2),
            ("SG_", _) => (None, 1),
            ("CM_", [Word("BU_" | "EV_"), ..] | [Text(_)]) => return Spelling::Skip,
            ("CM_", [Word("BO_" | "SG_"), ..]) => (Some(1), 1),
            ("CM_", _) => (Some(0), 0),
            ("BA_", [Text(name), ..]) if !is_needed(name) => return Spelling::Skip,
            ("BA_", [_, Word("BO_"), ..]) => (Some(2), 0),
            ("BA_", [_, Word("SG_"), ..]) => (Some(2), 1),
            ("BA_" | "BA_DEF_" | "BA_DEF_DEF_", _) => (None, 0),
            _ => return Spelling::Skip,
        };
        // Senders and receivers have no bearing, and are often missing or separated by spaces.
        let (mut out, mut end) = (String::from(keyword), ";\n");
        let nodes_only = |rest: &[Token]| rest.iter().all(|token| matches!(token, Word(_) | Mark(',')));
        if keyword == "BO_" {
            (tokens, end) =
                (if tokens.get(4..).is_some_and(nodes_only) { &tokens[..4] } else { tokens }, " N\n");
        } else if keyword == "SG_" {
            let unit = tokens.iter().position(|token| matches!(token, Text(_)));
            tokens = unit.filter(|&at| nodes_only(&tokens[at + 1..])).map_or(tokens, |at| &tokens[..=at]);
            (out, end) = (String::from("BO_ 0 M: 0 N\nSG_"), " N\n");
        }
        let first_name = id_at.map_or(0, |at| at + 1);
        for (i, token) in tokens.iter().enumerate() {
            let spelled = match token {
                Word(id) if Some(i) == id_at => match integer(id) {
                    // An extended ID without its flag; can-dbc would cut it to 16 bits.
                    Some(id @ 0x800..0x2000_0000) => (id | 1 << 31).to_string(),
                    Some(id @ (0..0x800 | 0x8000_0000..0xA000_0000)) => id.to_string(),
                    Some(0..=0xFFFF_FFFF) => return Spelling::ImpossibleId,
                    _ => "?".to_owned(),
                },
                Word(name) if (first_name..first_name + names).contains(&i) => {
                    let colon = keyword == "SIG_VALTYPE_" && tokens.get(2) != Some(&Mark(':'));
                    self.spell_name(name) + if colon { " :" } else { "" }
                }
                Word("m") if keyword == "SG_" => "M".to_owned(),
                Word(number) if keyword == "VAL_" => table_key(number),
                Word(word) => word.trim_end_matches('.').replace(".e", "e").replace(".E", "E"),
                Text(text) => format!("\"{}\"", self.keep(text)),
                Mark(mark) => mark.to_string(),
            };
            out.push(' ');
            out.push_str(&spelled);
        }
        Spelling::Parse(out + end)
    }
}

fn is_needed(attribute: &str) -> bool {
    matches!(
        attribute,
        "VFrameFormat" | "ProtocolType" | "SystemMessageLongSymbol" | "SystemSignalLongSymbol"
    )
}

/// can-dbc holds a key in an i64, so the upper half of u64 passes as its two's complement.
fn table_key(text: &str) -> String {
    let text = text.strip_suffix(".0").unwrap_or(text);
    let key = integer(text).and_then(|key| u64::try_from(key).ok());
    key.map_or_else(|| text.to_owned(), |key| (key as i64).to_string())
}
