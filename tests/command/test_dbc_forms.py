"""DBC files as they are written and typed give what their clean twin gives, or a warning with its line."""

import json
import struct

import pyarrow.parquet as pq
import pytest
from command_kit import CAR, DRIVE, SPEEDS, output, signals, with_dbc, write
from support import canmill

WHEEL = {"Speed": SPEEDS, "Gear": [0, 1, 2]}
HEAD = 'VERSION "1"\n\nNS_ :\n\tCM_\n\tBA_\n\tVAL_\n\tSIG_VALTYPE_\n\tSG_MUL_VAL_\n\nBS_:\n\nBU_: X Y\n\n'
ORPHAN = 'BO_ {0} VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX\n SG_ Lost : 0|8@1+ (1,0) [0|0] "" X\n'
ORPHAN += 'VAL_ {0} Lost 1 "one";\nSIG_VALTYPE_ {0} Lost : 1;\n'


def metadata(out, table, column):
    field = pq.read_schema(out.folder / "bus" / f"{table}.parquet").field(column)
    return {key.decode(): value.decode() for key, value in (field.metadata or {}).items()}


def between(text):
    """`CAR` with this text from line 4 on, between its two messages."""
    return CAR.replace("BO_ 512", text + "\nBO_ 512")


CLEAN = {
    "full head": HEAD + CAR,
    "head last": CAR + HEAD,
    "values first": CAR[CAR.index("VAL_") :] + CAR[: CAR.index("VAL_")],
    "bit timing": "BS_: 500000 : 0,0\n" + CAR,
    "nodes on their own lines": "BU_:\n\tX\n\tY\n" + CAR,
    "crlf": CAR.replace("\n", "\r\n"),
    "cr": CAR.replace("\n", "\r"),
    "no last line end": CAR.rstrip(),
    "no last semicolon": CAR.rstrip(";\n"),
    "dos end mark": CAR + "\x1a",
    "tabs": CAR.replace(" ", "\t"),
    "no-break spaces": CAR.replace(" ", "\u00a0"),
    "wide spacing": "".join(f" {c} " if c in ":|@(),[]" else c for c in CAR),
    "tight spacing": CAR.replace(" : ", ":").replace(" (", "(").replace(" [", "[").replace("\n ", "\n"),
    "blank lines": CAR.replace("\n", "\n\n"),
    "signal on two lines": CAR.replace(" (0.5", "\n    (0.5"),
    "values on two lines": CAR.replace(' 1 "drive"', '\n 1 "drive"\n'),
    "remarks": "// BO_ 1 Old: 8 X\n" + CAR.replace("\n", ' // "note; BO_\n'),
    "block remark": between('/* old:\n SG_ Old : 0|8@1+ (1,0) [0|0] "" X\n*/'),
    "no nodes": CAR.replace(" X\n", "\n"),
    "several receivers": CAR.replace('" X', '" X, Y Z'),
    "number spellings": CAR.replace("(0.5,0)", "(+5.E-001,-0.)").replace("(1,0)", "(1.0000,.0)"),
    "huge ranges": CAR.replace("[0|100]", f"[-1.79769313486232E+308|{10**39}]"),
    "infinite ranges": CAR.replace("[0|100]", "[-inf|inf]"),
    "commas in values": CAR.replace('"park"', '"park",'),
    "hex numbers": CAR.replace("256", "0x100").replace('1 "drive"', '0x1 "drive"'),
    "orphans": between(ORPHAN.format(0xC0000000)),
    "orphans without bit 31": between(ORPHAN.format(0x40000000)),
    "environment": CAR + 'EV_ Key: 0 [0|1] "" 0 1 DUMMY_NODE_VECTOR0 X;\nVAL_ Key 0 "off";\n',
    "table by name": CAR.replace("VAL_ 256 Gear", "VAL_ 256 Gear Gears;\nVAL_TABLE_ Gears"),
    "groups and tables": CAR + 'SIG_GROUP_ 256 G 1 : Speed;\nVAL_TABLE_ T 0 "a";\nBO_TX_BU_ 256 : X,Y;\n',
}


