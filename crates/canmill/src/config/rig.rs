//! Rig files: devices, DBC files and layouts, kept in TOML.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use canmill_database::ReadOptions;
use canmill_layout::FileError;
use canmill_layout::text::{self, MAX_TOML_BYTES};
use serde::Deserialize;
use toml::{Spanned, Table, Value};

use super::reading;
use super::specs::{DbcSpec, DeviceSpec, SourceSpecs};
use crate::{Error, Result, paths};

/// The most devices, DBC files and layouts together.
const MAX_ENTRIES: usize = 1024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RigEntries {
    #[serde(rename = "format_version")]
    _version: u32,
    #[serde(default)]
    detect: bool,
    #[serde(default)]
    layouts: Vec<Spanned<String>>,
    #[serde(default)]
    device: Vec<Spanned<Table>>,
    #[serde(default)]
    dbc: Vec<Spanned<DbcEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DbcEntry {
    file: String,
    name: Option<String>,
    channel: Option<Spanned<Value>>,
    protocol: Option<Spanned<String>>,
    encoding: Option<Spanned<String>>,
    bus: Option<String>,
    start_bits: Option<Spanned<String>>,
    /// Headings, by their meanings.
    #[serde(default)]
    columns: BTreeMap<String, String>,
}

pub fn read(path: &Path) -> Result<SourceSpecs> {
    let wrong = |error: FileError| Error::usage_from(error).within(path.display());
    let text = text::read(path, MAX_TOML_BYTES).map_err(wrong)?;
    let entries: RigEntries = text::parse_toml(&text).map_err(wrong)?;
    if entries.layouts.len() + entries.device.len() + entries.dbc.len() > MAX_ENTRIES {
        let cause = format!("more than the limit of {MAX_ENTRIES} devices, DBC files and layouts");
        return Err(wrong(FileError::whole(cause)));
    }
    let rig = RigFile { path, text: &text };
    Ok(SourceSpecs {
        detect: entries.detect,
        layouts: entries.layouts.iter().map(|entry| rig.layout(entry)).collect::<Result<_>>()?,
        devices: entries.device.iter().map(|entry| rig.device(entry)).collect::<Result<_>>()?,
        dbcs: entries.dbc.iter().map(|entry| rig.dbc(entry)).collect::<Result<_>>()?,
    })
}

struct RigFile<'a> {
    path: &'a Path,
    text: &'a str,
}

impl RigFile<'_> {
    fn layout(&self, entry: &Spanned<String>) -> Result<PathBuf> {
        let path = self.resolve(entry.get_ref());
        if let Err(error) = path.metadata() {
            let message = format!("{}: cannot be read: {error}", path.display());
            return Err(Error::usage(message).caused_by(error).within(self.origin(entry)));
        }
        Ok(path)
    }

    fn device(&self, entry: &Spanned<Table>) -> Result<DeviceSpec> {
        let mut spec = DeviceSpec { origin: self.origin(entry), ..DeviceSpec::default() };
        for (key, value) in entry.get_ref() {
            let value = setting(key, value).map_err(|error| error.within(&spec.origin))?;
            match key.as_str() {
                "name" => spec.name = Some(value),
                "model" => spec.model = value,
                _ => spec.settings.push((key.clone(), value)),
            }
        }
        if spec.model.is_empty() {
            return Err(Error::usage("this [[device]] has no `model`").within(&spec.origin));
        }
        Ok(spec)
    }

    fn dbc(&self, entry: &Spanned<DbcEntry>) -> Result<DbcSpec> {
        let DbcEntry { file, name, channel, protocol, .. } = entry.get_ref();
        let channel_name = |channel: &Spanned<Value>| {
            setting("channel", channel.get_ref()).map_err(|error| error.within(self.origin(channel)))
        };
        let channel = channel.as_ref().map(channel_name).transpose()?;
        let protocol = self.parse(protocol.as_ref(), str::parse)?;
        let reading = self.reading(entry.get_ref())?;
        let origin = self.origin(entry);
        if name.as_deref() == Some("") || channel.as_deref() == Some("") {
            return Err(Error::usage("`name` and `channel` must not be empty").within(origin));
        }
        Ok(DbcSpec {
            path: self.resolve(file),
            name: name.clone(),
            channel,
            protocol,
            reading,
            origin: Some(origin),
        })
    }

    fn reading(&self, entry: &DbcEntry) -> Result<ReadOptions> {
        Ok(ReadOptions {
            encoding: self.parse(entry.encoding.as_ref(), reading::code_page)?,
            bus: entry.bus.clone(),
            start_bits: self.parse(entry.start_bits.as_ref(), reading::start_bits)?,
            columns: entry.columns.clone().into_iter().collect(),
        })
    }

    /// The meaning of a key's value, if it has one. An error has the value's line.
    fn parse<T>(&self, value: Option<&Spanned<String>>, parse: fn(&str) -> Result<T>) -> Result<Option<T>> {
        value
            .map(|value| parse(value.get_ref()).map_err(|error| error.within(self.origin(value))))
            .transpose()
    }

    /// The file and line of an entry, for messages.
    fn origin<T>(&self, entry: &Spanned<T>) -> String {
        let line = FileError::at(self.text, entry.span(), "").line.unwrap_or(1);
        format!("{}: line {line}", self.path.display())
    }

    /// Paths count from the rig's folder. A rig written on Windows has backslashes in them.
    fn resolve(&self, file: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(paths::native(file))
    }
}

/// A value as the command line would give it.
fn setting(key: &str, value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Boolean(flag) => Ok(flag.to_string()),
        _ => Err(Error::usage(format!("`{key}` takes one value"))),
    }
}
