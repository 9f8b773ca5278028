//! The rules of form that Vector's tools hold a DBC file to, and that reading it does not need.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use canmill_frame::{EXTENDED_FLAG, MAX_STANDARD_ID};
use encoding_rs::Encoding;

use super::agreement::Agreement;
use super::definitions::{MessageHead, SignalLine};
use super::fields::Fields;
use super::names::{INDEPENDENT_SIGNALS, MAX_NAME_LENGTH, is_identifier};
use super::statements::{Statement, statements};
use super::tokens::DbcToken::{Mark, Text, Word};
use crate::{FileError, Finding};

/// The sections in the order of Vector's grammar. The statements of one section may be mixed.
const SECTIONS: [&[&str]; 17] = [
    &["VERSION"],
    &["NS_"],
    &["BS_"],
    &["BU_"],
    &["VAL_TABLE_"],
    &["BO_", "SG_"],
    &["BO_TX_BU_"],
    &["EV_"],
    &["ENVVAR_DATA_"],
    &["CM_"],
    &["BA_DEF_", "BA_DEF_REL_"],
    &["BA_DEF_DEF_", "BA_DEF_DEF_REL_"],
    &["BA_", "BA_REL_"],
    &["VAL_"],
    &["SIG_GROUP_"],
    &["SIG_VALTYPE_"],
    &["SG_MUL_VAL_"],
];
const REQUIRED_SECTIONS: [&str; 2] = ["BS_", "BU_"];
const WITHOUT_SEMICOLON: [&str; 6] = ["VERSION", "NS_", "BS_", "BU_", "BO_", "SG_"];
const CONVERT: &str = "`canmill dbc convert` repairs this";

/// The breaches of those rules in a file's `bytes`, whose `text` this is.
pub fn check(bytes: &[u8], text: &str) -> Vec<Finding> {
    let mut form = Form::default();
    let mut agreement = Agreement::default();
    form.found.extend(encoding(bytes));
    for statement in statements(text).filter(|statement| !statement.tokens.is_empty()) {
        form.place(&statement);
        form.content(&statement);
        agreement.add(&statement);
    }
    form.found.extend(agreement.finish());
    form.finish()
}

fn encoding(bytes: &[u8]) -> Vec<Finding> {
    let mut found = Vec::new();
    if Encoding::for_bom(bytes).is_some() || bytes.iter().take(2).any(|&byte| byte == 0) {
        let what = FileError::on(1, "the file is in UTF-16, or starts with a byte-order mark");
        return vec![Finding::fault("encoding", what, CONVERT)];
    }
    let lines = || bytes.split_inclusive(|&byte| byte == b'\n');
    if let Some(index) = lines().position(|line| !line.is_ascii()).filter(|_| str::from_utf8(bytes).is_ok()) {
        let what = FileError::on(index + 1, "the text is in UTF-8, which Vector's tools show wrongly");
        let remedy = "`canmill dbc convert` writes Windows-1252, or the code page of --output-encoding";
        found.push(Finding::warning("encoding", what, remedy));
    }
    if let Some(index) = lines().position(|line| line.ends_with(b"\n") && !line.ends_with(b"\r\n")) {
        found.push(Finding::warning(
            "line-ends",
            FileError::on(index + 1, "lines end in LF, not CRLF"),
            CONVERT,
        ));
    }
    found
}

/// The names of one kind so far, by their lower case.
type Scope = HashMap<String, String>;

#[derive(Default)]
struct Form<'a> {
    found: Vec<Finding>,
    /// The index into `SECTIONS` of the last statement that has one, and its keyword.
    last_section: (usize, &'a str),
    keywords: HashSet<&'a str>,
    nodes: Scope,
    messages: Scope,
    /// Those of the last message.
    signals: Scope,
    declared_nodes: HashSet<String>,
    defined_attributes: HashSet<String>,
    /// The first line on which each is used.
    used_nodes: HashMap<String, usize>,
    used_attributes: HashMap<String, usize>,
}

impl<'a> Form<'a> {
    fn fault(&mut self, rule: &'static str, line: usize, cause: impl Into<String>) {
        self.found.push(Finding::fault(rule, FileError::on(line, cause), CONVERT));
    }

    /// Where a statement stands, and how it ends.
    fn place(&mut self, statement: &Statement<'a>) {
        let Statement { line, keyword, .. } = *statement;
        let Some(section) = SECTIONS.iter().position(|keywords| keywords.contains(&keyword)) else { return };
        self.keywords.insert(keyword);
        let (last_section, last_keyword) = std::mem::replace(&mut self.last_section, (section, keyword));
        if section < last_section {
            self.fault(
                "order",
                line,
                format!("this {keyword} is out of order: it must come before any {last_keyword}"),
            );
        }
        if !statement.has_semicolon && !WITHOUT_SEMICOLON.contains(&keyword) {
            self.fault("syntax", statement.last_line, format!("this {keyword} does not end in a semicolon"));
        }
    }

