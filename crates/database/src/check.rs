//! All that is wrong with a database file.

use std::path::Path;

use canmill_layout::{FileError, FileWarnings, Finding, dbc, text};

use crate::ReadOptions;
use crate::formats;
use crate::review::mistakes;

const CORRECT_IT: &str = "correct it, or `canmill dbc convert` writes the file as it is read";
const SEE_TO_IT: &str = "see whether you need it, and compare the result of `canmill dbc convert`";

/// The faults and warnings of a file, in the order of their lines. Only a DBC file is held to the rules of
/// Vector's tools, since any other has to be converted for those.
pub fn check(path: &Path, options: &ReadOptions) -> Result<Vec<Finding>, FileError> {
    let bytes = formats::read_bytes(path)?;
    let mut database = match formats::parse_with(&bytes, options) {
        Ok(database) => database,
        Err(error) if error.line.is_none() => return Err(error),
        Err(error) => return Ok(vec![Finding::fault("syntax", error, "correct it, and check again")]),
    };
    let mut found = mistakes(&database);
    let unread = database.warnings.all().into_iter().chain(database.left_out.all());
    if formats::is_dbc(&bytes) {
        let text = text::decode_database(&bytes, options.encoding, &mut FileWarnings::default());
        found.extend(dbc::check_form(&bytes, &text));
        found.extend(unread.map(|what| {
            let is_a_bad_statement = what.line.is_some() && what.cause != dbc::NOT_KEPT;
            if is_a_bad_statement {
                Finding::fault("statement", what, CORRECT_IT)
            } else {
                Finding::warning("reading", what, SEE_TO_IT)
            }
        }));
    } else {
        found.extend(unread.map(|what| Finding::warning("reading", what, SEE_TO_IT)));
        let renamed = database.make_names_unique().into_iter();
        found.extend(renamed.map(|what| Finding::warning("duplicate", what, "give it a name of its own")));
    }
    found.sort_by_key(|finding| finding.line);
    Ok(found)
}
