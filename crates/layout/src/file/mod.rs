//! Layout files: TOML to a checked [`Layout`].

mod frames;
mod syntax;
mod tables;

use std::ops::Range;

use crate::text::parse_toml;
use crate::{CanId, FileError, IdSetting, Layout};

/// A mistake and where in the text it is.
struct Mistake(Range<usize>, String);

type Checked<T> = Result<T, Mistake>;

fn ensure(holds: bool, span: &Range<usize>, cause: impl FnOnce() -> String) -> Checked<()> {
    if holds { Ok(()) } else { Err(Mistake(span.clone(), cause())) }
}

/// Names become DBC identifiers, column names and file names, so they keep to what all three allow.
fn check_name(name: &str, span: &Range<usize>) -> Checked<()> {
    let fits = name.len() <= 32
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    ensure(fits, span, || {
        format!(
            "the name `{name}` must be 1 to 32 ASCII letters, digits or underscores, and not start with a digit"
        )
    })
}

impl Layout {
    /// Reads and checks a layout file.
    pub fn from_toml(text: &str) -> Result<Self, FileError> {
        build(&parse_toml(text)?).map_err(|Mistake(span, cause)| FileError::at(text, span, cause))
    }
}

fn build(file: &syntax::File) -> Checked<Layout> {
    let model = file.model.get_ref();
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    ensure(!model.is_empty() && model.len() <= 64 && model.chars().all(plain), &file.model.span(), || {
        format!("the model name `{model}` must be 1 to 64 ASCII letters, digits, hyphens or underscores")
    })?;
    if let Some(range) = &file.internal_ids {
        let (first, last) = *range.get_ref();
        ensure(first <= last && last <= 0x7FF, &range.span(), || {
            "`internal_ids` must be the first and the last of a range of standard IDs".into()
        })?;
    }
    let mut layout = Layout {
        model: model.clone(),
        title: file.title.clone(),
        aliases: file.aliases.clone(),
        baudrate: file.baudrate,
        ids: id_settings(file)?,
        internal_ids: file.internal_ids.as_ref().map(|range| range.get_ref().0..=range.get_ref().1),
        ..Layout::default()
    };
    ensure(!file.frame.is_empty(), &file.model.span(), || "the layout has no [[frame]]".into())?;
    let mut size = 0;
    for frame in &file.frame {
        let built = frames::build(file, &layout, frame, &mut size)?;
        layout.frames.push(built);
    }
    tables::build(file, &mut layout)?;
    Ok(layout)
}

fn id_settings(file: &syntax::File) -> Checked<Vec<IdSetting>> {
    let mut written: Vec<_> = file.ids.iter().collect();
    written.sort_by_key(|(name, _)| name.span().start);
    let setting = |(name, id): (&toml::Spanned<String>, &syntax::Id)| {
        let (span, name) = (name.span(), name.get_ref().clone());
        check_setting_name(&name, &span)?;
        let fits = |number: Option<u32>, extended| number.is_none_or(|n| CanId::new(n, extended).is_some());
        ensure(fits(id.default, false), &span, || "`default` is above 0x7FF; use `extended_default`".into())?;
        ensure(fits(id.extended_default, true), &span, || "`extended_default` is above 0x1FFFFFFF".into())?;
        let (default, extended_default) = (id.default, id.extended_default);
        Ok(IdSetting { name, default, extended_default, comment: id.comment.clone() })
    };
    written.into_iter().map(setting).collect()
}

fn check_setting_name(name: &str, span: &Range<usize>) -> Checked<()> {
    check_name(name, span)?;
    ensure(!["name", "model", "channel", "extended"].contains(&name), span, || {
        format!("every device has a setting `{name}` already; choose another name")
    })
}
