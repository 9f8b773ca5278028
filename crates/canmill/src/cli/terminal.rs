//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::Serialize;

use crate::{Error, Result, paths};

/// Names from logs and DBC files must not be able to steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    let printed = write(&mut out).and_then(|()| out.flush());
    printed.map_err(|error| Error::writing(Path::new("standard output"), error))
}

/// Prints text for a program as it is.
pub fn print_verbatim(text: &str) -> Result<()> {
    print_with(|out| out.write_all(text.as_bytes()))
}

/// Prints JSON, without ever holding all of its text.
pub fn print_json(value: &impl Serialize) -> Result<()> {
    print_with(|out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        out.write_all(b"\n")
    })
}

/// Prints text for a person.
pub fn print(text: &str) -> Result<()> {
    print_with(|out| {
        text.split_inclusive('\n').try_for_each(|line| out.write_all(printable(line).as_bytes()))
    })
}

/// Says what was written, unless it went to a stream.
pub fn print_written(what: &str, path: &Path) -> Result<()> {
    if paths::is_stream(path) {
        return Ok(());
    }
    print(&format!("wrote {what} to {}\n", path.display()))
}

pub fn warning(message: impl Display) {
    print_to_stderr("warning", message);
}

pub fn error(message: impl Display) {
    print_to_stderr("error", message);
}

fn print_to_stderr(level: &str, message: impl Display) {
    drop(writeln!(io::stderr(), "{level}: {}", printable(&message.to_string())));
}
