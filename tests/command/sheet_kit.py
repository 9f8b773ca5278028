"""Writing spreadsheets with other libraries, and reading what canmill makes of them with cantools."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import cantools
import openpyxl
import xlwt
from odf import opendocument, style, table, text
from support import canmill

HEADER = "ID|Message|DLC|Signal|Start Bit|Length|Byte Order|Type|Factor|Offset|Unit"


def rows(lines):
    """Rows of text cells from lines with `|` between the cells."""
    return [[cell.strip() for cell in line.split("|")] for line in lines.strip("\n").split("\n")]


def write_csv(cells, separator=",", encoding="utf-8"):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(cells)
    Path("matrix.csv").write_bytes(out.getvalue().encode(encoding))
    return "matrix.csv"


def write_xlsx(sheets, merged=(), struck=(), edit=None):
    """`merged` has (first row, last row, column) and `struck` (row, column) of the last sheet, from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append([None if cell == "" else cell for cell in row])
    for first, last, column in merged:
        sheet.merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    for row, column in struck:
        sheet.cell(row + 1, column + 1).font = openpyxl.styles.Font(strike=True)
    if edit:
        edit(sheet)
    book.save("matrix.xlsx")
    return "matrix.xlsx"


def write_xls(sheets, merged=(), struck=()):
    book = xlwt.Workbook()
    strike = xlwt.easyxf("font: struck_out on")
    for name, cells in sheets.items():
        sheet = book.add_sheet(name)
        for y, row in enumerate(cells):
            for x, cell in enumerate(row):
                if cell != "":
                    sheet.write(y, x, cell, strike if (y, x) in struck else xlwt.Style.default_style)
    sheet.merged_ranges.extend((first, last, column, column) for first, last, column in merged)
    book.save("matrix.xls")
    return "matrix.xls"


def write_ods(sheets, merged=(), struck=()):
    book = opendocument.OpenDocumentSpreadsheet()
    strike = style.Style(name="struck", family="table-cell")
    strike.addElement(style.TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(strike)
    spans = {(first, column): last - first + 1 for first, last, column in merged}
    for name, cells in sheets.items():
        sheet = table.Table(name=name)
        for y, row in enumerate(cells):
            line = table.TableRow()
            for x, value in enumerate(row):
                keys = {"numberrowsspanned": spans[y, x]} if (y, x) in spans else {}
                keys |= {"stylename": strike} if (y, x) in struck else {}
                if not isinstance(value, str):
                    keys |= {"valuetype": "float", "value": value}
                cell = table.TableCell(**keys)
                for paragraph in str(value).splitlines():
                    cell.addElement(text.P(text=paragraph))
                line.addElement(cell)
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save("matrix.ods")
    return "matrix.ods"


WORKBOOKS = [write_xlsx, write_xls, write_ods]


@dataclass
class Converted:
    database: cantools.database.Database
    warnings: str

    @property
    def signals(self):
        return {signal.name: signal for message in self.database.messages for signal in message.signals}

    @property
    def layout(self):
        """Each signal much as a DBC file has it, after its message's ID."""
        return {
            signal.name: f"{message.frame_id:X}{'x' * message.is_extended_frame}"
            f" {signal.start}|{signal.length}"
            f"@{int(signal.byte_order == 'little_endian')}{'-' if signal.is_signed else '+'}"
            f" ({signal.scale:.10g},{signal.offset:.10g})"
            for message in self.database.messages
            for signal in message.signals
        }

    def choices(self, name):
        return {value: str(label) for value, label in (self.signals[name].choices or {}).items()}


def as_file(source):
    return write_csv(rows(source)) if "|" in source else source


def convert(source, *options):
    """Converts a file, or lines for `rows`."""
    Path("out.dbc").unlink(missing_ok=True)
    done = canmill("dbc", "convert", as_file(source), *options, "-o", "out.dbc")
    return Converted(cantools.database.load_file("out.dbc", strict=False, sort_signals=None), done.stderr)


def refusal(source, *options):
    done = canmill("dbc", "convert", as_file(source), *options, "-o", "refused.dbc", status=2)
    assert not Path("refused.dbc").exists()
    return done.stderr