@pytest.mark.parametrize("form", CLEAN)
def test_a_form_reads_as_its_clean_twin(form):
    out = with_dbc(CLEAN[form], DRIVE, "--labels")
    assert signals(out.table("bus", "Wheel")) == {"Speed": SPEEDS, "Gear": ["park", "drive", "2"]}
    assert signals(out.table("bus", "Engine")) == {"Heat": [20]}
    assert out.summary["warnings"] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(encoding):
    out = with_dbc(CAR.replace("degC", "°C €").replace("Heat", "Wärme").encode(encoding), DRIVE)
    assert metadata(out, "Engine", "Wärme") == {"unit": "°C €"}


def test_a_line_added_in_windows_1252_does_not_spoil_a_file_in_utf_8():
    added = 'CM_ SG_ 512 Wärme "Öl";\n'.encode("cp1252")
    out = with_dbc(CAR.replace("degC", "°C").replace("Heat", "Wärme").encode() + added, DRIVE)
    assert metadata(out, "Engine", "Wärme") == {"unit": "°C", "comment": "Öl"}


@pytest.mark.parametrize("name", ["Скорость", "车速", "2nd_speed", "a.b-c", "SG_x", "M", "m1", "_canmill_0"])
def test_names_outside_the_grammar(name):
    out = with_dbc(CAR.replace("Gear", name).replace("Wheel", name), DRIVE, "--labels")
    assert out.table("bus", name)[name].to_list() == ["park", "drive", "2"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"a \"quoted\" word", 'a "quoted" word'),
        ('a "bare" quote', 'a "bare" quote'),
        ("one;\ntwo // three /* four", "one;\ntwo // three /* four"),
        ("was:\nBO_ 256 Old: 8 X\n", "was:\nBO_ 256 Old: 8 X\n"),
        ("see C:\\data\\", "see C:\\data\\"),
    ],
)
def test_comments(written, meant):
    out = with_dbc(between(f'CM_ SG_ 256 Speed "{written}";'), DRIVE)
    assert metadata(out, "Wheel", "Speed")["comment"] == meant
    assert signals(out.table("bus", "Engine")) == {"Heat": [20]}


@pytest.mark.parametrize(
    "statement",
    [
        'BA_DEF_ BO_ "Odd" BOOLEAN 0 1;',
        'CM_ SG_ 256 Speed "never closed;',
        "CM_ BO_ nonsense;",
        'VAL_ 256 Speed 1 "one" 2;',
        'VAL_ 256 Sped 1 "one";',
        'VAL_ 256 Speed "one";',
        "VAL_ 256 Speed NoSuchTable;",
        "SIG_VALTYPE_ 256 Sped : 1;",
        "SG_MUL_VAL_ 256 Sped Gear 1-1;",
        ' SG_ Nothing : 0|0@1+ (1,0) [0|0] "" X',
        f'BO_ {0x40140639} Impossible: 8 X\n SG_ A : 0|8@1+ (1,0) [0|0] "" X',
        "BO_ 512 Earlier: 8 X",
    ],
)
def test_what_is_passed_over_costs_a_warning_with_its_line(statement):
    out = with_dbc(between(statement), DRIVE)
    (warning,) = out.summary["warnings"]
    assert warning.startswith("bus.dbc: line 4: ")
    assert signals(out.table("bus", "Wheel")) == WHEEL
    assert signals(out.table("bus", "Engine")) == {"Heat": [20]}


