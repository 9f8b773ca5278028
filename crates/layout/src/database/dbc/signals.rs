//! From the `SG_` statements of one message to its signals, or to the reason why one cannot be decoded.

use std::collections::{BTreeSet, HashMap};

use super::attributes::as_number;
use super::bus::{Assembly, take_details, take_name};
use super::contents::MessageBlock;
use super::definitions::{ExtendedSelection, SignalLine};
use super::details::{Details, Object};
use super::fields::MessageKey;
use super::names::{LONG_SIGNAL_NAME, START_VALUE};
use super::signal_body::SignalBody;
use crate::database::attributes::AttributeOwner;
use crate::database::model::SignalDef;
use crate::{Bits, Encoding, Signal};

pub const MAX_MESSAGE_BYTES: u64 = canmill_frame::MAX_MESSAGE_LEN as u64;
const MAX_MESSAGE_BITS: u64 = 8 * MAX_MESSAGE_BYTES;
/// The most signals of one name, and the most `SG_MUL_VAL_` statements about them, that are sorted out.
const MAX_NAMESAKES: usize = 64;

/// The place of one `SG_` in its message. A signal that is lost keeps its slot, since others may depend on it.
pub struct Slot<'a> {
    pub written: &'a SignalLine,
    /// The signal, whose multiplexer is an index among the slots, or why it is passed over.
    pub outcome: Result<SignalDef, Loss>,
    /// What its `SG_MUL_VAL_` statements say.
    pub selections: Vec<ExtendedSelection>,
}

/// Why a signal is passed over.
pub enum Loss {
    /// Its `SG_` cannot be read, which has been told.
    Unreadable,
    /// An earlier `SG_`, on this line, says the same.
    Repeats(usize),
    Because(String),
}

impl Slot<'_> {
    /// The warning that it needs.
    pub fn loss(&self) -> Option<String> {
        let cause = match self.outcome.as_ref().err()? {
            Loss::Unreadable => return None,
            Loss::Repeats(line) => &format!("it repeats line {line}"),
            Loss::Because(cause) => cause,
        };
        Some(format!("`{}` is passed over: {cause}", self.written.name))
    }
}

/// The signals of one name in a message. Statements know a signal by its name, so they speak of them all.
#[derive(Default)]
struct Namesakes<'a> {
    written: Vec<&'a SignalLine>,
    float_bits: Option<u32>,
    selections: Vec<ExtendedSelection>,
}

impl Namesakes<'_> {
    /// The `SG_MUL_VAL_` statements that are about one of them. Among several, its mark `m3` has to tell.
    fn selections_of(&self, own: &SignalLine) -> Result<Vec<ExtendedSelection>, Loss> {
        if self.written.len() == 1 || self.selections.is_empty() {
            return Ok(self.selections.clone());
        }
        let unclear = || Loss::Because("its SG_MUL_VAL_ could mean another signal of the same name".into());
        if self.written.len().max(self.selections.len()) > MAX_NAMESAKES {
            return Err(unclear());
        }
        let is_alike = |other: &&&SignalLine| other.role == own.role && other.body == own.body;
        if let Some(first) = self.written.iter().find(is_alike).filter(|first| !std::ptr::eq(**first, own)) {
            return Err(Loss::Repeats(first.line));
        }
        if self.written.iter().all(|other| is_alike(&other)) {
            return Ok(self.selections.clone());
        }
        let mark = own.role.selected_by.ok_or_else(unclear)?;
        let marks: BTreeSet<u64> = self.written.iter().filter_map(|other| other.role.selected_by).collect();
        let fitting: Vec<_> =
            self.selections.iter().filter(|selection| selection.contains(mark)).cloned().collect();
        let fits_another = |selection: &ExtendedSelection| {
            marks.iter().any(|&other| other != mark && selection.contains(other))
        };
        if fitting.is_empty() || fitting.iter().any(fits_another) { Err(unclear()) } else { Ok(fitting) }
    }
}

