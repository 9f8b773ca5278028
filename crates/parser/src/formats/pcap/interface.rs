//! A network interface on which packets were captured.

use pcap_parser::Linktype;

use super::order::ByteOrder;

/// The name under which Linux captures on all its interfaces at once.
const ANY: &str = "any";

pub(super) struct Interface {
    pub link_type: Linktype,
    /// That of the machine that captured.
    pub order: ByteOrder,
    /// The name of its channel. No other interface of the section has it.
    pub name: String,
    /// Whether `name` is that of one bus, as the capture gave it.
    pub is_one_bus: bool,
    /// The index of that channel, once it has a frame.
    pub channel: Option<u8>,
    /// Whether it is known to gather the packets of several interfaces.
    pub is_any: bool,
    /// How many lost packets have been reported for it.
    pub dropped: u64,
}

impl Interface {
    /// `number` counts the section's interfaces from 0.
    pub fn new(link_type: Linktype, order: ByteOrder, name: Option<String>, number: usize) -> Self {
        let is_any = name.as_deref() == Some(ANY);
        Self {
            link_type,
            order,
            is_one_bus: name.is_some() && !is_any,
            name: name.unwrap_or_else(|| format!("can{number}")),
            channel: None,
            is_any,
            dropped: 0,
        }
    }
}
