"""canmill against its first release, on one thread, and against the floor."""

import subprocess
import sys
from dataclasses import astuple
from functools import partial
from pathlib import Path

import equality
import serial_share
from against_peers import READER
from measuring import in_turn, once
from printing import heading, ratio, row
from workloads import OURS, ROOT, THEIRS, WORK, Workload

RELEASE = "54e535e"


def build_release() -> Path:
    source = WORK / RELEASE
    binary = source / "target" / "release" / "canmill"
    if not binary.exists():
        print(f"building {RELEASE}", file=sys.stderr)
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
        build = ["cargo", "build", "--quiet", "--release", "--locked", "--target-dir", "target"]
        subprocess.run(build, cwd=source, check=True)
    return binary


def release(loads: list[Workload], runs: int, binary: Path) -> None:
    heading("release", "workload", RELEASE, "now", "times faster")
    for load in loads:
        theirs, ours = in_turn(runs, partial(load.run, binary=binary, output=THEIRS), load.run)
        # The devices' rows have changed since, and are checked against the Python script.
        if not load.options:
            equality.check_releases(OURS, THEIRS)
        row(load.name, theirs, ours, ratio(theirs, ours))


def threads(loads: list[Workload], runs: int) -> None:
    steps = [
        "reading",
        "ordered step",
        "devices' windows",
        "devices' rows",
        "start and end",
        "speed-up on 8 cores, at most",
    ]
    heading("threads", "workload", "1 thread", "speed-up on 2", "times the floor", *steps)
    for load in (load for load in loads if not load.is_piped):
        one, two = in_turn(runs, partial(load.run, "--threads", "1"), partial(load.run, "--threads", "2"))
        above_floor = ""
        if load.log.is_file() and load.log.suffix != ".gz":
            (floor,) = in_turn(runs, partial(once, [READER, "floor", load.log]))
            above_floor = ratio(two, floor)
        cells = [""] * len(steps)
        if shares := serial_share.measure(load, one.seconds):
            cells = [f"{share:.0%}" if share else "" for share in astuple(shares)]
            cells.append(f"{shares.speed_up(8):.1f}")
        row(load.name, one, ratio(one, two), above_floor, *cells)
