//! From the bytes of an XML file to its text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use quick_xml::Reader;
use quick_xml::events::Event;

use crate::{CodePage, FileWarnings, text};

/// An XML declaration ends within so many bytes.
const DECLARATION_BYTES: usize = 256;

/// The text of a file, which is not copied if it is in UTF-8.
///
/// Editors save a file anew without changing its declaration. So that counts only if the file is not Unicode.
pub fn decode<'a>(bytes: &'a [u8], given: Option<CodePage>, warnings: &mut FileWarnings) -> Cow<'a, str> {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let bytes = &bytes[mark_length..];
    let decode_as = |encoding: &'static Encoding| encoding.decode_without_bom_handling(bytes).0;
    if encoding != UTF_8 {
        return decode_as(encoding);
    }
    let is_unmarked_utf16 = bytes.iter().take(2).any(|&byte| byte == 0);
    if is_unmarked_utf16 {
        return text::decode(bytes).into();
    }
    if let Some(CodePage(encoding)) = given.filter(|_| mark_length == 0) {
        return decode_as(encoding);
    }
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    match declared_code_page(bytes) {
        Some(encoding) => decode_as(encoding),
        None => text::decode_database(bytes, None, warnings).into(),
    }
}

fn declared_code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(DECLARATION_BYTES)]);
    let Ok(Event::Decl(declaration)) = Reader::from_str(head.trim_start()).read_event() else { return None };
    let encoding = Encoding::for_label_no_replacement(declaration.encoding()?.ok()?.as_bytes())?;
    // The output encoding of each form of Unicode is UTF-8.
    (encoding.output_encoding() != UTF_8).then_some(encoding)
}
