//! Compu methods: how a raw value becomes a physical one or a name.
//!
//! A method is judged by its scales. Its category is often missing, or does not match them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use canmill_layout::FileError;
use canmill_layout::xml::Element;

use super::paths::conflict;
use super::system::System;
use crate::gather::signals;

/// physical = raw × `factor` + `offset`.
#[derive(Clone, Copy, PartialEq)]
pub struct Linear {
    pub factor: f64,
    pub offset: f64,
}

/// The lowest and highest value, where there is one.
#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
}

/// What a compu method says.
#[derive(Default)]
pub struct Conversion {
    pub linear: Option<Linear>,
    /// The raw values for which `linear` holds.
    pub limits: Limits,
    /// Why no factor and offset can give the physical value.
    pub obstacle: Option<&'static str>,
    pub names: BTreeMap<i128, String>,
    /// The names that a value table cannot hold.
    pub left_out: Vec<FileError>,
}

impl Linear {
    const IDENTITY: Self = Self { factor: 1.0, offset: 0.0 };

    /// Whether both are the same but for the rounding of their coefficients.
    fn is_like(self, other: Self) -> bool {
        let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-12 * a.abs().max(b.abs());
        is_close(self.factor, other.factor) && is_close(self.offset, other.offset)
    }
}

impl Limits {
    /// From the `LOWER-LIMIT` and `UPPER-LIMIT` in an element. An open one is moved inwards by `step`.
    pub fn of(system: &System, owner: Element, step: f64) -> Self {
        let limit = |name, inwards: f64| {
            let (text, is_open) = limit(owner, name)?;
            Some(system.number(text)? + if is_open { inwards } else { 0.0 })
        };
        Self { lower: limit("LOWER-LIMIT", step), upper: limit("UPPER-LIMIT", -step) }
    }

    pub fn is_given(self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            lower: self.lower.zip(other.lower).map(|(a, b)| a.min(b)),
            upper: self.upper.zip(other.upper).map(|(a, b)| a.max(b)),
        }
    }
}

/// The text of a finite limit, and whether the value itself is excluded.
fn limit<'a>(owner: Element<'a>, name: &str) -> Option<(&'a str, bool)> {
    let element = owner.child(name)?;
    let kind = element.attribute("INTERVAL-TYPE").unwrap_or_default();
    (!kind.eq_ignore_ascii_case("INFINITE")).then_some((element.text(), kind.eq_ignore_ascii_case("OPEN")))
}

