//! The options for reading a database, from the user's words.

use canmill_database::{ReadOptions, StartBits};
use canmill_layout::CodePage;

use super::options::Options;
use crate::{Error, Result};

impl Options {
    /// How to read the database files that no rig file says more of.
    pub(crate) fn for_databases(&self) -> Result<ReadOptions> {
        Ok(ReadOptions {
            encoding: self.dbc_encoding.as_deref().map(code_page).transpose()?,
            bus: self.bus.clone(),
            start_bits: self.start_bits.as_deref().map(start_bits).transpose()?,
            columns: self.columns.iter().map(|text| column(text)).collect::<Result<_>>()?,
        })
    }
}

/// What is said of one file, and failing that of all.
pub fn own_or_common(own: &ReadOptions, common: &ReadOptions) -> ReadOptions {
    ReadOptions {
        encoding: own.encoding.or(common.encoding),
        bus: own.bus.clone().or_else(|| common.bus.clone()),
        start_bits: own.start_bits.or(common.start_bits),
        columns: if own.columns.is_empty() { common.columns.clone() } else { own.columns.clone() },
    }
}

pub fn code_page(name: &str) -> Result<CodePage> {
    CodePage::named(name).ok_or_else(|| {
        let usual = "utf-8, windows-1252, windows-1251, gbk, big5, shift-jis or euc-kr";
        Error::usage(format!("`{name}` is no known encoding; the usual ones are {usual}"))
    })
}

pub fn start_bits(name: &str) -> Result<StartBits> {
    name.parse().map_err(Error::usage)
}

fn column(text: &str) -> Result<(String, String)> {
    let (meaning, heading) = text
        .split_once('=')
        .ok_or_else(|| Error::usage(format!("--column {text}: it should look like MEANING=HEADING")))?;
    Ok((meaning.trim().to_owned(), heading.trim().to_owned()))
}
