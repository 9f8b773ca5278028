//! The DBC text of a database, with the sections in the order of Vector's grammar.

use std::collections::{BTreeMap, HashMap};

use canmill_layout::AttributeValue::{Number, Text};
use canmill_layout::dbc_names::{
    BAUDRATE, BUS_TYPE, CYCLE_TIME, DATABASE_NAME, FRAME_FORMAT, GM_PARAMETER_IDS, HELD_IN_FIELDS,
    LONG_NODE_NAME, LONG_VARIABLE_NAME, NO_NODE, PROTOCOL_TYPE,
};
use canmill_layout::{
    AttributeDef, AttributeKind, AttributeOwner, Attributes, Database, NodeDef, Protocol, ValueTable,
    VariableDef,
};

use super::attributes::{AttributeSections, MAX_INT, Target};
use super::identifiers::short_names;
use super::messages::frame_formats;
use super::text::{exact, quoted, quoted_lines};

/// The bit rate that a file states when its database has none.
pub const COMMON_BAUDRATE: u32 = 500_000;
/// The access to an environment variable that anyone may read and write.
const UNRESTRICTED: &str = "DUMMY_NODE_VECTOR0";

/// The list under `NS_`.
const SYMBOLS: &str = "\
    NS_DESC_ CM_ BA_DEF_ BA_ VAL_ CAT_DEF_ CAT_ FILTER BA_DEF_DEF_ EV_DATA_ ENVVAR_DATA_ SGTYPE_ \
    SGTYPE_VAL_ BA_DEF_SGTYPE_ BA_SGTYPE_ SIG_TYPE_REF_ VAL_TABLE_ SIG_GROUP_ SIG_VALTYPE_ \
    SIGTYPE_VALTYPE_ BO_TX_BU_ BA_DEF_REL_ BA_REL_ BA_DEF_DEF_REL_ BU_SG_REL_ BU_EV_REL_ BU_BO_REL_ \
    SG_MUL_VAL_";

/// The text of a DBC file, with LF line ends. The database must declare each node once.
pub fn to_text(database: &Database) -> String {
    let mut sections = Sections::default();
    sections.define_attributes(database);
    sections.add_bus(database);
    sections.add_nodes(&database.nodes);
    sections.add_messages(database);
    sections.add_variables(&database.variables);

    let version = quoted(&database.version);
    let symbols: String = SYMBOLS.split(' ').map(|symbol| format!("\t{symbol}\n")).collect();
    let nodes: String = database.nodes.iter().map(|node| format!(" {}", sections.node(&node.name))).collect();
    let tables = value_tables(&database.value_tables);
    let attributes = sections.attributes.finish();
    let Sections {
        messages,
        senders,
        variables,
        variable_data,
        comments,
        values,
        groups,
        value_types,
        multiplexing,
        ..
    } = sections;
    format!(
        "VERSION {version}\n\n\nNS_ :\n{symbols}\nBS_:\n\nBU_:{nodes}\n{tables}\n{messages}\n{senders}\
         {variables}{variable_data}\n{comments}{attributes}{values}{groups}{value_types}{multiplexing}\n"
    )
}

/// The statements gathered by kind, since each kind has its own place in the file.
#[derive(Default)]
pub struct Sections {
    /// Each node's name in the file, by its whole name.
    node_names: HashMap<String, String>,
    /// `BO_` and `SG_`
    pub messages: String,
    /// `BO_TX_BU_`
    pub senders: String,
    /// `EV_`
    variables: String,
    /// `ENVVAR_DATA_`
    variable_data: String,
    /// `CM_`
    comments: String,
    /// `BA_DEF_`, `BA_DEF_DEF_` and `BA_`
    pub attributes: AttributeSections,
    /// `VAL_`
    values: String,
    /// `SIG_GROUP_`
    pub groups: String,
    /// `SIG_VALTYPE_`
    pub value_types: String,
    /// `SG_MUL_VAL_`
    pub multiplexing: String,
}

impl Sections {
    /// A node's name in the file.
    pub fn node(&self, name: &str) -> &str {
        self.node_names.get(name).map_or(NO_NODE, String::as_str)
    }

    /// Those names with commas between them, or `Vector__XXX`.
    pub fn node_list(&self, names: &[String]) -> String {
        if names.is_empty() {
            return NO_NODE.to_owned();
        }
        names.iter().map(|name| self.node(name)).collect::<Vec<_>>().join(",")
    }

    /// Adds an object's comment and its attributes.
    pub fn describe(&mut self, target: &Target, comment: &str, attributes: &Attributes) {
        if !comment.is_empty() {
            self.comments += &format!("CM_ {}{};\n", target.words, quoted_lines(comment));
        }
        for (name, value) in attributes.iter().filter(|(name, _)| !HELD_IN_FIELDS.contains(&name.as_str())) {
            self.attributes.set(target, name, value.clone());
        }
    }

    /// Adds the attribute for an object's whole name, if the file has another.
    pub fn add_long_name(&mut self, target: &Target, attribute: &str, whole: &str, short: &str) {
        if whole != short {
            self.attributes.set(target, attribute, Text(whole.to_owned()));
        }
    }

