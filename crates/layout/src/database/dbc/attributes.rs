//! The definitions and defaults of attributes, and values as those make them.

use std::collections::{BTreeMap, HashMap};

use super::fields::{self, Fields};
use super::names::{
    FRAME_FORMAT, GM_PARAMETER_IDS, HELD_IN_FIELDS, LONG_MESSAGE_NAME, LONG_SIGNAL_NAME, PROTOCOL_TYPE,
    TRANSPORT_TYPE,
};
use crate::FileError;
use crate::database::attributes::{AttributeDef, AttributeKind, AttributeOwner, AttributeValue, Attributes};
use crate::database::warnings::FileWarnings;

pub fn bears_on_decoding(name: &str) -> bool {
    [FRAME_FORMAT, PROTOCOL_TYPE, TRANSPORT_TYPE, GM_PARAMETER_IDS, LONG_MESSAGE_NAME, LONG_SIGNAL_NAME]
        .contains(&name)
}

/// A value that is the last field. A word that is no number counts as a string.
pub fn last_value(mut fields: Fields) -> Option<AttributeValue> {
    let value = match fields.number() {
        Some(number) => AttributeValue::Number(number.clamp(f64::MIN, f64::MAX)),
        None => AttributeValue::Text(fields.text().or_else(|| fields.word())?.to_owned()),
    };
    fields.end().map(|()| value)
}

/// A value as a number, also if it is written as a string.
pub fn as_number(value: &AttributeValue) -> Option<f64> {
    match value {
        AttributeValue::Number(number) => Some(*number),
        AttributeValue::Text(text) => fields::number(text.trim()).filter(|number| number.is_finite()),
    }
}

/// The `BA_DEF_` and `BA_DEF_DEF_` statements of a file.
#[derive(Default)]
pub struct AttributeDefinitions {
    /// In the file's order, without their defaults.
    definitions: Vec<AttributeDef>,
    /// Indices into `definitions`, by name. There is at most one for each owner.
    by_name: HashMap<String, Vec<usize>>,
    /// Each default with its line, by name.
    defaults: BTreeMap<String, (usize, AttributeValue)>,
}

impl AttributeDefinitions {
    /// `BO_ "Name" INT 0 100`. Of two for one attribute, the later counts.
    pub fn add_definition(&mut self, mut fields: Fields) -> Option<()> {
        let owner = match fields.word() {
            None => AttributeOwner::Bus,
            Some("BU_") => AttributeOwner::Node,
            Some("BO_") => AttributeOwner::Message,
            Some("SG_") => AttributeOwner::Signal,
            Some("EV_") => AttributeOwner::Variable,
            Some("BU_BO_REL_") => AttributeOwner::NodeMessage,
            Some("BU_SG_REL_") => AttributeOwner::NodeSignal,
            Some(_) => return None,
        };
        let name = fields.text()?.to_owned();
        let definition = AttributeDef { name, owner, kind: kind(fields)?, default: None };
        match self.index(&definition.name, owner) {
            Some(index) => self.definitions[index] = definition,
            None => {
                self.by_name.entry(definition.name.clone()).or_default().push(self.definitions.len());
                self.definitions.push(definition);
            }
        }
        Some(())
    }

    /// `"Name" 10`
    pub fn add_default(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let name = fields.text()?.to_owned();
        self.defaults.insert(name, (line, last_value(fields)?));
        Some(())
    }

    fn index(&self, name: &str, owner: AttributeOwner) -> Option<usize> {
        self.by_name.get(name)?.iter().copied().find(|&index| self.definitions[index].owner == owner)
    }

    /// Whether it is defined for any kind of object.
    pub fn is_defined(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn kind(&self, name: &str, owner: AttributeOwner) -> Option<&AttributeKind> {
        self.index(name, owner).map(|index| &self.definitions[index].kind)
    }

    pub fn is_enum(&self, name: &str, owner: AttributeOwner) -> bool {
        matches!(self.kind(name, owner), Some(AttributeKind::Enum(_)))
    }

    /// A value in the type of its definition, if it can be: an enumeration's number becomes its name.
    fn typed(&self, name: &str, owner: AttributeOwner, value: AttributeValue) -> AttributeValue {
        let Some(index) = self.index(name, owner) else { return value };
        let typed = match (&self.definitions[index].kind, &value) {
            (AttributeKind::Enum(names), AttributeValue::Number(place)) => {
                let is_place = *place >= 0.0 && place.fract() == 0.0;
                names.get(*place as usize).filter(|_| is_place).cloned().map(AttributeValue::Text)
            }
            (AttributeKind::Enum(_), _) => None,
            (AttributeKind::Text, _) => Some(AttributeValue::Text(value.to_string())),
            _ => as_number(&value).map(AttributeValue::Number),
        };
        typed.unwrap_or(value)
    }

    /// An object's own values, each in its type.
    pub fn all_typed(&self, owner: AttributeOwner, attributes: Attributes) -> Attributes {
        let typed = |(name, value): (String, _)| {
            let value = self.typed(&name, owner, value);
            (name, value)
        };
        attributes.into_iter().map(typed).collect()
    }

    pub fn default_of(&self, name: &str, owner: AttributeOwner) -> Option<AttributeValue> {
        self.defaults.get(name).map(|(_, value)| self.typed(name, owner, value.clone()))
    }

    /// Takes an attribute that the model holds in a field out of an object's own, or else gives its default.
    pub fn take(&self, name: &str, owner: AttributeOwner, own: &mut Attributes) -> Option<AttributeValue> {
        own.remove(name).or_else(|| self.default_of(name, owner))
    }

    /// The definitions for the model.
    pub fn finish(&self, left_out: &mut FileWarnings) -> Vec<AttributeDef> {
        let is_own = |name: &str| !HELD_IN_FIELDS.contains(&name);
        for (name, (line, _)) in &self.defaults {
            if is_own(name) && !self.by_name.contains_key(name) {
                left_out
                    .add(FileError::on(*line, format!("this default is left out: `{name}` is not defined")));
            }
        }
        let with_default = |definition: &AttributeDef| AttributeDef {
            default: self.default_of(&definition.name, definition.owner),
            ..definition.clone()
        };
        self.definitions.iter().filter(|definition| is_own(&definition.name)).map(with_default).collect()
    }
}

/// `INT 0 100`, `STRING` or `ENUM "No","Yes"`, as the last fields.
fn kind(mut fields: Fields) -> Option<AttributeKind> {
    let word = fields.word()?;
    let mut limit = || fields.number().unwrap_or_default().clamp(f64::MIN, f64::MAX);
    let kind = match word {
        "INT" => AttributeKind::Integer(limit(), limit()),
        "HEX" => AttributeKind::Hex(limit(), limit()),
        "FLOAT" => AttributeKind::Float(limit(), limit()),
        "STRING" => AttributeKind::Text,
        "ENUM" => {
            let mut names = Vec::new();
            while let Some(name) = fields.text() {
                names.push(name.to_owned());
                fields.skip(',');
            }
            AttributeKind::Enum(names)
        }
        _ => return None,
    };
    fields.end().map(|()| kind)
}
