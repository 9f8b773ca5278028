//! Tables as an Excel workbook (ECMA-376, SpreadsheetML).
//!
//! Only text, numbers and five styles are needed, so the parts are written here and not through a library.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, System, ZipWriter};

use super::SheetError;
use crate::sheet::cells::column_letters;
use crate::sheet::own::{SheetCell, SheetRows};

const MAX_ROWS: usize = 1 << 20;
const MAX_CELL_UNITS: usize = 32_767;
/// In characters.
const MIN_WIDTH: usize = 8;
const MAX_WIDTH: usize = 50;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n";
const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const RELATIONSHIPS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const CONTENT_TYPE: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";

/// The places of the cell formats in `STYLES`.
#[derive(Clone, Copy)]
enum Style {
    Number = 1,
    Text,
    /// A row that has its first cell, and so opens a message.
    LeadingText,
    Heading,
}

/// Number format 49 is "Text", under which Excel converts nothing that is typed.
const STYLES: &str = concat!(
    r#"<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>"#,
    r#"<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>"#,
    r#"<fills count="3"><fill><patternFill patternType="none"/></fill>"#,
    r#"<fill><patternFill patternType="gray125"/></fill>"#,
    r#"<fill><patternFill patternType="solid"><fgColor rgb="FFD9E1F2"/></patternFill></fill></fills>"#,
    r#"<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>"#,
    r#"<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>"#,
    r#"<cellXfs count="5"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>"#,
    r#"<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0" applyAlignment="1">"#,
    r#"<alignment vertical="top"/></xf>"#,
    r#"<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" "#,
    r#"applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf>"#,
    r#"<xf numFmtId="49" fontId="1" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" "#,
    r#"applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf>"#,
    r#"<xf numFmtId="49" fontId="1" fillId="2" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" "#,
    r#"applyFill="1" applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf></cellXfs>"#,
    r#"<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>"#,
);

pub fn write(tables: &[SheetRows]) -> Result<Vec<u8>, SheetError> {
    let mut parts = package_parts(tables);
    for (number, table) in (1..).zip(tables) {
        parts.push((format!("xl/worksheets/sheet{number}.xml"), worksheet(table)?));
    }
    zipped(parts).map_err(|error| SheetError(error.to_string()))
}

