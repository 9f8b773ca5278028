//! Takes the fields of one statement from its tokens. Each method gives `None` if another kind comes next.

use std::collections::BTreeMap;

use canmill_frame::{EXTENDED_FLAG, MAX_EXTENDED_ID, MAX_STANDARD_ID};

use super::names::NO_NODE;
use super::tokens::DbcToken::{self, Mark, Text, Word};
use crate::CanId;
use crate::text::parse_integer;

/// The ID by which statements speak of a message. It is flagged if it is extended, and need not be a frame's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageKey(pub u32);

impl MessageKey {
    /// `None` if it has more than 29 bits.
    pub fn id(self) -> Option<CanId> {
        let number = self.0 & !EXTENDED_FLAG;
        (number <= MAX_EXTENDED_ID).then(|| CanId::on_wire(number, self.0 & EXTENDED_FLAG != 0))
    }
}

/// The tokens of a statement that have not been taken.
#[derive(Clone, Copy)]
pub struct Fields<'s>(pub &'s [DbcToken<'s>]);

impl<'s> Fields<'s> {
    /// Takes the next token, if `read` accepts it.
    fn take<T>(&mut self, read: impl FnOnce(&'s DbcToken<'s>) -> Option<T>) -> Option<T> {
        let (first, rest) = self.0.split_first()?;
        let field = read(first)?;
        self.0 = rest;
        Some(field)
    }

    /// Takes the next token, if it is a word that `read` accepts.
    pub fn parse<T>(&mut self, read: impl FnOnce(&'s str) -> Option<T>) -> Option<T> {
        self.take(|token| if let Word(word) = token { read(word) } else { None })
    }

    pub fn word(&mut self) -> Option<&'s str> {
        self.parse(Some)
    }

    pub fn text(&mut self) -> Option<&'s str> {
        self.take(|token| if let Text(text) = token { Some(text.as_ref()) } else { None })
    }

    pub fn mark(&mut self, mark: char) -> Option<()> {
        self.take(|token| (*token == Mark(mark)).then_some(()))
    }

    /// Takes this mark, if it is there.
    pub fn skip(&mut self, mark: char) {
        self.mark(mark).unwrap_or_default();
    }

    pub fn end(&self) -> Option<()> {
        self.0.is_empty().then_some(())
    }

    /// A string that is the last field.
    pub fn last_text(&mut self) -> Option<String> {
        let text = self.text()?;
        self.end().map(|()| text.to_owned())
    }

    pub fn integer<T: TryFrom<i128>>(&mut self) -> Option<T> {
        self.parse(|word| whole_number(word)?.try_into().ok())
    }

    /// It is infinite if it is too large.
    pub fn number(&mut self) -> Option<f64> {
        self.parse(number)
    }

    /// Two numbers, as in `(0.1,0)` and `[0|100]`.
    pub fn pair(&mut self, [open, between, close]: [char; 3]) -> Option<(f64, f64)> {
        self.mark(open)?;
        let first = self.number()?;
        self.mark(between)?;
        let second = self.number()?;
        self.mark(close).map(|()| (first, second))
    }

    /// An ID above 0x7FF is extended, with or without its flag.
    pub fn message_key(&mut self) -> Option<MessageKey> {
        let written: u32 = self.integer()?;
        Some(MessageKey(if written > MAX_STANDARD_ID { written | EXTENDED_FLAG } else { written }))
    }

    /// All that is left, as names with commas or spaces between them. `Vector__XXX` is none.
    pub fn names(&mut self) -> Option<Vec<String>> {
        let mut names = Vec::new();
        while self.end().is_none() {
            if self.mark(',').is_none() {
                names.push(self.word()?.to_owned());
            }
        }
        names.retain(|name| name != NO_NODE);
        Some(names)
    }

    /// All that is left, as raw values and their names.
    pub fn values(&mut self) -> Option<BTreeMap<i128, String>> {
        let mut values = BTreeMap::new();
        while self.end().is_none() {
            let key = self.integer()?;
            values.insert(key, self.text()?.to_owned());
            self.skip(',');
        }
        Some(values)
    }
}

/// A number in decimal or after `0x`, which may end in `.0`.
fn whole_number(word: &str) -> Option<i128> {
    let without_zeros =
        word.split_once('.').filter(|(_, decimals)| decimals.bytes().all(|digit| digit == b'0'));
    parse_integer(without_zeros.map_or(word, |(whole, _)| whole))
}

/// As in `5`, `+5.`, `.5`, `5.E-001`, `0x10` and `-inf`, but not `nan`.
pub fn number(word: &str) -> Option<f64> {
    let decimal = word.parse().ok().filter(|number: &f64| !number.is_nan());
    decimal.or_else(|| parse_integer(word).map(|number| number as f64))
}
