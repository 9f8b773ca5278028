//! What a caller of the library learns of the search of a folder. Which files are taken is tested in `tests/command`.

use std::fs;
use std::sync::Mutex;

use canmill::{Decoder, Options};
use serde_json::json;

#[test]
fn files_that_are_passed_over_are_warnings() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let logs = [folder.path().join("logs")];
    fs::create_dir(&logs[0])?;
    fs::write(logs[0].join("a.log"), "(1700000000.000000) can0 123#11\n")?;
    fs::write(logs[0].join("b.log"), "(1700000001.000000) can0 123#11\n")?;
    fs::write(logs[0].join("database.trc"), "Trace file of a database\n")?;
    let decoder = Decoder::new(&Options::default())?;

    let jobs = decoder.plan(&logs)?;
    let [warning] = &jobs[0].warnings[..] else { panic!("{jobs:?}") };
    assert!(warning.contains("database.trc: passed over"), "{warning}");
    assert!(jobs[1].warnings.is_empty());
    assert_eq!(decoder.decode(&logs, &())?.summary()["warnings"][0], json!(warning));

    let warned_jobs = Mutex::new(Vec::new());
    decoder.decode_to(&jobs, &folder.path().join("decoded"), &(), &|job, result| {
        if result.expect("a good log").summary["warnings"][0] == json!(warning) {
            warned_jobs.lock().expect("no panic").push(job.clone());
        }
    });
    assert_eq!(warned_jobs.into_inner()?, jobs[..1]);
    Ok(())
}
