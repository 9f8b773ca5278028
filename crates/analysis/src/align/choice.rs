//! The signals, the table and the sender that the options name.

use std::collections::{BTreeSet, HashSet};

use super::options::AlignOptions;
use crate::catalog::{self, CatalogTable, SignalColumn};
use crate::error::Error;
use crate::rows::{self, SenderRows};
use crate::tables::Tables;

/// The signals that the globs match. No two have the same name.
pub fn signals(catalog: &[CatalogTable], globs: &[String]) -> Result<Vec<SignalColumn>, Error> {
    if globs.is_empty() {
        return Err(Error::NoSignals);
    }
    let signals = catalog::select(catalog, globs)?;
    // Names may hold dots, so table `c` of source `a.b` is named like table `b.c` of source `a`.
    let mut names = HashSet::new();
    match signals.iter().find(|signal| !names.insert(&signal.name)) {
        Some(twice) => Err(Error::Ambiguous { name: twice.name.clone() }),
        None => Ok(signals),
    }
}

/// The index in the catalog of the table `source.table`.
pub fn table(catalog: &[CatalogTable], name: &str) -> Result<usize, Error> {
    let found: Vec<usize> = (0..catalog.len()).filter(|index| catalog[*index].full_name() == name).collect();
    match found[..] {
        [index] => Ok(index),
        [] => Err(Error::NoSuchTable { name: name.to_owned(), hint: catalog::table_hint(catalog) }),
        _ => Err(Error::Ambiguous { name: name.to_owned() }),
    }
}

/// The rows of a table's only sender, or of the one that the options choose among several.
pub fn sender(
    tables: &dyn Tables,
    table: &CatalogTable,
    options: &AlignOptions,
) -> Result<SenderRows, Error> {
    let mut senders = rows::by_sender(tables, table)?;
    let channels = options.channels.iter().cloned();
    keep_one_key(&mut senders, |sender| sender.channel.clone(), channels)
        .map_err(|found| Error::SeveralChannels { table: table.full_name(), found })?;
    keep_one_pair_of_addresses(&mut senders, table, options)?;

    let sender = senders.pop().unwrap_or_default();
    if sender.timed.times.is_empty() && !sender.untimed.is_empty() {
        return Err(Error::NoTime { table: table.full_name() });
    }
    Ok(sender)
}

fn keep_one_pair_of_addresses(
    senders: &mut Vec<SenderRows>,
    table: &CatalogTable,
    options: &AlignOptions,
) -> Result<(), Error> {
    let sources = options.source_addresses.iter().copied().map(i64::from);
    let destinations = || options.destination_addresses.iter().copied().map(i64::from);
    let is_wanted =
        |sender: &SenderRows| destinations().any(|wanted| sender.destination_address == Some(wanted));
    let has_wanted_destination = senders.iter().any(is_wanted);
    if has_wanted_destination && options.source_addresses.is_empty() {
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
