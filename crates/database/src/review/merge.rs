//! Several databases as one, for the bus that they share.

use std::collections::HashMap;

use canmill_layout::{AttributeOwner, AttributeValue, Attributes, CanId, Database, MessageDef, NodeDef};

use super::difference::{self, Difference, defaults};
use super::parameter_groups;

/// Two inputs define one ID differently. The earlier message is kept.
#[derive(Debug)]
pub struct IdClash {
    /// The name of the input whose message is kept.
    pub kept_from: String,
    /// The name of that message.
    pub kept: String,
    /// The message that is left out.
    pub dropped: MessageDef,
    /// How it differs, the gravest first. There is at least one difference.
    pub differences: Vec<Difference>,
}

/// Merges databases. Where two disagree, the one that was added first wins.
#[derive(Default)]
pub struct Merger {
    merged: Option<Database>,
    /// For each ID, its message's index in `merged` and the name of its input.
    origins: HashMap<CanId, (usize, String)>,
}

impl Merger {
    /// Adds the database of the input with this name. Returns the clashes of IDs, and all others in words.
    pub fn add(&mut self, input: &str, mut database: Database) -> (Vec<IdClash>, Vec<String>) {
        let Some(merged) = &mut self.merged else {
            let messages = database.messages.iter().enumerate();
            self.origins = messages.map(|(index, message)| (message.id, (index, input.to_owned()))).collect();
            self.merged = Some(database);
            return Default::default();
        };
        spell_out_defaults(&mut database, merged);
        let earlier_messages = merged.messages.len();
        let mut clashes = Vec::new();
        for message in std::mem::take(&mut database.messages) {
            let Some((index, origin)) = self.origins.get(&message.id) else {
                self.origins.insert(message.id, (merged.messages.len(), input.to_owned()));
                merged.messages.push(message);
                continue;
            };
            let kept = &mut merged.messages[*index];
            let differences = disagreements(kept, &message);
            if differences.is_empty() {
                complete(kept, message);
            } else {
                clashes.push(IdClash {
                    kept_from: origin.clone(),
                    kept: kept.name.clone(),
                    dropped: message,
                    differences,
                });
            }
        }
        let mut others = Vec::new();
        for (first, rival) in parameter_groups::rivals(&merged.messages) {
            if first < earlier_messages && rival >= earlier_messages {
                let first = &merged.messages[first];
                let (_, origin) = &self.origins[&first.id];
                let cause = parameter_groups::finding(first, &merged.messages[rival]).message;
                others.push(format!("{cause}; `{}` is of {origin}", first.name));
            }
        }
        others.extend(add_all_but_messages(merged, database));
        (clashes, others)
    }

    /// The merged database.
    pub fn finish(self) -> Database {
        self.merged.unwrap_or_default()
    }
}

/// How two messages differ, but for their nodes and for what only one of them says in words.
fn disagreements(kept: &MessageDef, other: &MessageDef) -> Vec<Difference> {
    let mut differences = difference::of_messages(kept, other);
    differences.retain(|difference| {
        let property = difference.property.as_deref().unwrap_or_default();
        let is_of_nodes = matches!(property, "senders" | "receivers");
        let is_optional = matches!(property, "comment" | "cycle time") || property.starts_with("attribute ");
        let is_said_by_one = difference.old.is_none() || difference.new.is_none();
        !(is_of_nodes || (is_optional && is_said_by_one))
    });
    differences.sort_by_key(|difference| !changes_values(difference));
    differences
}

/// Whether a signal comes or goes, or gives other numbers.
fn changes_values(difference: &Difference) -> bool {
    const PROPERTIES: [&str; 7] =
        ["start bit", "length", "byte order", "multiplexing", "type", "factor", "offset"];
    let property = difference.property.as_deref();
    difference.object == "signal" && property.is_none_or(|property| PROPERTIES.contains(&property))
}

/// Adds to a message what an equal one says besides.
fn complete(kept: &mut MessageDef, other: MessageDef) {
    add_missing(&mut kept.senders, other.senders);
    fill(&mut kept.comment, other.comment);
    kept.cycle_ms = kept.cycle_ms.or(other.cycle_ms);
    add_attributes(&mut kept.attributes, other.attributes);
    for (node, attributes) in other.node_attributes {
        add_attributes(kept.node_attributes.entry(node).or_default(), attributes);
    }
    let mut by_name: HashMap<_, _> =
        other.signals.into_iter().map(|own| (own.signal.name.clone(), own)).collect();
    for own in &mut kept.signals {
        let Some(other) = by_name.remove(&own.signal.name) else { continue };
        add_missing(&mut own.receivers, other.receivers);
        fill(&mut own.signal.comment, other.signal.comment);
        add_attributes(&mut own.attributes, other.attributes);
        for (node, attributes) in other.node_attributes {
            add_attributes(own.node_attributes.entry(node).or_default(), attributes);
        }
    }
}

