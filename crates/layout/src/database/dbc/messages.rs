//! From the gathered statements of a DBC file to the definitions of its messages.

use std::collections::HashMap;

use can_dbc::{MessageId, NumericValue, ValueType};

use super::contents::{DbcContents, MessageBlock, OnLine, SignalDetails};
use super::multiplexing::{self, UnlinkedSignal};
use super::respell::Speller;
use crate::database::model::{MessageDef, SignalDef};
use crate::{Bits, ByteOrder, CanId, Encoding, FileError, Signal};

/// The longest message that a transport protocol is followed through.
const MAX_MESSAGE_BYTES: u64 = 16 << 20;
const MAX_MESSAGE_BITS: u64 = 8 * MAX_MESSAGE_BYTES;

/// Takes the messages out of `contents`. Of several with one ID, the last counts.
pub fn define(contents: &mut DbcContents) -> Result<Vec<MessageDef>, FileError> {
    let blocks = std::mem::take(&mut contents.messages);
    let last_with_id: HashMap<u32, usize> =
        blocks.iter().enumerate().map(|(index, block)| (block.head.parsed.id.raw(), index)).collect();
    let mut messages = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        let last = last_with_id[&block.head.parsed.id.raw()];
        if index == last {
            messages.push(message(block, contents)?);
        } else {
            let cause =
                format!("this message is passed over: line {} has the same ID", blocks[last].head.line);
            contents.warn(block.head.line, cause);
        }
    }
    warn_of_unused_details(contents);
    Ok(messages)
}

/// Each signal has taken its details, so those that are left speak of signals that the file does not have.
fn warn_of_unused_details(contents: &mut DbcContents) {
    let mut unused: Vec<_> = contents.signal_details.drain().collect();
    unused.sort_by(|(a, _), (b, _)| a.cmp(b));
    for ((_, name), details) in unused {
        let Some(OnLine { line, parsed: keyword }) = details.changed_by else { continue };
        let name = contents.speller.name(&name);
        contents.warn(line, format!("this {keyword} is passed over: no message of its ID has `{name}`"));
    }
}

fn message(block: &MessageBlock, contents: &mut DbcContents) -> Result<MessageDef, FileError> {
    let head = &block.head.parsed;
    let details = contents.message_details.remove(&head.id.raw()).unwrap_or_default();
    let id = match head.id {
        MessageId::Standard(number) => CanId::on_wire(number.into(), false),
        MessageId::Extended(number) => CanId::on_wire(number, true),
    };
    let mut signals = unlinked_signals(block, contents)?;
    multiplexing::link(&mut signals, contents)?;
    let define = |UnlinkedSignal { signal, definition, .. }| SignalDef {
        signal,
        line: Some(definition.line),
        ..SignalDef::default()
    };
    Ok(MessageDef {
        is_j1939: id.is_extended() && contents.bus.is_j1939(details.frame_format.as_ref()),
        is_fd: contents.bus.is_fd(details.frame_format.as_ref()),
        transport: contents.bus.transport(details.transport.as_ref()),
        comment: details.comment,
        signals: signals.into_iter().map(define).collect(),
        ..MessageDef::new(
            full_name(&head.name, details.long_name.as_deref(), &contents.speller),
            id,
            head.size.min(MAX_MESSAGE_BYTES) as usize,
        )
    })
}

/// The long name that an attribute gives, or else the name in the definition.
fn full_name(short: &str, long: Option<&str>, speller: &Speller) -> String {
    long.filter(|long| !long.is_empty()).unwrap_or_else(|| speller.name(short)).to_owned()
}

/// What the first signal of a name was given. Statements know a signal by its name, so they speak of all that
/// have it.
struct Namesake {
    float_bits: Option<u32>,
    has_extended_multiplexing: bool,
}

