//! The attribute sections of a DBC file. Each value gets a definition that it fits, and each definition a default.

use std::collections::{HashMap, HashSet};

use canmill_frame::SortSeldom;
use canmill_layout::{AttributeDef, AttributeKind, AttributeOwner, AttributeValue};

use super::text::{exact, quoted};

/// The highest value of an `INT` attribute.
pub const MAX_INT: f64 = i32::MAX as f64;

/// What a value is for.
pub struct Target {
    pub owner: AttributeOwner,
    /// As a statement has it between the attribute's name and the value, with a space after it.
    pub words: String,
}

struct Assignment {
    /// An index into the definitions.
    definition: usize,
    target: String,
    value: AttributeValue,
}

/// Gathers definitions and values. Both are written in the order in which they are given.
#[derive(Default)]
pub struct AttributeSections {
    definitions: Vec<AttributeDef>,
    /// Indices into `definitions`.
    places: HashMap<(AttributeOwner, String), usize>,
    assignments: Vec<Assignment>,
}

impl AttributeSections {
    /// Adds a definition unless its attribute has one, and returns the index of the one that counts.
    pub fn define(&mut self, mut definition: AttributeDef) -> usize {
        *self.places.entry((definition.owner, definition.name.clone())).or_insert_with(|| {
            // An empty string stands for no default, in any type.
            definition.default.take_if(|default| default.to_string().is_empty());
            if let Some(default) = &definition.default {
                widen(&mut definition.kind, default);
            }
            self.definitions.push(definition);
            self.definitions.len() - 1
        })
    }

    pub fn set(&mut self, target: &Target, name: &str, value: AttributeValue) {
        let kind = match value {
            AttributeValue::Number(_) => AttributeKind::Integer(0.0, MAX_INT),
            AttributeValue::Text(_) => AttributeKind::Text,
        };
        let definition =
            self.define(AttributeDef { name: name.to_owned(), owner: target.owner, kind, default: None });
        widen(&mut self.definitions[definition].kind, &value);
        self.assignments.push(Assignment { definition, target: target.words.clone(), value });
    }

    /// The definitions, the defaults and the values. Within each, those for single nodes come last.
    pub fn finish(self) -> String {
        let mut definitions: Vec<&AttributeDef> = self.definitions.iter().collect();
        definitions.sort_seldom_by_key(|definition| is_relation(definition.owner));
        let mut text: String = definitions.iter().map(|definition| definition_line(definition)).collect();
        // A default goes by the name alone.
        let mut names = HashSet::new();
        text.extend(definitions.into_iter().filter(|own| names.insert(&own.name)).map(default_line));
        let mut assignments: Vec<&Assignment> = self.assignments.iter().collect();
        assignments
            .sort_seldom_by_key(|assignment| is_relation(self.definitions[assignment.definition].owner));
        for Assignment { definition, target, value } in assignments {
            let AttributeDef { name, owner, kind, .. } = &self.definitions[*definition];
            let keyword = if is_relation(*owner) { "BA_REL_" } else { "BA_" };
            text += &format!("{keyword} {} {target}{};\n", quoted(name), value_text(kind, value));
        }
        text
    }
}

fn is_relation(owner: AttributeOwner) -> bool {
    matches!(owner, AttributeOwner::NodeMessage | AttributeOwner::NodeSignal)
}

/// Changes a definition as little as it takes to hold this value too.
fn widen(kind: &mut AttributeKind, value: &AttributeValue) {
    use AttributeKind::{Enum, Float, Hex, Integer, Text};
    match (&mut *kind, value) {
        (Text, _) => {}
        (Enum(names), _) => {
            let name = value.to_string();
            if !names.contains(&name) {
                names.push(name);
            }
        }
        (_, AttributeValue::Text(_)) => *kind = Text,
        (
            Integer(lowest, highest) | Hex(lowest, highest) | Float(lowest, highest),
            &AttributeValue::Number(number),
        ) => {
            let has_limits = (*lowest, *highest) != (0.0, 0.0);
            let is_outside = has_limits && !(*lowest..=*highest).contains(&number);
            if is_outside {
                *lowest = lowest.min(number);
                *highest = highest.max(number);
            }
            let fits_an_int = (-MAX_INT - 1.0..=MAX_INT).contains(&number);
            if number.fract() != 0.0 || (is_outside && !fits_an_int) {
                *kind = Float(*lowest, *highest);
            }
        }
    }
}

fn definition_line(definition: &AttributeDef) -> String {
    let head = match definition.owner {
        AttributeOwner::Bus => "BA_DEF_",
        AttributeOwner::Node => "BA_DEF_ BU_",
        AttributeOwner::Message => "BA_DEF_ BO_",
        AttributeOwner::Signal => "BA_DEF_ SG_",
        AttributeOwner::Variable => "BA_DEF_ EV_",
        AttributeOwner::NodeMessage => "BA_DEF_REL_ BU_BO_REL_",
        AttributeOwner::NodeSignal => "BA_DEF_REL_ BU_SG_REL_",
    };
    let numbers =
        |word, lowest: &f64, highest: &f64| format!("{word} {} {}", exact(*lowest), exact(*highest));
    let kind = match &definition.kind {
        AttributeKind::Integer(lowest, highest) => numbers("INT", lowest, highest),
        AttributeKind::Hex(lowest, highest) => numbers("HEX", lowest, highest),
        AttributeKind::Float(lowest, highest) => numbers("FLOAT", lowest, highest),
        AttributeKind::Text => "STRING ".to_owned(),
        AttributeKind::Enum(names) if names.is_empty() => "ENUM  \"\"".to_owned(),
        AttributeKind::Enum(names) => {
            format!("ENUM  {}", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(","))
        }
    };
    format!("{head}  {} {kind};\n", quoted(&definition.name))
}

/// The default of an enumeration is given by its name, and not by its place as other values are.
fn default_line(definition: &AttributeDef) -> String {
    let keyword = if is_relation(definition.owner) { "BA_DEF_DEF_REL_" } else { "BA_DEF_DEF_ " };
    let value = match (&definition.kind, &definition.default) {
        (AttributeKind::Text | AttributeKind::Enum(_), default) => {
            quoted(&default.as_ref().map(ToString::to_string).unwrap_or_default())
        }
        (kind, Some(default)) => value_text(kind, default),
        (_, None) => "0".to_owned(),
    };
    format!("{keyword} {} {value};\n", quoted(&definition.name))
}

fn value_text(kind: &AttributeKind, value: &AttributeValue) -> String {
    match (kind, value) {
        (AttributeKind::Enum(names), _) => {
            let name = value.to_string();
            names.iter().position(|own| *own == name).unwrap_or_default().to_string()
        }
        (AttributeKind::Text, _) | (_, AttributeValue::Text(_)) => quoted(&value.to_string()),
        (_, AttributeValue::Number(number)) => exact(*number),
    }
}
