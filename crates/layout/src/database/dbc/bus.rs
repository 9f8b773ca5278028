//! From the gathered statements of a DBC file to its database.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::attributes::as_number;
use super::contents::DbcContents;
use super::details::{Details, Object};
use super::frame_format::BusProtocol;
use super::messages;
use super::names::{BAUDRATE, BUS_TYPE, DATABASE_NAME, LONG_NODE_NAME, LONG_VARIABLE_NAME, PROTOCOL_TYPE};
use crate::database::attributes::{AttributeOwner, AttributeValue, Attributes, NodeAttributes};
use crate::database::model::{Database, NodeDef, VariableDef};

/// Bounds the memory of a small file in which many signals name one large table.
const MAX_COPIED_BYTES: usize = 256 << 20;
/// About what an entry of a value table takes, besides its text.
const ENTRY_BYTES: usize = 64;

/// The contents of a file, and what all its messages need to know of the bus.
pub struct Assembly {
    pub contents: DbcContents,
    pub protocol: BusProtocol,
    /// The whole name of each node that is declared, by its name in the file.
    node_names: HashMap<String, String>,
    /// An index into the value tables of `contents`, by name.
    tables: HashMap<String, usize>,
    /// The size of the copies of those tables that signals have been given.
    copied_bytes: usize,
}

pub fn define(mut contents: DbcContents) -> Database {
    let Details { comment, mut attributes, .. } = take_details(&mut contents, &Object::Bus);
    let protocol = BusProtocol::take(&contents.attributes, &mut attributes);
    let mut take = |name| contents.attributes.take(name, AttributeOwner::Bus, &mut attributes);
    let name = take(DATABASE_NAME).map(|name| name.to_string()).unwrap_or_default();
    let baudrate = take(BAUDRATE).as_ref().and_then(positive_integer);
    let bus_type = take(BUS_TYPE).map(|name| name.to_string()).unwrap_or_default();
    let tables =
        contents.value_tables.iter().zip(0..).map(|(table, index)| (table.name.clone(), index)).collect();

    let mut assembly = Assembly { contents, protocol, node_names: HashMap::new(), tables, copied_bytes: 0 };
    let nodes = assembly.nodes();
    let variables = assembly.variables();
    let (messages, independent_signals) = messages::define(&mut assembly);
    let Assembly { mut contents, protocol, .. } = assembly;
    tell_of_unused_details(&mut contents);
    let mut database = Database {
        name,
        comment,
        version: contents.version,
        baudrate,
        protocol: protocol.protocol(),
        nodes,
        messages,
        independent_signals,
        value_tables: contents.value_tables,
        variables,
        attribute_definitions: contents.attributes.finish(&mut contents.left_out),
        attributes,
        warnings: contents.warnings,
        left_out: contents.left_out,
    };
    let stated = [
        (BUS_TYPE, bus_type, database.implied_bus_type()),
        (PROTOCOL_TYPE, protocol.protocol_type, database.implied_protocol_type()),
    ];
    for (name, value, implied) in stated {
        // A plain `CAN` says nothing, and is wrong beside a CAN FD message.
        if !["", "CAN", implied].contains(&value.as_str()) {
            database.attributes.insert(name.to_owned(), AttributeValue::Text(value));
        }
    }
    database
}

/// A value such as a cycle time, for which 0 means none.
pub fn positive_integer(value: &AttributeValue) -> Option<u32> {
    as_number(value).map(|number| number.round() as u32).filter(|&number| number > 0)
}

/// The long name that an attribute gives, or else the name in the definition.
pub fn take_name(short: &str, attribute: &str, attributes: &mut Attributes) -> String {
    let long = attributes.remove(attribute).map(|name| name.to_string());
    long.filter(|long| !long.is_empty()).unwrap_or_else(|| short.to_owned())
}

