//! From `--device`, `--dbc`, `--layout` and `--rig` to sources.

use std::path::PathBuf;

use canmill_decode::Source;
use canmill_decode::builtin;
use canmill_layout::text::{self, MAX_TOML_BYTES};
use canmill_layout::{Database, Device, Layout};

use super::options::Options;
use super::rig;
use super::specs::{DbcSpec, DeviceSpec};
use crate::paths::lead_to_one_file;
use crate::{Error, Result};

/// The sources that the options name.
#[derive(Default)]
pub struct Catalog {
    /// The models of the layout files.
    pub models: Vec<Layout>,
    pub sources: Vec<Source>,
    pub detect: bool,
    pub warnings: Vec<String>,
}

impl Catalog {
    pub fn load(options: &Options) -> Result<Self> {
        let mut wanted = options.rig.as_deref().map(rig::read).transpose()?.unwrap_or_default();
        wanted.layouts.extend(options.layouts.iter().cloned());
        wanted.dbcs.extend(options.dbcs.iter().map(|argument| DbcSpec::parse(argument)));
        for text in &options.devices {
            wanted.devices.push(DeviceSpec::parse(text)?);
        }
        let nothing_named = options.rig.is_none() && wanted.devices.is_empty() && wanted.dbcs.is_empty();
        let mut catalog = Self::of_models(&wanted.layouts)?;
        catalog.detect = options.detect || wanted.detect || nothing_named;
        for model in &catalog.models {
            if !wanted.devices.iter().any(|device| is_called(model, &device.model)) {
                let origin = format!("the layout of {}", model.model);
                wanted.devices.push(DeviceSpec {
                    model: model.model.clone(),
                    origin,
                    ..DeviceSpec::default()
                });
            }
        }
        for spec in &wanted.devices {
            catalog.sources.push(Source::Device(catalog.device(spec)?));
        }
        catalog.add_dbcs(&wanted.dbcs)?;
        Ok(catalog)
    }

    /// Only the models of these layout files.
    pub fn of_models(layouts: &[PathBuf]) -> Result<Self> {
        let mut catalog = Self::default();
        for (i, path) in layouts.iter().enumerate() {
            if layouts[..i].iter().any(|earlier| lead_to_one_file(earlier, path)) {
                continue;
            }
            let layout = text::read(path, MAX_TOML_BYTES).and_then(|text| Layout::from_toml(&text));
            let layout = layout.map_err(|error| Error::usage(error).within(path.display()))?;
            // A user's model may have a built-in one's name, so that a new built-in model breaks no layout.
            if catalog.models.iter().any(|other| is_called(other, &layout.model)) {
                return Err(Error::usage(format!("another layout has the model `{}` already", layout.model))
                    .within(path.display()));
            }
            catalog.models.push(layout);
        }
        Ok(catalog)
    }

    pub fn model(&self, name: &str) -> Result<&Layout> {
        self.models.iter().find(|model| is_called(model, name)).or_else(|| builtin::find(name)).ok_or_else(
            || {
                let known: Vec<_> = self
                    .models
                    .iter()
                    .map(|model| model.model.as_str())
                    .chain(builtin::all().map(|m| m.model.as_str()))
                    .collect();
                Error::usage(format!(
                    "unknown model `{name}`; choose one of {}, or give its file with --layout",
                    known.join(", ")
                ))
            },
        )
    }

    /// The device that a `--device` value describes.
    pub fn parse_device(&self, text: &str) -> Result<Device> {
        self.device(&DeviceSpec::parse(text)?)
    }

    fn device(&self, spec: &DeviceSpec) -> Result<Device> {
        let model = self.model(&spec.model).map_err(|error| error.within(&spec.origin))?;
        let name = spec.name.as_ref().unwrap_or(&model.model);
        if name.is_empty() {
            return Err(Error::usage("the name is empty").within(&spec.origin));
        }
        Device::new(name, model, &spec.settings).map_err(|error| Error::usage(error).within(&spec.origin))
    }

    /// One file given for several channels is one source.
    fn add_dbcs(&mut self, specs: &[DbcSpec]) -> Result<()> {
        let twins = |a: &DbcSpec, b: &DbcSpec| a.name == b.name && lead_to_one_file(&a.path, &b.path);
        for (i, spec) in specs.iter().enumerate() {
            if specs[..i].iter().any(|earlier| twins(earlier, spec)) {
                continue;
            }
            let file = spec.path.display();
            let place = spec.origin.as_ref().map_or(file.to_string(), |origin| format!("{origin}: {file}"));
            let loaded = Database::read(&spec.path).map(Database::into_layout);
            let (layout, warnings) = loaded.map_err(|error| Error::usage(error).within(&place))?;
            self.warnings.extend(warnings.iter().map(|warning| format!("{file}: {warning}")));
            let stem = || spec.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let channels =
                specs[i..].iter().filter(|other| twins(spec, other)).map(|other| other.channel.clone());
            let channels = channels.collect::<Option<Vec<_>>>().unwrap_or_default();
            self.sources.push(Source::Dbc { name: spec.name.clone().unwrap_or_else(stem), layout, channels });
        }
        Ok(())
    }
}

fn is_called(model: &Layout, name: &str) -> bool {
    std::iter::once(&model.model).chain(&model.aliases).any(|own| own.eq_ignore_ascii_case(name))
}