SIGNAL = ' : 0|8@1+ (1,0) [0|0] "" X'


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (' SG_ A : 0|8@1+ (0,5,0) [0|0] "" X', 4),
        (' SG_ A : 0|8@2+ (1,0) [0|0] "" X', 4),
        (' SG_ A : 0|8@4+ (1,0) [0|0] "" X', 4),
        (' SG_ A : 0|8@1 (1,0) [0|0] "" X', 4),
        (' SG_ A : 0@1+ (1,0) [0|0] "" X', 4),
        (' SG_ A : -8|8@1+ (1,0) [0|0] "" X', 4),
        (' SG_ A : 0|8@1+ (1e999,0) [0|0] "" X', 4),
        (' SG_ A : 0|8@1+ (nan,0) [0|0] "" X', 4),
        (' SG_ A : 0|8@1+ (1,0) [0|0] "km X', 4),
        (" SG_ A : 0|8@1+ (1,", 4),
        (" SG_ A x1" + SIGNAL, 4),
        (" SG_ A m99999999999999999999" + SIGNAL, 4),
        (f" SG_ A{SIGNAL} SG_ B{SIGNAL}", 4),
        (f" SG_ A{SIGNAL} BO_ 1 Other: 8 X\n SG_ B{SIGNAL}", 4),
        (f"BO_ 1 A: 8 X SG_ B{SIGNAL}", 4),
        (f"BO_ 1 A: 8 X\n SG B{SIGNAL}", 5),
        (f"BO_ 1 A: 8 X\n sg_ B{SIGNAL}", 5),
        (f"BU_: X\nBO 1 A: 8 X\n SG_ B{SIGNAL}", 5),
        (f"B0_ 1 A: 8 X\n SG_ B{SIGNAL}", 4),
        (f'CM_ "a";\nBO_1 A: 8 X\n SG_ B{SIGNAL}', 5),
        (f"BO_\n SG_ B{SIGNAL}", 4),
        (f"BO_ 1 A 8 X\n SG_ B{SIGNAL}", 4),
        (f"BO_ 1F A: 8 X\n SG_ B{SIGNAL}", 4),
        (f"BO_ 99999999999 A: 8 X\n SG_ B{SIGNAL}", 4),
    ],
)
def test_an_odd_signal_or_message_costs_only_itself(text, line):
    out = with_dbc(between(text), DRIVE)
    (warning,) = out.summary["warnings"]
    assert warning.startswith(f"bus.dbc: line {line}: ")
    assert signals(out.table("bus", "Wheel")) == WHEEL
    assert signals(out.table("bus", "Engine")) == {"Heat": [20]}


@pytest.mark.parametrize(
    "statement",
    [
        "SIG_VALTYPE_ 256 Speed : 7;",
        "SIG_VALTYPE_ 256 Speed : 1;",
        "SIG_VALTYPE_ 25x Speed : 1;",
        "SIG_VALTYPE_ Speed : 1;",
        "SG_MUL_VAL_ 256 Speed Gear one;",
        "SG_MUL_VAL_ 256 Speed Gear 3-1;",
        "SG_MUL_VAL_ 256 Speed Missing 1-1;",
        "SG_MUL_VAL_ 256 Speed Speed 1-1;",
        "SG_MUL_VAL_ 256 Speed Gear 1-1;\nSG_MUL_VAL_ 256 Speed Speed 2-2;",
    ],
)
def test_a_signal_whose_type_or_multiplexer_is_in_doubt_is_not_decoded(statement):
    out = with_dbc(between(statement), DRIVE)
    assert out.summary["warnings"][0].startswith("bus.dbc: line 2: `Speed` is passed over")
    assert signals(out.table("bus", "Wheel")) == {"Gear": [0, 1, 2]}


@pytest.mark.parametrize(
    "multiplexer",
    [
        ' SG_ Page M : 0|8@7+ (1,0) [0|0] "" X',
        ' SG_ Page M : 0|0@1+ (1,0) [0|0] "" X',
        " SG_ Page Mux" + SIGNAL,
        " SG Page M" + SIGNAL,
        " SG_ Page M 0|8@1+",
    ],
)
@pytest.mark.parametrize("extended", ["", "SG_MUL_VAL_ 1 Sub Page 1-1;\nSG_MUL_VAL_ 1 A Sub 1-1;"])
def test_the_signals_of_a_lost_multiplexer_are_lost_with_it(multiplexer, extended):
    dbc = f"BO_ 1 M: 1 X\n{multiplexer}\n SG_ Sub m1M{SIGNAL}\n SG_ A m1{SIGNAL}\n SG_ B{SIGNAL}\n{extended}"
    out = with_dbc(dbc, [(0, "001#01")])
    assert signals(out.table("bus", "M")) == {"B": [1]}
    assert len(out.summary["warnings"]) == 3


