//! One signal: its place from the mapping, and its meaning from the signal and the system signal behind it.

use canmill_layout::xml::Element;
use canmill_layout::{Bits, ByteOrder, Encoding, FileError, Signal, SignalDef};

use super::paths::last_name;
use super::pdus::{BusReader, Place};
use super::properties::{Properties, Source};
use super::scales::{Conversion, Limits, Linear};
use super::system::{System, byte_order, description, short_name};
use super::types;
use crate::gather::signals;

/// The name that tools give to the lack of a unit.
const NO_UNIT: &str = "NoUnit";
/// A constant may be given by another, so many times.
const MAX_CONSTANT_DEPTH: usize = 8;

/// Reads a signal of the message with this name.
pub fn read<'a>(
    bus: &mut BusReader<'a, '_>,
    source: &Source<'a>,
    place: &Place,
    message: &str,
) -> Result<SignalDef, FileError> {
    let system = bus.system;
    let name = short_name(source.signal);
    let mut assumptions = Vec::new();
    let properties = Properties::of(system, source)?;
    let bits = bits(bus, source, place, &mut assumptions)?;
    let (conversion, methods) = conversion(system, &properties, &mut assumptions)?;
    let raw_limits = raw_limits(system, &properties, &conversion);
    let Linear { factor, offset } = conversion.line();
    let encoding = match stated_encoding(system, &properties)? {
        Some(Ok(Encoding::Float)) if !matches!(bits.len, 32 | 64) => {
            Err(format!("it is a float of {} bits", bits.len))
        }
        Some(Ok(Encoding::Unsigned)) if can_only_be_signed(raw_limits, offset, bits) => {
            assumptions.push("is taken as unsigned, as its type says, though its raw limits are negative");
            Ok(Encoding::Unsigned)
        }
        Some(stated) => stated,
        None if can_only_be_signed(raw_limits, offset, bits) => {
            assumptions.push("has no base type, and is taken as signed since its raw limits are");
            Ok(Encoding::Signed)
        }
        None => {
            if bits.len > 1 && has_a_type(source, &properties) {
                assumptions.push("is taken as unsigned: its type states no encoding or lower limit");
            }
            Ok(Encoding::Unsigned)
        }
    };
    let mut definition =
        signals::unscaled(name, bits, encoding.clone().unwrap_or_default(), source.mapping.line())
            .map_err(|cause| source.mapping.fault(cause))?;
    let signal = &mut definition.signal;
    signal.when = place.when.clone();
    signal.scale = factor;
    signal.offset = offset;
    signal.unit = unit(system, &properties, &methods);
    signal.comment =
        source.system_signal.into_iter().chain([source.signal]).find_map(description).unwrap_or_default();
    signal.values = conversion.names;
    set_range(system, &properties, raw_limits, signal);
    definition.initial = initial_value(system, source, signal, conversion.obstacle.is_none());

    if let Some(reason) = encoding.err().as_deref().or(conversion.obstacle) {
        bus.gathering.warn(signals::keep_raw(&mut definition, message, reason))?;
    }
    for assumption in assumptions {
        bus.gathering.warn(source.mapping.fault(format!("`{message}.{name}` {assumption}")))?;
    }
    if let Some(FileError { line, cause }) = conversion.left_out.first() {
        let others = match conversion.left_out.len() - 1 {
            0 => String::new(),
            count => format!("; so are {count} more"),
        };
        bus.gathering
            .leave_out(FileError { line: *line, cause: format!("`{message}.{name}`: {cause}{others}") })?;
    }
    Ok(definition)
}

