//! Gathers what the statements of a DBC file say of each object, in whatever order they come.

use std::collections::HashMap;

use super::attributes::{self, AttributeDefinitions};
use super::definitions::{self, ExtendedSelection, MessageHead, SignalLine};
use super::details::{Details, Doubts, NamedGroup, Object};
use super::fields::{self, Fields};
use super::keywords::{is_keyword, usual_form};
use super::names::INDEPENDENT_SIGNALS;
use super::statements::Statement;
use super::tokens::DbcToken::{Mark, Text, Word};
use crate::FileError;
use crate::database::model::{ValueTable, VariableDef};
use crate::database::warnings::FileWarnings;

/// What is said of a statement that is in order, and that the model has no place for.
pub const NOT_KEPT: &str = "statements of this rare kind are left out";

/// A `BO_` and the `SG_` statements below it.
pub struct MessageBlock {
    pub line: usize,
    pub head: MessageHead,
    pub signals: Vec<SignalLine>,
}

impl MessageBlock {
    pub fn holds_independent_signals(&self) -> bool {
        self.head.name == INDEPENDENT_SIGNALS
    }
}

/// What a DBC file says.
#[derive(Default)]
pub struct DbcContents {
    pub version: String,
    pub nodes: Vec<String>,
    pub value_tables: Vec<ValueTable>,
    pub messages: Vec<MessageBlock>,
    pub variables: Vec<VariableDef>,
    pub attributes: AttributeDefinitions,
    /// The definitions take theirs out, so those that are left speak of nothing.
    pub details: HashMap<Object, Details>,
    pub unreadable_value_types: Doubts,
    pub unreadable_selections: Doubts,
    pub warnings: FileWarnings,
    pub left_out: FileWarnings,
    /// What cost the first message that cannot be read.
    pub first_lost_message: Option<FileError>,
    /// The last message is not among `messages`, so the signals below it are passed over with it.
    in_skipped_message: bool,
}

impl DbcContents {
    pub fn warn(&mut self, line: usize, cause: impl Into<String>) {
        self.warnings.add(FileError::on(line, cause));
    }

    pub fn leave_out(&mut self, line: usize, cause: impl Into<String>) {
        self.left_out.add(FileError::on(line, cause));
    }

    /// Takes in the next statement of the file.
    pub fn add(&mut self, statement: &Statement) {
        let Statement { line, keyword, .. } = *statement;
        let fields = Fields(&statement.tokens);
        let read = match keyword {
            "BO_" => self.add_message(line, fields),
            // A bare keyword is from the list of symbols at the top of a file.
            _ if statement.tokens.is_empty() && is_keyword(keyword) => Some(()),
            "SG_" => self.add_signal(line, fields),
            "CM_" => self.add_comment(line, fields),
            "VAL_" => self.add_values(line, fields),
            "SIG_VALTYPE_" => self.add_value_type(line, fields),
            "SG_MUL_VAL_" => self.add_selection(line, fields),
            "BA_DEF_REL_" | "BA_REL_" if statement.tokens.contains(&Word("BU_EV_REL_")) => {
                self.leave_out(line, NOT_KEPT);
                Some(())
            }
            "BA_DEF_" | "BA_DEF_REL_" => self.attributes.add_definition(fields),
            "BA_DEF_DEF_" | "BA_DEF_DEF_REL_" => self.attributes.add_default(line, fields),
            "BA_" => self.add_attribute(line, fields),
            "BA_REL_" => self.add_node_attribute(line, fields),
            "NS_" | "BS_" => Some(()),
            _ => self.add_other(line, keyword, fields),
        };
        if read.is_none() {
            self.pass_over(statement);
        }
    }

    /// The details of an object that the statement on this line speaks of.
    fn details_of(&mut self, object: Object, line: usize) -> &mut Details {
        self.details.entry(object).or_insert_with(|| Details { line, ..Details::default() })
    }

