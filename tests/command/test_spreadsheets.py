"""The forms of file and table in which a CAN matrix comes."""

import datetime
import zipfile
from pathlib import Path

import pytest
from command_kit import CAR, DRIVE, SPEEDS, output, write
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from sheet_kit import HEADER, WORKBOOKS, convert, refusal, rows, write_csv, write_ods, write_xls, write_xlsx
from support import canmill

MATRIX = [
    rows(HEADER)[0],
    ["0x1A0", "Engine", 8, "", "", "", "", "", "", "", ""],
    ["", "", "", "Speed", 0, 16, "Intel", "Unsigned", 0.125, 0, "rpm"],
    [""] * 11,
    ["", "", "", "Heat", "16", "8", "Intel", "Signed", "0,5", "-40", "°C"],
    ["18FEF100h", "Cruise", 8, "Set", 7, 12, "Motorola MSB", "Unsigned", 1, 0, ""],
]
TRUTH = {
    "Speed": "1A0 0|16@1+ (0.125,0)",
    "Heat": "1A0 16|8@1- (0.5,-40)",
    "Set": "18FEF100x 7|12@0+ (1,0)",
}


@pytest.mark.parametrize("write_book", WORKBOOKS)
def test_the_matrix_is_found_among_sheets_and_below_titles(write_book):
    legend = [["Signal", "Start Bit", "Length"], ["its name", "where it starts", "in bits"]]
    titles = [["Powertrain"], [""], ["Author", "A. Tester", "Version", 3]]
    result = convert(write_book({"Cover": [["CAN matrix"]], "Legend": legend, "PT": titles + MATRIX}))
    assert result.layout == TRUTH
    assert result.signals["Heat"].unit == "°C"
    assert "warning" not in result.warnings


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_csv_in_any_form_is_known_by_content(separator, encoding):
    Path(write_csv(MATRIX, separator, encoding)).rename("matrix.dbc")
    result = convert("matrix.dbc")
    assert result.layout == TRUTH
    assert result.signals["Heat"].unit == "°C"


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Identifier|Botschaft|Botschaftslänge|Signalname|Startbit|Länge [Bit]|Byte-Reihenfolge|Datentyp|"
         "Auflösung|Offset|Einheit", "cp1252"),
        ("报文标识符|报文名称|报文长度|信号名称|起始位|信号长度|排列格式|数据类型|精度|偏移量|单位", "gbk"),
        ("can_id|msg_name|dlc|sig_name|start_bit|length_bits|endian|value_type|scale|offset|units", "utf-8"),
        ("ID|Name|Length|Name|Start|Length|Format|Type|Resolutoin|Offset|Unit", "utf-8"),
    ],
)  # fmt: skip
def test_headings_in_other_languages_and_spellings(header, encoding):
    table = rows(header) + MATRIX[1:]
    assert convert(write_csv(table, encoding=encoding)).layout == TRUTH


def test_columns_in_any_order():
    assert convert(write_csv([row[::-1] for row in MATRIX])).layout == TRUTH


@pytest.mark.parametrize(
    "header",
    [
        "Message|||Signal|||||||\nID|Name|Length|Name|Start Bit|Length|Byte Order|Type|Factor|Offset|Unit",
        "ID|Message|Length|Signal|Start|Length|Byte Order|Type|Factor|Offset|Unit\nhex||Byte||Bit|Bit|||||",
        HEADER + "\n标识符|报文名称|报文长度|信号名称|起始位|信号长度|字节序|数据类型|精度|偏移量|单位",
    ],
)
def test_two_header_rows(header):
    assert convert(write_xlsx({"A": rows(header) + MATRIX[1:]})).layout == TRUTH


def test_three_header_rows():
    result = convert("""Messages||Signals|||||Value Range||||Sender - Receiver|
Message|Identifier [hex]|Signal|Start Byte|Start Bit|Signal Length [Bits]|Order|Raw|Physical|||Engine|Brake
|||||||Max Raw Value|Unit|Offset|Scaling||
Motor|080|Heat|8|0|8|Intel|250|C|-48|0,75|S|R""")
    assert result.layout == {"Heat": "80 56|8@1+ (0.75,-48)"}
    assert result.signals["Heat"].receivers == ["Brake"]


def test_other_headings_are_named_by_an_option():
    french = write_csv(rows("Ident|Trame|Octets|Nom|Début|Taille|Ordre|Genre|Pas|Origine|Unité") + MATRIX[1:])
    assert "no row has headings such as" in refusal(french)
    named = ["id=Ident", "signal=D", "start-bit=début", "length=Taille", "offset=Origine"]
    options = [word for name in named for word in ("--column", name)]
    assert "column I (Pas): this column is not understood, and may hold the factors" in refusal(
        french, *options
    )
    assert convert(french, *options, "--column", "factor=Pas").layout == TRUTH
    assert "--column names `Gain`" in refusal(french, *options, "--column", "factor=Gain")


