//! KCD files: the XML format of Kayak, with a `Bus` of `Message`s of `Signal`s.

use std::collections::{HashMap, HashSet};

use canmill_layout::xml::{self, Element};
use canmill_layout::{
    ByteOrder, Database, Encoding, FileError, FileWarnings, MessageDef, NodeDef, SignalDef, find_circular,
    text,
};

use super::gather::start_bits::{self, Countings};
use super::gather::{self, Gathering, SignalList, signals};
use crate::{ReadOptions, StartBits};

/// cantools and canmatrix count in the order of sending. Kayak's schema asks for the least significant bit.
const COUNTINGS: Countings =
    Countings { usual: StartBits::Sequential, others: &[StartBits::Lsb, StartBits::Msb], is_agreed: false };
/// CANBabel follows the schema, and names itself in the `Document`.
const CANBABEL_COUNTINGS: Countings =
    Countings { usual: StartBits::Lsb, others: &[StartBits::Msb, StartBits::Sequential], is_agreed: true };

pub fn recognise(bytes: &[u8]) -> bool {
    xml::has_root(bytes, "NetworkDefinition")
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Database, FileError> {
    let mut warnings = FileWarnings::default();
    let document = xml::parse(bytes, options.encoding, &mut warnings)?;
    let root = document.root();
    let buses: Vec<Element> = root.children_named("Bus").collect();
    let names: Vec<&str> = buses.iter().map(|&bus| name(bus)).collect();
    let bus = buses[options.pick_bus(&names)?];
    let is_by_canbabel = root.child_text("Document").is_some_and(|text| text.contains("CANBabel"));
    let countings = if is_by_canbabel { &CANBABEL_COUNTINGS } else { &COUNTINGS };
    start_bits::read_with_best(options.start_bits, countings, |counting| {
        let nodes = root.children_named("Node").filter_map(|node| Some((node.attribute("id")?, name(node))));
        let mut reader = BusReader { node_names: nodes.collect(), counting, gathering: Gathering::default() };
        reader.gathering.database = describe(root, bus, warnings.clone());
        for message in bus.children_named("Message") {
            let result = reader.add_message(message);
            reader.gathering.attempt(name(message), result)?;
        }
        reader.gathering.finish()
    })
}

/// All but the messages.
fn describe(root: Element, bus: Element, warnings: FileWarnings) -> Database {
    let document = root.child("Document");
    let mut left_out = FileWarnings::default();
    for variable in root.children_named("Node").flat_map(|node| node.children_named("Var")) {
        left_out.add(variable.fault(format!("the node's variable `{}` is left out", name(variable))));
    }
    Database {
        name: name(bus).to_owned(),
        comment: document.map(Element::prose).unwrap_or_default(),
        version: document.and_then(|document| document.attribute("version")).unwrap_or_default().to_owned(),
        baudrate: bus.attribute("baudrate").and_then(|rate| rate.parse().ok()),
        nodes: root.children_named("Node").map(|node| NodeDef::new(name(node))).collect(),
        warnings,
        left_out,
        ..Database::default()
    }
}

struct BusReader<'a> {
    /// By their `id`.
    node_names: HashMap<&'a str, &'a str>,
    counting: StartBits,
    gathering: Gathering,
}

