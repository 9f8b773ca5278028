//! How the page tells the senders of one table apart.

use crate::rows::SenderRows;

/// For each sender, what tells it from the others of its table, such as ` [can1]`.
pub fn name_suffixes(senders: &[SenderRows]) -> impl Iterator<Item = String> {
    let channels_differ = senders.windows(2).any(|pair| pair[0].channel != pair[1].channel);
    let addresses_differ = senders.windows(2).any(|pair| pair[0].source_address != pair[1].source_address);
    let destinations_differ =
        senders.windows(2).any(|pair| pair[0].destination_address != pair[1].destination_address);
    senders.iter().map(move |sender| {
        let mut suffix = String::new();
        if channels_differ && let Some(channel) = &sender.channel {
            suffix += &format!(" [{channel}]");
        }
        if addresses_differ && let Some(address) = sender.source_address {
            suffix += &format!(" [address {address}]");
        }
        if destinations_differ && let Some(address) = sender.destination_address {
            suffix += &format!(" [to {address}]");
        }
        suffix
    })
}

/// Whether the label of the runs' speed is of this `source.table.column`, from any sender.
pub fn names_column(label: &str, column: &str) -> bool {
    label.strip_prefix(column).is_some_and(|rest| rest.is_empty() || rest.starts_with(" ["))
}

/// Whether it is of this column and this sender. A label without a sender may be of any.
pub fn names_sender(label: &str, column: &str, sender: &SenderRows) -> bool {
    label == column || label == sender.label(column)
}
