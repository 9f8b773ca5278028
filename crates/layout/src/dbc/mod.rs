//! DBC files to layouts, through can-dbc.
//!
//! can-dbc refuses a whole file for one odd statement, so it is given one statement at a time. One that
//! decides what the bits mean must be readable. Any other costs a warning.

mod import;
mod respell;
mod tokens;

use can_dbc::{
    AttributeDefinition, AttributeValue, AttributeValueType, Comment, Dbc, MessageId, ValueDescription,
};
use std::collections::HashMap;

use crate::{FileError, Layout};
use respell::{Speller, Spelling};

const MAX_WARNINGS: usize = 20;

/// What the file says of a message or, with a name, of one of its signals.
type Subject = (u32, Option<String>);

#[derive(Default)]
struct Remarks {
    comment: String,
    long_name: Option<String>,
    frame_format: Option<AttributeValue>,
    values: Vec<(i64, String)>,
    float_bits: Option<u32>,
    multiplexing: Vec<(usize, can_dbc::ExtendedMultiplex)>,
    /// The line and keyword of the last statement that changes a signal's column.
    shaped_by: Option<(usize, &'static str)>,
}

struct Message {
    line: usize,
    head: can_dbc::Message,
    signals: Vec<(usize, can_dbc::Signal)>,
}

/// The statements of a file, in whatever order they came.
#[derive(Default)]
struct Database {
    speller: Speller,
    messages: Vec<Message>,
    remarks: HashMap<Subject, Remarks>,
    frame_formats: Vec<String>,
    default_frame_format: Option<AttributeValue>,
    /// `ProtocolType` as set, and its default.
    protocol: [Option<String>; 2],
    /// The first warnings by line, and the number of the others.
    warnings: Vec<FileError>,
    more_warnings: usize,
}

impl Layout {
    /// Reads a DBC file: one table per message. Also returns a warning for each thing passed over.
    pub fn from_dbc(text: &str) -> Result<(Self, Vec<String>), FileError> {
        let mut database = Database::default();
        let (mut in_no_message, mut recognised) = (false, false);
        for statement in tokens::statements(text) {
            let (line, keyword) = (statement.line, statement.keyword);
            recognised |= tokens::is_keyword(keyword);
            let spelling = database.speller.spell(&statement);
            if keyword == "BO_" {
                in_no_message = matches!(spelling, Spelling::NoMessage | Spelling::ImpossibleId);
                if matches!(spelling, Spelling::ImpossibleId) {
                    database.warn(line, "this message is passed over: its ID has more than 29 bits".into());
                }
            }
            let readable = match spelling {
                _ if keyword == "SG_" && in_no_message => true,
                Spelling::Parse(text) => match Dbc::try_from(text.as_str()) {
                    Ok(parsed) => database.add(line, keyword, parsed).map(|()| true)?,
                    Err(_) => false,
                },
                Spelling::Skip | Spelling::NoMessage | Spelling::ImpossibleId => tokens::is_keyword(keyword),
            };
            match (readable, expected_form(keyword)) {
                (true, _) => {}
                (false, Some(form)) => {
                    return Err(FileError::on(
                        line,
                        format!("this {keyword} cannot be read; it should look like `{form}`"),
                    ));
                }
                (false, None) => {
                    let what = if tokens::is_keyword(keyword) { keyword } else { "text" };
                    database.warn(line, format!("this {what} cannot be read, and is passed over"));
                }
            }
        }
        if !recognised {
            return Err(FileError::whole("not a DBC file: it holds no DBC statement"));
        }
        let layout = import::layout(&mut database)?;
        let mut warnings: Vec<_> = database.warnings.iter().map(ToString::to_string).collect();
        if database.more_warnings > 0 {
            warnings.push(format!("{} more warnings", database.more_warnings));
        }
        Ok((layout, warnings))
    }
}

/// The form of each statement that bears on decoding.
fn expected_form(keyword: &str) -> Option<&'static str> {
    match keyword {
        "BO_" => Some("BO_ 256 Name: 8 Sender"),
        "SG_" => Some("SG_ Name : 0|16@1+ (0.1,0) [0|100] \"unit\" Receiver"),
        "SIG_VALTYPE_" => Some("SIG_VALTYPE_ 256 Name : 1;"),
        "SG_MUL_VAL_" => Some("SG_MUL_VAL_ 256 Name Multiplexer 1-3;"),
        _ => None,
    }
}

