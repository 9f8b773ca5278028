//! References: from a path of short names, such as `/Signals/Speed`, to the element.

use std::cell::Cell;
use std::collections::HashMap;

use canmill_layout::FileError;
use canmill_layout::xml::Element;

/// The most XML that references may lead to, in all. It ends the reading of a file in which they multiply.
const MAX_FOLLOWED_GIB: u64 = 8;
/// A reference base may itself be given by a relative reference, so many times.
const MAX_BASE_DEPTH: usize = 8;
/// What does not count when two elements with one path are compared.
const DOCUMENTATION: [&str; 5] = ["DESC", "LONG-NAME", "INTRODUCTION", "ADMIN-DATA", "ANNOTATIONS"];

/// The named elements of a file. A path may be used twice, and is known by the first element that has it.
pub struct Paths<'a> {
    root: Element<'a>,
    /// The path that a short name makes below another.
    below: HashMap<(Element<'a>, &'a str), Element<'a>>,
    /// The path of each element that is not the first to have it.
    repeats: HashMap<Element<'a>, Element<'a>>,
    /// For a path that is used twice, the element of each kind.
    by_kind: HashMap<(Element<'a>, &'a str), Element<'a>>,
    /// For an element, the later ones of its path and kind that say something else.
    rivals: HashMap<Element<'a>, Vec<Element<'a>>>,
    /// Each `REFERENCE-BASE` by its package and label. The default has no label, and a global one the root.
    bases: HashMap<(Element<'a>, Option<&'a str>), Element<'a>>,
    followed_bytes: Cell<u64>,
}

impl<'a> Paths<'a> {
    pub fn new(root: Element<'a>) -> Self {
        let mut paths = Self {
            root,
            below: HashMap::new(),
            repeats: HashMap::new(),
            by_kind: HashMap::new(),
            rivals: HashMap::new(),
            bases: HashMap::new(),
            followed_bytes: Cell::new(0),
        };
        paths.add_children(root, root);
        paths
    }

    /// `path` is that of the nearest named element, from `parent` upwards.
    fn add_children(&mut self, parent: Element<'a>, path: Element<'a>) {
        for element in parent.children() {
            if element.name() == "REFERENCE-BASE" {
                self.add_base(element, path);
            }
            let own_path =
                element.child_text("SHORT-NAME").map_or(path, |name| self.add(element, name, path));
            self.add_children(element, own_path);
        }
    }