    fn content(&mut self, statement: &Statement) {
        let line = statement.line;
        let mut fields = Fields(&statement.tokens);
        match (statement.keyword, statement.tokens.as_slice()) {
            ("BU_", _) => {
                fields.skip(':');
                for node in fields.names().unwrap_or_default() {
                    self.found.extend(name_faults("node", &node, line, &mut self.nodes));
                    self.declared_nodes.insert(node);
                }
            }
            ("BO_", _) => self.message(statement),
            ("SG_", _) => self.signal(statement),
            ("BO_TX_BU_", [_, Mark(':'), nodes @ ..]) => {
                self.use_nodes(line, Fields(nodes).names().unwrap_or_default())
            }
            ("CM_", [about @ .., Text(text)]) => {
                // A string is copied only to take its escapes out.
                if matches!(text, Cow::Borrowed(text) if text.contains('"')) {
                    self.fault("quote", line, "this comment holds a bare quote");
                }
                if let [Word("BU_"), Word(node)] = about {
                    self.use_nodes(line, vec![(*node).to_owned()]);
                }
            }
            ("BA_DEF_" | "BA_DEF_REL_", [Text(name), ..] | [_, Text(name), ..]) => {
                self.defined_attributes.insert(name.to_string());
            }
            ("BA_" | "BA_REL_", [Text(name), ..]) => {
                self.used_attributes.entry(name.to_string()).or_insert(line);
            }
            _ => {}
        }
    }

    fn use_nodes(&mut self, line: usize, nodes: Vec<String>) {
        for node in nodes {
            self.used_nodes.entry(node).or_insert(line);
        }
    }

    fn message(&mut self, statement: &Statement) {
        let line = statement.line;
        self.signals.clear();
        let Some(MessageHead { name, senders, .. }) = MessageHead::read(Fields(&statement.tokens)) else {
            return;
        };
        if name == INDEPENDENT_SIGNALS {
            return;
        }
        self.found.extend(name_faults("message", &name, line, &mut self.messages));
        match Fields(&statement.tokens).parse(|id| id.parse::<u32>().ok()) {
            Some(id) if id > MAX_STANDARD_ID && id & EXTENDED_FLAG == 0 => {
                self.fault("id", line, format!("the ID of `{name}` is extended, and lacks bit 31"));
            }
            Some(_) => {}
            None => self.fault("id", line, format!("the ID of `{name}` is not in decimal")),
        }
        if !matches!(statement.tokens[..], [_, _, _, _, _]) {
            self.fault("syntax", line, format!("`{name}` must end in one sender, or in Vector__XXX"));
        }
        self.use_nodes(line, senders);
    }

    fn signal(&mut self, statement: &Statement) {
        let line = statement.line;
        let SignalLine { name, body: Some(body), .. } = SignalLine::read(line, Fields(&statement.tokens))
        else {
            return;
        };
        self.found.extend(name_faults("signal", &name, line, &mut self.signals));
        if body.is_float {
            self.fault("syntax", line, format!("`{name}` has SavvyCAN's code for a float after its @"));
        }
        if matches!(statement.tokens.last(), Some(Text(_))) {
            self.fault("syntax", line, format!("`{name}` must end in its receivers, or in Vector__XXX"));
        }
        self.use_nodes(line, body.receivers);
    }

    fn finish(mut self) -> Vec<Finding> {
        for keyword in REQUIRED_SECTIONS {
            if !self.keywords.contains(keyword) {
                self.fault("order", 1, format!("the section `{keyword}:` is missing"));
            }
        }
        for (line, node) in undefined(&self.used_nodes, &self.declared_nodes) {
            self.fault("node", line, format!("the node `{node}` is not declared in BU_"));
        }
        for (line, name) in undefined(&self.used_attributes, &self.defined_attributes) {
            self.fault("attribute", line, format!("the attribute `{name}` has no BA_DEF_"));
        }
        self.found
    }
}

/// The names that are used and not defined, with their first lines and in the order of those.
fn undefined(used: &HashMap<String, usize>, defined: &HashSet<String>) -> Vec<(usize, String)> {
    let missing = used.iter().filter(|(name, _)| !defined.contains(*name));
    let mut missing: Vec<_> = missing.map(|(name, line)| (*line, name.clone())).collect();
    missing.sort();
    missing
}

fn name_faults(kind: &str, name: &str, line: usize, scope: &mut Scope) -> Vec<Finding> {
    let about = |what: &str| FileError::on(line, format!("the {kind} name `{name}` {what}"));
    let mut found = Vec::new();
    if !is_identifier(name) {
        found.push(Finding::fault("name", about("is no C identifier"), CONVERT));
    } else if name.len() > MAX_NAME_LENGTH {
        found.push(Finding::fault(
            "name",
            about(&format!("has more than {MAX_NAME_LENGTH} characters")),
            CONVERT,
        ));
    }
    match scope.insert(name.to_lowercase(), name.to_owned()) {
        Some(earlier) if earlier == name => {
            found.push(Finding::fault("duplicate", about("is used twice"), CONVERT))
        }
        Some(earlier) => {
            let what = about(&format!("differs from `{earlier}` only in letter case"));
            found.push(Finding::warning("duplicate", what, CONVERT));
        }
        None => {}
    }
    found
}
