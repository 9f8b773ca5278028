"""Other writers' TRC, BUSMASTER, CRTD and CSV files, against python-can, tshark's counts and each other."""

import csv
import re
from datetime import UTC, datetime, timedelta

import can
import polars as pl
import pytest
from corpus_kit import files, nanoseconds
from support import CORPUS, canmill, needs_corpus

pytestmark = needs_corpus

NOT_PEAK = "not-peak-carbusanalyzer.trc"


@pytest.fixture
def frames(tmp_path):
    def read(name):
        done = canmill("frames", CORPUS / name, "-o", tmp_path / "frames.parquet", "--force")
        assert done.stderr == ""
        return pl.read_parquet(tmp_path / "frames.parquet")

    return read


def wall_clock(*fields):
    *whole, microseconds = fields
    return int(datetime(*whole, tzinfo=UTC).timestamp()) * 10**9 + microseconds * 1000


@pytest.mark.parametrize("path", [*files("trc/*"), *files("other/python-can.csv")])
def test_python_can_reads_the_same(path, frames):
    if path.name == NOT_PEAK:
        assert "CarBusAnalyzer" in canmill("inspect", path, status=1).stderr
        return
    ours, theirs = frames(path), list(can.LogReader(path))
    kinds = ["error" if f.is_error_frame else "remote" if f.is_remote_frame else "data" for f in theirs]
    # python-can calls an error frame extended, as it does any frame by default.
    assert ours.select("id", "extended", "kind", "data").rows() == [
        (f.arbitration_id, f.is_extended_id and not f.is_error_frame, kind, f.data)
        for f, kind in zip(theirs, kinds, strict=True)
    ]
    # python-can counts version 1.0 from 1970, though a comment gives its start.
    start = wall_clock(2021, 12, 18, 14, 28, 7, 62_000) if path.name == "v1.0.trc" else 0
    # It also keeps the noise of a start in days, up to 5 microseconds. The next tests show that to be noise.
    expected = [start + round(frame.timestamp * 1e6) * 1000 for frame in theirs]
    assert nanoseconds(ours) == pytest.approx(expected, abs=5000, rel=0)
    if path.suffix == ".trc":
        assert ours.select("channel", "dlc", "fd").rows() == [
            (str(f.channel), f.dlc, f.is_fd) for f in theirs
        ]
    if path.suffix == ".trc" and path.name != "v1.0.trc":
        assert ours["direction"].to_list() == ["rx" if frame.is_rx else "tx" for frame in theirs]


@pytest.mark.parametrize(
    ("name", "first"),
    [
        # The header's comment, plus the first offset.
        ("trc/real-racegrade.trc", (2025, 11, 24, 8, 50, 56, 939_000 + 839)),
        ("trc/v1.1-n2k.trc", (2015, 6, 21, 18, 11, 7, 246_000 + 48_600)),
        # The header's date, and the first time of day.
        ("other/busmaster-conv.log", (2013, 11, 20, 14, 19, 11, 418_400)),
        ("other/busmaster-filter.log", (2013, 5, 15, 12, 23, 4, 745_900)),
        ("other/busmaster-j1939.log", (2013, 9, 5, 13, 19, 55, 200_900)),
        ("other/savvycan-busmaster.log", (2015, 9, 23, 22, 20, 14, 992_000)),
    ],
)
def test_the_first_time_is_exact(name, first, frames):
    assert nanoseconds(frames(name))[0] == wall_clock(*first)


@pytest.mark.parametrize("name", ["other/css-fd.csv", "trc/v2.1-css-fd.trc"])
def test_one_recording_in_css_formats(name, frames):
    ours, candump = frames(name), frames("other/css-fd.log")
    if name.endswith(".trc"):
        # CSS's converter wrote day 43874, which by PEAK's definition, and for python-can, is a day too early.
        ours = ours.with_columns(pl.col("timestamp") + timedelta(days=1))
    assert ours.drop("channel", "direction").equals(candump.drop("channel", "direction"))
    assert [f"can{int(channel) - 1}" for channel in ours["channel"]] == candump["channel"].to_list()


def test_one_recording_in_savvycans_formats(frames):
    names = ["gvret.csv", "crtd.txt", "busmaster.log"]
    tables = [frames(f"other/savvycan-{name}") for name in names]
    since_first = pl.col("timestamp") - pl.col("timestamp").first()
    gvret, crtd, busmaster = (table.select(since_first, "id", "extended", "dlc", "data") for table in tables)
    assert gvret.equals(crtd) and gvret.equals(busmaster)


@pytest.mark.parametrize("path", [*files("other/*.log"), *files("other/*.csv"), *files("other/*.txt")])
def test_every_line_that_starts_with_a_number_is_a_frame(path, frames):
    with (CORPUS / "SOURCES.tsv").open(encoding="utf-8") as table:
        counts = {row["file"]: row["count by oracle"] for row in csv.DictReader(table, delimiter="\t")}
    lines = int(re.search(r"start with a number: (\d+)", counts[f"other/{path.name}"])[1])
    # A CRTD comment starts with its time too.
    assert frames(path).height == lines - path.read_text().count(" CXX ")


def test_decimal_sessions_on_three_days(frames):
    table = frames("other/busmaster-filter.log")
    assert table["id"][0] == 21
    assert table["timestamp"].dt.strftime("%F").unique(maintain_order=True).to_list() == [
        "2013-05-15",
        "2013-06-17",
        "2013-07-02",
    ]
