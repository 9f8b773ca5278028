//! Rig files: devices, DBC files and layouts, kept in TOML.

use std::path::{Path, PathBuf};

use canmill_layout::FileError;
use canmill_layout::text::{self, MAX_TOML_BYTES};
use serde::Deserialize;
use toml::{Spanned, Table, Value};

use super::sources::{DbcSpec, DeviceSpec, Wanted};
use crate::{Error, Result, paths};

/// The most devices, DBC files and layouts together.
const MAX_ENTRIES: usize = 1024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RigFile {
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
}

/// A setting as the command line would give it.
fn setting(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Integer(number) => Some(number.to_string()),
        Value::Float(number) => Some(number.to_string()),
        Value::Boolean(flag) => Some(flag.to_string()),
        _ => None,
    }
}

/// A rig written on Windows has backslashes in its paths.
fn beside(rig: &Path, file: &str) -> PathBuf {
    rig.parent().unwrap_or(Path::new("")).join(paths::native(file))
}

pub fn read(path: &Path) -> Result<Wanted> {
    let wrong = |error: FileError| Error::usage(error).within(path.display());
    let text = text::read(path, MAX_TOML_BYTES).map_err(wrong)?;
    let file: RigFile = text::parse_toml(&text).map_err(wrong)?;
    let origin =
        |span| format!("{}: line {}", path.display(), FileError::at(&text, span, "").line.unwrap_or(1));
    if file.layouts.len() + file.device.len() + file.dbc.len() > MAX_ENTRIES {
        let cause = format!("more than the limit of {MAX_ENTRIES} devices, DBC files and layouts");
        return Err(wrong(FileError::whole(cause)));
    }
    let mut layouts = Vec::new();
    for entry in &file.layouts {
        let layout = beside(path, entry.get_ref());
        let unreadable = |error| Error::usage(format!("{}: cannot be read: {error}", layout.display()));
        layout.metadata().map_err(|error| unreadable(error).within(origin(entry.span())))?;
        layouts.push(layout);
    }
    let mut wanted = Wanted { detect: file.detect, layouts, ..Wanted::default() };
    for entry in &file.device {
        let mut spec = DeviceSpec { origin: origin(entry.span()), ..DeviceSpec::default() };
        for (key, value) in entry.get_ref() {
            let value = setting(value)
                .ok_or_else(|| Error::usage(format!("`{key}` takes one value")).within(&spec.origin))?;
            match key.as_str() {
                "name" => spec.name = Some(value),
                "model" => spec.model = value,
                _ => spec.settings.push((key.clone(), value)),
            }
        }
        if spec.model.is_empty() {
            return Err(Error::usage("this [[device]] has no `model`").within(&spec.origin));
        }
        wanted.devices.push(spec);
    }
    for entry in file.dbc {
        let (place, entry) = (origin(entry.span()), entry.into_inner());
        let channel = entry.channel.map(|channel| {
            setting(channel.get_ref())
                .ok_or_else(|| Error::usage("`channel` takes one value").within(origin(channel.span())))
        });
        let (path, channel) = (beside(path, &entry.file), channel.transpose()?);
        if [&entry.name, &channel].into_iter().flatten().any(String::is_empty) {
            return Err(Error::usage("`name` and `channel` must not be empty").within(place));
        }
        wanted.dbcs.push(DbcSpec { path, name: entry.name, channel, origin: Some(place) });
    }
    Ok(wanted)
}
