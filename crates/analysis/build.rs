//! Takes plotly.js out of the `plotly` crate and compresses it.
//!
//! Building that crate would take half a minute and give nothing else. So it is a dependency of no target, and cargo
//! is asked where its files are. `CANMILL_PLOTLY_JS` names the file where that fails.

use std::error::Error;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use flate2::Compression;
use flate2::write::GzEncoder;

const SCRIPT_VARIABLE: &str = "CANMILL_PLOTLY_JS";
/// Its place in the plotly crate.
const SCRIPT: &str = "resource/plotly.min.js";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=Cargo.toml");
    println!("cargo::rerun-if-env-changed={SCRIPT_VARIABLE}");
    let path = match env::var_os(SCRIPT_VARIABLE) {
        Some(given) => PathBuf::from(given),
        None => vendored_script().map_or_else(find_script, Ok).map_err(|cause| {
            format!("{cause}; run `cargo fetch`, or set {SCRIPT_VARIABLE} to the plotly crate's {SCRIPT}")
        })?,
    };
    let script = fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    let (banner, _) = script.split_once("*/").ok_or("plotly.js no longer opens with its licence notice")?;
    let notice: Vec<&str> = banner
        .lines()
        .map(|line| line.trim_matches(['/', '*', ' ', '.']))
        .filter(|line| !line.is_empty())
        .collect();

    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(script.as_bytes())?;
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    fs::write(out.join("plotly.js.gz"), gzip.finish()?)?;
    fs::write(out.join("plotly-notice.txt"), notice.join(". "))?;
    Ok(())
}

/// `cargo vendor` puts the plotly crate beside this one, where there is no workspace to ask about.
fn vendored_script() -> Option<PathBuf> {
    let crates = Path::new(&env::var_os("CARGO_MANIFEST_DIR")?).parent()?.read_dir().ok()?;
    crates.flatten().map(|entry| entry.path().join(SCRIPT)).find(|place| place.is_file())
}

/// `cargo metadata` lists the manifest of each locked crate, and downloads those that are missing.
fn find_script() -> Result<PathBuf, Box<dyn Error>> {
    let cargo = env::var_os("CARGO").ok_or("CARGO is not set")?;
    let output = Command::new(cargo).args(["metadata", "--format-version=1", "--locked"]).output()?;
    if !output.status.success() {
        return Err(
            format!("cargo metadata failed: {}", String::from_utf8_lossy(&output.stderr).trim()).into()
        );
    }
    let json = String::from_utf8(output.stdout)?;
    let manifests = json.split(r#""manifest_path":""#).skip(1).filter_map(|rest| rest.split('"').next());
    // JSON doubles the backslashes of a Windows path.
    let mut places =
        manifests.map(|manifest| Path::new(&manifest.replace(r"\\", r"\")).with_file_name(SCRIPT));
    Ok(places.find(|place| place.is_file()).ok_or("no locked crate has plotly.js")?)
}
