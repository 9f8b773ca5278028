//! What one heading means, in any spelling.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::fields::{Field, HEADINGS, MESSAGE_PREFIXES, SIGNAL_PREFIXES};
use super::words::{half_width, is_one_of, key};
use crate::StartBits;

/// Longer text is no heading.
const MAX_HEADING_BYTES: usize = 200;
/// Shorter words are too much alike to allow for a typing mistake.
const MIN_MISSPELLED_LETTERS: usize = 6;
/// Words that may end a heading without brackets, as in `length_bits`.
const ENDINGS: &str = "hexadecimal decimal hex dec dez inms ms hz inbits inbytes bits bit bytes byte physical phys raw roh msb lsb value no nr number";
/// Headings that give way to any other of the same meaning.
const VAGUE_WORDS: &str = "id lsb position pos start bits bytes order source node ecu value rate frequency label variable \
                           field parameter acronym note notes remark remarks 备注";

static FIELDS: LazyLock<HashMap<&str, Field>> = LazyLock::new(|| known_headings().collect());
/// Those in which a typing mistake is allowed for.
static LONG_HEADINGS: LazyLock<Vec<(&str, Field)>> = LazyLock::new(|| {
    known_headings().filter(|(key, _)| key.len() >= MIN_MISSPELLED_LETTERS && key.is_ascii()).collect()
});

fn known_headings() -> impl Iterator<Item = (&'static str, Field)> {
    HEADINGS.iter().flat_map(|&(field, keys)| keys.split_whitespace().map(move |key| (key, field)))
}

/// How surely a heading means its field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    Misspelled,
    /// A word that other columns have too, such as `ID` or `Position`.
    Vague,
    Plain,
    /// By `--column`.
    Given,
}

/// The remarks in a heading, such as `(hex)` or `[ms]`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Remarks(Vec<String>);

impl Remarks {
    pub fn add(&mut self, remark: &str) {
        self.0.push(key(remark));
    }

    /// Whether one of them is one of these words.
    pub fn is(&self, words: &str) -> bool {
        self.0.iter().any(|remark| words.split(' ').any(|word| word == remark))
    }

    fn mention(&self, words: &str) -> bool {
        self.0.iter().any(|remark| words.split(' ').any(|word| remark.contains(word)))
    }

    pub fn radix(&self) -> Option<u32> {
        if self.mention("hex 十六进制 16进制") || self.is("h 0x") {
            return Some(16);
        }
        (self.mention("dec dez 十进制 10进制") || self.is("d")).then_some(10)
    }

    pub fn say_bits(&self) -> bool {
        self.is("bit bits inbit inbits 位")
    }

    pub fn say_bytes(&self) -> bool {
        self.is("byte bytes inbyte inbytes 字节")
    }

    pub fn say_raw(&self) -> bool {
        self.mention("raw roh hex")
    }

    /// The number of the first bit or byte.
    pub fn first_number(&self) -> Option<u32> {
        if self.is("from0 0based zerobased ab0 07 063 从0开始") {
            return Some(0);
        }
        self.is("from1 1based onebased ab1 18 164 从1开始").then_some(1)
    }

    pub fn start_bits(&self) -> Option<StartBits> {
        self.0.iter().find_map(|remark| StartBits::named_in(remark))
    }
}

/// What a heading says.
#[derive(Clone, Debug)]
pub struct Meaning {
    pub field: Field,
    pub certainty: Certainty,
    pub remarks: Remarks,
}

/// The meaning of a heading, which may be in several languages at once.
pub fn meaning(heading: &str) -> Option<Meaning> {
    if heading.len() > MAX_HEADING_BYTES {
        return None;
    }
    let (words, remarks) = split_remarks(&half_width(heading).replace("_x000D_", ""));
    let latin: String = words.chars().filter(|&letter| !is_chinese(letter)).collect();
    let chinese: String = words.chars().filter(|&letter| is_chinese(letter)).collect();
    let phrases = [words.as_str(), &latin, &chinese].into_iter().chain(words.lines());
    let keys: Vec<String> = phrases.map(key).filter(|key| !key.is_empty()).collect();
    // Of `Length 信号长度`, the second half says more.
    let is_unscoped = |found: &Meaning| matches!(found.field, Field::AnyName | Field::AnyLength);
    let exact = keys.iter().filter_map(|key| with_endings(key, remarks.clone())).min_by_key(is_unscoped);
    let found = exact.or_else(|| translations(&words, &remarks)).or_else(|| {
        let field = misspelled(&key(&latin))?;
        Some(Meaning { field, certainty: Certainty::Misspelled, remarks })
    })?;
    Some(Meaning { field: as_remarked(found.field, &found.remarks)?, ..found })
}

/// The remarks of a heading whose meaning is given.
pub fn remarks(heading: &str) -> Remarks {
    split_remarks(&half_width(heading)).1
}

fn is_chinese(letter: char) -> bool {
    ('\u{4E00}'..='\u{9FFF}').contains(&letter)
}

