//! The tables of the messages that transports have carried, as bytes.

use arrow::datatypes::{DataType, Field};
use canmill_layout::protocols::diagnostic;

use crate::table::{
    Computed, ComputedCell as Cell, ComputedRow, described, destination_address_field, source_address_field,
};
use crate::transport::{Origin, Transport};
use crate::{Options, Source};

pub fn table(source: &Source, options: &Options) -> Computed {
    let protocol = described("protocol", DataType::Utf8, "", "j1939 or isotp.", true);
    let fields = [protocol].into_iter().chain(message_fields()).collect();
    let comment = "One row for each J1939 transport message, and each ISO-TP message on a diagnostic ID.";
    Computed::new(source, "messages", comment, fields, options)
}

pub fn fast_packet_table(source: &Source, options: &Options) -> Computed {
    let comment = "One row for each NMEA 2000 fast packet.";
    Computed::new(source, "fast_packets", comment, message_fields().into(), options)
}

fn message_fields() -> [Field; 5] {
    [
        described("id", DataType::Int32, "", "The CAN ID, or the one that it would have in one frame.", true),
        described("pgn", DataType::Int32, "", "The parameter group number, if the ID is extended.", true),
        source_address_field(),
        destination_address_field(),
        described("data", DataType::Binary, "", "The payload, without the transport's own bytes.", true),
    ]
}

pub fn row(origin: &Origin, payload: &[u8]) -> ComputedRow {
    let protocol = Cell::Text(if origin.transport == Transport::IsoTp { "isotp" } else { "j1939" });
    let cells = [protocol].into_iter().chain(message_cells(origin, payload)).collect();
    ComputedRow { at: origin.at, channel: origin.channel, cells }
}

pub fn fast_packet_row(origin: &Origin, payload: &[u8]) -> ComputedRow {
    ComputedRow { at: origin.at, channel: origin.channel, cells: message_cells(origin, payload).into() }
}

fn message_cells(origin: &Origin, payload: &[u8]) -> [Cell; 5] {
    let id = origin.id;
    let has_pgn =
        id.is_extended() && (origin.transport != Transport::IsoTp || diagnostic::is_reserved_id(id));
    let address = |address: Option<u8>| address.map_or(Cell::Null, |address| Cell::Int(address.into()));
    [
        Cell::Int(id.number().cast_signed()),
        if has_pgn { Cell::Int(id.pgn().cast_signed()) } else { Cell::Null },
        address(has_pgn.then(|| id.source_address())),
        address(origin.destination),
        Cell::Bytes(payload.to_vec()),
    ]
}