fn bits(
    bus: &BusReader,
    source: &Source,
    place: &Place,
    assumptions: &mut Vec<&str>,
) -> Result<Bits, FileError> {
    let Source { mapping, signal, system_signal } = *source;
    // Version 3 has the length in the system signal.
    let length_owner = system_signal.filter(|_| signal.child("LENGTH").is_none()).unwrap_or(signal);
    let length = bus.system.count(length_owner, "LENGTH")?;
    let mut start = bus.system.count(mapping, "START-POSITION")?;
    // Among big-endian signals, opaque bytes may be given by their first bit too.
    if mapping.child_text("PACKING-BYTE-ORDER") == Some("OPAQUE")
        && start % 8 == 7
        && length.is_multiple_of(8)
    {
        start -= 7;
    }
    let order = byte_order(mapping, "PACKING-BYTE-ORDER")?;
    let bits = signals::bits(place.bit(start), length, order.unwrap_or(ByteOrder::Little), bus.counting);
    let bits = bits.map_err(|cause| mapping.fault(cause))?;
    if order.is_none() && bits.span() > 1 {
        assumptions.push("has no PACKING-BYTE-ORDER, and is taken as little-endian");
    }
    Ok(bits)
}

/// The compu method of the form on the bus goes before the system signal's, unless it only names values. Also
/// gives the references to the methods whose numbers these are.
fn conversion<'a>(
    system: &System<'a>,
    properties: &Properties<'a>,
    assumptions: &mut Vec<&str>,
) -> Result<(Conversion, Vec<Element<'a>>), FileError> {
    let mut references = properties.references("COMPU-METHOD-REF");
    let Some(first) = references.next() else { return Ok(Default::default()) };
    let mut conversion = Conversion::follow(system, first)?;
    let second = references.find(|second| second.text() != first.text());
    let Some((second, Ok(mut other))) = second.map(|second| (second, Conversion::follow(system, second)))
    else {
        return Ok((conversion, vec![first]));
    };
    if conversion.gives_the_numbers_of(&other) {
        if conversion.names.is_empty() {
            conversion.names = other.names;
        }
        return Ok((conversion, vec![first, second]));
    }
    if !conversion.has_scale() && !conversion.names.is_empty() {
        assumptions.push("has the scale of its SYSTEM-SIGNAL, since its I-SIGNAL only names values");
        other.names.extend(conversion.names);
        other.left_out.extend(conversion.left_out);
        return Ok((other, vec![second]));
    }
    if other.has_scale() {
        assumptions.push("has the scale of its I-SIGNAL, which differs from that of its SYSTEM-SIGNAL");
    }
    Ok((conversion, vec![first]))
}

/// The encoding by the signal's types, or the reason why DBC has none for it. `None` if they do not tell.
fn stated_encoding<'a>(
    system: &System<'a>,
    properties: &Properties<'a>,
) -> Result<Option<Result<Encoding, String>>, FileError> {
    let reference = properties.references("BASE-TYPE-REF").next();
    let by_name = reference.and_then(|reference| types::of_name(last_name(reference)));
    let base_type = match system.optional_target(reference) {
        // The platform's types are often in a file of their own, and their names are standard.
        Err(_) if by_name.is_some() => None,
        result => result?,
    };
    let by_data_type = || {
        let named_type = || properties.references("IMPLEMENTATION-DATA-TYPE-REF").last();
        let defined = properties.data_type.and_then(|data_type| types::of_data_type(system, data_type));
        defined.or_else(|| types::of_name(last_name(named_type()?)))
    };
    Ok(base_type.and_then(types::of_base_type).or_else(|| by_name.or_else(by_data_type).map(Ok)))
}

/// Whether the file means the signal to have a type of number, as opposed to leaving it unsigned by default.
fn has_a_type(source: &Source, properties: &Properties) -> bool {
    let policy = source.signal.child_text("DATA-TYPE-POLICY");
    let is_by_software =
        matches!(policy, Some("NETWORK-REPRESENTATION-FROM-COM-SPEC" | "PORT-INTERFACE-DEFINITION"));
    let is_integer = properties.data_type.is_some_and(|data_type| data_type.name() == "INTEGER-TYPE");
    let names = |kind| properties.references(kind).next().is_some();
    is_by_software || is_integer || names("BASE-TYPE-REF") || names("IMPLEMENTATION-DATA-TYPE-REF")
}

