//! A log's raw frames, filtered, as a table or as another log.

use std::io;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use arrow::array::RecordBatch;
use canmill_decode::Moment;
use canmill_export::{TableFormat, TableWriter, frame_column, frame_schema};
use canmill_frame::{Batch, Flags, Frame};
use canmill_layout::CanId;
use canmill_parser::{LogWriter, Report};

use crate::config::time;
use crate::fingerprint::Fingerprint;
use crate::output::{OutputFile, SourceLog};
use crate::{Decoder, Error, Options, Progress, Result, input, paths};

/// The frames in one row group or record batch.
const STRETCH: usize = 1 << 18;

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
pub fn read_frames(log: impl AsRef<Path>, options: &Options, progress: &dyn Progress) -> Result<Frames> {
    let (mut batches, schema) = (Vec::new(), frame_schema());
    let mut stretches = Stretches::new(|_, frames: Vec<Batch>| {
        let columns = (0..schema.fields().len()).map(|index| frame_column(&frames, index)).collect();
        RecordBatch::try_new(schema.clone(), columns).map(|batch| batches.push(batch)).map_err(Error::failed)
    });
    let Pass { report, .. } =
        Filter::new(options, &[], &[])?
            .read(log.as_ref(), options, progress, |batch| stretches.add(batch))?;
    stretches.flush()?;
    Ok(Frames { batches, warnings: report.warnings })
}

/// Gathers batches until they are worth a row group.
struct Stretches<F> {
    batches: Vec<Batch>,
    rows: usize,
    sink: F,
}

impl<F: FnMut(usize, Vec<Batch>) -> Result<()>> Stretches<F> {
    fn new(sink: F) -> Self {
        Self { batches: Vec::new(), rows: 0, sink }
    }

    fn add(&mut self, batch: &Batch) -> Result<()> {
        self.rows += batch.frames().len();
        self.batches.extend((!batch.frames().is_empty()).then(|| batch.clone()));
        if self.rows >= STRETCH { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        (self.sink)(std::mem::take(&mut self.rows), std::mem::take(&mut self.batches))
    }
}

/// What reading a log through a filter gives, beside the frames.
struct Pass {
    report: Report,
    fingerprint: Fingerprint,
    /// The number of frames that passed.
    kept: u64,
}

/// Which frames to keep.
pub struct Filter {
    /// Numbers, and whether they must be extended or standard.
    ids: Vec<(RangeInclusive<u32>, Option<bool>)>,
    channels: Vec<String>,
    moments: (Option<Moment>, Option<Moment>),
    window: Option<Range<i64>>,
}

impl Filter {
    /// Each of `ids` is an ID or a range like `0x100-0x1FF`.
    pub fn new(options: &Options, ids: &[String], channels: &[String]) -> Result<Self> {
        let range = |text: &String| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            let parse = |text, extended| {
                CanId::parse(text, extended).map_err(|cause| Error::usage(cause).within("--id"))
            };
            // A number alone reads as standard unless it is too high, and as extended if that is the default.
            let mark = |text| match (parse(text, None), parse(text, Some(true))) {
                (Ok(id), _) if id.is_extended() => Some(true),
                (_, Ok(id)) if !id.is_extended() => Some(false),
                _ => None,
            };
            // A range that merely runs past 0x7FF holds IDs of both formats.
            let written = |text: &&str| text.trim_end().ends_with(['x', 'X', 's', 'S']);
            let format = mark(first).or(Some(last).filter(written).and_then(mark));
            let numbers = parse(first, None)?.number()..=parse(last, None)?.number();
            if numbers.is_empty() {
                Err(Error::usage(format!("--id {text}: the range runs backwards")))
            } else {
                Ok((numbers, format))
            }
        };
        let zone = time::zone(options.timezone.as_deref())?;
        let moments = time::window(options.from.as_deref(), options.to.as_deref(), &zone)?;
        Ok(Self {
            ids: ids.iter().map(range).collect::<Result<_>>()?,
            channels: channels.to_vec(),
            moments,
            window: None,
        })
    }