@pytest.mark.parametrize(
    ("second", "ranges", "expected"),
    [
        ("m1 : 8|8", ["1-1", "1-1"], {"A": [7, None, None]}),
        ("m2 : 8|4", ["1-1", "2-3"], {"A": [7, None, None], "A_2": [None, 8, 9]}),
        ("m2 : 8|4", ["1-2"], {}),
    ],
)
def test_extended_multiplexing_of_two_signals_with_one_name(second, ranges, expected):
    rest = '@1+ (1,0) [0|0] "" X\n'
    dbc = f"BO_ 1 M: 2 X\n SG_ Page M : 0|8{rest} SG_ A m1 : 8|8{rest} SG_ A {second}{rest}"
    dbc += "".join(f"SG_MUL_VAL_ 1 A Page {values};\n" for values in ranges)
    out = with_dbc(dbc, [(0, "001#0107"), (1, "001#0218"), (2, "001#0319")])
    assert signals(out.table("bus", "M")) == {"Page": [1, 2, 3]} | expected
    assert out.summary["warnings"]


@pytest.mark.parametrize(
    ("place", "packing"), [("7|32@2-", ">f"), ("7|64@3-", ">d"), ("0|32@5-", "<f"), ("0|64@6+", "<d")]
)
def test_savvycans_float_codes(place, packing):
    dbc = f'BO_ 1 M: 8 X\n SG_ F : {place} (1,0) [0|0] "" X\n'
    out = with_dbc(dbc, [(0, "001#" + struct.pack(packing, -1.25).hex())])
    assert signals(out.table("bus", "M")) == {"F": [-1.25]}


@pytest.mark.parametrize(
    ("signal", "table", "labels"),
    [
        ("8@1- (1,0) [0|0]", '255 "none" 128 "fault"', ["none", "fault"]),
        ("8@1- (1,0) [0|0]", '4294967295 "none"', ["none", "-128"]),
        ("8@1- (1,0) [0|0]", '255 "other" -1 "own"', ["own", "-128"]),
        ("8@1+ (1,0) [0|0]", '-1 "none" -128 "fault" -129 "nothing"', ["none", "fault"]),
        ("8@1+ (1,-40) [-40|215]", '-1 "frost"', ["215", "88"]),
    ],
)
def test_a_key_means_the_same_bits_in_either_sign(signal, table, labels):
    dbc = f'BO_ 1 M: 1 X\n SG_ A : 0|{signal} "" X\nVAL_ 1 A {table};'
    out = with_dbc(dbc, [(0, "001#FF"), (1, "001#80")], "--labels")
    assert signals(out.table("bus", "M")) == {"A": labels}


PROSE = {
    "gbk": "车辆的行驶速度、由左前轮的传感器测量、故障时发送无效值。",
    "big5": "車輛的行駛速度、由左前輪的感測器測量、故障時發送無效值。",
    "shift_jis": "車両の走行速度を表します。左前輪のセンサーで測定し、故障の時は無効値を送ります。表",
    "euc_kr": "차량의 주행 속도입니다. 왼쪽 앞바퀴의 센서로 측정하며 고장이 나면 무효 값을 보냅니다.",
    "cp1251": "Скорость движения автомобиля, измеренная датчиком левого переднего колеса.",
}
WESTERN = ["°", "°C", "m/s²", "µs", "Größe", "Öl", "±5 °", "„Tür“ außen", "é", "Ø", "€/l", "posição"]


@pytest.mark.parametrize(("encoding", "text"), [*PROSE.items(), *(("cp1252", text) for text in WESTERN)])
def test_a_code_page_is_detected(encoding, text):
    out = with_dbc((CAR + f'CM_ SG_ 512 Heat "{text}";\n').encode(encoding), DRIVE)
    assert metadata(out, "Engine", "Heat")["comment"] == text
    assert out.summary["warnings"] == []