impl Database {
    fn warn(&mut self, line: usize, cause: String) {
        let at = self.warnings.partition_point(|earlier| earlier.line <= Some(line));
        self.warnings.insert(at, FileError::on(line, cause));
        self.more_warnings += self.warnings.drain(self.warnings.len().min(MAX_WARNINGS)..).count();
    }

    /// The remarks on a signal, for a statement that changes its column.
    fn shape(&mut self, id: MessageId, signal: String, by: (usize, &'static str)) -> &mut Remarks {
        let remarks = self.about(id, Some(signal));
        remarks.shaped_by = Some(by);
        remarks
    }

    fn about(&mut self, id: MessageId, signal: Option<String>) -> &mut Remarks {
        self.remarks.entry((id.raw(), signal)).or_default()
    }

    fn string(&self, value: &AttributeValue) -> Option<String> {
        match value {
            AttributeValue::String(text) => Some(self.speller.text(text).to_owned()),
            _ => None,
        }
    }

    /// Takes in what can-dbc made of one statement.
    fn add(&mut self, line: usize, keyword: &str, mut parsed: Dbc) -> Result<(), FileError> {
        for mut head in std::mem::take(&mut parsed.messages) {
            match (keyword, self.messages.last_mut()) {
                ("BO_", _) => self.messages.push(Message { line, head, signals: Vec::new() }),
                (_, Some(message)) => message.signals.extend(head.signals.pop().map(|signal| (line, signal))),
                (_, None) => return Err(FileError::on(line, "this SG_ has no BO_ above it")),
            }
        }
        self.add_attributes(&mut parsed);
        for comment in parsed.comments {
            let (id, signal, text) = match comment {
                Comment::Message { id, comment } => (id, None, comment),
                Comment::Signal { message_id, name, comment } => (message_id, Some(name), comment),
                _ => continue,
            };
            self.about(id, signal).comment = self.speller.text(&text).to_owned();
        }
        for table in parsed.value_descriptions {
            if let ValueDescription::Signal { message_id, name, value_descriptions } = table {
                let values =
                    value_descriptions.iter().map(|v| (v.id, self.speller.text(&v.description).to_owned()));
                self.shape(message_id, name, (line, "VAL_")).values = values.collect();
            }
        }
        for kind in parsed.signal_extended_value_type_list {
            self.shape(kind.message_id, kind.signal_name, (line, "SIG_VALTYPE_")).float_bits =
                match kind.signal_extended_value_type {
                    can_dbc::SignalExtendedValueType::SignedOrUnsignedInteger => None,
                    can_dbc::SignalExtendedValueType::IEEEfloat32Bit => Some(32),
                    can_dbc::SignalExtendedValueType::IEEEdouble64bit => Some(64),
                };
        }
        for entry in parsed.extended_multiplex {
            if entry.mappings.iter().any(|range| range.min_value > range.max_value) {
                return Err(FileError::on(line, "a range of this SG_MUL_VAL_ runs backwards"));
            }
            let remarks = self.shape(entry.message_id, entry.signal_name.clone(), (line, "SG_MUL_VAL_"));
            remarks.multiplexing.push((line, entry));
        }
        Ok(())
    }

    fn add_attributes(&mut self, parsed: &mut Dbc) {
        for definition in &parsed.attribute_definitions {
            if let AttributeDefinition::Message(name, AttributeValueType::Enum(names)) = definition
                && self.speller.text(name) == "VFrameFormat"
            {
                self.frame_formats = names.iter().map(|name| self.speller.text(name).to_owned()).collect();
            }
        }
        for default in parsed.attribute_defaults.drain(..) {
            match self.speller.text(&default.name) {
                "VFrameFormat" => self.default_frame_format = Some(default.value),
                "ProtocolType" => self.protocol[1] = self.string(&default.value),
                _ => {}
            }
        }
        for attribute in &parsed.attribute_values_database {
            if self.speller.text(&attribute.name) == "ProtocolType" {
                self.protocol[0] = self.string(&attribute.value);
            }
        }
        for attribute in parsed.attribute_values_message.drain(..) {
            match self.speller.text(&attribute.name) {
                "VFrameFormat" => self.about(attribute.message_id, None).frame_format = Some(attribute.value),
                "SystemMessageLongSymbol" => {
                    self.about(attribute.message_id, None).long_name = self.string(&attribute.value);
                }
                _ => {}
            }
        }
        for attribute in parsed.attribute_values_signal.drain(..) {
            if self.speller.text(&attribute.name) == "SystemSignalLongSymbol" {
                self.about(attribute.message_id, Some(attribute.signal_name)).long_name =
                    self.string(&attribute.value);
            }
        }
    }
}
