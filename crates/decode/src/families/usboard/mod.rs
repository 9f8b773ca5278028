//! The USBoard-USS4, which serves up to 16 ultrasonic sensors.

mod detect;
mod model;
mod protocol;

use crate::family::{Family, FaultEvents, Routing, Sharing};

pub static FAMILY: Family = Family {
    models: &[&model::MODEL],
    protocol: |device| Some(Box::new(protocol::Board::new(&device.layout)?)),
    detectors: &[detect::find],
    computed_table: Some(protocol::table),
    fault_events: FaultEvents::ByFrame,
    sharing: Sharing::Always,
    routing: Routing::BySettings,
};