    /// Tells of a statement that cannot be read, and sees to it that no wrong value follows from its loss.
    fn pass_over(&mut self, statement: &Statement) {
        let Statement { line, last_line, keyword, .. } = *statement;
        let hides_a_message = keyword == "BO_" || holds_a_message_head(statement);
        let what = if is_keyword(keyword) { keyword } else { "text" };
        let mut cause = format!("this {what} cannot be read, and is passed over");
        if hides_a_message {
            cause += " with the signals below it";
        }
        if let Some(form) = usual_form(keyword) {
            cause += &format!("; it should look like `{form}`");
            // The fault is then often a later line whose keyword is mistyped.
            if last_line > line {
                cause += &format!(
                    ", and it runs on to line {last_line}, since no keyword starts the lines below it"
                );
            }
        }
        match keyword {
            "SIG_VALTYPE_" => self.unreadable_value_types.add(line, Fields(&statement.tokens)),
            "SG_MUL_VAL_" => self.unreadable_selections.add(line, Fields(&statement.tokens)),
            "SG_" | "BO_" => {}
            // It may be a signal, and so the multiplexer.
            _ if statement.tokens.contains(&Mark('@')) => {
                self.push_signal(SignalLine { line, ..Default::default() })
            }
            _ => {}
        }
        if hides_a_message {
            self.skip_message(FileError::on(line, cause));
        } else if bears_on_decoding(statement) {
            self.warn(line, cause);
        } else {
            self.leave_out(line, cause);
        }
    }

    fn skip_message(&mut self, why: FileError) {
        self.in_skipped_message = true;
        self.first_lost_message.get_or_insert_with(|| why.clone());
        self.warnings.add(why);
    }

    fn add_message(&mut self, line: usize, fields: Fields) -> Option<()> {
        let block = MessageBlock { line, head: MessageHead::read(fields)?, signals: Vec::new() };
        self.in_skipped_message = false;
        self.messages.push(block);
        Some(())
    }

    fn add_signal(&mut self, line: usize, fields: Fields) -> Option<()> {
        if self.messages.is_empty() && !self.in_skipped_message {
            self.skip_message(FileError::on(line, "this SG_ has no BO_ above it, and is passed over"));
        }
        let signal = SignalLine::read(line, fields);
        let is_needed = !self.in_skipped_message;
        let is_fault = signal.body.is_none() && is_needed;
        self.push_signal(signal);
        (!is_fault).then_some(())
    }

    fn push_signal(&mut self, signal: SignalLine) {
        if let Some(message) = self.messages.last_mut().filter(|_| !self.in_skipped_message) {
            message.signals.push(signal);
        }
    }

    fn add_comment(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        // Some writers leave out the `BO_`.
        let object = fields.message_key().map(Object::Message).or_else(|| Object::read(&mut fields))?;
        let text = fields.last_text()?;
        let is_one_of_many = object == Object::Bus;
        let comment = &mut self.details_of(object, line).comment;
        *comment = if is_one_of_many && !comment.is_empty() { format!("{comment}\n{text}") } else { text };
        Some(())
    }

    fn add_values(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let object = match fields.message_key() {
            Some(key) => Object::Signal(key, fields.word()?.to_owned()),
            None => Object::Variable(fields.word()?.to_owned()),
        };
        let (values, table) = match fields.0 {
            [Word(name)] => (Default::default(), Some((line, (*name).to_owned()))),
            _ => (fields.values()?, None),
        };
        let says_something = table.is_some() || !values.is_empty();
        if says_something {
            let details = self.details_of(object, line);
            details.values = values;
            details.table = table;
            details.changed_by = Some((line, "VAL_"));
        }
        Some(())
    }

    fn add_value_type(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let signal = Object::signal(&mut fields)?;
        fields.skip(':');
        let float_bits = match fields.word()? {
            "0" => None,
            "1" => Some(32),
            "2" => Some(64),
            _ => return None,
        };
        fields.end()?;
        let details = self.details_of(signal, line);
        details.float_bits = float_bits;
        details.changed_by = Some((line, "SIG_VALTYPE_"));
        Some(())
    }

