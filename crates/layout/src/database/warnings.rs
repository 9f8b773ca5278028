//! The warnings about one file, of which only the first are kept.

use crate::FileError;

const MAX_LISTED: usize = 20;

/// Faults of a file that cost a part of it, and not the whole.
#[derive(Clone, Debug, Default)]
pub struct FileWarnings {
    /// The `MAX_LISTED` with the lowest lines, sorted by line. Those of one line stay in the order given.
    listed: Vec<FileError>,
    /// The number of all others.
    unlisted: usize,
}

impl FileWarnings {
    /// Adds a warning. They may come in any order of lines.
    pub(crate) fn add(&mut self, warning: FileError) {
        let place = self.listed.partition_point(|earlier| earlier.line <= warning.line);
        self.listed.insert(place, warning);
        if self.listed.len() > MAX_LISTED {
            self.listed.pop();
            self.unlisted += 1;
        }
    }

    /// The warnings in words, and last the number of those that are not listed.
    pub fn to_strings(&self) -> Vec<String> {
        let mut strings: Vec<_> = self.listed.iter().map(ToString::to_string).collect();
        if self.unlisted > 0 {
            strings.push(format!("{} more warnings", self.unlisted));
        }
        strings
    }
}
