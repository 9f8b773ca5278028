//! Electrak HD actuators with the SY2 option.

mod detect;
mod echoes;
mod faults;
mod model;
mod protocol;
mod rounds;
mod system_table;
mod twins;

use crate::family::{Family, FaultEvents, Routing, Sharing};

pub static FAMILY: Family = Family {
    models: &[&model::MODEL],
    protocol: |device| Some(Box::new(protocol::System::new(device)?)),
    detectors: &[detect::find],
    computed_table: Some(system_table::table),
    fault_events: FaultEvents::ByProtocol,
    sharing: Sharing::Always,
    routing: Routing::BySettings,
};
