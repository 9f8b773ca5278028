//! What has changed between two databases, by meaning and not by text.

use std::collections::{BTreeSet, HashMap};
use std::{fmt, slice};

use canmill_layout::{
    AttributeOwner, AttributeValue, Attributes, Database, MessageDef, SignalDef, ValueTable,
};

use super::facts::{self, Facts, on_one_line};
use super::matching::{Key, Pair, pairs};

/// What has become of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Change {
    /// Only the new database has it.
    Added,
    /// Only the old database has it.
    Removed,
    /// One of its properties differs.
    Changed,
}

/// One difference between two databases.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// What has become of the object.
    pub change: Change,
    /// `bus`, `node`, `message`, `signal`, `value table`, `variable` or `attribute`.
    pub object: &'static str,
    /// The object's name, which is the old one if it has two. A signal's is `Message.Signal`.
    pub name: String,
    /// The ID of the message, or of the signal's message, as in `0x1A0`.
    pub id: Option<String>,
    /// The property that has changed, such as `factor`.
    pub property: Option<String>,
    /// Its old value, if it had one.
    pub old: Option<String>,
    /// Its new value, if it has one.
    pub new: Option<String>,
}

/// As in `changed signal Wheel.Speed (0x100): factor: 0.5 -> 0.25`.
impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let change = match self.change {
            Change::Added => "added",
            Change::Removed => "removed",
            Change::Changed => "changed",
        };
        formatter.write_str(format!("{change} {} {}", self.object, self.name).trim_end())?;
        if let Some(id) = &self.id {
            write!(formatter, " ({id})")?;
        }
        let Some(property) = &self.property else { return Ok(()) };
        let [old, new] = [&self.old, &self.new].map(|value| value.as_deref().unwrap_or("(none)"));
        write!(formatter, ": {property}: {old} -> {new}")
    }
}

/// How `new` differs from `old`. Order, spacing and the way in which a file says a thing do not
/// count.
pub fn differences(mut old: Database, mut new: Database) -> Vec<Difference> {
    for database in [&mut old, &mut new] {
        database.make_names_unique();
        database.declare_nodes();
    }
    let mut comparison = Comparison { defaults: [&old, &new].map(defaults), found: Vec::new() };
    comparison.bus(&old, &new);
    comparison.named_objects(&old, &new);
    comparison.messages(&old.messages, &new.messages);
    comparison.signals(None, &old.independent_signals, &new.independent_signals);
    comparison.found
}

/// How two messages with one ID differ.
pub(super) fn of_messages(old: &MessageDef, new: &MessageDef) -> Vec<Difference> {
    let mut comparison = Comparison::default();
    comparison.messages(slice::from_ref(old), slice::from_ref(new));
    comparison.found
}

type Defaults<'a> = HashMap<(AttributeOwner, &'a str), &'a AttributeValue>;

pub(super) fn defaults(database: &Database) -> Defaults<'_> {
    let definitions = database.attribute_definitions.iter();
    definitions.filter_map(|own| Some(((own.owner, own.name.as_str()), own.default.as_ref()?))).collect()
}

/// An object that is compared.
struct Subject<'a> {
    object: &'static str,
    name: &'a str,
    /// Itself, or the one that it is in.
    message: Option<&'a MessageDef>,
}

impl Subject<'_> {
    fn difference(&self, change: Change) -> Difference {
        let name = match self.message {
            Some(message) if self.object == "signal" => format!("{}.{}", message.name, self.name),
            _ => self.name.to_owned(),
        };
        let id = self.message.map(|message| message.id.to_string());
        Difference { change, object: self.object, name, id, property: None, old: None, new: None }
    }
}

#[derive(Default)]
struct Comparison<'a> {
    /// Those of the old database and of the new.
    defaults: [Defaults<'a>; 2],
    found: Vec<Difference>,
}

