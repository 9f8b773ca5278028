//! A model with a name and its settings applied.

use std::collections::BTreeMap;

use crate::{CanId, FrameId, Layout, Reading};

/// A setting that is unknown, or has a value that it cannot have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SettingError(pub String);

/// One thing that can be set on a model.
#[derive(Clone, Debug)]
pub struct Setting {
    /// Its name.
    pub name: String,
    /// Its value when it is not given, in words.
    pub default: String,
    /// What it is, and the values that it takes.
    pub comment: String,
}

impl Setting {
    /// A setting with this name, default and comment.
    pub fn new(name: &str, default: &str, comment: &str) -> Self {
        Self { name: name.into(), default: default.into(), comment: comment.into() }
    }
}

/// The settings that a built-in model has beyond those of its file.
#[derive(Debug)]
pub struct BuiltIn {
    /// Lists them.
    pub settings: fn() -> Vec<Setting>,
    /// Checks their values, and reshapes the device's layout by them.
    pub apply: fn(&mut Device) -> Result<(), SettingError>,
}

/// A frame of a layout at one ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The frame's index.
    pub frame: usize,
    /// Its ID.
    pub id: CanId,
}

/// What becomes of a frame that equals the one just before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Repeats {
    /// It is left out if the log shows that the device did not send it again.
    #[default]
    Auto,
    /// It is kept.
    Keep,
    /// It is left out.
    Drop,
}

const REPEATS: &str = "repeats";

/// One device on a bus.
#[derive(Clone, Debug)]
pub struct Device {
    /// The name that its output goes by.
    pub name: String,
    /// Its model, as the settings have shaped it.
    pub layout: Layout,
    /// The value of each of the layout's ID settings, where it is known.
    pub ids: Vec<Option<CanId>>,
    /// The only channel that it is on.
    pub channel: Option<String>,
    /// The settings as given.
    pub settings: BTreeMap<String, String>,
    /// What becomes of frames that seem to be logged twice.
    pub repeats: Repeats,
}

impl Layout {
    /// What can be set on this model.
    pub fn settings(&self) -> Vec<Setting> {
        let mut settings = Vec::new();
        for id in &self.ids {
            let defaults = [id.default.map(|_| false), id.extended_default.map(|_| true)];
            let defaults: Vec<_> = defaults.iter().flatten().filter_map(|&x| id.factory(Some(x))).collect();
            let default = match defaults[..] {
                [] => "none".into(),
                [only] => only.to_string(),
                [standard, extended, ..] => format!("{standard}, or {extended}"),
            };
            settings.push(Setting::new(&id.name, &default, &id.comment));
        }
        if !self.ids.is_empty() {
            let default = self.ids.iter().filter_map(|id| id.factory(None)).any(CanId::is_extended);
            settings.push(Setting::new("extended", &default.to_string(), "Whether the IDs have 29 bits."));
        }
        for counter in self.tables.iter().flat_map(|table| &table.counters) {
            let Some(name) = &counter.setting else { continue };
            let comment = format!("How to read {}: cumulative, delta or auto.", counter.signal);
            settings.push(Setting::new(name, counter.reading.name(), &comment));
        }
        settings.extend(self.built_in.into_iter().flat_map(|built_in| (built_in.settings)()));
        settings.push(Setting::new("channel", "all", "The only channel that the device is on."));
        if !self.has_own_setting(REPEATS) {
            settings.push(Setting::new(
                REPEATS,
                "auto",
                "Frames that seem to be logged twice: auto, keep or drop.",
            ));
        }
        settings
    }

    /// Whether an ID or a counter has a setting of this name.
    fn has_own_setting(&self, name: &str) -> bool {
        let mut counters = self.tables.iter().flat_map(|table| &table.counters);
        self.ids.iter().any(|id| id.name == name)
            || counters.any(|counter| counter.setting.as_deref() == Some(name))
    }
}

