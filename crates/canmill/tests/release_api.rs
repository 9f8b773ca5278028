//! Every public item of release 0.1.0, used as a program of that time would. Add to this file, and change nothing.

use std::ffi::OsString;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use canmill::arrow::array::{AsArray, RecordBatch};
use canmill::arrow::datatypes::{self, DataType, Float64Type, SchemaRef, UInt32Type};
use canmill::{
    Decoder, Error, ErrorKind, Format, Frames, Job, Options, Progress, Result, Run, TimeUnit, Written,
    command, read_frames,
};
use serde_json::Value;
use tempfile::TempDir;

const DBC: &str = "BO_ 256 Wheel: 1 X\n SG_ Speed : 0|8@1+ (0.5,0) [0|100] \"m/s\" X\n";
const LOG: &str = "\
(1700000000.000000) can0 100#0A
(1700000001.000000) can0 100#14
(1700000002.000000) can0 100#1E
";
const SPEEDS: [f64; 3] = [5.0, 10.0, 15.0];

/// A folder with `drive.log`, and options that decode it as the source `car`.
struct Drive {
    folder: TempDir,
    log: PathBuf,
    options: Options,
}

impl Drive {
    fn new() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let log = folder.path().join("drive.log");
        let dbc = folder.path().join("car.dbc");
        std::fs::write(&log, LOG).expect("room for the log");
        std::fs::write(&dbc, DBC).expect("room for the DBC file");
        let mut options = Options::default();
        options.dbcs.push(dbc);
        Self { folder, log, options }
    }

    fn decode(&self, progress: &dyn Progress) -> Result<Run> {
        Decoder::new(&self.options)?.decode(std::slice::from_ref(&self.log), progress)
    }

    fn decode_to_folder(&self) -> Result<Written> {
        let decoder = Decoder::new(&self.options)?;
        let jobs: Vec<Job> = decoder.plan(std::slice::from_ref(&self.log))?;
        let results = Mutex::new(Vec::new());
        let done = |_: &Job, result: Result<Written>| results.lock().expect("no panic").push(result);
        decoder.decode_to(&jobs, &self.folder.path().join("decoded"), &(), &done);
        results.into_inner().expect("no panic").remove(0)
    }
}

fn floats(batches: &[RecordBatch], column: &str) -> Vec<f64> {
    batches.iter().flat_map(|batch| batch[column].as_primitive::<Float64Type>().values().to_vec()).collect()
}

fn is_plain_value<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn is_choice<T: Copy + Debug + Eq>() {}
fn is_shareable<T: Send + Sync>() {}
fn is_error<T: std::error::Error + Send + Sync + 'static>() {}
fn is_option_value<T: Default + clap::ValueEnum + std::str::FromStr<Err = Error>>() {}

/// These are checked when the file is compiled.
const _: fn() = || {
    is_plain_value::<Options>();
    is_plain_value::<Job>();
    is_plain_value::<Written>();
    is_plain_value::<Error>();
    is_error::<Error>();
    is_choice::<ErrorKind>();
    is_choice::<Format>();
    is_choice::<TimeUnit>();
    is_option_value::<Format>();
    is_option_value::<TimeUnit>();
    is_shareable::<Decoder>();
    is_shareable::<Run>();
    is_shareable::<Frames>();
};

#[test]
fn every_option_can_be_set() -> Result<()> {
    let mut drive = Drive::new();
    let options = &mut drive.options;
    options.devices = vec![String::from("tilt=dun-s2-15")];
    options.layouts = Vec::<PathBuf>::new();
    options.rig = None::<PathBuf>;
    options.detect = true;
    options.signals = vec![String::from("*.Speed")];
    options.from = Some(String::from("0.5"));
    options.to = Some(String::from("2023-11-14T23:13:22"));
    options.labels = true;
    options.timezone = Some(String::from("+01:00"));
    options.time_unit = TimeUnit::Us;
    options.format = Format::Arrow;
    options.join = true;
    options.skip_existing = true;
    options.force = true;
    options.strict = true;
    options.threads = Some(1_usize);

    let batches = Run::open(drive.decode_to_folder()?.folder)?.read("car", "Wheel")?;
    assert_eq!(floats(&batches, "Speed"), [10.0]);
    let microseconds = DataType::Timestamp(datatypes::TimeUnit::Microsecond, Some("UTC".into()));
    assert_eq!(batches[0]["timestamp"].data_type(), &microseconds);
    Ok(())
}

