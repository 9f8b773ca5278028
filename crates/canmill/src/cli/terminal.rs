//! Standard output and error, the progress bar, and Ctrl-C.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use serde_json::Value;

use crate::{Error, Progress, Result, input};

/// How long the work gets to clear up after Ctrl-C. It may be waiting for input that never comes.
const GRACE: Duration = Duration::from_secs(2);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn catch_interrupts() {
    drop(ctrlc::set_handler(|| {
        INTERRUPTED.store(true, Ordering::Relaxed);
        std::thread::sleep(GRACE);
        std::process::exit(130);
    }));
}

/// Names from logs and DBC files must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

pub fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())
        .and_then(|()| out.flush())
        .map_err(|error| Error::writing(Path::new("standard output"), error))
}

pub fn complain(level: &str, message: &str) {
    drop(writeln!(io::stderr(), "{level}: {}", printable(message)));
}

pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
}

/// The elements of a JSON array, or nothing.
pub fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// A JSON value for a person: a string without its quotes, and null as a dash.
pub fn shown(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "-".into(),
        other => other.to_string(),
    }
}

/// An object of counts as `name 3, other 5`.
pub fn counts(object: &Value) -> String {
    let entries = object.as_object().into_iter().flatten();
    entries
        .map(|(name, n)| format!("{name} {}", HumanCount(n.as_u64().unwrap_or(0))))
        .collect::<Vec<_>>()
        .join(", ")
}

/// A table that reads well in a terminal and is Markdown as well. The first row is the heading.
pub fn table(rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<_>> = rows
        .iter()
        .map(|row| row.iter().map(|cell| cell.replace('|', "\\|").replace('\n', " ")).collect())
        .collect();
    let last = rows[0].len() - 1;
    // The last column holds prose, and padding it would only make lines wrap.
    let width = |column: usize| {
        rows.iter()
            .take(if column == last { 1 } else { rows.len() })
            .map(|row| row[column].chars().count())
            .max()
    };
    let widths: Vec<usize> = (0..=last).map(|column| width(column).unwrap_or(0)).collect();
    let line = |cells: &Vec<String>| {
        let cells = cells.iter().zip(&widths).map(|(cell, width)| format!("| {cell:width$} "));
        cells.collect::<String>() + "|\n"
    };
    let rule = widths.iter().map(|width| "-".repeat(*width)).collect();
    [&rows[0], &rule].into_iter().chain(&rows[1..]).map(line).collect()
}

/// The bytes read so far, drawn only on a terminal.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new<'a>(logs: impl Iterator<Item = &'a Path>, quiet: bool) -> Self {
        let (bar, template) = match logs
            .map(|log| input::size(log).or(Some(0).filter(|_| !log.exists() && !input::is_stdin(log))))
            .sum()
        {
            _ if quiet => return Self::hidden(),
            Some(total) => {
                (ProgressBar::new(total), "{wide_bar} {bytes}/{total_bytes}  {bytes_per_sec}  {eta} left")
            }
            None => (ProgressBar::new_spinner(), "{spinner} {bytes}  {bytes_per_sec}"),
        };
        Self(bar.with_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        ))
    }

    /// Only answers Ctrl-C.
    pub fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }

    /// Takes the bar off the screen while something is printed.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

impl Progress for Bar {
    fn advance(&self, bytes: u64) {
        self.0.inc(bytes);
    }

    fn cancelled(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}
