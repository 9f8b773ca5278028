//! The top of a layout file: the model's name and its IDs.

use std::ops::RangeInclusive;

use canmill_frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID, SortSeldom};
use toml::Spanned;

use super::mistake::{Checked, Mistake, check_setting_name, ensure};
use super::syntax::{IdEntry, LayoutFile};
use super::{frames, tables};
use crate::text::parse_toml;
use crate::{FileError, IdSetting, Layout};

const MAX_MODEL_NAME: usize = 64;

impl Layout {
    /// Reads and checks a layout file.
    pub fn from_toml(text: &str) -> Result<Self, FileError> {
        build(&parse_toml(text)?).map_err(|Mistake { span, cause }| FileError::at(text, span, cause))
    }
}

fn build(file: &LayoutFile) -> Checked<Layout> {
    let mut layout = Layout {
        model: model_name(&file.model)?,
        title: file.title.clone(),
        aliases: file.aliases.clone(),
        baudrate: file.baudrate,
        internal_ids: file.internal_ids.as_ref().map(internal_ids).transpose()?,
        ids: id_settings(file)?,
        ..Layout::default()
    };
    ensure(!file.frame.is_empty(), &file.model.span(), || "the layout has no [[frame]]".into())?;
    frames::add(file, &mut layout)?;
    tables::add(file, &mut layout)?;
    Ok(layout)
}

fn model_name(written: &Spanned<String>) -> Checked<String> {
    let name = written.get_ref();
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    ensure(is_plain && (1..=MAX_MODEL_NAME).contains(&name.len()), &written.span(), || {
        let rule = "ASCII letters, digits, hyphens or underscores";
        format!("the model name `{name}` must be 1 to {MAX_MODEL_NAME} {rule}")
    })?;
    Ok(name.clone())
}

fn internal_ids(written: &Spanned<(u32, u32)>) -> Checked<RangeInclusive<u32>> {
    let (first, last) = *written.get_ref();
    ensure(first <= last && last <= MAX_STANDARD_ID, &written.span(), || {
        "`internal_ids` must be the first and the last of a range of standard IDs".into()
    })?;
    Ok(first..=last)
}

/// The entries of `[ids]`, in the file's order.
fn id_settings(file: &LayoutFile) -> Checked<Vec<IdSetting>> {
    let mut entries: Vec<_> = file.ids.iter().collect();
    entries.sort_seldom_by_key(|(name, _)| name.span().start);
    entries.into_iter().map(|(name, entry)| id_setting(name, entry)).collect()
}

fn id_setting(name: &Spanned<String>, entry: &IdEntry) -> Checked<IdSetting> {
    let span = &name.span();
    check_setting_name(name.get_ref(), span)?;
    ensure(entry.default.is_none_or(|id| id <= MAX_STANDARD_ID), span, || {
        format!("`default` is above {MAX_STANDARD_ID:#X}; use `extended_default`")
    })?;
    ensure(entry.extended_default.is_none_or(|id| id <= MAX_EXTENDED_ID), span, || {
        format!("`extended_default` is above {MAX_EXTENDED_ID:#X}")
    })?;
    Ok(IdSetting {
        name: name.get_ref().clone(),
        default: entry.default,
        extended_default: entry.extended_default,
        comment: entry.comment.clone(),
    })
}
