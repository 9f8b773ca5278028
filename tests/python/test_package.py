"""`decode`, `read_frames` and `open`: values, arguments, errors and display."""

import inspect
import json
import pickle
import pydoc
import re
import subprocess
import sys
import warnings
from datetime import UTC, datetime, timedelta
from html import escape
from importlib import metadata

import can
import canmill
import polars as pl
import pyarrow.parquet as pq
import pytest
import support
import synthetic
from package_support import (
    CAR,
    LOG,
    MARKUP,
    RIG,
    assert_same_run,
    chassis,
    code_blocks,
    hostile,
    python,
    write_log,
)
from polars.testing import assert_frame_equal
from support import FIXTURES


@pytest.fixture
def short(tmp_path):
    """One frame a second from 22:13:20 UTC on, whose speed is its number."""
    return write_log(tmp_path / "short.log", [chassis(second, second) for second in range(5)])


def speeds(run):
    return run["vehicle"]["Chassis"]["WheelSpeed"].to_list()


def test_tables_events_and_summary_equal_the_commands(drive, drive_output):
    written = drive_output.summary
    assert list(drive) == [source["name"] for source in written["sources"]]
    for source in written["sources"]:
        assert list(drive[source["name"]]) == list(source["tables"])
        for table, frame in drive[source["name"]].items():
            assert_frame_equal(frame, drive_output.table(source["name"], table), check_exact=True)
        source.pop("files")
    assert_frame_equal(drive.events, drive_output.events())
    del written["files"], written["checksums"], written["options"]["format"]
    assert drive.summary == written


def test_with_no_options_the_devices_are_found_and_give_the_generators_values():
    samples = canmill.decode(str(FIXTURES / "rig.blf"))["correvit-s"]["samples"]
    truth = synthetic.truth()["correvit-s", "samples"]
    for column in ["speed_mps", "distance_m"]:
        assert samples[column].to_list() == pytest.approx([row[column] for row in truth])


def test_frames_equal_python_cans_and_the_commands(tmp_path):
    frames = canmill.read_frames(LOG)
    with can.LogReader(LOG) as reader:
        expected = [(message.channel, message.arbitration_id, bytes(message.data)) for message in reader]
    assert frames.select("channel", "id", "data").rows() == expected
    support.canmill("frames", LOG, "-o", tmp_path / "frames.parquet")
    assert_frame_equal(frames, pl.read_parquet(tmp_path / "frames.parquet"))


def test_no_frames_still_have_their_columns(short):
    with pytest.warns(canmill.DecodeWarning, match="nothing matched"):
        frames = canmill.read_frames(short, from_=100)
    assert (frames.height, frames.schema["id"]) == (0, pl.UInt32)


def test_numbers_reach_polars_without_a_copy(drive):
    first, second = (drive["correvit-s"]["samples"]["speed_mps"].get_chunks()[0] for _ in range(2))
    assert first.to_numpy(allow_copy=False).ctypes.data == second.to_numpy(allow_copy=False).ctypes.data


def test_a_frame_outlives_its_run_and_a_change_to_it_stays_its_own(short):
    run = canmill.decode(short, dbc=CAR)
    frame = run["vehicle"]["Chassis"]
    frame[0, "WheelSpeed"] = 99
    assert speeds(run) == [0, 1, 2, 3, 4]
    kept = run["vehicle"]["Chassis"]
    del run
    assert kept["WheelSpeed"].to_list() == [0, 1, 2, 3, 4]


def test_only_polars_is_needed(short):
    code = f"""
import sys
sys.modules.update(pyarrow=None, pandas=None, numpy=None)
import canmill
assert "polars" not in sys.modules
print(canmill.decode({str(short)!r}, dbc={str(CAR)!r})["vehicle"]["Chassis"]["WheelSpeed"].sum())
"""
    assert subprocess.run(python(code), capture_output=True, text=True, check=True).stdout == "10.0\n"


def test_pandas_is_one_call_away(short):
    frame = canmill.decode(short, dbc=CAR)["vehicle"]["Chassis"].to_pandas()
    assert frame["WheelSpeed"].tolist() == [0, 1, 2, 3, 4]
    assert frame["timestamp"][0] == datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC)


def test_metadata_is_the_dbc_files_and_the_parquet_files(drive, drive_output):
    columns = drive["vehicle"].metadata("Powertrain")
    assert columns["EngineSpeed"]["unit"] == "rpm"
    assert json.loads(columns["Gear"]["value_table"])["15"] == "reverse"
    assert columns == {
        field.name: {key.decode(): value.decode() for key, value in (field.metadata or {}).items()}
        for field in pq.read_schema(drive_output.folder / "vehicle" / "Powertrain.parquet")
    }


