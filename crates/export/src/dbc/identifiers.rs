//! Names as Vector's tools accept them.

use canmill_layout::NamePool;

const MAX_LENGTH: usize = 32;

/// Words that a DBC parser would not take for a name, besides those that are shaped like `BO_`.
const RESERVED: [&str; 9] =
    ["VERSION", "FILTER", "INT", "HEX", "FLOAT", "STRING", "ENUM", "Vector__XXX", "_"];

/// Gives out C identifiers of at most 32 characters, no two alike in any letter case.
pub struct Identifiers(NamePool);

impl Default for Identifiers {
    fn default() -> Self {
        Self(NamePool::ignoring_case().at_most(MAX_LENGTH))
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
        let room = MAX_LENGTH.saturating_sub(name.chars().count() + "_".len());
        let prefix: String = prefix.chars().take(room).collect();
        if prefix.is_empty() { self.claim(name) } else { self.claim(&format!("{prefix}_{name}")) }
    }
}

/// The text with an underscore for each character but ASCII letters and digits.
fn with_underscores(text: &str) -> String {
    text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}

fn could_be_keyword(name: &str) -> bool {
    let is_shaped_like_one = name.ends_with('_') && name == name.to_uppercase();
    is_shaped_like_one || RESERVED.contains(&name)
}
