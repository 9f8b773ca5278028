//! The elements of an XML file, in flat lists that take less memory than the file.

use std::hash::{Hash, Hasher};
use std::iter::successors;
use std::ops::Range;

use crate::FileError;

/// About what an element's tags take in a file.
const USUAL_TAG_BYTES: usize = 64;

/// A parsed file. It has at least its root element.
#[derive(Default)]
pub struct Document {
    /// In the order of their start tags, so that a node's descendants follow it.
    pub(super) nodes: Vec<Node>,
    /// In the order of their nodes.
    pub(super) attributes: Vec<Attribute>,
    /// Each name of an element or attribute, once.
    pub(super) names: Vec<String>,
    /// All text in the file's order, without the indentation between tags.
    pub(super) text: String,
    /// The values of all attributes.
    pub(super) values: String,
}

pub(super) struct Node {
    /// An index into `names`.
    pub name: u16,
    /// The index of its parent. The root has its own.
    pub parent: u32,
    /// The index after its last descendant.
    pub end: u32,
    pub line: u32,
    /// Its part of `text`, which includes that of its descendants.
    pub text: Range<u32>,
    /// Its attributes end where those of the next node start.
    pub first_attribute: u32,
}

pub(super) struct Attribute {
    /// An index into `names`.
    pub name: u16,
    /// Its part of `values`.
    pub value: Range<u32>,
}

impl Document {
    /// The element that holds all others.
    pub fn root(&self) -> Element<'_> {
        Element { document: self, index: 0 }
    }
}

/// One element of a document. Two are equal if they are the same one.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    document: &'a Document,
    index: u32,
}

impl<'a> Element<'a> {
    fn node(self) -> &'a Node {
        &self.document.nodes[self.index as usize]
    }

    fn at(self, index: u32) -> Self {
        Self { index, ..self }
    }

    /// Its name, without a prefix.
    pub fn name(self) -> &'a str {
        &self.document.names[usize::from(self.node().name)]
    }

    /// The line of its start tag.
    pub fn line(self) -> usize {
        self.node().line as usize
    }

    /// An error on its line.
    pub fn fault(self, cause: impl Into<String>) -> FileError {
        FileError::on(self.line(), cause)
    }

    /// All text inside it, without white space at either end.
    pub fn text(self) -> &'a str {
        part(&self.document.text, &self.node().text).trim()
    }

    /// Its text as a comment: each line without the file's indentation.
    pub fn prose(self) -> String {
        self.text().lines().map(str::trim).collect::<Vec<_>>().join("\n")
    }

    /// The value of its attribute of this name, without white space at either end.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let document = self.document;
        let next_node = document.nodes.get(self.index as usize + 1);
        let end = next_node.map_or(document.attributes.len(), |next| next.first_attribute as usize);
        let own = &document.attributes[self.node().first_attribute as usize..end];
        let found = own.iter().find(|attribute| document.names[usize::from(attribute.name)] == name)?;
        Some(part(&document.values, &found.value).trim())
    }

    /// About how many bytes it takes in the file.
    pub fn size(self) -> usize {
        (self.node().end - self.index) as usize * USUAL_TAG_BYTES + self.node().text.len()
    }

    /// The element that holds it, unless it is the root.
    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| self.at(self.node().parent))
    }

    /// Its parent, that one's parent, and so on.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        successors(self.parent(), |element| element.parent())
    }

    /// The elements right inside it, in the file's order.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let inside = move |index: u32| (index < self.node().end).then(|| self.at(index));
        successors(inside(self.index + 1), move |child| inside(child.node().end))
    }

    /// Its children of this name.
    pub fn children_named(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    /// Its first child of this name.
    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name)
    }

    /// The text of its first child of this name, unless that is empty.
    pub fn child_text(self, name: &str) -> Option<&'a str> {
        self.child(name).map(Self::text).filter(|text| !text.is_empty())
    }

    /// All elements inside it, in the file's order.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        (self.index + 1..self.node().end).map(move |index| self.at(index))
    }

    /// All elements of this name inside it, at any depth.
    pub fn descendants_named(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.descendants().filter(move |element| element.name() == name)
    }

    /// The first element of this name inside it, at any depth.
    pub fn descendant(self, name: &str) -> Option<Self> {
        self.descendants().find(|element| element.name() == name)
    }
}

fn part<'a>(text: &'a str, range: &Range<u32>) -> &'a str {
    &text[range.start as usize..range.end as usize]
}

impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
    }
}

impl Eq for Element<'_> {}

impl Hash for Element<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.index.hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::super::parse;
    use crate::FileWarnings;

    #[test]
    fn the_tree_holds_less_than_its_file_even_without_indentation() {
        let mapping = "<I-SIGNAL-TO-I-PDU-MAPPING><SHORT-NAME>Speed</SHORT-NAME>\
            <I-SIGNAL-REF DEST=\"I-SIGNAL\">/Signals/Speed</I-SIGNAL-REF>\
            <PACKING-BYTE-ORDER>MOST-SIGNIFICANT-BYTE-LAST</PACKING-BYTE-ORDER>\
            <START-POSITION>8</START-POSITION></I-SIGNAL-TO-I-PDU-MAPPING>";
        let file = format!("<AUTOSAR>{}</AUTOSAR>", mapping.repeat(2000));
        let document = parse(file.as_bytes(), None, &mut FileWarnings::default()).unwrap();
        let lists = size_of_val(&document.nodes[..]) + size_of_val(&document.attributes[..]);
        let held = lists + document.text.len() + document.values.len();
        assert_eq!(document.names.len(), 7);
        assert!(held < file.len(), "{held} bytes for a file of {}", file.len());
    }
}
