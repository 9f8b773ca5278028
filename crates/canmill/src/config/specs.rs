//! Sources as the user names them, in options or in a rig file.

use std::path::{Path, PathBuf};

use canmill_database::ReadOptions;
use canmill_layout::Database;

use super::options::Protocol;
use super::reading::own_or_common;
use crate::{Error, Result};

#[derive(Default)]
pub struct SourceSpecs {
    pub devices: Vec<DeviceSpec>,
    pub dbcs: Vec<DbcSpec>,
    pub layouts: Vec<PathBuf>,
    pub detect: bool,
}

#[derive(Default)]
pub struct DeviceSpec {
    /// By default, the model's.
    pub name: Option<String>,
    pub model: String,
    /// Keys and values.
    pub settings: Vec<(String, String)>,
    /// Where the user wrote it, for messages.
    pub origin: String,
}

impl DeviceSpec {
    /// Reads `[NAME=]MODEL[,key=value...]`.
    pub fn parse(text: &str) -> Result<Self> {
        let origin = format!("--device {text}");
        let mut parts = text.split(',').map(str::trim);
        let head = parts.next().unwrap_or_default();
        let (name, model) = match head.split_once('=') {
            Some((name, model)) => (Some(name.trim().into()), model.trim()),
            None => (None, head),
        };
        let setting = |part: &str| match part.split_once('=') {
            Some((key, value)) => Ok((key.trim().to_owned(), value.trim().to_owned())),
            None => Err(Error::usage(format!("`{part}` should look like key=value")).within(&origin)),
        };
        let settings = parts.filter(|part| !part.is_empty()).map(setting).collect::<Result<_>>()?;
        Ok(Self { name, model: model.into(), settings, origin })
    }
}

pub struct DbcSpec {
    pub path: PathBuf,
    /// By default, the file's stem.
    pub name: Option<String>,
    /// `None` for all.
    pub channel: Option<String>,
    /// By default, that of the options.
    pub protocol: Option<Protocol>,
    /// What a rig file says of how to read it. The options say the rest.
    pub reading: ReadOptions,
    /// Its line in a rig file, for messages.
    pub origin: Option<String>,
}

impl DbcSpec {
    /// A file on all channels.
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.into(),
            name: None,
            channel: None,
            protocol: None,
            reading: ReadOptions::default(),
            origin: None,
        }
    }

    /// Reads its file. `common` is what the options say of all files.
    pub fn read(&self, common: &ReadOptions) -> Result<Database> {
        let file = self.path.display();
        let place = self.origin.as_ref().map_or(file.to_string(), |origin| format!("{origin}: {file}"));
        canmill_database::read(&self.path, &own_or_common(&self.reading, common))
            .map_err(|error| Error::usage_from(error).within(place))
    }

    /// Reads `[CHANNEL=]FILE`. A file whose own path has an equals sign is taken whole.
    pub fn parse(argument: &Path) -> Self {
        let could_be_a_channel = |text: &str| !text.is_empty() && !text.contains(['/', '\\']);
        match argument.to_str().and_then(|text| text.split_once('=')) {
            Some((channel, file)) if could_be_a_channel(channel) && !argument.exists() => {
                Self { channel: Some(channel.into()), ..Self::new(Path::new(file)) }
            }
            _ => Self::new(argument),
        }
    }
}
