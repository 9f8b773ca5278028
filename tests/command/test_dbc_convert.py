"""`canmill dbc convert` from DBC files and devices. cantools judges the results."""

import random
import re
from pathlib import Path

import pytest
from command_kit import CAR, listing, write
from database_kit import FULL, KEPT_FAULTS, convert, faults, findings, in_cantools
from support import canmill

SIGNAL = ' : 0|8@1+ (1,0) [0|0] "" X\n'


def test_everything_survives():
    assert convert(FULL) == ""
    assert findings("out.dbc", 0) == []
    assert canmill("dbc", "diff", "a.dbc", "out.dbc").stdout == ""
    database = in_cantools()
    wheel, pages, eec1, answer = map(database.get_message_by_name, ["Wheel", "Pages", "EEC1", "Answer"])
    speed, heat, slip = map(wheel.get_signal_by_name, ["Speed", "Heat", "Slip"])
    assert (database.version, database.buses[0].baudrate) == ("2.1", 250000)
    assert database.dbc.attributes["Maker"].value == "Acme"
    assert database.dbc.value_tables["OnOff"] == {0: "off", 1: "on"}
    assert database.dbc.environment_variables["Key"].comment == "The ignition."
    assert (database.nodes[0].comment, database.nodes[0].dbc.attributes["Address"].value) == (
        "The brakes.",
        11,
    )
    assert (wheel.senders, wheel.comment, wheel.cycle_time) == (["ABS", "Dash"], "Two\nlines.", 10)
    assert (wheel.send_type, wheel.signal_groups[0].signal_names) == ("Cyclic", ["Speed", "Heat"])
    assert (speed.comment, speed.maximum, speed.dbc.attributes["Gain"].value) == (
        'The "true" speed.',
        300,
        1.5,
    )
    assert (heat.unit, heat.raw_initial, heat.choices, slip.is_float) == ("°C", 60, {-1: "none"}, True)
    assert (pages.is_fd, pages.cycle_time, pages.send_type) == (True, 100, "Event")
    assert pages.decode(bytes([1, 9, 7]) + bytes(9)) == {"Page": 1, "Sub": 9, "Deep": 7}
    assert (eec1.protocol, answer.dbc.attributes["TransportProtocolType"].value) == ("j1939", "ISOTP")
    written = Path("out.dbc").read_text(encoding="cp1252")
    assert 'BA_REL_ "Timeout" BU_SG_REL_ Dash SG_ 256 Speed 50;' in written and " SG_ Spare " in written


def test_converting_the_result_changes_nothing():
    convert(FULL)
    canmill("dbc", "convert", "out.dbc", "-o", "again.dbc")
    assert Path("again.dbc").read_bytes() == Path("out.dbc").read_bytes()


def test_names_that_vectors_tools_refuse_become_long_names():
    long = "Speed_of_the_front_left_wheel_over_ground"
    names = [long, long + "_2", "2nd.gear", "Wärme", "heat", "Heat", "BO_"]
    lines = "".join(f' SG_ {name} : {8 * at}|8@1+ (1,0) [0|0] "" {long}\n' for at, name in enumerate(names))
    assert convert(f"BO_ 0x1000 {long}: 8 Motor-ECU\n{lines}") == ""
    assert findings("out.dbc", 0) == []
    (message,) = in_cantools().messages
    assert (message.name, message.senders, message.is_extended_frame) == (long, ["Motor-ECU"], True)
    assert message.decode(bytes(range(8))) == dict(zip(names, range(7), strict=True))
    assert message.signals[0].receivers == [long]


def test_a_name_that_is_used_twice_becomes_that_of_its_table_or_column():
    told = convert(f"BO_ 1 M: 8 X\n SG_ A{SIGNAL} SG_ A{SIGNAL.replace('0|8', '8|8')}BO_ 26 M: 8 X\n")
    assert "`A_2`" in told and "`M_1A`" in told
    assert [(own.name, len(own.signals)) for own in in_cantools().messages] == [("M", 2), ("M_1A", 0)]


def test_a_mistake_whose_repair_would_change_values_is_kept_and_told():
    told = convert(f"BO_ 1 M: 1 X\n SG_ A{SIGNAL} SG_ B{SIGNAL.replace('0|8', '4|8')}")
    assert "a.dbc: line 3: `B` of `M` overlaps `A`" in told and "outside the frame" in told
    assert [own["rule"] for own in findings("out.dbc", 1)] == ["outside", "overlap"]