impl Conversion {
    /// Reads the compu method that a reference names. Of several definitions that give the same numbers, it keeps
    /// the names on which they do not disagree.
    pub fn follow<'a>(system: &System<'a>, reference: Element<'a>) -> Result<Self, FileError> {
        let (method, rivals) = system.paths.follow_to_all(reference)?;
        let mut conversion = Self::read(system, method)?;
        for &rival in rivals {
            let other = Self::read(system, rival)?;
            if !conversion.gives_the_numbers_of(&other) {
                return Err(conflict(reference, method, rival));
            }
            for (raw, name) in other.names {
                if let Some(own) = conversion.names.get(&raw).filter(|own| **own != name) {
                    let cause = format!("the name `{own}` is left out: this second definition has `{name}`");
                    conversion.left_out.push(rival.fault(cause));
                    conversion.names.remove(&raw);
                }
            }
        }
        Ok(conversion)
    }

    /// The factor and offset, which mean nothing if there is an obstacle.
    pub fn line(&self) -> Linear {
        self.linear.unwrap_or(Linear::IDENTITY)
    }

    /// Whether it says how to compute a number.
    pub fn has_scale(&self) -> bool {
        self.linear.is_some() || self.obstacle.is_some()
    }

    pub fn gives_the_numbers_of(&self, other: &Self) -> bool {
        self.obstacle.is_some() == other.obstacle.is_some() && self.line().is_like(other.line())
    }

    fn read(system: &System, method: Element) -> Result<Self, FileError> {
        if method.name() != "COMPU-METHOD" {
            return Err(method.fault(format!("its compu method is a {}", method.name())));
        }
        let scales = |direction| {
            method.children_named(direction).flat_map(|list| list.descendants_named("COMPU-SCALE"))
        };
        let mut conversion = Self::default();
        // Raw values for which a scale gives a constant number, with that number.
        let mut constants = Vec::new();
        for scale in scales("COMPU-INTERNAL-TO-PHYS") {
            let constant = scale.child("COMPU-CONST");
            let coefficients = scale.child("COMPU-RATIONAL-COEFFS");
            let number = constant.and_then(|constant| constant.child("V").or(constant.child("VF")));
            let text = constant.and_then(|constant| constant.child_text("VT"));
            let label = || scale.child_text("SYMBOL").or(scale.child_text("SHORT-LABEL"));
            if let Some(name) =
                text.or_else(|| label().filter(|_| coefficients.is_none() && number.is_none()))
            {
                conversion.add_name(system, scale, name);
            }
            if let Some(number) = number {
                constants.push((raw_values(system, scale), coefficient(system, number)?));
            }
            if let Some(coefficients) = coefficients {
                conversion.add_piece(linear(system, coefficients)?, Limits::of(system, scale, 1.0));
            }
        }
        if !conversion.has_scale() && constants.is_empty() {
            for coefficients in
                scales("COMPU-PHYS-TO-INTERNAL").filter_map(|scale| scale.child("COMPU-RATIONAL-COEFFS"))
            {
                conversion.add_piece(linear(system, coefficients)?.and_then(inverse), Limits::default());
            }
        }
        let Linear { factor, offset } = conversion.line();
        let is_on_the_line = |(raws, value): &(Option<RangeInclusive<i128>>, f64)| {
            raws.as_ref().is_some_and(|raws| {
                raws.start() == raws.end() && *raws.start() as f64 * factor + offset == *value
            })
        };
        if !constants.iter().all(is_on_the_line) {
            conversion.obstacle = Some("its scale is a table of numbers");
        }
        Ok(conversion)
    }

    /// `piece` is `None` if it is not linear.
    fn add_piece(&mut self, piece: Option<Linear>, limits: Limits) {
        match (piece, self.linear) {
            (None, _) => self.obstacle = Some("its scale is not linear"),
            (Some(piece), None) => {
                self.linear = Some(piece);
                self.limits = limits;
            }
            (Some(piece), Some(earlier)) if piece.is_like(earlier) => self.limits = self.limits.union(limits),
            _ => self.obstacle = Some("its scale has several pieces"),
        }
    }

    fn add_name(&mut self, system: &System, scale: Element, name: &str) {
        let result = match raw_values(system, scale) {
            _ if scale.child("MASK").is_some() => {
                Err(format!("the name `{name}` is left out: it is for a part of the bits"))
            }
            Some(values) => signals::name_values(&mut self.names, values, name),
            None => Err(format!("the name `{name}` is left out: its limits are not two whole numbers")),
        };
        self.left_out.extend(result.err().map(|cause| scale.fault(cause)));
    }
}

/// The raw values that a scale is for. Without an upper limit, that is its lower limit alone.
fn raw_values(system: &System, scale: Element) -> Option<RangeInclusive<i128>> {
    let value = |name, inwards: i128| {
        let (text, is_open) = limit(scale, name)?;
        system.integer(text)?.checked_add(if is_open { inwards } else { 0 })
    };
    let first = value("LOWER-LIMIT", 1)?;
    let last = if scale.child("UPPER-LIMIT").is_some() { value("UPPER-LIMIT", -1)? } else { first };
    Some(first..=last)
}

fn coefficient(system: &System, element: Element) -> Result<f64, FileError> {
    system
        .number(element.text())
        .ok_or_else(|| element.fault(format!("`{}` in its scale is no number", element.text())))
}

/// The quotient of two polynomials, if that is linear. Each lists its coefficients from the constant up.
fn linear(system: &System, coefficients: Element) -> Result<Option<Linear>, FileError> {
    let polynomial = |name| -> Result<Vec<f64>, FileError> {
        let terms = coefficients.children_named(name).flat_map(Element::children);
        let mut terms = terms.map(|term| coefficient(system, term)).collect::<Result<Vec<_>, _>>()?;
        while terms.len() > 1 && terms.last() == Some(&0.0) {
            terms.pop();
        }
        Ok(terms)
    };
    let divisor = match polynomial("COMPU-DENOMINATOR")?[..] {
        [] => 1.0,
        [divisor] => divisor,
        _ => return Ok(None),
    };
    Ok(match polynomial("COMPU-NUMERATOR")?[..] {
        [offset] => finite(0.0, offset / divisor),
        [offset, factor] => finite(factor / divisor, offset / divisor),
        _ => None,
    })
}

fn inverse(Linear { factor, offset }: Linear) -> Option<Linear> {
    finite(1.0 / factor, (0.0 - offset) / factor)
}

fn finite(factor: f64, offset: f64) -> Option<Linear> {
    (factor.is_finite() && offset.is_finite()).then_some(Linear { factor, offset })
}
