//! Container PDUs, which hold several others.
//!
//! Where each has a header, they come in any order. DBC can describe only the first, as a message that is
//! multiplexed by `Header_ID`. Decoding knows such a message by that name, and reads the further ones too.

use canmill_layout::xml::Element;
use canmill_layout::{ByteOrder, FileError};

use super::paths::last_name;
use super::pdus::{Field, MessageReader, Place};
use super::system::short_name;

/// The ID and length before each contained PDU.
struct Header {
    id_bytes: u64,
    length_bytes: u64,
    /// The setting of a contained PDU that has its ID.
    id_setting: &'static str,
}

const SHORT_HEADER: Header = Header { id_bytes: 3, length_bytes: 1, id_setting: "HEADER-ID-SHORT-HEADER" };
const LONG_HEADER: Header = Header { id_bytes: 4, length_bytes: 4, id_setting: "HEADER-ID-LONG-HEADER" };

pub fn add<'a>(
    reader: &mut MessageReader<'a, '_, '_>,
    pdu: Element<'a>,
    place: Place,
) -> Result<(), FileError> {
    let header = match pdu.child_text("HEADER-TYPE") {
        Some("SHORT-HEADER") => Some(SHORT_HEADER),
        Some("LONG-HEADER") => Some(LONG_HEADER),
        Some("NO-HEADER") => None,
        _ => return Err(pdu.fault("it is a container PDU without a known HEADER-TYPE")),
    };
    let selector = header.as_ref().map(|header| add_header(reader, pdu, header, &place)).transpose()?;
    let place = Place { is_alone: false, is_contained: true, ..place };
    for reference in pdu.descendants_named("CONTAINED-PDU-TRIGGERING-REF") {
        let result = reader.triggered_pdu(reference).and_then(|contained| {
            let place = match header.as_ref().zip(selector) {
                Some((header, selector)) => {
                    after_header(reader, reference, contained, header, selector, &place)
                }
                None => at_offset(reader, reference, contained, &place),
            };
            reader.add_pdu(contained, place?)
        });
        reader.attempt(last_name(reference), result)?;
    }
    Ok(())
}

/// Adds the header's two signals, and gives the index of the ID.
fn add_header(
    reader: &mut MessageReader,
    pdu: Element,
    header: &Header,
    place: &Place,
) -> Result<usize, FileError> {
    if !place.is_alone || place.byte > 0 {
        return Err(pdu.fault("it is a container PDU that shares its frame, which DBC cannot describe"));
    }
    let name = short_name(pdu);
    let stated_order = reader.bus.system.header_order;
    if stated_order.is_none() {
        let cause = "the SYSTEM has no CONTAINER-I-PDU-HEADER-BYTE-ORDER";
        reader
            .bus
            .gathering
            .warn(pdu.fault(format!("the headers in `{name}` are taken as big-endian: {cause}")))?;
    }
    let order = stated_order.unwrap_or(ByteOrder::Big);
    let first_bit = if order == ByteOrder::Big { 7 } else { 0 };
    let field = |name: &str, byte: u64, bytes: u64| Field {
        name: name.to_owned(),
        start: 8 * byte + first_bit,
        length: 8 * bytes,
        order,
    };
    let id = reader.field(field("Header_ID", 0, header.id_bytes), place, pdu)?;
    let length = reader.field(field("Header_DLC", header.id_bytes, header.length_bytes), place, pdu)?;
    let selector = reader.list.add_multiplexer(id);
    reader.list.add(length);
    let note = format!(
        "`{}` is a container PDU, which DBC cannot hold: it is multiplexed by `Header_ID`, so other tools decode \
         only the first PDU of each frame",
        reader.message.name
    );
    reader.bus.gathering.leave_out(pdu.fault(note))?;
    Ok(selector)
}

/// A contained PDU's ID or offset. Later releases have these beside the container's reference.
fn settings<'a>(reference: Element<'a>, contained: Element<'a>) -> Result<Element<'a>, FileError> {
    let beside = reference.parent().filter(|parent| parent.name() == "CONTAINED-I-PDU-PROPS");
    let found = beside.or(contained.child("CONTAINED-I-PDU-PROPS"));
    found.ok_or_else(|| contained.fault("it is in a container, but has no CONTAINED-I-PDU-PROPS"))
}

fn after_header<'a>(
    reader: &mut MessageReader<'a, '_, '_>,
    reference: Element<'a>,
    contained: Element<'a>,
    header: &Header,
    selector: usize,
    place: &Place,
) -> Result<Place, FileError> {
    let id = reader.bus.system.count(settings(reference, contained)?, header.id_setting)?;
    let when = reader.list.selection(selector, id).map_err(|cause| contained.fault(cause))?;
    let names = &mut reader.list.get_mut(selector).signal.values;
    let name = names.entry(id.into()).or_insert_with(|| short_name(contained).to_owned());
    if name != short_name(contained) {
        return Err(contained.fault(format!("`{name}` has the header ID {id} too")));
    }
    Ok(Place { when: Some(when), ..place.after(header.id_bytes + header.length_bytes) })
}

/// A PDU at a fixed offset. If it has an update bit, its bytes are mere filling while that is 0.
fn at_offset<'a>(
    reader: &mut MessageReader<'a, '_, '_>,
    reference: Element<'a>,
    contained: Element<'a>,
    place: &Place,
) -> Result<Place, FileError> {
    let system = reader.bus.system;
    let settings = settings(reference, contained)?;
    let mut own = place.after(system.count(settings, "OFFSET")?);
    if let Some(start) = system.optional_count(settings, "UPDATE-INDICATION-BIT-POSITION")? {
        let update_bit = reader.field(Field::update_bit(short_name(contained), start), place, settings)?;
        let selector = reader.list.add_multiplexer(update_bit);
        own.when = Some(reader.list.selection(selector, 1).map_err(|cause| settings.fault(cause))?);
    }
    Ok(own)
}
