//! Multiplexed PDUs: a static part, and a dynamic part that a selector field chooses.
//!
//! Each part is a PDU whose signals lie where they do in the whole.

use canmill_layout::xml::Element;
use canmill_layout::{FileError, SignalDef};

use super::paths::is_set;
use super::pdus::{Field, MessageReader, Place};
use super::system::byte_order;
use crate::gather::{SignalList, signals};

pub fn add<'a>(
    reader: &mut MessageReader<'a, '_, '_>,
    pdu: Element<'a>,
    mut place: Place,
) -> Result<(), FileError> {
    let system = reader.bus.system;
    reader.selector_count += 1;
    let field = Field {
        // The field has no name of its own. This is the one that cantools gives it.
        name: format!("{}_selector{}", reader.message.name, reader.selector_count),
        start: system.count(pdu, "SELECTOR-FIELD-START-POSITION")?,
        length: system.count(pdu, "SELECTOR-FIELD-LENGTH")?,
        order: byte_order(pdu, "SELECTOR-FIELD-BYTE-ORDER")?.unwrap_or_default(),
    };
    let bits = signals::bits(place.bit(field.start), field.length, field.order, reader.bus.counting);
    let mut definition = reader.field(field, &place, pdu)?;
    definition.signal.bits = bits.map_err(|cause| pdu.fault(cause))?;
    let selector = reader.list.add_multiplexer(definition);
    place.selectors.push(selector);
    place.is_alone = false;
    for part in pdu.descendants_named("STATIC-PART") {
        let result = system.target(part, "I-PDU-REF").and_then(|part| reader.add_pdu(part, place.clone()));
        reader.attempt("STATIC-PART", result)?;
    }
    for alternative in pdu.descendants_named("DYNAMIC-PART-ALTERNATIVE") {
        let result = add_alternative(reader, alternative, selector, &place);
        reader.attempt("DYNAMIC-PART-ALTERNATIVE", result)?;
    }
    Ok(())
}

fn add_alternative<'a>(
    reader: &mut MessageReader<'a, '_, '_>,
    alternative: Element<'a>,
    selector: usize,
    place: &Place,
) -> Result<(), FileError> {
    let system = reader.bus.system;
    let code = system.count(alternative, "SELECTOR-FIELD-CODE")?;
    let when = reader.list.selection(selector, code).map_err(|cause| alternative.fault(cause))?;
    if is_set(alternative, "INITIAL-DYNAMIC-PART") {
        reader.list.get_mut(selector).initial = Some(code as f64);
    }
    reader.add_pdu(system.target(alternative, "I-PDU-REF")?, Place { when: Some(when), ..place.clone() })
}

/// The parts repeat the selector field as a signal. If this is one, the selector takes its value table and
/// comment, and the selector's index is returned.
pub fn merge_with_selector(list: &mut SignalList, definition: &SignalDef, place: &Place) -> Option<usize> {
    let signal = &definition.signal;
    let is_same = |&index: &usize| list.get_mut(index).signal.positions().eq(signal.positions());
    let index = place.selectors.iter().copied().find(is_same).filter(|_| !signal.is_scaled())?;
    let selector = &mut list.get_mut(index).signal;
    selector.values.extend(signal.values.clone());
    if selector.comment.is_empty() {
        selector.comment.clone_from(&signal.comment);
    }
    Some(index)
}
