"""`canmill align` and `run.align` on real decoder output."""

from datetime import timedelta

import canmill
import numpy as np
import pandas as pd
import polars as pl
import pytest
import support
from package_support import CAR, chassis, write_log
from polars.testing import assert_frame_equal

SIGNALS = [
    "correvit-s.samples.speed_mps",
    "correvit-s.samples.status",
    "vehicle.Chassis.WheelSpeed",
    "vehicle.Health.BatteryVoltage",
]
GAP = pd.Timedelta("3s")


def by_pandas(output, name, times, method):
    """One signal at these times, with gaps of more than `GAP` left open."""
    source, table, column = name.split(".")
    samples = pd.read_parquet(output.folder / source / f"{table}.parquet")[["timestamp", column]].dropna()
    samples["at"] = samples["timestamp"]

    def join(direction, tolerance=None):
        return pd.merge_asof(times, samples, on="timestamp", direction=direction, tolerance=tolerance)

    if method == "nearest":
        # Of two samples that are equally near, pandas takes the earlier, and the manual says the later.
        nearest, later = join("nearest", GAP / 2), join("forward", GAP / 2)
        is_tie = later["at"] - times["timestamp"] == times["timestamp"] - nearest["at"]
        return later[column].where(is_tie, nearest[column])
    if method == "hold" or column == "status":
        return join("backward", GAP)[column]
    start = samples["timestamp"].iloc[0]
    seconds = [(frame["timestamp"] - start) / pd.Timedelta("1s") for frame in (times, samples)]
    line = pd.Series(np.interp(*seconds, samples[column]))
    return line.where(join("forward")["at"] - join("backward")["at"] <= GAP)


@pytest.mark.parametrize("method", ["hold", "linear", "nearest"])
@pytest.mark.parametrize("base", [{"every": "70ms"}, {"on": "correvit-lf.samples"}], ids=["every", "on"])
def test_the_command_and_python_give_what_pandas_gives(tmp_path, drive, drive_output, method, base):
    ((option, value),) = base.items()
    arguments = ["--signals", *SIGNALS, f"--{option}", value, "--method", method, "--max-gap", "3s"]
    support.canmill("align", drive_output.folder, *arguments, "-o", tmp_path / "aligned.parquet")
    aligned = drive.align(SIGNALS, method=method, max_gap=timedelta(seconds=3), **base)
    assert_frame_equal(aligned, pl.read_parquet(tmp_path / "aligned.parquet"), check_exact=True)
    assert aligned.columns == ["timestamp", *SIGNALS]

    if option == "on":
        times = drive_output.table("correvit-lf", "samples")["timestamp"].to_pandas()
    else:
        rows = pl.concat(
            drive_output.table(*name.split(".")[:2])["timestamp"] for name in SIGNALS
        ).to_pandas()
        times = pd.date_range(rows.min().ceil("70ms"), rows.max(), freq="70ms", unit="ns")
    times, aligned = pd.DataFrame({"timestamp": times}), aligned.to_pandas()
    assert aligned["timestamp"].tolist() == times["timestamp"].tolist()
    for name in SIGNALS:
        expected = by_pandas(drive_output, name, times, method)
        assert expected.isna().any() or option == "on", "the grid should cross the dropout"
        np.testing.assert_allclose(aligned[name], expected, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("method", "max_gap", "expected"),
    [
        ("hold", "30ms", [1, 1, 1, 1, None, 2]),
        ("nearest", "30ms", [1, 1, None, None, 2, 2]),
        ("linear", "30ms", [1, None, None, None, None, 2]),
        ("linear", "none", [1, 1.2, 1.4, 1.6, 1.8, 2]),
    ],
)
def test_the_worked_example_of_the_docs(tmp_path, method, max_gap, expected):
    run = canmill.decode(write_log(tmp_path / "a.log", [chassis(0, 1), chassis(0.05, 2)]), dbc=CAR)
    aligned = run.align("*.WheelSpeed", every=timedelta(milliseconds=10), method=method, max_gap=max_gap)
    assert aligned["vehicle.Chassis.WheelSpeed"].to_list() == pytest.approx(expected)


