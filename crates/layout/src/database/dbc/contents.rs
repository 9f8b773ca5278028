//! Gathers what the statements of a DBC file say of each message and signal, in whatever order they come.

use std::collections::HashMap;

use can_dbc::{
    AttributeDefinition, AttributeValue, AttributeValueType, Comment, Dbc, ExtendedMultiplex, MessageId,
    SignalExtendedValueType, ValueDescription,
};

use super::frame_format::{BusAttributes, EnumValue};
use super::keywords::{is_keyword, required_form};
use super::respell::{
    FRAME_FORMAT, GM_PARAMETER_IDS, LONG_MESSAGE_NAME, LONG_SIGNAL_NAME, PROTOCOL_TYPE, Speller, Spelling,
    TRANSPORT_TYPE,
};
use super::statements::Statement;
use crate::FileError;
use crate::database::warnings::FileWarnings;

/// What can-dbc made of a statement, and the statement's line.
pub struct OnLine<T> {
    pub line: usize,
    pub parsed: T,
}

/// A `BO_` and the `SG_` statements below it.
pub struct MessageBlock {
    pub head: OnLine<can_dbc::Message>,
    pub signals: Vec<OnLine<can_dbc::Signal>>,
}

/// What other statements add to a `BO_`.
#[derive(Default)]
pub struct MessageDetails {
    pub comment: String,
    pub long_name: Option<String>,
    pub frame_format: Option<EnumValue>,
    pub transport: Option<EnumValue>,
}

/// What other statements add to an `SG_`.
#[derive(Default)]
pub struct SignalDetails {
    pub comment: String,
    pub long_name: Option<String>,
    /// From `VAL_`: raw values and their names.
    pub values: Vec<(i64, String)>,
    /// From `SIG_VALTYPE_`: it is a float of this many bits.
    pub float_bits: Option<u32>,
    /// Its `SG_MUL_VAL_` statements.
    pub multiplexing: Vec<OnLine<ExtendedMultiplex>>,
    /// The keyword of the last statement that changes its values. That costs a warning if there is no such
    /// signal.
    pub changed_by: Option<OnLine<&'static str>>,
}

/// What a DBC file says. Names from can-dbc are still as `speller` spelled them.
#[derive(Default)]
pub struct DbcContents {
    pub speller: Speller,
    pub messages: Vec<MessageBlock>,
    /// By the message's ID, flagged if it is extended.
    pub message_details: HashMap<u32, MessageDetails>,
    /// By that ID and the signal's name.
    pub signal_details: HashMap<(u32, String), SignalDetails>,
    pub bus: BusAttributes,
    pub warnings: FileWarnings,
    /// The last `BO_` is not among `messages`, so the signals below it are passed over with it.
    in_skipped_message: bool,
}

impl DbcContents {
    pub fn warn(&mut self, line: usize, cause: impl Into<String>) {
        self.warnings.add(FileError::on(line, cause));
    }

    /// Takes in the next statement of the file.
    pub fn add(&mut self, statement: &Statement) -> Result<(), FileError> {
        let Statement { line, keyword, .. } = *statement;
        if !is_keyword(keyword) {
            return self.unreadable(statement);
        }
        if keyword == "SG_" && self.in_skipped_message {
            return Ok(());
        }
        let spelling = self.speller.spell(statement);
        if keyword == "BO_" {
            self.in_skipped_message = !matches!(spelling, Spelling::Parse(_));
            if matches!(spelling, Spelling::ImpossibleId) {
                self.warn(line, "this message is passed over: its ID has more than 29 bits");
            }
        }
        let Spelling::Parse(text) = spelling else { return Ok(()) };
        let Ok(parsed) = Dbc::try_from(text.as_str()) else { return self.unreadable(statement) };
        match keyword {
            "BO_" => self.add_message(line, parsed),
            "SG_" => self.add_signal(line, parsed)?,
            "CM_" => self.add_comment(parsed),
            "VAL_" => self.add_value_table(line, parsed),
            "SIG_VALTYPE_" => self.add_value_type(line, parsed),
            "SG_MUL_VAL_" => self.add_multiplexing(line, parsed)?,
            "BA_DEF_" => self.add_attribute_definition(parsed),
            "BA_DEF_DEF_" => self.add_attribute_default(parsed),
            "BA_" => self.add_attribute_value(parsed),
            _ => {}
        }
        Ok(())
    }

    /// An error if the statement bears on decoding, or else a warning.
    fn unreadable(&mut self, statement: &Statement) -> Result<(), FileError> {
        let Statement { line, last_line, keyword, .. } = *statement;
        let Some(form) = required_form(keyword) else {
            let what = if is_keyword(keyword) { keyword } else { "text" };
            self.warn(line, format!("this {what} cannot be read, and is passed over"));
            return Ok(());
        };
        let mut cause = format!("this {keyword} cannot be read; it should look like `{form}`");
        // The fault is then often a later line whose keyword is mistyped.
        if last_line > line {
            cause +=
                &format!(", and it runs on to line {last_line}, since no keyword starts the lines below it");
        }
        Err(FileError::on(line, cause))
    }

    fn add_message(&mut self, line: usize, parsed: Dbc) {
        for parsed in parsed.messages {
            self.messages.push(MessageBlock { head: OnLine { line, parsed }, signals: Vec::new() });
        }
    }

    fn add_signal(&mut self, line: usize, parsed: Dbc) -> Result<(), FileError> {
        let message =
            self.messages.last_mut().ok_or_else(|| FileError::on(line, "this SG_ has no BO_ above it"))?;
        let signals = parsed.messages.into_iter().filter_map(|mut stand_in| stand_in.signals.pop());
        message.signals.extend(signals.map(|parsed| OnLine { line, parsed }));
        Ok(())
    }

