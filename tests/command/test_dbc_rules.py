"""What a DBC file's signals become: types, nulls, names, multiplexing, J1939 and channels."""

import struct

import polars as pl
import pytest
from command_kit import CAR, output, signals, speeds, with_dbc, write
from support import canmill


def message(head, *entries):
    """A message from `"1 Name: 8"` and signals like `"A : 0|8@1+"`. The scaling is (1,0) by default."""
    lines = [f' SG_ {entry}{"" if "(" in entry else " (1,0)"} [0|0] "" X\n' for entry in entries]
    return f"BO_ {head} X\n" + "".join(lines)


@pytest.mark.parametrize(
    ("signal", "data", "value", "dtype"),
    [
        ("4|12@1+", "2143", 0x432, pl.Int32),
        ("3|12@0+", "2143", 0x143, pl.Int32),
        ("7|12@0-", "FFE0", -2, pl.Int32),
        ("0|1@1-", "01", -1, pl.Int32),
        ("0|8@1+ (-3,-40)", "FF", -805, pl.Int32),
        ("0|8@1+ (2.0,1E3)", "FF", 1510, pl.Int32),
        ("0|16@1+ (65536,0)", "FFFF", 65535 * 65536, pl.Int64),
        ("0|32@1+", "FFFFFFFF", 2**32 - 1, pl.Int64),
        ("0|64@1+", "FDFFFFFFFFFFFFFF", 2**64 - 3, pl.UInt64),
        ("7|64@0-", "8000000000000001", 1 - 2**63, pl.Int64),
        (f"0|64@1+ (1,{-(2**63)})", "FDFFFFFFFFFFFFFF", 2**63 - 3, pl.Int64),
        ("0|63@1+ (2,1)", "FEFFFFFFFFFFFF7F", 2**64 - 3, pl.UInt64),
        ("0|64@1+ (4,0)", "0000000000000080", 2.0**65, pl.Float64),
        ("0|8@1+ (1,0.5)", "02", 2.5, pl.Float64),
        ("4|64@1+", "#0 D0FFFFFFFFFFFFFF0F000000", 2**64 - 3, pl.UInt64),
        ("503|16@0+", "#0" + "00" * 62 + "1234", 0x1234, pl.Int32),
        ("8|80@1+", "#0 000102030405060708090A0B", bytes(range(1, 11)), pl.Binary),
    ],
)
def test_a_value_is_exact_in_a_type_wide_enough(signal, data, value, dtype):
    column = with_dbc(message("1 M: 8", f"A : {signal}"), [(0, f"001#{data}")]).table("bus", "M")["A"]
    assert (column.to_list(), column.dtype) == ([value], dtype)


@pytest.mark.parametrize(
    ("place", "code", "packing"),
    [("0|32@1-", ": 1", "<f"), ("7|32@0+", "1", ">f"), ("0|64@1-", ":2", "<d"), ("7|64@0-", ": 1", ">d")],
)
def test_floats(place, code, packing):
    dbc = message("1 M: 8", f"A : {place} (2,1)") + f"SIG_VALTYPE_ 1 A {code};"
    out = with_dbc(dbc, [(0, "001#" + struct.pack(packing, -1.25).hex())])
    assert signals(out.table("bus", "M")) == {"A": [-1.5]}


def test_a_signal_past_the_end_of_a_frame_is_null_and_the_frame_is_short():
    dbc = message("1 M: 3", "A : 0|8@1+", "B : 15|16@0+", "Overlap : 4|8@1+")
    out = with_dbc(dbc, [(0, "001#010203"), (1, "001#0102"), (2, "001#"), (3, "001#01020304")])
    expected = {"A": [1, 1, None, 1], "B": [515, None, None, 515], "Overlap": [32, 32, None, 32]}
    assert signals(out.table("bus", "M")) == expected
    assert out.summary["frames"]["short"] == 2


def test_a_signal_past_the_declared_length_is_read_where_the_frame_holds_it():
    out = with_dbc(message("1 M: 1", "A : 8|8@1+"), [(0, "001#0102"), (1, "001#01")])
    assert signals(out.table("bus", "M")) == {"A": [2, None]}


def test_a_message_with_no_signals_still_has_its_times():
    assert with_dbc(message("1 M: 0"), [(0, "001#")]).table("bus", "M").shape == (1, 2)


def test_simple_multiplexing():
    dbc = message("1 M: 2", "A m0 : 8|8@1+", "Page M : 0|8@1+", "B m1 : 8|8@1+")
    out = with_dbc(dbc, [(0, "001#0007"), (1, "001#0108"), (2, "001#0209")])
    assert signals(out.table("bus", "M")) == {"A": [7, None, None], "Page": [0, 1, 2], "B": [None, 8, None]}


def test_extended_multiplexing():
    dbc = message("1 M: 3", "Top M : 0|8@1+", "Sub m1M : 8|8@1+", "A m2 : 16|8@1+")
    dbc += "SG_MUL_VAL_ 1 Sub Top 1-1;\nSG_MUL_VAL_ 1 A Sub 2-3, 9-9;\n"
    table = with_dbc(dbc, [(0, f"001#{data}07") for data in ["0103", "0109", "0104", "0003"]]).table(
        "bus", "M"
    )
    assert signals(table) == {"Top": [1, 1, 1, 0], "Sub": [3, 9, 4, None], "A": [7, 7, None, None]}