    fn apply(&mut self, batch: &mut Batch) {
        let (from, to) = self.moments;
        if self.window.is_none() && (from.is_some() || to.is_some()) {
            let first = batch.frames().iter().map(|frame| frame.time).find(|&time| time != Frame::NO_TIME);
            self.window = first.map(|first| Moment::window(from, to, first));
        }
        let channels: Vec<_> = batch
            .channels()
            .iter()
            .map(|name| self.channels.is_empty() || self.channels.contains(name))
            .collect();
        let has_id = |frame: &Frame, (numbers, format): &(RangeInclusive<u32>, Option<bool>)| {
            numbers.contains(&frame.id)
                && !frame.flags.has(Flags::ERROR)
                && format.is_none_or(|x| x == frame.flags.has(Flags::EXTENDED))
        };
        batch.retain(|frame| {
            channels[usize::from(frame.channel)]
                && self.window.as_ref().is_none_or(|window| window.contains(&frame.time))
                && (self.ids.is_empty() || self.ids.iter().any(|id| has_id(frame, id)))
        });
    }

    fn read(
        mut self,
        log: &Path,
        options: &Options,
        progress: &dyn Progress,
        mut each: impl FnMut(&Batch) -> Result<()> + Send,
    ) -> Result<Pass> {
        let decoder = Decoder::new(options)?;
        let (mut read, mut kept) = (0, 0);
        let (mut report, fingerprint) = decoder.pool.install(|| {
            input::read_log(log, (&decoder.reader, options.strict), progress, |batch| {
                read += batch.frames().len();
                self.apply(batch);
                kept += batch.frames().len() as u64;
                each(batch)
            })
        })?;
        if read > 0 && self.window.is_none() && self.moments != (None, None) {
            report.warnings.push("the log has no times, so --from and --to are not applied".into());
        }
        if read > 0 && kept == 0 {
            report.warnings.push(format!("nothing matched: none of {read} frames passes the filters; `canmill inspect` lists the IDs, channels and times"));
        }
        Ok(Pass { report, fingerprint, kept })
    }
}

/// What frames can be written as.
#[derive(Clone, Copy)]
pub enum Target {
    Table(TableFormat),
    Log(&'static canmill_parser::Format),
}

/// Returns the warnings and the number of frames written.
pub fn convert(
    log: &Path,
    (path, target): (&Path, Target),
    filter: Filter,
    options: &Options,
    progress: &dyn Progress,
) -> Result<(Vec<String>, u64)> {
    if log.canonicalize().is_ok_and(|log| path.canonicalize().is_ok_and(|path| path == log && path.is_file()))
    {
        return Err(Error::usage("is the log itself; choose another name").within(path.display()));
    }
    let failed = |error: io::Error| Error::writing(path, error);
    let out = OutputFile::create(path, options.force)?;
    // A refusal at the end of a pipe would lose a live capture.
    if input::is_stdin(log) || paths::is_device_or_pipe(log) {
        out.check_now()?;
    }
    match target {
        Target::Table(format) => {
            let scratch = out.scratch();
            let mut writer = TableWriter::new(format, frame_schema(), out, scratch).map_err(failed)?;
            let mut stretches = Stretches::new(|rows, frames: Vec<Batch>| {
                writer.write(rows, move |index, _| frame_column(&frames, index)).map_err(failed)
            });
            let Pass { report, kept, .. } =
                filter.read(log, options, progress, |batch| stretches.add(batch))?;
            stretches.flush()?;
            writer.finish().map_err(failed)?.finish()?;
            Ok((report.warnings, kept))
        }
        Target::Log(format) => {
            let mut writer =
                LogWriter::new(format, out, time::zone(options.timezone.as_deref())?).map_err(failed)?;
            let Pass { mut report, fingerprint, kept } =
                filter.read(log, options, progress, |batch| writer.write(batch).map_err(failed))?;
            let finished = writer.finish().map_err(failed)?;
            let source = SourceLog { path: log, fingerprint: &fingerprint };
            finished.out.finish_log(finished.header.as_deref(), source)?;
            report.warnings.extend(finished.notes);
            Ok((report.warnings, kept))
        }
    }
}
