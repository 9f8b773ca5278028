//! The tables of a layout file: their rows and their columns.

use std::collections::HashSet;

use toml::Spanned;

use super::claims::FrameClaims;
use super::mistake::{Checked, Mistake, TextSpan, check_name, ensure};
use super::syntax::{LayoutFile, RowEntry, TableEntry};
use super::{counters, signals};
use crate::table::LEADING_COLUMNS;
use crate::text::parse_integer;
use crate::{Column, Feed, FrameLayout, Layout, Part, RowKind, Table};

/// The most frames in a row.
const MAX_PARTS: usize = 64;
const MAX_ROW_KINDS: usize = 64;
const DEFAULT_WITHIN_MS: u32 = 1000;

/// Adds the file's tables to a layout that has its frames. What no table takes of a frame makes a further
/// table.
pub fn add(file: &LayoutFile, layout: &mut Layout) -> Checked<()> {
    let mut claims = vec![FrameClaims::default(); layout.frames.len()];
    let mut tables = Vec::new();
    for entry in &file.table {
        tables.push(Spanned::new(entry.span(), table(layout, entry, &mut claims)?));
    }
    for (index, frame) in layout.frames.iter().enumerate() {
        if claims[index].has_leftovers(frame) {
            tables.push(Spanned::new(file.frame[index].span(), leftover_table(frame, index, &claims[index])));
        }
    }
    for table in tables {
        let span = &table.span();
        let mut table = table.into_inner();
        // Only now is it known what the rest of each frame is.
        for part in table.rows.iter_mut().flat_map(|row| &mut row.parts).filter(|part| part.when.is_none()) {
            part.when = claims[part.frame].rest(&layout.frames[part.frame]);
        }
        check_rows_can_complete(layout, &table, span)?;
        check_name_is_free(layout, &table.name, span)?;
        check_columns(layout, &table, span)?;
        layout.tables.push(table);
    }
    for (entry, table) in file.table.iter().zip(&layout.tables) {
        counters::check(layout, table, entry.get_ref())?;
    }
    Ok(())
}

/// The table, with the frame's name, for the payloads that no `[[table]]` takes.
fn leftover_table(frame: &FrameLayout, index: usize, claims: &FrameClaims) -> Table {
    let row = RowKind {
        name: frame.name.clone(),
        parts: vec![Part { frame: index, when: None }],
        // A part of a frame's payloads does not keep the frame's period.
        gaps: frame.cycle_ms.is_some() && !claims.is_divided(),
        ..RowKind::default()
    };
    Table { name: frame.name.clone(), comment: frame.comment.clone(), rows: vec![row], ..Table::default() }
}

fn table(layout: &Layout, written: &Spanned<TableEntry>, claims: &mut [FrameClaims]) -> Checked<Table> {
    let span = &written.span();
    let entry = written.get_ref();
    check_name(&entry.name, span)?;
    let row_entries = match (&entry.frames, &entry.rows[..]) {
        (Some(frames), []) => vec![RowEntry { kind: None, frames: frames.clone() }],
        (None, [_, ..]) => entry.rows.clone(),
        _ => {
            return Err(Mistake::at(span, format!("table `{}` needs either `frames` or `rows`", entry.name)));
        }
    };
    let mut rows = Vec::new();
    for row in &row_entries {
        ensure((1..=MAX_PARTS).contains(&row.frames.len()) && rows.len() < MAX_ROW_KINDS, span, || {
            format!("a row has 1 to {MAX_PARTS} frames, and a table at most {MAX_ROW_KINDS} kinds of row")
        })?;
        rows.push(row_kind(layout, entry, row, claims)?);
    }
    Ok(Table {
        name: entry.name.clone(),
        comment: entry.comment.clone(),
        rows,
        kind_column: entry.kind_column.clone(),
        clock: entry.clock.as_ref().map(|clock| clock.get_ref().clone()),
        counters: entry.counter.iter().map(|counter| counter.get_ref().clone()).collect(),
    })
}