    /// `object` is a message's ID and a signal's name, or a variable's name.
    pub fn add_values(&mut self, object: &str, values: &BTreeMap<i128, String>) {
        if !values.is_empty() {
            self.values += &format!("VAL_ {object}{} ;\n", value_entries(values));
        }
    }

    /// First the attributes that every file has, then the database's own.
    fn define_attributes(&mut self, database: &Database) {
        let whole_number = AttributeKind::Integer(0.0, MAX_INT);
        let (formats, default_format) = frame_formats(&database.messages);
        let usual = [
            (BUS_TYPE, AttributeOwner::Bus, AttributeKind::Text, Text("CAN".into())),
            (DATABASE_NAME, AttributeOwner::Bus, AttributeKind::Text, Text(String::new())),
            (BAUDRATE, AttributeOwner::Bus, whole_number.clone(), Number(COMMON_BAUDRATE.into())),
            (
                FRAME_FORMAT,
                AttributeOwner::Message,
                AttributeKind::Enum(formats),
                Text(default_format.into()),
            ),
            (CYCLE_TIME, AttributeOwner::Message, whole_number, Number(0.0)),
        ];
        for (name, owner, kind, default) in usual {
            self.attributes.define(AttributeDef { name: name.into(), owner, kind, default: Some(default) });
        }
        for definition in &database.attribute_definitions {
            if !HELD_IN_FIELDS.contains(&definition.name.as_str()) {
                self.attributes.define(definition.clone());
            }
        }
    }

    fn add_bus(&mut self, database: &Database) {
        let bus = Target { owner: AttributeOwner::Bus, words: String::new() };
        let stated_or = |name, implied: &str| {
            database.attributes.get(name).map_or(implied.to_owned(), ToString::to_string)
        };
        self.attributes.set(&bus, BUS_TYPE, Text(stated_or(BUS_TYPE, database.implied_bus_type())));
        self.attributes.set(&bus, DATABASE_NAME, Text(database.name.clone()));
        self.attributes.set(&bus, BAUDRATE, Number(database.baudrate.unwrap_or(COMMON_BAUDRATE).into()));
        let protocol_type = match database.protocol {
            Some(Protocol::Nmea2000) => database.implied_protocol_type().to_owned(),
            _ => stated_or(PROTOCOL_TYPE, database.implied_protocol_type()),
        };
        if !protocol_type.is_empty() {
            self.attributes.set(&bus, PROTOCOL_TYPE, Text(protocol_type));
        }
        if database.protocol == Some(Protocol::Gmlan) {
            self.attributes.set(&bus, GM_PARAMETER_IDS, Number(1.0));
        }
        self.describe(&bus, &database.comment, &database.attributes);
    }

    fn add_nodes(&mut self, nodes: &[NodeDef]) {
        for (node, short) in nodes.iter().zip(short_names("Node", nodes.iter().map(|node| &node.name))) {
            let target = Target { owner: AttributeOwner::Node, words: format!("BU_ {short} ") };
            self.describe(&target, &node.comment, &node.attributes);
            self.add_long_name(&target, LONG_NODE_NAME, &node.name, &short);
            self.node_names.insert(node.name.clone(), short);
        }
    }

    fn add_variables(&mut self, variables: &[VariableDef]) {
        for (variable, short) in
            variables.iter().zip(short_names("Variable", variables.iter().map(|own| &own.name)))
        {
            let VariableDef { kind, id, access, .. } = variable;
            let range = format!("[{}|{}]", exact(variable.range.0), exact(variable.range.1));
            let unit = quoted(&variable.unit);
            let initial = exact(variable.initial);
            let is_known_access =
                access.strip_prefix("DUMMY_NODE_VECTOR").is_some_and(|code| code.parse::<u32>().is_ok());
            let access = if is_known_access { access } else { UNRESTRICTED };
            let nodes = self.node_list(&variable.nodes);
            self.variables +=
                &format!("\nEV_ {short}: {kind} {range} {unit} {initial} {id} {access} {nodes};\n");
            if let Some(bytes) = variable.data_bytes {
                self.variable_data += &format!("ENVVAR_DATA_ {short}: {bytes};\n");
            }
            let target = Target { owner: AttributeOwner::Variable, words: format!("EV_ {short} ") };
            self.describe(&target, &variable.comment, &variable.attributes);
            self.add_long_name(&target, LONG_VARIABLE_NAME, &variable.name, &short);
            self.add_values(&short, &variable.values);
        }
    }
}

fn value_tables(tables: &[ValueTable]) -> String {
    let named = tables.iter().zip(short_names("Table", tables.iter().map(|table| &table.name)));
    named.map(|(table, name)| format!("VAL_TABLE_ {name}{} ;\n", value_entries(&table.values))).collect()
}

fn value_entries(values: &BTreeMap<i128, String>) -> String {
    let highest_first = values.iter().rev();
    highest_first.map(|(raw, label)| format!(" {raw} {}", quoted(label))).collect()
}
