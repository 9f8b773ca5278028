//! How a signal's bits make a number: by its base type, or in version 3 by its data type.

use canmill_layout::Encoding;
use canmill_layout::xml::Element;

use super::scales::Limits;
use super::system::{System, short_name};

/// The starts of the names of encodings whose bits are read as an unsigned number. Most are of text.
const UNSIGNED_ENCODINGS: [&str; 7] = ["NONE", "BOOLEAN", "VOID", "ISO-", "UTF-", "UCS-", "WINDOWS-"];

/// The encoding by a `SW-BASE-TYPE`, or the reason why DBC has none for it. `None` if it does not tell.
pub fn of_base_type(base_type: Element) -> Option<Result<Encoding, String>> {
    let stated = base_type.child_text("BASE-TYPE-ENCODING")?;
    Some(match stated.to_ascii_uppercase().as_str() {
        "2C" => Ok(Encoding::Signed),
        "IEEE754" | "IEEE-754" | "SINGLE" | "DOUBLE" => Ok(Encoding::Float),
        "1C" => Err("it is in one's complement".into()),
        "SM" => Err("it is in sign and magnitude".into()),
        "BCD-P" | "BCD-UP" => Err("it is in binary-coded decimal".into()),
        name if UNSIGNED_ENCODINGS.iter().any(|start| name.starts_with(start)) => Ok(Encoding::Unsigned),
        _ => Err(format!("its encoding `{stated}` is unknown")),
    })
}

/// By the names of AUTOSAR's and ASAM's own types, such as `sint16` and `A_FLOAT32`.
pub fn of_name(name: &str) -> Option<Encoding> {
    let name = name.to_ascii_lowercase();
    match name.trim_start_matches("a_").trim_end_matches("_t").trim_end_matches(char::is_numeric) {
        "uint" | "u" | "boolean" => Some(Encoding::Unsigned),
        "sint" | "s" | "int" => Some(Encoding::Signed),
        "float" | "single" | "double" => Some(Encoding::Float),
        _ => None,
    }
}

/// The encoding by a data type of version 3, in which an integer is signed if its range is.
pub fn of_data_type(system: &System, data_type: Element) -> Option<Encoding> {
    if data_type.name() == "REAL-TYPE" {
        return Some(Encoding::Float);
    }
    match Limits::of(system, data_type, 1.0).lower {
        Some(lowest) if lowest < 0.0 => Some(Encoding::Signed),
        Some(_) => Some(Encoding::Unsigned),
        None => of_name(short_name(data_type)),
    }
}
