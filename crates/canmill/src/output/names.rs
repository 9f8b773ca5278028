//! File names from users' text: inside their folder, and good on Linux, macOS and Windows.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

/// File systems allow 255 bytes, and extensions are still to come.
const MAX_BYTES: usize = 200;

fn is_reserved_on_windows(name: &str) -> bool {
    let device = name.split('.').next().unwrap_or(name).trim_end().to_uppercase();
    let numbered = device.strip_prefix("COM").or(device.strip_prefix("LPT"));
    ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&device.as_str())
        || numbered.is_some_and(|number| number.chars().count() == 1 && number.chars().all(char::is_numeric))
}

/// The name, with an underscore for whatever could not stay.
pub fn safe(name: &str) -> String {
    let name = &name[..name.floor_char_boundary(MAX_BYTES)];
    let allowed = |(at, c): (usize, char)| {
        let at_end = at + c.len_utf8() == name.len();
        let refused = c.is_control()
            || "<>:\"/\\|?*".contains(c)
            || (c == '.' && at == 0)
            || (matches!(c, '.' | ' ') && at_end);
        if refused { '_' } else { c }
    };
    let mut safe: String = name.char_indices().map(allowed).collect();
    if safe.is_empty() || is_reserved_on_windows(&safe) {
        safe.insert(safe.find('.').unwrap_or(safe.len()), '_');
    }
    safe
}

/// The hidden file `.NAME.extension` beside a file.
pub fn hidden_beside(path: &Path, extension: &str) -> PathBuf {
    let name = safe(&path.file_name().unwrap_or_default().to_string_lossy());
    path.with_file_name(format!(".{name}.{extension}"))
}

/// The name with each accented letter as one character (Unicode's NFC). macOS may store it as two.
pub fn composed(name: &str) -> String {
    name.nfc().collect()
}

/// What is equal for two names that some file system takes for one.
fn folded(name: &str) -> String {
    composed(&name.to_uppercase().to_lowercase())
}

/// The names in one folder, which differ by more than letter case and the form of their accents.
#[derive(Default)]
pub struct Unique(HashSet<String>);

impl Unique {
    /// A safe form of `name` that is free with each of these endings.
    pub fn claim(&mut self, name: &str, endings: &[&str]) -> String {
        let base = safe(name);
        let forms =
            |name: &str| endings.iter().map(|ending| folded(&format!("{name}{ending}"))).collect::<Vec<_>>();
        let mut choices = std::iter::once(base.clone()).chain((2..).map(|number| format!("{base}_{number}")));
        let free =
            choices.find(|name| forms(name).iter().all(|name| !self.0.contains(name))).unwrap_or_default();
        self.0.extend(forms(&free));
        free
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_its_folder_or_trouble_windows() {
        for (name, expected) in [
            ("../../etc", "_._.._etc"),
            ("..", "__"),
            ("C:\\x", "C__x"),
            ("con", "con_"),
            ("NUL.txt", "NUL_.txt"),
            ("COM1", "COM1_"),
            ("COM10", "COM10"),
            ("a\nb ", "a_b_"),
            ("", "_"),
            ("Größe 1", "Größe 1"),
        ] {
            assert_eq!(safe(name), expected);
        }
        assert_eq!(safe(&"é".repeat(300)).len(), MAX_BYTES);
    }

    #[test]
    fn names_that_differ_only_in_case_or_in_refused_characters_are_numbered() {
        let mut names = Unique::default();
        let claimed = ["a_b", "A_B", "a/b"].map(|name| names.claim(name, &[""]));
        assert_eq!(claimed, ["a_b", "A_B_2", "a_b_3"]);
        assert_eq!(["\u{F6}", "o\u{308}"].map(|name| names.claim(name, &[""])), ["\u{F6}", "o\u{308}_2"]);
    }
}
