"""Files of format version 1 stay readable. The values are worked out from the bytes of `tiny.log`."""

from datetime import UTC, datetime, timedelta

import canmill
import polars as pl
import pytest
from support import ROOT

V1 = ROOT / "tests" / "stored" / "v1"


@pytest.fixture(params=["parquet", "csv", "arrow", "rig and layout"])
def run(request):
    if request.param == "rig and layout":
        return canmill.decode(V1 / "tiny.log", rig=V1 / "rig.toml")
    return canmill.open(V1 / request.param)


def at(*milliseconds):
    return [
        datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC) + timedelta(milliseconds=ms) for ms in milliseconds
    ]


def test_every_table_has_its_values(run):
    assert {name: list(source) for name, source in run.items()} == {
        "front": ["samples"],
        "wheel": ["samples"],
        "car": ["Drive"],
    }
    front = run["front"]["samples"]
    assert front["timestamp"].to_list() == at(0, 100, 200, 300, 400, 2400)
    assert front["speed_mps"].to_list() == [10] * 6
    assert front["distance_m"].to_list() == [0, 1, 2, 3, 4, 24]
    assert run["wheel"]["samples"].select("load_n", "travel_m").rows() == [(2, 0), (-0.5, 1), (0, 2)]

    car, options = run["car"]["Drive"], run.summary["options"]
    assert car.schema["timestamp"] == pl.Datetime(options["time_unit"], "UTC")
    assert car["Gear"].to_list() == (["first", "first", "second"] if options["labels"] else [1, 1, 2])
    assert car.select("channel", "Speed", "Coolant").rows() == [
        ("can1", 36, None),
        ("can1", None, 90),
        ("can1", 36.5, None),
    ]
    speed = run["car"].metadata("Drive")["Speed"]
    assert (speed["unit"], speed["comment"]) == ("km/h", "At the wheels.")


def test_the_events_and_the_summary(run):
    assert run.events.select("timestamp", "source", "kind").rows() == [(*at(2400), "front", "gap")]
    assert run.summary["frames"].items() >= {"read": 25, "decoded": 24, "unmatched": 1}.items()
    assert "24 of 25 frames" in repr(run)
    assert "gap 1" in run._repr_html_()


def test_align_and_report_work_on_it(run, tmp_path):
    aligned = run.align("car.*.Speed", on="wheel.samples", method="linear")
    assert aligned["car.Drive.Speed"].to_list() == pytest.approx([36.025, 36.275, None])
    assert "<dd>24 m</dd>" in run.report(tmp_path / "tiny.html").read_text(encoding="utf-8")
