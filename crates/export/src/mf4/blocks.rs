//! Blocks, written one after another.

use std::io::{self, Write};

/// Where a block starts in the file.
pub type Link = u64;
/// The link to no block.
pub const NIL: Link = 0;

/// The ID, four reserved bytes, the length and the number of links.
pub const BLOCK_HEADER_LEN: usize = 24;
pub const LINK_LEN: usize = 8;
const ALIGNMENT: u64 = 8;

/// The end of a file that grows. Blocks are held until they are flushed, and until then their links can change.
pub struct Blocks<'a> {
    out: &'a mut dyn Write,
    /// How many bytes `out` has been given. It is a multiple of [`ALIGNMENT`].
    written: u64,
    /// Whole blocks, which follow those bytes.
    held: Vec<u8>,
}

impl<'a> Blocks<'a> {
    /// Starts a file with `header`, whose length is a multiple of 8.
    pub fn new(out: &'a mut dyn Write, header: &[u8]) -> Self {
        Self { out, written: 0, held: header.to_vec() }
    }

    /// Where the next block will start.
    pub fn position(&self) -> Link {
        self.written + self.held.len() as u64
    }

    pub fn held_len(&self) -> usize {
        self.held.len()
    }

    /// Adds a block. `data` is filled up with zeros to a multiple of 8 bytes.
    pub fn add(&mut self, id: &[u8; 4], links: &[Link], data: &[u8]) -> Link {
        let start = self.position();
        let data_len = (data.len() as u64).next_multiple_of(ALIGNMENT);
        self.held.extend(block_start(id, links, data_len));
        self.held.extend(data);
        self.held.resize(self.held.len() + data_len as usize - data.len(), 0);
        start
    }

    /// Changes a link of a block that is still held.
    pub fn set_link(&mut self, block: Link, index: usize, target: Link) {
        let at = (block - self.written) as usize + BLOCK_HEADER_LEN + index * LINK_LEN;
        self.held[at..at + LINK_LEN].copy_from_slice(&target.to_le_bytes());
    }

    /// Adds a TX block, unless the text is empty.
    pub fn text(&mut self, text: &str) -> Link {
        if text.is_empty() {
            return NIL;
        }
        // A zero ends the text.
        let text = text.replace('\0', "\u{FFFD}") + "\0";
        self.add(b"##TX", &[], text.as_bytes())
    }

    /// Adds an MD block: the element `root`, with the plain `text` and then the elements in `more`.
    pub fn xml(&mut self, root: &str, text: &str, more: &str) -> Link {
        let text = escape(text);
        let xml = format!("<{root} xmlns=\"http://www.asam.net/mdf/v4\"><TX>{text}</TX>{more}</{root}>\0");
        self.add(b"##MD", &[], xml.as_bytes())
    }

    /// Adds a comment as plain text. Text that a reader could take for XML goes inside the element `root`.
    pub fn comment(&mut self, root: &str, text: &str) -> Link {
        if text.trim_start().starts_with('<') { self.xml(root, text, "") } else { self.text(text) }
    }

    /// Writes a DT block, for which `write` gives exactly `len` bytes.
    pub fn data(
        &mut self,
        len: u64,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Link> {
        let start = self.position();
        self.held.extend(block_start(b"##DT", &[], len));
        self.flush()?;
        write(self.out)?;
        // The padding is no part of this block, since it would be taken for records.
        let padded_len = len.next_multiple_of(ALIGNMENT);
        self.out.write_all(&[0; ALIGNMENT as usize][..(padded_len - len) as usize])?;
        self.written += padded_len;
        Ok(start)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.held)?;
        self.written = self.position();
        self.held.clear();
        Ok(())
    }
}

/// All of a block that comes before its data.
pub fn block_start(id: &[u8; 4], links: &[Link], data_len: u64) -> Vec<u8> {
    let len = (BLOCK_HEADER_LEN + links.len() * LINK_LEN) as u64 + data_len;
    let mut bytes = id.to_vec();
    bytes.extend([0; 4]); // reserved
    bytes.extend(len.to_le_bytes());
    bytes.extend((links.len() as u64).to_le_bytes());
    bytes.extend(links.iter().flat_map(|link| link.to_le_bytes()));
    bytes
}

/// Text as the content of an XML element. XML has no way to hold most control characters.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '\r' => escaped.push_str("&#13;"),
            '\t' | '\n' => escaped.push(character),
            '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}
