//! Turns a column of labels back into numbers, so that it can be drawn as a curve.

use std::collections::{HashMap, HashSet};

use super::channel::ValueType;
use super::column::ValueName;

/// A label is the name of a value, or else the value itself as text.
pub struct Labels {
    /// The value of each name, as text. `None` if the name could stand for several.
    values: HashMap<String, Option<String>>,
    /// These two hold for every label seen so far.
    are_integers: bool,
    are_floats: bool,
}

impl Labels {
    pub fn new(names: &[ValueName]) -> Self {
        let named: HashSet<&str> = names.iter().map(|entry| entry.value.as_str()).collect();
        let mut values = HashMap::new();
        for ValueName { value, name } in names {
            // The name "5" is also the label of the value 5, if that has no name.
            let is_also_a_value = float(name).is_some() && !named.contains(name.as_str());
            let is_unique = !is_also_a_value && !values.contains_key(name);
            values.insert(name.clone(), is_unique.then(|| value.clone()));
        }
        Self { values, are_integers: true, are_floats: true }
    }

    pub fn see(&mut self, label: &str) {
        self.are_integers &= self.integer(label).is_some();
        self.are_floats &= self.float(label).is_some();
    }

    /// The type that holds the values of all labels seen. `None` if one has no certain value.
    pub fn value_type(&self) -> Option<ValueType> {
        if self.are_integers { Some(ValueType::Signed) } else { self.are_floats.then_some(ValueType::Float) }
    }

    pub fn integer(&self, label: &str) -> Option<i64> {
        self.value(label)?.parse().ok()
    }

    pub fn float(&self, label: &str) -> Option<f64> {
        float(self.value(label)?)
    }

    fn value<'a>(&'a self, label: &'a str) -> Option<&'a str> {
        self.values.get(label).map_or(Some(label), Option::as_deref)
    }
}

/// The float that is written just so. An integer too long for a float is none.
fn float(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.to_string() == text)
}
