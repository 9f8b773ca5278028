"""The options of `canmill decode`, and other tools reading its tables."""

import math
import os
import re
import struct
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest
from command_kit import (
    DRIVE,
    SPEEDS,
    decode_car,
    examples,
    listing,
    output,
    signals,
    snapshot,
    speeds,
    with_dbc,
    write,
)
from support import ROOT, START, canmill

KINDS = """BO_ 1 M: 12 X
 SG_ Small : 0|8@1- (1,0) [0|0] "" X
 SG_ Long : 0|40@1- (1,0) [0|0] "" X
 SG_ Huge : 0|64@1+ (1,0) [0|0] "" X
 SG_ Tenths : 0|8@1+ (0.1,0) [0|0] "V" X
 SG_ Float : 64|32@1- (1,0) [0|0] "" X
SIG_VALTYPE_ 1 Float : 1;
"""
KINDS_LOG = (
    f"({START}.123456789) can0 001##0{struct.pack('<qf', -3, -math.inf).hex()}\n"
    f"({START}.5) can1 001#03\n"
    f"({START}.999999999) can0 001##0{struct.pack('<qf', 1, 1.5).hex()}\n"
)
TIMES = [START * 10**9 + part for part in (123456789, 500000000, 999999999)]
VALUES = {
    "Small": [-3, 3, 1],
    "Long": [-3, None, 1],
    "Huge": [2**64 - 3, None, 1],
    "Tenths": [253 * 0.1, 3 * 0.1, 0.1],
    "Float": [-math.inf, None, 1.5],
}


def test_parquet_reads_alike_in_polars_pandas_and_duckdb():
    table = with_dbc(KINDS, KINDS_LOG).table("bus", "M")
    assert table.schema["timestamp"] == pl.Datetime("ns", "UTC")
    assert (table["timestamp"].dt.epoch("ns").to_list(), signals(table)) == (TIMES, VALUES)
    path = "decoded/drive/bus/M.parquet"
    assert pl.from_pandas(pd.read_parquet(path, dtype_backend="pyarrow")).equals(table)
    assert pd.read_parquet(path)["timestamp"].astype("int64").to_list() == TIMES
    # Older DuckDB releases keep only microseconds of a time with a zone.
    queried = duckdb.sql(f"from '{path}'").pl()
    assert queried["timestamp"].dt.epoch("us").to_list() == [time // 1000 for time in TIMES]
    assert signals(queried) == VALUES


@pytest.mark.parametrize("unit", ["ns", "us"])
def test_csv_and_arrow_equal_parquet(unit):
    out = with_dbc(KINDS, KINDS_LOG, "--time-unit", unit)
    table, schema = out.table("bus", "M"), pq.read_schema(out.folder / "bus/M.parquet")
    assert table["timestamp"].cast(pl.Int64).to_list() == [t // (1000 if unit == "us" else 1) for t in TIMES]
    assert out.events().schema["timestamp"] == table.schema["timestamp"] == pl.Datetime(unit, "UTC")

    with_dbc(KINDS, KINDS_LOG, "--time-unit", unit, "--format", "csv")
    assert pl.read_csv(out.folder / "bus/M.csv", schema=table.schema).equals(table)
    assert (out.folder / "events.csv").read_text() == "timestamp,source,kind,detail\n"

    with_dbc(KINDS, KINDS_LOG, "--time-unit", unit, "--format", "arrow")
    assert pl.read_ipc(out.folder / "bus/M.arrow").equals(table)
    assert (
        feather.read_table(out.folder / "bus/M.arrow").field("Tenths").metadata
        == schema.field("Tenths").metadata
    )
    assert sorted(snapshot(out.folder)) == ["bus/M.arrow", "events.arrow", "summary.json"]


@pytest.mark.parametrize(
    ("name", "readers"),
    [
        ("parquet", [pl.read_parquet, pq.read_table]),
        ("csv", [pl.read_csv]),
        ("arrow", [pl.read_ipc, feather.read_table]),
    ],
)
def test_a_late_row_may_bring_a_new_label(name, readers):
    early = 330_000
    log = "(1.0) can0 100#0001\n" * early + "(2.0) can0 100#0000\n(2.0) can0 100#00\n(2.0) can0 100#0009\n"
    decode_car(write("drive.log", log), "--labels", "--format", name, "--signals", "*.Gear")
    for read in readers:
        labels = pl.DataFrame(read(f"decoded/drive/car/Wheel.{name}"))["Gear"].cast(pl.String)
        assert labels.equals(pl.Series(["drive"] * early + ["park", None, "9"]))
    assert listing("decoded/drive/car") == [f"Wheel.{name}"]


@pytest.mark.parametrize(
    ("globs", "columns"),
    [
        (["car.Wheel.Speed"], {"Wheel": ["Speed"]}),
        (["*.?ea?"], {"Engine": ["Heat"], "Wheel": ["Gear"]}),
        (["*.Gear", "*.Speed"], {"Wheel": ["Speed", "Gear"]}),
        (["Speed"], {}),
    ],
)
def test_signals(globs, columns):
    done = decode_car(write("drive.log", DRIVE), *(f"--signals={glob}" for glob in globs))
    tables = Path("decoded/drive/car").glob("*")
    assert {path.stem: list(signals(pl.read_parquet(path))) for path in tables} == columns
    assert ("nothing matched" in done.stderr) == (not columns)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ("--from 1", SPEEDS[1:]),
        ("--to 1", SPEEDS[:1]),
        ("--from 0.000000001 --to 1.000000001", SPEEDS[1:2]),
        ("--from 2023-11-14T22:13:21", SPEEDS[1:]),
        ("--from 2023-11-14T23:13:21 --timezone Europe/Berlin", SPEEDS[1:]),
        ("--from 1500ms --to 2023-11-14T17:13:23-05:00", SPEEDS[2:]),
    ],
)
def test_from_is_kept_and_to_is_not(options, kept):
    decode_car(write("drive.log", DRIVE), *options.split())
    assert speeds() == kept