#[test]
fn formats_and_time_units_parse_from_their_names() -> Result<()> {
    assert_eq!(["parquet".parse::<Format>()?, "CSV".parse()?], [Format::default(), Format::Csv]);
    assert_eq!([Format::default(), "arrow".parse()?], [Format::Parquet, Format::Arrow]);
    assert_eq!(
        [TimeUnit::default(), "ns".parse()?, "us".parse()?],
        [TimeUnit::Ns, TimeUnit::Ns, TimeUnit::Us]
    );
    assert_eq!("xlsx".parse::<Format>().unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!("ms".parse::<TimeUnit>().unwrap_err().kind(), ErrorKind::Usage);
    Ok(())
}

fn assert_is_the_drive(run: &Run) -> Result<()> {
    assert_eq!(run.tables().collect::<Vec<(&str, &str)>>(), [("car", "Wheel")]);
    let schema: SchemaRef = run.schema("car", "Wheel")?;
    assert_eq!(schema.field(2).metadata()["unit"], "m/s");
    let batches: Vec<RecordBatch> = run.read("car", "Wheel")?;
    assert_eq!(floats(&batches, "Speed"), SPEEDS);
    let events: Vec<RecordBatch> = run.events()?;
    assert_eq!((events[0].num_rows(), events[0].num_columns()), (0, 4));
    let summary: &Value = run.summary();
    assert_eq!(summary["frames"]["decoded"], 3);
    Ok(())
}

#[test]
fn a_log_is_decoded_into_memory() -> Result<()> {
    let drive = Drive::new();
    let decoder = Decoder::new(&drive.options)?;
    let warnings: &[String] = decoder.warnings();
    assert!(warnings.is_empty());
    let run = drive.decode(&())?;
    assert_eq!(run.folder(), None::<&Path>);
    assert_is_the_drive(&run)
}

#[test]
fn a_log_is_decoded_into_a_folder_of_each_format_and_opened() -> Result<()> {
    for format in [Format::Parquet, Format::Csv, Format::Arrow] {
        let mut drive = Drive::new();
        drive.options.format = format;
        drive.options.skip_existing = true;
        let Written { folder, summary, skipped, .. } = drive.decode_to_folder()?;
        assert_eq!(folder, drive.folder.path().join("decoded/drive"));
        assert!(!skipped);

        let run = Run::open(&folder)?;
        assert_eq!((run.folder(), run.summary()), (Some(folder.as_path()), &summary));
        assert_is_the_drive(&run)?;
        let again = drive.decode_to_folder()?;
        assert_eq!((again.skipped, again.summary), (true, summary));
    }
    Ok(())
}

#[test]
fn a_job_can_be_taken_apart_and_put_together() -> Result<()> {
    let drive = Drive::new();
    let job = Decoder::new(&drive.options)?.plan(&[drive.folder.path().into()])?.remove(0);
    let Job { logs, name, .. } = job.clone();
    assert_eq!((&logs, &name), (&vec![drive.log], &PathBuf::from("drive")));
    assert_eq!(Job::new(logs, name), job);
    Ok(())
}

#[test]
fn frames_are_read() -> Result<()> {
    let Frames { batches, warnings, .. } = read_frames(&Drive::new().log, &Options::default(), &())?.clone();
    assert_eq!(batches[0]["id"].as_primitive::<UInt32Type>().values(), &[0x100; 3]);
    assert_eq!(warnings, Vec::<String>::new());
    Ok(())
}

struct Counter(AtomicU64);

impl Progress for Counter {
    fn advance(&self, bytes: u64) {
        self.0.fetch_add(bytes, Ordering::Relaxed);
    }
}

struct Stopper;

impl Progress for Stopper {
    fn cancelled(&self) -> bool {
        true
    }
}

#[test]
fn progress_counts_the_bytes() -> Result<()> {
    let counter = Counter(AtomicU64::new(0));
    Drive::new().decode(&counter)?;
    assert_eq!(counter.0.into_inner(), LOG.len() as u64);
    Ok(())
}

#[test]
fn errors_have_a_kind_and_a_message() {
    let mut drive = Drive::new();
    assert_eq!(drive.decode(&Stopper).err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
    drive.log.set_file_name("missing.log");
    let error = drive.decode(&()).expect_err("no log");
    assert_eq!(error.kind(), ErrorKind::Failed);
    assert!(error.to_string().contains("missing.log"));
    drive.options.threads = Some(0);
    assert_eq!(drive.decode(&()).err().map(|error| error.kind()), Some(ErrorKind::Usage));
}

#[test]
fn the_command_returns_its_exit_status() {
    let drive = Drive::new();
    let copy = drive.folder.path().join("copy.log");
    let arguments: [OsString; 6] =
        ["canmill".into(), "frames".into(), "-q".into(), drive.log.into(), "-o".into(), copy.clone().into()];
    let status: u8 = command(arguments);
    assert_eq!((status, std::fs::read_to_string(copy).unwrap()), (0, LOG.into()));
}

#[cfg(feature = "analysis")]
mod analysis {
    use std::time::Duration;

    use canmill::{AlignOptions, AnalysisError, MaxGap, Method, ReportOptions, TimeBase, parse_duration};

    use super::*;

    const _: fn() = || {
        is_plain_value::<AlignOptions>();
        is_plain_value::<ReportOptions>();
        is_plain_value::<TimeBase>();
        is_choice::<Method>();
        is_choice::<MaxGap>();
        is_error::<AnalysisError>();
    };

    #[test]
    fn options_parse_from_text() -> std::result::Result<(), AnalysisError> {
        assert_eq!(parse_duration("1500ms")?, Duration::from_millis(1500));
        let methods: [Method; 3] = [Method::default(), "linear".parse()?, "nearest".parse()?];
        assert_eq!(methods, [Method::Hold, Method::Linear, Method::Nearest]);
        let gaps: [MaxGap; 3] = [MaxGap::default(), "2s".parse()?, "none".parse()?];
        assert_eq!(gaps, [MaxGap::Auto, MaxGap::Limit(Duration::from_secs(2)), MaxGap::Unlimited]);
        Ok(())
    }

    #[test]
    fn a_run_is_aligned() -> Result<()> {
        let run = Drive::new().decode(&())?;
        let mut options = AlignOptions::new(["car.*"], TimeBase::On(String::from("car.Wheel")));
        assert_eq!(options.time_base, TimeBase::On("car.Wheel".into()));
        assert_eq!(floats(&[run.align(&options, &())?], "car.Wheel.Speed"), SPEEDS);

        options.signals = vec![String::from("*.Speed")];
        options.time_base = TimeBase::Every(Duration::from_millis(500));
        options.method = Method::Linear;
        options.max_gap = MaxGap::Unlimited;
        options.channels = vec![String::from("can0")];
        options.source_addresses = Vec::<u8>::new();
        options.max_bytes = 1_000_000_u64;
        assert_eq!(floats(&[run.align(&options, &())?], "car.Wheel.Speed"), [5.0, 7.5, 10.0, 12.5, 15.0]);
        Ok(())
    }

    #[test]
    fn a_report_is_made_and_written() -> Result<()> {
        let drive = Drive::new();
        let run = drive.decode(&())?;
        let mut options = ReportOptions::default();
        options.signals = vec![String::from("*.Speed")];
        options.title = Some(String::from("Lap 4"));
        let page: String = run.report(&options, &())?;
        assert!(page.contains("Lap 4"));
        let path = drive.folder.path().join("lap.html");
        run.write_report(&options, &path, false, &())?;
        assert_eq!(std::fs::read_to_string(path).unwrap(), page);
        Ok(())
    }

    #[test]
    fn each_error_of_analysis_converts_with_its_kind() {
        let text = String::new;
        let usage = [
            AnalysisError::BadValue { what: "method", text: text(), reason: "none" },
            AnalysisError::NoSignals,
            AnalysisError::NoMatch { glob: text(), hint: text() },
            AnalysisError::NoSuchTable { name: text(), hint: text() },
            AnalysisError::Ambiguous { name: text() },
            AnalysisError::SeveralChannels { table: text(), found: text() },
            AnalysisError::SeveralSenders { table: text(), found: text() },
            AnalysisError::TooLarge { rows: 1_u128, bytes: 1_u128, limit: 1_u64 },
        ];
        let failures = [
            AnalysisError::NoTime { table: text() },
            AnalysisError::Read { table: text(), cause: "gone".into() },
            AnalysisError::Compute("overflow".into()),
        ];
        for (errors, kind) in [
            (Vec::from(usage), ErrorKind::Usage),
            (Vec::from(failures), ErrorKind::Failed),
            (vec![AnalysisError::Cancelled], ErrorKind::Cancelled),
        ] {
            for error in errors {
                assert_eq!(error.is_usage(), kind == ErrorKind::Usage);
                assert_eq!(Error::from(error).kind(), kind);
            }
        }
    }
}
