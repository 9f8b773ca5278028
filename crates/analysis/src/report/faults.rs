//! J1939's fault codes, each once, from the table that `--diagnostics` writes.

use std::collections::BTreeMap;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int64Type};

use super::axis::TimeAxis;
use super::html::{HtmlCell, SHORT_LIST_BYTES, table};
use super::numbers::count;
use crate::catalog::CatalogTable;
use crate::error::Error;
use crate::rows::{self, SenderRows};
use crate::tables::Tables;

/// The table's name within the diagnostics.
pub const TABLE: &str = "j1939_faults";

/// The columns that are read, the lamps last.
const COLUMNS: [&str; 8] = [
    "active",
    "spn",
    "fmi",
    "occurrences",
    "malfunction_lamp",
    "red_stop_lamp",
    "amber_warning_lamp",
    "protect_lamp",
];
const LAMP_NAMES: [&str; 4] = ["malfunction", "red stop", "amber warning", "protect"];

/// What the failure mode identifiers up to 21 mean.
const FAILURE_MODES: [&str; 22] = [
    "far too high",
    "far too low",
    "erratic or wrong",
    "voltage too high",
    "voltage too low",
    "current too low, or open circuit",
    "current too high, or short to ground",
    "mechanism does not respond",
    "abnormal frequency or pulse",
    "abnormal update rate",
    "abnormal rate of change",
    "cause unknown",
    "faulty device",
    "out of calibration",
    "special instructions",
    "slightly too high",
    "too high",
    "slightly too low",
    "too low",
    "network data in error",
    "drifted high",
    "drifted low",
];
const CONDITION_EXISTS: i64 = 31;

/// One sender's fault, as active or as an earlier one.
pub struct Fault {
    channel: String,
    address: Option<i64>,
    key: FaultKey,
    /// The messages that list it, and the times of the first and the last.
    messages: u64,
    span: Option<(i64, i64)>,
    /// The highest count that the sender gave.
    occurrences: Option<i64>,
    /// The lamps that were on in any of those messages.
    lamps: [bool; 4],
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FaultKey {
    is_earlier: bool,
    spn: Option<i64>,
    fmi: Option<i64>,
}

/// The faults by sender. There are none if `--signals` has left a column out.
pub fn read(tables: &dyn Tables, table: &CatalogTable) -> Result<Vec<Fault>, Error> {
    let fields: Option<Vec<&Field>> =
        COLUMNS.iter().map(|name| table.schema.field_with_name(name).ok()).collect();
    let Some(fields) = fields else { return Ok(Vec::new()) };
    let senders = rows::by_sender(tables, table)?;
    let columns = table.read(tables, &fields, senders.first().map(|sender| sender.table_rows))?;
    let columns: Result<Vec<_>, _> = columns.iter().map(|column| cast(column, &DataType::Int64)).collect();
    let columns = columns.map_err(|error| table.unreadable(error))?;
    Ok(senders.iter().flat_map(|sender| of_sender(sender, &columns)).collect())
}

fn of_sender(sender: &SenderRows, columns: &[ArrayRef]) -> Vec<Fault> {
    let timed = sender.timed.rows.iter().zip(sender.timed.times.iter().copied().map(Some));
    let untimed = sender.untimed.iter().map(|row| (row, None));
    let mut faults = BTreeMap::new();
    for (&row, time) in timed.chain(untimed) {
        let [active, spn, fmi, occurrences, lamps @ ..]: [Option<i64>; COLUMNS.len()] =
            std::array::from_fn(|index| {
                let column = columns[index].as_primitive::<Int64Type>();
                column.is_valid(row as usize).then(|| column.value(row as usize))
            });
        let key = FaultKey { is_earlier: active == Some(0), spn, fmi };
        let fault = faults.entry(key).or_insert_with(|| Fault {
            channel: sender.channel.clone().unwrap_or_default(),
            address: sender.source_address,
            key,
            messages: 0,
            span: time.zip(time),
            occurrences: None,
            lamps: [false; 4],
        });
        fault.messages += 1;
        fault.span = fault.span.map(|(first, last)| (first, time.unwrap_or(last)));
        fault.occurrences = fault.occurrences.max(occurrences);
        for (was_on, lamp) in fault.lamps.iter_mut().zip(lamps) {
            *was_on |= lamp == Some(1);
        }
    }
    faults.into_values().collect()
}

pub fn html(faults: &[Fault], axis: TimeAxis) -> String {
    let headings = [
        "Channel",
        "#Address",
        "State",
        "#SPN",
        "#FMI",
        "Failure",
        "#Occurrences",
        "#First (s)",
        "#Last (s)",
        "#Messages",
        "Lamps on",
    ];
    table("faults", "Fault codes", &headings, SHORT_LIST_BYTES, faults.iter().map(|fault| row(fault, axis)))
}

fn row(fault: &Fault, axis: TimeAxis) -> Vec<HtmlCell> {
    let number = |value: Option<i64>| value.map_or("".into(), HtmlCell::from);
    let zoom = |time: Option<i64>| {
        time.map_or("".into(), |time| HtmlCell::Zoom { start_s: axis.seconds(time), length_s: 0.0 })
    };
    let failure = match fault.key.fmi {
        Some(CONDITION_EXISTS) => Some(&"condition exists"),
        fmi => fmi.and_then(|fmi| FAILURE_MODES.get(usize::try_from(fmi).ok()?)),
    };
    let lamps: Vec<_> =
        LAMP_NAMES.iter().zip(fault.lamps).filter_map(|(name, is_on)| is_on.then_some(*name)).collect();
    vec![
        (&fault.channel).into(),
        number(fault.address),
        if fault.key.is_earlier { "earlier (DM2)" } else { "active (DM1)" }.into(),
        fault.key.spn.map_or("older layout".into(), HtmlCell::from),
        number(fault.key.fmi),
        failure.unwrap_or(&"").into(),
        number(fault.occurrences),
        zoom(fault.span.map(|(first, _)| first)),
        zoom(fault.span.map(|(_, last)| last)),
        count(fault.messages).into(),
        lamps.join(", ").into(),
    ]
}
