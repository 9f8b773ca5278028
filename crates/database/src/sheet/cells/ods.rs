//! OpenDocument workbooks.
//!
//! calamine is not used for these. It gives no merged cells of them, so a factor that several signals share
//! would be lost, and it takes gigabytes for a sheet with one cell far from the others.

use std::collections::HashSet;

use canmill_layout::FileError;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Budget, Cell, NumberFormat, Sheet, damaged};
use crate::sheet::superscripts::raised;

/// The most spaces that one `text:s` stands for.
const MAX_SPACES: u32 = 64;

/// Reads the part `content.xml`.
pub fn read(content: &[u8]) -> Result<Vec<Sheet>, FileError> {
    let mut xml = Reader::from_str(str::from_utf8(content).map_err(damaged)?);
    xml.config_mut().expand_empty_elements = true;
    let mut workbook = Workbook::default();
    loop {
        match xml.read_event().map_err(damaged)? {
            Event::Start(element) => workbook.start(&element, &mut xml)?,
            Event::End(element) => workbook.end(element.name().as_ref())?,
            Event::Eof => return Ok(workbook.sheets),
            _ => {}
        }
    }
}

#[derive(Default)]
struct Workbook {
    sheets: Vec<Sheet>,
    budget: Budget,
    /// The name of the style whose properties are being read.
    style: String,
    struck_out_styles: HashSet<String>,
    raised_styles: HashSet<String>,
    hidden_styles: HashSet<String>,
    /// The sheet that is being read, and the place of its next cell.
    sheet: Sheet,
    row: u32,
    column: u32,
    /// The number of rows that the present one stands for.
    row_repeats: u32,
    /// First row, last row and column of each merged cell of the sheet.
    merged: Vec<(u32, u32, u32)>,
}