def test_all_that_is_left_out_is_listed():
    told = convert(CAR + "".join(f'CM_ BO_ {number} "gone";\n' for number in range(1, 31)))
    assert told.count("is left out") == 30


def test_attributes_get_definitions_that_fit():
    definitions = 'BA_DEF_ BO_ "Small" INT 0 5;\nBA_DEF_ BO_ "Kind" ENUM "a";\n'
    values = {"Small": 7.5, "Kind": '"b"', "Loose": -3, "Note": '"x"'}
    convert(CAR + definitions + "".join(f'BA_ "{name}" BO_ 256 {value};\n' for name, value in values.items()))
    own = in_cantools().get_message_by_name("Wheel").dbc.attributes
    assert [own[name].value for name in values] == [7.5, 1, -3, "x"]
    assert (own["Small"].definition.maximum, own["Kind"].definition.choices) == (7.5, ["a", "b"])


@pytest.mark.parametrize(
    "marks",
    [
        'BA_ "ProtocolType" "NMEA2000";',
        'BA_ "ProtocolType" "ISO11783";',
        'BA_ "UseGMParameterIDs" 1;',
        'BA_ "TransportProtocolType" BO_ 2147487744 "NMEATP";',
        'BA_ "ProtocolType" "J1939";\nBA_DEF_DEF_ "VFrameFormat" "ExtendedCAN_FD";',
    ],
)
def test_the_protocol_survives(marks):
    plain = write("plain.dbc", f"BO_ 2147487744 M: 8 X\n SG_ A{SIGNAL}")
    assert convert(plain.read_text() + marks) == ""
    canmill("dbc", "diff", "a.dbc", "out.dbc")
    canmill("dbc", "diff", plain, "out.dbc", status=1)


def test_a_protocol_can_be_stated():
    convert(f"BO_ 2364540158 M: 8 X\n SG_ A{SIGNAL}", options=["--protocol", "j1939"])
    assert in_cantools().messages[0].protocol == "j1939"


@pytest.mark.parametrize(
    ("options", "encoding", "label", "warning"),
    [
        ([], "utf-8", "停车", "--output-encoding"),
        (["--output-encoding", "gbk"], "gbk", "停车", ""),
        (["--output-encoding", "windows-1252"], "cp1252", "??", "has no `停`"),
    ],
)
def test_text_that_windows_1252_cannot_hold(options, encoding, label, warning):
    told = convert(CAR.replace("park", "停车"), options=options)
    assert warning in told and bool(told) == bool(warning)
    assert in_cantools(encoding=encoding).messages[0].get_signal_by_name("Gear").choices[0] == label


def test_files_and_devices_merge():
    door = f"BO_ 768 Wheel: 1 Body\n SG_ Open{SIGNAL}"
    told = convert(CAR, CAR.replace(" X\n", " Y\n") + door, options=["--device", "tilt=dun-s2-15"])
    assert told.count("warning") == 1 and "`Wheel_300`" in told
    database = in_cantools()
    assert database.get_message_by_frame_id(256).senders == ["X", "Y"]
    assert database.get_message_by_frame_id(768).name == "Wheel_300"
    assert database.get_message_by_frame_id(0x80000201).senders == ["tilt"]


def test_of_two_files_the_first_wins_and_clashes_are_told():
    told = convert(CAR + 'BA_ "Baudrate" 250000;', CAR.replace("0.5", "0.25") + 'BA_ "Baudrate" 125000;')
    assert "b.dbc: line 1: `Wheel` is left out: its ID 0x100 clashes with `Wheel` of a.dbc" in told
    assert "factor: 0.5 -> 0.25" in told and "its bit rate is 125000" in told
    assert in_cantools().messages[0].decode(b"\x02\x00")["Speed"] == 1


def test_a_clash_names_a_change_of_values_before_any_other():
    first = f'BO_ 1 M: 8 X\n SG_ A{SIGNAL}BA_ "GenMsgCycleTime" BO_ 1 10;\n'
    second = first.replace("10;", "20;").replace("BA_", ' SG_ B : 32|8@1+ (1,0) [0|0] "" X\nBA_')
    assert "(added signal M.B (0x001), and 1 more)" in convert(first, second)


