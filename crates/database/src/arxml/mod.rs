//! AUTOSAR system descriptions (ARXML), versions 3 and 4.
//!
//! A file is a tree of named elements that refer to each other by their `paths`. The reader follows them:
//!
//! ```text
//! cluster ─▶ frame triggering ─▶ frame ─▶ PDU ─▶ signal ─▶ base type, compu method
//! `buses`    `frames`                     `pdus`  `signals`  `types`, `scales`
//! ```
//!
//! Some PDUs hold others (`multiplexed`, `secured`, `containers`). `nodes` finds who sends and receives.

mod buses;
mod containers;
mod frames;
mod multiplexed;
mod nodes;
mod paths;
mod pdus;
mod properties;
mod scales;
mod secured;
mod signals;
mod system;
mod types;

use canmill_layout::{Database, FileError, FileWarnings, xml};

use super::gather::start_bits::{self, Countings};
use crate::{ReadOptions, StartBits};
use system::System;

/// A big-endian signal starts at its most significant bit. Version 3 was reworded on this point, so its files
/// are also tried with the least significant, by which an ECU's COM module counts.
const VERSION_3_COUNTINGS: Countings =
    Countings { usual: StartBits::Msb, others: &[StartBits::Lsb], is_agreed: true };

pub fn recognise(bytes: &[u8]) -> bool {
    xml::has_root(bytes, "AUTOSAR")
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Database, FileError> {
    let mut warnings = FileWarnings::default();
    let document = xml::parse(bytes, options.encoding, &mut warnings)?;
    let system = System::new(document.root());
    let bus = buses::pick(&system, options)?;
    let read = |counting| {
        let database = frames::read(&system, &bus, counting, warnings.clone());
        system.paths.check_limit()?;
        database
    };
    if system.is_version_3 {
        start_bits::read_with_best(options.start_bits, &VERSION_3_COUNTINGS, read)
    } else {
        read(StartBits::Msb)
    }
}
