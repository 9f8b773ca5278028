//! The built-in models. Their files in `models/` are the only place where their bits are written down.

use std::sync::OnceLock;

use crate::Layout;

macro_rules! models {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../models/", $name, ".toml")))),*] };
}

const FILES: [(&str, &str); 10] = models![
    "correvit-l",
    "correvit-s",
    "correvit-hs-ce",
    "correvit-h-ce",
    "correvit-lf",
    "correvit-sf",
    "temposonics-c207",
    "usboard-uss4",
    "dun-s2-15",
    "electrak-hd-sy2"
];

/// Parsed on first use, so that a run pays only for the models that it needs.
fn load(index: usize) -> &'static Layout {
    static LAYOUTS: [OnceLock<Layout>; FILES.len()] = [const { OnceLock::new() }; FILES.len()];
    LAYOUTS[index]
        .get_or_init(|| Layout::from_file(FILES[index].1, true).expect("the tests load every built-in model"))
}

/// Every built-in model.
pub fn all() -> impl Iterator<Item = &'static Layout> {
    (0..FILES.len()).map(load)
}

/// The model with this name or alias, in any letter case.
pub fn find(name: &str) -> Option<&'static Layout> {
    let named = FILES.iter().position(|(model, _)| model.eq_ignore_ascii_case(name));
    named.map(load).or_else(|| all().find(|model| model.aliases.iter().any(|a| a.eq_ignore_ascii_case(name))))
}
