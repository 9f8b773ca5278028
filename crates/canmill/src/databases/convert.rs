//! Writes databases and devices as one DBC file or spreadsheet.

use std::path::{Path, PathBuf};

use canmill_database::{ReadOptions, SheetFormat, differences, write_sheet};
use canmill_export::{COMMON_BAUDRATE, database_to_dbc};
use canmill_layout::{CodePage, Database};

use super::inputs;
use crate::config::reading::code_page;
use crate::output::write_file;
use crate::{Error, Options, Result, paths};

/// The highest bit rate that a DBC file can state.
const MAX_BAUDRATE: u32 = i32::MAX as u32;

/// How to write a converted database. Each field is the option of `canmill dbc convert` with that name.
///
/// Start from `ConvertOptions::default()` and set what you need, since a later release may add fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The bit rate to state, in place of the inputs' own.
    pub baudrate: Option<u32>,
    /// The code page of a DBC file. By default it is Windows-1252, or UTF-8 if the text needs that.
    pub output_encoding: Option<String>,
}

/// The result of [`convert_dbc`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Converted {
    /// The number of messages written.
    pub messages: usize,
    /// The number of their signals.
    pub signals: usize,
    /// The bit rate that a DBC file was given because it must state one, and no input did.
    pub placeholder_baudrate: Option<u32>,
    /// All that was left out or renamed, the clashes, and the mistakes that were kept.
    pub warnings: Vec<String>,
}

/// Merges database files into one `.dbc`, `.xlsx` or `.csv` file, as `canmill dbc convert` does.
///
/// The devices, DBC files and rig of the `options` are merged in, and their `force` replaces any file. The
/// output appears whole or not at all.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let [typed, repaired] = ["typed.dbc", "repaired.dbc"].map(|name| folder.path().join(name));
/// std::fs::write(&typed, "BO_ 0x100 Wheel: 1 ABS\n SG_ Speed : 0|8@1+ (0.5,0) [0|0] \"m/s\"\n")?;
///
/// let options = canmill::Options::default();
/// canmill::convert_dbc(&[typed.clone()], &repaired, &options, &Default::default())?;
/// assert!(canmill::diff_dbc(&typed, &repaired, &options)?.differences.is_empty());
/// assert!(!canmill::check_dbc(&[typed], &options)?.is_empty());
/// assert!(canmill::check_dbc(&[repaired], &options)?.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn convert_dbc(
    files: &[PathBuf],
    output: impl AsRef<Path>,
    options: &Options,
    writing: &ConvertOptions,
) -> Result<Converted> {
    let output = output.as_ref();
    let sheet_format = sheet_format(output)?;
    let encoding = output_encoding(writing, sheet_format)?;
    if writing.baudrate.is_some_and(|rate| !(1..=MAX_BAUDRATE).contains(&rate)) {
        return Err(Error::usage(format!("--baudrate takes 1 to {MAX_BAUDRATE}")));
    }
    let mut warnings = Vec::new();
    let mut database = inputs::merge(files, options, &mut warnings)?;
    database.baudrate = writing.baudrate.or(database.baudrate);
    if database.name.is_empty() && sheet_format.is_none() && !paths::is_stream(output) {
        let stem = output.file_stem().unwrap_or_default().to_string_lossy();
        database.name = stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    }
    let mut about_output = Vec::new();
    let bytes = match sheet_format {
        Some(format) => write_sheet(&database, format)
            .map_err(|error| Error::failed_from(error).within(output.display()))?,
        None => dbc_bytes(&database, encoding, &mut about_output),
    };
    let messages = database.messages.len();
    let signals = database.messages.iter().map(|message| message.signals.len()).sum();
    let placeholder_baudrate =
        (database.baudrate.is_none() && sheet_format.is_none()).then_some(COMMON_BAUDRATE);
    about_output.extend(losses(database, &bytes, encoding));
    warnings.extend(about_output.iter().map(|warning| format!("{}: {warning}", output.display())));
    write_file(output, &bytes, options.force)?;
    Ok(Converted { messages, signals, placeholder_baudrate, warnings })
}

/// `None` for a DBC file, which is also what a stream gets.
fn sheet_format(output: &Path) -> Result<Option<SheetFormat>> {
    match output.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "xlsx" => Ok(Some(SheetFormat::Xlsx)),
        "csv" => Ok(Some(SheetFormat::Csv)),
        "dbc" => Ok(None),
        _ if paths::is_stream(output) => Ok(None),
        _ => Err(Error::usage("the name must end in .dbc, .xlsx or .csv").within(output.display())),
    }
}

fn output_encoding(writing: &ConvertOptions, sheet_format: Option<SheetFormat>) -> Result<Option<CodePage>> {
    let Some(name) = &writing.output_encoding else { return Ok(None) };
    if sheet_format.is_some() {
        return Err(Error::usage("--output-encoding is for DBC files; a spreadsheet is always in Unicode"));
    }
    let page = code_page(name)?;
    if page.encoding().output_encoding() != page.encoding() {
        return Err(Error::usage(format!("a DBC file cannot be written in {name}")));
    }
    Ok(Some(page))
}

fn dbc_bytes(database: &Database, encoding: Option<CodePage>, warnings: &mut Vec<String>) -> Vec<u8> {
    let file = database_to_dbc(database.clone(), encoding);
    warnings.extend(file.foreign.map(|foreign| match encoding {
        Some(page) => format!("{} has no `{foreign}`, so such characters are `?`", page.encoding().name()),
        None => format!(
            "it is in UTF-8, since Windows-1252 has no `{foreign}`; for Vector's tools, give the code page of \
             your Windows with --output-encoding, such as gbk or shift-jis"
        ),
    }));
    file.bytes
}

/// Reads the result back, and tells how it differs from what was meant.
fn losses(meant: Database, written: &[u8], encoding: Option<CodePage>) -> Vec<String> {
    match canmill_database::parse_with(written, &ReadOptions { encoding, ..ReadOptions::default() }) {
        Ok(read) => differences(meant, read)
            .iter()
            .map(|lost| format!("it cannot hold all of the input: {lost}"))
            .collect(),
        Err(error) => vec![format!("canmill cannot read it back: {error}")],
    }
}
