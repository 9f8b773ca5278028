//! A temporary file that the system removes when it is closed, however the process ends.

use std::fs::{File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::Path;

/// An empty file in `folder`, open for reading and writing, that no other user can open.
pub(crate) fn file_in(folder: &Path) -> io::Result<File> {
    // The hasher's keys are random, so the name cannot be guessed or taken by chance.
    let random = RandomState::new().hash_one(std::process::id());
    let mut options = OpenOptions::new();
    options.read(true).write(true).create_new(true);
    create(&mut options, &folder.join(format!(".canmill-{random:016x}")))
}

#[cfg(unix)]
fn create(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;

    const OWNER_ONLY: u32 = 0o600;
    let file = options.mode(OWNER_ONLY).open(path)?;
    std::fs::remove_file(path)?;
    Ok(file)
}

#[cfg(windows)]
fn create(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;

    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const NOT_SHARED: u32 = 0;
    options.share_mode(NOT_SHARED).custom_flags(FILE_FLAG_DELETE_ON_CLOSE).open(path)
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Seek, Write};

    #[test]
    fn it_holds_its_bytes_and_leaves_nothing_behind() {
        let folder = std::env::temp_dir().join(format!("canmill-test-{}", fastrand::u64(..)));
        assert!(super::file_in(&folder).is_err());
        std::fs::create_dir(&folder).unwrap();
        let mut files = [(); 2].map(|()| super::file_in(&folder).unwrap());
        files[0].write_all(b"frames").unwrap();
        files[0].rewind().unwrap();
        let mut text = String::new();
        files[0].read_to_string(&mut text).unwrap();
        assert_eq!(text, "frames");
        drop(files);
        // This fails unless the folder is empty.
        std::fs::remove_dir(&folder).unwrap();
    }
}
