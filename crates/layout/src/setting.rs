//! What can be set on a model.

use crate::CanId;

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

/// An ID that a device's owner can change.
#[derive(Clone, Debug)]
pub struct IdSetting {
    /// The setting's name.
    pub name: String,
    /// The factory value as a standard ID.
    pub default: Option<u32>,
    /// The factory value as an extended ID.
    pub extended_default: Option<u32>,
    /// What it is the ID of.
    pub comment: String,
}

impl IdSetting {
    /// The factory ID in the given format, or in the format that the device comes with.
    pub fn factory(&self, extended: Option<bool>) -> Option<CanId> {
        let comes_extended = self.default.is_none();
        if extended.unwrap_or(comes_extended) {
            CanId::new(self.extended_default.or(self.default)?, true)
        } else {
            CanId::new(self.default.or(self.extended_default)?, false)
        }
    }

    /// It as a setting to show, with each factory ID that it has.
    pub(crate) fn describe(&self) -> Setting {
        let standard = self.default.and_then(|number| CanId::new(number, false));
        let extended = self.extended_default.and_then(|number| CanId::new(number, true));
        let default = match (standard, extended) {
            (Some(standard), Some(extended)) => format!("{standard}, or {extended}"),
            (Some(only), None) | (None, Some(only)) => only.to_string(),
            (None, None) => "none".into(),
        };
        Setting::new(&self.name, &default, &self.comment)
    }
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
