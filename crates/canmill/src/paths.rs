//! Paths as people write them on each system.

use std::path::{Component, Path, Prefix};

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

/// Whether this is a device, like `NUL` or `/dev/null`, or a named pipe.
pub fn is_device_or_pipe(path: &Path) -> bool {
    is_windows_device(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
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
