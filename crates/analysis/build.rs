//! Takes plotly.js out of the `plotly` crate and compresses it.
//!
//! Doing so here keeps that crate, and the MathJax that it bundles, out of the program.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::{env, fs};

use flate2::Compression;
use flate2::write::GzEncoder;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let tags = plotly::Plot::offline_js_sources();
    let script = tags
        .split("</script>")
        .filter_map(|tag| Some(tag.split_once('>')?.1))
        .find(|script| script.lines().take(3).any(|line| line.contains("plotly.js v")))
        .ok_or("the plotly crate no longer gives plotly.js in a script tag")?;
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
