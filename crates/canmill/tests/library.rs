//! What the library has gained since release 0.1.0, and summaries of other releases.

use std::error::Error as _;
use std::io;
use std::path::{Path, PathBuf};

use canmill::arrow::array::AsArray;
use canmill::arrow::datatypes::Float64Type;
use canmill::{Decoder, ErrorKind, Options, Result, Run};

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/stored/v1").join(name)
}

fn decoder() -> Result<Decoder> {
    let mut options = Options::default();
    options.rig = Some(stored("rig.toml"));
    Decoder::new(&options)
}

#[test]
fn chosen_columns_come_in_the_order_given_from_memory_and_every_format() -> Result<()> {
    let mut runs = vec![decoder()?.decode(&[stored("tiny.log")], &())?];
    for format in ["parquet", "csv", "arrow"] {
        runs.push(Run::open(stored(format))?);
    }
    for run in runs {
        let batch = run.read_columns("car", "Drive", &["Speed", "timestamp"])?.remove(0);
        let schema = batch.schema();
        assert_eq!(
            schema.fields().iter().map(|field| field.name()).collect::<Vec<_>>(),
            ["Speed", "timestamp"]
        );
        assert_eq!(schema.field(0).metadata()["unit"], "km/h");
        let speeds: Vec<_> = batch.column(0).as_primitive::<Float64Type>().iter().collect();
        assert_eq!(speeds, [Some(36.0), None, Some(36.5)]);

        let error = run.read_columns("car", "Drive", &["Speed", "Sped"]).unwrap_err();
        assert_eq!(error.to_string(), "the table car.Drive has no column `Sped`");
        assert_eq!(run.read_columns("car", "Drive", &[]).unwrap_err().kind(), ErrorKind::Usage);
    }
    Ok(())
}

#[test]
fn an_error_and_its_clone_give_their_cause() -> Result<()> {
    let error = decoder()?.decode(&[stored("missing.log")], &()).unwrap_err();
    for error in [error.clone(), error] {
        let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
        assert_eq!(cause.map(io::Error::kind), Some(io::ErrorKind::NotFound));
    }
    let no_log = decoder()?.decode(&[stored("car.dbc")], &()).unwrap_err();
    assert!(no_log.to_string().ends_with(&no_log.source().unwrap().to_string()));
    assert!(decoder()?.plan(&[]).unwrap_err().source().is_none());
    Ok(())
}

#[test]
fn debug_output_names_sources_and_tables_and_has_no_rows() -> Result<()> {
    let decoder = decoder()?;
    assert!(format!("{decoder:?}").starts_with(r#"Decoder { sources: ["front", "wheel", "car"], options: "#));
    let run = decoder.decode(&[stored("tiny.log")], &())?;
    let expected = r#"Run { folder: None, tables: ["front.samples", "wheel.samples", "car.Drive"], .. }"#;
    assert_eq!(format!("{run:?}"), expected);
    Ok(())
}

/// Opens a folder with the stored summary, in whose text something is replaced.
fn open_changed(old: &str, new: &str) -> Result<Run> {
    let text = std::fs::read_to_string(stored("csv/summary.json")).expect("the stored summary");
    assert!(text.contains(old));
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::write(folder.path().join("summary.json"), text.replace(old, new)).expect("room for it");
    Run::open(folder)
}

#[test]
fn keys_that_a_later_release_adds_are_kept() -> Result<()> {
    for key in ["generator", "clock", "time_unit", "decoded", "detected", "type"] {
        let run = open_changed(&format!("\"{key}\":"), &format!("\"later\": [1], \"{key}\":"))?;
        assert_eq!(run.tables().count(), 3);
        assert!(run.summary().to_string().contains("\"later\":[1]"));
    }
    Ok(())
}

#[test]
fn a_value_of_the_wrong_type_is_refused() {
    let error = open_changed("\"Drive\": 3", "\"Drive\": \"three\"").unwrap_err();
    assert!(error.to_string().contains("its summary.json has been changed"));
}
