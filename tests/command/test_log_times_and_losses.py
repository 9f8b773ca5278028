"""`--log-times`, a logger's notes of lost frames, and logs that yield nothing."""

import io
import json
from pathlib import Path

import polars as pl
import pytest
from command_kit import DRIVE, SPEEDS, decode_car, output, speeds, write
from support import candump, canmill

COMMANDS = [["decode", "-o", "out"], ["frames", "-o", "out", "--format", "csv"]]
SCREEN = "".join(f" ({time:010.6f})  can0  100   [2]  0A 00\n" for time in (0, 0.25, 0.5))
ASC = "base hex timestamps absolute\n" + "".join(f"{time} 1 100 Rx d 2 0A 00\n" for time in (0.0, 0.25, 0.5))
DROPS = "DROPCOUNT: dropped 37 CAN frames on 'can0' socket (total drops 37)\n"


@pytest.mark.parametrize("log", [SCREEN, ASC])
@pytest.mark.parametrize(("kind", "times"), [("offsets", [0, 250, 500]), ("steps", [0, 250, 750])])
def test_every_command_that_reads_a_log_takes_log_times(log, kind, times):
    options = [write("drive.log", log), "--log-times", kind]
    assert decode_car(*options).stderr == ""
    assert output().table("car", "Wheel")["timestamp"].dt.epoch("ms").to_list() == times
    frames = pl.read_csv(io.StringIO(canmill("frames", *options, "-o", "-").stdout), try_parse_dates=True)
    assert frames["timestamp"].dt.epoch("ms").to_list() == times
    assert json.loads(canmill("inspect", *options, "--json").stdout)["log"]["duration_s"] == times[-1] / 1000


def test_log_times_names_its_values():
    assert "offsets, steps" in canmill("inspect", "drive.log", "--log-times", "delta", status=2).stderr


def test_lost_frames_are_a_warning_and_no_damage():
    done = decode_car(write("drive.log", candump(DRIVE[:2]) + DROPS + candump(DRIVE[2:])))
    assert "warning: drive.log: line 3: the logger lost 37 frames" in done.stderr
    assert (speeds(), output().summary["damaged"]) == (SPEEDS, 0)


@pytest.mark.parametrize("command", COMMANDS)
def test_strict_fails_on_lost_frames_and_writes_nothing(command):
    done = canmill(*command, write("drive.log", candump(DRIVE) + DROPS), "--strict", status=1)
    assert "--strict" in done.stderr and "line 5: the logger lost 37 frames" in done.stderr
    assert not any(path.is_file() for path in [Path("out"), *Path("out").rglob("*")])


@pytest.mark.parametrize("command", [*COMMANDS, ["inspect"]])
def test_a_damaged_log_with_no_frame_fails(command):
    header = "base hex timestamps absolute\n"
    done = canmill(*command, write("drive.asc", header + "0.1 1 100 Rx d 2 0A\n"), status=1)
    assert done.stderr.startswith("error: drive.asc: ") and "line 2: fewer data bytes" in done.stderr
    assert not any(path.is_file() for path in [Path("out"), *Path("out").rglob("*")])
    canmill(*command, write("drive.asc", header))


def test_a_filter_that_leaves_no_frame_of_a_damaged_log_is_no_failure():
    log = write("drive.log", candump(DRIVE) + "(1700000003.0) can0 100#0G\n")
    assert "nothing matched" in canmill("frames", log, "--id", "0x7", "-o", "-").stderr
