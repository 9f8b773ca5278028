//! Choosing one sender's rows from a table that has several.

use std::collections::BTreeSet;

use crate::catalog::{self, CatalogTable};
use crate::error::Error;
use crate::rows::{self, SenderRows};
use crate::tables::Tables;

/// Of each list, a table takes the first that it has.
#[derive(Clone, Copy)]
pub struct SenderChoice<'a> {
    pub channels: &'a [String],
    pub source_addresses: &'a [u8],
    pub destination_addresses: &'a [u8],
}

/// The rows of a table's only sender, or of the one that is wanted among several.
pub fn choose(tables: &dyn Tables, table: &CatalogTable, wanted: &SenderChoice) -> Result<SenderRows, Error> {
    let mut senders = rows::by_sender(tables, table)?;
    let channels = wanted.channels.iter().cloned();
    keep_one_key(&mut senders, |sender| sender.channel.clone(), channels)
        .map_err(|found| Error::SeveralChannels { table: table.full_name(), found })?;
    keep_one_pair_of_addresses(&mut senders, table, wanted)?;

    let sender = senders.pop().unwrap_or_default();
    if sender.timed.times.is_empty() && !sender.untimed.is_empty() {
        return Err(Error::NoTime { table: table.full_name() });
    }
    Ok(sender)
}

fn keep_one_pair_of_addresses(
    senders: &mut Vec<SenderRows>,
    table: &CatalogTable,
    wanted: &SenderChoice,
) -> Result<(), Error> {
    let sources = wanted.source_addresses.iter().copied().map(i64::from);
    let destinations = || wanted.destination_addresses.iter().copied().map(i64::from);
    let is_wanted =
        |sender: &SenderRows| destinations().any(|address| sender.destination_address == Some(address));
    let has_wanted_destination = senders.iter().any(is_wanted);
    if has_wanted_destination && wanted.source_addresses.is_empty() {
        // The destination may be enough to tell the sender.
        senders.retain(is_wanted);
    }
    keep_one_key(senders, |sender| sender.source_address, sources)
        .map_err(|found| Error::SeveralSenders { table: table.full_name(), found })?;
    if has_wanted_destination && !senders.iter().any(is_wanted) {
        return Err(Error::NoSuchPair { table: table.full_name() });
    }
    keep_one_key(senders, |sender| sender.destination_address, destinations())
        .map_err(|found| Error::SeveralDestinations { table: table.full_name(), found })
}

/// If the senders differ in `key`, keeps those with the first of `wanted` that occurs.
/// If none occurs, the error lists the keys that do.
fn keep_one_key<K: Ord + ToString>(
    senders: &mut Vec<SenderRows>,
    key: impl Fn(&SenderRows) -> Option<K>,
    wanted: impl Iterator<Item = K>,
) -> Result<(), String> {
    let found: BTreeSet<Option<K>> = senders.iter().map(&key).collect();
    if found.len() <= 1 {
        return Ok(());
    }
    let Some(chosen) = wanted.map(Some).find(|key| found.contains(key)) else {
        let names: Vec<String> = found.iter().flatten().map(K::to_string).collect();
        return Err(catalog::some_of(&names));
    };
    senders.retain(|sender| key(sender) == chosen);
    Ok(())
}
