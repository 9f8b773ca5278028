//! The table of all that is neither a message nor a signal: the bus, nodes, attribute definitions, named value
//! tables and environment variables.

use std::collections::BTreeMap;

use canmill_layout::{
    AttributeDef, AttributeKind, AttributeOwner, AttributeValue, Attributes, Database, FileError, NodeDef,
    Protocol, ValueTable, VariableDef,
};

use super::text;
use crate::sheet::cells::{Row, Sheet};

/// The last three are also the matrix's, with which the table shares them in a CSV file.
pub const HEADINGS: [&str; 6] = ["Entry", "Entry Name", "Properties", "Comment", "Value Table", "Attributes"];

const BUS: &str = "Bus";
const NODE: &str = "Node";
const VALUE_TABLE: &str = "Value table";
const VARIABLE: &str = "Environment variable";
const DEFINITIONS: [(AttributeOwner, &str); 7] = [
    (AttributeOwner::Bus, "Bus attribute"),
    (AttributeOwner::Node, "Node attribute"),
    (AttributeOwner::Message, "Message attribute"),
    (AttributeOwner::Signal, "Signal attribute"),
    (AttributeOwner::Variable, "Variable attribute"),
    (AttributeOwner::NodeMessage, "Node and message attribute"),
    (AttributeOwner::NodeSignal, "Node and signal attribute"),
];

/// One row of the table.
#[derive(Default)]
pub struct TableEntry {
    kind: String,
    name: String,
    /// Each value is as the cell has it, with any quotes.
    properties: Vec<(String, String)>,
    comment: String,
    values: BTreeMap<i128, String>,
    attributes: Attributes,
}

impl TableEntry {
    fn new(kind: &str, name: &str) -> Self {
        Self { kind: kind.into(), name: name.into(), ..Self::default() }
    }

    fn with(mut self, name: &str, value: Option<String>) -> Self {
        self.properties.extend(value.map(|value| (name.to_owned(), value)));
        self
    }

    fn with_text(self, name: &str, value: &str) -> Self {
        self.with(name, (!value.is_empty()).then(|| text::word(value, &[])))
    }

    fn with_number(self, name: &str, value: f64) -> Self {
        self.with(name, Some(text::number_text(value)))
    }

    fn with_names(self, name: &str, names: &[String]) -> Self {
        self.with(name, (!names.is_empty()).then(|| text::name_list(names)))
    }

    /// Its cells, under `HEADINGS`.
    pub fn cells(&self) -> [String; 6] {
        let prose = |text: &str| if text.is_empty() { String::new() } else { text::cell_text(text) };
        let properties: Vec<String> =
            self.properties.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        [
            self.kind.clone(),
            prose(&self.name),
            properties.join("\n"),
            prose(&self.comment),
            text::value_list(&self.values),
            text::attribute_list(&self.attributes),
        ]
    }

    fn property(&self, name: &str) -> Option<&str> {
        self.properties
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }

    fn text(&self, name: &str) -> String {
        self.property(name).map(text::unquoted).unwrap_or_default()
    }

    fn parsed<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>, String> {
        let parse = |value: &str| value.parse().map_err(|_| format!("`{value}` is no {name}"));
        self.property(name).map(parse).transpose()
    }

    fn number<T: std::str::FromStr + Default>(&self, name: &str) -> Result<T, String> {
        Ok(self.parsed(name)?.unwrap_or_default())
    }

    fn names(&self, name: &str) -> Result<Vec<String>, String> {
        text::names(self.property(name).unwrap_or_default())
            .ok_or_else(|| format!("its {name} are no list of names"))
    }
}

/// The entries of a database.
pub fn entries(database: &Database) -> Vec<TableEntry> {
    let bus = TableEntry {
        comment: database.comment.clone(),
        attributes: database.attributes.clone(),
        ..TableEntry::new(BUS, &database.name)
    }
    .with_text("version", &database.version)
    .with("bit rate", database.baudrate.map(|rate| rate.to_string()))
    .with("protocol", database.protocol.map(|protocol| protocol.name().to_owned()));
    let node = |node: &NodeDef| TableEntry {
        comment: node.comment.clone(),
        attributes: node.attributes.clone(),
        ..TableEntry::new(NODE, &node.name)
    };
    let table = |table: &ValueTable| TableEntry {
        values: table.values.clone(),
        ..TableEntry::new(VALUE_TABLE, &table.name)
    };
    let mut entries = vec![bus];
    entries.extend(database.nodes.iter().map(node));
    entries.extend(database.attribute_definitions.iter().map(definition_entry));
    entries.extend(database.value_tables.iter().map(table));
    entries.extend(database.variables.iter().map(variable_entry));
    entries
}

fn definition_entry(definition: &AttributeDef) -> TableEntry {
    let kind = DEFINITIONS.iter().find(|(owner, _)| *owner == definition.owner).map_or("", |(_, kind)| kind);
    let typed = |name| TableEntry::new(kind, &definition.name).with_text("type", name);
    let ranged =
        |name, lowest, highest| typed(name).with_number("minimum", lowest).with_number("maximum", highest);
    let entry = match &definition.kind {
        AttributeKind::Integer(lowest, highest) => ranged("integer", *lowest, *highest),
        AttributeKind::Hex(lowest, highest) => ranged("hex", *lowest, *highest),
        AttributeKind::Float(lowest, highest) => ranged("float", *lowest, *highest),
        AttributeKind::Text => typed("text"),
        AttributeKind::Enum(names) => typed("enum").with_names("names", names),
    };
    entry.with("default", definition.default.as_ref().map(text::attribute_text))
}

