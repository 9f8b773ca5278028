//! Paths as people write them on each system.

use std::path::{Component, Path, PathBuf, Prefix};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// A canonical path without the `\\?\` that Windows puts in front, which many programs do not take.
pub fn ordinary(canonical: &Path) -> String {
    let text = canonical.to_string_lossy();
    if let Some(share) = text.strip_prefix(r"\\?\UNC\") {
        return format!(r"\\{share}");
    }
    let starts_with_drive = |rest: &&str| rest.chars().nth(1) == Some(':');
    text.strip_prefix(r"\\?\").filter(starts_with_drive).unwrap_or(&text).to_owned()
}

/// A relative path from a summary or a rig file, with this system's separators.
pub fn native(path: &str) -> String {
    path.replace(['/', '\\'], std::path::MAIN_SEPARATOR_STR)
}

/// Whether a relative path cannot lead out of the folder that it is joined to.
pub fn stays_inside(relative: &Path) -> bool {
    relative.components().all(|part| matches!(part, Component::Normal(_)))
}

/// Whether two paths are equal, as they are or once their links are followed.
pub fn lead_to_one_file(a: &Path, b: &Path) -> bool {
    a == b || a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// The paths in a folder, as far as they can be listed.
pub fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Whether this is a device, like `NUL` or `/dev/null`, or a named pipe.
pub fn is_device_or_pipe(path: &Path) -> bool {
    is_windows_device(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Whether this is `-`, or one of the system's names for standard output.
pub fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path.as_os_str() == *name)
}

/// Whether this names something that the caller has opened for us, which may well be a file.
pub fn is_descriptor(path: &Path) -> bool {
    ["/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|name| path.starts_with(name))
}

/// Whether an output is written to as it is, and not replaced.
pub fn is_stream(output: &Path) -> bool {
    is_stdout(output) || is_descriptor(output) || is_device_or_pipe(output)
}

/// Where a path leads, also if it is a link to a file that does not exist yet.
pub fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(destination) = path.read_link() else { break };
        path.pop();
        path.push(destination);
    }
    path.canonicalize().unwrap_or(path)
}

/// Windows has no metadata for its devices, but resolves `NUL` to `\\.\NUL`. `\\.\C:\drive.log` is a file.
fn is_windows_device(path: &Path) -> bool {
    std::path::absolute(path).is_ok_and(|path| match path.components().next() {
        Some(Component::Prefix(prefix)) => {
            matches!(prefix.kind(), Prefix::DeviceNS(name) if !name.as_encoded_bytes().ends_with(b":"))
        }
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drives_and_shares_lose_the_verbatim_prefix() {
        for (canonical, expected) in [
            (r"\\?\C:\logs\drive.blf", r"C:\logs\drive.blf"),
            (r"\\?\UNC\server\share\drive.blf", r"\\server\share\drive.blf"),
            (r"\\?\Volume{1234}\drive.blf", r"\\?\Volume{1234}\drive.blf"),
            ("/logs/drive.blf", "/logs/drive.blf"),
        ] {
            assert_eq!(ordinary(Path::new(canonical)), expected);
        }
    }
}
