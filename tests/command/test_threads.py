"""The files are the same for any number of threads, at a size where rows are written in mid-run."""

import random
import shutil

import pyarrow.parquet as pq
import pytest
from command_kit import snapshot, write
from support import canmill

FRAMES = 330_000
DBC = """BO_ 256 Fast: 8 X
 SG_ Page M : 0|2@1+ (1,0) [0|0] "" X
 SG_ Noise : 8|16@1+ (0.5,0) [0|0] "" X
 SG_ Gear m1 : 24|3@1+ (1,0) [0|0] "" X
 SG_ Wide m2 : 32|32@1- (1,0) [0|0] "" X
BO_ 512 Slow: 8 X
 SG_ Heat : 7|12@0+ (1,-40) [0|0] "" X
VAL_ 256 Gear 0 "park" 1 "drive";
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    chance = random.Random(1)
    ids = chance.choices(["100", "200", "300"], [90, 5, 5], k=FRAMES)
    lines = (
        f"(1700000000.{number:06d}) can{number // 200_000} {identifier}#{chance.randbytes(8).hex()}\n"
        for number, identifier in enumerate(ids)
    )
    return write(tmp_path_factory.mktemp("threads") / "drive.log", "".join(lines))


def written(arguments, threads):
    shutil.rmtree("out", ignore_errors=True)
    canmill(*arguments, "--threads", threads)
    return snapshot("out")


@pytest.mark.parametrize("table_format", ["parquet", "csv", "arrow"])
def test_tables(log, table_format):
    arguments = [
        "decode",
        log,
        "--dbc",
        write("bus.dbc", DBC),
        "--labels",
        "--format",
        table_format,
        "-o",
        "out",
    ]
    assert written(arguments, 1) == written(arguments, 2) == written(arguments, 7)
    if table_format == "parquet":
        assert pq.read_metadata("out/drive/bus/Fast.parquet").num_row_groups == 3


def test_frames(log):
    arguments = ["frames", log, "-o", "out/frames.parquet"]
    assert written(arguments, 1) == written(arguments, 7)
    assert pq.read_metadata("out/frames.parquet").num_row_groups == 2
