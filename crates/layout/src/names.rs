//! Names that must differ from each other: of tables, of columns, and in the DBC files that are written.

use std::collections::HashMap;

/// Gives out names, no two alike. One that is taken gets a number: `Speed`, `Speed_2`, `Speed_3`.
#[derive(Debug)]
pub struct NamePool {
    ignore_case: bool,
    max_bytes: usize,
    /// Each name given out, as [`NamePool::key`] spells it, with the highest number tried after it.
    /// All lower numbers are taken, so many claims of one name need no longer than as many different ones.
    taken: HashMap<String, usize>,
}

impl NamePool {
    /// `Speed` and `speed` are two names.
    pub fn case_sensitive() -> Self {
        Self { ignore_case: false, max_bytes: usize::MAX, taken: HashMap::new() }
    }

    /// `Speed` and `speed` are one name.
    pub fn ignoring_case() -> Self {
        Self { ignore_case: true, ..Self::case_sensitive() }
    }

    /// Cuts each name so that it has at most `max_bytes`, its number included.
    pub fn at_most(self, max_bytes: usize) -> Self {
        Self { max_bytes, ..self }
    }

    /// Whether this name has been given out.
    pub fn is_taken(&self, name: &str) -> bool {
        self.taken.contains_key(&self.key(name))
    }

    /// Gives out `wanted`, with the lowest free number after it if it is taken.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = self.joined(wanted, "");
        let wanted_key = self.key(&name);
        while self.is_taken(&name) {
            let number = self.taken.entry(wanted_key.clone()).or_insert(1);
            *number += 1;
            let suffix = format!("_{number}");
            name = self.joined(wanted, &suffix);
        }
        self.taken.insert(self.key(&name), 1);
        name
    }

    /// As much of `name` as leaves room for `suffix`, and then `suffix`.
    fn joined(&self, name: &str, suffix: &str) -> String {
        let room = self.max_bytes.saturating_sub(suffix.len());
        format!("{}{suffix}", &name[..name.floor_char_boundary(room)])
    }

    /// The spelling in which names are compared.
    fn key(&self, name: &str) -> String {
        if self.ignore_case { name.to_lowercase() } else { name.to_owned() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claims<const N: usize>(mut names: NamePool, wanted: [&str; N]) -> [String; N] {
        wanted.map(|name| names.claim(name))
    }

    #[test]
    fn a_taken_name_gets_the_lowest_free_number() {
        let wanted = ["a", "a_2", "A", "a", "a_2"];
        assert_eq!(claims(NamePool::case_sensitive(), wanted), ["a", "a_2", "A", "a_3", "a_2_2"]);
        assert_eq!(claims(NamePool::ignoring_case(), wanted), ["a", "a_2", "A_3", "a_4", "a_2_2"]);
    }

    #[test]
    fn a_name_is_cut_between_characters_to_make_room_for_its_number() {
        let names = NamePool::case_sensitive().at_most(4);
        assert_eq!(claims(names, ["speed", "speed2", "höhe", "höhe"]), ["spee", "sp_2", "höh", "h_2"]);
    }
}
