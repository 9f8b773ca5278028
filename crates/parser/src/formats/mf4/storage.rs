//! What all streams share while records are read: the file, the tally, and the means to inflate blocks.

use std::fs::File;
use std::io::Write;

use rayon::prelude::*;

use super::inflate::{Inflater, Packing, resize};
use crate::error::Error;
use crate::seek::{SeekableLog, read_exact_at};
use crate::tally::Tally;
use crate::temporary;

/// A compressed block to inflate, and then the result.
pub(super) struct Job {
    /// Where its compressed bytes are in the file.
    pub offset: u64,
    pub packing: Packing,
    pub len: usize,
    pub out: Vec<u8>,
    pub fault: Option<&'static str>,
}

pub(super) struct Storage<'a, 'log> {
    pub log: &'a mut SeekableLog<'log>,
    pub tally: &'a mut Tally,
    /// One for each block that has been inflated at the same time.
    inflaters: Vec<Inflater>,
    /// A temporary file for inflated blocks that memory has no room for, and its length.
    spill: Option<File>,
    spilled: u64,
}

impl<'a, 'log> Storage<'a, 'log> {
    pub fn new(log: &'a mut SeekableLog<'log>, tally: &'a mut Tally) -> Self {
        Self { log, tally, inflaters: Vec::new(), spill: None, spilled: 0 }
    }

    /// Does the jobs side by side.
    pub fn inflate(&mut self, jobs: &mut [Job]) -> Result<(), Error> {
        if self.inflaters.len() < jobs.len() {
            self.inflaters.resize_with(jobs.len(), Inflater::default);
        }
        for (job, inflater) in jobs.iter().zip(&mut self.inflaters) {
            resize(&mut inflater.packed, job.packing.packed_len as usize);
            self.log.read_at(job.offset, &mut inflater.packed)?;
        }
        jobs.par_iter_mut().zip(&mut self.inflaters).for_each(|(job, inflater)| {
            job.fault = inflater.inflate(job.packing, job.len, &mut job.out).err();
        });
        Ok(())
    }

    /// Keeps `bytes` in the temporary file, and returns their offset in it.
    pub fn spill(&mut self, bytes: &[u8]) -> Result<u64, Error> {
        let folder = std::env::temp_dir();
        let failed = |source| Error::TemporaryFile { folder: folder.clone(), source };
        let file = match &mut self.spill {
            Some(file) => file,
            None => self.spill.insert(temporary::file_in(&folder).map_err(failed)?),
        };
        file.write_all(bytes).map_err(failed)?;
        let offset = self.spilled;
        self.spilled += bytes.len() as u64;
        Ok(offset)
    }

    /// Fills `buffer` with bytes that [`Storage::spill`] has kept.
    pub fn read_spilled(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        Ok(self.spill.iter().try_for_each(|file| read_exact_at(file, offset, buffer))?)
    }
}
