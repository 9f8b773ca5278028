//! The signals of a SYM file:
//!
//! ```text
//! Var=Speed unsigned 8,16 -m /u:km/h /f:0.01     in a message
//! Sig=Speed unsigned 16 -m /u:km/h /f:0.01       in {SIGNALS}, and then in a message:
//! Sig=Speed 8
//! ```

use canmill_layout::{AttributeValue, ByteOrder, Encoding, FileError, SignalDef};

use super::contents::{Contents, Statement};
use super::words::{self, unquoted};
use crate::StartBits;
use crate::gather::{Gathering, signals};

/// The attribute for J1939's number of a parameter.
pub const SPN: &str = "SPN";

/// A signal's statements, taken apart.
struct Parts<'a> {
    type_name: String,
    start: u64,
    length: u64,
    /// The words such as `-m` and `/f:0.1`.
    options: Vec<&'a str>,
    comment: &'a str,
}

/// The words of a statement, in which a comma before the first option counts as a space.
pub fn fields(value: &str) -> Vec<&str> {
    let is_option = |word: &str| word.starts_with(['-', '/']);
    let words: Vec<&str> = words::words(value).collect();
    let Some((&name, rest)) = words.split_first() else { return Vec::new() };
    let (plain, options) = rest.split_at(rest.iter().position(|word| is_option(word)).unwrap_or(rest.len()));
    let plain = plain.iter().flat_map(|word| words::split(word, |character| character == ','));
    std::iter::once(name).chain(plain).chain(options.iter().copied()).collect()
}

pub fn byte_order(options: &[&str]) -> ByteOrder {
    let is_motorola = options.iter().any(|option| option.eq_ignore_ascii_case("-m"));
    if is_motorola { ByteOrder::Big } else { ByteOrder::Little }
}

/// Reads a `Var=` or `Sig=` of the message with this name.
pub fn read(
    statement: &Statement,
    message: &str,
    contents: &Contents,
    gathering: &mut Gathering,
) -> Result<SignalDef, FileError> {
    let parts = if statement.is("Var") { own_parts(statement) } else { shared_parts(statement, contents) };
    let parts = parts.map_err(|cause| statement.fault(cause))?;
    let own_enum = contents.enums.get(&parts.type_name);
    let encoding = match parts.type_name.to_ascii_lowercase().as_str() {
        "signed" => Some(Encoding::Signed),
        "float" | "double" => Some(Encoding::Float),
        "unsigned" | "bit" | "char" | "string" | "raw" => Some(Encoding::Unsigned),
        _ => own_enum.map(|_| Encoding::Unsigned),
    };
    let mut definition =
        signals::bits(parts.start, parts.length, byte_order(&parts.options), StartBits::Sequential)
            .and_then(|bits| {
                signals::unscaled(&statement.name(), bits, encoding.unwrap_or_default(), statement.line)
            })
            .map_err(|cause| statement.fault(cause))?;
    definition.signal.comment = parts.comment.to_owned();
    definition.signal.values = own_enum.cloned().unwrap_or_default();
    for warning in apply(&parts.options, &mut definition, contents).map_err(|cause| statement.fault(cause))? {
        gathering.warn(statement.fault(warning))?;
    }
    if encoding.is_none() {
        let reason = format!("`{}` is neither a known type nor an enumeration", parts.type_name);
        gathering.warn(signals::keep_raw(&mut definition, message, &reason))?;
    }
    gathering.count_signal(&definition)?;
    Ok(definition)
}

fn own_parts<'a>(statement: &Statement<'a>) -> Result<Parts<'a>, String> {
    let mut fields = fields(statement.value).into_iter().skip(1);
    Ok(Parts {
        type_name: unquoted(fields.next().ok_or("its type is missing")?),
        start: words::count(fields.next(), "start bit")?,
        length: words::count(fields.next(), "length")?,
        options: fields.collect(),
        comment: statement.comment,
    })
}

fn shared_parts<'a>(statement: &Statement<'a>, contents: &Contents<'a>) -> Result<Parts<'a>, String> {
    let shared = contents.shared_signals.get(&statement.name()).ok_or("{SIGNALS} does not define it")?;
    let mut own = words::words(statement.value).skip(1);
    let mut defined = words::words(shared.value).skip(1).peekable();
    let type_name = unquoted(defined.next().ok_or("its type is missing")?);
    let stated_length = defined.next_if(|word| !word.starts_with(['-', '/']));
    let length = match (stated_length, type_name.to_ascii_lowercase().as_str()) {
        (None, "bit") => 1,
        (None, "char") => 8,
        (None, "float") => 32,
        (None, "double") => 64,
        _ => words::count(stated_length, "length")?,
    };
    Ok(Parts {
        type_name,
        start: words::count(own.next(), "start bit")?,
        length,
        options: defined.chain(own).collect(),
        comment: if shared.comment.is_empty() { statement.comment } else { shared.comment },
    })
}

/// Applies options such as `/f:0.1`, and returns the warnings. Switches such as `-h` are for display.
fn apply(options: &[&str], definition: &mut SignalDef, contents: &Contents) -> Result<Vec<String>, String> {
    let signal = &mut definition.signal;
    let mut warnings = Vec::new();
    let mut lowest = None;
    let mut highest = None;
    let mut default = None;
    for option in options.iter().filter(|option| !option.starts_with('-')) {
        let (key, value) = option.split_once(':').unwrap_or((option, ""));
        let value = unquoted(value);
        let number =
            signals::finite_number(&value).or_else(|| words::integer(&value).map(|whole| whole as f64));
        let required = || number.ok_or_else(|| format!("`{option}` has no number like 0.5"));
        match key.to_ascii_lowercase().as_str() {
            "/f" => signal.scale = required()?,
            "/o" => signal.offset = required()?,
            "/u" => signal.unit = value,
            "/min" => lowest = number,
            "/max" => highest = number,
            "/d" => default = Some((number, value)),
            "/e" => match contents.enums.get(&value) {
                Some(values) => signal.values = values.clone(),
                None => {
                    warnings.push(format!("`{}` has no value table: `{value}` is not defined", signal.name))
                }
            },
            "/spn" => {
                let spn = number.filter(|&spn| spn > 0.0).map(AttributeValue::Number);
                definition.attributes.extend(spn.map(|spn| (SPN.to_owned(), spn)));
            }
            "/ln" => _ = definition.attributes.insert("LongName".to_owned(), AttributeValue::Text(value)),
            // The number of decimal places that are shown.
            "/p" => {}
            _ => warnings.push(format!("`{option}` of `{}` is unknown, and is ignored", signal.name)),
        }
    }
    signals::set_range(signal, lowest, highest);
    definition.initial = default.and_then(|(number, name)| match number {
        Some(physical) => signals::raw_of(signal, physical),
        None => signals::raw_named(signal, &name),
    });
    Ok(warnings)
}
