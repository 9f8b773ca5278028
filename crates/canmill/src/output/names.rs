//! File names from users' text: inside their folder, and good on Linux, macOS and Windows.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

/// File systems allow 255 bytes, and extensions are still to come.
const MAX_BYTES: usize = 200;

const REFUSED_ON_WINDOWS: &str = "<>:\"/\\|?*";
/// Beside `COM1`, `LPT1` and the like. An extension does not make them free.
const DEVICES_ON_WINDOWS: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];

fn is_reserved_on_windows(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_uppercase();
    let port_number = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_one_digit = |text: &str| text.chars().count() == 1 && text.chars().all(char::is_numeric);
    DEVICES_ON_WINDOWS.contains(&stem.as_str()) || port_number.is_some_and(is_one_digit)
}

/// Whether the character at this byte of a name can stay.
fn can_stay(name: &str, at: usize, c: char) -> bool {
    if c.is_ascii_alphanumeric() {
        return true;
    }
    let is_refused = c.is_control() || REFUSED_ON_WINDOWS.contains(c);
    let hides_the_file = at == 0 && c == '.';
    let is_last = at + c.len_utf8() == name.len();
    let is_dropped_on_windows = is_last && matches!(c, '.' | ' ');
    !(is_refused || hides_the_file || is_dropped_on_windows)
}

/// The name, with an underscore for whatever could not stay.
pub fn safe(name: &str) -> String {
    let name = &name[..name.floor_char_boundary(MAX_BYTES)];
    let mut safe: String =
        name.char_indices().map(|(at, c)| if can_stay(name, at, c) { c } else { '_' }).collect();
    if safe.is_empty() || is_reserved_on_windows(&safe) {
        let stem_len = safe.find('.').unwrap_or(safe.len());
        safe.insert(stem_len, '_');
    }
    safe
}

/// A safe name that no other has. One that had to change gets its hash too, and so is the same in every output.
pub fn distinct(name: &str) -> String {
    let safe = safe(name);
    if safe == name { safe } else { format!("{:08x}-{safe}", fnv1a(name)) }
}

/// The 32-bit FNV-1a hash.
fn fnv1a(text: &str) -> u32 {
    const OFFSET_BASIS: u32 = 0x811C_9DC5;
    const PRIME: u32 = 0x0100_0193;
    text.bytes().fold(OFFSET_BASIS, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(PRIME))
}

/// The hidden file `.NAME.extension` beside a file.
pub fn hidden_beside(path: &Path, extension: &str) -> PathBuf {
    let name = distinct(&path.file_name().unwrap_or_default().to_string_lossy());
    path.with_file_name(format!(".{name}.{extension}"))
}

/// The name with each accented letter as one character (Unicode's NFC). macOS may store it as two.
pub fn composed(name: &str) -> String {
    if name.is_ascii() { name.to_owned() } else { name.nfc().collect() }
}

/// What is equal for two names that some file system takes for one.
fn folded(name: &str) -> String {
    if name.is_ascii() { name.to_ascii_lowercase() } else { composed(&name.to_uppercase().to_lowercase()) }
}

/// The names in one folder, which differ by more than letter case and the form of their accents.
#[derive(Default)]
pub struct UniqueNames {
    /// In their folded form.
    taken: BTreeSet<String>,
}

impl UniqueNames {
    /// A safe form of `name` that is free.
    pub fn claim(&mut self, name: &str) -> String {
        self.claim_with_endings(name, &[""])
    }

    /// A safe form of `name` that is free with each of these endings.
    pub fn claim_with_endings(&mut self, name: &str, endings: &[&str]) -> String {
        let base = safe(name);
        let mut candidate = base.clone();
        let mut number = 1;
        loop {
            let forms: Vec<_> =
                endings.iter().map(|ending| folded(&format!("{candidate}{ending}"))).collect();
            if !forms.iter().any(|form| self.taken.contains(form)) {
                self.taken.extend(forms);
                return candidate;
            }
            number += 1;
            candidate = format!("{base}_{number}");
        }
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
    fn long_names_that_differ_only_at_their_end_have_hidden_files_of_their_own() {
        let hidden = |end: &str| hidden_beside(Path::new(&("x".repeat(MAX_BYTES) + end)), "canmill");
        assert_ne!(hidden(".dbc"), hidden("_2.dbc"));
        assert_eq!(hidden_beside(Path::new("out/a.csv"), "canmill"), Path::new("out/.a.csv.canmill"));
    }

    #[test]
    fn names_that_differ_only_in_case_or_in_refused_characters_are_numbered() {
        let mut names = UniqueNames::default();
        let claimed = ["a_b", "A_B", "a/b"].map(|name| names.claim(name));
        assert_eq!(claimed, ["a_b", "A_B_2", "a_b_3"]);
        assert_eq!(["\u{F6}", "o\u{308}"].map(|name| names.claim(name)), ["\u{F6}", "o\u{308}_2"]);
    }
}
