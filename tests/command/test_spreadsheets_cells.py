"""What the cells of a matrix mean. The expected start bits are worked by hand, in a DBC file's numbering."""

import pytest
from sheet_kit import HEADER, convert, refusal, write_csv

SHORT = "ID|Signal|Start Bit|Length|Byte Order|Type"
# Twelve bits from the top of byte 0, the four below them, and bytes 6 and 7.
MOTOROLA = {"A": "1 7|12@0+ (1,0)", "B": "1 11|4@0+ (1,0)", "C": "1 55|16@0+ (1,0)"}
STARTS = {"msb": (7, 11, 55), "lsb": (12, 8, 56), "sequential": (0, 12, 48)}


def motorola(way, word="Motorola", header=SHORT):
    places = zip("ABC", STARTS[way], (12, 4, 16), strict=True)
    return "\n".join([header, *(f"0x1|{name}|{start}|{length}|{word}|u" for name, start, length in places)])


def one_signal(**cells):
    """A table of one signal, with these cells changed or added."""
    usual = dict(zip(SHORT.split("|"), ["0x1", "A", "0", "16", "Intel", "Unsigned"], strict=True))
    row = usual | {heading.replace("_", " "): cell for heading, cell in cells.items()}
    row = {heading: cell for heading, cell in row.items() if cell is not None}
    return write_csv([list(row), list(row.values())])


@pytest.mark.parametrize("way", STARTS)
def test_motorola_by_the_sheets_word_or_an_option(way):
    for table, options in [
        (motorola(way, f"Motorola {way}"), []),
        (motorola(way, header=SHORT.replace("Start Bit", f"Start Bit ({way})")), []),
        (f"Byte order: Motorola {way}\n" + motorola(way, ""), []),
        (motorola(way), ["--start-bits", way]),
        (motorola(way, ""), ["--start-bits", way]),
    ]:
        result = convert(table, *options)
        assert result.layout == MOTOROLA
        assert "warning" not in result.warnings


@pytest.mark.parametrize("way", STARTS)
def test_motorola_by_the_only_way_that_fits(way):
    whole_frame = {"msb": 7, "lsb": 56, "sequential": 0}[way]
    result = convert(motorola(way) + f"\n0x2|D|{whole_frame}|64|Motorola|u")
    assert result.layout == MOTOROLA | {"D": "2 7|64@0+ (1,0)"}
    assert f"read as with `--start-bits {way}`" in result.warnings


def test_doubt_asks_for_the_option():
    complaint = refusal(f"{SHORT}\n0x1|A|24|16|Motorola|u")
    assert all(f"--start-bits {way}" in complaint for way in STARTS)
    assert "--start-bits intel" in refusal(one_signal(Byte_Order=None))
    assert convert("matrix.csv", "--start-bits", "intel").layout == {"A": "1 0|16@1+ (1,0)"}


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("Start Byte|Start Bit|Length", "0|0|4", "6|0|16"),
        ("Start Byte|Start Bit|Length", "0|0|4", "6|48|16"),
        ("Start Byte|Start Bit|Length", "1|0|4", "7|0|16"),
        ("Start Byte|Start Bit|Length", "1|1|4", "7|1|16"),
        ("Start Bit|Length", "1|4", "49|16"),
        ("Byte|Bit", "0|3-0", "6-7|"),
        ("Bits", "0..3", "48..63"),
        ("Start Bit|End Bit", "0|3", "48|63"),
        ("SPN Position in PGN|SPN Length", "1.1|4 bits", "7-8|2 bytes"),
    ],
)
def test_ways_to_give_a_place(columns, first, second):
    result = convert(f"ID|Signal|Byte Order|{columns}\n0x1|A|Intel|{first}\n0x1|B|Intel|{second}")
    assert result.layout == {"A": "1 0|4@1+ (1,0)", "B": "1 48|16@1+ (1,0)"}


def test_bytes_that_may_count_from_0_or_1():
    table = "ID|Signal|Byte|Length (bytes)|Endianness\n0x1|A|2|2|big"
    assert "--column start-byte-from-0=HEADING" in refusal(table)
    assert convert(table, "--column", "start-byte-from-1=Byte").layout == {"A": "1 15|16@0+ (1,0)"}


def test_with_no_byte_order_the_fit_may_tell():
    result = convert(motorola("msb", "") + "\n0x2|D|7|64||u")
    assert result.layout == MOTOROLA | {"D": "2 7|64@0+ (1,0)"}
    assert "the signals fit only as Motorola" in result.warnings


def test_j1939_counts_bytes_and_bits_from_1():
    result = convert("PGN|Signal|Start Byte|Start Bit|Length\n61444|Speed|4|1|16")
    assert result.layout == {"Speed": "18F004FEx 24|16@1+ (1,0)"}


