//! The table and the events of J1939's DM1 (active faults) and DM2 (earlier faults).
//!
//! Both have a byte of lamps, a byte that says which of them flash, and then four bytes for each fault.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::datatypes::DataType;
use canmill_layout::CanId;
use foldhash::HashMap;

use super::dtc::{Dtc, FaultKey};
use crate::events::{Event, EventKind, Journal};
use crate::message::Message;
use crate::table::{Computed, ComputedCell as Cell, ComputedRow, described, source_address_field};
use crate::{Options, Source};

const DM1: u32 = 0xFECA;
const DM2: u32 = 0xFECB;
/// The faults that the longest broadcast holds. No more of one sender's are followed for events.
const MAX_FOLLOWED: usize = 445;

/// Each lamp's column, comment and lowest bit. Its two bits are 0 for off, 1 for on, and else say nothing.
const LAMPS: [(&str, &str, u8); 4] = [
    ("malfunction_lamp", "The malfunction indicator lamp (MIL) is on.", 6),
    ("red_stop_lamp", "The red stop lamp is on.", 4),
    ("amber_warning_lamp", "The amber warning lamp is on.", 2),
    ("protect_lamp", "The protect lamp is on.", 0),
];

pub fn is_fault_message(id: CanId) -> bool {
    id.is_extended() && [DM1, DM2].contains(&id.pgn())
}

/// What a sender's latest DM1 said.
#[derive(Default)]
struct ActiveFaults {
    /// The number of its first frame.
    seq: u64,
    faults: BTreeSet<FaultKey>,
}

pub struct Faults {
    pub table: Computed,
    source: Arc<str>,
    /// By channel and source address.
    active: HashMap<(u8, u8), ActiveFaults>,
}

impl Faults {
    pub fn new(source: &Source, options: &Options) -> Self {
        let code = |name, data_type, comment| described(name, data_type, "", comment, true);
        let mut fields = vec![
            source_address_field(),
            code(
                "active",
                DataType::Boolean,
                "True in a DM1, and false in a DM2, which lists earlier faults.",
            ),
            code("spn", DataType::Int32, "The suspect parameter number; null in an older layout."),
            code("fmi", DataType::Int32, "The failure mode identifier."),
            code("occurrences", DataType::Int32, "How often the fault has become active."),
        ];
        fields.extend(LAMPS.map(|(name, comment, _)| code(name, DataType::Boolean, comment)));
        fields.push(code("dtc", DataType::Binary, "The fault's four bytes."));
        let comment = "One row for each fault in each DM1 and DM2.";
        Self {
            table: Computed::new(source, "j1939_faults", comment, fields, options),
            source: source.name().into(),
            active: HashMap::default(),
        }
    }

    pub fn take(&mut self, message: &Message, channel: &str, journal: &mut Journal) {
        // Even a list with no fault has room for one.
        let [lamps, _flashing, list @ ..] = message.payload else { return };
        let (codes @ [_, ..], _padding) = list.as_chunks() else { return };
        let faults: Vec<Dtc> = codes.iter().copied().map(Dtc).filter(|dtc| dtc.is_fault()).collect();
        let is_active = message.id.pgn() == DM1;
        for dtc in &faults {
            self.table.push(row(message, *dtc, is_active, *lamps));
        }
        if faults.iter().any(|dtc| dtc.spn().is_none()) {
            journal.warn(format!(
                "{}: address {} on channel {channel} sends faults in one of three older layouts, so their `spn` \
                 is null; `dtc` has the bytes",
                self.source,
                message.id.source_address()
            ));
        }
        if is_active {
            self.note_changes(message, &faults, channel, journal);
        }
    }

    fn note_changes(&mut self, message: &Message, faults: &[Dtc], channel: &str, journal: &mut Journal) {
        let address = message.id.source_address();
        let before = self.active.entry((message.channel, address)).or_default();
        // A long list can end after a later, short one.
        if message.at.seq < before.seq {
            return;
        }
        let now: BTreeSet<FaultKey> = faults.iter().take(MAX_FOLLOWED).map(|dtc| dtc.key()).collect();
        let cleared = before.faults.difference(&now).map(|key| (EventKind::FaultCleared, key));
        let set = now.difference(&before.faults).map(|key| (EventKind::FaultSet, key));
        for (kind, key) in cleared.chain(set) {
            let detail = format!("{} from address {address} on channel {channel}", Dtc(*key));
            journal.events.push(Event { at: message.at, source: self.source.clone(), kind, detail });
        }
        *before = ActiveFaults { seq: message.at.seq, faults: now };
    }
}

fn row(message: &Message, dtc: Dtc, is_active: bool, lamps: u8) -> ComputedRow {
    let mut cells = vec![
        Cell::Int(message.id.source_address().into()),
        Cell::Flag(is_active),
        dtc.spn().map_or(Cell::Null, |spn| Cell::Int(spn.cast_signed())),
        Cell::Int(dtc.fmi().into()),
        dtc.occurrences().map_or(Cell::Null, |count| Cell::Int(count.into())),
    ];
    cells.extend(LAMPS.map(|(.., lowest_bit)| match lamps >> lowest_bit & 0b11 {
        0 => Cell::Flag(false),
        1 => Cell::Flag(true),
        _ => Cell::Null,
    }));
    cells.push(Cell::Bytes(dtc.0.to_vec()));
    ComputedRow { at: message.at, channel: message.channel, cells }
}
