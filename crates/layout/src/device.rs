//! Makes a device of a model: which settings the model has, and what their values do.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::text::parse_integer;
use crate::{CanId, Counter, Device, FrameId, IdSetting, Layout, Reading, Repeats, Setting, SettingError};

const CHANNEL: &str = "channel";
const EXTENDED: &str = "extended";
const REPEATS: &str = "repeats";

impl Layout {
    /// What can be set on this model.
    pub fn settings(&self) -> Vec<Setting> {
        let mut settings: Vec<_> = self.ids.iter().map(IdSetting::describe).collect();
        if !self.ids.is_empty() {
            let default = self.ids.iter().filter_map(|id| id.factory(None)).any(CanId::is_extended);
            settings.push(Setting::new(EXTENDED, &default.to_string(), "Whether the IDs have 29 bits."));
        }
        for counter in self.counters() {
            let Some(name) = &counter.setting else { continue };
            let comment = format!("How to read {}: cumulative, delta or auto.", counter.signal);
            settings.push(Setting::new(name, counter.reading.name(), &comment));
        }
        if let Some(built_in) = self.built_in {
            settings.extend((built_in.settings)());
        }
        settings.push(Setting::new(CHANNEL, "all", "The only channel that the device is on."));
        if self.has_common_repeats() {
            let comment = "Frames that seem to be logged twice: auto, keep or drop.";
            settings.push(Setting::new(REPEATS, "auto", comment));
        }
        settings
    }

    fn counters(&self) -> impl Iterator<Item = &Counter> {
        self.tables.iter().flat_map(|table| &table.counters)
    }

    /// Whether `repeats` has its usual meaning. A layout file may have given that name to a setting of its
    /// own.
    fn has_common_repeats(&self) -> bool {
        let names_an_id = self.ids.iter().any(|id| id.name == REPEATS);
        let names_a_reading = self.counters().any(|counter| counter.setting.as_deref() == Some(REPEATS));
        !names_an_id && !names_a_reading
    }

    /// The given settings by name, if this model has each of them and each has one value.
    fn accept(&self, given: &[(String, String)]) -> Result<BTreeMap<String, String>, SettingError> {
        let known: Vec<_> = self.settings().into_iter().map(|setting| setting.name).collect();
        let mut settings = BTreeMap::new();
        for (key, value) in given {
            if !known.contains(key) {
                let known = known.join(", ");
                return Err(SettingError(format!("{} has no setting `{key}`; it has {known}", self.model)));
            }
            if value.is_empty() || settings.contains_key(key) {
                return Err(SettingError(format!("`{key}` needs exactly one value")));
            }
            settings.insert(key.clone(), value.clone());
        }
        Ok(settings)
    }
}

impl Device {
    /// Applies `key=value` settings to a model.
    pub fn new(name: &str, model: &Layout, given: &[(String, String)]) -> Result<Self, SettingError> {
        let settings = model.accept(given)?;
        let mut device = Self {
            name: name.into(),
            layout: model.clone(),
            ids: Vec::new(),
            channel: settings.get(CHANNEL).cloned(),
            settings,
            repeats: Repeats::Auto,
        };
        let extended = device.extended()?;
        device.ids =
            model.ids.iter().map(|setting| device.id(setting, extended)).collect::<Result<_, _>>()?;
        device.check_offsets_fit()?;
        device.check_ids_differ()?;
        device.set_readings()?;
        if model.has_common_repeats() {
            let choices = [("auto", Repeats::Auto), ("keep", Repeats::Keep), ("drop", Repeats::Drop)];
            device.repeats = device.choice(REPEATS, &choices)?.unwrap_or_default();
        }
        if let Some(built_in) = model.built_in {
            (built_in.apply)(&mut device)?;
        }
        Ok(device)
    }

    /// The `extended` setting, if it was given.
    pub fn extended(&self) -> Result<Option<bool>, SettingError> {
        self.choice(EXTENDED, &[("true", true), ("false", false)])
    }

    /// A setting that is one of some words, in any letter case.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>, SettingError> {
        let Some(value) = self.settings.get(key) else { return Ok(None) };
        if let Some((_, choice)) = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(value)) {
            return Ok(Some(*choice));
        }
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        Err(SettingError(format!("`{key}={value}`: choose one of {}", words.join(", "))))
    }

    /// A setting that is a whole number, decimal or `0x`.
    pub fn number(&self, key: &str, range: RangeInclusive<u64>) -> Result<Option<u64>, SettingError> {
        let Some(value) = self.settings.get(key) else { return Ok(None) };
        let number = parse_integer(&value.to_ascii_lowercase()).and_then(|number| u64::try_from(number).ok());
        if number.is_some_and(|number| range.contains(&number)) {
            return Ok(number);
        }
        let (lowest, highest) = range.into_inner();
        Err(SettingError(format!("`{key}={value}`: give a whole number from {lowest} to {highest}")))
    }

    /// The value of an ID setting: as given, or else the factory's.
    fn id(&self, setting: &IdSetting, extended: Option<bool>) -> Result<Option<CanId>, SettingError> {
        let key = &setting.name;
        let factory = setting.factory(extended);
        let Some(text) = self.settings.get(key) else {
            // Only the protocol of a built-in model can learn an ID from the log.
            if factory.is_none() && self.layout.built_in.is_none() {
                return Err(SettingError(format!("{} needs `{key}=ID`", self.layout.model)));
            }
            return Ok(factory);
        };
        // An extended factory ID makes a given one extended. After a standard one, the given ID's size
        // decides.
        let extended = extended.or(factory.is_some_and(CanId::is_extended).then_some(true));
        CanId::parse(text, extended).map(Some).map_err(|cause| SettingError(format!("`{key}`: {cause}")))
    }

    /// Each frame at an offset from an ID setting must still have a valid ID.
    fn check_offsets_fit(&self) -> Result<(), SettingError> {
        for frame in &self.layout.frames {
            if let FrameId::Setting { index, offset } = frame.id
                && let Some(base) = self.ids[index]
                && base.plus(offset).is_none()
            {
                let key = &self.layout.ids[index].name;
                let cause = format!("`{key}={base}` leaves no room for frame `{}` at +{offset}", frame.name);
                return Err(SettingError(cause));
            }
        }
        Ok(())
    }

    fn check_ids_differ(&self) -> Result<(), SettingError> {
        let bindings = self.bindings();
        for (index, binding) in bindings.iter().enumerate() {
            if let Some(earlier) = bindings[..index].iter().find(|earlier| earlier.id == binding.id) {
                let first = &self.layout.frames[earlier.frame].name;
                let second = &self.layout.frames[binding.frame].name;
                let cause = format!("frames `{first}` and `{second}` would both have ID {}", binding.id);
                return Err(SettingError(cause));
            }
        }
        Ok(())
    }

    fn set_readings(&mut self) -> Result<(), SettingError> {
        let mut tables = std::mem::take(&mut self.layout.tables);
        for counter in tables.iter_mut().flat_map(|table| &mut table.counters) {
            let Some(key) = &counter.setting else { continue };
            let mut readings = vec![Reading::Cumulative, Reading::Delta];
            if counter.rate.is_some() {
                readings.push(Reading::Auto);
            }
            let choices: Vec<_> = readings.into_iter().map(|reading| (reading.name(), reading)).collect();
            counter.reading = self.choice(key, &choices)?.unwrap_or(counter.reading);
        }
        self.layout.tables = tables;
        Ok(())
    }
}
