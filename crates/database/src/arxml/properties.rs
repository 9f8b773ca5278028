//! The places in which a signal's compu method, base type, unit and limits may be named.

use canmill_layout::FileError;
use canmill_layout::xml::Element;

use super::system::System;

/// A data type may be another name for a further one, so many times.
const MAX_TYPE_DEPTH: usize = 8;

/// The elements that define a signal.
pub struct Source<'a> {
    pub mapping: Element<'a>,
    pub signal: Element<'a>,
    pub system_signal: Option<Element<'a>>,
}

/// The sets of properties that a signal has, that of its form on the bus first.
pub struct Properties<'a> {
    sets: Vec<Element<'a>>,
    /// The system signal's in version 3, and at times an implementation data type in version 4.
    pub data_type: Option<Element<'a>>,
}

impl<'a> Properties<'a> {
    pub fn of(system: &System<'a>, source: &Source<'a>) -> Result<Self, FileError> {
        let of_system_signal = |name| source.system_signal?.child(name);
        let on_bus = source.signal.child("NETWORK-REPRESENTATION-PROPS");
        let implementation = |set: &Element<'a>| {
            let data_type = system.paths.find(set.descendant("IMPLEMENTATION-DATA-TYPE-REF")?)?;
            data_type.child("SUB-ELEMENTS").is_none().then_some(data_type)
        };
        let first_type = system.optional_target(of_system_signal("DATA-TYPE-REF"))?;
        let first_type = first_type.or_else(|| implementation(&on_bus?));
        let data_types: Vec<_> =
            std::iter::successors(first_type, implementation).take(MAX_TYPE_DEPTH).collect();
        let data_type = data_types.last().copied();
        let sets = [on_bus, of_system_signal("PHYSICAL-PROPS")].into_iter().flatten().chain(data_types);
        Ok(Self { sets: sets.collect(), data_type })
    }

    pub fn references(&self, name: &'static str) -> impl Iterator<Item = Element<'a>> {
        self.sets
            .iter()
            .filter_map(move |set| set.descendant(name))
            .filter(|reference| !reference.text().is_empty())
    }
}