impl Comparison<'_> {
    /// Notes an object that only one database has. One that both have is returned.
    fn in_both<'t, T>(
        &mut self,
        pair: Pair<'t, T>,
        subject: impl Fn(&'t T) -> Subject<'t>,
    ) -> Option<(Subject<'t>, [&'t T; 2])> {
        match pair {
            Pair::Both(old, new) => return Some((subject(old), [old, new])),
            Pair::OnlyOld(old) => self.found.push(subject(old).difference(Change::Removed)),
            Pair::OnlyNew(new) => self.found.push(subject(new).difference(Change::Added)),
        }
        None
    }

    fn changed(&mut self, subject: &Subject, property: &str, [old, new]: [Option<String>; 2]) {
        if old != new {
            let property = Some(property.to_owned());
            self.found.push(Difference { property, old, new, ..subject.difference(Change::Changed) });
        }
    }

    fn facts(&mut self, subject: &Subject, [Facts(old), Facts(new)]: [Facts; 2]) {
        if old == new {
            return;
        }
        for property in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
            self.changed(subject, property, [old.get(property).cloned(), new.get(property).cloned()]);
        }
    }

    /// A value counts the same whether it is an object's own or the default.
    fn attributes(&mut self, subject: &Subject, owner: AttributeOwner, own: [&Attributes; 2]) {
        for name in own.iter().flat_map(|attributes| attributes.keys()).collect::<BTreeSet<_>>() {
            let values = [0, 1].map(|side| {
                let value =
                    own[side].get(name).or_else(|| self.defaults[side].get(&(owner, name.as_str())).copied());
                in_words(value)
            });
            self.changed(subject, &format!("attribute {name}"), values);
        }
    }

    fn bus(&mut self, old: &Database, new: &Database) {
        let subject = Subject { object: "bus", name: "", message: None };
        self.facts(&subject, [old, new].map(facts::of_bus));
        // A DBC file has to state one, so it may be a placeholder where the other file has none.
        if let (Some(old), Some(new)) = (old.baudrate, new.baudrate) {
            self.changed(&subject, "bit rate", [old, new].map(|rate| Some(rate.to_string())));
        }
        self.attributes(&subject, AttributeOwner::Bus, [&old.attributes, &new.attributes]);

        let keys: BTreeSet<_> = self.defaults.iter().flat_map(HashMap::keys).copied().collect();
        for key in keys {
            let values = self.defaults.each_ref().map(|defaults| in_words(defaults.get(&key).copied()));
            // A DBC file has to state a default too, which is then empty or 0.
            if values.iter().flatten().any(|value| value != "0") {
                self.changed(&Subject { object: "attribute", name: key.1, message: None }, "default", values);
            }
        }
    }

    /// Nodes, value tables and environment variables, which are known by their names.
    fn named_objects(&mut self, old: &Database, new: &Database) {
        let named = |object, name| Subject { object, name, message: None };
        for pair in pairs(&old.nodes, &new.nodes, &[|node, _| node.name.clone()]) {
            let Some((subject, nodes)) = self.in_both(pair, |node| named("node", &node.name)) else {
                continue;
            };
            self.facts(&subject, nodes.map(|node| Facts::default().with("comment", &node.comment)));
            self.attributes(&subject, AttributeOwner::Node, nodes.map(|node| &node.attributes));
        }
        // A DBC file cannot keep every name of a table, so one with the same values is the same.
        let keys: [Key<ValueTable>; 2] = [
            |table, _| table.name.clone(),
            |table, _| format!("{:?}", Facts::default().with_values(&table.values).0),
        ];
        for pair in pairs(&old.value_tables, &new.value_tables, &keys) {
            let Some((subject, tables)) = self.in_both(pair, |table| named("value table", &table.name))
            else {
                continue;
            };
            self.facts(&subject, tables.map(|table| Facts::default().with_values(&table.values)));
        }
        for pair in pairs(&old.variables, &new.variables, &[|variable, _| variable.name.clone()]) {
            let Some((subject, variables)) = self.in_both(pair, |own| named("variable", &own.name)) else {
                continue;
            };
            self.facts(&subject, variables.map(facts::of_variable));
            self.attributes(&subject, AttributeOwner::Variable, variables.map(|own| &own.attributes));
        }
    }

    /// A message is known by its ID, or failing that by its name.
    fn messages(&mut self, old: &[MessageDef], new: &[MessageDef]) {
        let keys: [Key<MessageDef>; 2] = [|own, _| own.id.flagged().to_string(), |own, _| own.name.clone()];
        for pair in pairs(old, new, &keys) {
            let paired =
                self.in_both(pair, |own| Subject { object: "message", name: &own.name, message: Some(own) });
            let Some((subject, messages @ [old, new])) = paired else { continue };
            self.facts(&subject, messages.map(facts::of_message));
            self.attributes(&subject, AttributeOwner::Message, messages.map(|own| &own.attributes));
            self.signals(Some(old), &old.signals, &new.signals);
        }
    }

    /// A signal is known by its name, or failing that by its place.
    fn signals(&mut self, message: Option<&MessageDef>, old: &[SignalDef], new: &[SignalDef]) {
        let keys: [Key<SignalDef>; 2] =
            [|own, _| own.signal.name.clone(), |own, all| format!("{:?}", facts::of_place(own, all).0)];
        for pair in pairs(old, new, &keys) {
            let paired =
                self.in_both(pair, |own| Subject { object: "signal", name: &own.signal.name, message });
            let Some((subject, signals @ [was, is])) = paired else { continue };
            let mut both = [facts::of_signal(was, old), facts::of_signal(is, new)];
            if has_the_same_bits_of_one_byte(was, is) {
                for Facts(facts) in &mut both {
                    facts.retain(|property, _| property != "start bit" && property != "byte order");
                }
            }
            self.facts(&subject, both);
            self.attributes(&subject, AttributeOwner::Signal, signals.map(|own| &own.attributes));
        }
    }
}

fn in_words(value: Option<&AttributeValue>) -> Option<String> {
    value.map(|value| on_one_line(&value.to_string())).filter(|words| !words.is_empty())
}

/// Within one byte, Intel and Motorola are two ways to say the same.
fn has_the_same_bits_of_one_byte(old: &SignalDef, new: &SignalDef) -> bool {
    let [old, new] = [old.signal.bits, new.signal.bits];
    old.span() == 1 && (old.byte, old.shift, old.len) == (new.byte, new.shift, new.len)
}
