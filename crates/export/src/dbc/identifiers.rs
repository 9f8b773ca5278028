//! Names as Vector's tools accept them.

use canmill_layout::NamePool;
use canmill_layout::dbc_names::{INDEPENDENT_SIGNALS, MAX_NAME_LENGTH, NO_NODE, is_identifier};

/// Words that a DBC parser would not take for a name, besides those that are shaped like `BO_`.
const RESERVED: [&str; 10] =
    ["VERSION", "FILTER", "INT", "HEX", "FLOAT", "STRING", "ENUM", NO_NODE, INDEPENDENT_SIGNALS, "_"];

/// Gives out C identifiers of at most 32 characters, no two alike in any letter case.
pub struct Identifiers(NamePool);

impl Default for Identifiers {
    fn default() -> Self {
        Self(NamePool::ignoring_case().at_most(MAX_NAME_LENGTH))
    }
}

impl Identifiers {
    /// The free identifier that is nearest to `name`.
    pub fn claim(&mut self, name: &str) -> String {
        let mut name = with_underscores(name);
        let starts_well = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
        if !starts_well || could_be_keyword(&name) {
            name.insert_str(0, "x_");
        }
        self.0.claim(&name)
    }

    /// The one that is nearest to `prefix_name`. The prefix is shortened first, since the name says more.
    pub fn claim_prefixed(&mut self, prefix: &str, name: &str) -> String {
        let room = MAX_NAME_LENGTH.saturating_sub(name.chars().count() + "_".len());
        let prefix: String = prefix.chars().take(room).collect();
        if prefix.is_empty() { self.claim(name) } else { self.claim(&format!("{prefix}_{name}")) }
    }
}

/// The names that a file gives to objects of one `kind`. Those that need no change are served first.
pub fn short_names<'a>(kind: &str, names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut pool = Identifiers::default();
    let mut keep = |name: &str| {
        let is_good = is_identifier(name) && name.len() <= MAX_NAME_LENGTH && !could_be_keyword(name);
        (is_good && !pool.0.is_taken(name)).then(|| pool.claim(name))
    };
    let kept: Vec<_> = names.map(|name| (name, keep(name))).collect();
    let change = |(name, kept): (&String, Option<String>)| {
        // Nothing is left of a name in another script.
        let has_ascii = name.contains(|c: char| c.is_ascii_alphanumeric());
        kept.unwrap_or_else(|| pool.claim(if has_ascii { name } else { kind }))
    };
    kept.into_iter().map(change).collect()
}

/// The text with an underscore for each character but ASCII letters and digits.
fn with_underscores(text: &str) -> String {
    text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}

fn could_be_keyword(name: &str) -> bool {
    let is_shaped_like_one = name.ends_with('_') && name == name.to_uppercase();
    is_shaped_like_one || RESERVED.contains(&name)
}
