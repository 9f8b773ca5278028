//! The file names of logs: their stems, their extensions and their order.

use std::path::{Path, PathBuf};

use canmill_parser::{Extension, formats, is_log_extension};

const COMPRESSION_EXTENSIONS: [&str; 4] = ["gz", "gzip", "zst", "zstd"];

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The name without its last extension, if it has one and that, in lower case, is wanted.
fn strip_extension(name: &str, is_wanted: impl Fn(&str) -> bool) -> Option<&str> {
    let (stem, extension) = name.rsplit_once('.')?;
    (!stem.is_empty() && is_wanted(&extension.to_lowercase())).then_some(stem)
}

fn without_compression(name: &str) -> &str {
    strip_extension(name, |extension| COMPRESSION_EXTENSIONS.contains(&extension)).unwrap_or(name)
}

/// What the extension of a name like `drive.blf` or `drive.log.gz` says, if it is a log's.
pub fn log_extension(name: &str) -> Option<Extension> {
    let (_, extension) = without_compression(name).rsplit_once('.').filter(|(stem, _)| !stem.is_empty())?;
    formats::extension(&extension.to_lowercase())
}

/// Like `drive.log.xz`: a log's extension, and any other after it.
pub fn has_inner_log_extension(name: &str) -> bool {
    strip_extension(name, |_| true).is_some_and(|inner| strip_extension(inner, is_log_extension).is_some())
}

/// A file's name without its extensions. The dots of a date or a version stay.
pub fn stem(name: &str) -> &str {
    let looks_like_extension = |text: &str| {
        text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(char::is_alphanumeric)
    };
    let name = without_compression(name);
    let mut name = strip_extension(name, looks_like_extension).unwrap_or(name);
    while let Some(shorter) = strip_extension(name, is_log_extension) {
        name = shorter;
    }
    name
}

/// Orders `part9` before `part10`, as the parts of a recording are numbered.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct NaturalKey {
    pieces: Vec<NamePiece>,
    /// Decides between equal stems.
    path: PathBuf,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum NamePiece {
    Text(Vec<u8>),
    /// Without leading zeros, so that the longer of two numbers is the greater.
    Number {
        len: usize,
        digits: Vec<u8>,
    },
}

pub fn natural_key(path: &Path) -> NaturalKey {
    let piece = |bytes: &[u8]| {
        if !bytes[0].is_ascii_digit() {
            return NamePiece::Text(bytes.to_vec());
        }
        let digits: Vec<u8> = bytes.iter().copied().skip_while(|&digit| digit == b'0').collect();
        NamePiece::Number { len: digits.len(), digits }
    };
    let name = file_name(path);
    let pieces = stem(&name).as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    NaturalKey { pieces: pieces.map(piece).collect(), path: path.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_loses_its_extensions_and_keeps_its_dots() {
        for (name, expected) in [
            ("drive.blf", "drive"),
            ("drive.LOG.gz", "drive"),
            ("drive.asc.txt", "drive"),
            ("run.2024.05.01.asc.zst", "run.2024.05.01"),
            ("run.v2.log", "run.v2"),
            ("drive.log.1", "drive.log.1"),
            ("drive", "drive"),
        ] {
            assert_eq!(stem(name), expected);
        }
    }

    #[test]
    fn numbered_parts_sort_by_their_numbers() {
        let mut names = ["d_10.log", "d_9.log", "d.log", "d_011.log"].map(Path::new);
        names.sort_by_key(|path| natural_key(path));
        assert_eq!(names, ["d.log", "d_9.log", "d_10.log", "d_011.log"].map(Path::new));
    }
}
