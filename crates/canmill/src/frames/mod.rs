//! A log's raw frames, filtered, as a table or as another log.

mod filter;

use std::path::Path;

use arrow::array::RecordBatch;
use canmill_decode::Warning;
use canmill_export::{TableWriter, frame_column, frame_schema};
use canmill_frame::Batch;
use canmill_parser::LogWriter;

use crate::config::{Format, Options};
use crate::decoder::Decoder;
use crate::fingerprint::Fingerprint;
use crate::input::{self, FinishedLog};
use crate::output::{OutputFile, SourceLog};
use crate::{Error, Progress, Result, advice, paths};
pub use filter::FrameFilter;

/// A row group or record batch has this many frames, unless it is the last.
const FRAMES_PER_GROUP: usize = 1 << 18;

/// A log's frames in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frames {
    /// One or more batches, with the columns of `canmill frames`.
    pub batches: Vec<RecordBatch>,
    /// Damage and other things to know.
    pub warnings: Vec<String>,
}

/// Reads a log's frames. Of the options, `timezone`, `log_times`, `from`, `to`, `strict` and `threads`
/// apply, and `dbcs` for an ASC log with names in the place of IDs.
///
/// ```
/// use canmill::arrow::{array::AsArray, datatypes::UInt32Type};
///
/// # let folder = tempfile::tempdir()?;
/// # let log = folder.path().join("drive.log");
/// std::fs::write(&log, "(1700000000.000000) can0 123#1122\n")?;
/// let frames = canmill::read_frames(&log, &canmill::Options::default(), &())?;
/// assert_eq!(frames.batches[0]["id"].as_primitive::<UInt32Type>().value(0), 0x123);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_frames(log: impl AsRef<Path>, options: &Options, progress: &dyn Progress) -> Result<Frames> {
    let filter = FrameFilter::new(options, &[], &[])?;
    let schema = frame_schema();
    let mut batches = Vec::new();
    let read = FrameReader { log: log.as_ref(), filter, options, progress }.read_in_groups(|group| {
        let columns = (0..schema.fields().len()).map(|index| frame_column(&group, index)).collect();
        batches.push(RecordBatch::try_new(schema.clone(), columns).map_err(Error::failed_from)?);
        Ok(())
    })?;
    Ok(Frames { batches, warnings: read.warnings })
}

/// What frames can be written as.
#[derive(Clone, Copy)]
pub enum FrameFormat {
    Table(Format),
    Log(&'static canmill_parser::Format),
}

/// One pass over the frames of a log.
pub struct FrameReader<'a> {
    pub log: &'a Path,
    pub filter: FrameFilter,
    pub options: &'a Options,
    pub progress: &'a dyn Progress,
}

/// What a pass gives, beside the frames.
pub struct FramesRead {
    /// The number of frames that passed the filter.
    pub kept: u64,
    pub warnings: Vec<String>,
    fingerprint: Fingerprint,
}

impl FrameReader<'_> {
    /// Writes the frames to the file at `path`, whole or not at all.
    pub fn convert(self, path: &Path, format: FrameFormat) -> Result<FramesRead> {
        if input::is_file(self.log) && paths::lead_to_one_file(self.log, path) {
            return Err(Error::usage("is the log itself; choose another name").within(path.display()));
        }
        let out = OutputFile::create(path, self.options.force)?;
        // A refusal at the end of a pipe would lose a live capture.
        if input::is_stdin(self.log) || paths::is_device_or_pipe(self.log) {
            out.check_now()?;
        }
        match format {
            FrameFormat::Table(format) => self.write_table(out, path, format),
            FrameFormat::Log(format) => self.write_log(out, path, format),
        }
    }

    fn write_table(self, mut out: OutputFile, path: &Path, format: Format) -> Result<FramesRead> {
        let failed = |error| Error::writing(path, error);
        let scratch = out.scratch();
        let mut writer =
            TableWriter::new(format.codec(), &frame_schema(), &mut out, scratch).map_err(failed)?;
        let read = self.read_in_groups(|group| {
            writer.write(group.frames().len(), move |index, _| frame_column(&group, index)).map_err(failed)
        })?;
        writer.finish().map_err(failed)?;
        out.finish()?;
        Ok(read)
    }

    fn write_log(
        self,
        out: OutputFile,
        path: &Path,
        format: &'static canmill_parser::Format,
    ) -> Result<FramesRead> {
        let failed = |error| Error::writing(path, error);
        let log = self.log;
        let mut writer = LogWriter::new(format, out, self.options.zone()?).map_err(failed)?;
        let mut read = self.read(|batch| writer.write(batch).map_err(failed))?;
        let finished = writer.finish().map_err(failed)?;
        let source = SourceLog { path: log, fingerprint: &read.fingerprint };
        finished.out.finish_log(finished.header.as_deref(), source)?;
        read.warnings.extend(finished.notes);
        Ok(read)
    }

    /// Gives `each` the frames in full groups, and then the rest, even if that is none.
    fn read_in_groups(self, mut each: impl FnMut(Batch) -> Result<()> + Send) -> Result<FramesRead> {
        let mut group = Batch::default();
        let read = self.read(|batch| {
            group.set_channels(batch.channels());
            // Frame by frame, since the batch still has the payloads of those that the filter dropped.
            for frame in batch.frames() {
                group.push(*frame, batch.payload(frame));
                if group.frames().len() == FRAMES_PER_GROUP {
                    each(std::mem::replace(&mut group, Batch::new(batch.channels().to_vec())))?;
                }
            }
            Ok(())
        })?;
        each(group)?;
        Ok(read)
    }

    /// Gives `each` the log's batches in order, filtered.
    fn read(mut self, mut each: impl FnMut(&Batch) -> Result<()> + Send) -> Result<FramesRead> {
        let decoder = Decoder::new(self.options)?;
        let mut all = 0;
        let mut kept = 0;
        let FinishedLog { report, fingerprint, .. } = decoder.pool.install(|| {
            decoder.reader.read(self.log, self.progress, |batch| {
                all += batch.frames().len();
                self.filter.apply(batch);
                kept += batch.frames().len() as u64;
                each(batch)
            })
        })?;
        let mut warnings = report.warnings;
        if all > 0 && self.filter.awaits_a_time() {
            warnings.push(advice::in_words(&Warning::NoTimesToChooseBy));
        }
        if all > 0 && kept == 0 {
            warnings.push(format!(
                "nothing matched: none of {all} frames passes the filters; \
                 `canmill inspect` lists the IDs, channels and times"
            ));
        }
        Ok(FramesRead { kept, warnings, fingerprint })
    }
}
