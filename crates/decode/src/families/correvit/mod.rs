//! CORRSYS-DATRON optical sensors.

mod detect;
mod model;
mod protocol;

use crate::family::{Family, FaultEvents, Routing, Sharing};

pub static FAMILY: Family = Family {
    models: &[&model::L, &model::S, &model::HS_CE, &model::H_CE, &model::LF, &model::SF],
    protocol: |device| Some(Box::new(protocol::OpticalSensor::new(&device.layout)?)),
    detectors: &[detect::with_identity, detect::height, detect::without_identity],
    computed_table: None,
    fault_events: FaultEvents::ByFrame,
    sharing: Sharing::Always,
    routing: Routing::BySettings,
};