/// The signals of a message that can be decoded. Each other costs a warning.
fn unlinked_signals<'a>(
    block: &'a MessageBlock,
    contents: &mut DbcContents,
) -> Result<Vec<UnlinkedSignal<'a>>, FileError> {
    let mut signals = Vec::new();
    let mut namesakes = HashMap::new();
    for definition in &block.signals {
        let short_name = &definition.parsed.name;
        let key = (block.head.parsed.id.raw(), short_name.clone());
        let mut details = contents.signal_details.remove(&key).unwrap_or_default();
        match namesakes.get(short_name) {
            None => {
                let has_extended_multiplexing = !details.multiplexing.is_empty();
                namesakes.insert(
                    short_name,
                    Namesake { float_bits: details.float_bits, has_extended_multiplexing },
                );
            }
            Some(first) if first.has_extended_multiplexing => {
                let cause =
                    "the message has a signal of this name already, so its SG_MUL_VAL_ could mean either";
                return Err(FileError::on(definition.line, cause));
            }
            Some(first) => details.float_bits = first.float_bits,
        }
        let name = full_name(short_name, details.long_name.as_deref(), &contents.speller);
        match signal(definition, &details, &contents.speller)? {
            Some(signal) => {
                let signal = Signal { name, ..signal };
                signals.push(UnlinkedSignal { signal, definition, extended: details.multiplexing });
            }
            None => {
                let rule =
                    format!("a signal has 1 to 64 bits or whole bytes, within {MAX_MESSAGE_BYTES} bytes");
                contents.warn(definition.line, format!("`{name}` is passed over: {rule}"));
            }
        }
    }
    Ok(signals)
}

/// A signal without its name and multiplexer, or `None` if its place or length cannot be decoded.
fn signal(
    definition: &OnLine<can_dbc::Signal>,
    details: &SignalDetails,
    speller: &Speller,
) -> Result<Option<Signal>, FileError> {
    let OnLine { line, parsed } = definition;
    let Some(bits) = bits(parsed) else { return Ok(None) };
    let is_whole_bytes = bits.shift == 0 && bits.len.is_multiple_of(8);
    let encoding = match details.float_bits {
        // Writers mix up the codes for float and double, and the length leaves no doubt.
        Some(_) if matches!(bits.len, 32 | 64) => Encoding::Float,
        Some(wanted) => {
            let cause = format!("SIG_VALTYPE_ makes this a float of {wanted} bits, but it has {}", bits.len);
            return Err(FileError::on(*line, cause));
        }
        None if bits.len > u64::BITS && is_whole_bytes => Encoding::Bytes,
        None if bits.len > u64::BITS => return Ok(None),
        None if parsed.value_type == ValueType::Signed => Encoding::Signed,
        None => Encoding::Unsigned,
    };
    if !(parsed.factor.is_finite() && parsed.offset.is_finite()) {
        return Err(FileError::on(*line, "the factor or the offset is too large for a number"));
    }
    // Keys in the upper half of u64 have passed through can-dbc as negative numbers.
    let is_u64 = encoding == Encoding::Unsigned && bits.len == u64::BITS;
    let raw_value = |key: i64| if is_u64 { key.cast_unsigned().into() } else { key.into() };
    let range = (to_f64(&parsed.min), to_f64(&parsed.max));
    Ok(Some(Signal {
        bits,
        encoding,
        scale: parsed.factor,
        offset: parsed.offset,
        unit: speller.text(&parsed.unit).to_owned(),
        comment: details.comment.clone(),
        // [0|0] means that no range is given.
        range: (range != (0.0, 0.0)).then_some(range),
        values: details.values.iter().map(|(key, name)| (raw_value(*key), name.clone())).collect(),
        ..Signal::default()
    }))
}

/// Where a signal lies, unless it has no bits or no message could hold it.
fn bits(signal: &can_dbc::Signal) -> Option<Bits> {
    let order = match signal.byte_order {
        can_dbc::ByteOrder::BigEndian => ByteOrder::Big,
        can_dbc::ByteOrder::LittleEndian => ByteOrder::Little,
    };
    let fits = (1..=MAX_MESSAGE_BITS).contains(&signal.size) && signal.start_bit < MAX_MESSAGE_BITS;
    fits.then(|| Bits::from_dbc(signal.start_bit as u32, signal.size as u32, order))
}

fn to_f64(value: &NumericValue) -> f64 {
    match *value {
        NumericValue::Uint(value) => value as f64,
        NumericValue::Int(value) => value as f64,
        NumericValue::Double(value) => value,
    }
}