@pytest.mark.parametrize(
    ("dbc", "expected"),
    [
        (CAR, [1, 2, 3]),
        ([str(CAR)], [1, 2, 3]),
        ({"can0": CAR}, [1]),
        ({"can0": [CAR], "can1": str(CAR)}, [1, 2]),
        ({2: CAR}, [3]),
        (f"can1={CAR}", [2]),
    ],
)
def test_dbc_files_in_every_form(tmp_path, monkeypatch, dbc, expected):
    write_log(tmp_path / "a.log", [chassis(0, 1, "can0"), chassis(1, 2, "can1"), chassis(2, 3, "2")])
    monkeypatch.setenv("HOME", str(tmp_path))
    assert speeds(canmill.decode("~/a.log", dbc=dbc)) == expected
    (outcome,) = canmill.decode_to("~/a.log", "~/out", dbc=dbc)
    assert speeds(canmill.open("~/out/a")) == expected
    assert outcome.folder == tmp_path / "out" / "a"


@pytest.mark.parametrize(
    "window",
    [
        {"from_": 1, "to": 2.5},
        {"from_": 1e-7, "to": "3"},
        {"from_": timedelta(milliseconds=500), "to": timedelta(seconds=3)},
        {"from_": datetime(2023, 11, 14, 22, 13, 21, tzinfo=UTC), "to": "2023-11-14T22:13:23Z"},
        {"from_": datetime(2023, 11, 14, 23, 13, 21), "to": 3, "timezone": "Europe/Berlin"},
    ],
)
def test_a_window_in_every_form(short, window):
    assert speeds(canmill.decode(short, dbc=CAR, **window)) == [1, 2]
    assert canmill.read_frames(short, **window).height == 2


def test_the_other_options_do_what_the_commands_do(tmp_path):
    options = {"dbc": CAR, "devices": "front=correvit-s", "detect": True, "labels": True, "time_unit": "us"}
    options |= {"signals": ["*.Gear", "*.speed_mps"], "threads": 1}
    arguments = ["--dbc", CAR, "--device", "front=correvit-s", "--detect", "--labels", "--time-unit", "us"]
    output = support.decode(tmp_path, LOG, *arguments, "--signals", "*.Gear", "--signals", "*.speed_mps")
    run = canmill.decode(LOG, **options)
    assert run["vehicle"]["Powertrain"].row(0)[2:] == ("neutral",)
    assert run["correvit-lf"]["samples"].schema["timestamp"] == pl.Datetime("us", "UTC")
    assert_same_run(run, canmill.open(output.folder))
    assert_same_run(run, canmill.open(canmill.decode_to(LOG, tmp_path / "out", **options)[0].folder))


@pytest.mark.parametrize(("kind", "times"), [("offsets", [0, 250, 500]), ("steps", [0, 250, 750])])
def test_every_call_that_reads_a_log_takes_log_times(tmp_path, kind, times):
    log = tmp_path / "drive.asc"
    lines = [f"{time} 1 2A0 Rx d 8 00 00 00 00 00 00 00 00\n" for time in (0.0, 0.25, 0.5)]
    log.write_text("".join(["base hex timestamps absolute\n", *lines]))
    (outcome,) = canmill.decode_to(log, tmp_path / "out", dbc=CAR, log_times=kind)
    for table in [
        canmill.read_frames(log, log_times=kind),
        canmill.decode(log, dbc=CAR, log_times=kind)["vehicle"]["Powertrain"],
        canmill.open(outcome.folder)["vehicle"]["Powertrain"],
    ]:
        assert table["timestamp"].dt.epoch("ms").to_list() == times


@pytest.mark.parametrize("call", [canmill.decode, canmill.decode_to])
def test_help_shows_every_keyword_with_its_default(call):
    parameters = inspect.signature(call).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}
    expected = dict.fromkeys(["dbc", "devices", "layout", "rig", "signals", "from_", "to", "timezone"])
    expected |= dict.fromkeys(["log_times", "threads"]) | {"time_unit": "ns", "progress": True}
    expected |= dict.fromkeys(["dbc_encoding", "bus", "start_bits", "columns"])
    expected |= {"protocol": None, "keep_unavailable": False, "diagnostics": False}
    expected |= dict.fromkeys(["detect", "labels", "join", "strict"], False)
    if call is canmill.decode_to:
        expected |= {"format": "parquet", "skip_existing": False, "force": False, "executor": None}
    assert defaults == expected
    assert "**" not in pydoc.render_doc(call)


def test_an_unknown_keyword_is_a_type_error(tmp_path):
    with pytest.raises(TypeError, match=r"decode\(\) got an unexpected keyword argument 'force'"):
        canmill.decode(LOG, force=True)
    with pytest.raises(TypeError, match=r"decode_to\(\) got an unexpected keyword argument 'dbcs'"):
        canmill.decode_to(LOG, tmp_path, dbcs=[CAR])


def test_a_type_checker_knows_the_keywords(tmp_path):
    calls = [
        'canmill.decode("a.log", dbc={"can0": "a.dbc"}, log_times="steps")',
        'canmill.decode_to("a.log", "out", labels=True, format="csv")',
        'canmill.decode("a.log", time_unit="ms")',
        'canmill.decode_to("a.log", "out", lables=True)',
    ]
    command = [sys.executable, "-m", "mypy", "-c", "\n".join(["import canmill", *calls])]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=tmp_path)
    assert re.findall(r"<string>:(\d+): error", done.stdout) == ["4", "5"], done.stdout


