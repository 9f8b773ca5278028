//! What the sections of a SYM file hold.

use std::collections::{BTreeMap, HashMap};

use canmill_layout::{FileError, ValueTable};

use super::words::{self, find_unquoted, unquoted};
use crate::gather::{Gathering, signals};

/// A line `Key=value // comment`.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub key: &'a str,
    pub value: &'a str,
    pub comment: &'a str,
    pub line: usize,
}

impl Statement<'_> {
    pub fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    pub fn fault(&self, cause: impl Into<String>) -> FileError {
        FileError::on(self.line, cause)
    }

    /// The name that its value starts with.
    pub fn name(&self) -> String {
        unquoted(words::words(self.value).next().unwrap_or_default())
    }
}

/// A `[Name]` and the lines after it: a message, or the part of one for a value of its multiplexer.
pub struct Block<'a> {
    pub name: String,
    pub line: usize,
    pub statements: Vec<Statement<'a>>,
}

impl<'a> Block<'a> {
    pub fn get(&self, key: &str) -> Option<&Statement<'a>> {
        self.statements.iter().find(|statement| statement.is(key))
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Section {
    #[default]
    Header,
    Enums,
    Signals,
    Messages,
    Other,
}

#[derive(Default)]
pub struct Contents<'a> {
    pub is_version_5: bool,
    pub enums: HashMap<String, BTreeMap<i128, String>>,
    /// The definitions in `{SIGNALS}`, by name.
    pub shared_signals: HashMap<String, Statement<'a>>,
    pub blocks: Vec<Block<'a>>,
}

impl<'a> Contents<'a> {
    pub fn read(text: &'a str, gathering: &mut Gathering) -> Result<Self, FileError> {
        let mut contents = Self::default();
        let mut section = Section::Header;
        let numbered = (1..).zip(text.lines().map(words::split_comment));
        let mut lines = numbered.filter(|(_, (code, _))| !code.is_empty());
        while let Some((line, (code, comment))) = lines.next() {
            if code.starts_with('{') {
                section = section_of(code);
                if section == Section::Other {
                    gathering.warn(FileError::on(line, format!("the section {code} is passed over")))?;
                }
            } else if section == Section::Other {
            } else if let Some(rest) = code.strip_prefix('[') {
                let name = rest.strip_suffix(']').ok_or_else(|| FileError::on(line, "a `]` is missing"))?;
                contents.blocks.push(Block { name: unquoted(name.trim()), line, statements: Vec::new() });
                section = Section::Messages;
            } else if section == Section::Enums {
                let definition = whole_enum(code, lines.by_ref().map(|(_, (code, _))| code));
                contents.add_enum(
                    &definition.map_err(|cause| FileError::on(line, cause))?,
                    line,
                    gathering,
                )?;
            } else {
                let (key, value) = code
                    .split_once('=')
                    .ok_or_else(|| FileError::on(line, "this line is neither `Key=value` nor `[Name]`"))?;
                let statement = Statement { key: key.trim(), value: value.trim(), comment, line };
                contents.add(statement, section, gathering)?;
            }
        }
        Ok(contents)
    }

    fn add(
        &mut self,
        statement: Statement<'a>,
        section: Section,
        gathering: &mut Gathering,
    ) -> Result<(), FileError> {
        match (section, self.blocks.last_mut()) {
            (Section::Header, _) if statement.is("FormatVersion") => {
                match statement.value.split('.').next() {
                    Some(major @ ("5" | "6")) => self.is_version_5 = major == "5",
                    _ => {
                        return Err(
                            statement.fault(format!("SYM {} is not read, only 5 and 6", statement.value))
                        );
                    }
                }
            }
            (Section::Header, _) if statement.is("Title") => {
                gathering.database.name = unquoted(statement.value)
            }
            // The others are settings of the editor.
            (Section::Header, _) => {}
            (Section::Signals, _) if statement.is("Sig") => {
                if let Some(earlier) = self.shared_signals.insert(statement.name(), statement)
                    && earlier.value != statement.value
                {
                    let cause = format!("line {} defines `{}` in another way", earlier.line, earlier.name());
                    return Err(statement.fault(cause));
                }
            }
            (Section::Messages, Some(block)) if statement.is("ID") && block.get("ID").is_some() => {
                return Err(statement.fault(format!("`{}` has an ID already", block.name)));
            }
            (Section::Messages, Some(block)) => block.statements.push(statement),
            _ => return Err(statement.fault(format!("`{}=` stands outside a `[Name]`", statement.key))),
        }
        Ok(())
    }

    /// Adds `Name(0="Off", 1="On"`.
    fn add_enum(
        &mut self,
        definition: &str,
        line: usize,
        gathering: &mut Gathering,
    ) -> Result<(), FileError> {
        let opening = find_unquoted(definition, |rest| rest.starts_with('('));
        let opening = opening.ok_or_else(|| FileError::on(line, "the enumeration has no `(`"))?;
        let mut values = BTreeMap::new();
        for entry in words::split(&definition[opening + 1..], |character| character == ',') {
            add_entry(entry, &mut values).or_else(|cause| gathering.leave_out(FileError::on(line, cause)))?;
        }
        gathering.count_values(&values)?;
        let name = unquoted(definition[..opening].trim());
        if self.enums.insert(name.clone(), values.clone()).is_some() {
            gathering.warn(FileError::on(line, format!("this `{name}` replaces an earlier enumeration")))
        } else {
            gathering.database.value_tables.push(ValueTable { name, values });
            Ok(())
        }
    }
}

fn section_of(heading: &str) -> Section {
    match heading.to_ascii_uppercase().as_str() {
        "{ENUMS}" => Section::Enums,
        "{SIGNALS}" => Section::Signals,
        "{SEND}" | "{RECEIVE}" | "{SENDRECEIVE}" => Section::Messages,
        _ => Section::Other,
    }
}

/// The text between `enum ` or `Enum=` and the closing bracket, which may be on one of the `later` lines.
fn whole_enum<'a>(first: &'a str, later: impl Iterator<Item = &'a str>) -> Result<String, &'static str> {
    const KEYWORD: &str = "enum";
    let (_, rest) = first
        .split_at_checked(KEYWORD.len())
        .filter(|(keyword, _)| keyword.eq_ignore_ascii_case(KEYWORD))
        .ok_or("this line in {ENUMS} starts no enumeration")?;
    let mut definition = String::new();
    let own = rest.trim_start_matches([' ', '\t', '=']);
    for part in std::iter::once(own).chain(later.take_while(|line| !line.starts_with(['{', '[']))) {
        if let Some(last) = part.strip_suffix(')') {
            return Ok(definition + last);
        }
        definition.push_str(part);
        definition.push(',');
    }
    Err("this enumeration has no closing `)`")
}

/// Adds `1="On"` or `2..5="Fault"`.
fn add_entry(entry: &str, values: &mut BTreeMap<i128, String>) -> Result<(), String> {
    let unreadable = || format!("`{entry}` is left out: it is not like 1=\"On\"");
    let (key, name) = entry.split_once('=').ok_or_else(unreadable)?;
    let (first, last) = key.split_once("..").unwrap_or((key, key));
    let (first, last) = words::integer(first).zip(words::integer(last)).ok_or_else(unreadable)?;
    signals::name_values(values, first..=last, &unquoted(name.trim()))
}
