"""The three calls on databases, and the keywords for reading one."""

import canmill
import cantools
import pytest

CAR = 'BO_ 256 Wheel: 1 ABS\n SG_ Speed : 0|8@1+ (0.5,0) [0|0] "m/s" Dash\n'


def saved(path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    return path


def test_convert_merges_a_file_and_a_device(tmp_path):
    car = saved(tmp_path / "car.dbc", CAR)
    output = canmill.convert_dbc(car, tmp_path / "bus.dbc", devices="tilt=dun-s2-15", baudrate=250000)
    database = cantools.database.load_file(output)
    assert database.decode_message(256, b"\x03") == {"Speed": 1.5}
    assert (database.get_message_by_frame_id(0x80000201).senders, database.buses[0].baudrate) == (
        ["tilt"],
        250000,
    )
    assert canmill.check_dbc(output) == []


def test_a_clash_is_a_warning_and_a_wrong_argument_an_error(tmp_path):
    files = [saved(tmp_path / "a.dbc", CAR), saved(tmp_path / "b.dbc", CAR.replace("0.5", "2"))]
    with pytest.warns(canmill.DecodeWarning, match="0x100 clashes"):
        canmill.convert_dbc(files, tmp_path / "bus.dbc")
    with pytest.raises(canmill.UsageError, match="baudrate"):
        canmill.convert_dbc(files, tmp_path / "bus.dbc", baudrate=-1)
    with pytest.raises(canmill.UsageError, match="gone"):
        canmill.check_dbc(tmp_path / "gone.dbc")


def test_check_gives_findings(tmp_path):
    path = saved(tmp_path / "car.dbc", CAR.replace("0|8", "4|8"))
    (found,) = [own for own in canmill.check_dbc([path]) if own.rule == "outside"]
    assert (found.file, found.line, found.severity) == (str(path), 2, "fault")


def test_diff_gives_differences(tmp_path):
    old, new = saved(tmp_path / "old.dbc", CAR), saved(tmp_path / "new.dbc", CAR.replace("0.5", "2"))
    assert canmill.diff_dbc(old, old) == []
    expected = canmill.Difference("changed", "signal", "Wheel.Speed", "0x100", "factor", "0.5", "2")
    assert canmill.diff_dbc(old, new) == [expected]


def test_decode_takes_a_code_page(tmp_path):
    dbc = saved(tmp_path / "car.dbc", CAR.replace("m/s", "км/ч"), "cp1251")
    log = saved(tmp_path / "drive.log", "(1700000000.000000) can0 100#03\n")
    run = canmill.decode(log, dbc=dbc, dbc_encoding="windows-1251")
    assert run["car"].metadata("Wheel")["Speed"]["unit"] == "км/ч"
