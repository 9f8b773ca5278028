//! Finds a frame's ID from the word in its place, the line's tail or the known message names.

use canmill_frame::{Flags, MAX_EXTENDED_ID, MAX_STANDARD_ID};
use nom::character::complete::{char, one_of, space0};
use nom::combinator::{eof, map, opt};
use nom::sequence::{preceded, terminated};

use super::frames::{End, NOT_TEXT, is_text};
use super::syntax::Asc;
use crate::text::{Ending, Record, Remark};
use crate::tokens::{self, Rest, Token, field};

/// A word that starts with a letter and is no longer than this, like `EEC1`, is more likely a name.
const LONGEST_HEX_NAME: usize = 6;

/// An ID as a line gives it, which may be too high for any frame.
#[derive(Clone, Copy)]
pub(super) struct WrittenId {
    number: u32,
    extended: bool,
}

impl WrittenId {
    /// Some writers leave off the `x` of an ID that can only be extended.
    fn new(number: u32, has_x: bool) -> Self {
        Self { number, extended: has_x || number > MAX_STANDARD_ID }
    }
}

/// The ID in a line's tail.
#[derive(Clone, Copy)]
struct Tail {
    id: WrittenId,
    /// What follows its digits. Unless that is a line end, some may be missing.
    ending: Ending,
}

/// Sets the ID of `record`. `word` stands in the ID's place, and `tail` follows the data.
pub(super) fn identify(
    asc: &Asc<'_>,
    word: &[u8],
    tail: Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    if !is_text(tail.0) {
        record.remark = Some(Remark::Damage(NOT_TEXT));
    }
    let number = number(word, asc.radix());
    let WrittenId { number: id, extended } =
        if matches!(word, [b'A'..=b'Z' | b'a'..=b'z' | b'_' | 0x80.., ..]) {
            name_or_number(asc, word, number, id_in_tail(tail, end), record)?
        } else {
            number.ok_or("the ID cannot be read")?
        };
    if id > MAX_EXTENDED_ID {
        return Err("the ID has more than 29 bits");
    }
    record.id = id;
    record.flags = record.flags | Flags::EXTENDED.when(extended);
    Ok(())
}

/// The ID of a word that starts with a letter. Names such as `A1` and `BAx` are valid hex too.
fn name_or_number(
    asc: &Asc<'_>,
    word: &[u8],
    as_number: Option<WrittenId>,
    tail: Option<Tail>,
    record: &mut Record<'_>,
) -> Result<WrittenId, &'static str> {
    let as_name = || {
        let &(number, extended) = asc.options.names.get(str::from_utf8(word).ok()?)?;
        Some(WrittenId { number, extended })
    };
    let Some(as_number) = as_number else {
        return match tail {
            Some(Tail { id, ending: Ending::Newline }) => Ok(id),
            Some(Tail { id, ending: Ending::Eof }) => Ok(as_name().unwrap_or(id)),
            _ => as_name().ok_or("a message name stands in place of the ID, and no given DBC file has it"),
        };
    };
    let Some(Tail { id: stated, ending }) = tail else {
        return Ok(asc.habits.prefers_names.then(as_name).flatten().unwrap_or(as_number));
    };
    if stated.number == as_number.number {
        Ok(WrittenId { extended: as_number.extended || stated.extended, ..as_number })
    } else if ending != Ending::Newline {
        let agrees_so_far = as_number.number.to_string().starts_with(&stated.number.to_string());
        if agrees_so_far { Ok(as_number) } else { name_or_number(asc, word, None, tail, record) }
    } else if stated.number == 0 {
        // Some writers fill the whole tail with zeros.
        record.remark.get_or_insert(Remark::Warning("the tail says ID = 0, which is taken for a filler"));
        Ok(as_number)
    } else {
        Ok(stated)
    }
}

/// `word` as an ID, unless it looks more like a name, as `EEC1` or `ACC` does.
pub(super) fn number(word: &[u8], radix: u32) -> Option<WrittenId> {
    let (number, has_x) = Rest(word).take(terminated(digits(radix), eof))?;
    let lacks_x = !has_x && number > MAX_STANDARD_ID;
    let looks_like_name = word.len() <= LONGEST_HEX_NAME && !word[0].is_ascii_digit();
    (!(lacks_x && looks_like_name)).then_some(WrittenId::new(number, has_x))
}

/// The last `ID =` in the tail, which is decimal.
fn id_in_tail(tail: Rest<'_>, end: End) -> Option<Tail> {
    memchr::memmem::rfind_iter(tail.0, b"ID").find_map(|at| {
        let mut rest = Rest(&tail.0[at + b"ID".len()..]);
        let (number, has_x) = rest.take(preceded((space0, char('='), space0), digits(10)))?;
        let ending = if rest.0.is_empty() { end.word } else { Ending::Newline };
        Some(Tail { id: WrittenId::new(number, has_x), ending })
    })
}

/// A number, and whether an `x` marks it as extended.
fn digits<'a>(radix: u32) -> impl Token<'a, (u32, bool)> {
    field((tokens::number(radix, 1, 10), map(opt(one_of("xX")), |x| x.is_some())))
}