impl BusReader<'_> {
    fn add_message(&mut self, element: Element) -> Result<(), FileError> {
        let is_extended = keyword(element, "format", &[("standard", false), ("extended", true)])?;
        let id =
            gather::can_id(required(element, "id")?, is_extended).map_err(|cause| element.fault(cause))?;
        let stated_length = match element.attribute("length") {
            None | Some("auto") => None,
            Some(_) => Some(required(element, "length")?),
        };
        let signals = self.signals(element)?;
        let extent = signals.iter().map(|definition| definition.signal.end()).max().unwrap_or(0);
        let length = signals::message_length(stated_length.unwrap_or(extent as u64));
        let message = MessageDef {
            is_fd: matches!(element.attribute("fd"), Some("true" | "1")),
            cycle_ms: element.attribute("interval").and_then(|ms| ms.parse().ok()).filter(|&ms| ms > 0),
            senders: self.nodes(element, "Producer"),
            comment: notes(element),
            signals,
            line: Some(element.line()),
            ..MessageDef::new(name(element), id, length.map_err(|cause| element.fault(cause))?)
        };
        self.gathering.add(message)
    }

    /// The multiplexers and their groups, and then the plain signals.
    fn signals(&mut self, message: Element) -> Result<Vec<SignalDef>, FileError> {
        let mut list = SignalList::default();
        let mut multiplexers = Vec::new();
        for element in message.children_named("Multiplex") {
            if let Some(definition) = self.attempt_signal(element, message)? {
                multiplexers.push((element, list.add_multiplexer(definition)));
            }
        }
        let by_name: HashMap<&str, usize> =
            multiplexers.iter().map(|&(element, index)| (name(element), index)).collect();
        for (multiplex, selector) in multiplexers {
            for group in multiplex.children_named("MuxGroup") {
                let when = required(group, "count")
                    .and_then(|count| list.selection(selector, count).map_err(|cause| group.fault(cause)));
                let Some(when) = self.gathering.attempt(&format!("{}.MuxGroup", name(message)), when)? else {
                    continue;
                };
                for element in group.children_named("Signal") {
                    let Some(mut definition) = self.attempt_signal(element, message)? else { continue };
                    definition.signal.when = Some(when.clone());
                    // KCD cannot nest. cantools writes an inner multiplexer both as a Multiplex and in its group.
                    let namesake = by_name.get(name(element));
                    if !namesake.is_some_and(|&inner| list.nest(inner, &definition.signal)) {
                        list.add(definition);
                    }
                }
                for nested in group.children_named("Multiplex") {
                    self.gathering
                        .warn(nested.fault("this Multiplex is passed over: KCD has none in a MuxGroup"))?;
                }
            }
        }
        for element in message.children_named("Signal") {
            if let Some(definition) = self.attempt_signal(element, message)? {
                list.add(definition);
            }
        }
        let signals = list.finish();
        match find_circular(signals.iter().map(|definition| &definition.signal)) {
            Some(index) => {
                Err(message.fault(format!("`{}` is multiplexed by itself", signals[index].signal.name)))
            }
            None => Ok(signals),
        }
    }

    fn attempt_signal(&mut self, element: Element, message: Element) -> Result<Option<SignalDef>, FileError> {
        let result = self.signal(element);
        self.gathering.attempt(&format!("{}.{}", name(message), name(element)), result)
    }

    fn signal(&mut self, element: Element) -> Result<SignalDef, FileError> {
        const ENCODINGS: [(&str, Encoding); 4] = [
            ("unsigned", Encoding::Unsigned),
            ("signed", Encoding::Signed),
            ("single", Encoding::Float),
            ("double", Encoding::Float),
        ];
        // The schema's own spelling lacks an n.
        let order_name = if element.attribute("endianness").is_some() { "endianness" } else { "endianess" };
        let order = keyword(element, order_name, &[("little", ByteOrder::Little), ("big", ByteOrder::Big)])?;
        let length = element.attribute("length").map_or(Ok(1), |_| required(element, "length"))?;
        let value = element.child("Value");
        let encoding = value.map_or(Ok(Encoding::Unsigned), |value| keyword(value, "type", &ENCODINGS))?;
        let mut definition = signals::bits(required(element, "offset")?, length, order, self.counting)
            .and_then(|bits| signals::unscaled(name(element), bits, encoding, element.line()))
            .map_err(|cause| element.fault(cause))?;
        definition.receivers = self.nodes(element, "Consumer");
        let signal = &mut definition.signal;
        signal.comment = notes(element);
        if let Some(value) = value {
            signal.scale = number(value, "slope")?.unwrap_or(1.0);
            signal.offset = number(value, "intercept")?.unwrap_or(0.0);
            // The unit 1 is the schema's default, and means none.
            signal.unit = value.attribute("unit").filter(|&unit| unit != "1").unwrap_or_default().to_owned();
            let limit = |name| value.attribute(name).and_then(signals::finite_number);
            signals::set_range(signal, limit("min"), limit("max"));
        }
        for label in element.children_named("LabelSet").flat_map(Element::children) {
            let raw = |name| label.attribute(name).or(label.attribute("value")).and_then(text::parse_integer);
            let named = match (raw("from"), raw("to")) {
                (Some(first), Some(last)) => {
                    signals::name_values(&mut signal.values, first..=last, name(label))
                }
                _ => Err(format!("the name `{}` is left out: its value is no whole number", name(label))),
            };
            named.or_else(|cause| self.gathering.leave_out(label.fault(cause)))?;
        }
        self.gathering.count_signal(&definition)?;
        Ok(definition)
    }

    /// The names of the nodes in a `Producer` or `Consumer`.
    fn nodes(&self, owner: Element, list: &'static str) -> Vec<String> {
        let references = owner.children_named(list).flat_map(Element::children);
        let mut seen = HashSet::new();
        let ids = references.filter_map(|reference| reference.attribute("id")).filter(|&id| seen.insert(id));
        ids.filter_map(|id| self.node_names.get(id)).map(|&name| name.to_owned()).collect()
    }
}

fn name(element: Element<'_>) -> &str {
    element.attribute("name").filter(|name| !name.is_empty()).unwrap_or(element.name())
}

fn notes(element: Element) -> String {
    element.child("Notes").map(Element::prose).unwrap_or_default()
}

/// An attribute that must be there, and be a whole number from 0 up.
fn required(element: Element, name: &str) -> Result<u64, FileError> {
    let text = element.attribute(name).ok_or_else(|| element.fault(format!("it has no `{name}`")))?;
    let number = text::parse_integer(&text.to_ascii_lowercase()).and_then(|number| number.try_into().ok());
    number.ok_or_else(|| element.fault(format!("its {name} `{text}` is no whole number from 0 up")))
}

fn number(element: Element, name: &str) -> Result<Option<f64>, FileError> {
    let parse = |text| {
        signals::finite_number(text).ok_or_else(|| element.fault(format!("its {name} `{text}` is no number")))
    };
    element.attribute(name).map(parse).transpose()
}

/// What the word in an attribute means. The first of the `meanings` is the default.
fn keyword<T: Copy>(element: Element, name: &str, meanings: &[(&str, T)]) -> Result<T, FileError> {
    let word = element.attribute(name).unwrap_or(meanings[0].0);
    let found = meanings.iter().find(|(known, _)| known.eq_ignore_ascii_case(word));
    found.map(|&(_, meaning)| meaning).ok_or_else(|| element.fault(format!("its {name} `{word}` is unknown")))
}