/// What is said of an object, with its attributes in their types.
pub fn take_details(contents: &mut DbcContents, object: &Object) -> Details {
    let details = contents.details.remove(object).unwrap_or_default();
    Details { attributes: contents.attributes.all_typed(object.owner(), details.attributes), ..details }
}

impl Assembly {
    /// The whole names of these nodes, each once.
    pub fn whole_names<'a>(&self, nodes: impl IntoIterator<Item = &'a String>) -> Vec<String> {
        let mut seen = HashSet::new();
        nodes.into_iter().filter(|node| seen.insert(*node)).map(|node| self.whole_name(node)).collect()
    }

    fn whole_name(&self, node: &String) -> String {
        self.node_names.get(node).unwrap_or(node).clone()
    }

    pub fn node_attributes(&self, owner: AttributeOwner, by_node: NodeAttributes) -> NodeAttributes {
        let typed = |(node, own)| (self.whole_name(&node), self.contents.attributes.all_typed(owner, own));
        by_node.into_iter().map(typed).collect()
    }

    /// Takes the value table out of an object's details, be it written out or named.
    pub fn take_values(&mut self, details: &mut Details) -> BTreeMap<i128, String> {
        let Some((line, name)) = details.table.take() else { return std::mem::take(&mut details.values) };
        let Some(&index) = self.tables.get(&name) else {
            self.contents.warn(line, format!("this VAL_ is passed over: there is no VAL_TABLE_ `{name}`"));
            return BTreeMap::new();
        };
        if self.copied_bytes > MAX_COPIED_BYTES {
            let limit = MAX_COPIED_BYTES >> 20;
            self.contents
                .warn(line, format!("this VAL_ is passed over: named tables fill {limit} MiB already"));
            return BTreeMap::new();
        }
        let values = self.contents.value_tables[index].values.clone();
        self.copied_bytes += values.values().map(|name| ENTRY_BYTES + name.len()).sum::<usize>();
        values
    }

    /// The nodes that are declared, and after them those that only a comment or an attribute speaks of.
    fn nodes(&mut self) -> Vec<NodeDef> {
        let node_name =
            |object: &Object| if let Object::Node(name) = object { Some(name.clone()) } else { None };
        let mut described: Vec<String> = self.contents.details.keys().filter_map(node_name).collect();
        described.sort();
        let mut nodes = Vec::new();
        for short in std::mem::take(&mut self.contents.nodes).into_iter().chain(described) {
            if self.node_names.contains_key(&short) {
                continue;
            }
            let Details { comment, mut attributes, .. } =
                take_details(&mut self.contents, &Object::Node(short.clone()));
            let name = take_name(&short, LONG_NODE_NAME, &mut attributes);
            self.node_names.insert(short, name.clone());
            nodes.push(NodeDef { name, comment, attributes });
        }
        nodes
    }

    fn variables(&mut self) -> Vec<VariableDef> {
        let mut variables = std::mem::take(&mut self.contents.variables);
        for variable in &mut variables {
            let mut details = take_details(&mut self.contents, &Object::Variable(variable.name.clone()));
            variable.name = take_name(&variable.name, LONG_VARIABLE_NAME, &mut details.attributes);
            variable.nodes = self.whole_names(&variable.nodes);
            variable.values = self.take_values(&mut details);
            variable.data_bytes = details.data_bytes;
            variable.comment = details.comment;
            variable.attributes = details.attributes;
        }
        variables
    }
}

/// Each object has taken its details, so those that are left speak of what the file does not have.
fn tell_of_unused_details(contents: &mut DbcContents) {
    let unused: BTreeMap<_, _> = contents.details.drain().collect();
    for (object, details) in unused {
        match (&object, details.changed_by) {
            (Object::Signal(key, name), Some((line, keyword))) if key.id().is_some() => {
                contents
                    .warn(line, format!("this {keyword} is passed over: no message of its ID has `{name}`"));
            }
            _ => contents
                .leave_out(details.line, format!("this is left out: the file does not define {object}")),
        }
    }
}
