//! Mistakes in a layout file, and the rules for its names.

use std::ops::Range;

/// The longest name of a frame, signal, column, table or setting. Vector's tools take no longer ones.
pub const MAX_NAME: usize = 32;
/// Keys that a rig's `[[device]]` has for every model.
const COMMON_SETTINGS: [&str; 4] = ["name", "model", "channel", "extended"];

/// The bytes of the file's text that an entry takes up.
pub type TextSpan = Range<usize>;

pub type Checked<T> = Result<T, Mistake>;

pub struct Mistake {
    pub span: TextSpan,
    pub cause: String,
}

impl Mistake {
    pub fn at(span: &TextSpan, cause: impl Into<String>) -> Self {
        Self { span: span.clone(), cause: cause.into() }
    }
}

/// A mistake at `span`, unless the rule `holds`.
pub fn ensure(holds: bool, span: &TextSpan, cause: impl FnOnce() -> String) -> Checked<()> {
    if holds { Ok(()) } else { Err(Mistake::at(span, cause())) }
}

/// Names become DBC identifiers, column names and file names, so they keep to what all three allow.
pub fn check_name(name: &str, span: &TextSpan) -> Checked<()> {
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    ensure(starts_well && is_plain && name.len() <= MAX_NAME, span, || {
        let rule = "ASCII letters, digits or underscores, and not start with a digit";
        format!("the name `{name}` must be 1 to {MAX_NAME} {rule}")
    })
}

pub fn check_setting_name(name: &str, span: &TextSpan) -> Checked<()> {
    check_name(name, span)?;
    ensure(!COMMON_SETTINGS.contains(&name), span, || {
        format!("every device has a setting `{name}` already; choose another name")
    })
}
