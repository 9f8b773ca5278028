//! Excel's xlsx workbooks, read through calamine one cell at a time.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx};
use canmill_layout::FileError;

use super::archive::Archive;
use super::{Budget, Cell, NumberFormat, Sheet, damaged};
use crate::sheet::superscripts::raised;

type Workbook = Xlsx<Cursor<Vec<u8>>>;

/// The spellings of a font's property that strikes it out.
const STRIKES: [&str; 4] = ["<strike/>", "<strike />", "<strike val=\"1\"", "<strike val=\"true\""];
const SUPERSCRIPT: &str = "<vertAlign val=\"superscript\"";

pub fn read(mut archive: Archive) -> Result<Vec<Sheet>, FileError> {
    // Libraries that cannot calculate store 0 as each formula's result, and ask for this.
    let asks_for_calculation = archive
        .part("xl/workbook.xml")
        .is_some_and(|part| String::from_utf8_lossy(part).contains("fullCalcOnLoad=\"1\""));
    let mut lost_struck_out_text = false;
    for (name, content) in &mut archive.parts {
        let has_cell_text = name.ends_with("sharedStrings.xml") || name.contains("worksheets/");
        if has_cell_text && let Some(kept) = str::from_utf8(content).ok().and_then(without_struck_out_runs) {
            *content = kept.into_bytes();
            lost_struck_out_text = true;
        }
        if has_cell_text && let Some(raised) = str::from_utf8(content).ok().and_then(with_raised_runs) {
            *content = raised.into_bytes();
        }
    }
    let mut workbook = Workbook::new(Cursor::new(archive.repack()?)).map_err(damaged)?;
    let mut budget = Budget::default();
    let mut sheets = Vec::new();
    for about in workbook.sheets_metadata().to_vec() {
        if about.typ != SheetType::WorkSheet {
            continue;
        }
        let is_hidden = about.visible != SheetVisible::Visible;
        let mut sheet = Sheet { name: about.name, is_hidden, lost_struck_out_text, ..Sheet::default() };
        read_values(&mut workbook, &mut sheet, &mut budget)?;
        mark_uncalculated(&mut workbook, &mut sheet, asks_for_calculation, &mut budget)?;
        for merged in workbook.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)? {
            let (first_row, column) = merged.start;
            let (last_row, _) = merged.end;
            sheet.merge(first_row..=last_row, column, &mut budget)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

fn read_values(workbook: &mut Workbook, sheet: &mut Sheet, budget: &mut Budget) -> Result<(), FileError> {
    let mut cells = workbook.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
    while let Some((found, style_id)) = cells.next_cell_with_style_id().map_err(damaged)? {
        let style = cells.styles().get(style_id);
        let format = style.map(number_format).unwrap_or_default();
        let Some(cell) = Cell::of_calamine(&found.get_value().clone().into(), format) else { continue };
        let is_struck_out =
            style.and_then(|style| style.font.as_ref()).is_some_and(|font| font.strikethrough);
        let (row, column) = found.get_position();
        sheet.put(row, column, Cell { is_struck_out, ..cell }, budget)?;
    }
    Ok(())
}

fn number_format(style: &Style) -> NumberFormat {
    match &style.number_format {
        Some(format) if format.format_code.ends_with("0%") => NumberFormat::Percent,
        Some(format) if format.format_code.contains("E+0") => NumberFormat::Scientific,
        Some(format) if adds_hex_mark(&format.format_code) => NumberFormat::Hexadecimal,
        Some(format) => format.format_id.map(NumberFormat::of_id).unwrap_or_default(),
        None => NumberFormat::Plain,
    }
}

/// Such as `"0x"000`, `\0\x0` or `0"h"`.
fn adds_hex_mark(format_code: &str) -> bool {
    let shown = format_code.replace(['"', '\\'], "");
    shown.starts_with("0x") || format_code.ends_with("0\"h\"") || format_code.ends_with("0\\h")
}

/// A formula without a result must not pass as an empty cell, which for a factor would mean 1.
fn mark_uncalculated(
    workbook: &mut Workbook,
    sheet: &mut Sheet,
    zero_is_no_result: bool,
    budget: &mut Budget,
) -> Result<(), FileError> {
    let mut cells = workbook.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
    while let Some(found) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let has_no_result = match found.value {
            DataRef::Empty => true,
            DataRef::Float(number) => zero_is_no_result && number == 0.0,
            _ => false,
        };
        if found.formula.is_some() && has_no_result {
            let (row, column) = found.pos;
            sheet.put(row, column, Cell::uncalculated(), budget)?;
        }
    }
    Ok(())
}

/// The XML without its struck-out runs of text, if it has any.
///
/// Authors strike out a part of a cell and type its successor beside it. calamine would join the two, and
/// make 12 of a 1 that was replaced by 2.
fn without_struck_out_runs(xml: &str) -> Option<String> {
    if !xml.contains("<strike") {
        return None;
    }
    let mut kept = String::with_capacity(xml.len());
    for (before, run) in runs(xml) {
        kept.push_str(before);
        if !STRIKES.iter().any(|strike| run.contains(strike)) {
            kept.push_str(run);
        }
    }
    (kept.len() < xml.len()).then_some(kept)
}

/// The XML with raised digits in its superscript runs, if it has any. calamine would make 24 of 2⁴.
fn with_raised_runs(xml: &str) -> Option<String> {
    if !xml.contains(SUPERSCRIPT) {
        return None;
    }
    let mut changed = String::with_capacity(xml.len());
    for (before, run) in runs(xml) {
        changed.push_str(before);
        let text_end = run.rfind("</t>").filter(|_| run.contains(SUPERSCRIPT)).unwrap_or(0);
        let text_start = run[..text_end].rfind('>').unwrap_or(text_end);
        // The digits of a reference such as `&#8722;` have to stay.
        let text = run[text_start..text_end].replace("&#8722;", "-").replace("&#8211;", "-");
        changed.push_str(&run[..text_start]);
        let has_reference = text.contains("&#");
        changed.extend(text.chars().map(|letter| if has_reference { letter } else { raised(letter) }));
        changed.push_str(&run[text_end..]);
    }
    Some(changed)
}

/// Each run of formatted text, after the XML since the last one. The last run may be empty.
fn runs(xml: &str) -> impl Iterator<Item = (&str, &str)> {
    xml.split_inclusive("</r>").map(|piece| {
        let run_start = piece.rfind("<r>").filter(|_| piece.ends_with("</r>")).unwrap_or(piece.len());
        piece.split_at(run_start)
    })
}