def test_a_chinese_file_whose_only_sign_is_a_unit():
    assert metadata(with_dbc(CAR.replace("degC", "℃").encode("gbk"), DRIVE), "Engine", "Heat")["unit"] == "℃"


@pytest.mark.parametrize(
    ("encoding", "name", "unit"),
    [
        ("gbk", "cp936", "℃"),
        ("shift_jis", "Shift-JIS", "表"),
        ("cp1251", "1251", "Гц"),
        ("euc_kr", "euc_kr", "도"),
    ],
)
def test_too_little_text_is_a_warning_that_the_option_ends(encoding, name, unit):
    dbc = CAR.replace("degC", unit).encode(encoding)
    assert "--dbc-encoding" in with_dbc(dbc, DRIVE).summary["warnings"][0]
    write("rig.toml", f'format_version = 1\n[[dbc]]\nfile = "bus.dbc"\nencoding = "{name}"\n')
    for options in [("--dbc", "bus.dbc", "--dbc-encoding", name), ("--rig", "rig.toml")]:
        canmill("decode", "drive.log", *options, "--force")
        assert metadata(output(), "Engine", "Heat") == {"unit": unit}
        assert output().summary["warnings"] == []


def test_a_wrong_or_unknown_encoding_is_told():
    out = with_dbc(CAR.replace("degC", "°").encode("cp1252"), DRIVE, "--dbc-encoding", "utf-8")
    assert "is not UTF-8" in out.summary["warnings"][0]
    assert "`morse`" in canmill("decode", "drive.log", "--dbc-encoding", "morse", status=2).stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "not a DBC file"), ("<?xml version='1.0'?>\n", "not a DBC file"), (" SG_ A" + SIGNAL, "no BO_")],
)
def test_other_files(content, cause):
    done = canmill("decode", write("drive.log", DRIVE), "--dbc", write("bus.dbc", content), status=2)
    assert "bus.dbc" in done.stderr and cause in done.stderr


def test_warnings_are_capped_and_counted():
    warnings = with_dbc(CAR + "CM_ BO_ nonsense;\n" * 50, DRIVE).summary["warnings"]
    assert len(warnings) == 21 and warnings[-1] == "bus.dbc: 30 more warnings"


def test_field_metadata():
    out = with_dbc(CAR + 'CM_ SG_ 256 Speed "Over ground.";\nCM_ BO_ 256 "Front left.";', DRIVE)
    expected = {"unit": "m/s", "comment": "Over ground.", "minimum": "0", "maximum": "100"}
    assert metadata(out, "Wheel", "Speed") == expected
    gear = metadata(out, "Wheel", "Gear")
    assert json.loads(gear.pop("value_table")) == {"0": "park", "1": "drive"}
    assert gear == {"discrete": "true"}
    assert pq.read_schema(out.folder / "bus/Wheel.parquet").metadata[b"comment"] == b"Front left."


def test_long_names_replace_the_short_ones():
    message, signal = "Wheel_" + "m" * 40, "Gear_" + "s" * 40
    dbc = CAR + f'BA_ "SystemMessageLongSymbol" BO_ 256 "{message}";\n'
    dbc += f'BA_ "SystemSignalLongSymbol" SG_ 256 Gear "{signal}";\n'
    assert with_dbc(dbc, DRIVE, "--labels").table("bus", message)[signal][0] == "park"


def test_two_signals_with_one_name_are_both_floats_and_both_kept():
    twin = ' SG_ F : {}|32@1- (1,0) [0|0] "" X\n'
    dbc = "BO_ 1 M: 8 X\n" + twin.format(0) + twin.format(32) + "SIG_VALTYPE_ 1 F : 1;"
    out = with_dbc(dbc, [(0, "001#" + struct.pack("<ff", 1.5, 2.5).hex())])
    assert signals(out.table("bus", "M")) == {"F": [1.5], "F_2": [2.5]}
    assert "line 3: " in out.summary["warnings"][0]
