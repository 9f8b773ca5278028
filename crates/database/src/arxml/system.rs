//! A parsed ARXML file, and the reading of the names, numbers and words in it.

use canmill_layout::xml::Element;
use canmill_layout::{ByteOrder, FileError};

use super::paths::Paths;
use crate::gather::signals::finite_number;

/// The languages in which a description is taken if the file has several, the best first.
const LANGUAGES: [&str; 2] = ["EN", "FOR-ALL"];

pub struct System<'a> {
    pub root: Element<'a>,
    pub paths: Paths<'a>,
    /// The contents of all packages.
    pub elements: Vec<Element<'a>>,
    pub is_version_3: bool,
    /// The order of the headers in container PDUs, if the file states one.
    pub header_order: Option<ByteOrder>,
}

impl<'a> System<'a> {
    pub fn new(root: Element<'a>) -> Self {
        let packages = root.descendants_named("AR-PACKAGE");
        let lists = packages.flat_map(|package| package.children_named("ELEMENTS"));
        let elements: Vec<Element> = lists.flat_map(Element::children).collect();
        let mut systems = elements.iter().filter(|element| element.name() == "SYSTEM");
        let header_order =
            systems.find_map(|&system| byte_order(system, "CONTAINER-I-PDU-HEADER-BYTE-ORDER").ok()?);
        // Namespaces are often missing or misspelled, and the name of the outermost list tells as much.
        let is_version_3 = root.child("TOP-LEVEL-PACKAGES").is_some();
        Self { root, paths: Paths::new(root), elements, is_version_3, header_order }
    }

    pub fn elements_named(&self, name: &'static str) -> impl Iterator<Item = Element<'a>> {
        self.elements.iter().copied().filter(move |element| element.name() == name)
    }

    /// What the child of this name refers to. The child must be there.
    pub fn target(&self, owner: Element<'a>, name: &str) -> Result<Element<'a>, FileError> {
        self.paths.follow(owner.child(name).ok_or_else(|| missing(owner, name))?)
    }

    /// What a reference names, if there is a reference and it is not empty.
    pub fn optional_target(&self, reference: Option<Element<'a>>) -> Result<Option<Element<'a>>, FileError> {
        let reference = reference.filter(|reference| !reference.text().is_empty());
        reference.map(|reference| self.paths.follow(reference)).transpose()
    }

    /// A whole number from 0 up in the child of this name, which must be there.
    pub fn count(&self, owner: Element, name: &str) -> Result<u64, FileError> {
        self.optional_count(owner, name)?.ok_or_else(|| missing(owner, name))
    }

    pub fn optional_count(&self, owner: Element, name: &str) -> Result<Option<u64>, FileError> {
        let Some(child) = owner.child(name).filter(|child| !child.text().is_empty()) else { return Ok(None) };
        match self.integer(child.text()).and_then(|number| number.try_into().ok()) {
            Some(count) => Ok(Some(count)),
            None => Err(child.fault(format!("{name} `{}` is no whole number from 0 up", child.text()))),
        }
    }

    /// Reads `26`, `0x1A`, `0b11010`, `032` (octal since version 4), `26.0` or `true`.
    pub fn integer(&self, text: &str) -> Option<i128> {
        let is_octal =
            !self.is_version_3 && text.starts_with('0') && text.chars().all(|digit| digit.is_digit(8));
        let exact = match text.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => i128::from_str_radix(digits, 16).ok(),
            Some(("0b" | "0B", digits)) => i128::from_str_radix(digits, 2).ok(),
            _ if is_octal => i128::from_str_radix(text, 8).ok(),
            _ if text.eq_ignore_ascii_case("true") => Some(1),
            _ if text.eq_ignore_ascii_case("false") => Some(0),
            _ => text.parse().ok(),
        };
        let is_whole = |number: &f64| number.fract() == 0.0 && number.abs() <= u64::MAX as f64;
        exact.or_else(|| finite_number(text).filter(is_whole).map(|number| number as i128))
    }

    /// Any finite number.
    pub fn number(&self, text: &str) -> Option<f64> {
        self.integer(text).map(|whole| whole as f64).or_else(|| finite_number(text))
    }
}

fn missing(owner: Element, name: &str) -> FileError {
    owner.fault(format!("this {} has no {name}", owner.name()))
}

pub fn short_name(element: Element<'_>) -> &str {
    element.child_text("SHORT-NAME").unwrap_or(element.name())
}

/// Its `DESC`, in English if it has that.
pub fn description(element: Element) -> Option<String> {
    let description = element.child("DESC")?;
    let texts = || description.children_named("L-2").filter(|text| !text.text().is_empty());
    let in_language = |language| texts().find(|text| text.attribute("L") == Some(language));
    let text = LANGUAGES.into_iter().find_map(in_language).or_else(|| texts().next()).unwrap_or(description);
    Some(text.prose()).filter(|text| !text.is_empty())
}

/// The byte order in the child of this name. Opaque bytes keep their order, as little-endian ones do.
pub fn byte_order(owner: Element, name: &str) -> Result<Option<ByteOrder>, FileError> {
    let Some(child) = owner.child(name) else { return Ok(None) };
    match child.text().to_ascii_uppercase().as_str() {
        "" => Ok(None),
        "MOST-SIGNIFICANT-BYTE-FIRST" => Ok(Some(ByteOrder::Big)),
        "MOST-SIGNIFICANT-BYTE-LAST" | "OPAQUE" => Ok(Some(ByteOrder::Little)),
        _ => Err(child.fault(format!("the byte order `{}` is unknown", child.text()))),
    }
}