fn zipped(parts: Vec<(String, String)>) -> zip::result::ZipResult<Vec<u8>> {
    // The default has a fixed time. With a fixed system too, the bytes are the same everywhere.
    let options =
        SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Deflated).system(System::Dos);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in parts {
        zip.start_file(name, options)?;
        zip.write_all(DECLARATION.as_bytes())?;
        zip.write_all(xml.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}

/// The names and contents of all parts but the sheets.
fn package_parts(tables: &[SheetRows]) -> Vec<(String, String)> {
    let content_type = |part: &str, kind: &str| {
        format!(r#"<Override PartName="/xl/{part}.xml" ContentType="{CONTENT_TYPE}.{kind}+xml"/>"#)
    };
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{RELATIONSHIPS}/{kind}" Target="{target}.xml"/>"#)
    };
    let relationships =
        |links: String| format!(r#"<Relationships xmlns="{PACKAGE}/relationships">{links}</Relationships>"#);
    let mut types = format!(
        r#"<Default Extension="rels" ContentType="{}"/><Default Extension="xml" ContentType="application/xml"/>"#,
        "application/vnd.openxmlformats-package.relationships+xml"
    );
    types += &content_type("workbook", "sheet.main");
    types += &content_type("styles", "styles");
    let mut links = link("styles", "styles", "styles");
    let mut sheets = String::new();
    for (number, table) in (1..).zip(tables) {
        let part = format!("worksheets/sheet{number}");
        types += &content_type(&part, "worksheet");
        links += &link(&format!("rId{number}"), "worksheet", &part);
        sheets += &format!(r#"<sheet name="{}" sheetId="{number}" r:id="rId{number}"/>"#, table.name);
    }
    let workbook = format!(r#"<workbook xmlns="{MAIN}" xmlns:r="{RELATIONSHIPS}">"#)
        + &format!("<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>");
    vec![
        ("[Content_Types].xml".into(), format!(r#"<Types xmlns="{PACKAGE}/content-types">{types}</Types>"#)),
        ("_rels/.rels".into(), relationships(link("rId1", "officeDocument", "xl/workbook"))),
        ("xl/workbook.xml".into(), workbook),
        ("xl/_rels/workbook.xml.rels".into(), relationships(links)),
        ("xl/styles.xml".into(), format!(r#"<styleSheet xmlns="{MAIN}">{STYLES}</styleSheet>"#)),
    ]
}

fn worksheet(table: &SheetRows) -> Result<String, SheetError> {
    if table.rows.len() > MAX_ROWS {
        return Err(SheetError(format!("it needs more than the {MAX_ROWS} rows of an Excel sheet")));
    }
    let columns = table.rows.first().map_or(0, Vec::len);
    let letters: Vec<String> = (0..columns as u32).map(column_letters).collect();
    let corner = format!("{}{}", letters.last().map_or("A", String::as_str), table.rows.len());
    let mut xml = format!(
        r#"<worksheet xmlns="{MAIN}"><dimension ref="A1:{corner}"/><sheetViews><sheetView workbookViewId="0">"#
    );
    xml += r#"<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>"#;
    xml.extend((0..columns).map(|index| column(table, index)));
    xml += "</cols><sheetData>";
    for (number, row) in (1..).zip(&table.rows) {
        let style = match row[..] {
            _ if number == 1 => Style::Heading,
            [SheetCell::Text(_), SheetCell::Text(_), ..] => Style::LeadingText,
            _ => Style::Text,
        };
        xml += &format!(r#"<row r="{number}">"#);
        for (index, (letters, content)) in letters.iter().zip(row).enumerate() {
            let style = if number == 1 || index < 2 { style } else { Style::Text };
            xml += &cell(&format!("{letters}{number}"), content, style)?;
        }
        xml += "</row>";
    }
    Ok(xml + "</sheetData></worksheet>")
}

/// A column as wide as its longest line. Its empty cells are of the kind that its others are.
fn column(table: &SheetRows, index: usize) -> String {
    let mut width = MIN_WIDTH;
    let mut style = Style::Text;
    for (number, row) in table.rows.iter().enumerate() {
        let (SheetCell::Text(text) | SheetCell::Number(text)) = &row[index] else { continue };
        // A heading is wrapped between its words.
        let gap = if number == 0 { ' ' } else { '\n' };
        width = text.split(gap).map(|line| line.chars().count()).fold(width, usize::max);
        if matches!(row[index], SheetCell::Number(_)) {
            style = Style::Number;
        }
    }
    let width = width.min(MAX_WIDTH) + 3;
    format!(
        r#"<col min="{0}" max="{0}" width="{width}" style="{1}" customWidth="1"/>"#,
        index + 1,
        style as u8
    )
}

fn cell(place: &str, content: &SheetCell, text_style: Style) -> Result<String, SheetError> {
    match content {
        SheetCell::Empty => Ok(String::new()),
        SheetCell::Number(number) => {
            Ok(format!(r#"<c r="{place}" s="{}"><v>{number}</v></c>"#, Style::Number as u8))
        }
        SheetCell::Text(text) if text.encode_utf16().count() > MAX_CELL_UNITS => Err(SheetError(format!(
            "the name in cell {place} is longer than the {MAX_CELL_UNITS} characters that Excel holds"
        ))),
        SheetCell::Text(text) => Ok(format!(
            r#"<c r="{place}" s="{}" t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>"#,
            text_style as u8,
            escaped(text)
        )),
    }
}

/// Text for XML. Excel would also read `_x0041_` as the letter A.
fn escaped(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (offset, letter) in text.char_indices() {
        let is_code = || matches!(text.as_bytes().get(offset + 1..offset + 7), Some([b'x', digits @ .., b'_']) if digits.iter().all(u8::is_ascii_hexdigit));
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '_' if is_code() => escaped.push_str("_x005F_"),
            _ => escaped.push(letter),
        }
    }
    escaped
}
