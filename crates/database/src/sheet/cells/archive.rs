//! The zip archive of an xlsx or ods workbook, unpacked within a limit.

use std::io::{Cursor, Read, Write};

use canmill_layout::FileError;
use canmill_layout::text::MIB;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::damaged;

const MAX_UNPACKED_BYTES: u64 = 128 * MIB;

/// The XML parts of a workbook. Pictures and the like are never unpacked.
pub struct Archive {
    /// The name and the content of each.
    pub parts: Vec<(String, Vec<u8>)>,
}

impl Archive {
    pub fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        let too_large = || {
            let limit = MAX_UNPACKED_BYTES / MIB;
            FileError::whole(format!("unpacked, it is larger than the limit of {limit} MiB for a workbook"))
        };
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut parts = Vec::new();
        let mut room = MAX_UNPACKED_BYTES;
        for index in 0..zip.len() {
            let file = zip.by_index(index).map_err(damaged)?;
            let name = file.name().map_err(damaged)?.into_owned();
            if ![".xml", ".rels"].iter().any(|ending| name.to_ascii_lowercase().ends_with(ending)) {
                continue;
            }
            if file.size() > room {
                return Err(too_large());
            }
            // The stated size may be a lie.
            let mut content = Vec::new();
            file.take(room + 1).read_to_end(&mut content).map_err(damaged)?;
            room = room.checked_sub(content.len() as u64).ok_or_else(too_large)?;
            parts.push((name, content));
        }
        Ok(Self { parts })
    }

    pub fn part(&self, name: &str) -> Option<&[u8]> {
        self.parts.iter().find(|(own, _)| own == name).map(|(_, content)| content.as_slice())
    }

    /// An archive of these parts, not compressed, which another reader can open without limits of its own.
    pub fn repack(self) -> Result<Vec<u8>, FileError> {
        let stored = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in self.parts {
            zip.start_file(name, stored).map_err(damaged)?;
            zip.write_all(&content).map_err(damaged)?;
        }
        Ok(zip.finish().map_err(damaged)?.into_inner())
    }
}