    fn add_comment(&mut self, parsed: Dbc) {
        for comment in parsed.comments {
            match comment {
                Comment::Message { id, comment } => self.message(id).comment = self.text(&comment),
                Comment::Signal { message_id, name, comment } => {
                    self.signal(message_id, name).comment = self.text(&comment);
                }
                _ => {}
            }
        }
    }

    fn add_value_table(&mut self, line: usize, parsed: Dbc) {
        for table in parsed.value_descriptions {
            let ValueDescription::Signal { message_id, name, value_descriptions } = table else { continue };
            let values =
                value_descriptions.iter().map(|value| (value.id, self.text(&value.description))).collect();
            let details = self.signal(message_id, name);
            details.values = values;
            details.changed_by = Some(OnLine { line, parsed: "VAL_" });
        }
    }

    fn add_value_type(&mut self, line: usize, parsed: Dbc) {
        for entry in parsed.signal_extended_value_type_list {
            let details = self.signal(entry.message_id, entry.signal_name);
            details.float_bits = match entry.signal_extended_value_type {
                SignalExtendedValueType::SignedOrUnsignedInteger => None,
                SignalExtendedValueType::IEEEfloat32Bit => Some(32),
                SignalExtendedValueType::IEEEdouble64bit => Some(64),
            };
            details.changed_by = Some(OnLine { line, parsed: "SIG_VALTYPE_" });
        }
    }

    fn add_multiplexing(&mut self, line: usize, parsed: Dbc) -> Result<(), FileError> {
        for entry in parsed.extended_multiplex {
            if entry.mappings.iter().any(|range| range.min_value > range.max_value) {
                return Err(FileError::on(line, "a range of this SG_MUL_VAL_ runs backwards"));
            }
            let details = self.signal(entry.message_id, entry.signal_name.clone());
            details.multiplexing.push(OnLine { line, parsed: entry });
            details.changed_by = Some(OnLine { line, parsed: "SG_MUL_VAL_" });
        }
        Ok(())
    }

    fn add_attribute_definition(&mut self, parsed: Dbc) {
        for definition in parsed.attribute_definitions {
            let AttributeDefinition::Message(name, AttributeValueType::Enum(names)) = definition else {
                continue;
            };
            let names = names.iter().map(|name| self.text(name)).collect();
            match self.speller.text(&name) {
                FRAME_FORMAT => self.bus.frame_format.names = names,
                TRANSPORT_TYPE => self.bus.transport.names = names,
                _ => {}
            }
        }
    }

    fn add_attribute_default(&mut self, parsed: Dbc) {
        for default in parsed.attribute_defaults {
            match self.speller.text(&default.name) {
                FRAME_FORMAT => self.bus.frame_format.default = self.enum_value(&default.value),
                TRANSPORT_TYPE => self.bus.transport.default = self.enum_value(&default.value),
                GM_PARAMETER_IDS => self.bus.default_gm_parameter_ids = Some(self.is_on(&default.value)),
                PROTOCOL_TYPE => self.bus.default_protocol = self.string(&default.value),
                _ => {}
            }
        }
    }

    fn add_attribute_value(&mut self, parsed: Dbc) {
        for attribute in parsed.attribute_values_database {
            match self.speller.text(&attribute.name) {
                PROTOCOL_TYPE => self.bus.protocol = self.string(&attribute.value),
                GM_PARAMETER_IDS => self.bus.gm_parameter_ids = Some(self.is_on(&attribute.value)),
                _ => {}
            }
        }
        for attribute in parsed.attribute_values_message {
            let id = attribute.message_id;
            match self.speller.text(&attribute.name) {
                FRAME_FORMAT => self.message(id).frame_format = self.enum_value(&attribute.value),
                TRANSPORT_TYPE => self.message(id).transport = self.enum_value(&attribute.value),
                LONG_MESSAGE_NAME => self.message(id).long_name = self.string(&attribute.value),
                _ => {}
            }
        }
        for attribute in parsed.attribute_values_signal {
            if self.speller.text(&attribute.name) == LONG_SIGNAL_NAME {
                self.signal(attribute.message_id, attribute.signal_name).long_name =
                    self.string(&attribute.value);
            }
        }
    }

    fn message(&mut self, id: MessageId) -> &mut MessageDetails {
        self.message_details.entry(id.raw()).or_default()
    }

    fn signal(&mut self, id: MessageId, name: String) -> &mut SignalDetails {
        self.signal_details.entry((id.raw(), name)).or_default()
    }

    /// The string that can-dbc returned this stand-in for.
    fn text(&self, stand_in: &str) -> String {
        self.speller.text(stand_in).to_owned()
    }

    /// An attribute's value, if it is a string.
    fn string(&self, value: &AttributeValue) -> Option<String> {
        match value {
            AttributeValue::String(stand_in) => Some(self.text(stand_in)),
            _ => None,
        }
    }

    fn enum_value(&self, value: &AttributeValue) -> Option<EnumValue> {
        match value {
            AttributeValue::Uint(index) => Some(EnumValue::Index(*index)),
            other => self.string(other).map(EnumValue::Name),
        }
    }

    /// Whether a switch is on, be it a number or a word.
    fn is_on(&self, value: &AttributeValue) -> bool {
        match self.enum_value(value) {
            Some(EnumValue::Index(number)) => number != 0,
            Some(EnumValue::Name(word)) => ["1", "yes", "true"].contains(&word.to_lowercase().as_str()),
            None => false,
        }
    }
}
