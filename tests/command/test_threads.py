"""The files are the same for any number of threads, at a size where rows are written in mid-run."""

import random
import shutil
import struct
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from command_kit import capped, snapshot, write
from support import canmill, linux_only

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


def test_a_sensor_that_loses_and_repeats_frames():
    """At 20 m/s it counts 80 mm in each cycle of 4 ms."""
    chance = random.Random(1)
    cycles = 120_000
    lines = []
    for cycle in range(cycles):
        payloads = {
            "7FA": bytes([0, 2, 3, 26, 2]),
            "7FB": struct.pack("<HHhh", cycle % 65536, 2000, chance.randint(-9, 9), 0),
            "7FC": struct.pack("<H", 80 * cycle % 65536),
        }
        is_untidy = cycle // 10_000 % 2 == 1 and cycle < cycles - 10
        for part, (identifier, payload) in enumerate(payloads.items()):
            copies = chance.choices([0, 1, 2], [1, 500, 1])[0] if is_untidy else 1
            seconds = 1700000000 + cycle * 0.004 + part * 0.000_12
            lines += [f"({seconds:.6f}) can0 {identifier}#{payload.hex()}\n"] * copies
    arguments = ["decode", write("drive.log", "".join(lines)), "--device", "s=correvit-s", "-o", "out"]
    assert written(arguments, 1) == written(arguments, 2) == written(arguments, 7)
    assert pq.read_metadata("out/drive/s/samples.parquet").num_row_groups == 2
    distances = pq.read_table("out/drive/s/samples.parquet")["distance_m"].to_pylist()
    assert len(distances) == cycles
    assert all(distance in (None, 80 * cycle / 1000) for cycle, distance in enumerate(distances))
    assert distances.count(None) < cycles / 500


@linux_only
@pytest.mark.parametrize("threads", [1, 2, 7])
def test_a_disk_that_fills_in_mid_run_fails_the_log(log, threads):
    arguments = ["decode", log, "--dbc", write("bus.dbc", DBC), "-o", "out", "--threads", threads]
    done = canmill(*arguments, status=1, **capped(FSIZE=100_000))
    assert "Fast.parquet: cannot be written" in done.stderr
    assert not Path("out/drive").exists()