    /// Returns the element's path.
    fn add(&mut self, element: Element<'a>, name: &'a str, above: Element<'a>) -> Element<'a> {
        let path = *self.below.entry((above, name)).or_insert(element);
        if path == element {
            return path;
        }
        self.repeats.insert(element, path);
        self.by_kind.entry((path, path.name())).or_insert(path);
        let earlier = self.by_kind.entry((path, element.name())).or_insert(element);
        let is_only_a_name = |element: Element| meaningful_children(element).nth(1).is_none();
        if is_only_a_name(*earlier) {
            *earlier = element;
        } else if !is_only_a_name(element) && !say_the_same(*earlier, element) {
            self.rivals.entry(*earlier).or_default().push(element);
        }
        path
    }

    fn add_base(&mut self, base: Element<'a>, package: Element<'a>) {
        let label = base.child_text("SHORT-LABEL");
        self.bases.insert((package, label), base);
        if is_set(base, "IS-DEFAULT") {
            self.bases.insert((package, None), base);
        }
        if is_set(base, "IS-GLOBAL") {
            self.bases.insert((self.root, label), base);
        }
    }

    /// The element that a reference names, if the file defines it in just one way.
    pub fn follow(&self, reference: Element<'a>) -> Result<Element<'a>, FileError> {
        match self.follow_to_all(reference)? {
            (target, []) => Ok(target),
            (target, [rival, ..]) => Err(conflict(reference, target, *rival)),
        }
    }

    /// The first definition of what a reference names, and those that differ from it.
    pub fn follow_to_all(&self, reference: Element<'a>) -> Result<(Element<'a>, &[Element<'a>]), FileError> {
        let Some(target) = self.find(reference) else {
            self.check_limit()?;
            return Err(reference.fault(format!("`{}` is not in this file", reference.text())));
        };
        let rivals = self.rivals.get(&target).map_or(&[][..], Vec::as_slice);
        rivals.iter().for_each(|&rival| self.count_as_followed(rival));
        Ok((target, rivals))
    }

    /// As `follow`, where no value depends on it: of several definitions it gives the first.
    pub fn find(&self, reference: Element<'a>) -> Option<Element<'a>> {
        self.check_limit().ok()?;
        let path = self.path_of(reference, 0)?;
        let kind = reference.attribute("DEST").unwrap_or(reference.name().trim_end_matches("-REF"));
        let of_kind = |kind| self.by_kind.get(&(path, kind)).copied();
        let target = of_kind(kind).or_else(|| of_kind(path.name())).unwrap_or(path);
        self.count_as_followed(target);
        Some(target)
    }

    fn count_as_followed(&self, target: Element) {
        self.followed_bytes.set(self.followed_bytes.get() + target.size() as u64);
    }

    /// An error once references have led to too much. From then on none is followed.
    pub fn check_limit(&self) -> Result<(), FileError> {
        if self.followed_bytes.get() > MAX_FOLLOWED_GIB << 30 {
            let cause =
                format!("its references lead to more than the limit of {MAX_FOLLOWED_GIB} GiB of XML");
            return Err(FileError::whole(cause));
        }
        Ok(())
    }

    fn path_of(&self, reference: Element<'a>, depth: usize) -> Option<Element<'a>> {
        let descend = |start: Element<'a>| {
            let mut names = reference.text().split('/').filter(|name| !name.is_empty()).peekable();
            names.peek()?;
            names.try_fold(start, |path, name| self.below.get(&(path, name)).copied())
        };
        if reference.text().starts_with('/') {
            return descend(self.root);
        }
        let label = reference.attribute("BASE");
        match self.paths_above(reference).find_map(|package| self.bases.get(&(package, label))) {
            Some(&base) => descend(self.package_of_base(base, depth)?),
            None if label.is_some() => None,
            // Some tools start from a package around the reference, or leave out the first slash.
            None => self.paths_above(reference).find_map(descend),
        }
    }

    fn package_of_base(&self, base: Element<'a>, depth: usize) -> Option<Element<'a>> {
        match base.child("PACKAGE-REF").filter(|_| !is_set(base, "BASE-IS-THIS-PACKAGE")) {
            Some(_) if depth == MAX_BASE_DEPTH => None,
            Some(package) => self.path_of(package, depth + 1),
            None => self.paths_above(base).next(),
        }
    }

    /// The packages around an element, the innermost first, and then the root.
    fn paths_above(&self, element: Element<'a>) -> impl Iterator<Item = Element<'a>> {
        let packages = element.ancestors().filter(|ancestor| ancestor.name() == "AR-PACKAGE");
        packages.map(|package| self.repeats.get(&package).copied().unwrap_or(package)).chain([self.root])
    }
}

/// The fault of a reference that could mean either of two elements.
pub fn conflict(reference: Element, first: Element, second: Element) -> FileError {
    let lines = format!("lines {} and {}", first.line(), second.line());
    reference.fault(format!("{lines} define `{}` in different ways", reference.text()))
}

/// The name that a reference ends in.
pub fn last_name(reference: Element<'_>) -> &str {
    reference.text().rsplit('/').next().unwrap_or_default()
}

/// Whether a child of this name says "true".
pub fn is_set(element: Element, name: &str) -> bool {
    element.child_text(name).is_some_and(|text| text == "1" || text.eq_ignore_ascii_case("true"))
}

fn meaningful_children(element: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    element.children().filter(|child| !DOCUMENTATION.contains(&child.name()))
}

fn say_the_same(a: Element, b: Element) -> bool {
    if a.children().next().is_none() || b.children().next().is_none() {
        return a.name() == b.name() && a.text() == b.text() && a.attribute("BASE") == b.attribute("BASE");
    }
    let mut others = meaningful_children(b);
    let has_its_like = |child| others.next().is_some_and(|other| say_the_same(child, other));
    a.name() == b.name() && meaningful_children(a).all(has_its_like) && others.next().is_none()
}
