//! The built-in device families. Each is a folder with its models, protocol and detectors, and a line here.

mod c207;
mod correvit;
mod dun;
mod electrak;
mod usboard;

use canmill_layout::Layout;

use crate::family::{Family, Model};

pub static FAMILIES: &[&Family] =
    &[&correvit::FAMILY, &c207::FAMILY, &usboard::FAMILY, &dun::FAMILY, &electrak::FAMILY];

/// The family of a built-in model. A user's layout has none, whatever its name.
pub fn of(layout: &Layout) -> Option<&'static Family> {
    let built_in = layout.built_in?;
    let has_model =
        |family: &&Family| family.models.iter().any(|model| std::ptr::eq(model.built_in, built_in));
    FAMILIES.iter().copied().find(has_model)
}

fn models() -> impl Iterator<Item = &'static Model> {
    FAMILIES.iter().flat_map(|family| family.models).copied()
}

/// Every built-in model.
pub fn all() -> impl Iterator<Item = &'static Layout> {
    models().map(Model::layout)
}

/// The built-in model with this name or alias, in any letter case.
pub fn find(name: &str) -> Option<&'static Layout> {
    let by_name = models().find(|model| model.name.eq_ignore_ascii_case(name));
    let has_alias = |layout: &&Layout| layout.aliases.iter().any(|alias| alias.eq_ignore_ascii_case(name));
    by_name.map(Model::layout).or_else(|| all().find(has_alias))
}
