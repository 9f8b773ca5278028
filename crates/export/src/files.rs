//! What `std::fs` leaves out: errors from closing a file, and files that another program holds for a moment.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

/// How long another program may hold a file before that is an error.
const RETRY_FOR: Duration = Duration::from_secs(2);
const RETRY_EVERY: Duration = Duration::from_millis(20);

/// Windows' `ERROR_ACCESS_DENIED`, `ERROR_SHARING_VIOLATION` and `ERROR_LOCK_VIOLATION`.
const HELD_ON_WINDOWS: [i32; 3] = [5, 32, 33];

/// Closes the file at `path`. A network drive may report a full disk only now, and dropping a file ignores that.
#[cfg(unix)]
pub fn close(file: File, _path: &Path) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// Closes the file at `path`. A network drive may find its disk full only when the cached data is sent.
///
/// Windows reports that to a flush and not to a close. Local files are spared the flush, which is slow.
#[cfg(not(unix))]
pub fn close(file: File, path: &Path) -> io::Result<()> {
    use std::path::{Component, Prefix};

    // A mapped network drive resolves to a UNC path.
    let is_local = path.canonicalize().is_ok_and(|real| match real.components().next() {
        Some(Component::Prefix(prefix)) => matches!(prefix.kind(), Prefix::VerbatimDisk(_)),
        _ => false,
    });
    if is_local { Ok(()) } else { file.sync_data() }
}

/// Whether the error may mean that another program has the file open.
pub fn is_held(error: &io::Error) -> bool {
    let on_windows =
        cfg!(windows) && error.raw_os_error().is_some_and(|code| HELD_ON_WINDOWS.contains(&code));
    on_windows || error.kind() == io::ErrorKind::ResourceBusy
}

/// Repeats an operation for a short while if its file is held. Virus scanners open every new file.
pub fn retry_while_held<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let start = Instant::now();
    loop {
        match operation() {
            Err(error) if is_held(&error) && start.elapsed() < RETRY_FOR => std::thread::sleep(RETRY_EVERY),
            Err(error) if is_held(&error) => {
                let advice = "it may be open in another program, such as Excel, a virus scanner or the search \
                              indexer; close it there and try again";
                return Err(io::Error::new(error.kind(), format!("{error}; {advice}")));
            }
            result => return result,
        }
    }
}
