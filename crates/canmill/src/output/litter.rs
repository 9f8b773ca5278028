//! What operating systems, file servers and office programs leave in folders. None of it is the user's work.

/// Names are compared in lower case.
const FILES: [&str; 6] = [".ds_store", ".directory", "desktop.ini", "ehthumbs.db", "icon\r", "thumbs.db"];

/// In order: macOS's attributes on a foreign file system, a deleted file that is still open on FUSE and on
/// SMB, and the lock files of Microsoft Office and LibreOffice.
const FILE_PREFIXES: [&str; 5] = ["._", ".fuse_hidden", ".smbdelete", "~$", ".~lock."];

/// Windows' mark on a download, as other systems see it.
const ZONE_MARK: &str = ":zone.identifier";

/// Thumbnails and attributes, which file servers keep in every folder.
const METADATA_FOLDERS: [&str; 3] = [".appledouble", ".@__thumb", "@eadir"];

/// Deleted files, snapshots and what a disk check has recovered, on cards, drives and file servers.
const SYSTEM_FOLDERS: [&str; 12] = [
    "#recycle",
    "#snapshot",
    "$recycle.bin",
    "@recently-snapshot",
    "@recycle",
    "__macosx",
    "found.000",
    "lost+found",
    "lost.dir",
    "recycler",
    "system volume information",
    "~snapshot",
];

/// NFS renames a deleted file that is still open to `.nfs` and a number.
fn is_deleted_on_nfs(name: &str) -> bool {
    name.strip_prefix(".nfs").is_some_and(|number| number.chars().all(|c| c.is_ascii_hexdigit() || c == '.'))
}

/// Whether this entry may be lost with the output folder that holds it.
pub fn is_litter(name: &str, is_folder: bool) -> bool {
    let name = name.to_lowercase();
    if is_folder {
        return METADATA_FOLDERS.contains(&name.as_str());
    }
    FILES.contains(&name.as_str())
        || FILE_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || name.ends_with(ZONE_MARK)
        || is_deleted_on_nfs(&name)
}

/// Whether a search for logs passes over this entry.
pub fn is_hidden(name: &str) -> bool {
    let name = name.to_lowercase();
    name.starts_with('.') || METADATA_FOLDERS.iter().chain(&SYSTEM_FOLDERS).any(|folder| name == *folder)
}