/// A slot for each `SG_` of a message, in their order. No signal has its multiplexer yet.
pub fn slots<'a>(block: &'a MessageBlock, assembly: &mut Assembly) -> Vec<Slot<'a>> {
    let key = block.head.key;
    let mut by_name: HashMap<&str, Namesakes> = HashMap::new();
    let mut all_details = Vec::new();
    for written in &block.signals {
        // The first of a name takes the comment, the value table and the attributes.
        let mut details = take_details(&mut assembly.contents, &Object::Signal(key, written.name.clone()));
        let namesakes = by_name.entry(&written.name).or_default();
        namesakes.written.push(written);
        namesakes.float_bits = namesakes.float_bits.or(details.float_bits);
        namesakes.selections.append(&mut details.selections);
        all_details.push(details);
    }
    let mut slots = Vec::new();
    for (written, details) in block.signals.iter().zip(all_details) {
        let namesakes = &by_name[&*written.name];
        let details = Details { float_bits: namesakes.float_bits, ..details };
        let outcome = definition(key, written, details, assembly);
        slots.push(match outcome.and_then(|signal| Ok((signal, namesakes.selections_of(written)?))) {
            Ok((signal, selections)) => Slot { written, outcome: Ok(signal), selections },
            Err(loss) => Slot { written, outcome: Err(loss), selections: Vec::new() },
        });
    }
    slots
}

fn definition(
    key: MessageKey,
    written: &SignalLine,
    mut details: Details,
    assembly: &mut Assembly,
) -> Result<SignalDef, Loss> {
    let body = written.body.as_ref().ok_or(Loss::Unreadable)?;
    let contents = &assembly.contents;
    let unreadable = |keyword, line| Loss::Because(format!("the {keyword} on line {line} may be about it"));
    if let Some(line) =
        contents.unreadable_value_types.about(key, &written.name, matches!(body.size, 32 | 64))
    {
        return Err(unreadable("SIG_VALTYPE_", line));
    }
    if let Some(line) =
        contents.unreadable_selections.about(key, &written.name, written.role.selected_by.is_some())
    {
        return Err(unreadable("SG_MUL_VAL_", line));
    }
    if !(body.scale.is_finite() && body.offset.is_finite()) {
        return Err(Loss::Because("its factor or offset is too large for a number".into()));
    }
    let bits = bits(body)?;
    let encoding = encoding(body, bits, details.float_bits.is_some())?;
    let own_start = details.attributes.remove(START_VALUE).as_ref().and_then(as_number);
    let default_start = contents.attributes.default_of(START_VALUE, AttributeOwner::Signal);
    let signal = Signal {
        name: take_name(&written.name, LONG_SIGNAL_NAME, &mut details.attributes),
        bits,
        encoding,
        scale: body.scale,
        offset: body.offset,
        unit: body.unit.clone(),
        // [0|0] means that no range is given.
        range: (body.range != (0.0, 0.0)).then_some(body.range),
        values: assembly.take_values(&mut details),
        comment: details.comment,
        ..Signal::default()
    };
    Ok(SignalDef {
        signal,
        receivers: assembly.whole_names(&body.receivers),
        initial: own_start.or(default_start.as_ref().and_then(as_number).filter(|&start| start != 0.0)),
        attributes: details.attributes,
        node_attributes: assembly.node_attributes(AttributeOwner::NodeSignal, details.node_attributes),
        line: Some(written.line),
    })
}

fn misshapen() -> Loss {
    Loss::Because(format!("a signal has 1 to 64 bits or whole bytes, within {MAX_MESSAGE_BYTES} bytes"))
}

fn bits(body: &SignalBody) -> Result<Bits, Loss> {
    let fits = (1..=MAX_MESSAGE_BITS).contains(&body.size) && body.start < MAX_MESSAGE_BITS;
    fits.then(|| Bits::from_dbc(body.start as u32, body.size as u32, body.order)).ok_or_else(misshapen)
}

fn encoding(body: &SignalBody, bits: Bits, has_float_type: bool) -> Result<Encoding, Loss> {
    let is_float = has_float_type || body.is_float;
    match bits.len {
        // Writers mix up the codes for float and double, and the length leaves no doubt.
        32 | 64 if is_float => Ok(Encoding::Float),
        len if is_float => {
            Err(Loss::Because(format!("it is marked as a float, and has {len} bits, not 32 or 64")))
        }
        ..=u64::BITS if body.is_signed => Ok(Encoding::Signed),
        ..=u64::BITS => Ok(Encoding::Unsigned),
        _ if bits.is_whole_bytes() => Ok(Encoding::Bytes),
        _ => Err(misshapen()),
    }
}