@pytest.mark.parametrize(
    ("multiplexers", "cause"),
    [([], "no multiplexer"), (["P M : 0|4@1+", "Q M : 4|4@1+"], "several multiplexers")],
)
def test_a_guess_at_the_multiplexer_is_told(multiplexers, cause):
    out = with_dbc(message("1 M: 2", "A m1 : 8|8@1+", *multiplexers), [(0, "001#0107")])
    assert out.table("bus", "M")["A"].to_list() == [7]
    assert "line 2: " in out.summary["warnings"][0] and cause in out.summary["warnings"][0]


def test_a_name_of_a_leading_column_gets_an_underscore():
    dbc = message("1 M: 1", "TimeStamp : 0|2@1+", "channel : 2|2@1+", "source_address : 4|2@1+")
    table = with_dbc(dbc, [(0, "001#39")]).table("bus", "M")
    assert signals(table) == {"TimeStamp_": [1], "channel_": [2], "source_address": [3]}


def test_messages_that_share_a_name_or_a_number():
    heads = ["256 M: 1", f"{2**31 + 256} Wide: 1", "257 m: 1", "4096 Unflagged: 1"]
    frames = [(0, "100#01"), (0, "00000100#02"), (0, "101#03"), (0, "00001000#04")]
    out = with_dbc("".join(message(head, "A : 0|8@1+") for head in heads), frames)
    assert [out.table("bus", name)["A"].item() for name in ["M", "Wide", "m_101", "Unflagged"]] == [
        1,
        2,
        3,
        4,
    ]


FORMATS = 'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";\n'
EEC1 = 2**31 + 0x0CF004FE
J1939 = 'BA_ "ProtocolType" "J1939";\n'


@pytest.mark.parametrize(
    "mark",
    [
        J1939,
        'BA_DEF_DEF_ "ProtocolType" "J1939";',
        FORMATS + 'BA_DEF_DEF_ "VFrameFormat" "J1939PG";',
        FORMATS + f'BA_ "VFrameFormat" BO_ {EEC1} 3;',
        f'BA_ "VFrameFormat" BO_ {EEC1} "J1939PG";',
    ],
)
def test_j1939_matches_by_pgn(mark):
    dbc = message(f"{EEC1} EEC1: 1", "Source_Address : 0|8@1+") + mark
    out = with_dbc(dbc, [(0, "0CF00400#01"), (1, "18F00417#02"), (2, "0CF00500#03"), (3, "0DF00400#04")])
    assert signals(out.table("bus", "EEC1")) == {"source_address": [0, 0x17], "Source_Address_": [1, 2]}


@pytest.mark.parametrize("mark", ["", FORMATS + J1939 + f'BA_ "VFrameFormat" BO_ {EEC1} 1;'])
def test_another_extended_message_matches_by_its_whole_id(mark):
    out = with_dbc(message(f"{EEC1} M: 1", "A : 0|8@1+") + mark, [(0, "0CF00400#01"), (1, "0CF004FE#02")])
    assert signals(out.table("bus", "M")) == {"A": [2]}


def test_the_message_of_the_frames_own_sender_wins_whatever_the_receiver():
    senders = {"Left": 0x18E00021, "Right": 0x18E00022, "Any": 0x18E0FEFE}
    dbc = "".join(message(f"{2**31 + id} {name}: 1", "A : 0|8@1+") for name, id in senders.items()) + J1939
    out = with_dbc(dbc, [(0, "0CE05522#01"), (1, "18E00021#02"), (2, "18E00023#03")])
    assert [out.table("bus", name)["A"].item() for name in senders] == [2, 1, 3]


def test_labels_of_negative_huge_and_scaled_values():
    dbc = message("1 M: 8", "S : 0|8@1-", "U : 0|64@1+", "Scaled : 0|8@1+ (0.5,0)")
    dbc += f'VAL_ 1 S -1 "minus";\nVAL_ 1 U {2**64 - 1} "all";\nVAL_ 1 Scaled 255 "none";\n'
    table = with_dbc(dbc, [(0, "001#" + "FF" * 8), (1, "001#03"), (2, "001#")], "--labels").table("bus", "M")
    expected = {"S": ["minus", "3", None], "U": ["all", None, None], "Scaled": ["none", "1.5", None]}
    assert signals(table) == expected
    assert table["S"].dtype == pl.Categorical


def test_a_dbc_for_each_channel():
    log = write("drive.log", [(0, "100#0200", "can0"), (1, "100#0400", "can1"), (2, "100#0600", "can2")])
    write("car.dbc", CAR)
    write("body.dbc", message("256 Door: 2", "Open : 0|8@1+"))
    canmill("decode", log, "--dbc", "can0=car.dbc", "--dbc", "can1=body.dbc", "--dbc", "can2=car.dbc")
    assert speeds() == [1.0, 3.0]
    assert output().table("body", "Door").select("channel", "Open").rows() == [("can1", 4)]


def test_of_two_j1939_files_that_with_the_frames_sender_wins():
    for name, id in {"a": 0x0CF00400, "b": 0x0CF00401}.items():
        write(f"{name}.dbc", message(f"{2**31 + id} M: 1", "A : 0|8@1+") + J1939)
    log = write("drive.log", [(0, "10F00401#07")])
    canmill("decode", log, "--dbc", "a.dbc", "--dbc", "b.dbc")
    assert output().table("b", "M")["A"].item() == 7
