//! Finds a frame's ID from the word in its place, the line's tail or the known message names.

use nom::character::complete::{char, one_of, space0};
use nom::combinator::{eof, map, opt};
use nom::sequence::{preceded, terminated};

use super::Asc;
use super::frames::{End, NOT_TEXT, is_text};
use crate::Flags;
use crate::text::{Ending, Mark, Record};
use crate::tokens::{self, Rest, Token, field};
use canmill_frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID};

/// An ID, and whether it is extended.
type Id = (u32, bool);

/// Sets the ID of `record`. `word` stands in the ID's place, and `tail` follows the data.
pub(super) fn identify(
    asc: &Asc<'_>,
    word: &[u8],
    tail: Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    if !is_text(tail.0) {
        record.remark = Some(Mark::Damage(NOT_TEXT));
    }
    let number = number(word, asc.radix());
    let (id, extended) = if matches!(word, [b'A'..=b'Z' | b'a'..=b'z' | b'_' | 0x80.., ..]) {
        name_or_number(asc, word, number, stated(tail, end), record)?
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
    number: Option<Id>,
    stated: Option<(Id, Ending)>,
    record: &mut Record<'_>,
) -> Result<Id, &'static str> {
    let known = || str::from_utf8(word).ok().and_then(|name| asc.options.names.get(name)).copied();
    let Some(number) = number else {
        return match stated {
            Some((stated, Ending::Newline)) => Ok(stated),
            Some((stated, Ending::Eof)) => Ok(known().unwrap_or(stated)),
            _ => known().ok_or("a message name stands in place of the ID, and no given DBC file has it"),
        };
    };
    match stated {
        Some((stated, _)) if stated.0 == number.0 => Ok((number.0, number.1 || stated.1)),
        // Some writers fill the whole tail with zeros.
        Some(((0, _), Ending::Newline)) => {
            record.remark.get_or_insert(Mark::Warning("the tail says ID = 0, which is taken for a filler"));
            Ok(number)
        }
        Some((stated, Ending::Newline)) => Ok(stated),
        // A tail that may be cut agrees with the number as far as it goes.
        Some((stated, _)) if number.0.to_string().starts_with(&stated.0.to_string()) => Ok(number),
        Some(_) => name_or_number(asc, word, None, stated, record),
        None if asc.habits.prefers_names => Ok(known().unwrap_or(number)),
        None => Ok(number),
    }
}

/// `word` as an ID. Some writers leave off the `x` of an ID that can only be extended, but a short word
/// such as `EEC1` or `ACC` is a name.
pub(super) fn number(word: &[u8], radix: u32) -> Option<Id> {
    let (id, has_x) = Rest(word).take(terminated(digits(radix), eof))?;
    let is_number = has_x || id <= MAX_STANDARD_ID || word.len() > 6 || word[0].is_ascii_digit();
    is_number.then_some((id, has_x || id > MAX_STANDARD_ID))
}

/// The decimal ID of the last `ID =` in the tail, and what follows its digits.
fn stated(tail: Rest<'_>, end: End) -> Option<(Id, Ending)> {
    memchr::memmem::rfind_iter(tail.0, b"ID").find_map(|at| {
        let mut rest = Rest(&tail.0[at + 2..]);
        let (id, has_x) = rest.take(preceded((space0, char('='), space0), digits(10)))?;
        let ending = if rest.0.is_empty() { end.word } else { Ending::Newline };
        Some(((id, has_x || id > MAX_STANDARD_ID), ending))
    })
}

/// A number, and whether an `x` marks it as extended.
fn digits<'a>(radix: u32) -> impl Token<'a, (u32, bool)> {
    field((tokens::number(radix, 1, 10), map(opt(one_of("xX")), |x| x.is_some())))
}
