//! Tools disagree on what the start of a big-endian signal is. This finds the counting that a file uses.

use std::collections::{BTreeSet, HashSet};

use canmill_frame::is_fd_length;
use canmill_layout::{ByteOrder, Database, FileError, MessageDef, Signal};

use crate::StartBits;

/// The ways in which a format's files count.
pub struct Countings {
    pub usual: StartBits,
    pub others: &'static [StartBits],
    /// The usual one is so well agreed that no other is tried if the signals fit with it.
    pub is_agreed: bool,
}

/// One way to read a file.
struct Reading {
    counting: StartBits,
    database: Database,
    /// The lines of all warnings, and of the messages whose signals do not fit.
    faults: BTreeSet<Option<usize>>,
}

impl Reading {
    fn new(counting: StartBits, database: Database) -> Self {
        let misfits = database.messages.iter().filter(|message| !fits(message)).map(|message| message.line);
        let faults = misfits.chain(database.warnings.all().iter().map(|warning| warning.line)).collect();
        Self { counting, database, faults }
    }

    fn signals(&self) -> impl Iterator<Item = &Signal> {
        let definitions = self.database.messages.iter().flat_map(|message| &message.signals);
        definitions.map(|definition| &definition.signal)
    }

    fn has_same_bits(&self, other: &Self) -> bool {
        self.signals().map(|signal| signal.bits).eq(other.signals().map(|signal| signal.bits))
    }
}

/// Reads a file with the counting that is `given`, or else with the first that has no fault of its own.
/// A choice that is unusual or in doubt adds a warning.
pub fn read_with_best(
    given: Option<StartBits>,
    countings: &Countings,
    mut read: impl FnMut(StartBits) -> Result<Database, FileError>,
) -> Result<Database, FileError> {
    // `intel` says nothing of big-endian signals.
    if let Some(counting) = given.filter(|&counting| counting != StartBits::Intel) {
        return read(counting);
    }
    let usual = Reading::new(countings.usual, read(countings.usual)?);
    let has_big_endian = usual.signals().any(|signal| signal.bits.order == ByteOrder::Big);
    if usual.faults.is_empty() && (countings.is_agreed || !has_big_endian) {
        return Ok(usual.database);
    }
    let mut readings = vec![usual];
    for &counting in countings.others {
        readings.push(Reading::new(counting, read(counting)?));
    }
    let is_best = |own: &Reading| readings.iter().all(|other| own.faults.is_subset(&other.faults));
    let index = readings.iter().position(is_best).unwrap_or(0);
    let mut chosen = readings.swap_remove(index);
    let is_rival =
        |other: &Reading| other.faults.len() <= chosen.faults.len() && !other.has_same_bits(&chosen);
    let reason = if index > 0 {
        "in the usual counting they do not fit their frames"
    } else if !countings.is_agreed && readings.iter().any(is_rival) {
        "that is usual, but they would fit in another counting too"
    } else {
        return Ok(chosen.database);
    };
    let name = chosen.counting.name();
    let cause = format!("big-endian signals are read as with --start-bits {name}: {reason}");
    chosen.database.warnings.add(FileError::whole(cause));
    Ok(chosen.database)
}

/// Whether a frame can hold the message, with each signal inside and on bits of its own.
fn fits(message: &MessageDef) -> bool {
    let signals = || message.signals.iter().map(|definition| &definition.signal);
    let is_frame = message.is_j1939 || is_fd_length(message.length);
    if !is_frame || signals().any(|signal| signal.end() > message.length) {
        return false;
    }
    let numbers = || signals().filter(|signal| signal.width() <= u64::BITS);
    let mut always_used = HashSet::new();
    let mut plain_bits = numbers().filter(|signal| signal.when.is_none()).flat_map(Signal::positions);
    let plain_ones_fit = plain_bits.all(|bit| always_used.insert(bit));
    let mut used_by_group = HashSet::new();
    let fits_its_group = |signal: &Signal| {
        let Some(when) = &signal.when else { return true };
        let group = (when.selector, when.values.first().map(|range| *range.start()));
        signal.positions().all(|bit| !always_used.contains(&bit) && used_by_group.insert((group, bit)))
    };
    plain_ones_fit && numbers().all(fits_its_group)
}
