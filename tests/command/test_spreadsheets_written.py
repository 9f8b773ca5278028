"""The spreadsheets that we write, as other programs and people handle them."""

import csv
import zipfile
from pathlib import Path

import openpyxl
import pytest
from command_kit import write
from sheet_kit import convert, refusal, write_csv, write_ods
from support import canmill

DBC = """BU_: Engine Dash
BO_ 485 Status: 8 Engine
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" Dash
 SG_ Heat m1 : 15|12@0- (0.000030517578125,-40) [-41|-39] "=1+1" Dash
BO_ 2147483904 Total: 8 Engine
 SG_ Count : 0|64@1+ (1,0) [0|18446744073709551615] "1/8" Dash
BO_ 1 Empty: 0 Dash
CM_ BU_ Dash "@home";
CM_ BO_ 485 "1E5";
CM_ SG_ 485 Heat "+hot, or
cold";
BA_DEF_ BO_ "Serial" STRING;
BA_DEF_DEF_ "Serial" "";
BA_ "Serial" BO_ 485 "007";
VAL_ 485 Heat -1 "a = b; 2: c" 0 "-";
"""
TEXTS = ["0x1E5", "=1+1", "1/8", "@home", "1E5", "+hot, or\ncold"]


def written(extension):
    canmill("dbc", "convert", write("bus.dbc", DBC), "-o", f"bus.{extension}")
    return f"bus.{extension}"


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
def test_it_comes_back_and_is_the_same_each_time(extension):
    first = Path(written(extension)).read_bytes()
    canmill("dbc", "convert", f"bus.{extension}", "-o", "back.dbc")
    canmill("dbc", "diff", "bus.dbc", "back.dbc")
    Path(f"bus.{extension}").unlink()
    assert Path(written(extension)).read_bytes() == first


def test_text_stays_text_in_xlsx():
    cells = [cell for sheet in openpyxl.load_workbook(written("xlsx")) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    formats = {cell.value: cell.number_format for cell in cells}
    assert [formats[text] for text in TEXTS] == ["@"] * len(TEXTS)
    assert {item.date_time for item in zipfile.ZipFile("bus.xlsx").infolist()} == {(1980, 1, 1, 0, 0, 0)}


def test_text_stays_text_in_csv():
    cells = {cell for row in read_csv(written("csv")) for cell in row}
    assert {"'" + text for text in TEXTS[1:]} <= cells
    assert {cell for cell in cells if cell.startswith(("=", "+", "-", "@"))} == {"-39", "-40", "-41"}


def test_it_survives_other_programs():
    book = openpyxl.load_workbook(written("xlsx"))
    book.save("saved.xlsx")
    sheets = {
        sheet.title: [["" if cell is None else cell for cell in row] for row in sheet.values]
        for sheet in book
    }
    for path in ["saved.xlsx", write_ods(sheets), write_csv(read_csv(written("csv")), ";", "cp1252")]:
        canmill("dbc", "diff", "bus.dbc", path)


def test_edits_take_effect():
    book = openpyxl.load_workbook(written("xlsx"))
    sheet = book["Matrix"]
    sheet["B2"] = "0x200"
    sheet["L4"] = "0,5"
    sheet.append(["Added", "0x300", None, 2])
    sheet.append([None] * 6 + ["Level", 8, 4, "Intel", "Signed"] + [None] * 6 + ["0: low; 1: high"])
    book.save("edited.xlsx")
    result = convert("edited.xlsx")
    assert result.layout["Heat"] == "200 15|12@0- (0.5,-40)"
    assert result.layout["Level"] == "300 8|4@1- (1,0)"
    assert result.choices("Level") == {0: "low", 1: "high"}


LAYOUT = {
    "Page": "1E5 0|8@1+ (1,0)",
    "Heat": "1E5 15|12@0- (3.051757812e-05,-40)",
    "Count": "100x 0|64@1+ (1,0)",
}


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize("heading", ["Message Name", "Message ID", "Signal Name", "Bit Length"])
def test_rows_may_be_sorted(heading, descending):
    header, *body = read_csv(written("csv"))
    body.sort(key=lambda row: row[header.index(heading)], reverse=descending)
    result = convert(write_csv([header, *body]))
    assert result.layout == LAYOUT
    assert result.signals["Heat"].multiplexer_ids == [1]
    assert result.database.get_message_by_name("Status").comment == "1E5"


def test_a_message_renamed_in_its_own_row_keeps_its_signals():
    cells = read_csv(written("csv"))
    cells[1][0] = "State"
    result = convert(write_csv(cells))
    assert result.layout == LAYOUT
    assert result.database.get_message_by_frame_id(0x1E5).name == "State"


def test_signals_do_not_pass_to_another_message():
    cells = read_csv(written("csv"))
    total = [row[0] for row in cells].index("Total")
    assert "`Total` is a message with no ID" in refusal(write_csv(cells[:total] + cells[total + 1 :]))
    copy = [["Second", "0x200", *cells[total][2:]], cells[total + 1]]
    assert "write its new message's name" in refusal(write_csv(cells + copy))


def test_thousands_typed_beside_decimal_commas():
    cells = read_csv(written("csv"))
    factor = cells[0].index("Factor")
    cells[3][factor : factor + 2] = ["0,5", "-1.000"]
    assert convert(write_csv(cells, ";")).layout["Heat"] == "1E5 15|12@0- (0.5,-1000)"