def test_logs_are_joined_only_when_asked(tmp_path):
    parts = [write_log(tmp_path / f"part{number}.log", [chassis(number, number)]) for number in (9, 10)]
    assert speeds(canmill.decode(parts, dbc=CAR, join=True)) == [9, 10]
    assert speeds(canmill.decode(tmp_path, dbc=CAR, join=True)) == [9, 10]
    with pytest.raises(canmill.UsageError, match="join=True"):
        canmill.decode(tmp_path, dbc=CAR)


@pytest.mark.parametrize(
    ("log", "options", "arguments", "kind", "status"),
    [
        ("missing.log", {}, [], canmill.Error, 1),
        (CAR, {}, [], canmill.Error, 1),
        (LOG, {"devices": ["correvit-x"]}, ["--device", "correvit-x"], canmill.UsageError, 2),
        (LOG, {"dbc": "missing.dbc"}, ["--dbc", "missing.dbc"], canmill.UsageError, 2),
        (LOG, {"layout": RIG}, ["--layout", RIG], canmill.UsageError, 2),
        (LOG, {"threads": -1}, ["--threads", "0"], canmill.UsageError, 2),
    ],
)
def test_errors_have_the_commands_messages_and_survive_pickling(
    tmp_path, log, options, arguments, kind, status
):
    with pytest.raises(canmill.Error) as raised:
        canmill.decode(log, **options)
    error = pickle.loads(pickle.dumps(raised.value))
    assert type(error) is kind
    assert (
        support.canmill("decode", log, *arguments, "-o", tmp_path, status=status).stderr
        == f"error: {error}\n"
    )


def test_an_iterable_of_the_wrong_kind_is_a_type_error(short):
    with short.open() as file, pytest.raises(TypeError, match="not an open file"):
        canmill.decode(file)
    with pytest.raises(TypeError, match="not a mapping"):
        canmill.decode(short, devices={"correvit-s": {"id": 0x6F0}})


def test_a_path_is_taken_as_it_is_written(short, monkeypatch):
    monkeypatch.chdir(short.parent)
    short.rename("-")
    assert speeds(canmill.decode("./-", dbc=CAR)) == [0, 1, 2, 3, 4]
    with pytest.raises(canmill.UsageError, match="empty"):
        canmill.decode("", dbc=CAR)


def test_damage_is_a_warning_at_the_callers_line_or_an_error_if_strict(short):
    short.write_text(short.read_text() + "(1700000009.000000) can0 120#ZZ\n")
    for call in (canmill.decode, canmill.read_frames):
        with pytest.warns(canmill.DecodeWarning, match="line 6") as caught:
            call(short, dbc=CAR)
        assert {warning.filename for warning in caught} == {__file__}
        with pytest.raises(canmill.Error, match="1 damaged"):
            call(short, dbc=CAR, strict=True)


def test_a_key_error_lists_what_there_is(drive):
    with pytest.raises(KeyError, match=r"no source 'car'; it has .*'correvit-s'.*'vehicle'"):
        drive["car"]
    for lookup in (drive["vehicle"].__getitem__, drive["vehicle"].metadata):
        with pytest.raises(KeyError, match="no table 'chassis'; it has 'Chassis', 'Health', 'Powertrain'"):
            lookup("chassis")
    assert ("vehicle" in drive, "car" in drive, drive.get("car"), len(drive["vehicle"])) == (
        True,
        False,
        None,
        3,
    )


def test_a_run_and_a_source_say_what_they_hold(short):
    run = canmill.decode(short, dbc=CAR)
    assert repr(run) == "<canmill.Run 'short.log': 5 of 5 frames decoded in 4.0 s; sources: 'vehicle'>"
    assert repr(run["vehicle"]) == "<canmill.Source 'vehicle'; tables: 'Chassis'>"
    assert "Chassis" in run._repr_html_()
    assert "WheelSpeed" in run["vehicle"]._repr_html_()


def test_users_text_is_escaped_in_notebooks(tmp_path):
    log, rig = hostile(tmp_path)
    run = canmill.decode(log, rig=rig)
    for html in (run._repr_html_(), run[MARKUP]._repr_html_()):
        assert escape(MARKUP) in html
        assert not [tag for tag in ("<img", "<b>", "<sup", "</script") if tag in html]


def test_the_stub_describes_the_native_module(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "canmill._native"]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=tmp_path)
    assert done.returncode == 0, done.stdout


def test_the_version_is_the_commands():
    assert (
        support.canmill("--version").stdout.split()[1] == canmill.__version__ == metadata.version("canmill")
    )


def test_the_manuals_code_runs(tmp_path, monkeypatch):
    (tmp_path / "fixtures").symlink_to(FIXTURES)
    monkeypatch.chdir(tmp_path)
    names = {}
    with warnings.catch_warnings(action="error", category=canmill.DecodeWarning):
        for block in code_blocks("python.md"):
            exec(block, names)
    assert names["samples"]["speed_mps"].max() == 30
    assert (tmp_path / "rig.html").is_file()
