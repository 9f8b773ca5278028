//! The DUN-S2-15 inclinometer.

mod detect;
mod model;
mod protocol;

use crate::family::{Family, FaultEvents, Routing, Sharing};

pub static FAMILY: Family = Family {
    models: &[&model::MODEL],
    protocol: |device| Some(Box::new(protocol::Inclinometer::new(&device.layout)?)),
    detectors: &[detect::find],
    computed_table: None,
    fault_events: FaultEvents::ByFrame,
    sharing: Sharing::Always,
    routing: Routing::ByProtocol,
};
