//! Builds the tree from quick-xml's events, within limits.

use std::collections::HashMap;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::encoding;
use super::tree::{Attribute, Document, Node};
use crate::{CodePage, FileError, FileWarnings};

const MAX_DEPTH: usize = 256;
/// Of elements and attributes together. A real file of 1 GiB has about half as many.
const MAX_ITEMS: usize = 32_000_000;
const MAX_ATTRIBUTES_OF_ELEMENT: usize = 256;
/// The root element starts within so many bytes, after any licence text.
const HEAD_BYTES: usize = 256 << 10;

/// Whether the file is XML whose root element has this name.
pub fn has_root(bytes: &[u8], name: &str) -> bool {
    let head = crate::text::decode(&bytes[..bytes.len().min(HEAD_BYTES)]);
    let mut reader = Reader::from_str(&head);
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => return tag.local_name().into_inner() == name,
            Ok(Event::Text(text)) if text.trim().is_empty() => {}
            Ok(Event::Decl(_) | Event::Comment(_) | Event::PI(_) | Event::DocType(_)) => {}
            _ => return false,
        }
    }
}

/// Parses a whole file. `given` is the code page that the user names.
pub fn parse(
    bytes: &[u8],
    given: Option<CodePage>,
    warnings: &mut FileWarnings,
) -> Result<Document, FileError> {
    let text = encoding::decode(bytes, given, warnings);
    let mut reader = Reader::from_str(&text);
    let mut lines = LineCounter::new(&text);
    let mut builder = Builder::default();
    loop {
        let line = lines.line_at(reader.buffer_position());
        match reader.read_event() {
            Ok(Event::Eof) => return builder.finish().map_err(|cause| FileError::on(line, cause)),
            Ok(event) => builder.add(event, line).map_err(|cause| FileError::on(line, cause))?,
            Err(error) => return Err(FileError::on(lines.line_at(reader.error_position()), faulty(error))),
        }
    }
}

fn faulty(error: impl std::fmt::Display) -> String {
    format!("faulty XML: {error}")
}

/// Finds the lines of places that are asked for in rising order.
struct LineCounter<'a> {
    text: &'a [u8],
    line_end: u8,
    /// The place asked for last, which is on `line`.
    place: usize,
    line: usize,
}

impl<'a> LineCounter<'a> {
    fn new(text: &'a str) -> Self {
        let line_end = if text.contains('\n') { b'\n' } else { b'\r' };
        Self { text: text.as_bytes(), line_end, place: 0, line: 1 }
    }

    fn line_at(&mut self, place: u64) -> usize {
        let place = (place as usize).clamp(self.place, self.text.len());
        self.line += self.text[self.place..place].iter().filter(|&&byte| byte == self.line_end).count();
        self.place = place;
        self.line
    }
}

#[derive(Default)]
struct Builder {
    document: Document,
    name_indices: HashMap<String, u16>,
    /// The elements whose end tag is still to come, the innermost last.
    open: Vec<OpenElement>,
}

struct OpenElement {
    index: usize,
    /// It has text of its own, so white space in it is no longer mere indentation.
    has_text: bool,
}

impl Builder {
    fn add(&mut self, event: Event, line: usize) -> Result<(), String> {
        match event {
            Event::Start(tag) => self.start(&tag, line)?,
            Event::End(_) => self.end(),
            Event::Empty(tag) => {
                self.start(&tag, line)?;
                self.end();
                if tag.local_name().into_inner().eq_ignore_ascii_case("br") {
                    self.add_text("\n");
                }
            }
            Event::Text(text) if self.is_indentation(&text) => {}
            Event::Text(text) => self.add_text(&text.xml10_content()),
            Event::CData(text) => self.add_text(&text.xml10_content()),
            Event::GeneralRef(entity) => self.add_entity(&entity)?,
            Event::DocType(definition) if definition.contains("<!ENTITY") => {
                return Err("the DOCTYPE defines entities, which are not read".into());
            }
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart, line: usize) -> Result<(), String> {
        let index = self.document.nodes.len();
        if self.open.is_empty() && index > 0 {
            return Err(faulty("a second root element starts here"));
        }
        if self.open.len() == MAX_DEPTH {
            return Err(format!("elements are nested deeper than the limit of {MAX_DEPTH}"));
        }
        if index + self.document.attributes.len() >= MAX_ITEMS {
            return Err(format!("the file has more than the limit of {MAX_ITEMS} elements and attributes"));
        }
        let text_start = self.document.text.len() as u32;
        let node = Node {
            name: self.name_index(tag.local_name().into_inner())?,
            parent: self.open.last().map_or(0, |parent| parent.index as u32),
            end: 0,
            line: line as u32,
            text: text_start..text_start,
            first_attribute: self.document.attributes.len() as u32,
        };
        self.document.nodes.push(node);
        self.open.push(OpenElement { index, has_text: false });
        self.add_attributes(tag)
    }

    fn add_attributes(&mut self, tag: &BytesStart) -> Result<(), String> {
        for (count, attribute) in tag.attributes().enumerate() {
            if count == MAX_ATTRIBUTES_OF_ELEMENT {
                return Err(format!("an element has more than the limit of {count} attributes"));
            }
            let attribute = attribute.map_err(faulty)?;
            let name = self.name_index(attribute.key.local_name().into_inner())?;
            let values = &mut self.document.values;
            let start = values.len() as u32;
            values.push_str(&attribute.normalized_value(XmlVersion::Implicit1_0).map_err(faulty)?);
            self.document.attributes.push(Attribute { name, value: start..values.len() as u32 });
        }
        Ok(())
    }

    /// quick-xml has checked that the end tag matches.
    fn end(&mut self) {
        let Some(OpenElement { index, .. }) = self.open.pop() else { return };
        let nodes = &mut self.document.nodes;
        nodes[index].end = nodes.len() as u32;
        nodes[index].text.end = self.document.text.len() as u32;
    }

    fn is_indentation(&self, text: &str) -> bool {
        !self.open.last().is_some_and(|element| element.has_text) && text.trim_ascii_start().is_empty()
    }

    fn add_text(&mut self, text: &str) {
        if let Some(element) = self.open.last_mut() {
            element.has_text = true;
            self.document.text.push_str(text);
        }
    }

    fn add_entity(&mut self, entity: &BytesRef) -> Result<(), String> {
        let name: &str = entity;
        match (entity.resolve_char_ref().map_err(faulty)?, resolve_xml_entity(name)) {
            (Some(character), _) => self.add_text(character.encode_utf8(&mut [0; 4])),
            (None, Some(text)) => self.add_text(text),
            (None, None) => return Err(faulty(format!("`&{name};` is no entity of XML"))),
        }
        Ok(())
    }

    fn name_index(&mut self, name: &str) -> Result<u16, String> {
        if let Some(&index) = self.name_indices.get(name) {
            return Ok(index);
        }
        let count = self.document.names.len();
        let index = u16::try_from(count)
            .map_err(|_| format!("the file has more than the limit of {count} different tag names"))?;
        self.document.names.push(name.to_owned());
        self.name_indices.insert(name.to_owned(), index);
        Ok(index)
    }

    fn finish(self) -> Result<Document, String> {
        if let Some(element) = self.open.last() {
            let node = &self.document.nodes[element.index];
            let name = &self.document.names[usize::from(node.name)];
            return Err(format!("the file is cut short: <{name}> of line {} has no end", node.line));
        }
        if self.document.nodes.is_empty() {
            return Err(faulty("it has no element"));
        }
        Ok(self.document)
    }
}
