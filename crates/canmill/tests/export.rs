//! `Run::export`. What the file holds is tested with other readers, in `tests/command`.

use std::fs;
use std::path::PathBuf;

use canmill::{Decoder, ErrorKind, ExportOptions, Options, Progress, Run};

fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../../tests/stored/v1", name].iter().collect()
}

#[test]
fn a_run_in_memory_gives_the_same_file_as_its_folder() -> Result<(), Box<dyn std::error::Error>> {
    let mut options = Options::default();
    options.rig = Some(stored("rig.toml"));
    let in_memory = Decoder::new(&options)?.decode(&[stored("tiny.log")], &())?;

    let mut chosen = ExportOptions::default();
    chosen.signals = vec!["front.*.distance_m".into(), "car.*.Speed".into()];
    let directory = tempfile::tempdir()?;
    let path = directory.path().join("tiny.mf4");
    let mut files = Vec::new();
    for run in [in_memory, Run::open(stored("parquet"))?] {
        let exported = run.export(&chosen, &path, false, &())?;
        assert_eq!((exported.signals, exported.events, exported.warnings.len()), (2, 1, 0));
        // The events come after the signals, and their words may change between releases.
        let file = fs::read(&path)?;
        let first_of =
            |id: &[u8]| file.windows(id.len()).position(|bytes| bytes == id).ok_or("no such block");
        files.push(file[first_of(b"##DT")?..first_of(b"##EV")?].to_vec());
    }
    assert_eq!(files[0], files[1]);
    Ok(())
}

#[test]
fn a_cancelled_export_leaves_nothing() -> Result<(), Box<dyn std::error::Error>> {
    struct Stop;
    impl Progress for Stop {
        fn cancelled(&self) -> bool {
            true
        }
    }

    let directory = tempfile::tempdir()?;
    let path = directory.path().join("tiny.mf4");
    let result = Run::open(stored("csv"))?.export(&ExportOptions::default(), &path, false, &Stop);
    assert_eq!(result.err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
    assert_eq!(directory.path().read_dir()?.count(), 0);
    Ok(())
}
