//! What the user says of how to read a database file.

use canmill_layout::{CodePage, FileError};

use crate::StartBits;

/// How to read a database file. A format ignores what does not apply to it.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// From `--dbc-encoding`: the code page of a text file, which is otherwise detected.
    pub encoding: Option<CodePage>,
    /// From `--bus`: the bus, cluster or sheet to read from a file that has several.
    pub bus: Option<String>,
    /// From `--start-bits`: how a spreadsheet, KCD or ARXML file counts, which is otherwise worked out.
    pub start_bits: Option<StartBits>,
    /// From `--column MEANING=HEADING`: what a column of a sheet holds, and its heading or its letters.
    pub columns: Vec<(String, String)>,
}

impl ReadOptions {
    /// The index of the bus to read, among the `names` of those that a file has.
    ///
    /// A file with one bus gives that, whatever was asked for, since one option serves all files of a command.
    pub fn pick_bus(&self, names: &[impl AsRef<str>]) -> Result<usize, FileError> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let listed = names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
        let cause = match (names.len(), &self.bus) {
            (0, _) => "it describes no CAN bus".to_owned(),
            (1, _) => return Ok(0),
            (count, None) => format!("it describes {count} buses; pick one with --bus: {listed}"),
            (_, Some(wanted)) => match matches(&names, wanted)[..] {
                [only] => return Ok(only),
                [] => format!("it has no bus `{wanted}`; --bus takes one of {listed}"),
                _ => format!("several of its buses are called `{wanted}`: {listed}"),
            },
        };
        Err(FileError::whole(cause))
    }
}

/// The indices of the names that are `wanted`, or failing that of those that differ from it in letter case.
fn matches(names: &[&str], wanted: &str) -> Vec<usize> {
    let indices = 0..names.len();
    let exact: Vec<usize> = indices.clone().filter(|&index| names[index] == wanted).collect();
    if !exact.is_empty() {
        return exact;
    }
    indices.filter(|&index| names[index].trim().to_lowercase() == wanted.trim().to_lowercase()).collect()
}