def test_j1939_messages_that_differ_in_priority_and_signals_are_told():
    text = 'BO_ {} {}: 8 X\n SG_ Rpm : 24|16@1+ ({},0) [0|0] "" X\nBA_ "ProtocolType" "J1939";\n'
    first = text.format(0x8CF004FE, "EEC1", 0.125)
    assert "warning" not in convert(first, text.format(0x98F004FE, "Alike", 0.125))
    assert "warning" not in convert(first, text.format(0x98F00401, "OtherSender", 1))
    told = convert(first, text.format(0x98F004FE, "Engine", 1))
    assert "b.dbc: `Engine` has the PGN and addresses of `EEC1`" in told and "is of a.dbc" in told
    assert ": warning: `Engine` has the PGN" in canmill("dbc", "check", "out.dbc").stdout


def test_a_later_files_defaults_stay_true_of_its_messages():
    default = 'BA_DEF_ BO_ "Delay" INT 0 9;\nBA_DEF_DEF_ "Delay" {};\n'
    convert("BO_ 1 A: 0 X\n" + default.format(1), "BO_ 2 B: 0 X\n" + default.format(2))
    database = in_cantools()
    assert database.dbc.attribute_definitions["Delay"].default_value == 1
    assert database.get_message_by_name("B").dbc.attributes["Delay"].value == 2


def test_a_rig_with_two_buses_needs_one_picked():
    write("car.dbc", CAR)
    rig = '[[dbc]]\nfile = "car.dbc"\nchannel = "can0"\n[[device]]\nmodel = "dun-s2-15"\nchannel = "can1"\n'
    options = ["--rig", write("rig.toml", "format_version = 1\n" + rig)]
    assert "--bus: `can0`, `can1`" in convert(options=options, status=2)
    convert(options=[*options, "--bus", "can0", "--baudrate", 125000])
    assert [own.name for own in in_cantools().messages] == ["Wheel", "Engine"]
    assert in_cantools().buses[0].baudrate == 125000


@pytest.mark.parametrize(
    ("texts", "arguments", "cause"),
    [
        ([CAR, "nothing"], {}, "b.dbc: not a"),
        (
            [CAR.replace("512", "0x80000201")],
            {"options": ["--device", "dun-s2-15"]},
            "0x201x clashes with `Engine`",
        ),
        ([CAR], {"output": "out.kcd"}, ".dbc, .xlsx or .csv"),
        ([CAR], {"options": ["--output-encoding", "utf-16"]}, "cannot be written in utf-16"),
        ([], {}, "nothing to convert"),
    ],
)
def test_a_refusal_writes_nothing(texts, arguments, cause):
    assert cause in convert(*texts, **arguments, status=2)
    assert set(listing(".")) <= {"a.dbc", "b.dbc"}


def test_an_input_is_replaced_only_by_force():
    assert "--force" in convert(CAR, output="a.dbc", status=1)
    assert Path("a.dbc").read_text() == CAR
    convert(CAR, output="a.dbc", options=["--force"])
    assert findings("a.dbc", 0) == []


@pytest.mark.parametrize("sheet", ["sheet.xlsx", "sheet.csv"])
def test_to_a_spreadsheet_and_back(sheet):
    assert convert(FULL, output=sheet) == ""
    canmill("dbc", "convert", sheet, "-o", "back.dbc")
    assert canmill("dbc", "diff", "a.dbc", "back.dbc").stdout == ""


@pytest.mark.parametrize("seed", range(40))
def test_whatever_is_read_of_a_damaged_file_is_written_in_good_form(seed):
    generator = random.Random(seed)
    pieces = re.findall(r"\w+|\W", FULL)
    for _ in range(12):
        pieces[generator.randrange(len(pieces))] = generator.choice(["", "-1", "9" * 12, *pieces[::40]])
    lost = [line for line in convert("".join(pieces)).splitlines() if "cannot hold" in line]
    # A DBC file has one default for a name, which the damage may have given to two kinds of object.
    assert all(": default: " in line for line in lost)
    assert faults("out.dbc") <= KEPT_FAULTS