impl Workbook {
    fn start(&mut self, element: &BytesStart, xml: &mut Reader<&[u8]>) -> Result<(), FileError> {
        match element.name().as_ref() {
            "style:style" => self.style = attribute(element, "style:name").unwrap_or_default(),
            "style:text-properties" => {
                if attribute(element, "style:text-line-through-style").is_some_and(|line| line != "none") {
                    self.struck_out_styles.insert(self.style.clone());
                }
                // `super`, `sub`, or a height in percent.
                let is_above = |height: String| !["sub", "-", "0%"].iter().any(|low| height.starts_with(low));
                if attribute(element, "style:text-position").is_some_and(is_above) {
                    self.raised_styles.insert(self.style.clone());
                }
            }
            "style:table-properties" if attribute(element, "table:display").as_deref() == Some("false") => {
                self.hidden_styles.insert(self.style.clone());
            }
            "table:table" => {
                self.sheet.name = attribute(element, "table:name").unwrap_or_default();
                self.sheet.is_hidden = has_style(element, "table:style-name", &self.hidden_styles);
                self.row = 0;
            }
            "table:table-row" => {
                self.row_repeats = count(element, "table:number-rows-repeated");
                self.column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => self.cell(element, xml)?,
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self, name: &str) -> Result<(), FileError> {
        match name {
            "table:table-row" => self.row = self.row.saturating_add(self.row_repeats),
            "table:table" => {
                for (first, last, column) in self.merged.drain(..) {
                    self.sheet.merge(first..=last, column, &mut self.budget)?;
                }
                self.sheets.push(std::mem::take(&mut self.sheet));
            }
            _ => {}
        }
        Ok(())
    }

    fn cell(&mut self, element: &BytesStart, xml: &mut Reader<&[u8]>) -> Result<(), FileError> {
        let text = self.text(xml)?;
        let columns =
            self.column..self.column.saturating_add(count(element, "table:number-columns-repeated"));
        self.column = columns.end;
        let Some(cell) = value(element, &text) else { return Ok(()) };
        let is_struck_out = has_style(element, "table:style-name", &self.struck_out_styles);
        let cell = Cell { is_struck_out, ..cell };
        let merged_rows = count(element, "table:number-rows-spanned");
        if merged_rows > 1 {
            self.merged.push((self.row, self.row.saturating_add(merged_rows - 1), columns.start));
        }
        for column in columns {
            for row in self.row..self.row.saturating_add(self.row_repeats) {
                self.sheet.put(row, column, cell.clone(), &mut self.budget)?;
            }
        }
        Ok(())
    }

    /// Reads to the end of a cell, and gives its text without notes and struck-out parts.
    fn text(&mut self, xml: &mut Reader<&[u8]>) -> Result<String, FileError> {
        let mut paragraphs: Vec<String> = Vec::new();
        // The number of open elements inside the cell.
        let mut depth = 0;
        let mut is_raised = false;
        loop {
            let piece = match xml.read_event().map_err(damaged)? {
                Event::Start(element) => {
                    let is_struck_out = has_style(&element, "text:style-name", &self.struck_out_styles);
                    self.sheet.lost_struck_out_text |= is_struck_out;
                    if is_struck_out || !element.name().as_ref().starts_with("text:") {
                        xml.read_to_end(element.name()).map_err(damaged)?;
                        continue;
                    }
                    depth += 1;
                    is_raised = has_style(&element, "text:style-name", &self.raised_styles);
                    match element.name().as_ref() {
                        "text:p" | "text:line-break" => {
                            paragraphs.push(String::new());
                            continue;
                        }
                        "text:s" => " ".repeat(count(&element, "text:c").min(MAX_SPACES) as usize),
                        "text:tab" => "\t".to_owned(),
                        _ => continue,
                    }
                }
                Event::End(_) if depth == 0 => return Ok(paragraphs.join("\n")),
                Event::End(_) => {
                    depth -= 1;
                    is_raised = false;
                    continue;
                }
                Event::Text(text) if is_raised => text.xml10_content().chars().map(raised).collect(),
                Event::Text(text) if depth > 0 => text.xml10_content().into_owned(),
                Event::GeneralRef(name) => {
                    unescape(&format!("&{};", name.xml10_content())).map_err(damaged)?.into_owned()
                }
                Event::Eof => return Err(damaged("it ends inside a cell")),
                _ => continue,
            };
            if let Some(last) = paragraphs.last_mut() {
                last.push_str(&piece);
            }
        }
    }
}

/// What a cell holds that shows `text`.
fn value(element: &BytesStart, text: &str) -> Option<Cell> {
    if attribute(element, "calcext:value-type").as_deref() == Some("error") {
        return Some(Cell::failed_formula());
    }
    let number = attribute(element, "office:value").and_then(|value| value.parse().ok());
    let kind = attribute(element, "office:value-type");
    match (kind.as_deref(), number) {
        (Some("date" | "time"), _) => Some(Cell::date()),
        (Some("boolean"), _) => attribute(element, "office:boolean-value").map(|truth| Cell::text(&truth)),
        (Some("percentage"), Some(number)) => Some(Cell::number(number, NumberFormat::Percent)),
        (_, Some(number)) if text.starts_with("0x") => Some(Cell::number(number, NumberFormat::Hexadecimal)),
        (_, Some(number)) if text.contains("E+") => Some(Cell::number(number, NumberFormat::Scientific)),
        (_, Some(number)) => Some(Cell::number(number, NumberFormat::Plain)),
        _ if !text.is_empty() => Some(Cell::text(text)),
        (None, _) if attribute(element, "table:formula").is_some() => Some(Cell::uncalculated()),
        _ => attribute(element, "office:string-value").map(|text| Cell::text(&text)),
    }
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    let found = element.try_get_attribute(name).ok()??;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

/// An attribute that counts something, and is 1 if it is not given.
fn count(element: &BytesStart, name: &str) -> u32 {
    attribute(element, name).and_then(|count| count.parse().ok()).unwrap_or(1).max(1)
}

fn has_style(element: &BytesStart, name: &str, styles: &HashSet<String>) -> bool {
    attribute(element, name).is_some_and(|style| styles.contains(&style))
}
