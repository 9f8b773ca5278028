//! The multi-magnet position sensor with the C207 protocol.

mod detect;
mod diagnostics;
mod model;
mod protocol;

use crate::family::{Family, FaultEvents, Routing, Sharing};

pub static FAMILY: Family = Family {
    models: &[&model::MODEL],
    protocol: |device| Some(Box::new(protocol::PositionSensor::new(device)?)),
    detectors: &[detect::find],
    computed_table: None,
    fault_events: FaultEvents::ByFrame,
    sharing: Sharing::ByAddress { is_anonymous: model::is_anonymous, are_distinct: model::are_distinct },
    routing: Routing::ByProtocol,
};
