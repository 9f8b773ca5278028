"""An output folder, in any format, opens as the run that was decoded."""

import json

import canmill
import pytest
import support
from package_support import CAR, LOG, MARKUP, RIG, assert_same_run, chassis, hostile, write_log
from polars.testing import assert_frame_equal

every_format = pytest.mark.parametrize("format", ["parquet", "csv", "arrow"])


@every_format
@pytest.mark.parametrize("options", [{}, {"labels": True, "time_unit": "us"}], ids=["plain", "labels-us"])
def test_the_whole_rig(tmp_path, format, options):
    arguments = ["--labels", "--time-unit", "us"] if options else []
    output = support.decode(tmp_path, LOG, "--rig", RIG, "--format", format, *arguments)
    opened, decoded = canmill.open(output.folder), canmill.decode(LOG, rig=RIG, **options)
    assert_same_run(opened, decoded)
    assert opened.summary == output.summary
    assert_frame_equal(*(run.align("*", every="1s", method="linear") for run in (opened, decoded)))


@every_format
def test_hostile_names_and_labels(tmp_path, format):
    log, rig = hostile(tmp_path)
    opened = canmill.open(support.decode(tmp_path, log, "--rig", rig, "--labels", "--format", format).folder)
    table = opened[MARKUP]["../<sup>M"]
    assert table.columns == ["timestamp", "channel", "=<b>level</b>,1", "state"]
    assert table["channel"][:2].to_list() == ["<i>bus</i>", "=can1"]
    assert table["state"][:10:2].to_list() == ["<b>off</b>", "=1+1", "'a;=b,c", "-5", "Größe"]
    assert_same_run(opened, canmill.decode(log, rig=rig, labels=True))


def test_a_table_of_several_batches(tmp_path):
    rows = 300_000
    log = write_log(
        tmp_path / "long.log", ((row / 1000, f"2A0#0000{row // 60_000:02X}") for row in range(rows))
    )
    run = canmill.decode(log, dbc=CAR, labels=True)
    table = run["vehicle"]["Powertrain"]
    assert table.n_chunks() > 1
    gears = ["neutral", "first", "second", "third", "fourth"]
    assert table["Gear"].cast(str).rle().struct.unnest().rows() == [(60_000, gear) for gear in gears]
    assert run.align("*.Gear", every="1m")["vehicle.Powertrain.Gear"].to_list() == gears


def test_tables_are_found_after_a_change_of_directory(tmp_path, monkeypatch):
    folder = support.decode(tmp_path, [chassis(0, 7)], "--dbc", CAR).folder
    monkeypatch.chdir(folder.parent)
    run = canmill.open(folder.name)
    monkeypatch.chdir(tmp_path)
    assert run["vehicle"]["Chassis"]["WheelSpeed"].to_list() == [7]


def test_the_directory_above_a_run_gets_advice(drive_output):
    with pytest.raises(canmill.Error) as raised:
        canmill.open(drive_output.folder.parent)
    assert str(raised.value).endswith(f"try {drive_output.folder}")


@every_format
def test_a_spoiled_table_is_an_error_that_names_it(tmp_path, format):
    folder = support.decode(tmp_path, [chassis(0, 7)], "--dbc", CAR, "--format", format).folder
    (folder / "vehicle" / f"Chassis.{format}").write_text("spoiled by a full disk\n")
    with pytest.raises(canmill.Error, match=f"Chassis.{format}: cannot be read"):
        canmill.open(folder)["vehicle"]["Chassis"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "update canmill"),
        ("vehicle/Chassis.parquet", "../Chassis.parquet", "does not say where vehicle.Chassis is"),
    ],
)
def test_a_summary_that_cannot_be_followed_is_refused(tmp_path, old, new, message):
    output = support.decode(tmp_path, [chassis(0, 7)], "--dbc", CAR)
    (output.folder / "summary.json").write_text(json.dumps(output.summary).replace(old, new))
    with pytest.raises(canmill.Error, match=message):
        canmill.open(output.folder)