    fn add_selection(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let signal = Object::signal(&mut fields)?;
        let selection = ExtendedSelection::read(fields)?;
        let details = self.details_of(signal, line);
        details.selections.push(selection);
        details.changed_by = Some((line, "SG_MUL_VAL_"));
        Some(())
    }

    /// `"Name" BO_ 256 10`
    fn add_attribute(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let name = fields.text()?.to_owned();
        let object = Object::read(&mut fields)?;
        let value = attributes::last_value(fields)?;
        self.details_of(object, line).attributes.insert(name, value);
        Some(())
    }

    /// `"Name" BU_SG_REL_ Node SG_ 256 Signal 10`, or `"Name" BU_BO_REL_ Node 256 10`
    fn add_node_attribute(&mut self, line: usize, mut fields: Fields) -> Option<()> {
        let name = fields.text()?.to_owned();
        fields.parse(|word| matches!(word, "BU_SG_REL_" | "BU_BO_REL_").then_some(()))?;
        let node = fields.word()?.to_owned();
        let object = fields.message_key().map(Object::Message).or_else(|| Object::read(&mut fields))?;
        let value = attributes::last_value(fields)?;
        self.details_of(object, line).node_attributes.entry(node).or_default().insert(name, value);
        Some(())
    }

    /// The statements that decoding has no use for, and stray text.
    fn add_other(&mut self, line: usize, keyword: &str, mut fields: Fields) -> Option<()> {
        match keyword {
            "VERSION" => self.version = fields.last_text()?,
            "BU_" => {
                fields.skip(':');
                self.nodes.extend(fields.names()?);
            }
            "VAL_TABLE_" => {
                let name = fields.word()?.to_owned();
                self.value_tables.push(ValueTable { name, values: fields.values()? });
            }
            "BO_TX_BU_" => {
                let message = Object::Message(fields.message_key()?);
                fields.skip(':');
                let senders = fields.names()?;
                self.details_of(message, line).senders.extend(senders);
            }
            "SIG_GROUP_" => {
                let message = Object::Message(fields.message_key()?);
                let name = fields.word()?.to_owned();
                let repetitions = fields.integer()?;
                fields.skip(':');
                let group = NamedGroup { line, name, repetitions, signals: fields.names()? };
                self.details_of(message, line).groups.push(group);
            }
            "EV_" => self.variables.push(definitions::variable(fields)?),
            "ENVVAR_DATA_" => {
                let variable = Object::Variable(fields.word()?.to_owned());
                fields.skip(':');
                self.details_of(variable, line).data_bytes = Some(fields.integer()?);
            }
            _ if is_keyword(keyword) => self.leave_out(line, NOT_KEPT),
            _ => return None,
        }
        Some(())
    }
}

/// Whether something like `256 Name: 8` is in a statement, other than as its own start.
fn holds_a_message_head(statement: &Statement) -> bool {
    let own_start = usize::from(is_keyword(statement.keyword));
    let is_number = |word: &str| fields::number(word).is_some();
    statement.tokens.windows(4).skip(own_start).any(|tokens| match tokens {
        [Word(id), Word(_), Mark(':'), Word(length)] => is_number(id) && is_number(length),
        [Word(id), Word(_), Word(length), Word(_)] => own_start == 0 && is_number(id) && is_number(length),
        _ => false,
    })
}

/// Whether the tables, their names or their metadata may be the poorer without this statement.
fn bears_on_decoding(statement: &Statement) -> bool {
    match (statement.keyword, statement.tokens.as_slice()) {
        ("CM_", [Word("BU_" | "EV_") | Text(_), ..]) => false,
        ("VAL_", [Word(first), ..]) => first.starts_with(|c: char| c.is_ascii_digit()),
        ("BA_", [Text(name), ..]) => attributes::bears_on_decoding(name),
        ("SG_" | "CM_" | "VAL_" | "SIG_VALTYPE_" | "SG_MUL_VAL_" | "BA_" | "BA_DEF_" | "BA_DEF_DEF_", _) => {
            true
        }
        (keyword, _) => !is_keyword(keyword),
    }
}
