//! The options for reading a database, from the user's words.

use canmill_layout::{CodePage, ReadOptions, StartBits};

use super::options::Options;
use crate::{Error, Result};

impl Options {
    /// How to read the database files that no rig file says more of.
    pub(crate) fn for_databases(&self) -> Result<ReadOptions> {
        let mut reading = ReadOptions { bus: self.bus.clone(), ..ReadOptions::default() };
        reading.encoding = self.dbc_encoding.as_deref().map(code_page).transpose()?;
        reading.sheet.start_bits = self.start_bits.as_deref().map(start_bits).transpose()?;
        reading.sheet.columns = self.columns.iter().map(|text| column(text)).collect::<Result<_>>()?;
        Ok(reading)
    }
}

/// What is said of one file, and failing that of all.
pub fn own_or_common(own: &ReadOptions, common: &ReadOptions) -> ReadOptions {
    let mut reading = own.clone();
    reading.encoding = own.encoding.or(common.encoding);
    reading.bus = own.bus.clone().or_else(|| common.bus.clone());
    reading.sheet.start_bits = own.sheet.start_bits.or(common.sheet.start_bits);
    if own.sheet.columns.is_empty() {
        reading.sheet.columns = common.sheet.columns.clone();
    }
    reading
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
