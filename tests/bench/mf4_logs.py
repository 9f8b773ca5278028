"""Times canmill against asammdf on the same MF4 files, unsorted and compressed."""

import json
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import equality
import mf4_files
import numpy as np
import polars as pl
import workloads
from measuring import Command, Cost, in_turn, once
from mf4_files import Frames
from workloads import WORK, Workload

PEER = Path(__file__).parent / "peers" / "mdf.py"
OURS, THEIRS = WORK / "ours", WORK / "theirs"
WRITERS = {"unsorted": mf4_files.write_unsorted, "compressed": mf4_files.write_compressed}


@cache
def frames_of(log: Path) -> Frames:
    """The classic data frames of a log that `traffic.write` made, each filled up to 8 bytes."""
    pattern = r"^\((\d+)\.(\d{6})\) \S+ ([0-9A-F]+)#([0-9A-F]*)$"
    lines = pl.read_csv(log, has_header=False, new_columns=["line"])["line"]
    seconds, micros, ids, data = lines.str.extract_groups(pattern).struct.unnest().drop_nulls()
    frames = np.zeros(len(ids), mf4_files.FRAME)
    frames["us"] = (seconds + micros).cast(pl.Int64)
    frames["id"] = ids.str.to_integer(base=16)
    payloads = bytes.fromhex(data.str.pad_end(16, "0").str.join()[0])
    frames["data"] = np.frombuffer(payloads, np.uint8).reshape(-1, 8)
    return frames[np.argsort(frames["us"], kind="stable")]


def write(writer: Callable[[Iterator[Frames], int, Path], None], log: Path, times: int, path: Path) -> None:
    """Writes the log's frames so many times in a row."""
    frames = frames_of(log)
    span = frames["us"][-1] - frames["us"][0] + 10_000

    def turns() -> Iterator[Frames]:
        for turn in range(times):
            later = frames.copy()
            later["us"] += turn * span
            yield later

    writer(turns(), int(frames["us"][0]) // 10**6 * 10**6, path)


def frames_read() -> int:
    (summary,) = OURS.glob("*/summary.json")
    return int(json.loads(summary.read_text())["frames"]["read"])


def run(
    log: Path, database: Path, our_runs: int, peer_runs: int
) -> Iterator[tuple[str, int, Cost | None, Cost]]:
    """The name, the number of frames, asammdf's cost (not at ten times the size) and ours."""
    for form, writer in WRITERS.items():
        short, long = (
            workloads.cached(f"{log.stem}-{form}-x{times}.mf4", partial(write, writer, log, times))
            for times in (1, 10)
        )
        load = Workload(f"MF4, {form}", short, [database])
        peer: Command = [sys.executable, PEER, THEIRS, database, short]
        (theirs,) = in_turn([peer], THEIRS, peer_runs)
        (ours,) = in_turn([load.ours(OURS)], OURS, our_runs)
        equality.check_messages(OURS, THEIRS)
        count = frames_read()
        yield load.name, count, theirs, ours

        ours = once(load.ours(OURS, log=long), OURS)
        equality.require(frames_read() == 10 * count, f"{long}: the number of frames")
        yield f"{load.name}, ten times the size", 10 * count, None, ours
