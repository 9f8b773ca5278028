//! The warnings about one file.

use canmill_frame::SortSeldom;

use crate::FileError;

/// As many as a summary shows.
const MAX_SHOWN: usize = 20;
/// Bounds the memory that a file of junk takes. No real file comes near.
const MAX_KEPT: usize = 200_000;

/// Faults of a file that cost a part of it, and not the whole.
#[derive(Clone, Debug, Default)]
pub struct FileWarnings {
    /// The first `MAX_KEPT`, in the order given.
    kept: Vec<FileError>,
    /// The number of all others.
    dropped: usize,
}

impl FileWarnings {
    /// Adds a warning. They may come in any order of lines.
    pub fn add(&mut self, warning: FileError) {
        if self.kept.len() < MAX_KEPT {
            self.kept.push(warning);
        } else {
            self.dropped += 1;
        }
    }

    /// All of them, sorted by line. Those of one line stay in the order given.
    pub fn all(&self) -> Vec<FileError> {
        self.first(MAX_KEPT)
    }

    /// The first few in words, and last the number of the others.
    pub fn to_strings(&self) -> Vec<String> {
        self.first(MAX_SHOWN).iter().map(ToString::to_string).collect()
    }

    fn first(&self, count: usize) -> Vec<FileError> {
        let mut sorted: Vec<&FileError> = self.kept.iter().collect();
        sorted.sort_seldom_by_key(|warning| warning.line);
        let mut listed: Vec<FileError> = sorted.into_iter().take(count).cloned().collect();
        let unlisted = self.kept.len() - listed.len() + self.dropped;
        if unlisted > 0 {
            listed.push(FileError::whole(format!("{unlisted} more warnings")));
        }
        listed
    }
}