/// Some files put physical limits in the place of raw ones. Those start at the offset, or exceed the bits.
fn can_only_be_signed(limits: Limits, offset: f64, bits: Bits) -> bool {
    let half = (bits.mask() / 2) as f64;
    let is_negative = |lower: f64| (-half - 1.0..0.0).contains(&lower) && lower != offset;
    limits.lower.is_some_and(is_negative) && limits.upper.is_none_or(|upper| upper <= half)
}

/// The limits in the signal's data constraint that are of this kind, raw or physical.
fn constraint<'a>(
    system: &System<'a>,
    properties: &Properties<'a>,
    kind: &'static str,
    step: f64,
) -> Option<Limits> {
    let constraint = system.paths.find(properties.references("DATA-CONSTR-REF").next()?)?;
    let rules = constraint.descendants_named(kind).map(|rule| Limits::of(system, rule, step));
    rules.filter(|limits| limits.is_given()).reduce(Limits::union)
}

fn raw_limits<'a>(system: &System<'a>, properties: &Properties<'a>, conversion: &Conversion) -> Limits {
    let is_range = |limits: &Limits| limits.is_given() && limits.lower != limits.upper;
    let of_scale = Some(conversion.limits).filter(is_range);
    let of_data_type = || properties.data_type.map(|data_type| Limits::of(system, data_type, 1.0));
    constraint(system, properties, "INTERNAL-CONSTRS", 1.0)
        .or(of_scale)
        .or_else(of_data_type)
        .unwrap_or_default()
}

fn set_range<'a>(system: &System<'a>, properties: &Properties<'a>, raw: Limits, signal: &mut Signal) {
    if let Some(physical) = constraint(system, properties, "PHYS-CONSTRS", 0.0) {
        signals::set_range(signal, physical.lower, physical.upper);
    } else if raw.is_given() {
        let (first, last) = signals::raw_reach(signal);
        signal.range =
            Some(signals::physical_range(signal, raw.lower.unwrap_or(first), raw.upper.unwrap_or(last)));
    }
}

/// The unit of the compu method goes first, since that is the one that its numbers are in.
fn unit<'a>(system: &System<'a>, properties: &Properties<'a>, methods: &[Element<'a>]) -> String {
    let of_methods = methods.iter().filter_map(|&method| system.paths.find(method)?.child("UNIT-REF"));
    let names = of_methods.chain(properties.references("UNIT-REF")).map(|reference| {
        let display_name = system.paths.find(reference).and_then(|unit| unit.child("DISPLAY-NAME"));
        display_name.map_or(last_name(reference), Element::text)
    });
    let mut names = names.filter(|name| !name.is_empty() && !name.eq_ignore_ascii_case(NO_UNIT));
    names.next().unwrap_or_default().to_owned()
}

/// The raw initial value, if that is a single number.
fn initial_value<'a>(
    system: &System<'a>,
    source: &Source<'a>,
    signal: &Signal,
    is_linear: bool,
) -> Option<f64> {
    let mut value = match source.signal.child("INIT-VALUE") {
        Some(own) => own.children().next()?,
        None => system.paths.find(source.system_signal?.child("INIT-VALUE-REF")?)?,
    };
    for _ in 0..MAX_CONSTANT_DEPTH {
        let (text, is_physical) = match value.name() {
            "CONSTANT-REFERENCE" => {
                let constant = system.paths.find(value.child("CONSTANT-REF")?)?;
                value = constant.child("VALUE-SPEC")?.children().next()?;
                continue;
            }
            "APPLICATION-VALUE-SPECIFICATION" => (value.descendant("SW-VALUES-PHYS")?.text(), true),
            _ => (value.child_text("VALUE")?, false),
        };
        return match system.number(text) {
            Some(physical) if is_physical => signals::raw_of(signal, physical).filter(|_| is_linear),
            Some(raw) => Some(raw),
            None => signals::raw_named(signal, text),
        };
    }
    None
}