/// Takes what is in brackets out of a heading.
fn split_remarks(heading: &str) -> (String, Remarks) {
    let mut words = String::new();
    let mut remarks = Remarks::default();
    let mut rest = heading;
    while let Some((before, opened)) = rest.split_once(['(', '[']) {
        let (remark, after) = opened.split_once([')', ']']).unwrap_or((opened, ""));
        words.push_str(before);
        remarks.add(remark);
        rest = after;
    }
    (words + rest, remarks)
}

/// `Factor / Faktor` means what both halves do. `Factor / Offset` means nothing.
fn translations(words: &str, remarks: &Remarks) -> Option<Meaning> {
    let (first, second) = words.split_once('/')?;
    let first = with_endings(&key(first), remarks.clone())?;
    (first.field == with_endings(&key(second), remarks.clone())?.field).then_some(first)
}

/// Looks a key up, and failing that takes its last words for remarks.
fn with_endings(mut key: &str, mut remarks: Remarks) -> Option<Meaning> {
    loop {
        if let Some(field) = with_prefix(key, |rest| FIELDS.get(rest).copied()) {
            if key == "lsb" {
                remarks.add(key);
            }
            let certainty = if is_one_of(key, VAGUE_WORDS) { Certainty::Vague } else { Certainty::Plain };
            return Some(Meaning { field, certainty, remarks });
        }
        let ending = ENDINGS.split(' ').find(|ending| key.ends_with(ending))?;
        key = &key[..key.len() - ending.len()];
        remarks.add(ending);
    }
}

/// What `look_up` makes of a key, or of what follows its prefix.
fn with_prefix(key: &str, look_up: impl Fn(&str) -> Option<Field>) -> Option<Field> {
    let after =
        |prefixes: &'static str| prefixes.split_whitespace().filter_map(|prefix| key.strip_prefix(prefix));
    let of_message = |rest| match rest {
        "type" | "typ" | "类型" => Some(Field::MessageType),
        "format" | "格式" => Some(Field::FrameFormat),
        _ => look_up(rest)?.of_message(),
    };
    look_up(key)
        .or_else(|| after(MESSAGE_PREFIXES).find_map(of_message))
        .or_else(|| after(SIGNAL_PREFIXES).find_map(|rest| look_up(rest)?.of_signal()))
}

fn misspelled(key: &str) -> Option<Field> {
    with_prefix(key, |word| {
        let mut alike = LONG_HEADINGS.iter().filter(|(known, _)| known.len().abs_diff(word.len()) <= 1);
        alike.find(|(known, _)| is_one_slip(word, known)).map(|(_, field)| *field)
    })
}

/// Whether two words differ by one letter that is wrong, missing or swapped with the next.
fn is_one_slip(a: &str, b: &str) -> bool {
    let same_start = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    let a = &a.as_bytes()[same_start..];
    let b = &b.as_bytes()[same_start..];
    let same_end = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
    match (&a[..a.len() - same_end], &b[..b.len() - same_end]) {
        ([_], [_] | []) | ([], [_]) => true,
        ([first, second], [third, fourth]) => first == fourth && second == third,
        _ => false,
    }
}

/// Some remarks change what a word means.
fn as_remarked(field: Field, remarks: &Remarks) -> Option<Field> {
    match field {
        Field::Offset if remarks.say_bits() => Some(Field::StartBit),
        Field::Offset | Field::StartBit if remarks.say_bytes() => Some(Field::StartByte),
        Field::Offset if remarks.is("ms inms") || remarks.say_raw() => None,
        Field::Factor if remarks.is("bits inbits") => None,
        Field::Minimum | Field::Maximum | Field::Range if remarks.say_raw() => Some(Field::Ignored),
        Field::MessageName | Field::SignalName if remarks.is("no nr number value") => None,
        Field::MessageName if remarks.radix().is_some() => Some(Field::Id),
        Field::Values if remarks.mention("phys") => None,
        _ => Some(field),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_heading_has_two_meanings() {
        assert_eq!(FIELDS.len(), known_headings().count());
    }

    #[test]
    fn headings_are_known_in_any_spelling() {
        for (heading, field) in [
            ("Msg Cycle Time(ms)_x000D_\n报文周期时间", Some(Field::Cycle)),
            ("Signal Min. Value(phys)", Some(Field::Minimum)),
            ("Signal Min. Value(Hex)", Some(Field::Ignored)),
            ("SIGNAL_LENGTH_BITS", Some(Field::Length)),
            ("Botschaftslänge", Some(Field::MessageLength)),
            ("Signal Lenght", Some(Field::Length)),
            ("报文ID（十六进制）", Some(Field::Id)),
            ("Factor / Faktor", Some(Field::Factor)),
            ("Offset [bit]", Some(Field::StartBit)),
            ("Factor / Offset", None),
            ("Msg Offset", None),
            ("Offset (ms)", None),
            ("Signal ID", None),
        ] {
            assert_eq!(meaning(heading).map(|meaning| meaning.field), field, "{heading}");
        }
    }
}
