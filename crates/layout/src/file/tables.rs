//! The tables of a layout file, and their counters.

use std::collections::HashSet;
use std::ops::Range;

use toml::Spanned;

use super::{Checked, Mistake, check_name, check_setting_name, ensure, frames, syntax};
use crate::table::LEADING_COLUMNS;
use crate::text::parse_integer;
use crate::{Encoding, Layout, Part, Reading, RowKind, Selection, Table};

/// The most frames in a row, and the most kinds of row in a table.
const MAX_PARTS: usize = 64;
const DEFAULT_WITHIN_MS: u32 = 1000;

/// Adds the file's tables. What no table takes of a frame makes a table with the frame's name.
pub fn build(file: &syntax::File, layout: &mut Layout) -> Checked<()> {
    let mut claims = vec![Claims::default(); layout.frames.len()];
    let mut tables = Vec::new();
    for written in &file.table {
        tables.push((table(layout, written, &mut claims)?, written.span()));
    }
    for (i, frame) in layout.frames.iter().enumerate() {
        if !claims[i].rest && claims[i].rest_of(layout, i).is_none_or(|rest| !rest.values.is_empty()) {
            let parts = vec![Part { frame: i, when: None }];
            let gaps = frame.cycle_ms.is_some() && claims[i].some.is_none();
            let rows = vec![RowKind { name: frame.name.clone(), parts, gaps, ..RowKind::default() }];
            let table =
                Table { name: frame.name.clone(), comment: frame.comment.clone(), rows, ..Table::default() };
            tables.push((table, file.frame[i].span()));
        }
    }
    for (mut table, span) in tables {
        for part in table.rows.iter_mut().flat_map(|row| &mut row.parts).filter(|part| part.when.is_none()) {
            part.when = claims[part.frame].rest_of(layout, part.frame);
        }
        check_rows_can_complete(layout, &table, &span)?;
        ensure(
            !layout.tables.iter().any(|other| other.name.eq_ignore_ascii_case(&table.name)),
            &span,
            || {
                format!(
                    "there is a table `{}` already (what no table takes of a frame makes one of its name)",
                    table.name
                )
            },
        )?;
        check_columns(layout, &table, &span)?;
        layout.tables.push(table);
    }
    file.table
        .iter()
        .zip(&layout.tables)
        .try_for_each(|(written, table)| check_counters(layout, written, table))
}

/// Which payloads of a frame the rows have taken. Each payload goes to one place.
#[derive(Clone, Default)]
struct Claims {
    some: Option<Selection>,
    rest: bool,
}

impl Claims {
    fn take(&mut self, when: Option<&Selection>) -> bool {
        match (when, &mut self.some) {
            (None, _) => return !std::mem::replace(&mut self.rest, true),
            (Some(when), None) => self.some = Some(when.clone()),
            (Some(when), Some(some)) if when.selector != some.selector || when.meets(some) => return false,
            (Some(when), Some(some)) => some.values.extend(when.values.iter().cloned()),
        }
        true
    }

    fn rest_of(&self, layout: &Layout, frame: usize) -> Option<Selection> {
        self.some.as_ref().map(|some| some.inverse(layout.frames[frame].signals[some.selector].mask()))
    }
}

/// Reads `frame` or `frame.signal = value`.
fn part(layout: &Layout, written: &Spanned<String>, claims: &mut [Claims]) -> Checked<Part> {
    let (span, text) = (&written.span(), written.get_ref());
    let (name, condition) = text.split_once('.').map_or((text.as_str(), None), |(a, b)| (a, Some(b)));
    let frame = layout
        .frame(name.trim())
        .ok_or_else(|| Mistake(span.clone(), format!("there is no frame `{name}`")))?;
    let when = condition.map(|condition| {
        let parsed =
            condition.split_once('=').and_then(|(a, b)| Some((a, u64::try_from(parse_integer(b)?).ok()?)));
        let malformed = || Mistake(span.clone(), format!("`{text}` should look like \"frame.signal = 1\""));
        let (signal, value) = parsed.ok_or_else(malformed)?;
        frames::select(&layout.frames[frame], signal.trim(), vec![value], span)
    });
    let when = when.transpose()?;
    ensure(claims[frame].take(when.as_ref()), span, || {
        format!("`{text}` is in a row already, or frame `{name}` is divided by another signal")
    })?;
    Ok(Part { frame, when })
}

