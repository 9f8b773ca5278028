//! Electrak HD actuators with the SY2 option.

mod detect;
mod echoes;
mod model;
mod protocol;
mod rounds;

use crate::family::{Family, FaultEvents, Sharing};

pub static FAMILY: Family = Family {
    models: &[&model::MODEL],
    protocol: |device| Some(Box::new(protocol::System::new(device)?)),
    detectors: &[detect::find],
    computed_table: Some(protocol::table),
    fault_events: FaultEvents::ByProtocol,
    sharing: Sharing::Always,
};