@pytest.mark.parametrize("write_book", WORKBOOKS)
def test_merged_cells_hold_for_all_their_rows(write_book):
    table = rows(f"""{HEADER}|Values
0x10|Wheels|8|Left|0|16|Intel|Signed|0.01|0|m/s|
|||Right|16|16||||||
|||Gear|32|2||Unsigned|1|0||0: Park
|||||||||||1: Drive""")
    merged = [(1, 4, 0), (1, 4, 1), (1, 4, 6), (1, 2, 7), (1, 2, 8), (3, 4, 3), (3, 4, 4), (3, 4, 5)]
    result = convert(write_book({"A": table}, merged))
    assert result.layout["Right"] == "10 16|16@1- (0.01,0)"
    assert len(result.signals) == 3
    assert result.choices("Gear") == {0: "Park", 1: "Drive"}


@pytest.mark.parametrize("write_book", WORKBOOKS)
def test_struck_out_rows_are_passed_over(write_book):
    result = convert(write_book({"A": MATRIX}, struck=[(4, 3)]))
    assert list(result.signals) == ["Speed", "Set"]
    assert "row 5: this is struck out" in result.warnings
    assert list(convert(write_book({"A": MATRIX}, struck=[(1, 0)])).signals) == ["Set"]
    assert "row 3, column I (Factor): this is struck out" in refusal(
        write_book({"A": MATRIX}, struck=[(2, 8)])
    )


def with_cell(place, value, number_format=None):
    def edit(sheet):
        sheet[place] = value
        sheet[place].number_format = number_format or sheet[place].number_format

    return write_xlsx({"PT": MATRIX}, edit=edit)


def test_a_number_that_replaces_a_struck_out_one():
    revised = CellRichText(TextBlock(InlineFont(strike=True), "1"), "2")
    assert convert(with_cell("I3", revised)).signals["Speed"].scale == 2


def test_a_percentage_is_read_as_it_is_shown():
    assert convert(with_cell("I3", 0.004, "0.0%")).signals["Speed"].scale == 0.4


@pytest.mark.parametrize(
    ("place", "value", "number_format", "complaint"),
    [
        ("I3", datetime.date(2024, 1, 8), None, "row 3, column I (Factor): this is a date"),
        ("I3", "=1/8", None, "row 3, column I (Factor): this is a formula that was never calculated"),
        ("J3", "#REF!", None, "row 3, column J (Offset): this is a formula that gives an error"),
        ("A2", 70, "0.00E+00", "row 2, column A (ID): `7E+1` is what Excel makes of an ID"),
        ("A2", "0x1G0", None, "row 2, column A (ID): `0x1G0` is not an ID"),
        ("A2", None, None, "row 2, column B (Message): `Engine` is a message with no ID"),
        ("A6", "0x1A0", None, "row 6, column B (Message): `Cruise` differs from `Engine` in row 2"),
        ("E3", None, None, "row 3, column E (Start Bit): this signal has no start bit"),
        ("F3", 0, None, "row 3, column F (Length): `0` is no signal's length"),
        ("G3", "Motorola backward", None, "row 3, column G (Byte Order)"),
    ],
)
def test_an_error_names_sheet_row_and_column(place, value, number_format, complaint):
    assert f"matrix.xlsx: sheet `PT`, {complaint}" in refusal(with_cell(place, value, number_format))


def test_a_sheet_for_each_bus():
    book = write_xlsx({"Body": MATRIX[:3], "Chassis": [MATRIX[0], MATRIX[5]]})
    assert "--bus: `Body`, `Chassis`" in refusal(book)
    assert list(convert(book, "--bus", "Chassis").signals) == ["Set"]


def test_hidden_rows_count_and_hidden_sheets_do_not():
    def hide(sheet):
        sheet.sheet_state = "hidden"
        sheet.parent["New"].row_dimensions[3].hidden = True

    assert convert(write_xlsx({"New": MATRIX, "Old": MATRIX[:3]}, edit=hide)).layout == TRUTH


def test_a_column_of_buses():
    table = f"Bus|{HEADER}\nPT|0x1|A|8|One|0|8|Intel|u|1|0|\nBody|0x1|B|8|Two|0|8|Intel|u|1|0|"
    assert "--bus: `Body`, `PT`" in refusal(table)
    assert list(convert(table, "--bus", "Body").signals) == ["Two"]