fn definition(entry: &TableEntry, owner: AttributeOwner) -> Result<AttributeDef, String> {
    let lowest = entry.number("minimum")?;
    let highest = entry.number("maximum")?;
    let kind = match entry.text("type").to_lowercase().as_str() {
        "integer" => AttributeKind::Integer(lowest, highest),
        "hex" => AttributeKind::Hex(lowest, highest),
        "float" => AttributeKind::Float(lowest, highest),
        "text" => AttributeKind::Text,
        "enum" => AttributeKind::Enum(entry.names("names")?),
        _ => return Err("it needs a line `type = ` with integer, hex, float, text or enum".into()),
    };
    let default: Option<AttributeValue> = entry.property("default").map(text::attribute_value);
    Ok(AttributeDef { name: entry.name.clone(), owner, kind, default })
}

fn variable_entry(variable: &VariableDef) -> TableEntry {
    let entry = TableEntry {
        comment: variable.comment.clone(),
        values: variable.values.clone(),
        attributes: variable.attributes.clone(),
        ..TableEntry::new(VARIABLE, &variable.name)
    };
    entry
        .with_number("type", variable.kind.into())
        .with_number("minimum", variable.range.0)
        .with_number("maximum", variable.range.1)
        .with_text("unit", &variable.unit)
        .with_number("initial value", variable.initial)
        .with_number("id", variable.id.into())
        .with_text("access", &variable.access)
        .with_names("nodes", &variable.nodes)
        .with("length", variable.data_bytes.map(|bytes| bytes.to_string()))
}

fn variable(entry: TableEntry) -> Result<VariableDef, String> {
    Ok(VariableDef {
        kind: entry.number("type")?,
        range: (entry.number("minimum")?, entry.number("maximum")?),
        unit: entry.text("unit"),
        initial: entry.number("initial value")?,
        id: entry.number("id")?,
        access: entry.text("access"),
        nodes: entry.names("nodes")?,
        data_bytes: entry.parsed("length")?,
        name: entry.name,
        comment: entry.comment,
        values: entry.values,
        attributes: entry.attributes,
    })
}

/// Adds the entries of the first sheet that has such a table.
pub fn read_entries(sheets: &[Sheet], database: &mut Database) -> Result<(), FileError> {
    let columns_of = |row: &Row| {
        HEADINGS.map(|heading| {
            row.cells.iter().find(|(_, cell)| cell.text.trim() == heading).map(|(column, _)| *column)
        })
    };
    let table = sheets.iter().find_map(|sheet| {
        let mut headers = sheet.rows.values().map(|row| (row.index, columns_of(row)));
        headers
            .find(|(_, columns)| columns[0].is_some() && columns[1].is_some())
            .map(|header| (sheet, header))
    });
    let Some((sheet, (header_row, columns))) = table else { return Ok(()) };
    for row in sheet.rows.values().filter(|row| row.index > header_row) {
        let cells = columns.map(|column| {
            column.and_then(|column| row.cell(column)).map_or("", |cell| text::unguarded(&cell.text))
        });
        let fault = |nth: usize, cause: &str| {
            FileError::whole(format!("{}: {cause}", sheet.place(row.index, columns[nth])))
        };
        let [kind, name, properties, comment, values, attributes] = cells;
        if kind.is_empty() {
            continue;
        }
        let property = |line| text::split_word(line, '=').map(|(name, value)| (name, value.to_owned()));
        let entry = TableEntry {
            properties: text::lines(properties)
                .map(property)
                .collect::<Option<_>>()
                .ok_or_else(|| fault(2, "this is not lines like `name = value`"))?,
            comment: text::unquoted(comment),
            values: text::value_names(values).ok_or_else(|| fault(4, "this is not lines like `0 = Off`"))?,
            attributes: text::attributes(attributes)
                .ok_or_else(|| fault(5, "this is not lines like `Name = value`"))?,
            ..TableEntry::new(kind, &text::unquoted(name))
        };
        add(entry, database).map_err(|cause| fault(0, &cause))?;
    }
    Ok(())
}

fn add(entry: TableEntry, database: &mut Database) -> Result<(), String> {
    match entry.kind.as_str() {
        BUS => {
            database.version = entry.text("version");
            database.baudrate = entry.parsed("bit rate")?;
            database.protocol = entry.property("protocol").map(protocol).transpose()?;
            database.name = entry.name;
            database.comment = entry.comment;
            database.attributes = entry.attributes;
        }
        NODE => database.nodes.push(NodeDef {
            name: entry.name,
            comment: entry.comment,
            attributes: entry.attributes,
        }),
        VALUE_TABLE => database.value_tables.push(ValueTable { name: entry.name, values: entry.values }),
        VARIABLE => database.variables.push(variable(entry)?),
        other => {
            let Some(&(owner, _)) = DEFINITIONS.iter().find(|(_, kind)| *kind == other) else {
                let kinds =
                    [BUS, NODE, VALUE_TABLE, VARIABLE].into_iter().chain(DEFINITIONS.map(|(_, kind)| kind));
                return Err(format!("`{other}` is none of {}", kinds.collect::<Vec<_>>().join(", ")));
            };
            if database
                .attribute_definitions
                .iter()
                .any(|earlier| earlier.owner == owner && earlier.name == entry.name)
            {
                return Err(format!("`{}` is defined twice", entry.name));
            }
            database.attribute_definitions.push(definition(&entry, owner)?);
        }
    }
    Ok(())
}

fn protocol(name: &str) -> Result<Protocol, String> {
    let all = [Protocol::J1939, Protocol::Nmea2000, Protocol::IsoTp, Protocol::Gmlan, Protocol::Plain];
    let named = all.into_iter().find(|own| own.name().eq_ignore_ascii_case(name));
    named.ok_or_else(|| format!("`{name}` is no protocol"))
}