@pytest.mark.parametrize(
    ("options", "hour"), [([], 12), (["--timezone", "Europe/Berlin"], 10), (["--timezone", "-05:00"], 17)]
)
def test_a_start_time_is_in_the_given_zone_never_the_machines(options, hour):
    log = write("drive.asc", "date Wed May 1 12:00:00.000 pm 2024\nbase hex\n1.0 1 100 Rx d 2 0A 00\n")
    decode_car(log, *options, env=os.environ | {"TZ": "Asia/Tokyo"})
    assert output().table("car", "Wheel")["timestamp"].item() == datetime(2024, 5, 1, hour, 0, 1, tzinfo=UTC)


def test_the_number_of_threads_changes_no_byte():
    log = write("drive.log", [(n / 100, f"{n % 2 + 1}00#{n % 65521:04X}") for n in range(60_000)])
    for threads in [1, 5]:
        decode_car(log, "--threads", threads, "-o", threads)
    assert snapshot("1") == snapshot("5")
    assert speeds(directory="5") == [(n % 65521 >> 8) / 2 for n in range(0, 60_000, 2)]


def test_quiet_prints_only_errors():
    done = decode_car(write("drive.log", [(0, "100#00")]), "missing.log", "--quiet", status=1)
    assert done.stdout == "" and done.stderr.startswith("error: missing.log") and done.stderr.count("\n") == 1
    assert output().summary["warnings"]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--from soon", "seconds into the log"),
        ("--from 2 --to 1", "earlier"),
        ("--timezone Mars/Olympus", "Europe/Berlin"),
        ("--threads 0", "1 to 1024"),
        ("--format xlsx", "parquet"),
        ("--time-unit ms", "us"),
        ("--device corevit", "correvit-s"),
        ("--device correvit-s,colour=red", "it has id"),
        ("--device correvit-s,id", "key=value"),
        ("--device a=correvit-s --device b=correvit-s", "its own IDs"),
        ("--dbc missing.dbc", "missing.dbc"),
        ("- -", "only once"),
    ],
)
def test_wrong_usage_says_what_to_do(options, advice):
    done = canmill("decode", write("drive.log", DRIVE), *options.split(), status=2)
    assert advice in done.stderr and done.stdout == ""
    assert listing(".") == ["drive.log"]


def test_when_nothing_matches_it_says_what_to_try():
    done = canmill("decode", write("drive.log", DRIVE))
    assert "nothing matched" in done.stderr and "--dbc" in done.stderr
    assert listing("decoded/drive") == ["events.parquet", "summary.json"]


def test_the_docs_name_every_key_of_the_summary():
    decode_car(write("drive.log", [*DRIVE, (3, "300#")]), "--format", "csv")
    summary = output().summary
    parts = [summary, summary["log"], summary["options"], summary["frames"]]
    keys = {key for part in parts + summary["sources"] + summary["unmatched_ids"] for key in part}
    page = (ROOT / "docs/output.md").read_text(encoding="utf-8")
    assert keys <= set(re.findall(r"(?<=[`.])\w+(?=[`[.])", page))
    assert summary["format_version"] == 1


def test_the_output_pages_example_runs():
    canmill("decode", ROOT / "fixtures/rig.blf", "--rig", ROOT / "fixtures/rig.toml", "--to", "1")
    (example,) = examples("output.md", "python")
    *setup, last = example.splitlines()
    names = {}
    exec("\n".join(setup), names)
    assert eval(last, names).columns == ["timestamp", "WheelSpeed"]
