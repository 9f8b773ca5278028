//! XML files, as a compact tree of elements that know their lines.
//!
//! Names lose their namespace prefix. Of entities, only XML's own five and numbered characters are known, so
//! nothing is ever expanded or fetched.

mod encoding;
mod parse;
mod tree;

pub use parse::{has_root, parse};
pub use tree::{Document, Element};
