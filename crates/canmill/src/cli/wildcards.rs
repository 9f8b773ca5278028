//! `*` and `?` in paths, which Windows' shells leave to the program.
//!
//! Only paths are expanded. A shell would also expand `--signals *.speed_mps`, which is not meant for files.

use std::path::{Component, Path, PathBuf};

use wildmatch::WildMatch;

use crate::output::litter;
use crate::{Error, Result, log_names, paths};

/// Puts its matches in the place of each pattern. One without any stays, and is reported as missing later.
///
/// Elsewhere than on Windows the shell has done this, and a `*` that is left is part of a name.
pub fn expand(paths: Vec<PathBuf>) -> Vec<PathBuf> {
    if !cfg!(windows) {
        return paths;
    }
    let expand_one = |path: PathBuf| {
        let found = matches(&path);
        if found.is_empty() { vec![path] } else { found }
    };
    paths.into_iter().flat_map(expand_one).collect()
}

/// Expands a pattern where one path is wanted. It is an error if several match.
pub fn expand_to_one(path: PathBuf) -> Result<PathBuf> {
    let mut found = expand(vec![path.clone()]);
    match &found[..] {
        [first, second, ..] => {
            let cause = format!("matches both {} and {}; give one", first.display(), second.display());
            Err(Error::usage(cause).within(path.display()))
        }
        _ => Ok(found.pop().unwrap_or(path)),
    }
}

fn pattern(part: Component) -> Option<WildMatch> {
    let Component::Normal(name) = part else { return None };
    name.to_str().filter(|name| name.contains(['*', '?'])).map(WildMatch::new_case_insensitive)
}

/// The paths that match, or none if this is no pattern.
fn matches(path: &Path) -> Vec<PathBuf> {
    if !path.components().any(|part| pattern(part).is_some()) {
        return Vec::new();
    }
    let mut found = vec![PathBuf::new()];
    for part in path.components() {
        found = match pattern(part) {
            Some(pattern) => found.iter().flat_map(|folder| entries(folder, &pattern)).collect(),
            None => found.iter().map(|folder| folder.join(part)).collect(),
        };
    }
    found.retain(|path| path.exists());
    found
}

/// The folder's entries that match, in the order in which the parts of a recording are numbered.
fn entries(folder: &Path, pattern: &WildMatch) -> Vec<PathBuf> {
    // The dot stands for the current folder if `folder` is empty.
    let names = paths::entries(&folder.join(".")).filter_map(|path| path.file_name().map(ToOwned::to_owned));
    let is_wanted = |name: &str| pattern.matches(name) && !litter::is_hidden(name);
    let mut found: Vec<_> =
        names.filter(|name| is_wanted(&name.to_string_lossy())).map(|name| folder.join(name)).collect();
    found.sort_by_cached_key(|path| log_names::natural_key(path));
    found
}
