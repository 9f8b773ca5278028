"""MF4 files of loggers and other writers give python-can's frames, but for the differences named here."""

import shutil

import can
import polars as pl
import pytest
from can.util import len2dlc
from corpus_kit import files, nanoseconds
from support import CORPUS, canmill, decode, needs_corpus

pytestmark = [needs_corpus, pytest.mark.usefixtures("in_utc")]

# What the frames of two formats are held equal in.
FRAME = ["id", "extended", "fd", "brs", "dlc", "data"]


def ours(path, folder):
    output = folder / f"{path.name}.parquet"
    done = canmill("frames", path, "-o", output, "--strict")
    assert "warning" not in done.stderr
    return pl.read_parquet(output)


def as_row(message):
    kind = "error" if message.is_error_frame else "remote" if message.is_remote_frame else "data"
    return {
        "channel": str(message.channel),
        "id": message.arbitration_id,
        "extended": message.is_extended_id,
        "kind": kind,
        "fd": message.is_fd,
        "brs": message.bitrate_switch,
        "esi": message.error_state_indicator,
        "direction": "rx" if message.is_rx else "tx",
        # Ours is the code on the wire, and python-can's the length.
        "dlc": len2dlc(message.dlc),
        "data": bytes(message.data),
    }


def in_ties(rows, times):
    """The rows of each time. python-can orders them by group, and we by record."""
    ties = {}
    for row, stamp in zip(rows, times, strict=True):
        ties.setdefault(stamp, []).append(row)
    return [sorted(tie, key=repr) for tie in ties.values()]


@pytest.mark.parametrize("path", [file for file in files("mf4/*.mf4") if "signals" not in file.id])
def test_frames(path, tmp_path):
    table = ours(path, tmp_path)
    times = nanoseconds(table)
    assert times == sorted(times)
    # asammdf finalizes a file in place.
    with can.MF4Reader(shutil.copyfile(path, tmp_path / path.name)) as reader:
        # python-can merges its groups, and so is out of order where one of them is.
        messages = sorted(reader, key=lambda message: message.timestamp)
    assert table.height == len(messages) > 0
    assert [stamp / 1e9 for stamp in times] == pytest.approx([m.timestamp for m in messages], abs=1e-6, rel=0)
    expected = [as_row(message) for message in messages]
    assert in_ties(table.select(list(expected[0])).to_dicts(), times) == in_ties(expected, times)


@pytest.mark.parametrize("path", files("mf4/signals-*.mf4"))
def test_signals_are_refused_by_name(path, tmp_path):
    done = canmill("frames", path, "-o", tmp_path / "frames.parquet", status=1)
    assert "holds only signals and no CAN frames" in done.stderr


def test_python_cans_copy_of_css_fd_has_its_frames_to_the_nanosecond(tmp_path):
    """The copy has four frames more, on purpose."""
    original = ours(CORPUS / "other" / "css-fd.log", tmp_path).select("timestamp", *FRAME).rows()
    copy = ours(CORPUS / "mf4" / "python-can-fd.mf4", tmp_path).select("timestamp", *FRAME).rows()
    assert [row for row in copy if row in original] == original
    assert len(copy) == len(original) + 4


def test_the_parts_of_a_session_join(tmp_path):
    parts = [CORPUS / "mf4" / f"canedge-ev6-part{number}.mf4" for number in (1, 2)]
    database = CORPUS / "mf4" / "canedge-can9.dbc"
    output = decode(tmp_path, *parts, "--join", "--dbc", database, "--strict")
    assert output.summary["frames"]["read"] == 4024 + 3587
