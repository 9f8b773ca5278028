//! The signals and the table that the options name.

use std::collections::HashSet;

use crate::catalog::{self, CatalogTable, SignalColumn};
use crate::error::Error;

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
