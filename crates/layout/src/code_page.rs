//! The code page of a database file that is not in Unicode.

use encoding_rs::Encoding;

/// An encoding of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(pub(crate) &'static Encoding);

impl CodePage {
    /// The one with a name such as `gbk`, `shift-jis` or `windows-1251`.
    pub fn named(name: &str) -> Option<Self> {
        Encoding::for_label_no_replacement(name.as_bytes()).map(Self)
    }
}
