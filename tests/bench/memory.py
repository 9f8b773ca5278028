"""Peak memory and time at one and ten times the size: the hardest inputs, and every format."""

import json
import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import buses
import equality
import workloads
from measuring import Cost, once, typical
from printing import heading, row
from workloads import CANMILL, OURS, Workload

MOST_IDS = 1 << 18


def decode(*options: str) -> Callable[[Workload], Cost]:
    def run(load: Workload) -> Cost:
        cost = load.run(*options)
        (summary,) = OURS.glob("*/summary.json")
        counts = json.loads(summary.read_text())
        equality.require((counts["frames"]["read"], counts["damaged"]) == (load.frames, 0), load.log)
        return cost

    return run


def frames(name: str, *options: str) -> Callable[[Workload], Cost]:
    return lambda load: once([CANMILL, "frames", load.log, *options, "-o", OURS / name], OURS)


def inspect(load: Workload) -> Cost:
    return once(["sh", "-c", '"$@" >/dev/null', "sh", CANMILL, "inspect", load.log, "--json"])


def bring_into_page_cache(log: Path) -> None:
    with log.open("rb") as file:
        while file.read(1 << 20):
            pass


def compare(name: str, load: Workload, run: Callable[[Workload], Cost]) -> None:
    longer = load.times(10)
    bring_into_page_cache(longer.log)
    before = [run(load), run(load)]
    long = run(longer)
    short = typical([*before, run(load), run(load)])
    row(name, f"{load.frames:,}", short, long, f"{long.seconds / short.seconds:.1f}")
    shutil.rmtree(OURS, ignore_errors=True)


def report() -> None:
    heading("memory", "work", "frames", "at that size", "at ten times the size", "times the time")
    imu = workloads.of_bus("A", buses.IMU).times(0.5)
    others = [load.times(0.5) for load in workloads.in_other_formats()]
    zstd = workloads.derived(imu, "A, zstd", ".log.zst", workloads.pack)
    for load in [*workloads.in_three_formats(imu), *workloads.streamed(imu), zstd, *others]:
        compare(load.name, load, decode())
    compare("A to CSV", imu, decode("--format", "csv"))
    compare("A to Arrow", imu, decode("--format", "arrow"))
    for extension in ("parquet", "csv", "arrow", "log", "asc", "blf"):
        compare(f"A, `frames` to `.{extension}`", imu, frames(f"frames.{extension}"))

    fd = workloads.can_fd()
    compare(fd.name, fd, decode())
    compare("`frames --id` on CAN FD, keeping 1%", fd, frames("kept.parquet", "--id", hex(buses.RARE_FD_ID)))
    compare("1,000 messages of 16 signals", workloads.of_bus("", buses.MANY_MESSAGES).times(1.5), decode())
    wide = replace(workloads.of_bus("", buses.WIDE), frames=140_000)
    compare("600 multiplexed signals in one message, to CSV", wide, decode("--format", "csv"))
    compare("The same to Arrow", wide, decode("--format", "arrow"))
    counter = workloads.of_traffic("", "counter", buses.COUNTER_DBC, buses.counted, ".log").times(0.5)
    compare("`--labels` on a 32-bit counter, to Arrow", counter, decode("--labels", "--format", "arrow"))
    ids = workloads.of_traffic("", "ids", buses.COUNTER_DBC, partial(buses.counted, ids=MOST_IDS), ".log")
    ids = replace(ids, frames=MOST_IDS, options=["--detect"])
    compare("262,144 IDs, `decode`", ids, decode())
    compare("262,144 IDs, `inspect --json`", ids, inspect)