fn table(layout: &Layout, written: &Spanned<syntax::Table>, claims: &mut [Claims]) -> Checked<Table> {
    let (span, spec) = (&written.span(), written.get_ref());
    check_name(&spec.name, span)?;
    ensure(spec.frames.is_some() == spec.rows.is_empty(), span, || {
        format!("table `{}` needs either `frames` or `rows`", spec.name)
    })?;
    let listed = spec.rows.iter().map(|row| (row.get_ref().kind.as_ref(), &row.get_ref().frames));
    let mut rows = Vec::new();
    for (kind, frames) in spec.frames.iter().map(|frames| (None, frames)).chain(listed) {
        ensure((1..=MAX_PARTS).contains(&frames.len()) && rows.len() < MAX_PARTS, span, || {
            format!("a row has 1 to {MAX_PARTS} frames, and a table at most {MAX_PARTS} kinds of row")
        })?;
        let parts = frames.iter().map(|frame| part(layout, frame, claims)).collect::<Checked<Vec<_>>>()?;
        if let Some(count) = &spec.count {
            let everywhere =
                parts.iter().all(|part| layout.frames[part.frame].signal(count.get_ref()).is_some());
            ensure(everywhere, &count.span(), || {
                format!("every frame of the row needs `{}`", count.get_ref())
            })?;
        }
        let first = &layout.frames[parts[0].frame];
        rows.push(RowKind {
            name: kind.unwrap_or(&first.name).clone(),
            count: spec.count.as_ref().map(|count| count.get_ref().clone()),
            within_ms: spec.within_ms.unwrap_or(DEFAULT_WITHIN_MS),
            gaps: spec
                .gaps
                .unwrap_or(first.cycle_ms.is_some() || spec.clock.is_some() || !spec.counter.is_empty()),
            parts,
        });
    }
    Ok(Table {
        name: spec.name.clone(),
        comment: spec.comment.clone(),
        rows,
        kind_column: spec.kind_column.clone(),
        clock: spec.clock.as_ref().map(|clock| clock.get_ref().clone()),
        counters: spec.counter.iter().map(|counter| counter.get_ref().clone()).collect(),
    })
}

/// A row of several frames would wait in vain for a frame whose every payload goes elsewhere.
fn check_rows_can_complete(layout: &Layout, table: &Table, span: &Range<usize>) -> Checked<()> {
    for part in table.rows.iter().filter(|row| row.parts.len() > 1).flat_map(|row| &row.parts) {
        let Some(when) = &part.when else { continue };
        let frame = &layout.frames[part.frame];
        ensure(!when.values.is_empty(), span, || {
            format!(
                "nothing is left of frame `{}` for table `{}`, since every value of `{}` is in a row already",
                frame.name, table.name, frame.signals[when.selector].name
            )
        })?;
    }
    Ok(())
}

fn check_columns(layout: &Layout, table: &Table, span: &Range<usize>) -> Checked<()> {
    let mut names: HashSet<String> = LEADING_COLUMNS.map(String::from).into();
    for column in layout.columns(table) {
        check_name(&column.name, span)?;
        ensure(names.insert(column.name.to_ascii_lowercase()), span, || {
            format!("table `{}` would have two columns `{}`; rename one", table.name, column.name)
        })?;
        // Two values for one cell would hide one of them.
        for (i, a) in column.feeds.iter().enumerate() {
            let clash = column.feeds[..i].iter().any(|b| {
                a.kind == b.kind && (a.part != b.part || layout.frames[a.frame].coexist(a.signal, b.signal))
            });
            ensure(!clash, span, || {
                let (table, column) = (&table.name, &column.name);
                format!(
                    "a row of `{table}` has two values for `{column}`; rename one, or set `column = false`"
                )
            })?;
        }
    }
    Ok(())
}

fn check_counters(layout: &Layout, written: &Spanned<syntax::Table>, table: &Table) -> Checked<()> {
    let find = |name: &str, span: &Range<usize>| {
        let missing = || Mistake(span.clone(), format!("table `{}` has no signal `{name}`", table.name));
        layout.feed(table, name).map(|feed| layout.signal(feed)).ok_or_else(missing)
    };
    let check = |name: &str, step: f64, span: &Range<usize>| {
        let signal = find(name, span)?;
        ensure(table.rows.len() == 1, span, || "a table with a counter has one kind of row".into())?;
        ensure(signal.encoding == Encoding::Unsigned && (2..=48).contains(&signal.width()), span, || {
            format!("to wrap, `{name}` must be unsigned and have 2 to 48 bits")
        })?;
        ensure((1e-12..=1e12).contains(&step), span, || "one count must be worth 1e-12 to 1e12".into())
    };
    if let Some(clock) = &written.get_ref().clock {
        check(&clock.get_ref().signal, clock.get_ref().tick_s, &clock.span())?;
    }
    for counter in &written.get_ref().counter {
        let (span, counter) = (&counter.span(), counter.get_ref());
        check(&counter.signal, counter.scale, span)?;
        if let Some(rate) = &counter.rate {
            find(rate, span)?;
        }
        ensure(counter.rate.is_some() || counter.reading != Reading::Auto, span, || {
            "`reading = \"auto\"` needs a `rate` to compare with".into()
        })?;
        ensure(counter.rate_change.is_none_or(|change| change.is_finite() && change >= 0.0), span, || {
            "`rate_change` must not be negative".into()
        })?;
        if let Some(setting) = &counter.setting {
            check_setting_name(setting, span)?;
            ensure(layout.ids.iter().all(|id| id.name != *setting), span, || {
                format!("[ids] has `{setting}` already")
            })?;
        }
    }
    Ok(())
}
