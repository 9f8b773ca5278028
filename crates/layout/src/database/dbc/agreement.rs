//! Statements that disagree with a definition or with each other. Reading settles those without a word.

use std::collections::{HashMap, HashSet};

use super::attributes::{AttributeDefinitions, as_number, last_value};
use super::definitions::SignalLine;
use super::details::Object;
use super::fields::{Fields, MessageKey};
use super::statements::Statement;
use crate::{AttributeKind, AttributeValue, FileError, Finding};

const WIDEN: &str = "correct it, or `canmill dbc convert` widens the definition";
const KEEP_ONE: &str = "remove one; the later counts";

/// A `BA_`.
struct Assignment {
    line: usize,
    name: String,
    object: Object,
    value: AttributeValue,
}

#[derive(Default)]
pub struct Agreement {
    found: Vec<Finding>,
    definitions: AttributeDefinitions,
    assignments: Vec<Assignment>,
    last_message: Option<MessageKey>,
    /// The length of each signal, in bits.
    sizes: HashMap<Object, u64>,
    /// The signals that have had a `VAL_`.
    with_values: HashSet<Object>,
}

impl Agreement {
    /// A statement that cannot be read is none of its concern.
    pub fn add(&mut self, statement: &Statement) {
        let line = statement.line;
        let mut fields = Fields(&statement.tokens);
        match statement.keyword {
            "BO_" => self.last_message = fields.message_key(),
            "SG_" => _ = self.signal(SignalLine::read(line, fields)),
            "BA_DEF_" => _ = self.definitions.add_definition(fields),
            "BA_" => _ = self.assignment(line, fields),
            "VAL_" => _ = self.values(line, fields),
            "SIG_VALTYPE_" => _ = self.value_type(line, fields),
            _ => {}
        }
    }

    fn signal(&mut self, signal: SignalLine) -> Option<()> {
        let object = Object::Signal(self.last_message?, signal.name);
        self.sizes.entry(object).or_insert(signal.body?.size);
        Some(())
    }

    fn assignment(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let name = fields.text()?.to_owned();
        let object = Object::read(&mut fields)?;
        self.assignments.push(Assignment { line, name, object, value: last_value(fields)? });
        Some(())
    }

    fn values(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let signal = Object::signal(&mut fields)?;
        let mut warn =
            |cause| self.found.push(Finding::warning("values", FileError::on(line, cause), KEEP_ONE));
        let mut names = HashMap::new();
        while let Some((key, name)) = fields.integer::<i128>().zip(fields.text()) {
            fields.skip(',');
            if let Some(earlier) = names.insert(key, name).filter(|&earlier| earlier != name) {
                warn(format!("the value {key} of {signal} is both `{earlier}` and `{name}`"));
            }
        }
        if !names.is_empty() && !self.with_values.insert(signal.clone()) {
            warn(format!("{signal} has a second VAL_"));
        }
        Some(())
    }

    fn value_type(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let signal = Object::signal(&mut fields)?;
        fields.skip(':');
        let (stated, size) = match (fields.word()?, self.sizes.get(&signal)?) {
            ("1", 64) => ("float", 64),
            ("2", 32) => ("double", 32),
            _ => return None,
        };
        let what = FileError::on(line, format!("{signal} is marked as a {stated}, and has {size} bits"));
        self.found.push(Finding::fault(
            "float",
            what,
            "correct one, or `canmill dbc convert` goes by the length",
        ));
        Some(())
    }

    pub fn finish(mut self) -> Vec<Finding> {
        for Assignment { line, name, object, value } in self.assignments {
            match self.definitions.kind(&name, object.owner()) {
                Some(kind) if !holds(kind, &value) => {
                    let cause = format!("`{name}` of {object} is {value}, which its BA_DEF_ does not allow");
                    self.found.push(Finding::warning("attribute", FileError::on(line, cause), WIDEN));
                }
                None if self.definitions.is_defined(&name) => {
                    let cause =
                        format!("`{name}` is given to {object}, and defined for another kind of object");
                    let remedy = "correct it, or `canmill dbc convert` adds a definition";
                    self.found.push(Finding::fault("attribute", FileError::on(line, cause), remedy));
                }
                _ => {}
            }
        }
        self.found
    }
}

fn holds(kind: &AttributeKind, value: &AttributeValue) -> bool {
    use AttributeKind::{Enum, Float, Hex, Integer, Text};
    match (kind, value) {
        (Text, _) => true,
        (Enum(names), AttributeValue::Text(name)) => names.contains(name),
        (Enum(names), AttributeValue::Number(place)) => (0.0..names.len() as f64).contains(place),
        (Integer(lowest, highest) | Hex(lowest, highest) | Float(lowest, highest), _) => {
            let has_limits = (*lowest, *highest) != (0.0, 0.0);
            as_number(value).is_some_and(|number| !has_limits || (*lowest..=*highest).contains(&number))
        }
    }
}
