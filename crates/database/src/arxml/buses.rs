//! The CAN buses of a file, and the choice of one.

use canmill_layout::xml::Element;
use canmill_layout::{Database, FileError, NamePool};

use super::system::{System, description, short_name};
use crate::ReadOptions;

const J1939_CLUSTER: &str = "J-1939-CLUSTER";
const CAN_CLUSTERS: [&str; 3] = ["CAN-CLUSTER", J1939_CLUSTER, "TTCAN-CLUSTER"];
const ECU_CONFIGURATIONS: [&str; 2] = ["ECUC-MODULE-CONFIGURATION-VALUES", "MODULE-CONFIGURATION"];
/// Elements that a DBC file has no place for, and what to call them.
const LEFT_OUT: [(&str, &str); 5] = [
    ("LIN-CLUSTER", "the LIN bus"),
    ("FLEXRAY-CLUSTER", "the FlexRay bus"),
    ("ETHERNET-CLUSTER", "the Ethernet network"),
    ("END-TO-END-PROTECTION-SET", "the end-to-end protection"),
    ("DATA-TRANSFORMATION-SET", "the end-to-end protection or other transformation"),
];

/// One physical channel of a cluster.
pub struct Bus<'a> {
    pub name: String,
    pub cluster: Element<'a>,
    pub channel: Element<'a>,
    /// The file describes no other cluster or channel, of any kind.
    pub is_alone: bool,
}

/// The bus that the options ask for. Those without frames count only if no other has any.
pub fn pick<'a>(system: &System<'a>, options: &ReadOptions) -> Result<Bus<'a>, FileError> {
    let mut names = NamePool::case_sensitive();
    let mut buses = Vec::new();
    let cluster_count = system.elements.iter().filter(|element| element.name().ends_with("-CLUSTER")).count();
    for &cluster in system.elements.iter().filter(|element| CAN_CLUSTERS.contains(&element.name())) {
        let lists = cluster.descendants_named("PHYSICAL-CHANNELS");
        let channels: Vec<Element> = lists.flat_map(Element::children).collect();
        for &channel in &channels {
            let name = match channels.len() {
                1 => short_name(cluster).to_owned(),
                _ => format!("{}/{}", short_name(cluster), short_name(channel)),
            };
            let is_alone = cluster_count == 1 && channels.len() == 1;
            buses.push(Bus { name, cluster, channel, is_alone });
        }
    }
    let has_frames = |bus: &Bus| bus.frame_triggerings().next().is_some();
    if buses.iter().any(has_frames) {
        buses.retain(has_frames);
    }
    if buses.is_empty() {
        return Err(why_no_bus(system));
    }
    let names: Vec<String> = buses.iter().map(|bus| names.claim(&bus.name)).collect();
    Ok(buses.swap_remove(options.pick_bus(&names)?))
}

fn why_no_bus(system: &System) -> FileError {
    match system.elements.iter().find(|element| ECU_CONFIGURATIONS.contains(&element.name())) {
        Some(module) => module.fault(
            "this is the configuration of an ECU's modules, which has no CAN cluster and no scales; \
             give the system description or ECU extract that it was made from",
        ),
        None => system.root.fault("it describes no CAN bus: it has no CAN-CLUSTER with a physical channel"),
    }
}

impl<'a> Bus<'a> {
    pub fn frame_triggerings(&self) -> impl Iterator<Item = Element<'a>> + use<'a> {
        self.channel.descendants_named("CAN-FRAME-TRIGGERING")
    }

    /// The element with the bus's settings: the cluster, or in version 4 one of its variants.
    fn settings(&self) -> Element<'a> {
        self.channel.ancestors().nth(1).unwrap_or(self.cluster)
    }

    pub fn is_j1939(&self) -> bool {
        let protocol = self.settings().child_text("PROTOCOL-NAME").unwrap_or_default();
        self.cluster.name() == J1939_CLUSTER || protocol.contains("1939")
    }

    /// Fills in what is said of the bus as a whole.
    pub fn describe(&self, system: &System, database: &mut Database) {
        let rate = ["BAUDRATE", "SPEED"].into_iter().find_map(|name| self.settings().child_text(name));
        database.name = short_name(self.cluster).to_owned();
        database.comment = description(self.cluster).unwrap_or_default();
        database.baudrate = rate.and_then(|rate| system.integer(rate)?.try_into().ok());
        for (kind, words) in LEFT_OUT {
            for element in system.elements_named(kind) {
                database
                    .left_out
                    .add(element.fault(format!("{words} `{}` is left out", short_name(element))));
            }
        }
        if let Some(point) = self.channel.descendant("VARIATION-POINT") {
            database.warnings.add(point.fault("the bus has variants, and all are read as one"));
        }
    }
}