fn fill(kept: &mut String, other: String) {
    if kept.is_empty() {
        *kept = other;
    }
}

fn add_missing(kept: &mut Vec<String>, others: Vec<String>) {
    for other in others {
        if !kept.contains(&other) {
            kept.push(other);
        }
    }
}

/// Returns the names of those that `kept` has with another value.
fn add_attributes(kept: &mut Attributes, others: Attributes) -> Vec<String> {
    let differs = |(name, value): (String, AttributeValue)| {
        (*kept.entry(name.clone()).or_insert_with(|| value.clone()) != value).then_some(name)
    };
    others.into_iter().filter_map(differs).collect()
}

/// Gives objects their own value of each attribute whose default is another in `merged`.
fn spell_out_defaults(database: &mut Database, merged: &Database) {
    let merged_defaults = defaults(merged);
    for definition in &database.attribute_definitions {
        let Some(default) = &definition.default else { continue };
        let is_defined = merged
            .attribute_definitions
            .iter()
            .any(|own| (own.owner, &own.name) == (definition.owner, &definition.name));
        if !is_defined || merged_defaults.get(&(definition.owner, definition.name.as_str())) == Some(&default)
        {
            continue;
        }
        let messages = database.messages.iter_mut();
        let owners: Vec<&mut Attributes> = match definition.owner {
            AttributeOwner::Node => database.nodes.iter_mut().map(|own| &mut own.attributes).collect(),
            AttributeOwner::Message => messages.map(|own| &mut own.attributes).collect(),
            AttributeOwner::Signal => {
                messages.flat_map(|own| &mut own.signals).map(|own| &mut own.attributes).collect()
            }
            AttributeOwner::Variable => {
                database.variables.iter_mut().map(|own| &mut own.attributes).collect()
            }
            AttributeOwner::Bus | AttributeOwner::NodeMessage | AttributeOwner::NodeSignal => Vec::new(),
        };
        for attributes in owners {
            attributes.entry(definition.name.clone()).or_insert_with(|| default.clone());
        }
    }
}

/// Returns what is left out because an earlier input says otherwise.
fn add_all_but_messages(merged: &mut Database, other: Database) -> Vec<String> {
    let mut clashes = Vec::new();
    if let (Some(kept), Some(rate)) = (merged.baudrate, other.baudrate)
        && kept != rate
    {
        clashes.push(format!("its bit rate is {rate}, and an earlier input's {kept}, which is kept"));
    }
    if let Some(protocol) = merged.protocol.or(other.protocol).filter(|_| merged.protocol != other.protocol) {
        let name = protocol.name();
        clashes.push(format!("only some inputs are {name}, which the result says of all its messages"));
    }
    merged.baudrate = merged.baudrate.or(other.baudrate);
    merged.protocol = merged.protocol.or(other.protocol);
    // The result is a new database, and takes its file's name.
    merged.name.clear();
    fill(&mut merged.version, other.version);
    add_comment(&mut merged.comment, &other.comment);
    let mut overruled =
        |what: String| clashes.push(format!("{what} is left out: an earlier input has another"));
    for name in add_attributes(&mut merged.attributes, other.attributes) {
        overruled(format!("its value of the attribute `{name}`"));
    }
    for NodeDef { name, comment, attributes } in other.nodes {
        let Some(kept) = merged.nodes.iter_mut().find(|kept| kept.name == name) else {
            merged.nodes.push(NodeDef { name, comment, attributes });
            continue;
        };
        add_comment(&mut kept.comment, &comment);
        for attribute in add_attributes(&mut kept.attributes, attributes) {
            overruled(format!("its value of `{attribute}` for the node `{name}`"));
        }
    }
    for name in add_named(&mut merged.value_tables, other.value_tables, |table| table.name.clone()) {
        overruled(format!("its value table `{name}`"));
    }
    for name in add_named(&mut merged.variables, other.variables, |variable| variable.name.clone()) {
        overruled(format!("its environment variable `{name}`"));
    }
    // The writer widens a definition to fit the values of both.
    add_named(&mut merged.attribute_definitions, other.attribute_definitions, |own| {
        format!("{:?} {}", own.owner, own.name)
    });
    merged.independent_signals.extend(other.independent_signals);
    clashes
}

fn add_comment(kept: &mut String, other: &str) {
    if !kept.contains(other) {
        *kept = format!("{kept}\n{other}").trim_start().to_owned();
    }
}

/// Adds the objects whose names are new. Returns the names under which `kept` has another object.
fn add_named<T: PartialEq>(kept: &mut Vec<T>, others: Vec<T>, name: impl Fn(&T) -> String) -> Vec<String> {
    let places: HashMap<String, usize> = kept.iter().map(&name).zip(0..).collect();
    let mut differing = Vec::new();
    for other in others {
        match places.get(&name(&other)) {
            None => kept.push(other),
            Some(&place) if kept[place] != other => differing.push(name(&other)),
            Some(_) => {}
        }
    }
    differing
}
