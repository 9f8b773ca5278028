//! Which object of an old database is which of a new one.

use std::collections::HashMap;

/// An object in both databases, or in one.
pub enum Pair<'a, T> {
    Both(&'a T, &'a T),
    OnlyOld(&'a T),
    OnlyNew(&'a T),
}

/// What an object is known by. It is also given the list that the object is in.
pub type Key<T> = fn(&T, &[T]) -> String;

/// Pairs the objects that agree in the first key, then among the others those that agree in the next.
/// The order is the old one, with the new objects last.
pub fn pairs<'a, T>(old: &'a [T], new: &'a [T], keys: &[Key<T>]) -> Vec<Pair<'a, T>> {
    // For each old object, the index of its new one.
    let mut partners: Vec<Option<usize>> = vec![None; old.len()];
    let mut is_paired = vec![false; new.len()];
    for key in keys {
        let mut free: HashMap<String, Vec<usize>> = HashMap::new();
        for index in (0..new.len()).rev().filter(|&index| !is_paired[index]) {
            free.entry(key(&new[index], new)).or_default().push(index);
        }
        for (object, partner) in old.iter().zip(&mut partners).filter(|(_, partner)| partner.is_none()) {
            *partner = free.get_mut(&key(object, old)).and_then(Vec::pop);
            if let Some(index) = *partner {
                is_paired[index] = true;
            }
        }
    }
    let pair = |(object, partner): (&'a T, Option<usize>)| match partner {
        Some(index) => Pair::Both(object, &new[index]),
        None => Pair::OnlyOld(object),
    };
    let added = new
        .iter()
        .zip(is_paired)
        .filter(|(_, is_paired)| !is_paired)
        .map(|(object, _)| Pair::OnlyNew(object));
    old.iter().zip(partners).map(pair).chain(added).collect()
}