impl Device {
    /// Applies `key=value` settings to a model.
    pub fn new(name: &str, model: &Layout, given: &[(String, String)]) -> Result<Self, SettingError> {
        let known = model.settings();
        let mut settings = BTreeMap::new();
        for (key, value) in given {
            if !known.iter().any(|setting| setting.name == *key) {
                let names: Vec<_> = known.iter().map(|setting| setting.name.as_str()).collect();
                return Err(SettingError(format!(
                    "{} has no setting `{key}`; it has {}",
                    model.model,
                    names.join(", ")
                )));
            }
            if value.is_empty() || settings.insert(key.clone(), value.clone()).is_some() {
                return Err(SettingError(format!("`{key}` needs exactly one value")));
            }
        }
        let channel = settings.get("channel").cloned();
        let mut device = Self {
            name: name.into(),
            layout: model.clone(),
            ids: Vec::new(),
            channel,
            settings,
            repeats: Repeats::Auto,
        };
        device.set_ids()?;
        device.set_readings()?;
        if !model.has_own_setting(REPEATS) {
            let choices = [("auto", Repeats::Auto), ("keep", Repeats::Keep), ("drop", Repeats::Drop)];
            device.repeats = device.choice(REPEATS, &choices)?.unwrap_or_default();
        }
        if let Some(built_in) = model.built_in {
            (built_in.apply)(&mut device)?;
        }
        Ok(device)
    }

    /// The ID of each frame that has one.
    pub fn bindings(&self) -> Vec<Binding> {
        self.layout.bind(&self.ids)
    }

    /// The `extended` setting, if it was given.
    pub fn extended(&self) -> Result<Option<bool>, SettingError> {
        self.choice("extended", &[("true", true), ("false", false)])
    }

    /// A setting that is one of some words, in any letter case.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>, SettingError> {
        let Some(value) = self.settings.get(key) else { return Ok(None) };
        let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(value));
        found.map(|(_, choice)| Some(*choice)).ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
            SettingError(format!("`{key}={value}`: choose one of {}", words.join(", ")))
        })
    }

    /// A setting that is a whole number, decimal or `0x`.
    pub fn number(
        &self,
        key: &str,
        range: std::ops::RangeInclusive<u64>,
    ) -> Result<Option<u64>, SettingError> {
        let Some(value) = self.settings.get(key) else { return Ok(None) };
        let number =
            crate::text::parse_integer(&value.to_ascii_lowercase()).and_then(|n| u64::try_from(n).ok());
        number.filter(|number| range.contains(number)).map(Some).ok_or_else(|| {
            SettingError(format!(
                "`{key}={value}`: give a whole number from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    fn set_ids(&mut self) -> Result<(), SettingError> {
        let extended = self.extended()?;
        for setting in &self.layout.ids {
            let factory = setting.factory(extended);
            let id = match self.settings.get(&setting.name) {
                Some(text) => {
                    let format = extended.or(factory.filter(|id| id.is_extended()).map(|_| true));
                    Some(
                        CanId::parse(text, format)
                            .map_err(|cause| SettingError(format!("`{}`: {cause}", setting.name)))?,
                    )
                }
                None => factory,
            };
            // Only a protocol can learn an ID from the log.
            if id.is_none() && self.layout.built_in.is_none() {
                return Err(SettingError(format!("{} needs `{}=ID`", self.layout.model, setting.name)));
            }
            self.ids.push(id);
        }
        for frame in &self.layout.frames {
            if let FrameId::Setting { index, offset } = frame.id
                && let Some(base) = self.ids[index].filter(|base| base.plus(offset).is_none())
            {
                let (key, frame) = (&self.layout.ids[index].name, &frame.name);
                return Err(SettingError(format!(
                    "`{key}={base}` leaves no room for frame `{frame}` at +{offset}"
                )));
            }
        }
        let bindings = self.bindings();
        for (i, a) in bindings.iter().enumerate() {
            if let Some(b) = bindings[..i].iter().find(|b| b.id == a.id) {
                let [first, second] = [b, a].map(|binding| &self.layout.frames[binding.frame].name);
                return Err(SettingError(format!(
                    "frames `{first}` and `{second}` would both have ID {}",
                    a.id
                )));
            }
        }
        Ok(())
    }

    fn set_readings(&mut self) -> Result<(), SettingError> {
        let readings =
            [Reading::Cumulative, Reading::Delta, Reading::Auto].map(|reading| (reading.name(), reading));
        let mut tables = std::mem::take(&mut self.layout.tables);
        for counter in tables.iter_mut().flat_map(|table| &mut table.counters) {
            let Some(key) = &counter.setting else { continue };
            let choices = if counter.rate.is_some() { &readings[..] } else { &readings[..2] };
            counter.reading = self.choice(key, choices)?.unwrap_or(counter.reading);
        }
        self.layout.tables = tables;
        Ok(())
    }
}
