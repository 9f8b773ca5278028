//! Secured PDUs: an optional header, the payload PDU, a freshness value and an authenticator.

use canmill_layout::xml::Element;
use canmill_layout::{ByteOrder, FileError};

use super::paths::is_set;
use super::pdus::{Field, MessageReader, Place};
use super::system::{System, short_name};

/// The fields after the payload, in order: the end of the name, and where the length in bits is found.
const TRAILER: [TrailerField; 2] = [
    TrailerField { name: "Freshness", settings: "FRESHNESS-PROPS-REF", length: "FRESHNESS-VALUE-TX-LENGTH" },
    TrailerField {
        name: "Authenticator",
        settings: "AUTHENTICATION-PROPS-REF",
        length: "AUTH-INFO-TX-LENGTH",
    },
];

struct TrailerField {
    name: &'static str,
    settings: &'static str,
    length: &'static str,
}

pub fn add<'a>(
    reader: &mut MessageReader<'a, '_, '_>,
    pdu: Element<'a>,
    place: Place,
) -> Result<(), FileError> {
    let header_bytes = match pdu.child_text("USE-SECURED-PDU-HEADER") {
        None | Some("NO-HEADER") => 0,
        Some("SECURED-PDU-HEADER-08-BIT") => 1,
        Some("SECURED-PDU-HEADER-16-BIT") => 2,
        Some("SECURED-PDU-HEADER-32-BIT") => 4,
        Some(other) => return Err(pdu.fault(format!("its header `{other}` is unknown"))),
    };
    let place = place.after(header_bytes);
    // Such a PDU has only the trailer. Its payload travels in a frame of its own.
    let payload = if is_set(pdu, "USE-AS-CRYPTOGRAPHIC-I-PDU") {
        None
    } else {
        let reference = pdu.child("PAYLOAD-REF").ok_or_else(|| pdu.fault("it has no PAYLOAD-REF"))?;
        let payload = reader.triggered_pdu(reference)?;
        reader.add_pdu(payload, place.clone())?;
        Some(payload)
    };
    let result = match payload {
        None => add_trailer(reader, pdu, &place),
        // A header is there to give a length that varies.
        Some(payload) if header_bytes > 0 || has_varying_length(payload) => {
            Err(pdu.fault("the freshness value and authenticator follow a payload whose length varies"))
        }
        Some(payload) => length_in_bytes(reader.bus.system, payload)
            .and_then(|bytes| add_trailer(reader, pdu, &place.after(bytes))),
    };
    reader.attempt("Authenticator", result)
}

fn has_varying_length(pdu: Element) -> bool {
    let has_headers = pdu.name() == "CONTAINER-I-PDU" && pdu.child_text("HEADER-TYPE") != Some("NO-HEADER");
    has_headers || is_set(pdu, "HAS-DYNAMIC-LENGTH")
}

/// Version 3 gives a PDU's length in bits.
fn length_in_bytes(system: &System, pdu: Element) -> Result<u64, FileError> {
    let length =
        system.optional_count(pdu, "LENGTH")?.ok_or_else(|| pdu.fault("its payload has no LENGTH"))?;
    Ok(if system.is_version_3 { length.div_ceil(8) } else { length })
}

fn add_trailer<'a>(
    reader: &mut MessageReader<'a, '_, '_>,
    pdu: Element<'a>,
    place: &Place,
) -> Result<(), FileError> {
    let system = reader.bus.system;
    let owner = if place.is_contained { short_name(pdu).to_owned() } else { reader.message.name.clone() };
    let mut bits_before: u64 = 0;
    for field in TRAILER {
        let shared = system.optional_target(pdu.child(field.settings))?;
        let mut all_settings = shared.into_iter().chain(pdu.child("SECURE-COMMUNICATION-PROPS"));
        let Some(settings) = all_settings.find(|settings| settings.child(field.length).is_some()) else {
            continue;
        };
        let length = system.count(settings, field.length)?;
        if length > 0 {
            let name = format!("{owner}_{}", field.name);
            // Bits are sent from the top of each byte.
            let field = Field { name, start: bits_before ^ 7, length, order: ByteOrder::Big };
            let definition = reader.field(field, place, pdu)?;
            reader.list.add(definition);
            bits_before += length;
        }
    }
    Ok(())
}
