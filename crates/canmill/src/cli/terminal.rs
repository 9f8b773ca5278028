//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Result, paths};

/// Names from logs and DBC files must not be able to steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

/// Prints text for a program, like JSON, as it is.
pub fn print_verbatim(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    let printed = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    printed.map_err(|error| Error::writing(Path::new("standard output"), error))
}

/// Prints text for a person.
pub fn print(text: &str) -> Result<()> {
    print_verbatim(&printable(text))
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
