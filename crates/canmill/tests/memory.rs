//! What is held in memory does not grow with the log. An allocator counts the bytes, so no run is timed.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use canmill::arrow::array::{Array, AsArray};
use canmill::arrow::datatypes::{DataType, Int32Type};
use canmill::arrow::ipc::reader::FileReader;
use canmill_export::{Parquet, TableFormat, TableWriter};
use tempfile::TempDir;

const MB: usize = 1_000_000;

static HELD: AtomicUsize = AtomicUsize::new(0);
static MOST_HELD: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: Both methods pass their arguments on to the system's allocator unchanged.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        MOST_HELD.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: The caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: The caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

/// A folder for one test. The count is the whole process's, so only one exists at a time.
struct Bench {
    folder: TempDir,
    _turn: MutexGuard<'static, ()>,
}

impl Bench {
    fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        Self { folder: tempfile::tempdir().expect("a folder"), _turn: turn }
    }

    fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Writes `drive.log`. `frame` gives what follows the channel in each line.
    fn log(&self, frames: u64, frame: impl Fn(u64) -> String) {
        let mut log = BufWriter::new(File::create(self.path().join("drive.log")).expect("a file"));
        for number in 0..frames {
            writeln!(log, "(1700000000.{number:06}) can0 {}", frame(number)).expect("room on the disk");
        }
    }

    fn dbc(&self, text: &str) {
        fs::write(self.path().join("bus.dbc"), text).expect("a file");
    }

    /// Runs the command, in which `@` starts a name in the folder. Returns the most bytes that it held at once.
    fn most_held(&self, command: &str) -> usize {
        let argument = |word: &str| match word.strip_prefix('@') {
            Some(name) => self.path().join(name).into(),
            None => OsString::from(word),
        };
        let before = HELD.load(Relaxed);
        MOST_HELD.store(before, Relaxed);
        assert_eq!(
            canmill::command(format!("canmill {command} --threads 2 --quiet").split(' ').map(argument)),
            0
        );
        MOST_HELD.load(Relaxed) - before
    }
}

#[test]
fn frames_that_a_filter_drops_are_not_held() {
    let bench = Bench::new();
    let payload = "A5".repeat(64);
    bench.log(200_000, |number| format!("{:03X}##1{payload}", number % 100));
    // All payloads together are 12.8 MB.
    let held = bench.most_held("frames @drive.log --id 0x7 -o @kept.parquet");
    assert!(held < 7 * MB, "{held}");
}

#[test]
fn a_parquet_writer_holds_no_more_after_many_row_groups() {
    use canmill::arrow::array::{ArrayRef, Int32Array, RecordBatch};

    const GROUPS: i32 = 2000;
    let bench = Bench::new();
    let group = |number: i32| {
        let column: ArrayRef = std::sync::Arc::new(Int32Array::from(vec![number]));
        RecordBatch::try_from_iter((0..16).map(|index| (format!("signal_{index}"), column.clone()))).unwrap()
    };
    let path = bench.path().join("table.parquet");
    let schema = group(0).schema();
    let before = HELD.load(Relaxed);
    MOST_HELD.store(before, Relaxed);
    let file = File::create(&path).unwrap();
    let mut writer = TableWriter::new(&Parquet, &schema, file, bench.path().join("scratch")).unwrap();
    (0..GROUPS).for_each(|number| writer.write_batch(&group(number)).unwrap());
    writer.finish().unwrap();
    // The footer is 2 MB.
    let held = MOST_HELD.load(Relaxed) - before;
    assert!(held < MB / 2, "{held}");

    assert_eq!(bench.path().read_dir().unwrap().count(), 1);
    let batches = Parquet.read(File::open(&path).unwrap(), &schema, &[15], 4096).unwrap();
    let column = batches.map(Result::unwrap).next().unwrap().column(0).clone();
    assert_eq!(column.as_primitive::<Int32Type>().values()[..], Vec::from_iter(0..GROUPS));
}

#[test]
fn a_wide_table_is_written_in_pieces() {
    const ROWS: u64 = 20_000;
    let bench = Bench::new();
    let signal = |page| format!(" SG_ S{page} m{page} : 16|16@1+ (0.5,0) [0|0] \"\" X\n");
    let signals: String = (0..600).map(signal).collect();
    bench.dbc(&format!("BO_ 256 Wide: 4 X\n SG_ Page M : 0|16@1+ (1,0) [0|0] \"\" X\n{signals}"));
    bench.log(ROWS, |row| {
        format!("100#{:04X}{:04X}", (row as u16 % 600).swap_bytes(), (row as u16).swap_bytes())
    });
    for format in ["csv", "arrow"] {
        // All cells together are 96 MB.
        let held =
            bench.most_held(&format!("decode @drive.log --dbc @bus.dbc --format {format} -o @{format}"));
        assert!(held < 40 * MB, "{format}: {held}");
    }
    let text = fs::read_to_string(bench.path().join("csv/drive/bus/Wide.csv")).unwrap();
    let last_cell = |line: &str| line.trim_end_matches(',').rsplit(',').next().unwrap().parse().unwrap();
    let values: Vec<f64> = text.lines().skip(1).map(last_cell).collect();
    assert_eq!(values, Vec::from_iter((0..ROWS).map(|row| row as f64 / 2.0)));
}

#[test]
fn a_column_with_a_new_label_in_every_row_becomes_text_in_an_arrow_file() {
    const ROWS: u64 = 600_000;
    let bench = Bench::new();
    bench.dbc(
        "BO_ 256 Counter: 5 X\n SG_ Count : 7|32@0+ (1,0) [0|0] \"\" X\n SG_ Gear : 32|8@1+ (1,0) [0|0] \"\" X\n\
         VAL_ 256 Count 0 \"reset\";\nVAL_ 256 Gear 0 \"park\" 1 \"drive\";\n",
    );
    bench.log(ROWS, |row| format!("100#{row:08X}{:02X}", u8::from(row == ROWS - 1)));
    let held = bench.most_held("decode @drive.log --dbc @bus.dbc --labels --format arrow -o @out");
    assert!(held < 100 * MB, "{held}");

    let file = File::open(bench.path().join("out/drive/bus/Counter.arrow")).unwrap();
    let mut row = 0;
    for batch in FileReader::try_new(file, None).unwrap().map(Result::unwrap) {
        assert_eq!(batch["Count"].data_type(), &DataType::Utf8);
        let gears = batch["Gear"].as_dictionary::<Int32Type>();
        assert_eq!(Vec::from_iter(gears.values().as_string::<i32>().iter().flatten()), ["park", "drive"]);
        for (count, gear) in batch["Count"].as_string::<i32>().iter().zip(gears.keys().values()) {
            assert_eq!(count.unwrap(), if row == 0 { "reset".into() } else { row.to_string() });
            assert_eq!(*gear, i32::from(row == ROWS - 1));
            row += 1;
        }
    }
    assert_eq!(row, ROWS);
}

#[test]
fn an_id_takes_a_few_hundred_bytes_also_when_its_output_is_replaced() {
    const IDS: usize = 1 << 15;
    let bench = Bench::new();
    bench.log(IDS as u64, |number| format!("{:08X}#00", 0x1000_0000 + number));
    bench.dbc("BO_ 256 Other: 1 X\n SG_ Value : 0|8@1+ (1,0) [0|0] \"\" X\n");
    for _ in 0..2 {
        let held = bench.most_held("decode @drive.log --dbc @bus.dbc -o @out");
        assert!(held < 750 * IDS, "{held}");
    }
}