@pytest.mark.parametrize("extension", ["csv", "arrow", "parquet"])
def test_labels_and_microseconds_reach_every_format(tmp_path, extension):
    frames = [(0, "2A0#E80301"), (1, "2A0#D00703")]
    output = support.decode(tmp_path, frames, "--dbc", CAR, "--labels", "--time-unit", "us")
    path = tmp_path / f"aligned.{extension}"
    for _ in ("new", "replacing its own"):
        done = support.canmill(
            "align", output.folder, "--signals", "*", "--every", "0.5s", "--method", "linear", "-o", path
        )
    assert done.stdout == f"wrote 3 rows of 2 signals to {path}\n"
    read = {"csv": lambda path: pl.read_csv(path, try_parse_dates=True), "arrow": pl.read_ipc}
    aligned = read.get(extension, pl.read_parquet)(path)
    assert aligned.schema["timestamp"] == pl.Datetime("us", "UTC")
    assert aligned.drop("timestamp").rows() == [(1000, "first"), (1500, "first"), (2000, "third")]


def test_two_buses_are_never_mixed(tmp_path):
    output = support.decode(tmp_path, [chassis(0, 1, "1"), chassis(0, 2, "2")], "--dbc", CAR)
    run = canmill.open(output.folder)
    with pytest.raises(canmill.UsageError, match=r"several channels \(1, 2\)"):
        run.align("*.WheelSpeed", every="1s")
    assert run.align("*.WheelSpeed", every="1s", channel=2).row(0)[1] == 2
    done = support.canmill(
        "align", output.folder, "--signals", "*.WheelSpeed", "--every", "1s", "--channel", "2", "-o", "-"
    )
    assert done.stdout == "timestamp,vehicle.Chassis.WheelSpeed\n2023-11-14T22:13:20.000000000Z,2.0\n"


def test_a_j1939_sender_is_chosen_by_its_address(tmp_path):
    (tmp_path / "truck.dbc").write_text(
        'VERSION ""\nBO_ 2364540158 Engine: 8 N\n SG_ rpm : 0|8@1+ (1,0) [0|0] "" N\n'
        'BA_DEF_ "ProtocolType" STRING ;\nBA_ "ProtocolType" "J1939";\n'
    )
    frames = [(0, "0CF00400#0500000000000000"), (0, "0CF00411#0700000000000000")]
    run = canmill.decode(write_log(tmp_path / "a.log", frames), dbc=tmp_path / "truck.dbc")
    assert [run.align("*", every="1s", source_address=address).row(0)[1] for address in (0, 0x11)] == [5, 7]
    with pytest.raises(canmill.UsageError, match="0 to 255"):
        run.align("*", every="1s", source_address=256)


@pytest.mark.parametrize(
    ("signals", "options", "message"),
    [
        ("*.speed_mps", {"every": "1ns"}, r"would have 299\d{9} rows and need \d+\.\d GB"),
        ("speed_mps", {"every": "1s"}, "try correvit-s.samples.speed_mps"),
        ("*.speed_mps", {"every": 10}, "such as 10ms"),
        ("*.speed_mps", {"on": "samples"}, "no table `samples`"),
    ],
)
def test_a_refusal_is_the_same_from_both(tmp_path, drive, drive_output, signals, options, message):
    with pytest.raises(canmill.UsageError, match=message) as raised:
        drive.align(signals, **options)
    ((option, value),) = options.items()
    arguments = ["--signals", signals, f"--{option}", value, "-o", tmp_path / "aligned.csv"]
    assert (
        support.canmill("align", drive_output.folder, *arguments, status=2).stderr
        == f"error: {raised.value}\n"
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("base", [{}, {"every": "1s", "on": "vehicle.Chassis"}])
def test_there_is_exactly_one_time_base(drive, base):
    with pytest.raises(canmill.UsageError, match="one time base"):
        drive.align("*", **base)


def test_a_file_that_is_not_canmills_needs_force(tmp_path, drive_output):
    path = tmp_path / "notes.csv"
    path.write_text("mine\n")
    arguments = ["align", drive_output.folder, "--signals", "*.Gear", "--every", "1s", "-o", path]
    assert "--force" in support.canmill(*arguments, status=1).stderr
    assert path.read_text() == "mine\n"
    support.canmill(*arguments, "--force")
    assert path.read_text().startswith("timestamp,vehicle.Powertrain.Gear\n")
