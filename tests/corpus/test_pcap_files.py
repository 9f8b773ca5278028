"""Other writers' captures give the frames that tshark finds in them."""

import os
import shutil
import subprocess
from decimal import Decimal

import polars as pl
import pytest
from corpus_kit import files
from support import CORPUS, canmill, needs_corpus

pytestmark = needs_corpus

FIELDS = [
    "frame.time_epoch",
    "frame.interface_name",
    "can.id",
    "can.flags.xtd",
    "canfd.flags.brs",
    "data.data",
]


def ours(path, directory):
    done = canmill("frames", path, "-o", directory / "frames.parquet")
    assert done.stderr == ""
    return pl.read_parquet(directory / "frames.parquet").with_columns(pl.col("timestamp").cast(pl.Int64))


def theirs(path):
    if shutil.which("tshark") is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("tshark is not installed")
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{field}" for field in FIELDS)]
    for line in subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines():
        time, interface, number, extended, brs, data = line.split("\t")
        yield {
            "timestamp": int(Decimal(time) * 10**9),
            "channel": interface or "can0",
            "id": int(number, 0),
            "extended": extended in ("1", "True"),
            # Only a CAN FD frame has this field.
            "fd": brs != "",
            "brs": brs in ("1", "True"),
            "data": bytes.fromhex(data),
        }


@pytest.mark.parametrize("path", files("other/*.pcap*"))
def test_the_frames_are_those_of_tshark(path, tmp_path):
    expected = list(theirs(path))
    frames = ours(path, tmp_path)
    assert frames.select(*expected[0]).to_dicts() == expected
    assert set(frames["kind"]) == {"data"}


def test_the_capture_has_the_frames_of_the_candump_log(tmp_path):
    capture = ours(CORPUS / "other" / "css-fd.pcapng", tmp_path)
    log = ours(CORPUS / "other" / "css-fd.log", tmp_path)
    assert capture.height == 164
    # The log has no directions, and other names for the buses.
    capture = capture.with_columns(pl.col("channel").replace_strict({"CAN 1": "can0", "CAN 2": "can1"}))
    assert capture.drop("direction").equals(log.drop("direction"))