def test_a_table_of_j1939_parameters():
    result = convert("""PGN|Acronym|SPN|SPN Name|Position|Length|Resolution|Offset|Data Range|Units
61444|EEC1|190|EngineSpeed|4-5|2 bytes|0.125 rpm/bit|0|0 to 8,031.875 rpm|rpm
61444|EEC1|899|TorqueMode|1.1|4 bits|16 states/4 bit|0|0 to 15|bit
65265|CCVS|84|WheelSpeed|2-3|2 bytes|1/256 km/h per bit|0|0 to 250.996 km/h|km/h
65260|VI|237|VIN|1|Variable - up to 200 bytes|ASCII|0||""")
    assert result.layout == {
        "EngineSpeed": "18F004FEx 24|16@1+ (0.125,0)",
        "TorqueMode": "18F004FEx 0|4@1+ (1,0)",
        "WheelSpeed": "18FEF1FEx 8|16@1+ (0.00390625,0)",
    }
    assert result.database.messages[0].protocol == "j1939"
    assert (result.signals["EngineSpeed"].spn, result.signals["EngineSpeed"].maximum) == (190, 8031.875)
    assert "`VIN` has no fixed place or length" in result.warnings


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"ID": "1A0h"}, "1A0"),
        ({"ID": "$1a0"}, "1A0"),
        ({"ID": "1A0"}, "1A0"),
        ({"ID": "416"}, "1A0"),
        ({"ID": "416 (0x1A0)"}, "1A0"),
        ({"ID": None, "ID_(hex)": "416"}, "416"),
        ({"ID": "1A0xh"}, "1A0x"),
        ({"ID": "2147484064"}, "1A0x"),
        ({"ID": "0x1A0", "Frame_Format": "CAN Extended"}, "1A0x"),
        ({"ID": "0x1A0", "Extended": "yes"}, "1A0x"),
        ({"ID": "18 FE F1 00"}, "18FEF100x"),
        ({"ID": "7", "CAN_ID": "0x1A0"}, "1A0"),
    ],
)
def test_ids(cells, expected):
    assert convert(one_signal(**cells)).layout["A"].split()[0] == expected


def test_ids_with_no_mark():
    assert "read as decimal; --column id-hex=HEADING" in convert(one_signal(ID="100")).warnings
    assert convert("matrix.csv", "--column", "id-hex=ID").layout["A"].startswith("100 ")
    result = convert(f"{SHORT}\n100|A|0|8|Intel|u\n1A0|B|0|8|Intel|u")
    assert [message.frame_id for message in result.database.messages] == [0x100, 0x1A0]


@pytest.mark.parametrize(
    ("cells", "scale", "offset"),
    [
        ({"Factor": "0,125"}, 0.125, 0),
        ({"Factor": "1.125"}, 1.125, 0),
        ({"Factor": "1/256"}, 1 / 256, 0),
        ({"Factor": "2^-3"}, 0.125, 0),
        ({"Factor": "1,5E-03"}, 0.0015, 0),
        ({"Factor": "0.1 km/h"}, 0.1, 0),
        ({"Factor": "-", "Offset": "\u221240 °C"}, 1, -40),
        ({"Factor": "0.5", "Offset": "-1,000"}, 0.5, -1000),
        ({"Factor": "0,5", "Offset": "-1,000"}, 0.5, -1),
        ({"Factor": "0,5", "Offset": "-1.000"}, 0.5, -1000),
        ({"Divisor": "10"}, 0.1, 0),
        ({"Conversion": "E = N * .5 - 40"}, 0.5, -40),
        ({"Conversion": "(N - 40) * 2"}, 2, -80),
        ({"Conversion": "Phys = (Hex - 128) / 4 + (-1)"}, 0.25, -33),
        ({"Factor": "0.5", "Conversion": "E = N * 0.5 - 40"}, 0.5, -40),
        ({"Factor": "10⁻³"}, 0.001, 0),
        ({"Factor": "1/2³", "Offset": "-2¹⁵"}, 0.125, -32768),
        ({"Factor": "5 x 10^-3"}, 0.005, 0),
        ({"Factor": "1÷256"}, 1 / 256, 0),
        ({"Factor": "0.1 l/100km", "Offset": "-5 l/100km"}, 0.1, -5),
        ({"Factor": "0.1 m/s2"}, 0.1, 0),
    ],
)
def test_factors_and_offsets(cells, scale, offset):
    signal = convert(one_signal(**cells)).signals["A"]
    assert (signal.scale, signal.offset) == (scale, offset)


@pytest.mark.parametrize(
    "cells",
    [
        {"Factor": "1,000"},
        {"Factor": "3.125", "Offset": "0,5"},
        {"Factor": "08-Jan"},
        {"Factor": "01. Mai"},
        {"Factor": "1/8/2024"},
        {"Factor": "128 LSB/g"},
        {"Factor": "10 mV", "Unit": "V"},
        {"Factor": "see note"},
        {"Offset": "40-"},
        {"Factor": "0.5", "Resolution": "0.25"},
        {"Conversion": "N * N"},
        {"Conversion": "x/4/2"},
        {"Conversion": "raw = value * 10"},
        {"Factor": "0.1²"},
        {"Factor": "0.1 or 0.5"},
        {"Factor": "0.1/0.5"},
        {"Factor": "0.1/-40"},
        {"Factor": "1 %/10"},
        {"Factor": "10 m", "Unit": "V"},
        {"Offset": "-32000 bit", "Factor": "0.1"},
    ],
)
def test_factors_in_doubt_are_refused(cells):
    assert ", column G (" in refusal(one_signal(**cells))