/// One kind of row of `table`. It must list at least one frame.
fn row_kind(
    layout: &Layout,
    table: &TableEntry,
    row: &RowEntry,
    claims: &mut [FrameClaims],
) -> Checked<RowKind> {
    let parts: Vec<Part> =
        row.frames.iter().map(|frame| part(layout, frame, claims)).collect::<Checked<_>>()?;
    if let Some(count) = &table.count {
        let name = count.get_ref();
        let is_everywhere = parts.iter().all(|part| layout.frames[part.frame].signal(name).is_some());
        ensure(is_everywhere, &count.span(), || format!("every frame of the row needs `{name}`"))?;
    }
    let first = &layout.frames[parts[0].frame];
    let is_cyclic = first.cycle_ms.is_some() || table.clock.is_some() || !table.counter.is_empty();
    Ok(RowKind {
        name: row.kind.as_ref().unwrap_or(&first.name).clone(),
        count: table.count.as_ref().map(|count| count.get_ref().clone()),
        within_ms: table.within_ms.unwrap_or(DEFAULT_WITHIN_MS),
        gaps: table.gaps.unwrap_or(is_cyclic),
        parts,
    })
}

/// Reads `frame` or `frame.signal = value`, and claims those payloads.
fn part(layout: &Layout, written: &Spanned<String>, claims: &mut [FrameClaims]) -> Checked<Part> {
    let span = &written.span();
    let text = written.get_ref();
    let (name, condition) = match text.split_once('.') {
        Some((name, condition)) => (name, Some(condition)),
        None => (text.as_str(), None),
    };
    let unknown = || Mistake::at(span, format!("there is no frame `{name}`"));
    let frame = layout.frame(name.trim()).ok_or_else(unknown)?;
    let mut when = None;
    if let Some(condition) = condition {
        let malformed = || Mistake::at(span, format!("`{text}` should look like \"frame.signal = 1\""));
        let (signal, value) = condition.split_once('=').ok_or_else(malformed)?;
        let value = parse_integer(value).and_then(|value| u64::try_from(value).ok()).ok_or_else(malformed)?;
        when = Some(signals::select(&layout.frames[frame], signal.trim(), vec![value], span)?);
    }
    let was_free = claims[frame].take(when.as_ref());
    ensure(was_free, span, || {
        format!("`{text}` is in a row already, or frame `{name}` is divided by another signal")
    })?;
    Ok(Part { frame, when })
}

/// A row of several frames would wait in vain for a frame whose every payload goes elsewhere.
fn check_rows_can_complete(layout: &Layout, table: &Table, span: &TextSpan) -> Checked<()> {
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

fn check_name_is_free(layout: &Layout, name: &str, span: &TextSpan) -> Checked<()> {
    let is_taken = layout.tables.iter().any(|other| other.name.eq_ignore_ascii_case(name));
    ensure(!is_taken, span, || {
        format!("there is a table `{name}` already (what no table takes of a frame makes one of its name)")
    })
}

fn check_columns(layout: &Layout, table: &Table, span: &TextSpan) -> Checked<()> {
    let mut names: HashSet<String> = LEADING_COLUMNS.map(String::from).into();
    for column in layout.columns(table) {
        let name = &column.name;
        check_name(name, span)?;
        let is_new = names.insert(name.to_ascii_lowercase());
        ensure(is_new, span, || {
            format!("table `{}` would have two columns `{name}`; rename one", table.name)
        })?;
        ensure(!has_two_values_in_a_row(layout, &column), span, || {
            format!(
                "a row of `{}` has two values for `{name}`; rename one, or set `column = false`",
                table.name
            )
        })?;
    }
    Ok(())
}

/// Whether two of a column's signals can be present in one row, where one would hide the other.
fn has_two_values_in_a_row(layout: &Layout, column: &Column) -> bool {
    let meet = |a: &Feed, b: &Feed| {
        if a.kind != b.kind {
            return false;
        }
        a.part != b.part || layout.frames[a.frame].coexist(a.signal, b.signal)
    };
    let feeds = &column.feeds;
    (0..feeds.len()).any(|index| feeds[..index].iter().any(|earlier| meet(&feeds[index], earlier)))
}
