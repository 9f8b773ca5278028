"""Cells that show more than they store, or that disagree with others."""

import canmatrix.formats
import pytest
from command_kit import write
from odf import opendocument, style, table, text
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from sheet_kit import HEADER, convert, refusal, rows, write_ods, write_xlsx

FIRST = f"{HEADER}\n0x100|M|8|A|0|16|Intel|Unsigned|2|0|V"


def test_a_raised_exponent_in_xlsx():
    def edit(sheet):
        sheet["I2"] = CellRichText("2", TextBlock(InlineFont(vertAlign="superscript"), "4"))

    assert convert(write_xlsx({"Matrix": rows(FIRST)}, edit=edit)).signals["A"].scale == 16


def test_a_raised_exponent_in_ods():
    book = opendocument.load(write_ods({"Matrix": rows(FIRST)}))
    raised = style.Style(name="raised", family="text")
    raised.addElement(style.TextProperties(textposition="super 58%"))
    book.automaticstyles.addElement(raised)
    factor = book.getElementsByType(table.TableRow)[1].childNodes[8]
    factor.firstChild.addElement(text.Span(stylename=raised, text="-4"))
    book.save("raised.ods")
    assert convert("raised.ods").signals["A"].scale == 1 / 16


@pytest.mark.parametrize("number_format", ['"0x"000', '0"h"'])
def test_an_id_whose_format_makes_it_hexadecimal(number_format):
    def edit(sheet):
        sheet["A2"] = 123
        sheet["A2"].number_format = number_format

    assert convert(write_xlsx({"Matrix": rows(FIRST)}, edit=edit)).database.messages[0].frame_id == 0x123


def test_two_numbers_are_no_id():
    assert "is not an ID" in refusal(FIRST.replace("0x100", "0x100 01"))


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (FIRST + "\n-||8|B|16|8|Intel|Unsigned|1|0|", "`-` is no ID"),
        (FIRST + "\n0x100|M|8|A|0|16|Intel|Signed|2|0|V", "overlaps"),
        (FIRST.replace("|2|", "|2 ‰|"), "does not end in the signal's unit"),
        (FIRST.replace("Unit", "Formula").replace("|V", "|N*2-40"), "differs from the cells"),
    ],
)
def test_disagreement_is_warned_of(lines, warning):
    assert warning in convert(lines).warnings


def test_the_row_without_a_byte_order_is_named():
    lines = FIRST + "\n|||B|23|16|Motorola MSB|Unsigned|1|0|\n|||C|32|16||Unsigned|1|0|"
    assert "row 4, column G" in refusal(lines)


def test_a_small_export_of_canmatrix():
    dbc = 'BU_: E\nBO_ 1 M: 8 E\n SG_ A : 16|8@1- (0.5,3) [-61|66.5] "V" E\n'
    canmatrix.formats.dumpp(canmatrix.formats.loadp(str(write("small.dbc", dbc))), "small.csv")
    result = convert("small.csv")
    assert result.layout == {"A": "1 16|8@1- (0.5,0)"}
    assert "no column has offsets" in result.warnings