@pytest.mark.parametrize(
    ("cells", "expected", "is_warned"),
    [
        ({"Type": "int16_t"}, "- (1,0)", False),
        ({"Type": "uint16", "Length": None}, "+ (1,0)", False),
        ({"Type": None, "Vorzeichen": "ja"}, "- (1,0)", False),
        ({"Type": "not signed"}, "+ (1,0)", False),
        ({"Type": None, "Vorzeichen": "nicht vorzeichenbehaftet"}, "+ (1,0)", False),
        ({"Type": "DINT"}, "- (1,0)", False),
        ({"Type": None}, "+ (1,0)", True),
        ({"Type": "Integer"}, "+ (1,0)", True),
        ({"Type": None, "Min": "-100", "Max": "100"}, "- (1,0)", True),
        ({"Type": None, "Offset": "-100", "Range": "-100~100"}, "+ (1,-100)", True),
        ({"Type": None, "Range": "-40 to 65495"}, "+ (1,-40)", True),
        ({"Type": None, "Range": "1985 to 67520"}, "+ (1,1985)", True),
        ({"Offset": "0", "Min": "-100", "Max": "100"}, "+ (1,0)", True),
        ({"Type": "float", "Factor": "0.1"}, "+ (0.1,0)", True),
    ],
)
def test_signs(cells, expected, is_warned):
    result = convert(one_signal(**cells))
    assert result.layout["A"] == f"1 0|16@1{expected}"
    assert ("warning" in result.warnings) == is_warned


def test_a_unit_without_a_factor_is_warned_of():
    assert "has a unit and no factor" in convert(one_signal(Factor="", Unit="V")).warnings


def test_floats():
    assert convert(one_signal(Type="IEEE Float", Length="32")).signals["A"].is_float


@pytest.mark.parametrize(
    "cell",
    [
        "0x0: Off\uff1b\n0x1: On, warm\uff1b\n0x2~0x3: Reserved\uff1b",
        "0=Off; 1=On, warm; 2-3=Reserved",
        "0: Off, 1: On, warm, 2..3: Reserved",
        '0 "Off" 1 "On, warm" 2 "Reserved" 3 "Reserved"',
        "00 - Off\n01 - On, warm\n10 - Reserved\n11 - Reserved",
        "00b Off\r\n01b On, warm\r\n10b Reserved\r\n11b Reserved",
    ],
)
def test_value_lists(cell):
    result = convert(one_signal(Length="2", Values=cell))
    assert result.choices("A") == {0: "Off", 1: "On, warm", 2: "Reserved", 3: "Reserved"}


def test_values_and_names_side_by_side():
    table = one_signal(**{"Raw Value [dec]": "0\n15", "Description": "closed\nerror"})
    assert convert(table).choices("A") == {0: "closed", 15: "error"}


def test_values_in_rows_of_their_own():
    result = convert("""Botschaft|Identifier [hex]|Signal|StartBit|Länge|Byteorder|Rohwert [dez]|Beschreibung
Tuer|3D0|Zustand|0|4|Intel|0|zu
||||||10|offen""")
    assert result.choices("Zustand") == {0: "zu", 10: "offen"}


@pytest.mark.parametrize(
    ("columns", "marks"),
    [
        ("Multiplex", ["M", "m0", "m1"]),
        ("Multiplexer|Mux Value", ["yes|", "|0", "|0x1"]),
        ("Multiplexer|Mux Value", ["|", "Page|0", "Page|1"]),
        ("Multiplexing/Group", ["Multiplexor", "Page = 0x0", "Page = 0x1"]),
        ("Signal Function", ["Mode Signal: ", "Mode 0:low", "Mode 1:high"]),
    ],
)
def test_multiplexing(columns, marks):
    signals = ["0x1|Page|0|8|Intel|u|", "0x1|A|8|8|Intel|u|", "0x1|B|8|8|Intel|u|"]
    result = convert("\n".join([f"{SHORT}|{columns}", *map(str.__add__, signals, marks)]))
    assert result.database.decode_message(1, bytes([1, 7, 0, 0, 0, 0, 0, 0])) == {"Page": 1, "B": 7}
    assert "warning" not in result.warnings


def test_lengths_and_times_of_messages():
    result = convert(f"{HEADER}|Cycle Time\n0x1|A|15|One|500|8|Intel|u|1|0||1 s\n0x2|B|8|||||||||50 Hz")
    messages = [(message.length, message.is_fd, message.cycle_time) for message in result.database.messages]
    assert messages == [(64, True, 1000), (8, False, 20)]
