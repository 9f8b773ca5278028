//! From `--device`, `--dbc`, `--layout` and `--rig` to sources.

use std::path::PathBuf;

use canmill_decode::Source;
use canmill_decode::builtin;
use canmill_layout::text::{self, MAX_TOML_BYTES};
use canmill_layout::{Choices, Device, Layout};

use super::options::{Options, Protocol};
use super::rig;
use super::specs::{DbcSpec, DeviceSpec, SourceSpecs};
use crate::paths::lead_to_one_file;
use crate::{Error, Result};

/// The sources that the options name.
#[derive(Default)]
pub struct Catalog {
    /// The models of the layout files.
    pub models: Vec<Layout>,
    /// First the devices, then the DBC files, and last any diagnostics.
    pub sources: Vec<Source>,
    /// Whether to look for built-in devices too.
    pub detect: bool,
    /// What was passed over in the DBC files.
    pub warnings: Vec<String>,
}

impl Catalog {
    pub fn load(options: &Options) -> Result<Self> {
        let (mut catalog, dbcs) = Self::without_databases(options)?;
        catalog.add_dbcs(&dbcs, options)?;
        catalog.sources.extend(options.diagnostics.then_some(Source::Diagnostics));
        Ok(catalog)
    }

    /// Only the devices, and the database files that are yet to be read.
    pub fn without_databases(options: &Options) -> Result<(Self, Vec<DbcSpec>)> {
        // A mistake in these is told even if no database is given.
        options.for_databases()?;
        let mut specs = gather_specs(options)?;
        let mut catalog = Self::of_models(&specs.layouts)?;
        catalog.detect = specs.detect;
        // A layout that no device names is a device itself.
        for model in &catalog.models {
            if !specs.devices.iter().any(|device| is_called(model, &device.model)) {
                let origin = format!("the layout of {}", model.model);
                specs.devices.push(DeviceSpec {
                    model: model.model.clone(),
                    origin,
                    ..DeviceSpec::default()
                });
            }
        }
        for spec in &specs.devices {
            catalog.sources.push(Source::Device(catalog.device(spec)?));
        }
        Ok((catalog, specs.dbcs))
    }

    /// Only the models of these layout files.
    pub fn of_models(layouts: &[PathBuf]) -> Result<Self> {
        let mut catalog = Self::default();
        for (index, path) in layouts.iter().enumerate() {
            let is_repeated = layouts[..index].iter().any(|earlier| lead_to_one_file(earlier, path));
            if is_repeated {
                continue;
            }
            let layout = text::read(path, MAX_TOML_BYTES).and_then(|text| Layout::from_toml(&text));
            let layout = layout.map_err(|error| Error::usage_from(error).within(path.display()))?;
            // A user's model may have a built-in one's name, so that a new built-in model breaks no layout.
            if catalog.models.iter().any(|other| is_called(other, &layout.model)) {
                let cause = format!("another layout has the model `{}` already", layout.model);
                return Err(Error::usage(cause).within(path.display()));
            }
            catalog.models.push(layout);
        }
        Ok(catalog)
    }

    /// The user's model with this name, or else the built-in one.
    pub fn model(&self, name: &str) -> Result<&Layout> {
        let own = self.models.iter().find(|model| is_called(model, name));
        own.or_else(|| builtin::find(name)).ok_or_else(|| {
            let mut known: Vec<&str> = self.models.iter().map(|model| model.model.as_str()).collect();
            known.extend(builtin::all().map(|model| model.model.as_str()));
            let known = known.join(", ");
            Error::usage(format!(
                "unknown model `{name}`; choose one of {known}, or give its file with --layout"
            ))
        })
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
    fn add_dbcs(&mut self, specs: &[DbcSpec], options: &Options) -> Result<()> {
        for (index, spec) in specs.iter().enumerate() {
            if specs[..index].iter().any(|earlier| is_one_source(earlier, spec)) {
                continue;
            }
            let mentions = specs[index..].iter().filter(|other| is_one_source(spec, other));
            // If any mention names no channel the list is empty, which means all channels.
            let channels: Option<Vec<String>> = mentions.map(|mention| mention.channel.clone()).collect();
            self.add_dbc(spec, channels.unwrap_or_default(), options)?;
        }
        Ok(())
    }

    fn add_dbc(&mut self, spec: &DbcSpec, channels: Vec<String>, options: &Options) -> Result<()> {
        let file = spec.path.display();
        let database = spec.read(&options.for_databases()?)?;
        let protocol = spec.protocol.or(options.protocol).map(Protocol::for_layout);
        let (layout, warnings) =
            database.into_layout(Choices { protocol, keep_unavailable: options.keep_unavailable });
        self.warnings.extend(warnings.iter().map(|warning| format!("{file}: {warning}")));
        let stem = || spec.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        self.sources.push(Source::Dbc { name: spec.name.clone().unwrap_or_else(stem), layout, channels });
        Ok(())
    }
}

/// What the rig file names, and after it what the options name.
fn gather_specs(options: &Options) -> Result<SourceSpecs> {
    let mut specs = options.rig.as_deref().map(rig::read).transpose()?.unwrap_or_default();
    specs.layouts.extend(options.layouts.iter().cloned());
    specs.dbcs.extend(options.dbcs.iter().map(|argument| DbcSpec::parse(argument)));
    for text in &options.devices {
        specs.devices.push(DeviceSpec::parse(text)?);
    }
    let nothing_is_named = options.rig.is_none() && specs.devices.is_empty() && specs.dbcs.is_empty();
    specs.detect |= options.detect || nothing_is_named;
    Ok(specs)
}

fn is_one_source(a: &DbcSpec, b: &DbcSpec) -> bool {
    (&a.name, a.protocol, &a.reading.bus) == (&b.name, b.protocol, &b.reading.bus)
        && lead_to_one_file(&a.path, &b.path)
}

fn is_called(model: &Layout, name: &str) -> bool {
    std::iter::once(&model.model).chain(&model.aliases).any(|own| own.eq_ignore_ascii_case(name))
}
