//! The bits, scaling and range of an `SG_`, read by can-dbc.
//!
//! can-dbc's grammar is strict, and it refuses a whole file for one odd statement. So it is given one signal at
//! a time, with the numbers respelled, and without the names and the unit, which may be in any script.

use can_dbc::{Dbc, NumericValue, ValueType};

use super::fields::{self, Fields};
use super::tokens::DbcToken::{self, Mark, Text, Word};
use crate::ByteOrder;

/// can-dbc reads a signal only below a message, and only with a unit and a receiver.
const BEFORE: &str = "BO_ 0 M: 0 N\nSG_ S";
const AFTER: &str = " \"\" N\n";
/// SavvyCAN's codes for a float and a double, and the byte order of each. Its 4, a string, is not read.
const FLOAT_CODES: [(char, char); 4] = [('2', '0'), ('3', '0'), ('5', '1'), ('6', '1')];

/// What an `SG_` says after its colon.
#[derive(PartialEq)]
pub struct SignalBody {
    pub start: u64,
    pub size: u64,
    pub order: ByteOrder,
    pub is_signed: bool,
    pub is_float: bool,
    pub scale: f64,
    pub offset: f64,
    pub range: (f64, f64),
    pub unit: String,
    pub receivers: Vec<String>,
}

impl SignalBody {
    /// `: 0|16@1+ (0.1,0) [0|100] "unit" Receiver`
    pub fn read(fields: Fields) -> Option<Self> {
        let unit_index = fields.0.iter().position(|token| matches!(token, Text(_)))?;
        let (numbers, rest) = fields.0.split_at(unit_index);
        let (spelled, is_float) = respell(numbers)?;
        let signal = Dbc::try_from(spelled.as_str()).ok()?.messages.pop()?.signals.pop()?;
        let mut rest = Fields(rest);
        Some(Self {
            start: signal.start_bit,
            size: signal.size,
            order: match signal.byte_order {
                can_dbc::ByteOrder::BigEndian => ByteOrder::Big,
                can_dbc::ByteOrder::LittleEndian => ByteOrder::Little,
            },
            is_signed: signal.value_type == ValueType::Signed,
            is_float,
            scale: signal.factor,
            offset: signal.offset,
            range: (to_f64(&signal.min), to_f64(&signal.max)),
            unit: rest.text()?.to_owned(),
            receivers: rest.names()?,
        })
    }
}

/// The text for can-dbc, and whether the code after the `@` marks a float.
fn respell(tokens: &[DbcToken]) -> Option<(String, bool)> {
    // Anything before the colon would pass for a part of the name, or for a multiplexer's mark.
    let [Mark(':'), ..] = tokens else { return None };
    let mut text = String::from(BEFORE);
    let mut is_float = false;
    for (index, token) in tokens.iter().enumerate() {
        let piece = match token {
            Mark(mark) => mark.to_string(),
            Word(word) if tokens[index - 1] == Mark('@') => {
                let float =
                    FLOAT_CODES.iter().find_map(|(code, order)| Some((order, word.strip_prefix(*code)?)));
                is_float = float.is_some();
                float.map_or_else(|| (*word).to_owned(), |(order, sign)| format!("{order}{sign}"))
            }
            Word(sign @ ("+" | "-")) => (*sign).to_owned(),
            Word(word) => spell_number(word)?,
            _ => return None,
        };
        text.push(' ');
        text.push_str(&piece);
    }
    Some((text + AFTER, is_float))
}

/// can-dbc has no hex, no infinity and no point without a digit after it.
fn spell_number(word: &str) -> Option<String> {
    let lower = word.to_ascii_lowercase();
    let plain = lower.trim_end_matches('.').replace(".e", "e");
    let is_plain = plain.bytes().all(|byte| byte.is_ascii_digit() || b"+-.e".contains(&byte));
    match fields::number(word)? {
        f64::INFINITY => Some("1e999".to_owned()),
        f64::NEG_INFINITY => Some("-1e999".to_owned()),
        // A start bit or a length has no point.
        number if number.fract() == 0.0 && number.abs() < u32::MAX.into() => Some(number.to_string()),
        _ if is_plain => Some(plain),
        number => Some(format!("{number:e}")),
    }
}

fn to_f64(value: &NumericValue) -> f64 {
    match *value {
        NumericValue::Uint(value) => value as f64,
        NumericValue::Int(value) => value as f64,
        NumericValue::Double(value) => value,
    }
}