def test_messages_and_signals_on_two_sheets():
    messages = rows("Name|ID|DLC|Cycle Time\nEngine|0x1A0|4|20\nIdle|0x1A1|0|")
    signals = rows("Name|Message|Start Bit|Length|Byte Order|Type\nSpeed|Engine|8|16|Intel|Signed")
    result = convert(write_xlsx({"Messages": messages, "Signals": signals}))
    assert result.layout == {"Speed": "1A0 8|16@1- (1,0)"}
    assert [(m.name, m.length) for m in result.database.messages] == [("Engine", 4), ("Idle", 0)]


def test_repeated_headers_and_section_titles():
    assert convert(write_csv([*MATRIX[:5], ["Cruise control"], MATRIX[0], MATRIX[5]])).layout == TRUTH
    shuffled = MATRIX[0][:4] + MATRIX[0][5:3:-1] + MATRIX[0][6:]
    assert "row 6: a second header" in refusal(write_csv([*MATRIX[:5], shuffled, MATRIX[5]]))


def test_node_columns():
    result = convert(f"""{HEADER}|ECU|Dash|Gateway
0x1|A|8|||||||||S||R
|||One|0|8|Intel|Unsigned|1|0|||r|Rx""")
    assert result.database.messages[0].senders == ["ECU"]
    assert result.signals["One"].receivers == ["Dash", "Gateway"]


def test_faults_of_csv_files():
    start = HEADER.replace("|", ",") + "\n"
    shifted = write("matrix.csv", start + "0x1,A,8,One,0,8,Intel,Unsigned,0,5,0,V\n")
    assert "row 2, column L: this row has more cells" in refusal(str(shifted))
    unclosed = write("matrix.csv", start + '0x1,A,8,One,0,8,Intel,Unsigned,1,0,"V\n0x2,B\n')
    assert "row 2, column K: the quote" in refusal(str(unclosed))
    cut = write("matrix.csv", start + "0x1,A,8,One,0,8,Intel,Unsigned")
    assert "row 2: this row has another number of cells" in convert(str(cut)).warnings


def test_dbc_and_csv_are_not_taken_for_each_other():
    table = HEADER.replace("|", ",") + "\n0x1,A,8,One,0,8,Intel,Unsigned,1,0,V\n"
    dbc = write("car.csv", f'// {table.splitlines()[0]}\n{CAR}CM_ "Made from\n{table}";\n')
    assert list(convert(str(dbc)).signals) == ["Speed", "Gear", "Heat"]
    commented = [[*MATRIX[0], "Comment"], [*MATRIX[5], "Once\nBO_ 1 Old: 8 X\n SG_ Old : 0|8@1+ (1,0) [0|0]"]]
    assert list(convert(write_csv(commented)).signals) == ["Set"]


def test_decode_takes_a_sheet():
    table = write_xlsx({"A": rows(f"{HEADER}\n0x100|Wheel|2|Speed|0|8|Intel|Unsigned|0.5|0|m/s")})
    canmill("decode", write("drive.log", DRIVE), "--dbc", table)
    assert output().table("matrix", "Wheel")["Speed"].to_list() == SPEEDS


def rewritten(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name == part else content)
    return path


def test_a_cell_in_the_far_corner():
    assert convert(with_cell("XFD1048576", "end")).layout == TRUTH
    far = b'<table:table-row table:number-rows-repeated="1000000"/><table:table-row>'
    far += b'<table:table-cell table:number-columns-repeated="16000"/><table:table-cell><text:p>end</text:p>'
    far += b"</table:table-cell></table:table-row></table:table>"
    book = rewritten(write_ods({"A": MATRIX}), "content.xml", lambda xml: xml.replace(b"</table:table>", far))
    assert convert(book).layout == TRUTH
    corner = [*MATRIX, *[[]] * 65_000, [""] * 255 + ["end"]]
    assert "limit of 4000000 cells for an xls file" in refusal(write_xls({"A": corner}))


def test_bombs_are_refused():
    book = rewritten(write_xlsx({"A": MATRIX}), "xl/styles.xml", lambda xml: xml + b" " * (129 << 20))
    assert "larger than the limit of 128 MiB" in refusal(book)
    flood = b'<table:table-row table:number-rows-repeated="1000000">'
    flood += b'<table:table-cell table:number-columns-repeated="16000"><text:p>x</text:p></table:table-cell>'
    flood += b"</table:table-row></table:table>"
    book = rewritten(
        write_ods({"A": MATRIX}), "content.xml", lambda xml: xml.replace(b"</table:table>", flood)
    )
    assert "limit of 4000000 cells" in refusal(book)


@pytest.mark.parametrize("write_book", WORKBOOKS)
def test_a_cut_workbook_is_refused(write_book):
    path = Path(write_book({"A": MATRIX}))
    path.write_bytes(path.read_bytes()[:1500])
    assert "the workbook is damaged" in refusal(path.name)
